"""Each variant's gain over the reference with its doubt, and the variant to choose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.fracture.fleet.survival import DRAWS, weighted_quantiles
from mouldlife.fracture.monte_carlo import latin_hypercube
from mouldlife.results.study import NO_EFFECT, PROVEN, Difference, RankedBy, Row
from mouldlife.studies.rows import Draws

_SMALL = 0.05  # a tie is "no effect" only if most draws keep the gain this small


def with_differences(
    rows: Sequence[Row], reference: str | None, draws: Mapping[str, Draws], error: float | None
) -> tuple[Row, ...]:
    """Return the rows with their `gain` and `saving`. The mesh `error` counts as a standard deviation of the gain."""
    datum = next((row for row in rows if row.name == reference), None)
    if datum is None or not 0 < datum.pours < math.inf:
        return tuple(rows)
    (deviates,) = latin_hypercube(1, DRAWS, seed=1)

    def compared(row: Row) -> Row:
        if row is datum or not 0 < row.pours < math.inf:
            return row
        gain, saving = Difference(row.pours / datum.pours - 1), None
        if row.cost_per_tonne is not None and datum.cost_per_tonne is not None and row.currency == datum.currency:
            saving = Difference(datum.cost_per_tonne - row.cost_per_tonne)
        no_effect = abs(gain.value) < NO_EFFECT
        own, base = draws.get(row.name), draws.get(datum.name)
        if own and base:
            weight = np.sqrt(own.weight * base.weight) * ((base.pours > 0) & np.isfinite(base.pours))
            by_mesh = np.exp((error or 0.0) * (row.solve != datum.solve) * deviates)
            ratio = own.pours / base.pours.clip(1e-9, 1e30)
            no_effect = no_effect and bool(weight @ (abs(ratio - 1) > _SMALL) <= 0.2 * weight.sum())
            gain = _with_interval(gain, by_mesh * ratio - 1, weight)
            if saving and own.cost is not None and base.cost is not None:
                saving = _with_interval(saving, base.cost - own.cost / by_mesh, weight)
        return replace(row, gain=gain, saving=saving, no_effect=no_effect)

    return tuple(map(compared, rows))


def _with_interval(difference: Difference, drawn: Array, weight: Array) -> Difference:
    """Return the difference with its 80 % interval, widened to hold its own value, and its chance of being positive."""
    if not weight.any():
        return difference
    value = difference.value
    low, high = weighted_quantiles(drawn, weight, [0.1, 0.9]).tolist()
    chance = weight @ ((drawn > 0) + 0.5 * (drawn == 0)) / weight.sum()
    return Difference(value, min(low, value), max(high, value), float(chance))


def choose(rows: Sequence[Row], reference: str | None, by: RankedBy) -> str | None:
    """Return the best variant that is shown to beat the reference, or else the reference.

    None means that every variant is disqualified, or that the best ones tie.
    """
    qualified = sorted((row for row in rows if row.rank and not row.disqualified), key=lambda row: row.rank or 0)
    if any(row.name == reference for row in qualified):
        candidates = [row for row in qualified if row.name == reference or is_proven(row, by)]
    else:
        candidates = qualified
    if not candidates or sum(row.rank == candidates[0].rank for row in qualified) > 1:
        return None
    return candidates[0].name


def is_proven(row: Row, by: RankedBy) -> bool:
    """Return whether a row that is ranked above the reference is ahead by more than the doubt."""
    difference = row.saving if by == "cost" else row.gain
    if difference is None or difference.chance is None:
        return by == "cost" or not row.within_mesh_error
    return difference.chance >= PROVEN
