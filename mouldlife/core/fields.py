"""Nodal fields by name.

A history is a NumPy structured array shaped (instants, nodes). `history["stress"]` is then an ordinary array shaped
(instants, nodes, 6), and a file that holds the history holds its names too.
"""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.options import option

type Shapes = Mapping[str, tuple[int, ...]]

# Every history has these. Tensors run xx, yy, zz, xy, yz, xz.
STANDARD_FIELDS: Shapes = {
    "temperature": (),  # °C
    "displacement": (3,),  # mm, since the start of the cycle
    "stress": (6,),  # MPa
    "strain": (6,),  # mechanical: total less thermal
}


def history_dtype(shapes: Shapes = STANDARD_FIELDS) -> np.dtype:
    """Return the type of one node's entry in a history, in single precision."""
    return np.dtype([(name, "<f4", shape) for name, shape in shapes.items()])


def field_names(history: Array) -> tuple[str, ...]:
    """Return the names of the fields that a history holds."""
    return history.dtype.names or ()


def at_time(history: Array, instants: Array, time: float) -> Array:
    """Return one field at a time, from its values at the `instants` on either side, in double precision."""
    slack = 1e-9 * instants[-1]
    if not isinstance(time, Real) or not instants[0] - slack <= time <= instants[-1] + slack:
        raise InputError(
            f"{option('time', time)}: give seconds from {instants[0]:g} to {instants[-1]:g}, the cycle's end"
        )
    nearest = np.abs(instants - time).argmin()
    if abs(instants[nearest] - time) <= slack:
        return np.array(history[nearest], dtype=float)
    after = np.searchsorted(instants, time)
    weight = (time - instants[after - 1]) / (instants[after] - instants[after - 1])
    return np.asarray((1 - weight) * history[after - 1] + weight * history[after], dtype=float)


def interpolate(history: Array, weights: Array) -> dict[str, Array]:
    """Return each field at some points, shaped (instants, points, ...).

    `weights` holds the shape functions at the points, shaped (points, 10). `history` is that of the ten nodes of each
    point's cell in turn, shaped (instants, points × 10).
    """
    by_point = history.reshape(len(history), *weights.shape)
    return {name: np.einsum("tpn...,pn->tp...", by_point[name], weights) for name in field_names(history)}
