"""TR-BDF2 (Bank and others, 1985), with the error estimate of Hosea and Shampine (1996).

It is second order and damps a thermal shock. Being a Runge-Kutta method in the enthalpy, it conserves energy.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, MOULD
from mouldlife.solver.heat.surface_terms import Boundary
from mouldlife.solver.heat.volume_terms import Conduction
from mouldlife.solver.petsc_failures import check_factorisation, describe
from mouldlife.solver.preconditioners import Multigrid

GAMMA = 2 - math.sqrt(2)
_D, _W = GAMMA / 2, math.sqrt(2) / 4
_ERROR = ((4 * _W - 1) / 3, -1 / 3, 2 * _D / 3)
_MULTIGRID_FROM = 60_000  # nodes; below this, a diagonal preconditioner's extra iterations cost less than a set-up
MAX_LINEAR_ITERATIONS, MAX_NEWTON_ITERATIONS = 2000, 25
MELT_ALLOWANCE = 4.0  # the melt's own temperature matters less than the mould's


class StepFailed(Exception):
    """A step did not converge, though a shorter one may. The message gives the cause and the remedy."""


@dataclass(frozen=True)
class Point:
    """The state at one time, on the owned nodes."""

    time: float
    temperature: Array
    enthalpy: Array
    inflow: Array  # W, by conduction and through the faces
    outflow: Array  # W, through the faces alone


@dataclass(frozen=True)
class Step:
    start: Point
    middle: Point
    end: Point
    error: float  # K

    def at(self, time: float) -> Array:
        points = self.start, self.middle, self.end
        weights = lagrange((time - self.start.time) / (self.end.time - self.start.time))
        return np.asarray(sum(weight * point.temperature for weight, point in zip(weights, points, strict=True)))

    @property
    def trend(self) -> Array:
        """The rate of change at the end, K/s."""
        start, middle, end = (point.temperature for point in (self.start, self.middle, self.end))
        slope = (1 - GAMMA) / GAMMA * start - middle / (GAMMA * (1 - GAMMA)) + (2 - GAMMA) / (1 - GAMMA) * end
        return slope / (self.end.time - self.start.time)

    @property
    def lost(self) -> Array:
        """The heat that left each node through the faces, J."""
        rate = _W * (self.start.outflow + self.middle.outflow) + _D * self.end.outflow
        return rate * (self.end.time - self.start.time)


def lagrange(s: Any) -> tuple[Any, Any, Any]:
    """The weights of a step's start, middle and end, a fraction `s` of the way through it."""
    return (s - GAMMA) * (s - 1) / GAMMA, s * (s - 1) / (GAMMA * (GAMMA - 1)), s * (s - GAMMA) / (1 - GAMMA)


class Stepper:
    def __init__(self, conduction: Conduction, boundary: Boundary, body: Array, tolerance: float) -> None:
        """`body` is that of each owned node."""
        self.conduction, self.boundary, self.tolerance = conduction, boundary, tolerance
        self.space = space = conduction.space
        scale = np.where(np.arange(3) == MELT, MELT_ALLOWANCE**-2, 1.0) / space.sum((body == MOULD).sum())
        self._weights = scale[body]
        self._in, self._out = space.vector(), space.vector()
        self._ksp = space.keep(PETSc.KSP().create(space.comm))
        self._ksp.setType("cg")
        self._ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        self._pc = pc = space.keep(self._ksp.getPC())
        self._multigrid = None
        if len(space.all_points) < _MULTIGRID_FROM:
            pc.setType("jacobi")
        else:
            self._multigrid = Multigrid(space, pc, np.zeros((len(space.all_points), 1), dtype=bool))
        self._matrix: Any = None
        self._lagged: Any = None
        self._lagged_step = math.inf
        self.counts = {"heat_assemblies": 0, "heat_solves": 0, "heat_iterations": 0}

    def norm(self, change: Array) -> float:
        return math.sqrt(self.space.dot(change, change * self._weights))

    def point(self, time: float, temperature: Array) -> Point:
        enthalpy, conducted = self.conduction.terms(temperature)
        outflow = self.boundary.outflow(time, temperature)
        return Point(time, temperature, enthalpy, -conducted - outflow, outflow)

    def _linearise(self, time: float, temperature: Array, step: float, slack: float) -> None:
        storage, conduction = self.conduction.jacobians(temperature, slack)
        faces, structure = self.boundary.jacobian(time, temperature), PETSc.Mat.Structure
        if self._matrix is None:
            self._matrix = self.space.keep(storage.copy())
            self._matrix.axpy(1.0, faces, structure.DIFFERENT_NONZERO_PATTERN)  # makes room for the contact terms
            self._lagged = self.space.keep(self._matrix.copy()) if self._multigrid else self._matrix
        matrix = self._matrix
        matrix.zeroEntries()
        for factor, term in ((1 / step, storage), (1.0, conduction), (1.0, faces)):
            matrix.axpy(factor, term, structure.SUBSET_NONZERO_PATTERN)
        self._ksp.setOperators(matrix, self._lagged)
        if self._multigrid and (not 1 / 3 < step / self._lagged_step < 3 or self._ksp.getIterationNumber() > 15):
            matrix.copy(self._lagged, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self._multigrid.update(self._lagged)
            self._lagged_step = step
        diagonal = matrix.getDiagonal(self._out)
        self._scale = 1 / np.array(diagonal.array_r)
        self.counts["heat_assemblies"] = self.conduction.assemblies

    def _solve(self, right: Array, tolerance: float) -> Array:
        self._in.array[:] = right
        self._ksp.setTolerances(rtol=tolerance, atol=0.0, max_it=MAX_LINEAR_ITERATIONS)
        self._ksp.solve(self._in, self._out)
        self.counts["heat_solves"] += 1
        self.counts["heat_iterations"] += self._ksp.getIterationNumber()
        if (reason := self._ksp.getConvergedReason()) < 0:
            check_factorisation(self.space.comm, self._pc, "heat")  # a shorter step would not mend that
            self._lagged_step = math.inf  # so that the next attempt rebuilds the preconditioner
            cause = describe(reason, self._ksp.getIterationNumber())
            raise StepFailed(f"{cause}. Check the materials' values and units, or try a different mesh.size.")
        return np.array(self._out.array_r)

    def _implicit(self, time: float, known: Array, step: float, guess: Array) -> Point:
        """Solve enthalpy(T) = known + step × inflow(T) by Newton's method. Raises StepFailed."""

        def attempt(temperature: Array) -> tuple[Point, Array]:
            point = self.point(time, temperature)
            return point, (known - point.enthalpy) / step + point.inflow

        dot, wanted = self.space.dot, 0.04 * self.tolerance
        point, residual = attempt(guess)
        for _ in range(MAX_NEWTON_ITERATIONS):
            change = self._solve(residual, 1e-2)
            before, downhill = dot(residual, residual * self._scale), dot(residual, change)
            origin, size = point.temperature, self.norm(change)
            point, residual = attempt(origin + change)
            # The equations are nearly the gradient of a convex function, so stop where its slope changes sign.
            length = 1.0
            while (slope := dot(residual, change)) < -0.5 * downhill and length > 1e-3 and size > 1e-3 * wanted:
                length *= max(0.2, downhill / (downhill - slope))
                point, residual = attempt(origin + length * change)
            rate = math.sqrt(dot(residual, residual * self._scale) / before) if before else 0.0
            if not math.isfinite(rate + size):
                raise StepFailed("the temperature is not a finite number. Check the values and units in its tables.")
            if size * (min(1.0, 2 * rate) if length == 1 else 1.0) < wanted:
                # Carrying the enthalpy that the fluxes gave keeps what is left of the residual from adding up.
                return Point(time, point.temperature, point.enthalpy + step * residual, point.inflow, point.outflow)
            if rate > 0.2:
                self._linearise(time, point.temperature, step, 0.05)
        raise StepFailed(
            f"Newton's method reached its limit of {MAX_NEWTON_ITERATIONS} iterations. Smooth any jump in its tables."
        )

    def advance(self, start: Point, time: float, trend: Array) -> Step:
        """Return one step to `time`, or raise StepFailed. `trend`, in K/s, is for the first guess."""
        h = time - start.time
        guess = start.temperature + GAMMA * h * trend
        self._linearise(start.time + GAMMA * h, guess, _D * h, 0.15)
        middle = self._implicit(start.time + GAMMA * h, start.enthalpy + _D * h * start.inflow, _D * h, guess)
        # Through the middle point: a parabola with that trend or, just after a change of stage, a line.
        power = 2 if self.space.dot(trend, trend) else 1
        guess = start.temperature + h * trend + (middle.temperature - guess) / GAMMA**power
        end = self._implicit(time, start.enthalpy + _W * h * (start.inflow + middle.inflow), _D * h, guess)
        excess = _ERROR[0] * start.inflow + _ERROR[1] * middle.inflow + _ERROR[2] * end.inflow
        return Step(start, middle, end, self.norm(self._solve(excess / _D, 5e-2)))
