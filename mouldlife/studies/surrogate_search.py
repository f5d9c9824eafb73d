"""A search that solves the designs which a surrogate of the cost expects to be best, a batch at a time.

Each design minimises the surrogate among those that keep a given spacing from all designs before it. The spacing
cycles from none, which refines the best design, to wide, which explores. The limits on mass and thickness have a
surrogate of their own, so that only the designs about to be proposed have their shapes built.

A batch depends only on the seed and on the costs before it. So a study resumes by proposing the same batches again, and
neither the budget nor the number of ranks changes them.
"""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mouldlife.core.arrays import Array
from mouldlife.studies import surrogate
from mouldlife.studies.design_cost import DISQUALIFIED, Costs
from mouldlife.studies.design_space import MARGIN, Candidate, DesignSpace
from mouldlife.studies.surrogate import Surrogate
from mouldlife.studies.variants import label

POPULATION = 4  # by default

_SPACINGS = (0.0, 0.25, 0.05, 0.12)  # in shares of a range
_STEPS = (0.3, 0.1, 0.03, 0.01)  # of the random search on the surrogate, in the same shares
_TRIALS = 300  # at each of those steps
_CHECKS = 6  # the most shapes to build for one design
_SLACK = 0.005  # the overrun that the first of them may be expected to have, as the best design often lies on a limit
_NEAREST = 150  # the most points in a fit, whose work grows with their cube
_LEAST_SHARE = 1 / 3  # of a design's cost; a cause below it is raised to it, as it may be 0 and decides nothing
_GAIN = 0.005  # a smaller fall in the logarithm of the cost is no progress
_PATIENCE = 6  # designs with no progress, for each key and for one more, after which the search has settled

type _Point = tuple[float, ...]  # a share of each range


class SurrogateSearch:
    """Proposes the `first` designs and then those that a surrogate favours, at most `population` at a time."""

    def __init__(self, space: DesignSpace, first: Array, population: int, seed: int) -> None:
        self._space, self._population = space, population
        self._first: list[_Point] = list(map(tuple, first.tolist()))
        self._random = np.random.default_rng(seed)
        self._spacings = itertools.cycle(_SPACINGS)
        self._checked: dict[_Point, Candidate] = {}
        self._proposed: list[_Point] = []

    def next_designs(self, costs: Mapping[str, Costs]) -> list[dict[str, float]]:
        """Return the next batch, given the cost of each earlier design by its label. Empty once the search has settled.

        A cost is 0 for an unbounded life, and DISQUALIFIED or more for a design that failed or cannot be used.
        """
        done = len(self._proposed)
        found = np.array([costs[label(self._checked[point].values)] for point in self._proposed])
        if done < len(self._first):
            self._proposed += self._first[done : done + self._population]
        elif not self._has_settled(found.max(axis=1)):
            self._propose_batch(found)
        return [self._check(point).values for point in self._proposed[done:]]

    def _check(self, point: _Point) -> Candidate:
        self._checked[point] = self._space.at(list(point))
        return self._checked[point]

    def _has_settled(self, costs: Array) -> bool:
        """Return whether the best life is unbounded, or the latest designs have not improved on it."""
        if costs.min() == 0:
            return True
        patience = max(_PATIENCE * (len(self._space.bounds) + 1), 2 * self._population)
        earlier = costs[:-patience]
        if len(costs) < len(self._first) + patience or earlier.min() >= DISQUALIFIED:
            return False
        return math.log(earlier.min() / costs.min()) < _GAIN

    def _propose_batch(self, costs: Array) -> None:
        """Add designs until the batch is full, or no spacing gives a new one that is allowed."""
        points = np.array(self._proposed)
        best = points[np.argmin(costs.max(axis=1))]
        expected = _fit_cost(points, costs, best)
        misses = 0
        while len(self._proposed) < len(points) + self._population and misses < len(_SPACINGS):
            if point := self._allowed_minimum(expected, best, next(self._spacings)):
                self._proposed.append(point)
                misses = 0
            else:
                misses += 1

    def _allowed_minimum(self, expected: Surrogate, best: Array, spacing: float) -> _Point | None:
        """Return a new design that is within the limits, or None. Each one that is not improves their surrogate."""
        for check in range(_CHECKS):
            point = self._minimum(expected, best, spacing, slack=0.0 if check else _SLACK)
            if point is None or not self._check(point).excess:
                return point
        return None

    def _minimum(self, expected: Surrogate, best: Array, spacing: float, slack: float) -> _Point | None:
        """Return the unchecked design that is least past the limits, then least crowded, then least in cost.

        It is found by random trials, since rounded values and the limits leave no gradient to follow.
        """
        from scipy.spatial import KDTree

        overrun = _fit_overrun(self._checked, best)
        proposed, checked = KDTree(self._proposed), KDTree(list(self._checked))
        shape = _TRIALS, len(best)
        trials, centre = self._random.uniform(-MARGIN, 1 + MARGIN, shape), best
        for step in _STEPS:
            about = [each + step * self._random.normal(size=shape) for each in (centre, best)]
            trials = self._space.rounded(np.vstack([trials, *about]))
            is_new = checked.query(trials)[0] > 1e-9
            excess = np.maximum(overrun(trials) - slack, 0)
            crowding = np.maximum(spacing - proposed.query(trials)[0], 0)
            winner = np.lexsort((expected(trials), crowding, excess, ~is_new))[0]
            trials = centre = trials[winner]
        return tuple(centre.tolist()) if is_new[winner] else None


def _nearest(points: Array, centre: Array) -> NDArray[np.intp]:
    """Return the indices of the points to fit."""
    return np.argsort(np.linalg.norm(points - centre, axis=1), kind="stable")[:_NEAREST]


def _fit_cost(points: Array, costs: Array, best: Array) -> Surrogate:
    """Return a surrogate of the logarithm of the cost: the largest of one for each cause.

    It is infinite where the nearest design failed. With too few designs to fit, it favours those far from them all.
    """
    from scipy.spatial import KDTree

    near = _nearest(points, best)
    points, costs = points[near], costs[near]
    usable = costs.max(axis=1) < DISQUALIFIED
    tree = KDTree(points)
    if usable.sum() < 2:
        return lambda trials: -tree.query(trials)[0]
    points, costs = points[usable], costs[usable]
    floor = _LEAST_SHARE * costs.max(axis=1)
    fits = [surrogate.smooth(points, np.log(np.maximum(cause, floor))) for cause in costs.T if cause.any()]
    return lambda trials: np.where(usable[tree.query(trials)[1]], np.max([fit(trials) for fit in fits], axis=0), np.inf)


def _fit_overrun(checked: Mapping[_Point, Candidate], best: Array) -> Surrogate:
    """Return a surrogate of the largest overrun of a limit. It is infinite where the nearest design is impossible."""
    from scipy.spatial import KDTree

    possible = {point: each.overruns for point, each in checked.items() if each.overruns}
    points, overruns = np.array(list(possible)), np.array(list(possible.values()))
    near = _nearest(points, best)
    fit = surrogate.interpolate(points[near], overruns[near])
    tree, is_possible = KDTree(list(checked)), np.array([point in possible for point in checked])
    return lambda trials: np.where(is_possible[tree.query(trials)[1]], fit(trials).max(axis=1), np.inf)
