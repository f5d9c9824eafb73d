"""Static equilibrium of the mould at one temperature field: Newton's method around conjugate gradients."""

import functools
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials.constitutive import Elastic
from mouldlife.solver import line_search
from mouldlife.solver.preconditioners import Preconditioner
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form
from mouldlife.solver.stress.conjugate_gradients import ConjugateGradients, Correction
from mouldlife.solver.stress.constraints import Constraints
from mouldlife.solver.stress.operators import Operators
from mouldlife.solver.stress.supports import Supports

TOLERANCE = 1e-4  # of the stress error in the energy norm, against the greatest stress of the cycle so far
LIFTED_STIFFNESS = 1e-5  # the share that a lifted spring keeps in the tangent, so that the tangent is not singular
MAX_NEWTON_ITERATIONS = 60
_REBUILD_COST = 50  # of the preconditioner, in iterations
_USUAL_ITERATIONS = {"direct": 4, "multigrid": 40}  # of one solve, with a new preconditioner
_CELL_UNKNOWNS = 30  # a cell couples this many, so no eigenvalue of the stiffness passes that many diagonal entries


class NotConverged(Exception):
    """Equilibrium was not found. The message gives the cause and the remedy, and the caller adds the instant."""


@dataclass(frozen=True)
class Deformation:
    """A displacement (owned nodes, 3), with its total strain and its stress (6, points)."""

    displacement: Array
    strain: Array
    stress: Array


class Equilibrium:
    """Solves for the displacement. `linear_solver` is the case's `solver.linear`; the bed only pushes if `can_lift`.

    The stiffness changes with every temperature field but is applied without a matrix. One assembled matrix
    preconditions them all, until the extra iterations that it costs would have paid for a new one.
    """

    def __init__(
        self, space: Space, law: Elastic, supports: Supports, linear_solver: str = "auto", can_lift: bool = True
    ) -> None:
        self.space = space
        self.law = law
        self.operators = Operators(space)
        self.can_lift = can_lift
        self.constraints = Constraints(space, supports)
        self.springs = supports.foundation_stiffness
        self.is_linear = law.LINEAR and not (can_lift and space.sum(np.count_nonzero(self.springs)))
        self.preconditioner = Preconditioner(space, supports.fixed, linear_solver)
        self.peak_energy = 0.0  # the greatest ∫ σ : C⁻¹ : σ dx so far, against which errors are measured
        self.iterations = 0
        self._assembler = weak_form.elastic_stiffness(space) if law.LINEAR else weak_form.tangent_stiffness(space)
        self._elastic_action = weak_form.elastic_action(space) if law.LINEAR else None
        self._tangent_springs = self.springs
        self._extra_iterations = 0
        self._largest_eigenvalue = np.inf
        self._cg = ConjugateGradients(
            space, self.apply_tangent, lambda r: self.constraints.free_part(self.preconditioner(r))
        )

    def set_temperature(self, temperature: Array) -> None:
        """Evaluate the law's properties at this local array of temperatures."""
        self.law.set_temperature(self.operators.at_points(temperature))
        if self._elastic_action:
            self._elastic_action.set_coefficients(self.law.lame, self.law.shear)

    def out_of_balance(self, displacement: Array, strain: Array, load: Array) -> tuple[Deformation, Array]:
        """Return the deformation, and minus the weak form's residual at the free unknowns. The tangent moves there."""
        stress = self.law.stress(strain)
        u_z = displacement[:, 2]
        touching = self.touching(u_z)
        self._tangent_springs = self.springs * np.where(touching, 1.0, LIFTED_STIFFNESS)
        force = load - self.operators.internal_force(stress)
        force[:, 2] -= self.springs * np.where(touching, u_z, 0.0)
        return Deformation(displacement, strain, stress), self.constraints.free_part(force)

    def touching(self, u_z: Array) -> Array:
        """Return which springs act, for these vertical displacements."""
        return u_z <= 0 if self.can_lift else np.ones(u_z.shape, dtype=bool)

    def apply_tangent(self, change: Array) -> Array:
        """Return K times a change of displacement, at the free unknowns."""
        if self._elastic_action:
            force = self._elastic_action(change)
        else:
            stress_change = self.law.tangent(self.operators.strain(change))
            force = self.operators.internal_force(stress_change)
        force[:, 2] += self._tangent_springs * change[:, 2]
        return self.constraints.free_part(force)

    def rebuild_preconditioner(self) -> None:
        """Assemble the present tangent, with the springs and the supports, and build the preconditioner from it."""
        law = self.law
        coefficients = (law.lame, law.shear) if law.LINEAR else (law.tangent_matrix(),)
        matrix = self._assembler.assemble(*coefficients)
        diagonal = matrix.getDiagonal()
        diagonal.array[2::3] += self._tangent_springs
        mean_diagonal = diagonal.sum() / diagonal.size
        self._largest_eigenvalue = _CELL_UNKNOWNS * diagonal.max()[1]
        matrix.setDiagonal(diagonal)
        diagonal.destroy()
        self.preconditioner.update(self.constraints.constrain(matrix, mean_diagonal))
        self._extra_iterations = 0

    def predict(self, displacement: Array, temperature: Array, load: Array) -> Array:
        """Set a new temperature, and return a first guess for it: one solve with the last tangent.

        Starting from the old displacement instead, all the heated metal would seem to yield.
        """
        law = self.law
        stress = law.trial_stress(self.operators.strain(displacement))
        old_thermal_strain = law.thermal_strain
        self.set_temperature(temperature)
        expansion = np.zeros_like(stress)
        expansion[:3] = law.thermal_strain - old_thermal_strain
        force = load - self.operators.internal_force(stress - law.tangent(expansion))
        force[:, 2] -= self._tangent_springs * displacement[:, 2]
        # A guess need not converge, and the last tangent may no longer be positive.
        correction = self._try_correction(self.constraints.free_part(force), TOLERANCE**2 * self.peak_energy, 1e-4)
        return displacement + correction.displacement if np.isfinite(correction.energy) else displacement

    def solve(self, guess: Array, load: Array) -> Deformation:
        """Return the deformation in equilibrium with the nodal forces `load`. Raises NotConverged."""
        law, dot = self.law, self.space.dot

        def move(start: Deformation, change: Array, strain_change: Array, fraction: float) -> tuple[tuple, float]:
            displacement = start.displacement + fraction * change
            moved, force = self.out_of_balance(displacement, start.strain + fraction * strain_change, load)
            return (moved, force), dot(force, change)

        # Free expansion leaves no stress to measure the error against.
        least_energy = 1e-10 * dot(self.operators.weights, law.modulus * (law.thermal_strain**2 + 1e-8))
        reference = max(self.peak_energy, least_energy)
        present, force = self.out_of_balance(guess, self.operators.strain(guess), load)
        for _ in range(MAX_NEWTON_ITERATIONS):
            if self._extra_iterations > _REBUILD_COST or not self.preconditioner.updates:
                self.rebuild_preconditioner()
            energy = self._energy(present.stress)
            allowed = TOLERANCE**2 * max(reference, energy)
            correction = self._correction(force, allowed, 0.0 if self.is_linear else 1e-3)
            change = correction.displacement
            strain_change = self.operators.strain(change)

            # One step solves a linear problem, unless a poor guess had so much energy that `allowed` was too lax.
            if self.is_linear and max(reference, energy - correction.energy) > energy / 4:
                strain = present.strain + strain_change
                present = Deformation(present.displacement + change, strain, law.stress(strain))
                break
            shortest = 1e-6 if correction.energy > allowed else 1.0  # along a tiny change the slope is round-off
            along = functools.partial(move, present, change, strain_change)
            (present, force), _fraction = line_search.search(along, dot(force, change), 0.1, shortest)
            if correction.energy < 4 * allowed:
                break
        else:
            raise NotConverged(
                f"Newton's method reached its limit of {MAX_NEWTON_ITERATIONS} iterations. The metal may be too hot to "
                "carry its load, or the mould may topple; try stress.gravity = false or a higher solver.sampling."
            )
        self.peak_energy = max(self.peak_energy, self._energy(present.stress))
        return present

    def _energy(self, stress: Array) -> float:
        return self.space.dot(self.operators.weights, self.law.energy_density(stress))

    def _correction(self, force: Array, absolute: float, relative: float) -> Correction:
        """Return a converged correction. A solve that fails is tried once more, with a new preconditioner."""
        correction = self._try_correction(force, absolute, relative)
        if correction.failure:
            self.rebuild_preconditioner()
            correction = self._try_correction(force, absolute, relative)
        if correction.failure:
            self.preconditioner.check()
            remedy = "" if self.preconditioner.direct else 'Set solver.linear = "direct". '
            raise NotConverged(
                f"{correction.failure}. {remedy}Check the material's modulus and Poisson's ratio, and that the mould "
                "is one connected solid."
            )
        return correction

    def _try_correction(self, force: Array, absolute: float, relative: float) -> Correction:
        correction = self._cg.solve(force, absolute, relative, self._largest_eigenvalue)
        usual = _USUAL_ITERATIONS["direct" if self.preconditioner.direct else "multigrid"]
        self.iterations += correction.iterations
        self._extra_iterations += max(0, correction.iterations - usual)
        return correction
