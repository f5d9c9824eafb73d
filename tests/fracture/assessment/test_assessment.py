"""The diagram against tabulated values, and whole assessments against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from life_samples import IRON, hot_zone, steel
from scipy.optimize import brentq

from mouldlife.core.errors import InputError
from mouldlife.fracture import Crack, LifeSettings, Wall, grow
from mouldlife.fracture.assessment.fad import CURVES, Strength, limit, reference_stress, rho
from mouldlife.fracture.assessment.flaws import Neighbour, merge
from mouldlife.fracture.assessment.loads import LoadedWall
from mouldlife.fracture.assessment.procedure import Rules, assess_crack

LIFE = LifeSettings()
LR = [0.2, 0.5, 0.8, 0.9]
MILD = {"modulus": 200_000, "yield_strength": 301, "tensile_strength": 513}
THROUGH = Crack("through", 20, 10)


def uniform(stress, thickness=20.0):
    return Wall.from_profile([0], [stress], thickness=thickness)


@pytest.mark.parametrize(
    ("curve", "plateau", "lr", "expected"),
    [
        ("strip-yield", False, [0, *LR, 1], [1, 0.9917, 0.9434, 0.8200, 0.7339, 0]),
        ("r6", False, [*LR, 1], [0.9944, 0.9582, 0.8106, 0.7053, 0.5723]),
        ("fitnet-0", True, [*LR, 0.99999, 1.01], [0.9901, 0.9428, 0.8704, 0.8436, 0.8165, 0]),
        ("fitnet-1", False, [*LR, 1, 1.2, 1.353], [0.9901, 0.9367, 0.7817, 0.6824, 0.5586, 0.2933, 0]),
        ("fitnet-1", True, [1, 1.2], [0.2328, 0.1223]),
    ],
)
def test_curves(curve, plateau, lr, expected):
    assert limit(curve, lr, Strength(**MILD, plateau=plateau)) == pytest.approx(expected, abs=6e-5)


def test_level_3_from_a_power_law():
    """With Re/E = 0.002, this is Ramberg and Osgood's curve for alpha = 1 and n = 8.7."""
    elongation, expected = 600 / 2e5 + 0.002 * 1.5**8.7, [0.9410, 0.6667, 0.4380]
    assert limit("fitnet-3", [0.5, 1, 1.2], Strength(2e5, 400, 600, elongation)) == pytest.approx(expected, abs=6e-5)
    true = np.linspace(0, 640, 2000)
    strain = true / 2e5 + 0.002 * (true / 400) ** 8.7
    measured = Strength.from_test(np.expm1(strain) + 0.001, true / np.exp(strain))
    lr = np.array([0.5, 1, 1.2]) * 400 / measured.yield_strength
    assert limit("fitnet-3", lr, measured) == pytest.approx(expected, abs=3e-3)


def test_rho():
    assert rho(np.array([-1, 1, 1, 1, 50]), np.array([0, 0.8, 0.925, 1.1, 0])) == pytest.approx(
        [0, 0.09303, 0.046515, 0, 0.25], abs=1e-3
    )


def test_reference_stress_meets_the_limit_loads_of_a_strip():
    a = np.array([5.0])
    assert reference_stress("edge", a, a, 20, math.inf, 90, 0) == pytest.approx(90 / 0.75)
    assert reference_stress("edge", a, a, 20, math.inf, 0, 90) == pytest.approx(90 / 1.5 / 0.75**2)
    assert reference_stress("through", a, a, 20, 50, 90, 0) == pytest.approx(100)
    assert reference_stress("surface", a, 4 * a, 20, math.inf, 90, 0) == pytest.approx(90 / 0.875)


def test_a_primary_profile_is_split_into_membrane_and_bending():
    wall = LoadedWall.of(Wall.from_profile([0, 3, 20], [150, 135, 50], thickness=20), all_primary=True)
    assert np.array(wall.linearised())[:, 0] == pytest.approx([100, 50])


@pytest.mark.parametrize("as_profile", [True, False])
def test_strip_yield_gives_dugdales_crack_and_paris_gives_its_life(as_profile):
    rules = Rules("strip-yield", primary=True) if as_profile else Rules("strip-yield", membrane=200)
    result = assess_crack(THROUGH, uniform(200 * as_profile), steel(), LIFE, 0, rules)
    critical = math.pi * 60**2 / (8 * 500**2 * math.log(1 / math.cos(math.pi * 200 / 1000)))  # m
    assert result.critical.length == pytest.approx(2000 * critical, rel=1e-4)
    assert (result.point.Lr, result.point.Kr) == pytest.approx((0.4, 200 * math.sqrt(math.pi * 0.01) / 60))
    failing = 1000 / math.pi * math.acos(math.exp(-math.pi * 60**2 / (8 * 500**2 * 0.01)))
    assert result.reserves["load"] == pytest.approx(failing / 200)
    assert result.reserves["toughness"] == pytest.approx(math.sqrt(critical / 0.01))
    power = 1 - 3.16 / 2
    life = (critical**power - 0.01**power) / (power * 2.67e-11 * (200 * math.sqrt(math.pi)) ** 3.16)
    assert result.forecast.pours_left == pytest.approx(life, rel=1e-3)
    assert result.inspection.after == int(result.cautious.pours_left / 2)


def test_thermal_stress_is_secondary():
    result = assess_crack(THROUGH, uniform(250), steel(), LIFE, 0)
    extra = 0.1 * 0.5**0.714 - 0.007 / 4 + 3e-5 / 32  # chi is the stress over the yield strength
    assert (result.point.Lr, result.point.rho) == pytest.approx((0, extra))
    assert result.critical.length == pytest.approx(2000 / math.pi * (60 * (1 - extra) / 250) ** 2, rel=1e-4)
    slight = assess_crack(THROUGH, uniform(250), steel(), LIFE, 0, Rules(membrane=1e-3))
    assert slight.point.Kr == pytest.approx(result.point.Kr, rel=1e-4)


def test_a_tough_wall_fails_by_collapse():
    result = assess_crack(Crack("edge", 2), uniform(0), steel(toughness=1000), LIFE, 0, Rules("r6", membrane=450))
    assert result.critical.depth == pytest.approx(20 * (1 - 450 / 600), rel=1e-4)


def test_the_critical_size_is_the_first_root():
    """K rises past the toughness in the skin, and falls below it again deeper down."""
    wall = Wall.from_profile([0, 10, 20, 200], [450, 450, -100, -100], thickness=200)
    result = assess_crack(Crack("edge", 1), wall, steel(), LIFE, 0)

    def excess(a):
        return 1.122 * 450 * math.sqrt(math.pi * a / 1000) / 60 + rho(0.9, 0) - 1

    assert result.critical.depth == pytest.approx(brentq(excess, 1, 10), rel=0.03)


def test_verdicts_worsen_with_size_and_agree_with_the_growth_integral():
    wall = Wall.from_section(hot_zone()[1])
    results = [assess_crack(Crack("corner", a, a / 0.4), wall, IRON, LIFE, 25) for a in (2, 4.5, 12)]
    assert [result.verdict for result in results] == ["pour", "marginal", "stop"]
    first = results[0]
    to_toughness = grow(Crack("corner", 2, 5), wall, IRON, LIFE, 25).life.propagation
    assert 0.95 * to_toughness < first.forecast.pours_left < to_toughness
    assert (
        first.found.depth < first.inspection.expected.depth < first.inspection.withdraw_at.depth < first.critical.depth
    )
    assert results[2].critical.depth == pytest.approx(first.critical.depth, rel=1e-3)


def test_the_isotherm_ends_the_wall():
    wall = Wall.from_profile([0, 100], [1, 1], thickness=100, temperature=[500, 900])
    result = assess_crack(Crack("surface", 60, 60), wall, IRON, LIFE, 0)
    assert (result.verdict, result.critical_by, result.critical.depth) == ("stop", "wall", 50)
    with pytest.raises(InputError, match="crazing"):
        assess_crack(Crack("surface", 5, 5), wall.mirrored(), IRON, LIFE, 0)


def test_a_crack_that_cannot_grow_and_a_metal_with_no_growth_data():
    closed = assess_crack(Crack("surface", 5, 10), uniform(-50), steel(), LIFE, 0)
    assert (closed.verdict, closed.forecast.pours_left, closed.inspection) == ("pour", math.inf, None)
    assert closed.warnings[0].code == "crack-unexplained"
    iron = assess_crack(Crack("surface", 5, 10), uniform(-50, 140), IRON, LIFE, 25)
    assert (iron.inspection.after, iron.inspection.withdraw_at.depth) == (10, pytest.approx(10))
    unknown = assess_crack(THROUGH, uniform(50), steel(growth=None), LIFE, 0)
    assert (unknown.forecast, unknown.warnings[0].code) == (None, "no-growth-data")


def test_merging():
    buried = Crack("embedded", 2, 10, centre=20)
    below = {"depth": 6, "length": 12}
    assert merge(buried, [Neighbour(**below, cover=27)], 100) == [Crack("embedded", (4 + 6 + 5) / 2, 10, 25.5)]
    assert len(merge(buried, [Neighbour(**below, cover=27.1)], 100)) == 2
    assert len(merge(buried, [Neighbour(**below, cover=27, offset=4.1)], 100)) == 2
    # The far flaw is caught only once the near one has joined.
    chain = [Neighbour(3, 10, gap=40), Neighbour(6, 24, gap=8), Neighbour(2, 6, gap=-5)]
    assert merge(Crack("surface", 4, 10), chain, 100) == [Crack("surface", 6, (11 + 20 + 50) / 2)]


def test_a_separate_neighbour_that_is_worse_governs():
    result = assess_crack(Crack("surface", 1, 2), uniform(50, 140), IRON, LIFE, 25, None, [Neighbour(30, 90, 300)])
    assert (result.verdict, result.found.depth, result.assessed.depth) == ("stop", 1, 30)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(["corner", "surface", "edge", "embedded", "through", "through-edge"]),
    st.sampled_from(list(CURVES)),
    st.floats(0.3, 40),
    st.floats(0.2, 2),
    st.floats(0, 80),
    st.sampled_from([0, 15]),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_the_figures_of_an_assessment_agree(shape, curve, a, aspect, age, load, evolve):
    wall = Wall.from_section(hot_zone(0.001, instants=12, depths=9)[1])
    crack = Crack(shape, a, a / aspect, 50 if shape == "embedded" else None)
    result = assess_crack(crack, wall, IRON, LifeSettings(evolve=evolve), age, Rules(curve, bending=load))
    inside = result.point.Kr < result.point.limit
    assert [reserve > 1 for reserve in result.reserves.values()] == [inside] * 3
    assert result.cautious.pours_left <= result.forecast.pours_left
    assert inside or (result.verdict, result.forecast.pours_left) == ("stop", 0)
    if result.inspection:
        assert 1 <= result.inspection.after <= result.cautious.pours_left
