import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from mouldlife.materials.constitutive import Plastic
from mouldlife.verification.blocks import metal


def law(ratio):
    point = Plastic(
        metal(modulus=7e4, poisson=0.26, expansion=0, yield_strength=80, hardening=3000, compression_ratio=ratio), 1
    )
    point.set_temperature(np.array([20.0]))
    return point


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.5, 3]))
def test_the_tangent_is_consistent(seed, ratio):
    random, point = np.random.default_rng(seed), law(ratio)
    point.stress(random.normal(0, 2e-3, (6, 1)))
    point.commit()
    strain, change = random.normal(0, 3e-3, (6, 1)), random.normal(0, 1e-8, (6, 1))
    difference = (point.stress(strain + change) - point.stress(strain - change)) / 2
    point.stress(strain)
    assert point.tangent(change) == pytest.approx(difference, abs=1e-4 * 7e4 * 1e-8)
    assert point.tangent_matrix()[0] @ change == pytest.approx(difference, abs=1e-4 * 7e4 * 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_return_is_the_nearest_admissible_stress(seed):
    """Against a general optimiser, on principal values."""
    strain, point = np.zeros((6, 1)), law(3)
    strain[:3, 0] = np.random.default_rng(seed).normal(0, 5e-3, 3)
    trial = point.hooke(strain)[:3, 0]
    stiffness = point.lame * np.ones((3, 3)) + 2 * point.shear * np.eye(3)
    metric = np.linalg.inv(stiffness + 3000 * np.eye(3))
    inside = [
        {"type": "ineq", "fun": lambda x: 80 - x},
        {"type": "ineq", "fun": lambda x: 240 - np.sqrt(4.5 * np.var(x) + 1e-12)},
    ]
    best = minimize(lambda x: 100 * (x - trial) @ metric @ (x - trial), np.zeros(3), constraints=inside, tol=1e-13).x
    assert point.stress(strain)[:3, 0] == pytest.approx(trial - stiffness @ metric @ (trial - best), abs=0.02)
