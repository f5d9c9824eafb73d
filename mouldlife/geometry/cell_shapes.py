"""The edges and faces of the solid cells that a mesh file may hold, in VTK's node order.

A cell is a row of node numbers: its corners and, if it is quadratic, a mid-side node for each edge. The row's length
tells its shape. A face is a row of four corners; a triangle repeats its last one.
"""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_EDGES
from mouldlife.geometry import tets

ABSENT = -1  # in place of a mid-side node that a quadratic cell leaves out


@dataclass(frozen=True, eq=False)
class CellShape:
    """One shape of cell. Its faces are in the order of Abaqus's labels S1, S2 and so on, with inward normals."""

    name: str
    plural: str
    corners: int
    edges: Array
    faces: Array
    tetrahedra: int  # that it is usually split into

    @property
    def quadratic_nodes(self) -> int:
        """The number of corners and mid-side nodes."""
        return self.corners + len(self.edges)

    def counted(self, count: int) -> str:
        """Return words such as "1 wedge" or "1,200 wedges"."""
        return f"{count:,} {self.name if count == 1 else self.plural}"


TETRAHEDRON = CellShape(
    name="tetrahedron",
    plural="tetrahedra",
    corners=4,
    edges=TETRAHEDRON_EDGES,
    faces=np.array([[0, 1, 2, 2], [0, 3, 1, 1], [1, 3, 2, 2], [2, 3, 0, 0]]),
    tetrahedra=1,
)
PYRAMID = CellShape(
    name="pyramid",
    plural="pyramids",
    corners=5,
    edges=np.array([[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]]),
    faces=np.array([[0, 1, 2, 3], [0, 4, 1, 1], [1, 4, 2, 2], [2, 4, 3, 3], [3, 4, 0, 0]]),
    tetrahedra=2,
)
WEDGE = CellShape(
    name="wedge",
    plural="wedges",
    corners=6,
    edges=np.array([[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]]),
    faces=np.array([[0, 1, 2, 2], [3, 5, 4, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]]),
    tetrahedra=3,
)
HEXAHEDRON = CellShape(
    name="hexahedron",
    plural="hexahedra",
    corners=8,
    edges=np.array([[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]]),
    faces=np.array([[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]]),
    tetrahedra=6,
)
CELL_SHAPES = (TETRAHEDRON, HEXAHEDRON, WEDGE, PYRAMID)
SHAPE_BY_NODES = {nodes: shape for shape in CELL_SHAPES for nodes in (shape.corners, shape.quadratic_nodes)}


def shape_of(cells: Array) -> CellShape:
    """Return the shape of these cells, from the length of their rows."""
    return SHAPE_BY_NODES[cells.shape[1]]


def faces_of(cells: Array) -> Array:
    """Return every face of every cell, shaped (faces, 4)."""
    return cells[:, shape_of(cells).faces].reshape(-1, 4)


def distinct_nodes(rows: Array) -> Array:
    """Return how many different nodes each row holds. The rows lie along the last axis."""
    ordered = np.sort(rows, axis=-1)
    return np.asarray(1 + (ordered[..., 1:] != ordered[..., :-1]).sum(axis=-1))


def face_labels(faces: Array) -> Array:
    """Return a number for each face, the same for faces with the same corners, whichever corner a triangle repeats."""
    ordered = np.sort(faces, axis=1)
    repeated = ordered[:, 1:] == ordered[:, :-1]
    ordered[:, 1:][repeated] = ABSENT
    return tets.labels(ordered)


def faces_in(faces: Array, others: Array) -> Array:
    """Return which faces are among the others."""
    label = face_labels(np.concatenate([faces, others]))
    return np.isin(label[: len(faces)], label[len(faces) :])


def triangles_in(triangles: Array, faces: Array) -> Array:
    """Return which triangles are one of the faces, or half of one, along either diagonal."""
    halves = faces[:, [[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]]]
    return tets.rows_in(triangles[:, :3], halves.reshape(-1, 3))
