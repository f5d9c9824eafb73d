"""Sweep 200 small variants in one process, and watch its memory, its open files and its MPI communicators.

    python benchmarks/leaks.py [--variants N]

It also runs under mpiexec, with all ranks in one group.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

CASE = """
format = 1
mould = { shape = "round", material = "mould-iron", height = 200, inner_diameter = 200, wall = 60 }
melt = { material = "ingot-steel", temperature = 1500 }
stage = [
    { name = "solidify", duration = 600, contact = 400, convection = 12 },
    { name = "cool", duration = 3600, stripped = true, convection = 12 },
]
mesh = { size = 60 }
"""
FLAT = 1.1  # the most that memory may grow, from the second tenth of the sweep to the last


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def spare_communicators():
    """How many more MPI will give. MPICH has about 2000, so each one leaked shows here."""
    from mpi4py import MPI

    made = []
    try:
        while len(made) < 70_000:
            made.append(MPI.COMM_SELF.Dup())
    except MPI.Exception:
        pass
    for comm in made:
        comm.Free()
    return len(made)


def main():
    import numpy as np

    from mouldlife.case import load_case
    from mouldlife.parallel import world
    from mouldlife.studies.sweep import sweep

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variants", type=int, default=200)
    count = max(parser.parse_args().variants, 20)
    samples = {}

    def watch(task, fraction):
        done = round(fraction * count)
        if task == "variants" and done and done not in samples:
            samples[done] = megabytes(), len(os.listdir("/proc/self/fd")), spare_communicators()

    with tempfile.TemporaryDirectory(prefix="mouldlife-benchmark-") as folder:
        Path(folder, "small.toml").write_text(CASE)
        case = load_case(Path(folder, "small.toml"))
    # Every variant has its own mesh, but all are of one size, so that a trend in memory is not the meshes'.
    walls = {"mould.wall": np.linspace(59, 61, count).round(4)}
    study = sweep(case, walls, group_size=world().size, mesh_check=False, progress=watch)
    if world().rank:
        return
    memory, files, spare = np.array([samples[done] for done in range(1, count + 1)]).T
    tenth = count // 10
    early, late = np.median(memory[tenth : 2 * tenth]), np.median(memory[-tenth:])
    print(f"{study.counts['solved']} of {count} variants solved on {world().size} rank(s)")
    print("memory by tenths, MB:", *(f"{np.median(part):.0f}" for part in np.array_split(memory, 10)))
    print(f"memory, last tenth over second: {late / early:.3f}")
    print(f"open files: {files[tenth]:.0f}, then {files[-1]:.0f}")
    print(f"spare communicators: {spare[tenth]:.0f}, then {spare[-1]:.0f}")
    leaked = late > FLAT * early or files[-1] > files[tenth] or spare[-1] < spare[tenth]
    sys.exit(bool(leaked) or study.counts["solved"] != count)


if __name__ == "__main__":
    main()
