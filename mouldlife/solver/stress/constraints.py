"""The displacements that the supports hold at zero, applied to distributed vectors and matrices.

A held component is left out by a mask. On an oblique mirror plane the held direction n is no axis, so it is left out by
the projection P = I − n nᵀ.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.solver.space import Space
from mouldlife.solver.stress.supports import Supports


class Constraints:
    """The constraints on this rank's owned nodes."""

    def __init__(self, space: Space, supports: Supports) -> None:
        self._space = space
        self._free = ~supports.fixed
        normals = supports.oblique_normals
        self._oblique = np.flatnonzero(normals.any(axis=1))
        self._normals = normals[self._oblique]
        self._across = self._projection = self._projected = None
        if space.sum(len(self._oblique)):
            outer_products = normals[:, :, None] * normals[:, None, :]
            self._across = _block_diagonal(space, outer_products)
            self._projection = _block_diagonal(space, np.eye(3) - outer_products)

    def free_part(self, vector: Array) -> Array:
        """Return a force or a displacement (owned nodes, 3), less its part in the held directions."""
        vector = vector * self._free
        across = (vector[self._oblique] * self._normals).sum(axis=1, keepdims=True)
        vector[self._oblique] -= across * self._normals
        return vector

    def constrain(self, matrix: Any, stiffness: float) -> Any:
        """Return P K P + `stiffness` × (I − P), in which no held direction is coupled to another. K is overwritten."""
        fixed_rows = 3 * self._space.first_row + np.flatnonzero(~self._free)
        matrix.zeroRowsColumns(fixed_rows.astype(PETSc.IntType), stiffness)
        if self._projection is None:
            return matrix
        first = self._projected is None
        projected = self._projected = matrix.ptap(self._projection, result=self._projected)
        if first:
            self._space.destroy_on_exit(projected)
        projected.axpy(stiffness, self._across, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        return projected


def _block_diagonal(space: Space, blocks: Array) -> Any:
    """Return the PETSc matrix that has these blocks (owned nodes, 3, 3) on its diagonal."""
    node, i, j = np.nonzero(blocks)
    first = 3 * (space.first_row + node)
    size = 3 * space.num_owned, None
    matrix = space.destroy_on_exit(PETSc.Mat().createAIJ((size, size), bsize=3, comm=space.comm))
    matrix.setPreallocationCOO((first + i).astype(PETSc.IntType), (first + j).astype(PETSc.IntType))
    matrix.setValuesCOO(blocks[node, i, j])
    return matrix
