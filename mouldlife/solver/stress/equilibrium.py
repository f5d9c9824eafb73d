"""Static equilibrium of the mould at one temperature field: Newton's method around conjugate gradients."""

import functools
from typing import Any

import numpy as np
import scipy.sparse
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.elements import EDGES, barycentric
from mouldlife.solver.preconditioners import Preconditioner
from mouldlife.solver.space import Space
from mouldlife.solver.stress.conjugate_gradients import ConjugateGradients, Correction
from mouldlife.solver.stress.constitutive import Elastic
from mouldlife.solver.stress.return_mapping import PAIRS, ROOT2
from mouldlife.solver.stress.supports import Supports

TOLERANCE = 1e-4  # of the stress error in the energy norm, against the greatest stress of the cycle so far
LIFTED = 1e-5  # the share of the bed's stiffness kept, in the tangent only, so that a rocking mould stays determinate
MAX_NEWTON_ITERATIONS = 60
_CELL_UNKNOWNS = 30  # a cell couples this many, so no eigenvalue of the stiffness passes that many diagonal entries


class NotConverged(Exception):
    """Equilibrium was not found. The message gives the cause and the remedy, and the caller adds the instant."""


class Equilibrium:
    """Displacements and forces are on the owned nodes, shaped (nodes, 3).

    The stiffness changes with every temperature field but is applied without assembly. One matrix, assembled and
    factorised early, preconditions them all until the iterations that it costs would have paid for a new one.
    """

    def __init__(
        self, space: Space, law: Elastic, supports: Supports, linear: str = "auto", lifts: bool = True
    ) -> None:
        self.space, self.law, self.lifts = space, law, lifts
        self.weights = space.coarse.weights.ravel()
        self.free = ~supports.fixed[space.owned_nodes]
        self.bed = supports.bed[space.owned_nodes]
        self.linear = law.linear and not (lifts and supports.bed.any())
        self.preconditioner = Preconditioner(space, supports.fixed, linear)
        self.tolerance, self.scale, self.iterations = TOLERANCE, 0.0, 0
        self._divergence = space.gradient.T
        self._springs, self._waste, self._largest_eigenvalue = self.bed, 0, np.inf
        self._krylov = ConjugateGradients(space, self._apply_tangent, lambda r: self.preconditioner(r) * self.free)

    def heat(self, temperature: Array) -> None:
        """Take the temperature of this rank's nodes, ghosts included."""
        self.law.heat((temperature[self.space.cells] @ self.space.coarse.shape.T).ravel())

    def strain(self, displacement: Array) -> Array:
        gradient = (self.space.gradient @ self.space.spread(displacement)).reshape(3, -1, 3)
        strain = np.empty((6, gradient.shape[1]))
        for axis, (i, j) in enumerate(PAIRS):
            strain[axis] = gradient[axis, :, axis]
            np.add(gradient[i, :, j], gradient[j, :, i], out=strain[3 + axis])
        strain[3:] /= ROOT2
        return strain

    def force(self, stress: Array) -> Array:
        weighted, tensor = stress * self.weights, np.empty((3, stress.shape[1], 3))
        weighted[3:] /= ROOT2
        for axis, (i, j) in enumerate(PAIRS):
            tensor[axis, :, axis] = weighted[axis]
            tensor[i, :, j] = tensor[j, :, i] = weighted[3 + axis]
        return self.space.collect(self._divergence @ tensor.reshape(-1, 3))

    def factorise(self) -> None:
        space, matrix = self.space, self.law.matrix(self.space)
        diagonal = matrix.getDiagonal()
        diagonal.array[2::3] += self._springs
        typical = diagonal.sum() / diagonal.size
        self._largest_eigenvalue = _CELL_UNKNOWNS * diagonal.max()[1]
        matrix.setDiagonal(diagonal)
        diagonal.destroy()
        matrix.zeroRowsColumns((3 * space.first + np.flatnonzero(~self.free)).astype(PETSc.IntType), typical)
        self.preconditioner.update(matrix)
        self._waste = 0

    def _residual(self, displacement: Array, strain: Array, load: Array) -> tuple[Array, Array]:
        stress, sinking = self.law.stress(strain), displacement[:, 2]
        touching = (sinking <= 0) | (not self.lifts)
        self._springs = self.bed * np.where(touching, 1.0, LIFTED)
        residual = load - self.force(stress)
        residual[:, 2] -= self.bed * touching * sinking
        return residual * self.free, stress

    def _apply_tangent(self, displacement: Array) -> Array:
        force = self.force(self.law.tangent(self.strain(displacement)))
        force[:, 2] += self._springs * displacement[:, 2]
        return force * self.free

    def _try_correction(self, residual: Array, floor: float, forcing: float) -> Correction:
        correction = self._krylov.solve(residual, floor, forcing, self._largest_eigenvalue)
        self.iterations += correction.iterations
        self._waste += max(0, correction.iterations - (4 if self.preconditioner.direct else 40))
        return correction

    def _correction(self, residual: Array, floor: float, forcing: float) -> Correction:
        """Return a converged correction. A solve that fails is tried once more, with a new preconditioner."""
        correction = self._try_correction(residual, floor, forcing)
        if correction.failure:
            self.factorise()
            correction = self._try_correction(residual, floor, forcing)
        if correction.failure:
            self.preconditioner.check()
            remedy = "" if self.preconditioner.direct else 'Set solver.linear = "direct". '
            raise NotConverged(
                f"{correction.failure}. {remedy}Check the material's modulus and Poisson's ratio, and that the mould "
                "is one connected solid."
            )
        return correction

    def predict(self, displacement: Array, temperature: Array, load: Array) -> Array:
        """Move to a new temperature along the last tangent. Left where it was, all the heated metal would yield."""
        law = self.law
        stress, growth = law.settled(self.strain(displacement)), np.zeros((6, len(self.weights)))
        growth[:3] = -law.expansion
        self.heat(temperature)
        growth[:3] += law.expansion
        residual = load - self.force(stress - law.tangent(growth))
        residual[:, 2] -= self._springs * displacement[:, 2]
        # This is only a first guess for `solve`, so it need not converge: the last tangent may no longer be positive.
        correction = self._try_correction(residual * self.free, self.tolerance**2 * self.scale, 1e-4)
        return displacement + correction.displacement if np.isfinite(correction.energy) else displacement

    def solve(self, displacement: Array, load: Array) -> tuple[Array, Array, Array]:
        """Return the displacement, the total strain and the stress, from a first guess. Raises NotConverged."""
        dot, law = self.space.dot, self.law
        strain = self.strain(displacement)
        residual, stress = self._residual(displacement, strain, load)
        # Free expansion leaves no stress to measure the error against.
        least = 1e-10 * dot(self.weights, law.modulus * (law.expansion**2 + 1e-8))
        for _ in range(MAX_NEWTON_ITERATIONS):
            if self._waste > 50 or not self.preconditioner.updates:
                self.factorise()
            held = dot(self.weights, law.energy(stress))
            floor = self.tolerance**2 * max(self.scale, held, least)
            correction = self._correction(residual, floor, 0.0 if self.linear else 1e-3)
            change, energy = correction.displacement, correction.energy
            change_strain = self.strain(change)
            if self.linear and max(self.scale, held - energy, least) > held / 4:
                displacement, strain = displacement + change, strain + change_strain
                stress = law.stress(strain)
                break
            # The energy is convex, so stop near where its slope along the change turns.
            downhill, length = dot(residual, change), 1.0
            residual, stress = self._residual(displacement + change, strain + change_strain, load)
            while (slope := dot(residual, change)) < -0.5 * downhill and length > 1e-6 and energy > floor:
                length *= max(0.1, downhill / (downhill - slope))
                residual, stress = self._residual(displacement + length * change, strain + length * change_strain, load)
            displacement, strain = displacement + length * change, strain + length * change_strain
            if energy < 4 * floor:
                break
        else:
            raise NotConverged(
                f"Newton's method reached its limit of {MAX_NEWTON_ITERATIONS} iterations. The metal may be too hot to "
                "carry its load, or the mould may topple; try stress.gravity = false or a higher solver.sampling."
            )
        self.scale = max(self.scale, dot(self.weights, law.energy(stress)))
        return displacement, strain, stress

    @functools.cached_property
    def _recovery(self) -> Any:
        corners = np.vstack([np.zeros(3), np.eye(3)])
        nodes = np.vstack([corners, *((corners[a] + corners[b]) / 2 for a, b in EDGES[3])])
        extrapolate = barycentric(nodes) @ np.linalg.inv(barycentric(self.space.coarse.points))
        cells = self.space.cells
        count = self.space.spread(self.space.collect(self.space.add_to_nodes(np.ones(cells.shape))))
        values = extrapolate.T / count[cells][:, None, :]
        rows = np.broadcast_to(cells[:, None, :], values.shape).ravel()
        starts = np.arange(0, values.size + 1, 10, dtype=np.int32)
        return scipy.sparse.csc_array((values.ravel(), rows, starts), (len(count), len(self.weights)))

    def at_nodes(self, *tensors: Array) -> Array:
        """Tensor components, extrapolated in each cell from its four points, then averaged at each node."""
        nodal = self.space.collect(self._recovery @ np.ascontiguousarray(np.concatenate(tensors).T))
        return np.asarray(nodal / np.tile([1, 1, 1, ROOT2, ROOT2, ROOT2], len(tensors)))
