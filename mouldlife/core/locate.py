"""Finding points in curved tetrahedra, and distances from faces."""

from collections.abc import Iterable

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import barycentric, half_edges, shape, shape_gradient, surface_rule
from mouldlife.core.mesh import Mesh


class Locator:
    """A point just outside the cells, as one on a curved face may be, takes the values at a point close by."""

    def __init__(self, points: Array, cells: Array) -> None:
        from scipy.spatial import cKDTree

        self._points, self._cells = points, cells
        corners = points[cells[:, :4]]
        self._tree = cKDTree(corners.mean(axis=1))
        self._inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])

    def __call__(self, targets: Array) -> tuple[Array, Array, Array]:
        """For each target: a cell's ten nodes, their weights, and how far outside the cell it lies."""
        near = self._tree.query(targets, k=list(range(1, min(64, len(self._cells)) + 1)))[1]
        offset = targets[:, None] - self._points[self._cells[near, 0]]
        straight = np.einsum("tki,tkij->tkj", offset, self._inverse[near])
        best = np.argsort(-barycentric(straight).min(axis=-1), axis=1, kind="stable")[:, :8]
        rows = np.arange(len(targets))
        nodes, xi = self._cells[near[rows[:, None], best]].reshape(-1, 10), straight[rows[:, None], best].reshape(-1, 3)
        corners, wanted = self._points[nodes], np.repeat(targets, best.shape[1], axis=0)
        for step in range(5):
            inside = np.maximum(barycentric(xi), 0)
            xi = (inside / inside.sum(axis=1, keepdims=True))[:, 1:]
            miss = wanted - np.einsum("pn,pni->pi", shape(xi), corners)
            if step < 4:
                xi = xi + np.linalg.solve(corners.transpose(0, 2, 1) @ shape_gradient(xi), miss[..., None])[..., 0]
        distance = np.linalg.norm(miss, axis=1)
        pick = rows * best.shape[1] + distance.reshape(best.shape).argmin(axis=1)
        return nodes[pick], shape(xi[pick]), distance[pick]


def depth_below(rules: Iterable[tuple[Array, Array, Array]], targets: Array) -> Array:
    """The distance from each target to a surface, given as the `surface_rule` of each of its pieces; inf if none."""
    from scipy.spatial import cKDTree

    depth, closest = np.full((2, len(targets)), np.inf)
    for rule in rules:
        at, area, normal = (values.reshape(-1, *values.shape[2:]) for values in rule)
        distance, nearest = cKDTree(at).query(targets)
        along = np.abs(((targets - at[nearest]) * normal[nearest]).sum(axis=1))
        # Each quadrature point stands for a small disc of the face.
        aside = np.maximum(np.sqrt(np.maximum(distance**2 - along**2, 0)) - np.sqrt(area[nearest]), 0)
        depth = np.where(distance < closest, np.hypot(along, aside), depth)
        closest = np.minimum(distance, closest)
    return np.asarray(depth)


def isotherm_depth(mesh: Mesh, peak: Array, level: float) -> float:
    """How deep below the hot face the mould ever passes `level`, given each of its nodes' peak temperature."""
    hot = peak >= level
    if not hot.any():
        return 0.0
    edges = half_edges(mesh.mould_cells)
    a, b = edges[hot[edges[:, 0]] != hot[edges[:, 1]]].T
    crossings = mesh.points[a] + ((level - peak[a]) / (peak[b] - peak[a]))[:, None] * (mesh.points[b] - mesh.points[a])
    face = mesh.triangles("cavity", "hot_top") if "cavity" in mesh.faces else mesh.triangles(*mesh.faces)
    targets = np.vstack([crossings, mesh.mould_points[hot]])
    return float(depth_below([surface_rule(mesh.points, face)], targets).max())
