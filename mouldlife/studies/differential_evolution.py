"""SciPy's differential evolution, a generation at a time.

It only ever compares two designs, so the noise that remeshing puts into a life cannot mislead it as it would a
gradient. The search is seeded, and is replayed from the start to find each next generation. That is also how it
resumes, and why it does not depend on the number of ranks.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.studies.design_space import IMPOSSIBLE, DesignSpace
from mouldlife.studies.variants import label

# The search ranges a little past each bound, and is clipped there, so that it can land on a bound exactly.
_MARGIN = 0.1
_BAD = 1e20  # worse than any design that is allowed
_DRAWS = 6  # for each member of the first generation
_IDLE = 30  # generations in a row with nothing new, after which the search has settled


class _Unknown(Exception):
    """The search has come to designs that have not been solved."""


def first_generation(space: DesignSpace, size: int, seed: int) -> Array:
    """Return the base, then allowed designs spread over the ranges."""
    from scipy.stats import qmc

    draws = qmc.Halton(len(space.bounds), rng=seed).random(_DRAWS * size) * (1 + 2 * _MARGIN) - _MARGIN
    start = space.start()
    allowed: dict[str, list[float]] = {}
    spare = []
    # Under a tight limit on mass, what is allowed lies in a corner.
    corners = itertools.islice(itertools.product((0.0, 1.0), repeat=len(space.bounds)), 64)
    for shares in (*([start] if start else []), *draws.tolist(), *map(list, corners)):
        candidate = space.at(shares)
        if candidate.excess or label(candidate.values) in allowed:
            spare.append((candidate.excess, shares))
        else:
            allowed[label(candidate.values)] = shares
        if len(allowed) == size:
            break
    if not allowed:
        least = min(spare)[0]
        why = "none is possible" if least >= IMPOSSIBLE else f"the nearest misses a limit by {least:.1%}"
        raise InputError(
            f"{space.base.source}: of {len(spare)} designs within the bounds, {why}. Change the bounds, "
            "--max-mass, --min-wall or --hold-cavity."
        )
    return np.array([*allowed.values(), *(shares for _, shares in sorted(spare))][:size])


def next_designs(space: DesignSpace, first: Array, costs: Mapping[str, float], seed: int) -> list[dict[str, float]]:
    """Return the next generation's new designs, given the cost of each so far by its label.

    Empty once it has settled.
    """
    from scipy.optimize import differential_evolution

    met: set[str] = set()
    idle = 0

    def generation(columns: Array) -> Array:
        nonlocal idle
        candidates = [space.at(shares) for shares in columns.T.tolist()]
        allowed = {label(candidate.values): candidate.values for candidate in candidates if not candidate.excess}
        if unknown := [values for name, values in allowed.items() if name not in costs]:
            raise _Unknown(unknown)
        idle = idle + 1 if met >= allowed.keys() else 0
        met.update(allowed)
        return np.array([_BAD * (1 + c.excess) if c.excess else min(costs[label(c.values)], _BAD) for c in candidates])

    try:
        differential_evolution(
            generation,
            [(-_MARGIN, 1 + _MARGIN)] * len(space.bounds),
            init=first,
            rng=seed,
            callback=lambda intermediate_result: idle >= _IDLE,
            maxiter=1_000_000,
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
    except _Unknown as found:
        return list(found.args[0])
    return []
