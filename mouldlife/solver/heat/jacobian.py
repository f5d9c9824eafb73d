"""The heat problem's Jacobian: one PETSc matrix, filled from element matrices."""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.solver.space import Space


class Jacobian:
    """A matrix with a fixed pattern of element matrices.

    Each of `pattern` is the rows and the columns of some elements, both shaped (elements, nodes of an element).
    """

    def __init__(self, space: Space, pattern: Sequence[tuple[Array, Array]]) -> None:
        i = [np.repeat(rows, rows.shape[1], axis=1).ravel() for rows, _ in pattern]
        j = [np.tile(columns, columns.shape[1]).ravel() for _, columns in pattern]
        ends = np.cumsum([len(entries) for entries in i])
        self._values = np.zeros(ends[-1])
        pieces = zip(np.split(self._values, ends[:-1]), pattern, strict=True)
        # For each of `pattern`, shaped (elements, rows × columns). Write to them, then call `assemble`.
        self.elements = [piece.reshape(len(rows), rows.shape[1] ** 2) for piece, (rows, _) in pieces]

        size = space.num_owned, None
        self.matrix = space.destroy_on_exit(PETSc.Mat().createAIJ((size, size), comm=space.comm))
        self.matrix.setPreallocationCOO(np.concatenate(i), np.concatenate(j))
        self.assemblies = 0

    def assemble(self) -> None:
        """Set the matrix to the sum of `elements`."""
        self.matrix.setValuesCOO(self._values)
        self.assemblies += 1
