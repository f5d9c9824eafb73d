"""The growth integral.

A crack's sizes are cut into cells and the mould's age into slabs. In one cell and slab the logarithm of the speed is
linear in the logarithm of the size, which integrates in closed form and is exact for a power law. The crack is walked
from each border to the next, so a threshold, a wait for the metal to age, and an arrest need no special care.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array

HORIZON = 1e15  # pours; a crack still growing then has arrested
BROKE, LAST_CELL, ARRESTED = 0, 1, 2

# (cracks, slabs, cells) -> log(d log size/dN) at a cell's two ends, then log(K_max/K_IC) at them: shape (4, cracks).
type Field = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True)
class Walk:
    """Where each crack ended, when and why. A place is a cell's number plus the share of it that is crossed."""

    pours: Array
    place: Array
    end: Array
    track: Array  # rows of (pours, place), if only one crack was walked


def walk(field: Field, widths: Array, edges: Array, pours: Array, place: Array) -> Walk:
    """Grow cracks from `pours` and `place`. `widths` are the cells' in log size; `edges` the slabs', up to HORIZON."""
    result = np.array([pours, place, np.full(len(pours), LAST_CELL)], float)
    track = [(pours[0], place[0])] if len(pours) == 1 else []
    cracks = np.flatnonzero(place < len(widths))
    now, cell = pours[cracks], place[cracks].astype(int)
    share, slab = place[cracks] - cell, np.searchsorted(edges, now, "right") - 1
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # in branches that `where` then drops
        while len(cracks):
            left, right, load_left, load_right = field(cracks, slab, cell)
            slope, rise = right - left + 1e-100, load_right - load_left
            breaks = np.where(load_right >= 0, -load_left / rise, 2.0)
            breaks = np.where(load_left + rise * share >= 0, share, breaks)
            ahead = np.minimum(breaks, 1.0) - share
            pace = slope * np.exp(left + slope * share) / widths[cell]
            needed, border = -np.expm1(-slope * ahead) / pace, edges[slab + 1]
            arrives = now + needed <= border
            share = share + np.where(arrives, ahead, np.fmin(-np.log1p((now - border) * pace) / slope, ahead))
            now = np.where(arrives, now + needed, border)
            broke = arrives & (breaks <= 1)
            if track and now[0] < HORIZON:
                track.append((now[0], cell[0] + share[0]))
            cell, share, slab = cell + arrives, share - arrives, slab + ~arrives
            done = broke | (cell == len(widths)) | (now >= HORIZON)
            if done.any():
                end = np.where(broke, BROKE, np.where(arrives, LAST_CELL, ARRESTED))
                result[:, cracks[done]] = np.array([np.where(arrives, now, np.inf), cell + share, end])[:, done]
                cracks, now, cell, share, slab = (values[~done] for values in (cracks, now, cell, share, slab))
    return Walk(result[0], result[1], result[2].astype(int), np.array(track))
