import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from life_samples import IRON

from mouldlife.core.errors import InputError
from mouldlife.fracture import Crack, LifeSettings, Wall, stress_intensity
from mouldlife.fracture.intensity import handbook


def intensity(crack, depth, stress, thickness, half_width=np.inf, **life):
    wall = Wall.from_profile(depth, stress, stress, thickness=thickness, half_width=half_width)
    state = stress_intensity(crack, wall, IRON, LifeSettings(**life), 0)
    return np.array([state.K_deepest, state.K_surface])


def root(a, q=1.0):
    return np.sqrt(np.pi * a / 1000 / q)


def test_corner_factor_of_mireks_workbook():
    assert handbook.corner_crack(1.0, 0.617095 / 140)[0].uniform == pytest.approx(1.134011, abs=1e-6)


@pytest.mark.parametrize(
    ("x", "tension", "bending"),
    [(0.2, (1.187592, 0.591654), (0.905326, 0.548818)), (0.6, (1.678478, 0.920283), (0.593653, 0.720397))],
)
def test_newman_raju_surface_crack_through_the_weight_functions(x, tension, bending):
    a = 100 * x
    crack, unit = Crack("surface", a, 5 * a), root(a, 1 + 1.464 * 0.2**1.65)
    assert intensity(crack, [0], 1, 100, 20 * a) / unit == pytest.approx(tension, abs=1e-6)
    assert intensity(crack, [0, 7, 100], [1, 0.86, -1], 100, 20 * a) / unit == pytest.approx(bending, abs=1e-6)


@pytest.mark.parametrize(
    ("power", "expected"), [(0, (1.244759, 1.045211)), (1, (0.768067, 0.206429)), (2, (0.591758, 0.087476))]
)
def test_weight_function_check_values(power, expected):
    y = np.linspace(0, 50, 1001)
    found = intensity(Crack("surface", 50, 100), y, (y / 50) ** power, 100)
    assert found / root(50, 1 + 1.464 * 0.5**1.65) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("solution", [handbook.corner_crack, handbook.surface_crack])
@pytest.mark.parametrize("x", [0.05, 0.4, 0.7])
def test_the_two_branches_meet_at_a_circle(solution, x):
    for below, above in zip(solution(1.0, x), solution(1 + 1e-9, x), strict=True):
        assert (below.uniform, below.linear) == pytest.approx((above.uniform, above.linear), rel=0.02)


def test_a_shallow_corner_crack_is_the_same_either_way_round():
    assert intensity(Crack("corner", 1, 2), [0], 1, 1e6) == pytest.approx(
        intensity(Crack("corner", 2, 1), [0], 1, 1e6)[::-1]
    )


@pytest.mark.parametrize("x", [0.001, 0.1, 0.3, 0.5, 0.6])
def test_edge_crack_against_the_polynomials_of_brown_and_srawley(x):
    crack = Crack("edge", 100 * x)
    tension, bending = (
        np.polyval([30.39, -21.72, 10.55, -0.231, 1.122], x),
        np.polyval([14, -13.08, 7.33, -1.4, 1.122], x),
    )
    assert intensity(crack, [0], 1, 100)[0] / root(100 * x) == pytest.approx(tension, rel=0.01)
    assert intensity(crack, [0, 100], [1, -1], 100)[0] / root(100 * x) == pytest.approx(bending, rel=0.015)


def test_a_buried_penny_crack_has_sneddons_k():
    assert intensity(Crack("embedded", 1, 1, 500), [0], 1, 1000) == pytest.approx(2 / np.pi * root(1), rel=1e-3)


@pytest.mark.parametrize(
    ("form", "factor"),
    [
        ("irwin", np.sqrt(4 / np.pi)),
        ("brown-srawley", 1 + 0.064 - 0.072 + 12.2 / 64),
        ("feddersen", 2**0.25),
        ("dixon", np.sqrt(4 / 3)),
    ],
)
def test_through_crack_of_half_the_width(form, factor):
    found = intensity(Crack("through", 0, 25), [0, 3, 10], [15, 12, 5], 10, 50, finite_width=form)
    assert found == pytest.approx(np.array([5, 15]) * factor * root(25))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(["corner", "surface", "edge", "embedded"]),
    st.floats(0.1, 30),
    st.floats(0.2, 2),
    st.integers(0, 999),
)
def test_extra_points_on_the_same_profile_change_nothing(shape, a, aspect, seed):
    random = np.random.default_rng(seed)
    depth = np.linspace(0, 100, 6)
    stress, finer = random.uniform(-50, 100, 6), np.union1d(depth, random.uniform(0, 100, 30))
    crack = Crack(shape, a, a / aspect, 40)
    coarse = intensity(crack, depth, stress, 100)
    assert intensity(crack, finer, np.interp(finer, depth, stress), 100) == pytest.approx(coarse, abs=1e-7)


@pytest.mark.parametrize(
    "crack", [("round", 1, 1), ("corner", 1), ("surface", -1, 1), ("embedded", 1, 1), ("edge", np.nan)]
)
def test_impossible_cracks_are_refused(crack):
    with pytest.raises(InputError):
        Crack(*crack)
