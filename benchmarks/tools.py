"""What the benchmarks share: timing whole processes, and reading CalculiX's results."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

CASES = Path(__file__).resolve().parent.parent / "cases"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float  # the peak of the whole process tree's resident memory
    largest: float  # that of any one process in it


def _resident(pid):
    """Return the resident bytes of a process and of each of its descendants."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        children = [
            int(c) for task in Path(f"/proc/{pid}/task").iterdir() for c in (task / "children").read_text().split()
        ]
    except OSError:
        return [0]
    return [own, *(size for child in children for size in _resident(child))]


def measure(command, folder, threads=1):
    """Run a command in `folder`, with its output in log.txt there."""
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is not compiled at each start
    with (folder / "log.txt").open("w") as log:
        start, peak, largest = time.perf_counter(), 0, 0
        process = subprocess.Popen(list(map(str, command)), cwd=folder, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            sizes = _resident(process.pid)
            peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
            time.sleep(0.05)
    if process.returncode or "*ERROR" in (folder / "log.txt").read_text():
        sys.exit(f"{command} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return Cost(time.perf_counter() - start, peak / 1e6, largest / 1e6)


def mouldlife(folder, *arguments):
    return measure([sys.executable, "-m", "mouldlife", *arguments], folder)


def median_run(command, folder, out):
    """Run a command of mouldlife three times, and return the median cost. That run's results are left in `out`.

    A run of seconds feels a busy host far more than one of minutes.
    """
    costs = {f"{out}-{turn}": measure([*command, "-o", f"{out}-{turn}"], folder) for turn in range(3)}
    median = sorted(costs, key=lambda name: costs[name].seconds)[1]
    (folder / median).rename(folder / out)
    print(f"  the median of {', '.join(f'{cost.seconds:.1f}' for cost in costs.values())} s", flush=True)
    return costs[median]


def row(*cells):
    """Print one row of a Markdown table, with numbers to three figures."""
    print("| " + " | ".join(cell if isinstance(cell, str) else f"{cell:.3g}" for cell in cells) + " |", flush=True)


def read_frd(path, name):
    """Each block of nodal results called `name`, stacked as (blocks, nodes, components)."""
    blocks, rows = [], None
    with path.open() as file:
        for line in file:
            if line.startswith(" -4"):
                rows = [] if line.split()[1] == name else None
            elif rows is not None and line.startswith(" -1"):
                rows.append([float(line[i : i + 12]) for i in range(13, len(line) - 1, 12)])
            elif rows is not None and line.startswith(" -3"):
                blocks.append(np.array(rows))
                rows = None
    return np.array(blocks)


def read_dat_temperatures(path):
    """Return each block of temperatures that *NODE PRINT wrote, stacked as (blocks, nodes)."""
    blocks = path.read_text().split("temperatures for set")[1:]
    rows = (map(str.split, block.splitlines()[1:]) for block in blocks)
    return np.array([[float(row[1]) for row in block if len(row) == 2 and row[0].isdigit()] for block in rows])


def stress_difference(run, theirs):
    """`difference` of the stress after the first instant, at the nodes off the mirror planes.

    On those planes CalculiX averages over the cells of one side only, which leaves a shear that symmetry forbids.
    """
    mesh = run.solution.mesh
    off_planes = ~mesh.sector.on_planes(mesh.mould_points, mesh.tolerance).any(axis=0)
    return difference(run.fields()["stress"][1:, off_planes], theirs[:, off_planes])


def difference(ours, theirs):
    """The largest difference anywhere, over the largest value."""
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max())
