"""Shape functions of the 10-node tetrahedron and the 6-node triangle, in VTK's node order."""

import numpy as np

from mouldlife.core.arrays import Array

EDGES = {2: ((0, 1), (1, 2), (0, 2)), 3: ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))}

# Strang and Fix's six-point rule, exact to degree 4.
_A, _B = 0.445948490915965, 0.091576213509771
TRIANGLE_POINTS = np.array([[_A, _A], [1 - 2 * _A, _A], [_A, 1 - 2 * _A], [_B, _B], [1 - 2 * _B, _B], [_B, 1 - 2 * _B]])
TRIANGLE_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3) / 2


def barycentric(xi: Array) -> Array:
    return np.concatenate([1 - xi.sum(axis=-1, keepdims=True), xi], axis=-1)


def shape(xi: Array) -> Array:
    """Values, shaped (points, nodes), at reference points of a triangle or a tetrahedron."""
    w = barycentric(xi)
    return np.column_stack([w * (2 * w - 1), *(4 * w[:, a] * w[:, b] for a, b in EDGES[xi.shape[1]])])


def shape_gradient(xi: Array) -> Array:
    """Derivatives, shaped (points, nodes, reference axes)."""
    dim = xi.shape[1]
    w, dw = barycentric(xi)[:, :, None], np.vstack([-np.ones(dim), np.eye(dim)])
    middles = np.stack([4 * (w[:, a] * dw[b] + w[:, b] * dw[a]) for a, b in EDGES[dim]], axis=1)
    return np.concatenate([(4 * w - 1) * dw, middles], axis=1)


def surface_rule(points: Array, triangles: Array) -> tuple[Array, Array, Array]:
    """Quadrature on curved triangles: positions, areas and outward unit normals, each (triangles, 6, ...)."""
    corners, gradient = points[triangles], shape_gradient(TRIANGLE_POINTS)
    normal = np.cross(gradient[:, :, 0] @ corners, gradient[:, :, 1] @ corners)
    length = np.linalg.norm(normal, axis=-1)
    return shape(TRIANGLE_POINTS) @ corners, length * TRIANGLE_WEIGHTS, normal / length[..., None]


def half_edges(cells: Array) -> Array:
    """The pairs (corner, middle node) along the edges of triangles or tetrahedra, each once."""
    dim = 2 if cells.shape[1] == 6 else 3
    middles, first = np.unique(cells[:, dim + 1 :], return_index=True)
    ends = cells[:, np.array(EDGES[dim])].reshape(-1, 2)[first]
    return np.column_stack([ends.T.ravel(), np.tile(middles, 2)])
