"""Shape functions and node tables of the 10-node tetrahedron and the 6-node triangle, in VTK's node order.

The corners come first, then one mid-side node for each edge, in the order of EDGES. In barycentric coordinates w,
corner a has the shape function w_a (2 w_a - 1), and the middle of edge (a, b) has 4 w_a w_b.
"""

import numpy as np

from mouldlife.core.arrays import Array

# The two corners of each edge, by the cell's dimension.
EDGES = {2: ((0, 1), (1, 2), (0, 2)), 3: ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))}
TETRAHEDRON_EDGES = np.array(EDGES[3])
# Each face as a 6-node triangle whose normal points outward.
TETRAHEDRON_FACES = np.array([[0, 2, 1, 6, 5, 4], [0, 1, 3, 4, 8, 7], [1, 2, 3, 5, 9, 8], [0, 3, 2, 7, 9, 6]])
# The start, the end and the mid-side node of each side, in order round the triangle.
TRIANGLE_SIDES = np.array([[0, 1, 3], [1, 2, 4], [2, 0, 5]])
# The flat triangles and tetrahedra between the nodes, each turning as its parent does.
FLAT_TRIANGLES = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])
FLAT_TETRAHEDRA = np.array(
    [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3], [6, 8, 4, 5], [6, 8, 5, 9], [6, 8, 9, 7], [6, 8, 7, 4]]
)

# Strang and Fix's six-point rule, exact to degree 4.
_A, _B = 0.445948490915965, 0.091576213509771
TRIANGLE_POINTS = np.array([point for t in (_A, _B) for point in ((t, t), (1 - 2 * t, t), (t, 1 - 2 * t))])
TRIANGLE_WEIGHTS = np.repeat([0.223381589678011, 0.109951743655322], 3) / 2


def barycentric(xi: Array) -> Array:
    """Return the barycentric coordinates (..., dim + 1) of reference points (..., dim)."""
    return np.concatenate([1 - xi.sum(axis=-1, keepdims=True), xi], axis=-1)


def shape_at_barycentric(w: Array) -> Array:
    """Return the shape functions (..., nodes) at barycentric coordinates (..., 3) or (..., 4)."""
    a, b = np.array(EDGES[w.shape[-1] - 1]).T
    corners = w * (2 * w - 1)
    middles = 4 * w[..., a] * w[..., b]
    return np.concatenate([corners, middles], axis=-1)


def shape(xi: Array) -> Array:
    """Return the shape functions (points, nodes) at reference points of a triangle or a tetrahedron."""
    return shape_at_barycentric(barycentric(xi))


def shape_gradient(xi: Array) -> Array:
    """Return the shape functions' derivatives (points, nodes, reference axes) at reference points."""
    dim = xi.shape[1]
    w = barycentric(xi)[:, :, None]
    dw = np.vstack([-np.ones(dim), np.eye(dim)])
    corners = (4 * w - 1) * dw
    middles = [4 * (w[:, a] * dw[b] + w[:, b] * dw[a]) for a, b in EDGES[dim]]
    return np.concatenate([corners, np.stack(middles, axis=1)], axis=1)


def surface_rule(points: Array, triangles: Array) -> tuple[Array, Array, Array]:
    """Return a quadrature on curved triangles: positions, areas and outward unit normals, each (triangles, 6, ...)."""
    nodes = points[triangles]
    gradient = shape_gradient(TRIANGLE_POINTS)
    normal = np.cross(gradient[:, :, 0] @ nodes, gradient[:, :, 1] @ nodes)
    jacobian = np.linalg.norm(normal, axis=-1)
    positions = shape(TRIANGLE_POINTS) @ nodes
    return positions, jacobian * TRIANGLE_WEIGHTS, normal / jacobian[..., None]


def dimension(cells: Array) -> int:
    """Return 2 for triangles (cells, 6), and 3 for tetrahedra (cells, 10)."""
    return 2 if cells.shape[1] == 6 else 3


def half_edges(cells: Array) -> Array:
    """Return the pairs (corner, mid-side node) along the edges of triangles or tetrahedra, each once."""
    dim = dimension(cells)
    middles, first = np.unique(cells[:, dim + 1 :], return_index=True)
    ends = cells[:, np.array(EDGES[dim])].reshape(-1, 2)[first]
    return np.column_stack([ends.T.ravel(), np.tile(middles, 2)])
