"""The fast heat operators give the UFL residual, boundary terms included."""

import numpy as np
import pytest
from solver_samples import tube
from weak_form_samples import HEAT_CASE, heat_terms, jacobian_products

from mouldlife.parallel import call
from mouldlife.solver.heat.surface_laws import FREE_FACE_LAWS


@pytest.mark.parametrize(("stage", "time"), [(0, 17.0), (1, 900.0)], ids=["while filling", "stripped"])
def test_the_operators_give_the_residual_on_one_and_two_ranks(stage, time):
    one = heat_terms(stage, time)
    for storage, conduction, surface, residual in one:
        # The only difference is the enthalpy table's: (1/8 K)² / 8 times the slope of the specific heat.
        allowed = 1e-6 * np.abs(storage).max()
        assert storage + conduction + surface == pytest.approx(residual, abs=allowed)
        assert min(np.abs(conduction).max(), np.median(np.abs(surface[surface != 0]))) > 1e3 * allowed
    assert call(2, heat_terms, stage, time, timeout=200) == pytest.approx(one, abs=1e-10 * np.abs(one).max())


def test_the_element_matrices_give_the_jacobian_on_one_and_two_ranks():
    fast, by_ufl = jacobian_products()
    # The table rounds off each corner of the capacity over 1/8 K.
    assert fast == pytest.approx(by_ufl, abs=1e-4 * np.abs(by_ufl).max())
    assert call(2, jacobian_products, timeout=200)[0] == pytest.approx(fast, abs=1e-10 * np.abs(fast).max())


def test_that_case_turns_on_every_law():
    stages = tube(HEAT_CASE).stage
    assert all(any(stage.on("outer", key) for stage in stages) for key in FREE_FACE_LAWS)
