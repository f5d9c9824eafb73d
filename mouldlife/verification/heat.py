"""Benchmarks of heat flow. A held temperature is convection with the largest coefficient allowed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import erfcx

from mouldlife.case.schema import SolverSettings
from mouldlife.case.stages import Stage
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, MOULD, Contact, Mesh
from mouldlife.geometry import Probe
from mouldlife.materials import Material
from mouldlife.parallel import Comm
from mouldlife.solver.heat.freezing import liquid_fraction
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import solve_heat, trace_probes
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.space import Space
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.checks import Comparison

STEADY = 1e7  # s
NAFEMS = "NAFEMS standard benchmarks"
CARSLAW = "closed form (Carslaw and Jaeger)"


def held(temperature: Any) -> dict[str, Any]:
    return {"convection": 1e7, "ambient": temperature}


def stage(duration: float, **faces: dict[str, Any]) -> Stage:
    return Stage.model_validate({"name": "only", "duration": duration, "convection": 0, "face": faces})


def bar(cuts: Array, start: str = "bottom", end: str = "top") -> Mesh:
    width = np.diff(cuts).mean()
    return block((cuts, [0, width], [0, width]), {"x-": start, "x+": end})


def probes_at(places: Sequence[tuple[float, float]], body: str = "mould") -> list[Probe]:
    return [
        Probe.model_validate({"name": f"{body} {i}", "at": (x, y, 0), "body": body}) for i, (x, y) in enumerate(places)
    ]


def _final(
    comm: Comm, mesh: Mesh, material: Material, start: float, only: Stage, at: tuple[float, float], tolerance: float
) -> float:
    with Space(comm, mesh.points, mesh.cells) as space:
        pour = Pour((only,), {MOULD: material}, {MOULD: start})
        trace = trace_probes(space, mesh, pour, probes_at([at]), SolverSettings(tolerance=tolerance))
    return float(trace.readings[-1, -1, 0])


def nafems_t2(comm: Comm) -> list[Comparison]:
    only = stage(STEADY, bottom=held("1000 K"), top={"emissivity": 0.98, "ambient": "300 K"})
    value = _final(comm, bar(np.linspace(0, 100, 11)), metal(conductivity=55.6), 700, only, (100, 0), 0.25)
    return [Comparison("NAFEMS T2, radiation", "free end, K", value + 273.15, 927.0, 0.005, NAFEMS)]


def nafems_t3(comm: Comm) -> list[Comparison]:
    times = np.linspace(0, 32, 65)
    wave = {"time": times.tolist(), "value": (100 * np.sin(np.pi * times / 40)).tolist()}
    material, only = (
        metal(conductivity=35, specific_heat=440.5, density=7200),
        stage(32, bottom=held(0), top=held(wave)),
    )
    value = _final(comm, bar(np.linspace(0, 100, 21)), material, 0, only, (80, 0), 0.25)
    return [Comparison("NAFEMS T3, transient", "at 80 mm and 32 s, °C", value, 36.60, 0.005, NAFEMS)]


def nafems_t4(comm: Comm) -> list[Comparison]:
    # Graded towards the corner where the held edge meets the cooled one.
    lines = 600 * (1 - np.linspace(1, 0, 13) ** 2), 1000 * np.linspace(0, 1, 17) ** 2, [0, 50]
    mesh = block(lines, {"y-": "bottom", "y+": "outer", "x+": "outer"})
    only = stage(STEADY, bottom=held(100), outer={"convection": 750, "ambient": 0})
    value = _final(comm, mesh, metal(conductivity=52), 0, only, (600, 200), 1.0)
    return [Comparison("NAFEMS T4, convection", "at (600, 200), °C", value, 18.25, 0.005, NAFEMS)]


def touching_bars(cuts: Array) -> Mesh:
    """A mould on x > 0 against a melt on x < 0."""
    mould = bar(cuts, "cavity", "outer")
    count, here = len(mould.points), mould.faces["cavity"]
    cells = np.vstack([mould.cells, count + mould.cells[:, [1, 0, 2, 3, 4, 6, 5, 8, 7, 9]]])
    body = np.repeat([MOULD, MELT], len(mould.cells))
    faces = mould.faces | {"melt_side": count + here[:, [1, 0, 2, 3, 5, 4]]}
    return Mesh(
        np.vstack([mould.points, mould.points * [-1, 1, 1]]),
        cells,
        body,
        faces,
        (Contact("cavity", here, count + here),),
    )


def contact(comm: Comm) -> list[Comparison]:
    """Two half-spaces, suddenly joined through a conductance."""
    h, time, cold, hot = 1000.0, 300.0, 20.0, 1500.0
    materials = {MOULD: metal(conductivity=50, density=7000), MELT: metal(conductivity=30, specific_heat=700)}
    mould, melt = np.sqrt(50 * 7000 * 500), np.sqrt(30 * 7850 * 700)  # effusivities
    share = (hot - cold) * (1 - erfcx(h * (1 / mould + 1 / melt) * np.sqrt(time))) / (mould + melt)
    mesh, only = (
        touching_bars(400 * np.linspace(0, 1, 21) ** 2),
        Stage(name="only", duration=time, contact=h, convection=0),
    )
    with Space(comm, mesh.points, mesh.cells) as space:
        probes = probes_at([(0, 0)]) + probes_at([(0, 0)], "melt")
        heat = solve_heat(space, mesh, Pour((only,), materials, {MOULD: cold, MELT: hot}), probes)
    return [
        Comparison(
            "Two bodies in contact", "cold face at 300 s, °C", heat.probes[-1, 0], cold + share * melt, 0.005, CARSLAW
        ),
        Comparison(
            "Two bodies in contact", "hot face at 300 s, °C", heat.probes[-1, 1], hot - share * mould, 0.005, CARSLAW
        ),
        Comparison("Two bodies in contact", "energy imbalance", heat.thermal.energy_error, 0, 0.005, "conservation"),
    ]


def freezing(comm: Comm) -> list[Comparison]:
    """Neumann's problem: a liquid at 740 °C that freezes at 660 °C, against a wall at 580 °C."""
    material = metal(
        density=3000,
        conductivity={"temperature": [659.5, 660.5], "value": [210, 95]},
        specific_heat={"temperature": [659.5, 660.5], "value": [1000, 860]},
        freezing={"latent_heat": 1.08048e9 / 3000, "solidus": 660, "liquidus": 660},
    )
    cuts = np.concatenate([np.arange(0, 12.5, 0.25), np.geomspace(12.5, 100, 12)])
    mesh = block((cuts, [0, 0.5], [0, 0.5]), {"x-": "bottom", "x+": "top"})
    pour, places = (
        Pour((stage(6, bottom=held(580)),), {MOULD: material}, {MOULD: 740}),
        {5: 616.46, 10: 651.86, 20: 694.07},
    )
    with Space(comm, mesh.points, mesh.cells) as space:
        heat = solve_heat(space, mesh, pour, probes_at([(x, 0) for x in places]), instants=np.array([0.0, 6.0]))
        volume = VolumeTerms(space, mesh, pour.materials)
        front = volume.integrate(1 - liquid_fraction(material, volume.at_points(heat.fields[-1])))[MOULD] / 0.25
    rows = [("front at 6 s, mm", front, 11.188)]
    rows += [
        (f"at {x} mm, °C", value, known) for (x, known), value in zip(places.items(), heat.probes[-1], strict=True)
    ]
    return [Comparison("Neumann's freezing", *row, 0.005, "closed form (Neumann)") for row in rows]


PROBLEMS = nafems_t2, nafems_t3, nafems_t4, contact, freezing
