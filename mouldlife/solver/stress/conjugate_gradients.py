"""PETSc's conjugate gradients on an unassembled stiffness, stopped by the error in the energy norm.

An iteration lowers the squared error |e|²_K by (r·z)² / (p·Kp), where z is the preconditioned residual and p the search
direction. These drops fall roughly geometrically, so the last two give an estimate of the sum of those still to come.

A poor preconditioner also makes the drops small, so the residual must agree: |r|² <= lambda_max(K) |e|²_K.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.solver.petsc_failures import describe
from mouldlife.solver.space import Space

MAX_ITERATIONS = 1000
_Reason = PETSc.KSP.ConvergedReason


@dataclass(frozen=True)
class Correction:
    """The outcome of one solve."""

    displacement: Array  # (owned nodes, 3)
    energy: float  # u·Ku
    iterations: int
    failure: str  # why it did not converge; empty if it did


class _Operator:
    """The context of a PETSc shell matrix or preconditioner. It keeps x·Ax of its last product."""

    def __init__(self, space: Space, function: Callable[[Array], Array]) -> None:
        self._function, self.product = function, 0.0
        # The function refers to the solver's owner, and that cycle would keep the mesh and its communicators.
        space.callback(delattr, self, "_function")

    def mult(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._function(x.array_r.reshape(-1, 3)).ravel()
        self.product = x.dot(y)

    apply = mult


class ConjugateGradients:
    """Solves K u = r. `stiffness` applies K and `preconditioner` its approximate inverse, to (owned nodes, 3)."""

    def __init__(
        self, space: Space, stiffness: Callable[[Array], Array], preconditioner: Callable[[Array], Array]
    ) -> None:
        self._stiffness, self._preconditioner = _Operator(space, stiffness), _Operator(space, preconditioner)
        self._right, self._solution = space.vector(3), space.vector(3)
        sizes = self._right.getSizes()
        matrix = space.keep(PETSc.Mat().createPython((sizes, sizes), self._stiffness, comm=space.comm))
        self._ksp = space.keep(PETSc.KSP().create(space.comm))
        self._ksp.setOperators(matrix)
        self._ksp.setType("cg")
        # With this norm PETSc tests before it applies the preconditioner, which saves one application a solve.
        self._ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        self._ksp.setTolerances(max_it=MAX_ITERATIONS)
        pc = space.keep(self._ksp.getPC())
        pc.setType("python")
        pc.setPythonContext(self._preconditioner)

    def solve(self, residual: Array, absolute: float, relative: float, largest_eigenvalue: float) -> Correction:
        """Collective: solve until |e|²_K is under `absolute`, or under the fraction `relative` of |u|²_K.

        `largest_eigenvalue` is an upper estimate for K.
        """
        drops: list[float] = []

        def is_accurate(residual_norm: float) -> bool:
            allowed = max(absolute, relative * sum(drops))
            least_error = residual_norm**2 / largest_eigenvalue
            return residual_norm == 0 or (bool(drops) and max(_error_left(drops), least_error) < allowed)

        def test(_: Any, iteration: int, residual_norm: float) -> int:
            if iteration:
                r_z, p_kp = self._preconditioner.product, self._stiffness.product
                if r_z <= 0:
                    return int(_Reason.DIVERGED_INDEFINITE_PC)
                if p_kp <= 0:
                    return int(_Reason.DIVERGED_INDEFINITE_MAT)
                drops.append(r_z * (r_z / p_kp))
            if not math.isfinite(residual_norm + sum(drops)):
                return int(_Reason.DIVERGED_NANORINF)
            return int(_Reason.CONVERGED_RTOL if is_accurate(residual_norm) else _Reason.ITERATING)

        self._ksp.setConvergenceTest(test)
        self._right.array[:] = residual.ravel()
        self._ksp.solve(self._right, self._solution)
        reason, iterations = self._ksp.getConvergedReason(), self._ksp.getIterationNumber()
        if reason > 0 and reason != _Reason.CONVERGED_RTOL:  # PETSc takes r·z = 0 for convergence, whatever r is
            reason = _Reason.DIVERGED_BREAKDOWN
        displacement = np.array(self._solution.array_r).reshape(residual.shape)
        return Correction(displacement, sum(drops), iterations, describe(reason, iterations) if reason < 0 else "")


def _error_left(drops: list[float]) -> float:
    """Return the sum of the geometric series that follows the last drop, kept within 0.1 to 10 times that drop."""
    ratio = drops[-1] / drops[-2] if len(drops) > 1 and drops[-2] else 0.5
    tail = ratio / max(1 - ratio, 0.1)
    return drops[-1] * min(max(tail, 0.1), 10)
