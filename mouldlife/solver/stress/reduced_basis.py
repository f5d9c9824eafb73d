"""A reduced basis over earlier elastic solutions. It supplies first guesses only: each is corrected on the full mesh.

Successive temperature fields are alike, so a new displacement is nearly a combination u = Σ a_i φ_i of earlier ones.
The best combination minimises the potential energy

    Π(a) = a·Ka / 2 − a·f + the energy of the bed's springs.

K changes with the modulus at every instant. But Poisson's ratio is constant, so C = E(T) C₁, where C₁ has the
eigenvalue 1/(1 + ν) for deviatoric strain and 1/(1 − 2ν) for spherical strain. With the scaled strain
s_i = √C₁ : ε(φ_i) stored at the quadrature points, of weights w,

    K_ij = Σ w E s_i · s_j,        f_i = φ_i · load + Σ w E ε_th tr(s_i) / √(1 − 2ν).

That is one dense product for each instant. PETSc's KSPGuess stores the products K φ_i instead. Those go out of date at
every instant, and renewing them costs one product with the full stiffness for each vector of the basis.
"""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.solver.stress.equilibrium import LIFTED_STIFFNESS, Equilibrium

CAPACITY = 40  # vectors
KEPT = 20  # the latest solutions, to whose span a full basis shrinks
_CHUNK = 1024  # quadrature points; so many stay in the cache
_CONTACT_ITERATIONS = 30
_HALVINGS = 20


class ReducedBasis:
    """The vectors φ_i, each of unit energy, with their scaled strains. It needs a law whose LINEAR is true."""

    def __init__(self, equilibrium: Equilibrium, bed_modes: Array) -> None:
        """Start from the rigid motions that only the bed resists, shaped (modes, owned nodes, 3)."""
        self._equilibrium = equilibrium
        nu = equilibrium.law.poisson
        self._root_deviatoric = (1 + nu) ** -0.5
        self._root_spherical = (1 - 2 * nu) ** -0.5
        self._size = 0
        self._vectors = np.zeros((CAPACITY, 3 * equilibrium.space.num_owned))
        self._scaled_strains = np.zeros((CAPACITY, 6, len(equilibrium.operators.weights)), dtype=np.float32)
        self._on_bed = np.flatnonzero(equilibrium.springs)
        self._latest = np.zeros(CAPACITY)  # the coefficients of the last guess, or of the last solution
        self._solutions: list[Array] = []  # those of the last KEPT solutions
        for mode in bed_modes:
            self._append(mode)

    def project(self, load: Array) -> Array:
        """Return the displacement of least Π at the present temperature. It and `load` are (owned nodes, 3)."""
        size = self._size
        if size:
            self._latest[:size] = self._minimise(*self._reduced_system(load))
        return np.asarray(self._latest[:size] @ self._vectors[:size]).reshape(load.shape)

    def enrich(self, correction: Array) -> None:
        """Add the difference between the solution and the last guess to the basis."""
        slot = self._size
        self._latest[slot] = self._append(correction)
        self._solutions = [*self._solutions, self._latest.copy()][-KEPT:]
        if self._size == CAPACITY:
            self._shrink()

    def _append(self, vector: Array) -> float:
        """Add a displacement, scaled to unit energy, and return the norm that it had. A zero one is not added."""
        equilibrium = self._equilibrium
        strain = equilibrium.operators.strain(vector)
        scaled_strain = self._root_deviatoric * strain
        scaled_strain[:3] += (self._root_spherical - self._root_deviatoric) * strain[:3].mean(axis=0)
        weights = equilibrium.operators.weights * equilibrium.law.modulus
        in_metal = np.vdot(scaled_strain, scaled_strain * weights)
        in_springs = equilibrium.springs @ vector[:, 2] ** 2
        norm = float(np.sqrt(equilibrium.space.sum(in_metal + in_springs)))
        if norm > 0:
            self._vectors[self._size] = vector.ravel() / norm
            self._scaled_strains[self._size] = scaled_strain / norm
            self._size += 1
        return norm

    def _reduced_system(self, load: Array) -> tuple[Array, Array]:
        """Return K and f. Each chunk is multiplied in single precision, and the chunks are summed in double."""
        equilibrium, size = self._equilibrium, self._size
        root_weights = np.sqrt(equilibrium.operators.weights * equilibrium.law.modulus)
        thermal = (self._root_spherical * root_weights * equilibrium.law.thermal_strain).astype(np.float32)
        root_weights = root_weights.astype(np.float32)
        K = np.zeros((size, size))
        f = self._vectors[:size] @ load.ravel()
        for start in range(0, len(root_weights), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            weighted = self._scaled_strains[:size, :, chunk] * root_weights[chunk]
            traces = weighted[:, :3].sum(axis=1)
            f += traces @ thermal[chunk]
            rows = weighted.reshape(size, -1)
            K += rows @ rows.T
        return equilibrium.space.sum(K), equilibrium.space.sum(f)

    def _minimise(self, K: Array, f: Array) -> Array:
        """Return the coefficients of least Π, by Newton's method, since the springs may lift."""
        equilibrium = self._equilibrium
        over_ranks = equilibrium.space.sum
        springs = equilibrium.springs[self._on_bed]
        vertical = self._vectors[: self._size, 3 * self._on_bed + 2]  # each vector's u_z at the springs

        def spring_travel(a: Array) -> Array:
            u_z = a @ vertical
            return np.where(equilibrium.touching(u_z), u_z, 0.0)

        def potential(a: Array) -> float:
            in_springs = over_ranks(springs @ spring_travel(a) ** 2) / 2
            return float(a @ (K @ a / 2 - f) + in_springs)

        a = self._latest[: self._size].copy()
        for _ in range(1 if equilibrium.is_linear else _CONTACT_ITERATIONS):
            tangent_springs = springs * np.where(equilibrium.touching(a @ vertical), 1, LIFTED_STIFFNESS)
            hessian = K + over_ranks((vertical * tangent_springs) @ vertical.T)
            gradient = K @ a - f + over_ranks(vertical @ (springs * spring_travel(a)))
            step = -np.linalg.lstsq(hessian, gradient, rcond=1e-7)[0]
            before = potential(a)
            trials = (0.5**halvings * step for halvings in range(_HALVINGS))
            step = next((trial for trial in trials if potential(a + trial) <= before), np.zeros_like(a))
            a += step
            if -gradient @ step <= 1e-12 * abs(before):
                break
        return a

    def _shrink(self) -> None:
        """Replace the basis by one for the span of the latest solutions."""
        combinations = np.linalg.qr(np.array(self._solutions).T).Q.T
        self._size = size = len(combinations)
        self._vectors[:size] = combinations @ self._vectors
        for component in range(6):
            strains = self._scaled_strains[:, component]
            strains[:size] = combinations.astype(np.float32) @ strains
        self._solutions = [np.pad(combinations @ a, (0, CAPACITY - size)) for a in self._solutions]
        self._latest = self._solutions[-1].copy()
