"""The same answer on any number of ranks, with or without a stop on the way."""

import numpy as np
import pytest
from distributed_samples import killed_after_heat
from failure_samples import first_rank_lacks_memory_in_fetch, one_rank_lacks_memory
from solver_samples import EVERYTHING, QUENCH, last_rank_fails, root_refuses, stopped_run, tube, two_works

import mouldlife
from mouldlife.parallel import call
from mouldlife.results.store import open_run

PLASTIC = {
    "stress.model": "plastic",
    "stage.solidify.contact": 3000,
    "stage.solidify.duration": 300,
    "stress.cycles": 2,
    "mesh.size": 70,
}


def assert_same(one, other):
    one, other = open_run(one), open_run(other)
    assert other.solution.time == pytest.approx(one.solution.time)
    for name in ("temperature", "displacement", "stress"):
        a, b = one.fields()[name], other.fields()[name]
        assert np.abs(a - b).max() < 1e-3 * np.abs(a).max()
    assert other.solution.probes.temperature == pytest.approx(one.solution.probes.temperature, rel=1e-3)
    assert other.solution.curves.shell == pytest.approx(one.solution.curves.shell, rel=1e-3, abs=1e-3, nan_ok=True)
    assert other.solution.thermal.isotherm_depth == pytest.approx(one.solution.thermal.isotherm_depth, rel=1e-3)
    assert other.result.life.total == pytest.approx(one.result.life.total, rel=0.01)


def run(ranks, case, out):
    return call(ranks, mouldlife.run, case, out, report=False, timeout=250)


@pytest.mark.parametrize(
    ("values", "ranks"),
    [
        ({}, 2),
        pytest.param({}, 3, marks=pytest.mark.slow),
        pytest.param(
            {"solver.linear": "multigrid", "mesh.symmetry": False, "mesh.size": 70}, 2, marks=pytest.mark.slow
        ),
        pytest.param(EVERYTHING, 2, marks=pytest.mark.slow),
        pytest.param(PLASTIC, 2, marks=pytest.mark.slow),
        pytest.param(QUENCH, 2, marks=pytest.mark.slow),
    ],
    ids=["plain", "three", "multigrid", "everything", "plastic", "quench"],
)
def test_ranks_agree(tmp_path, values, ranks):
    result = mouldlife.run(tube(values), tmp_path / "one", report=False)
    assert run(ranks, tube(values), tmp_path / "many").ranks == ranks
    assert_same(tmp_path / "one", tmp_path / "many")
    assert result.thermal.energy_error < 0.005
    if values is PLASTIC:  # squeezed while hot, the hot face is left in tension at about its yield strength
        assert 60 < result.stress.residual < 110


@pytest.mark.parametrize(("values", "task"), [({}, "heat"), (PLASTIC, "stress")])
@pytest.mark.slow
def test_a_stopped_run_resumes_on_other_ranks(tmp_path, values, task):
    case, out, seen = tube(values), tmp_path / "stopped", []
    with pytest.raises(mouldlife.Interrupted, match="resumes"):
        call(2, stopped_run, case, out, task, 0.6, timeout=250)
    assert not (out / "result.json").exists()
    mouldlife.run(case, out, report=False, progress=lambda name, done: seen.append((name, done)))
    assert min(done for name, done in seen if name == task) > 0.6
    assert not (out / "checkpoint").exists()
    mouldlife.run(case, tmp_path / "whole", report=False)
    assert_same(tmp_path / "whole", out)


def test_a_run_killed_just_after_the_heat_solve_does_not_repeat_it(tmp_path):
    with pytest.raises(mouldlife.MouldlifeError, match="ranks stopped"):
        call(2, killed_after_heat, tube(), tmp_path, timeout=100)
    assert mouldlife.run(tube(), tmp_path, report=False).counts["heat_solves"] == 0


def test_another_cases_checkpoint_is_not_used(tmp_path):
    with pytest.raises(mouldlife.Interrupted):
        stopped_run(tube({"stage.solidify.contact": 2000}), tmp_path / "a", "heat", 0.6)
    mouldlife.run(tube(), tmp_path / "a", report=False)
    mouldlife.run(tube(), tmp_path / "b", report=False)
    assert_same(tmp_path / "a", tmp_path / "b")


def test_an_error_on_the_root_reaches_every_rank():
    with pytest.raises(mouldlife.InputError, match="refused"):
        call(2, root_refuses, timeout=60)


def test_works_side_by_side_share_their_values_and_their_errors():
    assert two_works() == [(0, 0), (1, 0)]
    assert call(2, two_works, timeout=60) == [(0, 0), (1, 1)]
    with pytest.raises(mouldlife.InputError, match="refused"):
        call(2, two_works, 1, timeout=60)


def test_one_failed_rank_ends_the_job():
    with pytest.raises(mouldlife.MouldlifeError, match="ranks stopped"):
        call(2, last_rank_fails, timeout=60)


@pytest.mark.parametrize(
    ("rank", "within"),
    [
        (1, "heat.newton.NewtonSolver.solve_linear"),
        (0, "preconditioners.Preconditioner.update"),
        (1, "stages.Halo"),
        (0, "space.Space.route_to_owners"),
    ],
)
@pytest.mark.slow
def test_a_rank_that_fails_alone_in_a_solve_ends_the_job(capfd, rank, within):
    with pytest.raises(mouldlife.MouldlifeError, match="ranks stopped"):
        call(2, one_rank_lacks_memory, rank, within, timeout=60)
    assert f"error on rank {rank}: mouldlife ran out of memory" in capfd.readouterr().err


@pytest.mark.slow
def test_a_rank_that_fails_alone_in_a_fetch_ends_the_job(capfd):
    with pytest.raises(mouldlife.MouldlifeError, match="ranks stopped"):
        call(2, first_rank_lacks_memory_in_fetch, timeout=60)
    messages = capfd.readouterr().err
    assert "error on rank 0: mouldlife ran out of memory" in messages and "left serve" not in messages
