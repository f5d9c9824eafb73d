"""The search on closed-form costs, with no shapes and no solves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mouldlife.results.study import Row
from mouldlife.studies import surrogate
from mouldlife.studies.design_cost import DISQUALIFIED, design_costs
from mouldlife.studies.design_space import Candidate, DesignSpace
from mouldlife.studies.first_designs import first_designs
from mouldlife.studies.surrogate_search import SurrogateSearch
from mouldlife.studies.variants import label

SQUARE = {"x": (0.0, 100.0), "y": (0.0, 100.0)}


@dataclass(frozen=True)
class Space(DesignSpace):
    """Designs with one limit. `overrun` is positive past it, and None for an impossible design."""

    overrun: Callable = None

    def check(self, varied):
        overrun = self.overrun(**varied)
        return Candidate(dict(varied), None if overrun is None else (overrun,))


def space_of(bounds, overrun=lambda **_: -1.0, whole=()):
    """The base is at the lower bounds."""
    base = SimpleNamespace(get=lambda key: bounds[key][0], source="stand-in")
    return Space(base, bounds, set(whole), None, None, 0.0, overrun=overrun)


def batches(space, cost, seed=0, population=4, limit=150):
    search = SurrogateSearch(space, first_designs(space, population, seed), population, seed)
    costs, found = {}, []
    while len(costs) < limit and (designs := search.next_designs(costs)):
        costs |= {label(values): cost(**values) for values in designs}
        found.append(designs)
    return found


def designs_tried(space, cost, **options):
    return [values for batch in batches(space, cost, **options) for values in batch]


def best(designs, cost):
    return min(designs, key=lambda values: max(cost(**values)))


def bowl(x, y):
    return (1 + ((x - 70) ** 2 + (y - 30) ** 2) / 50**2,)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_bottom_of_a_bowl_and_stops(seed):
    designs = designs_tried(space_of(SQUARE), bowl, seed=seed)
    assert best(designs, bowl) == pytest.approx({"x": 70, "y": 30}, abs=2)
    assert len(designs) <= 40


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_an_optimum_on_a_limit(seed):
    def cost(x, y):  # with x + y = 90, x² y is greatest at x = 2 y
        return (1e6 / (x**2 * y),)

    space = space_of({"x": (10.0, 100.0), "y": (10.0, 100.0)}, lambda x, y: (x + y) / 90 - 1)
    assert best(designs_tried(space, cost, seed=seed), cost) == pytest.approx({"x": 60, "y": 30}, abs=2)


def test_it_finds_where_two_causes_cross():
    def cost(x):
        return 1600 / x, x

    assert best(designs_tried(space_of({"x": (10.0, 100.0)}), cost), cost) == {"x": 40}


def test_it_lands_on_bounds_that_are_not_round():
    def cost(x, y):
        return (x / y,)

    space = space_of({"x": (10.37, 100.0), "y": (10.0, 99.41)})
    assert best(designs_tried(space, cost), cost) == {"x": 10.37, "y": 99.41}


@pytest.mark.parametrize("failure", [math.inf, DISQUALIFIED + 0.1])
def test_it_finds_the_optimum_when_most_designs_fail(failure):
    def cost(x, y):
        return bowl(x, y) if x > 55 and y < 60 else (failure,)

    assert best(designs_tried(space_of(SQUARE), cost), cost) == pytest.approx({"x": 70, "y": 30}, abs=3)


def test_it_keeps_looking_while_every_design_fails():
    assert len(designs_tried(space_of(SQUARE), lambda x, y: (math.inf,), limit=40)) == 40


def test_it_stops_at_an_unbounded_life():
    found = batches(space_of(SQUARE), lambda x, y: (max(x - y + 90, 0) / 100,))
    assert [any(each["y"] - each["x"] >= 90 for each in batch) for batch in found] == [False] * (len(found) - 1) + [
        True
    ]


def test_it_leaves_a_corner_that_holds_the_only_first_design():
    space = space_of(SQUARE, lambda x, y: (x + y) / 10 - 1)
    assert len(first_designs(space, 4, 0)) < 4
    assert best(designs_tried(space, bowl), bowl) == {"x": 10, "y": 0}


def test_another_seed_gives_another_search():
    assert batches(space_of(SQUARE), bowl, seed=0, limit=8) != batches(space_of(SQUARE), bowl, seed=1, limit=8)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    seed=st.integers(0, 1000),
    population=st.integers(1, 6),
    low=st.floats(-50, 50),
    span=st.floats(0.01, 500),
    most=st.integers(2, 9),
    allowed=st.floats(0.05, 2),
    fails=st.floats(0, 1),
)
def test_designs_are_new_allowed_and_the_same_on_resuming(seed, population, low, span, most, allowed, fails):
    def overrun(x, n):
        return None if n == 2 else (x - low) / span + (n - 1) / most - allowed

    def cost(x, n):
        share = (x - low) / span
        return (math.inf, math.inf) if share > fails else (2 + math.sin(9 * share + n), 0.0)

    space = space_of({"x": (low, low + span), "n": (1.0, float(most))}, overrun, whole=["n"])
    found = batches(space, cost, seed, population, limit=14)
    designs = [values for batch in found for values in batch]
    assert max(map(len, found)) <= population
    assert len(set(map(label, designs))) == len(designs)
    for values in designs:
        assert low <= values["x"] <= low + span and type(values["n"]) is int and 1 <= values["n"] <= most
        assert overrun(**values) <= 1e-9
    shorter = batches(space, cost, seed, population, limit=8)
    assert shorter == found[: len(shorter)]


def test_a_fit_is_nearer_the_truth_than_its_noisy_values():
    random = np.random.default_rng(0)
    points = random.random((60, 2))
    truth = points[:, 0] ** 2 - points[:, 1]
    fit = surrogate.smooth(points, truth + random.normal(0, 0.05, 60))
    assert np.std(fit(points) - truth) < 0.05 / 2


@pytest.mark.parametrize(
    ("lives", "objective", "disqualified", "expected"),
    [
        ((50, 80), "life", "", (1 / 50, 1 / 80)),
        ((80, 50), "iron", "", (2000 / 80, 2000 / 50)),
        ((50, math.inf), "life", "", (1 / 50, 0)),
        ((math.inf, math.inf), "life", "", (0, 0)),
        ((0, 80), "life", "", (math.inf, math.inf)),
        ((50, 80), "iron", "overheated", (DISQUALIFIED + 40,) * 2),
    ],
)
def test_each_cause_has_the_cost_of_its_own_life(lives, objective, disqualified, expected):
    pours = min(lives)
    iron = 2000 / pours if pours else None
    row = Row("a", "a", {}, "ok", expected=pours, kg_per_tonne=iron, disqualified=disqualified)
    assert design_costs(row, objective, lives) == pytest.approx(expected)
