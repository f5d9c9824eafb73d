import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from solver_samples import heat, tube

from mouldlife.case.schema import Repeat, SolverSettings
from mouldlife.case.stages import AirGap, Stage
from mouldlife.core.mesh import MELT, MOULD
from mouldlife.geometry import build_mesh
from mouldlife.materials import load_material
from mouldlife.parallel import world
from mouldlife.solver import preconditioners
from mouldlife.solver.heat import cavity_radiation, newton
from mouldlife.solver.heat.history import Schedule
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import solve_heat
from mouldlife.solver.heat.surface_laws import gap_resistance
from mouldlife.solver.space import Space
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.heat import bar, probes_at, touching_bars
from mouldlife.verification.stress import revolve

SIGMA = 5.670374419e-8
LUMPED = metal(conductivity=1e4)  # conducts so well that it has one temperature
CAPACITY = 7850 * 500 * 0.01  # of a 10 mm plate, J/(m² K)
PLATE = bar(np.array([0, 10.0]), "bottom", "top")


@pytest.mark.parametrize(
    ("face", "flux"),
    [
        (
            {"convection": {"temperature": [100, 800], "value": [20, 300]}},
            lambda t, T: np.interp(T, [100, 800], [20, 300]) * (T - 20),
        ),
        (
            {"convection": {"time": [50, 150], "value": [0, 400]}},
            lambda t, T: np.interp(t, [50, 150], [0, 400]) * (T - 20),
        ),
        ({"convection": 200, "ambient": {"time": [0, 300], "value": [900, 0]}}, lambda t, T: 200 * (T - 900 + 3 * t)),
        ({"emissivity": 0.7}, lambda t, T: 0.7 * SIGMA * ((T + 273.15) ** 4 - 293.15**4)),
        ({"spray": {"flux": 0.5, "temperature": 40}}, lambda t, T: 1570 * 0.5**0.55 * 0.7 / 4 * (T - 40)),
    ],
)
def test_a_condition_on_one_face_cools_a_plate_as_its_equation_says(face, flux):
    history, fields = heat(PLATE, LUMPED, 800, [{"duration": 300, "face": {"top": face}}], tolerance=0.02)
    known = solve_ivp(lambda t, T: -flux(t, T) / CAPACITY, (0, 300), [800], t_eval=history.time, rtol=1e-9, max_step=5)
    assert fields.mean(axis=1) == pytest.approx(known.y[0], abs=0.5)


def test_a_quench_stays_in_range_and_keeps_its_heat():
    mesh, iron = bar(np.linspace(0, 120, 4)), load_material("mould-iron")
    history, fields = heat(mesh, iron, 600, [{"duration": 600, "face": {"top": {"convection": 5000}}}])
    assert history.thermal.limited > 5  # the plain solution overshoots on this mesh
    assert fields.min() >= 20 and fields.max() <= 600
    assert history.thermal.energy_error < 1e-4
    fine, _ = heat(
        bar(120 * np.linspace(0, 1, 25) ** 0.5),
        iron,
        600,
        [{"duration": 600, "face": {"top": {"convection": 5000}}}],
        instants=history.time,
    )
    assert history.curves.mean == pytest.approx(fine.curves.mean, abs=3)


@pytest.mark.parametrize("steps", [1, 3, 20])
def test_latent_heat_is_conserved_at_any_step(steps):
    """A nearly constant flux takes out a known heat, part way through the freezing range."""
    material = metal(conductivity=1e4, freezing={"latent_heat": 270e3, "solidus": 1450, "liquidus": 1460})
    stages = [{"duration": 100, "face": {"top": {"convection": 100, "ambient": 0}}}]
    schedule = Schedule([np.linspace(0, 100, steps + 1)[1:].tolist()])
    history, fields = heat(PLATE, material, 1465, stages, schedule=schedule, tolerance=0.01)
    taken = 100 * 1457 * 100 / (7850 * 0.01)  # J/kg
    assert history.thermal.energy_error < 1e-3
    assert fields[-1].mean() == pytest.approx(1460 - (taken - 5 * 500) / (500 + 27e3), abs=0.05)


def test_repeated_pours_reach_the_periodic_cycle():
    stages = [{"duration": 100, "convection": 100, "ambient": 800}, {"duration": 200, "convection": 50, "ambient": 0}]
    history, _ = heat(PLATE, LUMPED, 20, stages, tolerance=0.02, repeat=Repeat(tolerance=0.05))
    kept = np.exp(-2 * 100 * 100 / CAPACITY)  # in either stage
    assert history.thermal.start == pytest.approx(800 * (1 - kept) * kept / (1 - kept**2), abs=0.5)
    short, _ = heat(PLATE, LUMPED, 20, stages, repeat=Repeat(max_pours=2))
    assert [notice.code for notice in short.notices] == ["not-periodic"]


def two_plates(stage, **options):
    mesh = touching_bars(np.array([0, 10.0]))
    only = Stage.model_validate({"name": "a", "duration": 60, "convection": 0} | stage)
    pour = Pour((only,), {MOULD: LUMPED, MELT: LUMPED}, {MOULD: 0, MELT: 1000}, **options)
    with Space(world(), mesh.points, mesh.cells) as space:
        return solve_heat(space, mesh, pour, probes_at([(5, 0)]), SolverSettings(tolerance=0.02)).probes[-1, 0]


def test_a_coating_is_in_series_with_the_contact():
    assert two_plates({"contact": 1000}, coating=4e-3) == pytest.approx(
        500 * (1 - np.exp(-2 * 200 * 60 / CAPACITY)), abs=0.5
    )


def test_a_rising_level_delays_the_heat_by_half_the_filling():
    assert two_plates({"contact": 20}, fill_time=40) == pytest.approx(
        500 * (1 - np.exp(-2 * 20 * 40 / CAPACITY)), rel=0.02
    )


def test_the_air_gap_by_hand():
    # 500 mm shrinks by 2e-5 × 200 K = 2 mm: 30 W/(m² K) through the gas, beside radiation between grey plates.
    radiation = SIGMA * (1373.15**4 - 773.15**4) / 600 / (1 / 0.8 + 1 / 0.8 - 1)
    resistance = gap_resistance(AirGap(), np.array([500.0, 0.0]), 1500, np.array(1100.0), np.array(500.0))
    assert resistance == pytest.approx([1 / (30 + radiation), 0])


def ring(height):
    lines = [200, 210], np.linspace(0, np.pi / 2, 13), np.linspace(0, height, 17)
    return block(lines, {"x-": "cavity"}, revolve, (0, 1))


@pytest.mark.parametrize("height", [200, 800])
def test_a_cylinder_sees_itself_as_the_catalogue_says(height):
    mesh, h = ring(height), height / 400
    with Space(world(), mesh.points, mesh.cells) as space:
        cavity = cavity_radiation.Cavity(space, mesh, mesh.faces["cavity"])
    seen = np.average(cavity.view_factors.sum(axis=1), weights=cavity.area)
    assert seen == pytest.approx(1 + h - np.hypot(1, h), rel=0.01)


@pytest.mark.parametrize("emissivity", [1.0, 0.5])
def test_an_empty_cavity_loses_heat_only_through_its_openings(emissivity):
    history, _ = heat(ring(200), LUMPED, 800, [{"duration": 200, "emissivity": emissivity}], tolerance=0.05)
    escape = np.hypot(1, 0.5) - 0.5
    effective = 1 / (1 / emissivity - 1 + 1 / escape)  # a short cylinder is irradiated almost evenly
    rate = effective * SIGMA / (CAPACITY * 205 / 200)
    known = solve_ivp(lambda t, T: -rate * (T**4 - 293.15**4), (0, 200), [1073.15], rtol=1e-9).y[0, -1] - 273.15
    assert 800 - history.thermal.end == pytest.approx(800 - known, rel=0.01)


def solve(case):
    mesh = build_mesh(case.design).mesh
    with Space(world(), mesh.points, mesh.cells) as space:
        return solve_heat(space, mesh, Pour.of(case), case.probe, case.solver)


@pytest.mark.slow
def test_shell_and_freezing_time_of_a_cylinder_with_no_sensible_heat():
    """Quasi-steady freezing of a cylinder through a contact, against a mould that stays cold."""
    melt = {"density": 7000, "conductivity": 30, "specific_heat": 20}
    melt["freezing"] = {"latent_heat": 1e6, "solidus": 1490, "liquidus": 1510}
    sink = {"base": "mould-iron", "conductivity": 1e4, "specific_heat": 1e6}
    stages = [{"name": "a", "duration": t, "contact": 200, "convection": 0} for t in (1000, 2200)]
    values = {
        "melt.material": melt,
        "melt.temperature": 1510,
        "mould.material": sink,
        "mould.height": 30,
        "mesh.size": 20,
        "mould.wall": 20,
        "probe": [],
        "solver.tolerance": 2,
    }
    early, late = (solve(tube(values | {"stage": [stage]})).thermal for stage in stages)

    def time(r):  # to freeze down to this radius, m
        return 7e9 / 1480 * ((0.12**2 - r * r) * (1 / (2 * 200 * 0.12) + 1 / 120) + r * r / 60 * np.log(r / 0.12))

    assert early.solidification_time is None
    assert early.shell_at_stripping == pytest.approx(
        120 - 1000 * brentq(lambda r: time(r) - 1000, 1e-6, 0.12), rel=0.03
    )
    assert late.solidification_time == pytest.approx(time(1e-9), rel=0.04)


STIRRED = {  # conducts so well that it freezes evenly throughout
    "density": 7000,
    "conductivity": 1e4,
    "specific_heat": 500,
    "freezing": {"latent_heat": 1e5, "solidus": 1400, "liquidus": 1500},
}


@pytest.mark.parametrize(
    ("shape", "greatest"),
    [
        ({"mould.height": 400, "melt.hot_top": 200, "mesh.size": 70}, 120),
        ({"mould.height": 120, "mould.floor": 60, "melt.hot_top": 30, "mesh.size": 50}, 60),
    ],
    ids=["radius", "depth"],
)
def test_the_shell_of_a_frozen_ingot_ends_at_its_middle_whatever_the_hot_top(shape, greatest):
    stage = {"name": "a", "duration": 600, "contact": 500, "convection": 0}
    values = {"melt.material": STIRRED, "stage": [stage], "probe": [], "solver.tolerance": 3}
    history = solve(tube(values | shape))
    assert history.thermal.solidification_time is not None
    assert history.curves.shell.max() <= greatest
    assert history.thermal.shell_at_stripping > 0.9 * greatest  # the deepest quadrature point is short of the middle


def test_preheat_comes_before_the_pour():
    warm = {"name": "warm", "duration": 36000, "stripped": True, "convection": 200, "ambient": 150}
    first = solve(tube({"stage": [warm, tube().to_dict()["stage"][0]], "mesh.size": 70}))
    second = solve(tube({"mould.temperature": 150, "stage": tube().to_dict()["stage"][:1], "mesh.size": 70}))
    assert first.probes[-1] == pytest.approx(second.probes[-1], abs=0.5)


@pytest.mark.parametrize("limit", [10**9, 0])
def test_multigrid_gives_the_plain_answer(monkeypatch, limit):
    plain = solve(tube())
    monkeypatch.setattr(newton, "MULTIGRID_FROM", 0)
    monkeypatch.setattr(preconditioners, "COARSE_DIRECT_LIMIT", limit)  # 0 puts algebraic multigrid on the coarse level
    assert solve(tube()).trace.at(plain.time) == pytest.approx(plain.trace.at(plain.time), abs=0.25)
