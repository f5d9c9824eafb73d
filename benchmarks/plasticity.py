"""One thermal cycle of a yielding tube, in mouldlife and in CalculiX.

CalculiX has no grey-iron surface, so both use von Mises with linear kinematic hardening. Needs `ccx`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from tools import difference, measure, mouldlife, read_frd

from mouldlife.results.store import open_run

CASE = """
format = 1
melt = { material = "ingot-steel", temperature = 1500 }
stage = [
    { name = "solidify", duration = 900, contact = 800, convection = 12 },
    { name = "cool", duration = 14400, stripped = true, convection = 30 },
]
stress = { model = "plastic", cycles = 1 }
mesh = { size = 20, hot_face = 1 }

[mould]
shape = "round"
height = 60
inner_diameter = 300
wall = 80
material = { base = "mould-iron", compression_ratio = 1, hardening = 3000, modulus = 74000 }
"""

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    (folder / "tube.toml").write_text(CASE)
    mouldlife(folder, "export", "tube.toml", "-o", ".")
    ours, theirs = mouldlife(folder, "run", "tube.toml", "-o", "run"), measure(["ccx", "stress"], folder)
    run = open_run(folder / "run")
    stress, reference = run.fields()["stress"][1:], read_frd(folder / "stress.frd", "STRESS")[:-1]
    points = run.solution.mesh.mould_points
    print(f"{stress.shape[1]} nodes, {len(stress)} instants; time ratio {theirs.seconds / ours.seconds:.1f}")
    for name, radius in (("inside", 150), ("outside", 230)):
        node = np.linalg.norm(points - [radius, 0, 30], axis=1).argmin()
        for solver, hoop in (("mouldlife", stress[:, node, 1]), ("CalculiX", reference[:, node, 1])):
            values = f"least {hoop.min():7.1f}  greatest {hoop.max():6.1f}  cold {hoop[-1]:6.1f}"
            print(f"hoop stress {name:8}{solver:10} {values} MPa")
    worst = difference(stress, reference)
    print(f"largest difference at any node and instant, over the peak: {worst:.2%}")
    if worst > 0.03:
        sys.exit("the solvers disagree by more than 3 %")
