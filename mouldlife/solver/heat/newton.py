"""Newton's method for one implicit stage of a time step: enthalpy(T) = known + dt × inflow(T)."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, MOULD
from mouldlife.solver import line_search
from mouldlife.solver.heat.jacobian import Jacobian
from mouldlife.solver.heat.surface_terms import SurfaceTerms
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.petsc_failures import check_factorisation, describe
from mouldlife.solver.petsc_options import HEAT, chosen, configure
from mouldlife.solver.preconditioners import Multigrid

MAX_NEWTON_ITERATIONS = 25
MAX_LINEAR_ITERATIONS = 2000
NEWTON_SHARE = 0.1  # of a step's allowed error, which Newton's method may leave
MELT_ALLOWANCE = 16.0  # times the error allowed in the mould, as the melt's own temperature matters less
LOCAL_ALLOWANCE = 2.0  # times the error allowed in the mould, for its 4-norm
RELINEARISE = 0.5  # a new Jacobian is worth its cost once an iteration leaves this share of the residual
# The share of the residual that a linear solve leaves. In a long step, what it leaves shows as noise in small cells.
LINEAR_TOLERANCE, ROUGH_LINEAR_TOLERANCE = 0.03, 0.1
MULTIGRID_FROM = 60_000  # nodes; below this, a diagonal preconditioner's extra iterations cost less than a set-up


class StepFailed(Exception):
    """A step did not converge, though a shorter one may. The message gives the cause and the remedy."""


@dataclass(frozen=True)
class StageValue:
    """The solution at one Runge-Kutta stage, as owned arrays."""

    time: float
    temperature: Array
    enthalpy: Array  # J
    inflow: Array  # W, by conduction and through the faces
    outflow: Array  # W, through the faces alone


class NewtonSolver:
    """An inexact Newton method: its residual is exact, but its Jacobian is symmetric and may be out of date.

    `body` is that of each owned node.
    """

    def __init__(self, volume: VolumeTerms, surface: SurfaceTerms, body: Array) -> None:
        self.volume = volume
        self.surface = surface
        self.space = space = volume.space
        self.rough = False  # whether to use ROUGH_LINEAR_TOLERANCE
        self.linear_solves = 0
        self.linear_iterations = 0
        self._in_mould = body == MOULD
        self._mould_nodes = space.sum(np.count_nonzero(self._in_mould))
        self._norm_weights = np.where(body == MELT, MELT_ALLOWANCE**-2, 1.0) / self._mould_nodes

        self._right, self._solution = space.create_vec(), space.create_vec()
        self._ksp = space.destroy_on_exit(PETSc.KSP().create(space.comm))
        self._pc = space.destroy_on_exit(self._ksp.getPC())
        self._multigrid = None
        pc_type = "jacobi" if space.index_map.size_global < MULTIGRID_FROM else "mg"
        if chosen(HEAT, "pc_type", pc_type) == "mg":
            nothing_fixed = np.zeros((space.num_owned, 1), dtype=bool)
            self._multigrid = Multigrid(space, self._pc, HEAT, nothing_fixed)
        norm = "natural" if chosen(HEAT, "ksp_type", "cg") == "cg" else "default"
        configure(space, self._ksp, HEAT, {"ksp_type": "cg", "ksp_norm_type": norm, "pc_type": pc_type})
        self.jacobian = Jacobian(space, [(volume.rows, volume.rows), *surface.pattern])
        self._pc_matrix: Any = None  # the Jacobian from which the preconditioner was built
        self._pc_dt = math.inf  # and its dt

    def norm(self, change: Array) -> float:
        """Return the size of a change in temperature, K: its weighted squares, over the number of the mould's nodes."""
        return math.sqrt(self.space.dot(change, change * self._norm_weights))

    def step_error(self, error: Array) -> float:
        """Return the size of a step's error, K: its norm, or more if it is gathered in a small part of the mould.

        That happens while the level rises. The 4-norm measures it, and depends less on one thin cell than the maximum.
        """
        squares = error[self._in_mould] ** 2
        four_norm = math.pow(self.space.dot(squares, squares) / self._mould_nodes, 1 / 4)
        return max(self.norm(error), four_norm / LOCAL_ALLOWANCE)

    def evaluate(self, time: float, temperature: Array) -> StageValue:
        """Return the enthalpy and the heat flows at this temperature."""
        enthalpy, conducted = self.volume.evaluate(temperature)
        outflow = self.surface.outflow(time, temperature)
        return StageValue(time, temperature, enthalpy, -conducted - outflow, outflow)

    def solve(self, time: float, known: Array, dt: float, guess: Array, tolerance: float) -> StageValue:
        """Return the stage's solution, starting with the Jacobian of the last `linearise`. Raises StepFailed.

        `tolerance` is the error allowed in the time step, K.
        """
        dot = self.space.dot
        allowed = NEWTON_SHARE * tolerance

        def imbalance(value: StageValue) -> Array:  # minus the residual of the weak form
            return (known - value.enthalpy) / dt + value.inflow

        def move(origin: Array, change: Array, fraction: float) -> tuple[tuple[StageValue, Array], float]:
            value = self.evaluate(time, origin + fraction * change)
            residual = imbalance(value)
            return (value, residual), dot(residual, change)

        value = self.evaluate(time, guess)
        residual = imbalance(value)
        for _ in range(MAX_NEWTON_ITERATIONS):
            change = self.solve_linear(residual, ROUGH_LINEAR_TOLERANCE if self.rough else LINEAR_TOLERANCE)
            size = self.norm(change)
            before = self.norm(residual * self._inverse_diagonal)
            shortest = 1e-3 if size > 1e-3 * allowed else 1.0  # along a tiny change the slope is round-off
            along = functools.partial(move, value.temperature, change)
            (value, residual), fraction = line_search.search(along, dot(residual, change), 0.2, shortest)

            contraction = self.norm(residual * self._inverse_diagonal) / before if before else 0.0
            if not math.isfinite(contraction + size):
                raise StepFailed("the temperature is not a finite number. Check the values and units in its tables.")
            change_to_come = size * min(1.0, 2 * contraction) if fraction == 1 else size
            if change_to_come < allowed:
                # Carrying the enthalpy that the fluxes gave keeps what is left of the residual from adding up.
                return replace(value, enthalpy=value.enthalpy + dt * residual)
            if contraction > RELINEARISE:
                self.linearise(time, value.temperature, dt)
        raise StepFailed(
            f"Newton's method reached its limit of {MAX_NEWTON_ITERATIONS} iterations. Smooth any jump in its tables."
        )

    def linearise(self, time: float, temperature: Array, dt: float) -> None:
        """Set the Jacobian to storage / dt + conduction + surface."""
        cells, *triangles = self.jacobian.elements
        self.volume.element_matrices(temperature, dt, cells)
        self.surface.element_matrices(time, temperature, triangles)
        self.jacobian.assemble()
        jacobian = self.jacobian.matrix
        if self._pc_matrix is None:
            self._pc_matrix = self.space.destroy_on_exit(jacobian.copy()) if self._multigrid else jacobian
        self._ksp.setOperators(jacobian, self._pc_matrix)

        similar_dt = 1 / 3 < dt / self._pc_dt < 3
        if self._multigrid and (not similar_dt or self._ksp.getIterationNumber() > 15):
            jacobian.copy(self._pc_matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            self._multigrid.update(self._pc_matrix)
            self._pc_dt = dt
        self._inverse_diagonal = 1 / jacobian.getDiagonal(self._solution).array_r

    def solve_linear(self, right: Array, relative_tolerance: float) -> Array:
        """Return the Jacobian's inverse times `right`, by conjugate gradients. Raises StepFailed."""
        self._right.array[:] = right
        self._ksp.setTolerances(rtol=relative_tolerance, atol=0.0, max_it=MAX_LINEAR_ITERATIONS)
        self._ksp.solve(self._right, self._solution)
        reason, iterations = self._ksp.getConvergedReason(), self._ksp.getIterationNumber()
        self.linear_solves += 1
        self.linear_iterations += iterations
        if reason < 0:
            check_factorisation(self.space.comm, self._pc, "heat")  # a shorter step would not mend that
            self._pc_dt = math.inf  # so that the next attempt rebuilds the preconditioner
            cause = describe(reason, iterations)
            raise StepFailed(f"{cause}. Check the materials' values and units, or try a different mesh.size.")
        return np.array(self._solution.array_r)
