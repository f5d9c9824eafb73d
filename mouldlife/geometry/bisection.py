"""Splitting a given mesh along its edges. The new nodes lie in the old curved cells, so the shape does not change."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_EDGES, TETRAHEDRON_FACES, TRIANGLE_SIDES, shape_at_barycentric
from mouldlife.geometry import tets

# A cut this near the end of an edge would leave a sliver, so that end stands for it.
_NEAR_END = 0.06


@dataclass(frozen=True)
class Solid:
    """Quadratic cells with their bodies, and groups of their boundary triangles as rows of three corners."""

    points: Array
    cells: Array
    body: Array
    named: dict[str, Array]

    @property
    def edges(self) -> Array:
        """The two ends and the mid-side node of each edge, once."""
        return tets.edges(self.cells)


def _along(points: Array, edges: Array, share: Array) -> Array:
    """Return the points at these shares of the way along curved edges."""
    t = share[:, None]
    a, b, middle = (points[edges[:, i]] for i in range(3))
    from_a = a * (1 - t) * (1 - 2 * t)
    from_b = b * t * (2 * t - 1)
    from_middle = 4 * middle * t * (1 - t)
    return np.asarray(from_a + from_b + from_middle)


def split(solid: Solid, edges: Array, shares: Array, *, straight: bool = False) -> Solid:
    """Cut each edge at its share. Every cell takes the cuts in the order given, so that neighbours still match.

    The new edges follow their cells' curves unless they are to be `straight`.
    """
    if not len(edges):
        return solid
    first = len(solid.points)
    cuts = {}
    for rank, ((a, b, _), share) in enumerate(zip(edges.tolist(), shares.tolist(), strict=True)):
        cuts[a, b], cuts[b, a] = (rank, share), (rank, 1 - share)

    def pieces(nodes: list[int], within: Array) -> Iterator[tuple[list[int], Array]]:
        pairs = itertools.combinations(range(len(nodes)), 2)
        cut_pairs = [(i, j) for i, j in pairs if (nodes[i], nodes[j]) in cuts]
        found = [(*cuts[nodes[i], nodes[j]], i, j) for i, j in cut_pairs]
        if not found:
            yield nodes, within
            return
        rank, share, i, j = min(found)
        for replaced in (i, j):
            moved = within.copy()
            moved[replaced] = (1 - share) * within[i] + share * within[j]
            yield from pieces([first + rank if k == replaced else node for k, node in enumerate(nodes)], moved)

    touched = np.isin(solid.cells[:, 4:], edges[:, 2]).any(axis=1)
    made = []
    for parent in np.flatnonzero(touched):
        nodes = solid.cells[parent, :4].tolist()
        made += [(parent, *piece) for piece in pieces(nodes, np.eye(4))]
    parents, corners, within = (np.array(column) for column in zip(*made, strict=True))
    points = np.concatenate([solid.points, _along(solid.points, edges, shares)])
    points, cells = tets.with_midpoints(points, corners, solid.edges)
    if not straight:
        middles = within[:, TETRAHEDRON_EDGES].mean(axis=2)  # in the parent's barycentric coordinates
        points[cells[:, 4:]] = shape_at_barycentric(middles) @ solid.points[solid.cells[parents]]
    named = {
        name: np.array([nodes for row in rows.tolist() for nodes, _ in pieces(row, np.eye(3))]).reshape(-1, 3)
        for name, rows in solid.named.items()
    }
    body = np.concatenate([solid.body[~touched], solid.body[parents]])
    return Solid(points, np.concatenate([solid.cells[~touched], cells]), body, named)


def cut_at(solid: Solid, group: str, level: float) -> Solid:
    """Split the group's triangles so that none crosses the level."""
    edges = solid.edges
    sides = solid.named[group][:, TRIANGLE_SIDES[:, :2]].reshape(-1, 2)
    edges = edges[tets.rows_in(edges[:, :2], sides)]
    edges = edges[(solid.points[edges[:, :2], 2] - level).prod(axis=1) < 0]
    starts_below = solid.points[edges[:, 0], 2] < level
    shares = np.full(len(edges), 0.5)
    for halving in range(2, 40):
        shares += np.where((_along(solid.points, edges, shares)[:, 2] < level) == starts_below, 1, -1) * 0.5**halving
    on_level = np.concatenate([edges[shares < _NEAR_END, 0], edges[shares > 1 - _NEAR_END, 1]])
    kept = ~np.isin(edges[:, :2], on_level).any(axis=1)
    return split(solid, edges[kept], shares[kept])


def refined(solid: Solid, at: Array, radius: float, size: float) -> Solid:
    """Halve edges, the longest first, until those that reach into the ball are about `size` long."""
    for _ in range(12):
        edges = solid.edges
        lengths = np.linalg.norm(solid.points[edges[:, 0]] - solid.points[edges[:, 1]], axis=1)
        near = np.linalg.norm(solid.points[edges[:, 2]] - at, axis=1) < radius + lengths
        chosen = np.flatnonzero(near & (lengths > max(1.6 * size, 0.7 * lengths[near].max(initial=0))))
        if not len(chosen):
            break
        solid = split(solid, edges[chosen[np.argsort(-lengths[chosen], kind="stable")]], np.full(len(chosen), 0.5))
    return solid


def split_degenerate_cells(solid: Solid) -> Solid:
    """Cut in two each tangled cell that has two faces on one smooth part of its body's skin.

    Once curved, such faces meet at a straight angle, where the Jacobian is zero wherever the other nodes are put.
    """
    points = solid.points
    bad = tets.tangled(points, solid.cells)
    if not len(bad):
        return solid
    skin = np.concatenate([tets.boundary(solid.cells[solid.body == b]) for b in np.unique(solid.body)])

    def normals(triangles: Array) -> Array:
        areas = tets.areas(points, triangles)
        return np.asarray(areas / np.linalg.norm(areas, axis=1, keepdims=True))

    faces = bad[:, TETRAHEDRON_FACES].reshape(-1, 6)
    outward = (normals(faces) * tets.rows_in(faces, skin)[:, None]).reshape(-1, 4, 3)
    # The two faces that lack an edge's ends meet at the opposite edge.
    lacking = np.array([2, 3, 1, 0])[TETRAHEDRON_EDGES]
    smooth = (outward[:, lacking[:, 0]] * outward[:, lacking[:, 1]]).sum(axis=2) > 0.5
    from_corner = points[skin] - points[skin[:, :1]]
    out_of_plane = from_corner @ normals(skin)[..., None]
    curved = np.abs(out_of_plane).max(axis=(1, 2)) > 1e-6
    edges = solid.edges
    edges = edges[np.isin(edges[:, 2], np.setdiff1d(bad[:, 4:][smooth], skin[curved]))]
    return split(solid, edges, np.full(len(edges), 0.5), straight=True)
