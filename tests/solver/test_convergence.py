"""No solve passes unless it converged, and the error names the cause."""

import pytest
from failure_samples import heat_with_one_iteration, mumps_with_one_megabyte, stress_with
from folder_samples import run

from mouldlife import MouldlifeError
from mouldlife.parallel import call


@pytest.fixture(params=[1, 2], ids=["one rank", "two ranks"])
def on_ranks(request):
    return lambda work, *given: work(*given) if request.param == 1 else call(2, work, *given, timeout=200)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("slow", r"limit of \d+ iterations \(KSP_DIVERGED_MAX_IT\)"),
        ("indefinite", "the preconditioner is not positive definite"),
        ("zero", "broke down with a residual left"),
        ("nan", "not a finite number"),
    ],
    ids=lambda value: value.split()[0],
)
@pytest.mark.slow
def test_an_unconverged_stress_solve_gives_no_result(tmp_path, on_ranks, fault, cause):
    with pytest.raises(MouldlifeError, match=rf"the stress solve did not converge at \S+ s: .*{cause}"):
        on_ranks(stress_with, fault, tmp_path)
    assert not (tmp_path / "result.json").exists()


def test_an_unconverged_plastic_solve_names_the_linear_solver(tmp_path):
    with pytest.raises(MouldlifeError, match="the preconditioner is not positive definite"):
        stress_with("indefinite", tmp_path, {"stress.model": "plastic"})


def test_an_unconverged_heat_solve_gives_no_result(tmp_path, on_ranks):
    with pytest.raises(MouldlifeError, match=r"heat solve .* did not converge: .*KSP_DIVERGED_MAX_IT"):
        on_ranks(heat_with_one_iteration, tmp_path)
    assert not (tmp_path / "result.json").exists()


@pytest.mark.slow
def test_a_solve_that_fails_once_is_repeated(on_ranks):
    sound = run(None)
    assert on_ranks(stress_with, "once", None).stress.peak == pytest.approx(sound.stress.peak, rel=1e-3)
    assert on_ranks(heat_with_one_iteration, None, 1).thermal.peak == pytest.approx(sound.thermal.peak, rel=2e-3)


@pytest.mark.parametrize(
    ("values", "matrix"),
    [
        ({"solver.linear": "direct", "mesh.size": 30}, "stiffness"),
        ({"solver.linear": "multigrid", "mesh.size": 20}, "stiffness"),
        ({"mesh.size": 12}, "heat"),
    ],
    ids=["direct", "multigrid", "heat"],
)
@pytest.mark.slow
def test_a_factor_that_lacks_memory_says_so(on_ranks, values, matrix):
    with pytest.raises(MouldlifeError, match=rf"the {matrix} matrix \(MUMPS error -\d+\) ran out of memory"):
        on_ranks(mumps_with_one_megabyte, None, values | {"mesh.max_copies": 4}, matrix == "heat")
