"""PETSc's conjugate gradients on an unassembled stiffness K, stopped by the error in the energy norm.

**Why that norm.** For an error e in the displacement, |e|²_K = e·Ke = ∫ δσ : C⁻¹ : δσ dx. It measures the error in
the stress, which is what the life depends on. A residual norm does not, and changes with the mesh.

**The stopping rule.** An iteration moves along p by α = (r·z) / (p·Kp), where r is the residual and z the
preconditioned one. The new error is K-orthogonal to p, so |e|²_K drops by exactly

    α² p·Kp = (r·z)² / (p·Kp).

The error that is left is the sum of all the drops still to come. They fall roughly geometrically, so it is estimated
from the last two. From a zero start, the drops so far add up to u·Ku.

A poor preconditioner also makes the drops small. So the residual must agree, through the bound |e|²_K ≥ |r|² / λ_max.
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

type Operator = Callable[[Array], Array]  # on arrays shaped (owned nodes, 3)


@dataclass(frozen=True)
class Correction:
    """The outcome of one solve."""

    displacement: Array  # (owned nodes, 3)
    energy: float  # u·Ku
    iterations: int
    failure: str  # why it did not converge; empty if it did


class _Shell:
    """The context of a PETSc shell matrix or preconditioner. It keeps x·Ax of its last product."""

    def __init__(self, space: Space, operator: Operator) -> None:
        self._operator = operator
        self.product = 0.0
        # The operator refers to the solver's owner, and that cycle would keep the mesh and its communicators.
        space.call_on_exit(delattr, self, "_operator")

    def mult(self, _: Any, x: Any, y: Any) -> None:
        """Set y = A x."""
        y.array[:] = self._operator(x.array_r.reshape(-1, 3)).ravel()
        self.product = x.dot(y)

    apply = mult


class ConjugateGradients:
    """Solves K u = r. `stiffness` applies K, and `preconditioner` its approximate inverse."""

    def __init__(self, space: Space, stiffness: Operator, preconditioner: Operator) -> None:
        self._stiffness = _Shell(space, stiffness)
        self._preconditioner = _Shell(space, preconditioner)
        self._right, self._solution = space.create_vec(3), space.create_vec(3)
        sizes = self._right.getSizes()
        matrix = space.destroy_on_exit(PETSc.Mat().createPython((sizes, sizes), self._stiffness, comm=space.comm))
        self._ksp = space.destroy_on_exit(PETSc.KSP().create(space.comm))
        self._ksp.setOperators(matrix)
        self._ksp.setType("cg")
        # With this norm PETSc tests before it applies the preconditioner, which saves one application a solve.
        self._ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        self._ksp.setTolerances(max_it=MAX_ITERATIONS)
        pc = space.destroy_on_exit(self._ksp.getPC())
        pc.setType("python")
        pc.setPythonContext(self._preconditioner)

    def solve(self, residual: Array, absolute: float, relative: float, largest_eigenvalue: float) -> Correction:
        """Return u once |e|²_K is under `absolute` (N mm), or under the fraction `relative` of u·Ku.

        `largest_eigenvalue` is an upper estimate of λ_max.
        """
        drops: list[float] = []

        def is_accurate(residual_norm: float) -> bool:
            if residual_norm == 0 or not drops:
                return residual_norm == 0
            lower_bound = residual_norm**2 / largest_eigenvalue
            error = max(_error_left(drops), lower_bound)
            return error < max(absolute, relative * sum(drops))

        def test(_: Any, iteration: int, residual_norm: float) -> int:
            if iteration:
                r_z = self._preconditioner.product
                p_Kp = self._stiffness.product
                if r_z <= 0:
                    return int(_Reason.DIVERGED_INDEFINITE_PC)
                if p_Kp <= 0:
                    return int(_Reason.DIVERGED_INDEFINITE_MAT)
                drops.append(r_z * (r_z / p_Kp))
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
        failure = describe(reason, iterations) if reason < 0 else ""
        return Correction(displacement, sum(drops), iterations, failure)


def _error_left(drops: list[float]) -> float:
    """Return the sum of the geometric series that follows the last drop, kept within 0.1 to 10 times that drop."""
    ratio = drops[-1] / drops[-2] if len(drops) > 1 and drops[-2] else 0.5
    tail = ratio / max(1 - ratio, 0.1)
    return drops[-1] * min(max(tail, 0.1), 10)
