"""The mesh of a round mould: its section's triangles, turned about the z axis into a wedge that is one cell wide."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import EDGES, TETRAHEDRON_EDGES
from mouldlife.core.sector import Sector
from mouldlife.geometry.surface import FLAT

# A prism's three tetrahedra. Each corner is a corner of the triangle, and 0 or 2 half-angles from the first plane.
# With a triangle's corners in ascending order, neighbouring prisms cut the face that they share along one diagonal.
_CORNERS = np.array([[0, 1, 2, 2], [0, 1, 1, 2], [0, 0, 1, 2]])
_TURNS = np.array([[0, 0, 0, 2], [0, 0, 2, 2], [0, 2, 2, 2]])


def revolve(points: Array, triangles: Array, sector: Sector) -> tuple[Array, Array, Array]:
    """Return the wedge's points, its quadratic cells, and the triangle that each cell came from.

    `triangles`, shaped (n, 6), lie in the sector's first plane.
    """
    radius = np.hypot(points[:, 0], points[:, 1])
    on_axis = radius < FLAT
    angles = sector.start + sector.angle * np.array([0, 0.5, 1])
    turned = [np.column_stack([radius * np.cos(a), radius * np.sin(a), points[:, 2]]) for a in angles]

    # between[t, a, b] is the node midway from corner a to corner b of triangle t.
    between = np.empty((len(triangles), 3, 3), dtype=triangles.dtype)
    between[:, range(3), range(3)] = triangles[:, :3]
    for middle, (a, b) in enumerate(EDGES[2], start=3):
        between[:, a, b] = between[:, b, a] = triangles[:, middle]

    source = np.repeat(np.arange(len(triangles)), 3)
    corner = np.argsort(triangles[:, :3], axis=1)[:, _CORNERS].reshape(-1, 4)
    corner_node = between[source[:, None], corner, corner]
    corner_turn = np.tile(_TURNS, (len(triangles), 1))

    a, b = TETRAHEDRON_EDGES.T
    middle_node = between[source[:, None], corner[:, a], corner[:, b]]
    # An edge that starts on the axis lies wholly in the plane of its other end.
    turn_a = np.where(on_axis[corner_node[:, a]], corner_turn[:, b], corner_turn[:, a])
    turn_b = np.where(on_axis[corner_node[:, b]], turn_a, corner_turn[:, b])

    node = np.hstack([corner_node, middle_node])
    turn = np.hstack([corner_turn, (turn_a + turn_b) // 2])
    cells = node + len(points) * np.where(on_axis[node], 0, turn)
    has_volume = (cells[:, a] != cells[:, b]).all(axis=1)  # a prism on the axis is a pyramid or a tetrahedron
    return np.concatenate(turned), cells[has_volume], source[has_volume]
