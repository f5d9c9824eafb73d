"""Each rank's peak memory in a whole run of the tray, against an even share of the run on one rank.

python benchmarks/memory.py [RANKS...] [--size MM]

The default is 8 ranks at a million unknowns, which needs 12 GB and 15 minutes on two cores. A peak is the process's
greatest resident memory, less that of an idle rank: one that has started MPI and loaded the solver.
"""

import argparse
import importlib
import re
import tempfile
from pathlib import Path

import numpy as np
from tools import CASES, row

import mouldlife
from mouldlife.parallel import call, world

STAGES = "mesh", "heat", "stress", "zones and life", "output"


def take_peak():
    """Return this process's peak resident memory since the last call, MB."""
    kilobytes = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    Path("/proc/self/clear_refs").write_text("5")
    return int(kilobytes) * 1024 / 1e6


def peaks(size, out):
    """Return the result, each rank's idle memory, and its peak above that in each stage, shaped (ranks, stages)."""
    comm = world()
    importlib.import_module("mouldlife.solver.stages")
    idle, found = take_peak(), dict.fromkeys(STAGES, 0.0)

    def progress(task, fraction):
        stage = "zones and life" if (task, fraction) == ("output", 0) else task
        found[stage] = max(found[stage], take_peak() - idle)

    result = mouldlife.run(mouldlife.load_case(CASES / "tray.toml", {"mesh.size": size}), out, progress=progress)
    return result, np.array(comm.gather(idle)), np.array(comm.gather(list(found.values())))


def compare(counts, size, folder):
    this = importlib.import_module(Path(__file__).stem)  # the ranks cannot import __main__
    call(1, this.peaks, 200, folder / "warm")  # fills the form cache
    row("Ranks", "Rank", "Idle, MB", *STAGES, "Peak, MB", "Over an even share")
    for ranks in (1, *counts):
        result, idle, by_stage = call(ranks, this.peaks, size, folder / str(ranks))
        if ranks == 1:
            alone, first = by_stage.max(), result
        for rank, stages in enumerate(by_stage):
            megabytes = (f"{value:.0f}" for value in (idle[rank], *stages, stages.max()))
            row(str(ranks), str(rank), *megabytes, stages.max() * ranks / alone)
        history = (folder / str(ranks) / "histories/fields.npy").stat().st_size / 1e6
        print(f"  {result.mesh.dofs} unknowns, {result.mesh.cells} cells; the field history is {history:.0f} MB")
        print("  " + ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in result.timings.items()))
        print(f"  life {result.life.total:.2f}, which is {result.life.total / first.life.total:.5f} of one rank's")
        print(f"  {result.counts}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("ranks", nargs="*", type=int, default=[8])
    parser.add_argument("--size", type=float, default=14.2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.ranks, options.size, Path(scratch))
