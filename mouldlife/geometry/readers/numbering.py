"""Finding nodes and elements by the numbers that a file gives them."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.cell_shapes import ABSENT, shape_of
from mouldlife.geometry.readers.source import CELLS, Unreadable

# Each Abaqus instance numbers its items anew. Those of the n-th instance are kept apart by adding n times this.
SCOPE = 10**12


class Numbering:
    """The position of each number in a list of numbers. Of a number that is listed twice, the last counts."""

    def __init__(self, numbers: Array) -> None:
        self._order = np.argsort(numbers, kind="stable")
        self._sorted = numbers[self._order]

    def find(self, numbers: Array | Sequence[int]) -> Array:
        """Return the positions of these numbers, with ABSENT for those that are not listed."""
        wanted = np.asarray(numbers, dtype=np.int64)
        if not len(self._sorted):
            return np.full(wanted.shape, ABSENT)
        at = np.searchsorted(self._sorted, wanted, side="right") - 1
        return np.where(self._sorted[at] == wanted, self._order[at], ABSENT)

    def find_listed(self, numbers: Array | Sequence[int]) -> Array:
        """Return the positions of those of these numbers that are listed."""
        positions = self.find(numbers)
        return np.asarray(positions[positions != ABSENT])

    def find_range(self, first: int, last: int, step: int) -> Array:
        """Return the positions of the listed numbers among first, first + step and so on, up to last."""
        start, stop = np.searchsorted(self._sorted, [first, last + 1])
        on_step = (self._sorted[start:stop] - first) % step == 0
        return np.asarray(self._order[start:stop][on_step])


def number_nodes(numbers: Array, points: Array) -> Numbering:
    """Return the nodes' numbering, or refuse a number that is given to two places."""
    numbering = Numbering(numbers)
    moved = ~np.isclose(points, points[numbering.find(numbers)], rtol=1e-6, equal_nan=True).all(axis=1)
    if moved.any():
        raise Unreadable(f"node {numbers[moved][0] % SCOPE} is defined twice, at two places; renumber the nodes")
    return numbering


@dataclass
class ElementList:
    """Elements in the order that they are read, with the file's own numbers for them and for their nodes."""

    numbers: array[int] = field(default_factory=lambda: array("q"))
    blocks: dict[tuple[str, int], tuple[array[int], array[int]]] = field(default_factory=dict)

    def append(self, kind: str, number: int, nodes: Sequence[int]) -> None:
        """Add an element of one of the kinds in `source`. A mid-side node that it lacks has the number 0."""
        key = kind, len(nodes)
        if key not in self.blocks:
            self.blocks[key] = array("q"), array("q")
        positions, rows = self.blocks[key]
        positions.append(len(self.numbers))
        rows.extend(nodes)
        self.numbers.append(number)


class ElementTable:
    """Elements as rows of their nodes' positions."""

    def __init__(self, elements: ElementList, nodes: Numbering) -> None:
        numbers = np.array(elements.numbers, dtype=np.int64)
        self.numbering = Numbering(numbers)
        self.blocks: list[tuple[str, Array]] = []
        self._block = np.empty(len(numbers), dtype=np.int64)
        self._row = np.empty(len(numbers), dtype=np.int64)
        for (kind, width), (positions, listed) in elements.blocks.items():
            at = np.array(positions, dtype=np.int64)
            self._block[at] = len(self.blocks)
            self._row[at] = np.arange(len(at))
            rows = np.frombuffer(listed, dtype=np.int64).reshape(len(at), width)
            self.blocks.append((kind, _node_positions(kind, numbers[at], rows, nodes)))

    def select(self, positions: Array) -> Iterator[tuple[str, Array]]:
        """Yield the kind and the rows of the elements at these positions, a block at a time."""
        block = self._block[positions]
        for index in np.unique(block):
            kind, rows = self.blocks[index]
            yield kind, rows[self._row[positions[block == index]]]


def _node_positions(kind: str, numbers: Array, rows: Array, nodes: Numbering) -> Array:
    """Return the rows with positions in place of node numbers, or refuse an element whose node is not defined."""
    positions = nodes.find(rows)
    undefined = positions == ABSENT
    if kind == CELLS:
        corners = shape_of(rows).corners
        undefined[:, corners:] &= rows[:, corners:] % SCOPE != 0
    if undefined.any():
        element, column = np.argwhere(undefined)[0]
        raise Unreadable(
            f"element {numbers[element] % SCOPE} refers to node {rows[element, column] % SCOPE}, which is not defined; "
            "export the mesh again, with its nodes"
        )
    return positions
