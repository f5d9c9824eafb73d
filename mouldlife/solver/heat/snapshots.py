"""The instants at which the temperature is reported and loads the stress solve, and the fields at those instants."""

import numpy as np

from mouldlife.case.limits import PROBE_INTERVAL
from mouldlife.case.stages import Stage
from mouldlife.core.arrays import Array
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.space import Space

CHORD_ERROR = 0.01  # of the greatest temperature difference in the mould


def required_instants(pour: Pour) -> Array:
    """Return the instants that are always kept: the stages' ends, and regular ones while the melt is in."""
    poured, stripped = pour.melt_span
    regular = np.arange(0, max(stripped, 0) + 1e-6, PROBE_INTERVAL)
    regular = regular[regular >= poured]
    return np.union1d(pour.starts, _apart_from(regular, pour.starts, 1e-6))


def candidate_instants(pour: Pour, sampling: float) -> Array:
    """Return the required instants, and the others from which `select_instants` chooses."""
    required = required_instants(pour)
    optional: list[float] = []
    for start, stage in zip(pour.starts[:-1], pour.stages, strict=True):
        optional += [start + delay for delay in _geometric_delays(stage, required - start, sampling)]
        if knots := stage.knots():
            stride = 1 + len(knots) // 200
            optional += [start + knot for knot in knots[::stride]]
            # A change that starts at a corner of a table may peak anywhere after it.
            even = np.linspace(start, start + stage.duration, int(100 * sampling) + 1)
            optional.extend(even[1:-1].round(3))
    distinct = np.unique(np.round(optional, 6))
    return np.union1d(required, _apart_from(distinct, required, 1e-4))


def select_instants(space: Space, times: Array, fields: list[Array], keep: Array, sampling: float) -> list[int]:
    """Return the indices of instants between which the field is linear in time to within CHORD_ERROR.

    The elastic stress then is too. `fields` are on the mould's owned nodes, and `keep` marks instants that must stay.
    """
    greatest_difference = max(space.max(field) - space.min(field) for field in fields)
    allowed = CHORD_ERROR / sampling**2 * greatest_difference + 1e-6

    def chord_error(first: int, last: int) -> float:
        rise = fields[last] - fields[first]
        errors = []
        for index in range(first + 1, last):
            fraction = (times[index] - times[first]) / (times[last] - times[first])
            on_chord = fields[first] + fraction * rise
            errors.append(np.abs(on_chord - fields[index]).max(initial=0))
        return space.max(np.array(errors))

    chosen = [0]
    for index in range(1, len(times) - 1):
        if keep[index] or chord_error(chosen[-1], index + 1) > allowed:
            chosen.append(index)
    return [*chosen, len(times) - 1]


def clip_conserving_energy(volume: VolumeTerms, body: Array, field: Array, low: Array, high: Array) -> Array:
    """Return an owned field with each body's temperatures between its `low` and `high`, and its energy unchanged.

    Quadratic elements overshoot next to a heated layer that is thinner than a cell. The heat that clipping adds or
    removes is made good within that layer, in proportion to (T − low)(high − T). `body` is that of each node.
    """
    low, high = low[body], high[body]
    clipped = np.clip(field, low, high)
    if volume.space.max(np.abs(clipped - field)) < 1e-2:
        return clipped
    profile = (clipped - low) * (high - clipped) / np.maximum(high - low, 1e-9)
    clipped_energy = volume.energy(clipped)
    missing = volume.energy(field) - clipped_energy
    slope = (volume.energy(clipped + 0.01 * profile) - clipped_energy) / 0.01
    amount = np.divide(missing, slope, out=np.zeros_like(slope), where=slope > 0)
    return np.asarray(clipped + np.clip(amount, -1, 1)[body] * profile)  # up to 1, it stays within the bounds


def _geometric_delays(stage: Stage, taken: Array, sampling: float) -> list[float]:
    """Return times since a stage began, away from those `taken`. Stress peaks are broad in the logarithm of those."""
    ratio = 1.35 ** (1 / sampling)
    first = min(2.0, stage.duration / 100)
    count = np.log(stage.duration / first) / np.log(ratio)
    rounded = np.unique([float(f"{delay:.3g}") for delay in first * ratio ** np.arange(count)])
    rounded = rounded[rounded < stage.duration]
    return list(_apart_from(rounded, taken, 0.45 * (ratio - 1) * rounded))


def _apart_from(times: Array, others: Array, distance: Array | float) -> Array:
    """Return those of `times` that are more than `distance` from all `others`."""
    nearest = np.abs(times[:, None] - others).min(axis=1)
    return times[nearest > distance]
