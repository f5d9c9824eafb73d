"""What holds the mould: mirror planes, a bed that it can lift off, and pins that carry no load."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TRIANGLE_POINTS, shape, surface_rule
from mouldlife.core.mesh import Mesh
from mouldlife.solver.preconditioners import rigid_modes

GRAVITY = 9.80665


class Supports:
    """Arrays cover every node of the mould.

    The pins only take out the rigid motions that nothing else resists. The loads do no work on those motions, so the
    pins have no reaction and make no hot spot.
    """

    def __init__(self, mesh: Mesh, stiffness: float = 0.0, held: Array | None = None) -> None:
        """`stiffness` is the bed's, in MPa/mm; `held` marks further components to fix, shaped (nodes, 3)."""
        points = mesh.mould_points
        size = np.ptp(points, axis=0).max()
        self.fixed = np.zeros(points.shape, dtype=bool) if held is None else held.copy()
        for axis in mesh.mirrors:
            self.fixed[np.abs(points[:, axis]) < 1e-7 * size, axis] = True
        footprint = _footprint(mesh, size)
        self.bed = stiffness * footprint
        modes = rigid_modes((points - points.mean(axis=0)) / size)
        self.rocking = _unresisted(modes, self.fixed)
        resisted = self.fixed.copy()
        resisted[self.bed > 0, 2] = True
        self._drifting = _unresisted(modes, resisted)
        corners = np.unique(mesh.mould_cells[:, :4])
        remaining = self._drifting[:, corners].reshape(len(self._drifting), 3 * len(corners))
        for _ in range(len(remaining)):
            best = int(np.linalg.norm(remaining, axis=0).round(9).argmax())
            self.fixed[corners[best // 3], best % 3] = True
            direction = remaining[:, best] / np.linalg.norm(remaining[:, best])
            remaining = remaining - np.outer(direction, direction @ remaining)
        self.rocking = self.rocking * ~self.fixed
        gram = np.einsum("anc,n,bnc->ab", self._drifting, footprint, self._drifting)
        self._fit = np.einsum("ab,bnc->anc", np.linalg.pinv(gram), self._drifting * footprint[:, None])

    def drift(self, nodes: Array) -> tuple[Array, Array]:
        """The free rigid motions on these nodes, and the weights that measure each from the mould's foot."""
        return self._drifting[:, nodes], self._fit[:, nodes]


def _footprint(mesh: Mesh, size: float) -> Array:
    """Each node's share of the area that the mould stands on, by the rule on the triangles' middle nodes."""
    bottom = mesh.triangles("bottom") if "bottom" in mesh.faces else mesh.triangles("outer")
    heights = mesh.points[bottom, 2].max(axis=1)
    bottom = bottom[heights <= heights.min() + 1e-4 * size]
    area = surface_rule(mesh.points, bottom)[1].sum(axis=1)
    return np.bincount(bottom[:, 3:].ravel(), np.repeat(area / 3, 3), len(mesh.mould_points)).astype(float)


def _unresisted(modes: Array, fixed: Array) -> Array:
    values, vectors = np.linalg.eigh(modes[:, fixed] @ modes[:, fixed].T)
    return np.asarray(np.einsum("ab,anc->bnc", vectors[:, values <= 1e-10 * max(values.max(), 1e-30)], modes))


def melt_load(mesh: Mesh, density: float, filled: float) -> Array:
    """The nodal forces of the melt's head, with the level at this fraction of its final depth."""
    triangles = mesh.triangles("cavity", "hot_top")
    at, area, normal = surface_rule(mesh.points, triangles)
    heights = mesh.points[triangles, 2]
    level = heights.min() + filled * np.ptp(heights)
    pressure = density * 1e-9 * GRAVITY * np.maximum(level - at[..., 2], 0)
    forces = np.zeros_like(mesh.mould_points)
    np.add.at(forces, triangles, shape(TRIANGLE_POINTS).T @ (-(pressure * area)[..., None] * normal))
    return forces
