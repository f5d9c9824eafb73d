"""Turning cells of any shape and order into conforming 10-node tetrahedra.

The nodes are put in one order. Each quadrilateral is cut along the diagonal from its first corner in that order, so the
two cells that share it cut it alike. A cell's tetrahedra join its own first corner to the triangles that lack it.
"""

import math
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry import tets
from mouldlife.geometry.cell_shapes import (
    ABSENT,
    CELL_SHAPES,
    HEXAHEDRON,
    TETRAHEDRON,
    CellShape,
    distinct_nodes,
    faces_of,
    shape_of,
)

_OBTUSE = math.cos(math.radians(135))
_THIN = 0.05  # a tetrahedron's volume, over the mean of those of its cell
_CURVED = 1e-3  # a mid-side node's distance from the middle of its edge, over the edge's length
_OPPOSITE_CORNERS = np.array([[0, 6], [1, 7], [2, 4], [3, 5]])  # of a hexahedron


class DistortedCell(ValueError):
    """A cell that is flat or folded, so that it cannot be split. `corners` are its node numbers."""

    def __init__(self, shape: CellShape, corners: Array) -> None:
        super().__init__(f"a {shape.name} is flat or folded")
        self.shape = shape
        self.corners = corners


@dataclass(frozen=True)
class Split:
    """10-node tetrahedra, and the quadrilaterals that were cut in two. New nodes follow the given ones in `points`."""

    points: Array
    cells: Array
    quadrilaterals: Array


def split_into_tetrahedra(points: Array, blocks: list[Array]) -> Split:
    """Return the tetrahedra of these blocks of cells. A cell that is listed twice counts once.

    Every mid-side node is kept, and a new edge through a curved face or cell follows its curve. A cell with repeated
    corners is split as the shape that it has collapsed to.
    """
    corners = _corners_by_shape(blocks)
    tetrahedra = [corners[TETRAHEDRON]] if TETRAHEDRON in corners else []
    known = [_given_edges(block) for block in blocks]
    others = {shape: cells for shape, cells in corners.items() if shape is not TETRAHEDRON}
    quadrilaterals = np.empty((0, 4), dtype=np.int64)
    if others:
        faces = np.concatenate([faces_of(cells) for cells in others.values()])
        quadrilaterals = faces[distinct_nodes(faces) == 4]
        rank = _node_ranks(points, quadrilaterals)
        edges = np.concatenate([cells[:, shape.edges].reshape(-1, 2) for shape, cells in corners.items()])
        for shape, cells in others.items():
            points, made = _split_shape(points, shape, cells, rank, edges)
            tetrahedra.append(made)
        for block in blocks:
            shape = shape_of(block)
            if shape is not TETRAHEDRON and block.shape[1] > shape.corners:
                points, diagonals = _curved_diagonals(points, block)
                known.insert(0, diagonals)  # where a diagonal is also a given edge, the later entry counts
    points, cells = tets.with_midpoints(points, np.concatenate(tetrahedra), np.concatenate(known))
    return Split(points, cells, quadrilaterals)


def _corners_by_shape(blocks: list[Array]) -> dict[CellShape, Array]:
    """Return the corners of each shape's cells, each cell once, in the order given."""
    found = {}
    for shape in CELL_SHAPES:
        if alike := [block[:, : shape.corners] for block in blocks if shape_of(block) is shape]:
            cells = np.concatenate(alike)
            first = np.unique(tets.labels(cells), return_index=True)[1]
            found[shape] = cells[np.sort(first)]
    return found


def _given_edges(cells: Array) -> Array:
    """Return the two ends and the mid-side node of each edge that has one, once."""
    shape = shape_of(cells)
    if cells.shape[1] == shape.corners:
        return np.empty((0, 3), dtype=np.int64)
    edges = tets.edges(cells, shape.edges)
    return np.asarray(edges[(edges[:, 2] != ABSENT) & (edges[:, 0] != edges[:, 1])])


def _node_ranks(points: Array, quadrilaterals: Array) -> Array:
    """Return each node's place in the order that decides the diagonals.

    It is that of the nodes' numbers, except that very obtuse corners come first: a diagonal that passed by such a
    corner would leave a triangle with almost no area.
    """
    cosine = np.zeros(len(points))
    for corner in range(4):
        here = quadrilaterals[:, corner]
        back = points[quadrilaterals[:, corner - 1]] - points[here]
        ahead = points[quadrilaterals[:, corner - 3]] - points[here]
        lengths = np.linalg.norm(back, axis=1) * np.linalg.norm(ahead, axis=1)
        np.minimum.at(cosine, here, (back * ahead).sum(axis=1) / lengths.clip(min=1e-300))
    order = np.argsort(np.where(cosine < _OBTUSE, cosine, 0), kind="stable")
    return np.argsort(order)


def _split_shape(points: Array, shape: CellShape, cells: Array, rank: Array, edges: Array) -> tuple[Array, Array]:
    """Return the points and the 4-node tetrahedra of cells of one shape. `edges` are those of the whole mesh."""
    triangles, overruled = _face_triangles(faces_of(cells), rank, edges)
    triangles = triangles.reshape(len(cells), -1, 3)
    overruled = overruled.reshape(len(cells), -1).any(axis=1)
    apex = cells[np.arange(len(cells)), rank[cells].argmin(axis=1)]
    quality = np.where(overruled, -np.inf, _least_volume_ratio(points, apex, triangles))

    # Where a corner will not do as the apex, try a new node at the cell's centre.
    poor = np.flatnonzero(quality < _THIN)
    centres = len(points) + np.arange(len(poor))
    points = np.concatenate([points, points[cells[poor]].mean(axis=1)])
    from_centre = _least_volume_ratio(points, centres, triangles[poor])
    better = from_centre > quality[poor]
    apex[poor[better]] = centres[better]
    quality[poor[better]] = from_centre[better]
    if quality.min() < 1e-9:
        raise DistortedCell(shape, cells[quality.argmin()])
    return points, _joined_to_apex(apex, triangles)[0]


def _face_triangles(faces: Array, rank: Array, edges: Array) -> tuple[Array, Array]:
    """Return each face's two triangles, shaped (faces, 2, 3), and which faces are cut against the nodes' order.

    A quadrilateral that meets two triangular faces has to be cut along the edge between them.
    """
    starts_odd = rank[faces].argmin(axis=1) % 2 == 1
    other_diagonal = np.where(starts_odd[:, None], faces[:, [0, 2]], faces[:, [1, 3]])
    overruled = (distinct_nodes(faces) == 4) & tets.rows_in(other_diagonal, edges)
    faces = np.where((starts_odd != overruled)[:, None], np.roll(faces, -1, axis=1), faces)
    return faces[:, [[0, 1, 2], [0, 2, 3]]], overruled


def _joined_to_apex(apex: Array, triangles: Array) -> tuple[Array, Array]:
    """Return the tetrahedra between each cell's apex and its triangles, and the cell that each is part of."""
    apexes = np.broadcast_to(apex[:, None, None], (*triangles.shape[:2], 1))
    tetrahedra = np.concatenate([triangles, apexes], axis=2)
    proper = distinct_nodes(tetrahedra) == 4
    return tetrahedra[proper], np.nonzero(proper)[0]


def _least_volume_ratio(points: Array, apex: Array, triangles: Array) -> Array:
    """Return the volume of each cell's smallest tetrahedron over their mean. It is negative if they overlap."""
    tetrahedra, cell = _joined_to_apex(apex, triangles)
    volumes = tets.straight_volumes(points, tetrahedra)
    total = np.bincount(cell, volumes, len(apex))
    count = np.bincount(cell, minlength=len(apex))
    ratios = np.divide(volumes * count[cell], total[cell], out=np.zeros(len(cell)), where=total[cell] != 0)
    least = np.where(count > 0, 1.0, 0.0)
    np.minimum.at(least, cell, ratios)
    return least


def _curved_diagonals(points: Array, cells: Array) -> tuple[Array, Array]:
    """Add a node at the centre of each curved quadrilateral and hexahedron of these quadratic cells.

    Return the points, and the two ends and that node for each diagonal. By the serendipity shape functions, the centre
    is the mean of the corners plus half of the offsets of a face's mid-side nodes, or a quarter of a hexahedron's.
    """
    shape = shape_of(cells)
    middles = cells[:, shape.corners :]
    starts, ends = points[cells[:, shape.edges[:, 0]]], points[cells[:, shape.edges[:, 1]]]
    offsets = points[middles] - (starts + ends) / 2
    offsets[middles == ABSENT] = 0
    curved = np.linalg.norm(offsets, axis=2) > _CURVED * np.linalg.norm(ends - starts, axis=2)

    # The corners, the diagonals between them and the weight of an offset.
    parts = [(np.arange(8), _OPPOSITE_CORNERS, 0.25)] if shape is HEXAHEDRON else []
    parts += [(face, np.array([face[::2], face[1::2]]), 0.5) for face in shape.faces]
    diagonals = []
    for corners, pairs, weight in parts:
        own_edges = np.isin(shape.edges, corners).all(axis=1)
        chosen = curved[:, own_edges].any(axis=1) & (distinct_nodes(cells[:, corners]) == len(corners))
        centres = points[cells[chosen][:, corners]].mean(axis=1) + weight * offsets[chosen][:, own_edges].sum(axis=1)
        numbers = len(points) + np.arange(len(centres))
        points = np.concatenate([points, centres])
        diagonals += [np.column_stack([cells[chosen][:, pair], numbers]) for pair in pairs]
    return points, np.concatenate(diagonals)
