"""Rainflow counting of histories that repeat, at many points at once.

In a history that repeats, the smallest range between two neighbouring reversals is always a closed cycle. Taking that
pair out, again and again, gives the cycles of ASTM E1049, section 5.4.5, and leaves no half cycles.
"""

from typing import NamedTuple

import numpy as np

from mouldlife.core.arrays import Array


class Cycles(NamedTuple):
    """The closed cycles of all the points, by point and each point's largest last. Each array is (cycles,)."""

    point: Array
    high: Array  # the instant of the cycle's peak
    low: Array  # that of its valley


def count_cycles(history: Array) -> Cycles:
    """Return the cycles of `history`, shaped (instants, points). A point that never changes gets one of no range."""
    instants, counts = _reversals(history)
    points = np.arange(history.shape[1])
    found = []
    while len(points):
        values = history[instants, points[:, None]]
        position = np.arange(instants.shape[1])
        following = (position + 1) % counts[:, None]
        ranges = np.abs(np.take_along_axis(values, following, axis=1) - values)
        first = np.where(position < counts[:, None], ranges, np.inf).argmin(axis=1)
        rows = np.arange(len(points))
        second = following[rows, first]

        rises = values[rows, second] > values[rows, first]
        start, end = instants[rows, first], instants[rows, second]
        found.append([points, np.where(rises, end, start), np.where(rises, start, end)])

        kept = (position != first[:, None]) & (position != second[:, None])
        going_on = counts > 2
        instants = instants[kept].reshape(len(points), -1)[going_on]
        points, counts = points[going_on], counts[going_on] - 2
    point, high, low = np.hstack(found)
    order = np.argsort(point, kind="stable")
    return Cycles(point[order], high[order], low[order])


def _reversals(history: Array) -> tuple[Array, Array]:
    """Return the instants at which each point turns, shaped (points, most reversals), and how many of those count."""
    history = np.vstack([history, history[-1:]])  # so that even one instant gives a pair
    direction = np.sign(np.roll(history, -1, axis=0) - history)  # of the step from each instant to the next
    # A level step takes the direction of the last step that was not, which may lie in the pour before.
    moving = np.where(direction != 0, np.arange(len(history))[:, None], -1)
    last_moving = np.maximum.accumulate(moving, axis=0)
    last_moving = np.where(last_moving < 0, last_moving[-1], last_moving)
    direction = np.take_along_axis(direction, last_moving, axis=0)

    turns = direction != np.roll(direction, 1, axis=0)
    counts = np.maximum(turns.sum(axis=0), 2)
    instants = np.argsort(~turns, axis=0, kind="stable")[: counts.max()]
    return np.minimum(instants, len(history) - 2).T, counts
