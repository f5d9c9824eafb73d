"""The fast stress operators give the UFL residual and its derivative, loads and bed included."""

import numpy as np
import pytest
from weak_form_samples import stress_terms

from mouldlife.parallel import call
from mouldlife.solver.stress.equilibrium import LIFTED_STIFFNESS

ALL_LOADS = {"gravity": True, "melt_pressure": True, "support_stiffness": 100}


@pytest.mark.parametrize(
    "settings",
    [ALL_LOADS, {"melt_pressure": True, "support_stiffness": 100}, {"model": "plastic"}],
    ids=["a bed that only pushes", "a bed that pulls too", "plastic"],
)
def test_the_operators_give_the_residual_and_its_derivative(settings):
    # A lifted spring keeps a little stiffness in the tangent alone: its area is under 1200 mm², and it moves 0.2 mm.
    lifted = LIFTED_STIFFNESS * 100 * 1200 * 0.2 if settings.get("gravity") else 0
    for force, residual, product, derivative in stress_terms(settings):
        assert force == pytest.approx(residual, abs=1e-11 * np.abs(residual).max())
        assert product == pytest.approx(derivative, abs=1e-11 * np.abs(derivative).max() + lifted)


@pytest.mark.parametrize("settings", [ALL_LOADS, {"model": "plastic"}], ids=["elastic", "plastic"])
def test_two_ranks_give_the_same(settings):
    one = stress_terms(settings)
    assert call(2, stress_terms, settings, timeout=200) == pytest.approx(one, abs=1e-9 * np.abs(one).max())
