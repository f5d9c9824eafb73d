"""The designs that a search starts from, before it has anything to fit."""

import itertools
import math

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.options import option
from mouldlife.studies.design_space import IMPOSSIBLE, MARGIN, DesignSpace

_DRAWS = 12  # the most to check, for each design wanted
_CORNERS = 64


def first_designs(space: DesignSpace, population: int, seed: int) -> Array:
    """Return the base, then allowed designs spread over the ranges, as shares (designs, keys).

    They fill whole batches of `population`, unless too few are allowed.
    """
    from scipy.stats import qmc

    keys = len(space.bounds)
    wanted = population * math.ceil((keys + 2) / population)
    draws = qmc.Halton(keys, rng=seed).random(_DRAWS * max(wanted, 4)) * (1 + 2 * MARGIN) - MARGIN
    start = space.start()
    # Under a tight limit on mass, what is allowed lies in a corner.
    corners = itertools.islice(itertools.product((0.0, 1.0), repeat=keys), _CORNERS)
    points = space.rounded(np.array([*([start] if start else []), *draws, *corners]))
    allowed, excesses = [], []
    for shares in dict.fromkeys(map(tuple, points.tolist())):
        if excess := space.at(list(shares)).excess:
            excesses.append(excess)
        else:
            allowed.append(shares)
        if len(allowed) == wanted:
            break
    if not allowed:
        least = min(excesses)
        why = "none is possible" if least >= IMPOSSIBLE else f"the nearest misses a limit by {least:.1%}"
        raise InputError(
            f"{space.base.source}: of {len(excesses)} designs within the bounds, {why}. Change the bounds, "
            f"{option('max_mass')}, {option('min_wall')} or {option('hold_cavity')}."
        )
    return np.array(allowed)
