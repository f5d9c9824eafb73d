"""Arithmetic on 10-node tetrahedra and 6-node triangles, in VTK's node order."""

import itertools
import math

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_EDGES, TETRAHEDRON_FACES, TRIANGLE_SIDES, shape_at_barycentric

FLIPPED = [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]
# A curved cell's Jacobian may fall to this share of a straight one's.
LEAST_JACOBIAN = 0.1


# The Jacobian is a cubic. Its Bernstein coefficients bound it from below, and their mean is its mean.
_POWERS = np.array([powers for powers in itertools.product(range(4), repeat=4) if sum(powers) == 3])
_SAMPLES = _POWERS[:, None] / 3  # the 20 points, in barycentric coordinates, that determine a cubic
_AXES = np.eye(4)[1:] - np.eye(4)[0]
# The shape functions' gradients (samples, axes, nodes). A central difference is exact for a quadratic.
_SLOPES = (shape_at_barycentric(_SAMPLES + _AXES) - shape_at_barycentric(_SAMPLES - _AXES)) / 2
_MULTINOMIALS = [6 / math.prod(map(math.factorial, row)) for row in _POWERS]
_TO_BERNSTEIN = np.linalg.inv((_SAMPLES**_POWERS).prod(-1) * _MULTINOMIALS)


def _determinant(rows: Array) -> Array:
    a, b, c = np.moveaxis(rows, -2, 0)
    return np.asarray((np.cross(a, b) * c).sum(-1))


def straight_volumes(points: Array, cells: Array) -> Array:
    """Return the signed volume of the straight tetrahedron through each cell's corners."""
    return _determinant(points[cells[:, 1:4]] - points[cells[:, :1]]) / 6


def midside_offsets(points: Array, cells: Array) -> Array:
    """Return how far each mid-side node is from the middle of its edge, as a vector."""
    return np.asarray(
        points[cells[:, 4:]]
        - (points[cells[:, TETRAHEDRON_EDGES[:, 0]]] + points[cells[:, TETRAHEDRON_EDGES[:, 1]]]) / 2
    )


def _jacobians(points: Array, cells: Array) -> tuple[Array, Array]:
    """Return a lower bound of each cell's Jacobian, and its mean, both scaled to be volumes."""
    least = straight_volumes(points, cells)
    mean = least.copy()
    curved = np.flatnonzero(np.abs(midside_offsets(points, cells)).max(axis=(1, 2), initial=0) > 1e-9)
    for part in np.array_split(curved, len(curved) // 20_000 + 1):
        coefficients = _determinant(_SLOPES @ points[cells[part]][:, None]) @ _TO_BERNSTEIN.T / 6
        least[part], mean[part] = coefficients.min(axis=1), coefficients.mean(axis=1)
    return least, mean


def volumes(points: Array, cells: Array) -> Array:
    """Return the volume of each curved cell."""
    return _jacobians(points, cells)[1]


def tangled(points: Array, cells: Array) -> Array:
    """Return the cells whose Jacobian is not safely positive."""
    return np.asarray(cells[_jacobians(points, cells)[0] < LEAST_JACOBIAN * straight_volumes(points, cells)])


def _bend(points: Array, cells: Array, free: Array) -> None:
    """Move the free nodes so as to lift these cells' lowest Bernstein coefficients."""
    from scipy.optimize import minimize

    start, six = points[free], 6 * straight_volumes(points, cells)[:, None]
    length = np.cbrt(six.mean())

    def penalty(moves: Array) -> tuple[float, Array]:
        points[free] = start + length * moves.reshape(-1, 3)
        rows = _SLOPES @ points[cells][:, None]
        short = np.minimum(_determinant(rows) @ _TO_BERNSTEIN.T / six - 3 * LEAST_JACOBIAN, 0)
        cofactors = np.cross(np.roll(rows, -1, axis=2), np.roll(rows, -2, axis=2))
        slope = np.zeros_like(points)
        np.add.at(slope, cells, np.einsum("cq,qkn,cqkx->cnx", 2 * short / six @ _TO_BERNSTEIN, _SLOPES, cofactors))
        return (short**2).sum() + 0.1 * moves @ moves, length * slope[free].ravel() + 0.2 * moves

    penalty(minimize(penalty, np.zeros(start.size), jac=True, method="L-BFGS-B", options={"maxiter": 60}).x)


def untangle(points: Array, cells: Array, fixed: Array) -> tuple[Array, Array]:
    """Make every Jacobian safely positive. Return the points, and how far each of the `fixed` ones had to move.

    Inner nodes are moved to follow the surface. Where that is not enough, all of a cell's edges are eased straight.
    """
    moved = points.copy()
    bad = tangled(moved, cells)
    free = np.setdiff1d(bad, fixed)
    if len(free):
        patch = cells[np.isin(cells, free).any(axis=1)]
        _bend(moved, patch, free)
        # Straightening is the last resort, so the straight cells must stay sound.
        if (straight_volumes(moved, patch) < 0.2 * straight_volumes(points, patch)).any():
            moved = points.copy()
        bad = tangled(moved, np.concatenate([bad, patch]))
    for attempt in itertools.count():
        if not len(bad):
            break
        bad = tangled(moved, cells[np.isin(cells[:, 4:], bad[:, 4:]).any(axis=1)])
        moved[bad[:, 4:]] -= midside_offsets(moved, bad) * (0.2 if attempt < 10 else 1.0)
    return moved, np.linalg.norm(moved - points, axis=1) * np.isin(np.arange(len(points)), fixed)


def labels(rows: Array) -> Array:
    """Return a number for each row of node numbers, the same for rows that hold the same nodes."""
    ordered = np.sort(rows, axis=1)
    order = np.lexsort(ordered.T[::-1])
    found = np.zeros(len(rows), dtype=np.int64)
    found[order[1:]] = np.cumsum(np.diff(ordered[order], axis=0).any(axis=1))
    return found


def rows_in(rows: Array, others: Array) -> Array:
    """Return which rows hold the same nodes as one of the others."""
    both = labels(np.concatenate([rows, others]))
    return np.isin(both[: len(rows)], both[len(rows) :])


def boundary(cells: Array) -> Array:
    """Return the outward triangles that belong to one cell only."""
    triangles = cells[:, TETRAHEDRON_FACES].reshape(-1, 6)
    label = labels(triangles[:, :3])
    return np.asarray(triangles[np.bincount(label)[label] == 1])


def sides(triangles: Array) -> Array:
    """Return three rows for each triangle: the start, end and mid-side node of each of its edges."""
    return triangles[:, TRIANGLE_SIDES].reshape(-1, 3)


def edges(cells: Array, ends: Array = TETRAHEDRON_EDGES) -> Array:
    """Return the two ends and the mid-side node of each edge, once. `ends` are the edges' corners within a cell."""
    rows = np.concatenate([cells[:, ends], cells[:, -len(ends) :, None]], axis=2).reshape(-1, 3)
    return np.asarray(rows[np.unique(rows[:, 2], return_index=True)[1]])


def areas(points: Array, triangles: Array) -> Array:
    """Return the area vectors of the flat triangles through the corners."""
    a, b, c = (points[triangles[:, i]] for i in range(3))
    return np.asarray(np.cross(b - a, c - a) / 2)


def with_midpoints(points: Array, corners: Array, known: Array) -> tuple[Array, Array]:
    """Return the points and 10-node cells for 4-node ones.

    Edges in `known`, as `sides` gives them, keep their nodes.
    """
    pairs = corners[:, TETRAHEDRON_EDGES].reshape(-1, 2)
    label = labels(np.concatenate([pairs, known[:, :2]]))
    middle = np.full(label.max() + 1, -1)
    middle[label[len(pairs) :]] = known[:, 2]
    new, first = np.unique(label[: len(pairs)], return_index=True)
    first, new = first[middle[new] < 0], new[middle[new] < 0]
    middle[new] = len(points) + np.arange(len(new))
    cells = np.concatenate([corners, middle[label[: len(pairs)]].reshape(-1, 6)], axis=1)
    return np.concatenate([points, points[pairs[first]].mean(axis=1)]), cells


def oriented(points: Array, cells: Array) -> Array:
    """Return the cells with their nodes in the order that gives a positive volume."""
    return np.where((straight_volumes(points, cells) < 0)[:, None], cells[:, FLIPPED], cells)
