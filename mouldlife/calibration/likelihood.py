"""One value fitted to lives that are log-normal about a model's, some of them not yet over."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.calibration.risks import LEAST_SPREAD, Lives
from mouldlife.core.arrays import Array

GRID = 41
ENOUGH = 3  # failures, to estimate their scatter


@dataclass(frozen=True)
class LifeFit:
    """A value and its 95 % interval in the fit's coordinate.

    With no failure, `value` is the nearest allowed to the start.
    """

    value: float
    low: float
    high: float
    spread: float
    assumed: bool


def fit_lives(
    median: Callable[[float], Array],
    pours: Array,
    failed: Array,
    bounds: tuple[float, float],
    start: float,
    spread: float | None,
) -> LifeFit:
    """Return the value of greatest likelihood, and the 95 % interval of its profile.

    `median` gives each record's predicted life. `spread` is the standard deviation of log life. Without it, it is
    estimated, which needs ENOUGH failures.
    """
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import stdtrit

    count = int(failed.sum())

    @functools.cache
    def profile(x: float) -> tuple[float, float]:
        """Return twice the negative log-likelihood, and the spread that it is least at."""
        lives = Lives.about(pours, median(x), failed)

        def deviance(log_spread: float) -> float:
            return 2 * lives.cost(0.0, math.exp(log_spread))

        if spread:
            return deviance(math.log(spread)), spread
        best = minimize_scalar(deviance, bounds=(math.log(LEAST_SPREAD), 4), method="bounded")
        return float(best.fun), math.exp(best.x)

    # The life need not fall steadily as the value rises, so look everywhere first.
    grid = np.union1d(np.linspace(*bounds, GRID), [start])
    scores = np.array([profile(x)[0] for x in grid])
    walled, best = np.r_[np.inf, scores, np.inf], list(grid)
    for index in np.flatnonzero((scores < walled[:-2]) & (scores <= walled[2:])).tolist():
        near = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
        best.append(minimize_scalar(lambda x: profile(x)[0], bounds=near, method="bounded", options={"xatol": 1e-5}).x)
    # Of values that fit equally well, take the nearest to the start.
    least = min(profile(x)[0] for x in best)
    value = float(min((x for x in best if profile(x)[0] < least + 1e-5), key=lambda x: abs(x - start)))
    if not count:
        rise = -2 * math.log(0.05)  # the chance that all would have lasted so long falls to 5 %
    elif spread:
        rise = 1.96**2
    else:
        rise = count * math.log(1 + stdtrit(count - 1, 0.975) ** 2 / (count - 1))  # Student's, if none is in service
    limit, grid = profile(value)[0] + rise, np.union1d(grid, [value])
    inside = np.flatnonzero([profile(x)[0] <= limit for x in grid])

    def edge(last: int, beyond: int) -> float:
        if not 0 <= beyond < len(grid):
            return float(grid[last])
        return float(brentq(lambda x: profile(x)[0] - limit, grid[last], grid[beyond], xtol=1e-5))

    low, high = edge(inside[0], inside[0] - 1), edge(inside[-1], inside[-1] + 1)
    value = value if count else min(max(start, low), high)
    return LifeFit(value, low, high, profile(value)[1], spread is not None)
