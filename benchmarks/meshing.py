"""Three ways to a fine mesh of the tray, on 2 ranks: Gmsh on one thread, Gmsh on two, and subdividing a coarser mesh.

python benchmarks/meshing.py [MM]
"""

import importlib
import resource
import sys
import time
from pathlib import Path

from tools import CASES, row

import mouldlife
from mouldlife.parallel import call, world
from mouldlife.pipeline.mesh_stage import MeshJob


def mesh(values):
    start = time.perf_counter()
    meshed = MeshJob(mouldlife.load_case(CASES / "tray.toml", values), comm=world()).result()
    peaks = (resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_CHILDREN, resource.RUSAGE_SELF))
    return len(meshed.mesh.cells), time.perf_counter() - start, *peaks


if __name__ == "__main__":
    size = float(sys.argv[1]) if len(sys.argv) > 1 else 11.0
    ways = {"mesh.size": size}, {"mesh.size": size, "mesh.threads": 2}, {"mesh.size": 2 * size, "mesh.subdivide": 1}
    this, first = importlib.import_module(Path(__file__).stem), None  # the ranks cannot import __main__
    row("Keys", "Cells", "Time, s", "Cells a second, against the first", "Gmsh, MB", "Rank 0, MB")
    for values in ways:
        cells, seconds, gmsh, rank_0 = call(2, this.mesh, values)
        first = first or cells / seconds
        row(str(values), str(cells), seconds, cells / seconds / first, f"{gmsh:.0f}", f"{rank_0:.0f}")
