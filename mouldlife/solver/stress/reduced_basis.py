"""A reduced basis over earlier elastic solutions. It supplies first guesses only: each is checked on the full mesh."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.solver.stress.equilibrium import LIFTED, Equilibrium

CAPACITY, KEPT = 40, 20


class Basis:
    """Holds each vector's strain too, so that projecting the stiffness for a new E(T) is one matrix product."""

    def __init__(self, equilibrium: Equilibrium, rocking: Array) -> None:
        """`rocking` holds the rigid motions that only the bed resists."""
        self._equilibrium, self._size = equilibrium, 0
        nu = equilibrium.law.poisson
        self._shear, self._bulk = (1 + nu) ** -0.5, (1 - 2 * nu) ** -0.5  # the square roots of C's eigenvalues over E
        self._vectors = np.zeros((CAPACITY, equilibrium.free.size))
        self._strains = np.zeros((CAPACITY, 6, len(equilibrium.weights)), dtype=np.float32)
        self._seated = np.flatnonzero(equilibrium.bed)
        self._history: list[Array] = []
        self._last = np.zeros(CAPACITY)
        for mode in rocking:
            self._append(mode)

    def _append(self, vector: Array) -> float:
        """Add a vector of unit energy, and return the length that it had."""
        equilibrium = self._equilibrium
        strain = equilibrium.strain(vector)
        rooted = self._shear * strain
        rooted[:3] += (self._bulk - self._shear) * strain[:3].mean(axis=0)
        density = equilibrium.weights * equilibrium.law.modulus
        length = np.sqrt(equilibrium.space.sum(np.vdot(rooted, rooted * density) + equilibrium.bed @ vector[:, 2] ** 2))
        if length > 0:
            self._vectors[self._size], self._strains[self._size] = vector.ravel() / length, rooted / length
            self._size += 1
        return float(length)

    def guess(self, load: Array) -> Array:
        """The displacement of least energy within the basis, at the present temperature."""
        equilibrium, size = self._equilibrium, self._size
        law, total = equilibrium.law, equilibrium.space.sum
        root = np.sqrt(equilibrium.weights * law.modulus)
        thermal, root = (self._bulk * root * law.expansion).astype(np.float32), root.astype(np.float32)
        stiffness, right = np.zeros((size, size)), self._vectors[:size] @ load.ravel()
        for start in range(0, len(root), 1024):  # pieces that stay in the cache, summed in double precision
            piece = slice(start, start + 1024)
            scaled = self._strains[:size, :, piece] * root[piece]
            right += scaled[:, :3].sum(axis=1) @ thermal[piece]
            flat = scaled.reshape(size, scaled.shape[1] * scaled.shape[2])
            stiffness += flat @ flat.T
        stiffness, right = total(stiffness), total(right)
        seat, bed = self._vectors[:size, 3 * self._seated + 2], equilibrium.bed[self._seated]

        def energy(weights: Array) -> float:
            sinking = np.minimum(weights @ seat, 0 if equilibrium.lifts else np.inf)
            return float(weights @ (stiffness @ weights / 2 - right) + total(bed @ sinking**2) / 2)

        weights = self._last[:size].copy()
        for _ in range(0 if not size else 1 if equilibrium.linear else 30):
            touching = (weights @ seat <= 0) | (not equilibrium.lifts)
            tangent = stiffness + total((seat * (bed * np.where(touching, 1, LIFTED))) @ seat.T)
            slope = stiffness @ weights - right + total(seat @ (bed * touching * (weights @ seat)))
            change, before = -np.linalg.lstsq(tangent, slope, rcond=1e-7)[0], energy(weights)
            length = next((0.5**k for k in range(20) if energy(weights + 0.5**k * change) <= before), 0.0)
            weights += length * change
            if -length * slope @ change <= 1e-12 * abs(before):
                break
        self._last[:size] = weights
        return np.asarray(weights @ self._vectors[:size]).reshape(load.shape)

    def learn(self, correction: Array) -> None:
        """Add what the last guess lacked. A full basis shrinks to the span of the latest solutions."""
        slot = self._size
        self._last[slot] = self._append(correction)
        self._history = [*self._history[1 - KEPT :], self._last.copy()]
        if self._size == CAPACITY:
            span = np.linalg.qr(np.array(self._history).T)[0].T
            self._size = len(span)
            self._vectors[: self._size] = span @ self._vectors
            for component in range(6):
                self._strains[: self._size, component] = span.astype(np.float32) @ self._strains[:, component]
            self._history = [np.pad(span @ weights, (0, CAPACITY - self._size)) for weights in self._history]
            self._last = self._history[-1].copy()
