"""Stress from strain at the quadrature points. Tensors are Mandel vectors, shaped (6, points)."""

from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials import Material
from mouldlife.solver import forms
from mouldlife.solver.space import Space
from mouldlife.solver.stress import return_mapping

LEAST_HARDENING = 1e-3  # of the modulus: keeps the tangent positive definite where the tensile curve is flat


class Elastic:
    """sigma = C(T) : (eps - eps_thermal(T)). Total, not rate, form: stress follows E as the temperature changes."""

    linear = True

    def __init__(self, material: Material) -> None:
        self.material, self.poisson = material, material.poisson or 0.0
        self._bilinear: Any = None

    def heat(self, temperature: Array) -> None:
        nu = self.poisson
        self.modulus = np.broadcast_to(self.material.curve("modulus")(temperature), temperature.shape)
        self.shear, self.lame = self.modulus / (2 + 2 * nu), self.modulus * nu / ((1 + nu) * (1 - 2 * nu))
        self.expansion = self.material.thermal_strain(temperature)

    def mechanical(self, strain: Array) -> Array:
        mechanical = strain.copy()
        mechanical[:3] -= self.expansion
        return mechanical

    def hooke(self, strain: Array) -> Array:
        stress = 2 * self.shear * strain
        stress[:3] += self.lame * strain[:3].sum(axis=0)
        return stress

    def settled(self, strain: Array) -> Array:
        """The stress if nothing more yields."""
        return self.hooke(self.mechanical(strain))

    def stress(self, strain: Array) -> Array:
        return self.settled(strain)

    def tangent(self, strain: Array) -> Array:
        """The change in stress for a change in strain, about the last `stress`."""
        return self.hooke(strain)

    def energy(self, stress: Array) -> Array:
        """sigma : C⁻¹ : sigma."""
        nu = self.poisson
        return np.asarray(
            ((1 + nu) * np.einsum("ip,ip->p", stress, stress) - nu * stress[:3].sum(axis=0) ** 2) / self.modulus
        )

    def matrix(self, space: Space) -> Any:
        self._bilinear = self._bilinear or forms.elasticity(space)
        return self._bilinear.assemble(self.lame, self.shear)

    def commit(self) -> None:
        """Accept the last `stress` as the state that the next instant starts from."""


class Plastic(Elastic):
    """Yield with linear kinematic hardening; `plasticity` has the surface and the return to it."""

    linear = False

    def __init__(self, material: Material, points: int) -> None:
        super().__init__(material)
        self.plastic_strain = np.zeros((6, points))
        self._yielding, self._flow, self._softening = np.zeros(0, dtype=int), np.zeros((0, 6)), np.zeros((0, 6, 6))

    def heat(self, temperature: Array) -> None:
        super().heat(temperature)
        ratio = self.material.compression_ratio
        strength = np.broadcast_to(self.material.curve("yield_strength")(temperature), temperature.shape)
        slope = np.maximum(self.material.plastic_modulus(temperature), LEAST_HARDENING * self.modulus)
        # Either way the tensile curve has the slope that was asked for.
        self._hardening = slope if ratio > 1 else 2 / 3 * slope
        self._tension, self._compression = strength * (1.0 if ratio > 1 else 1e9), strength * ratio

    def settled(self, strain: Array) -> Array:
        return self.hooke(self.mechanical(strain) - self.plastic_strain)

    def stress(self, strain: Array) -> Array:
        stress = self.settled(strain)
        relative = stress - self._hardening * self.plastic_strain
        near = np.flatnonzero(return_mapping.may_yield(relative, self._tension, self._compression))
        constants = (
            values[near] for values in (self.lame, self.shear, self._hardening, self._tension, self._compression)
        )
        yielding, self._flow, self._softening = return_mapping.flow(relative[:, near].T, *constants)
        self._yielding = near[yielding]
        flow = np.zeros_like(stress)
        flow[:, self._yielding] = self._flow.T
        return np.asarray(stress - self.hooke(flow))

    def tangent(self, strain: Array) -> Array:
        stress = self.hooke(strain)
        stress[:, self._yielding] -= np.einsum("pij,jp->ip", self._softening, strain[:, self._yielding])
        return stress

    def matrix(self, space: Space) -> Any:
        self._bilinear = self._bilinear or forms.tangent_stiffness(space)
        tangent = 2 * self.shear[:, None, None] * np.eye(6)
        tangent[:, :3, :3] += self.lame[:, None, None]
        tangent[self._yielding] -= self._softening
        return self._bilinear.assemble(tangent)

    def commit(self) -> None:
        self.plastic_strain[:, self._yielding] += self._flow.T
        self._flow = np.zeros_like(self._flow)
