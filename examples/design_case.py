"""One design case: build it in Python, solve it, and look at its fields.

python examples/design_case.py
"""

import mouldlife

case = mouldlife.Case.from_dict(
    {
        "name": "Round mould for a 1 t ingot",
        "mould": {"shape": "round", "material": "mould-iron", "height": 1000, "inner_diameter": 400, "wall": 90},
        "melt": {"material": "ingot-steel", "temperature": 1550},
        "plate": {"thickness": 120},
        "stage": [
            {"name": "solidify", "duration": "1.5 h", "contact": 400, "plate_contact": 200, "convection": 12},
            {"name": "cool", "duration": "14 h", "stripped": True, "convection": 12, "emissivity": 0.8},
        ],
        "probe": [{"name": "outside", "at": [290, 0, 500]}],
        "report": {"drawing": "M-400 rev. A"},
    }
)
result = mouldlife.run(case, "results/design", ranks=2)
print(result)
print(result.to_dataframe()[["zone", "place", "orientation", "total"]])

run = mouldlife.open_run(result)
print(f"The thermocouple peaks at {run.probes.temperature.max():.0f} °C.")
run.plot("stress", time=600, screenshot="results/design/stress.png")

# Any PyVista filter works on the grid. On a desktop, grid.plot() opens a window.
grid = run.to_pyvista(time=600, ingot=True, plate=True)
wall = grid.sample_over_line((201, 0, 500), (289, 0, 500), resolution=4, tolerance=1e-6)
print("Through the wall after 10 minutes, °C:", wall["temperature"].round())

# Neither of these solves the case again.
smaller_flaw = mouldlife.life(result, {"life.crack_depth": 1.5})
print(f"From a flaw of 1.5 mm it lasts {smaller_flaw.life.total:.0f} pours, and not {result.life.total:.0f}.")
print(mouldlife.assess(result, at=1, depth=3, length=10, age=20))
