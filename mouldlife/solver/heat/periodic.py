"""Reaching the periodic cycle in few pours, of which only the last need be accurate.

A pour maps the temperature of the mould and the plate at its start, x, to that at its end, g(x). The periodic cycle has
g(x) = x. Anderson's method (Walker and Ni, 2011) starts each pour from the mixture of the earlier ends whose drift,
g(x) − x, is least.
"""

import numpy as np

from mouldlife.case.schema import Repeat
from mouldlife.core.arrays import Array
from mouldlife.solver.heat.state import HeatState
from mouldlife.solver.space import Space

MEMORY = 3  # the earlier pours that are mixed
_FIRST_CONTRACTION = 0.1  # of the drift from one pour to the next, until it can be measured
_INDEPENDENT = 1e-8  # the least eigenvalue of the normal equations that is used, over the greatest


def drifts(state: HeatState, reused: Array) -> Array:
    """Return g(x) − x of each remembered pour and of this one, shaped (pours, nodes). `reused` marks the nodes."""
    starts = np.array([*state.earlier_starts, state.start_temperature])
    ends = np.array([*state.earlier_ends, state.temperature])
    return np.asarray((ends - starts) * reused)


def next_start(space: Space, state: HeatState, reused: Array) -> Array:
    """Return the temperature from which to start the pour after `state`, which is at the end of its own."""
    drift = drifts(state, reused)
    ends = np.array([*state.earlier_ends, state.temperature])
    # A coarse pour and an accurate one differ by the error of the steps, which says nothing of g's slope.
    alike = np.arange(state.pour - len(state.earlier_ends), state.pour) != state.coarse_pours
    if not alike.any():
        return state.temperature
    drift_changes = np.diff(drift, axis=0)[alike]
    end_changes = np.diff(ends, axis=0)[alike]
    normal_matrix = space.sum(drift_changes @ drift_changes.T)
    weights = np.linalg.lstsq(normal_matrix, space.sum(drift_changes @ drift[-1]), rcond=_INDEPENDENT)[0]
    mixed = state.temperature - weights @ end_changes
    return np.asarray(np.clip(mixed, np.min(state.bounds), np.max(state.bounds)))


def may_be_last(space: Space, state: HeatState, reused: Array, repeat: Repeat) -> bool:
    """Return whether the pour after `state` is expected to be the last, and so must be accurate."""
    sizes = [space.max(np.abs(drift)) for drift in drifts(state, reused)[-2:]]
    contraction = sizes[1] / sizes[0] if len(sizes) == 2 and sizes[0] else _FIRST_CONTRACTION
    # A drift that no longer falls is the noise of the coarse steps.
    return contraction * sizes[-1] <= repeat.tolerance or contraction >= 1 or state.pour + 1 == repeat.max_pours
