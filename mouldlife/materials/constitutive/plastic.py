"""Elasto-plasticity of grey iron, with linear kinematic hardening."""

from typing import ClassVar

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials.constitutive.elastic import Elastic
from mouldlife.materials.constitutive.return_mapping import Constants, may_yield, return_map
from mouldlife.materials.model import Material

LEAST_HARDENING = 1e-3  # of the modulus: keeps the tangent positive definite where the tensile curve is flat
_UNREACHABLE = 1e9  # times the yield strength


class Plastic(Elastic):
    """σ = C : (ε − ε_th I − ε_p), with the back stress H ε_p. `return_mapping` has the yield surface.

    H gives the tensile curve the material's `plastic_modulus` as its slope. One H serves both parts of the surface,
    so with a `compression_ratio` above 1 the curve in compression is 1.5 times as steep.
    """

    TITLE = "elasto-plastic"
    LINEAR = False
    YIELDS = True
    READS = ("yield_strength", "compression_ratio", "hardening")
    STATE: ClassVar[dict[str, int]] = {"plastic_strain": 6}

    def __init__(self, material: Material, points: int) -> None:
        super().__init__(material, points)
        self._yielding = np.zeros(0, dtype=int)  # the points that yielded in the last call of `stress`
        self._softening = np.zeros((0, 6, 6))  # C less the consistent tangent, at those points

    def set_temperature(self, temperature: Array) -> None:
        """Evaluate the elastic constants, the hardening and both yield strengths."""
        super().set_temperature(temperature)
        ratio = self.material.compression_ratio
        strength = self.material.curve("yield_strength")(temperature)
        slope = np.maximum(self.material.plastic_modulus(temperature), LEAST_HARDENING * self.modulus)
        if ratio > 1:  # tension yields on Rankine's surface, where the uniaxial slope is H
            hardening, tension = slope, strength
        else:  # tension yields on von Mises', where it is 3 H / 2
            hardening, tension = 2 / 3 * slope, _UNREACHABLE * strength
        self._constants = Constants(self.lame, self.shear, hardening, tension, ratio * strength)

    def trial_stress(self, strain: Array) -> Array:
        """Return the stress if nothing more yields."""
        return self.hooke(self.mechanical_strain(strain) - self.state["plastic_strain"])

    def stress(self, strain: Array) -> Array:
        """Return the stress after the return to the yield surface."""
        trial = self.trial_stress(strain)
        back_stress = self._constants.hardening * self.state["plastic_strain"]
        relative = trial - back_stress

        candidates = np.flatnonzero(may_yield(relative, self._constants))
        yielding, flow, self._softening = return_map(relative[:, candidates].T, self._constants.at(candidates))
        self._yielding = candidates[yielding]

        increment = np.zeros_like(trial)
        increment[:, self._yielding] = flow.T
        self.state_increment = {"plastic_strain": increment}
        return np.asarray(trial - self.hooke(increment))

    def tangent(self, strain_change: Array) -> Array:
        """Return the change in stress by the consistent tangent."""
        yielding = self._yielding
        change = self.hooke(strain_change)
        change[:, yielding] -= np.einsum("pij,jp->ip", self._softening, strain_change[:, yielding])
        return change
