"""Between the nodes and the quadrature points, in NumPy: strain, internal force, and the recovery of nodal values.

Displacements and forces are shaped (owned nodes, 3). Strains and stresses are Mandel vectors shaped (6, points), over
the points of `Space.stiffness_rule` in each of this rank's cells in turn.
"""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from mouldlife.core import mandel
from mouldlife.core.arrays import Array
from mouldlife.core.elements import EDGES, barycentric
from mouldlife.solver.space import Space


class Operators:
    """The strain operator B, its transpose, and the recovery operator, on one space."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.weights = space.stiffness_rule.weights.ravel()  # mm³
        self._divergence = space.gradient.T

    def at_points(self, local: Array) -> Array:
        """Return a scalar field at the points, from its local array."""
        return self.space.stiffness_rule.interpolate(local[self.space.cells]).ravel()

    def strain(self, displacement: Array) -> Array:
        """Return ε(u) = B u."""
        local = self.space.scatter_forward(displacement)
        gradient = (self.space.gradient @ local).reshape(3, -1, 3)  # du_j/dx_i is at [i, point, j]
        strain = np.empty((6, len(self.weights)))
        for axis, (i, j) in enumerate(mandel.SHEAR_AXES):
            strain[axis] = gradient[axis, :, axis]
            np.add(gradient[i, :, j], gradient[j, :, i], out=strain[3 + axis])
        strain[3:] /= mandel.ROOT2
        return strain

    def internal_force(self, stress: Array) -> Array:
        """Return ∫ σ : ε(v) dx, N, for each nodal displacement v."""
        weighted = stress * self.weights
        weighted[3:] /= mandel.ROOT2
        tensor = np.empty((3, len(self.weights), 3))
        for axis, (i, j) in enumerate(mandel.SHEAR_AXES):
            tensor[axis, :, axis] = weighted[axis]
            tensor[i, :, j] = weighted[3 + axis]
            tensor[j, :, i] = weighted[3 + axis]
        return self.space.scatter_reverse_add(self._divergence @ tensor.reshape(-1, 3))

    def at_nodes(self, values: Array) -> Array:
        """Return a tensor's six components, shaped (owned nodes, 6), or a scalar (1, points) as (owned nodes,).

        Values are extrapolated in each cell from its four points, then averaged over the cells around each node.
        """
        nodal = self.space.scatter_reverse_add(self._recovery @ np.ascontiguousarray(values.T))
        return np.asarray(nodal / mandel.WEIGHTS if len(values) == 6 else nodal[:, 0])

    @functools.cached_property
    def _recovery(self) -> Any:
        """The sparse matrix from values at the points to a local array."""
        space = self.space
        corners = np.vstack([np.zeros(3), np.eye(3)])
        middles = corners[np.array(EDGES[3])].mean(axis=1)
        linear_at_nodes = barycentric(np.vstack([corners, middles]))
        linear_at_points = barycentric(space.stiffness_rule.points)
        extrapolation = linear_at_nodes @ np.linalg.inv(linear_at_points)  # (10, 4)

        cells_around = space.scatter_forward(space.assemble_cells(np.ones(space.cells.shape)))
        values = extrapolation.T / cells_around[space.cells][:, None, :]
        rows = np.broadcast_to(space.cells[:, None, :], values.shape)
        column_starts = np.arange(0, values.size + 1, 10, dtype=np.int32)
        size = len(space.nodes), len(self.weights)
        return scipy.sparse.csc_array((values.ravel(), rows.ravel(), column_starts), size)
