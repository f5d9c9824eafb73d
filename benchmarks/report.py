"""What the report adds to a run, and its size on a usual and a fine mesh.

python benchmarks/report.py [--ranks 2] [--turns 5]

The solves are cut short, on the usual meshes, so that their own scatter does not hide the difference.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from tools import CASES, measure, row

SHORT = {"repeat.periodic": False, "solver.tolerance": 5}
FINE = {"mesh.size": 22, "solver.tolerance": 10, "solver.sampling": 0.5}
RUN = "import mouldlife as m; m.run(m.load_case({!r}, {}), 'out', ranks={}, force=True, report={})"


def seconds(folder, name, values, ranks, report):
    return measure([sys.executable, "-c", RUN.format(str(CASES / name), values, ranks, report)], folder).seconds


def megabytes(folder):
    return (folder / "out/report.html").stat().st_size / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--turns", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        row("Case", "No report, s", "With it, s", "Ratio", "Added, s", "report.html, MB")
        for name in ("steel-6t.toml", "steel-6t-round.toml", "tray.toml"):
            turns = [[seconds(folder, name, SHORT, given.ranks, r) for r in (False, True)] for _ in range(given.turns)]
            bare, full = map(statistics.median, zip(*turns, strict=True))
            row(name, bare, full, full / bare, full - bare, megabytes(folder))
        seconds(folder, "steel-6t.toml", SHORT | FINE, given.ranks, True)
        row(f"steel-6t.toml with cells of {FINE['mesh.size']} mm", "", "", "", "", megabytes(folder))
