"""Coarse pours and extrapolation reach the cycle that plain repetition does, and default steps that of tight ones."""

import numpy as np
import pytest
from short_cut_samples import heat_of
from solver_samples import ROOT, stopped_run, tube

import mouldlife
from mouldlife.geometry import build_mesh
from mouldlife.parallel import call, world
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import trace_probes
from mouldlife.solver.section import heat_space

# The mould has little time to cool, so plain repetition needs many pours.
HURRIED = {"stage.solidify.duration": 200, "stage.cool.duration": 600, "repeat.tolerance": 0.5, "repeat.max_pours": 60}


def steps_in_all(history):
    return sum(map(len, history.trace.schedule.step_ends))


def test_acceleration_finds_the_cycle_of_plain_repetition_on_one_and_two_ranks():
    plain = heat_of(tube(HURRIED | {"repeat.accelerate": False}))
    limit = heat_of(tube(HURRIED | {"repeat.accelerate": False, "repeat.tolerance": 0.02}))
    quick = heat_of(tube(HURRIED))
    assert not quick.notices and not limit.notices
    assert np.abs(quick.fields[-1] - quick.fields[0]).max() < 0.5
    assert quick.fields == pytest.approx(limit.fields, abs=2)
    assert steps_in_all(quick) < 0.5 * steps_in_all(plain)
    assert call(2, heat_of, tube(HURRIED), timeout=200).fields == pytest.approx(quick.fields, abs=0.1)


@pytest.mark.parametrize("most", [1, 2, 3])
def test_the_last_pour_that_is_allowed_is_solved_in_full(most):
    history = heat_of(tube(HURRIED | {"repeat.max_pours": most}))
    assert (history.thermal.pours, history.trace.schedule.coarse_pours) == (most, most - 1)
    assert [notice.code for notice in history.notices] == ["not-periodic"]


def test_a_repeated_schedule_gives_the_same_readings():
    case = tube(HURRIED)
    mesh = build_mesh(case.design).mesh
    with heat_space(world(), mesh) as space:
        arguments = space, mesh, Pour.of(case), case.probe, case.solver, case.repeat
        first = trace_probes(*arguments)
        again = trace_probes(*arguments, schedule=first.schedule)
    assert again.schedule == first.schedule and first.schedule.coarse_pours > 1
    assert again.readings == pytest.approx(first.readings, abs=0.01)


@pytest.mark.slow
def test_a_run_stopped_in_a_coarse_pour_resumes_on_other_ranks(tmp_path):
    with pytest.raises(mouldlife.Interrupted):
        call(2, stopped_run, tube(HURRIED), tmp_path, "heat, pour 3", 0.5, timeout=200)
    tasks = set()
    resumed = mouldlife.run(tube(HURRIED), tmp_path, report=False, progress=lambda task, _: tasks.add(task))
    whole = mouldlife.run(tube(HURRIED), report=False)
    assert "heat, pour 2" not in tasks and resumed.thermal.pours == whole.thermal.pours
    assert resumed.thermal.start == pytest.approx(whole.thermal.start, abs=0.05)


@pytest.mark.slow
def test_the_defaults_are_near_tight_tolerances_in_a_steel_mould():
    case = mouldlife.load_case(ROOT / "cases" / "steel-6t-round.toml").with_values({"stage.solidify.duration": "5 h"})
    tight = {"solver.tolerance": 0.01, "repeat.tolerance": 0.2, "repeat.accelerate": False}
    usual, accurate = heat_of(case), heat_of(case.with_values(tight))
    assert usual.fields == pytest.approx(accurate.fields, abs=3)
    assert usual.thermal.solidification_time == pytest.approx(accurate.thermal.solidification_time, rel=0.02)
    assert usual.thermal.energy_error < 1e-3


@pytest.mark.slow
def test_the_freezing_time_does_not_depend_on_the_length_of_the_last_steps():
    held = {"melt.fill_time": 0, "repeat.periodic": False, "stage.solidify.duration": "5 h", "stage.cool.duration": 10}
    case = mouldlife.load_case(ROOT / "cases" / "steel-6t-round.toml").with_values(held)
    usual, accurate = (heat_of(case.with_values({"solver.tolerance": each})).thermal for each in (0.25, 0.01))
    assert usual.solidification_time == pytest.approx(accurate.solidification_time, rel=0.01)
