"""A quench cools: it raises no temperature inside the wall, however coarse the mesh."""

import numpy as np
import pytest
from scipy.special import erfcx
from solver_samples import QUENCH, heat, tube

from mouldlife.core.locate import Locator
from mouldlife.geometry import build_mesh
from mouldlife.parallel import world
from mouldlife.solver.heat import history as history_module
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import solve_heat
from mouldlife.solver.space import Space
from mouldlife.verification.blocks import metal
from mouldlife.verification.heat import bar, held

STEADY = 1e5  # s
ENDS = {"bottom": held(800), "top": {"convection": 100}}
SOAK = {"duration": STEADY, "face": ENDS}
WATER = {"convection": 5000}


def quenched(top, duration=200):
    return {"duration": duration, "face": ENDS | {"top": top}}


@pytest.mark.parametrize(
    "stages",
    [
        [SOAK, quenched(WATER)],
        [SOAK, quenched({"convection": 100, "spray": {"flux": 20}})],
        [SOAK, quenched(WATER, 3), quenched(ENDS["top"])],
        [quenched({"convection": {"time": [STEADY, STEADY + 1], "value": [100, 5000]}}, STEADY + 200)],
    ],
    ids=["water", "spray", "brief", "within-a-stage"],
)
def test_a_quench_warms_no_point_of_a_wall_in_a_steady_state(stages):
    """The steady profile is a straight line, and more cooling can only take a point below it."""
    mesh, depth = bar(np.linspace(0, 180, 4)), np.linspace(0, 180, 61)
    instants = np.array([0, *(STEADY + np.array([0, 1, 2, 3, 5, 10, 20, 50, 200]))])
    history, fields = heat(mesh, metal(), 800, stages, instants=instants)
    nodes, weights, _ = Locator(mesh.points, mesh.cells)(np.c_[depth, 0 * depth + 20, 0 * depth + 30])
    profiles = (fields[1:, nodes] * weights).sum(axis=-1)

    flux = 780 / (0.18 / 50 + 1 / 100)
    steady = 800 - flux * 1e-3 * depth / 50
    assert profiles[0] == pytest.approx(steady, abs=0.5)
    assert (profiles - steady).max() < 0.01 * 780
    assert history.thermal.limited > 20  # the plain solution does overshoot


@pytest.mark.parametrize(("cells", "resolved_from"), [(3, 40), (24, 2)])
def test_a_quenched_face_follows_the_closed_form_once_its_layer_is_resolved(cells, resolved_from):
    """A half space that is cooled by convection (Carslaw and Jaeger, section 2.7)."""
    mesh, times = bar(np.linspace(0, 180, cells + 1)), np.array([0, 2, 5, 10, 20, 40, 80, 200.0])
    _, fields = heat(mesh, metal(), 600, [{"duration": 200, "face": {"top": WATER}}], instants=times)
    known = 20 + 580 * erfcx(5000 * np.sqrt(50 / (7850 * 500) * times) / 50)
    face, resolved = fields[:, mesh.points[:, 0] == 180].mean(axis=1), times >= resolved_from
    assert face[resolved] == pytest.approx(known[resolved], abs=0.01 * 580)


def solve(values):
    case = tube(QUENCH | values)
    mesh = build_mesh(case.design).mesh
    with Space(world(), mesh.points, mesh.cells) as space:
        return solve_heat(space, mesh, Pour.of(case), case.probe, case.solver)


def unlimited(monkeypatch):
    monkeypatch.setattr(history_module, "limit_quenches", lambda loop, state: state.snapshots)


def test_a_quench_after_stripping_leaves_the_peak_and_the_isotherm_as_they_were():
    in_air, in_water = solve({"stage.cool.convection": 12}).thermal, solve({}).thermal
    assert 0 < in_air.isotherm_depth < 60
    assert in_water.peak == pytest.approx(in_air.peak)
    assert in_water.isotherm_depth <= in_air.isotherm_depth + 0.5


def test_stripping_into_air_is_no_quench(monkeypatch):
    air = {"stage.cool.convection": 12, "stage.cool.emissivity": 0.8}
    limited = solve(air)
    unlimited(monkeypatch)
    assert np.array_equal(limited.fields, solve(air).fields)
