"""Variants: which wall thickness lasts longest, and what does it cost in iron?

python examples/variants.py
"""

from pathlib import Path

import mouldlife

case = mouldlife.load_case(Path(__file__).parents[1] / "cases/tutorial/present.toml")


def show(task, fraction):
    print(f"{task}: {fraction:4.0%}", end="\n" if fraction == 1 else "\r")


# The mesh check, which is on by default, solves once more to say which differences are the mesh's.
study = mouldlife.sweep(case, {"mould.wall": [90, 110, 130]}, "results/walls", ranks=2, mesh_check=False, progress=show)
print(study)

table = study.to_dataframe()
print(table[["mould.wall", "total", "mass_kg", "kg_per_tonne", "gain_low", "gain_high"]].round(2))

# Each variant is a run of its own. Shared limits make the pictures comparable.
for row in study.rows:
    run = mouldlife.open_run(Path("results/walls", row.folder))
    run.plot("peak_stress", limits=(0, 200), screenshot=f"results/walls/stress-{row.values['mould.wall']:g}.png")
