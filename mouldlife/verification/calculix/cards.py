"""The cards that both decks use. Nodes and elements count from 1."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array


def row(*values: Any) -> str:
    return ", ".join(value if isinstance(value, str) else f"{value:.12g}" for value in values)


def nodes(points: Array, name: str, first: int = 0) -> Iterator[str]:
    yield f"*NODE, NSET={name}"
    yield from (row(number, *point) for number, point in enumerate(points.round(9).tolist(), start=first + 1))


def elements(kind: str, name: str, cells: Array, numbers: Iterable[int]) -> Iterator[str]:
    yield f"*ELEMENT, TYPE={kind}, ELSET={name}"
    yield from (row(number + 1, *cell) for number, cell in zip(numbers, (cells + 1).tolist(), strict=True))


def knots(*curves: Any) -> Array:
    """The temperatures at which any of these curves has a corner."""
    return np.unique([20.0, *(t for curve in curves if curve.span for t in curve.temperature)])


def table(keyword: str, temperatures: Array, *columns: Any) -> Iterator[str]:
    yield keyword
    yield from (row(*values) for values in zip(*np.broadcast_arrays(*columns, temperatures), strict=True))
