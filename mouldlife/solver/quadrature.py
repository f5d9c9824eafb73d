"""The geometry of curved cells at their quadrature points, computed once for the fast operators.

DOLFINx works out each cell's Jacobian anew in every assembly. Residuals are needed thousands of times on one mesh, so
the weights and the gradient operator are stored. The rules are Basix's, the same that the UFL forms use.
"""

from dataclasses import dataclass
from typing import Any

import basix
import numpy as np
import scipy.sparse

from mouldlife.core import elements
from mouldlife.core.arrays import Array

STIFFNESS_DEGREE = 2
MASS_DEGREE = 4


@dataclass(frozen=True)
class Rule:
    """A quadrature rule on this rank's cells."""

    points: Array  # (points, 3), in the reference cell
    shape: Array  # (points, 10), the shape functions
    weights: Array  # (cells, points), mm³

    def interpolate(self, by_cell: Array) -> Array:
        """Return a field at the points, shaped (cells, points), from its nodal values, shaped (cells, 10)."""
        return by_cell @ self.shape.T


def rule(points: Array, cells: Array, degree: int) -> Rule:
    """Return the rule of this degree on cells (cells, 10), which index points (nodes, 3)."""
    reference_points, reference_weights = basix.make_quadrature(basix.CellType.tetrahedron, degree)
    dx, dy, dz = _jacobian(points, cells, reference_points)
    determinant = (dx * np.cross(dy, dz, axis=0)).sum(axis=0)
    return Rule(reference_points, elements.shape(reference_points), np.abs(determinant) * reference_weights)


def gradient_operator(points: Array, cells: Array, at: Rule) -> Any:
    """Return the sparse matrix from nodal values to their derivatives (1/mm), ordered by axis, cell and point."""
    inverse = _inverse_jacobian(points, cells, at.points)
    values = np.einsum("ijcq,qnj->icqn", inverse, elements.shape_gradient(at.points), optimize=True)
    columns = np.broadcast_to(cells[None, :, None, :], values.shape)
    row_starts = np.arange(0, values.size + 1, 10, dtype=np.int32)
    size = len(row_starts) - 1, len(points)
    return scipy.sparse.csr_array((values.ravel(), columns.ravel(), row_starts), size)


def metric(points: Array, cells: Array, at: Rule) -> Array:
    """Return G, shaped (3, 3, points, cells), such that grad u · grad v dx = du/dξ_a G_ab dv/dξ_b at each point."""
    inverse = _inverse_jacobian(points, cells, at.points)
    return np.ascontiguousarray(np.einsum("iacq,ibcq,cq->abqc", inverse, inverse, at.weights))


def _inverse_jacobian(points: Array, cells: Array, reference_points: Array) -> Array:
    """Return dξ_j/dx_i, shaped (i, j, cells, points)."""
    dx, dy, dz = _jacobian(points, cells, reference_points)
    cofactors = np.array([np.cross(a, b, axis=0) for a, b in ((dy, dz), (dz, dx), (dx, dy))])
    determinant = (dx * cofactors[0]).sum(axis=0)
    return np.asarray(cofactors / determinant)


def _jacobian(points: Array, cells: Array, reference_points: Array) -> Array:
    """Return dx_i/dξ_j, shaped (i, j, cells, points)."""
    derivatives = elements.shape_gradient(reference_points).T  # (j, 10, points)
    return np.array([[x[cells] @ derivative for derivative in derivatives] for x in points.T])
