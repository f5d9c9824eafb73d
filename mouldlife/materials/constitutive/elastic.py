"""Isotropic thermo-elasticity, which is also the base class of every constitutive law."""

from typing import ClassVar

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials.model import Material


class Elastic:
    """σ = C(T) : (ε − ε_th(T) I), in total form, so that the stress follows the modulus as the temperature changes.

    Strains and stresses (MPa) are Mandel vectors shaped (6, points). For each increment the solver calls
    `set_temperature`, then `stress` and `tangent` as often as it needs, then `commit`.

    An inelastic law names its internal variables in STATE and overrides `trial_stress`, `stress` and `tangent`. The
    solver keeps `state` in its checkpoints, and needs a tangent that is symmetric and positive definite.
    """

    TITLE: ClassVar[str] = "elastic"  # in reports
    LINEAR: ClassVar[bool] = True  # Hooke's law alone; any other is solved in increments, for `stress.cycles` pours
    YIELDS: ClassVar[bool] = False  # if not, the life stage caps the stress by the tensile curve
    READS: ClassVar[tuple[str, ...]] = ()  # material keys, beyond the elastic ones, whose change needs a new solve
    STATE: ClassVar[dict[str, int]] = {}  # the components of each internal variable: 1, or 6 for a tensor
    STORED: ClassVar[tuple[str, ...]] = ()  # those of them to write with the run's fields

    def __init__(self, material: Material, points: int) -> None:
        self.material = material
        self.poisson = material.poisson or 0.0
        self.time_step = 0.0  # of the present increment, s
        self.state = {name: np.zeros((components, points)) for name, components in self.STATE.items()}
        self.state_increment: dict[str, Array] = {}  # set by `stress`, and added to `state` by `commit`

    def set_temperature(self, temperature: Array) -> None:
        """Evaluate the properties at these temperatures, °C, shaped (points,)."""
        nu = self.poisson
        self.modulus = self.material.curve("modulus")(temperature)
        self.shear = self.modulus / (2 + 2 * nu)
        self.lame = self.modulus * nu / ((1 + nu) * (1 - 2 * nu))
        self.thermal_strain = self.material.thermal_strain(temperature)

    def trial_stress(self, strain: Array) -> Array:
        """Return the stress at this total strain if the state does not change."""
        return self.hooke(self.mechanical_strain(strain))

    def stress(self, strain: Array) -> Array:
        """Return the stress at this total strain, at the end of the increment."""
        return self.trial_stress(strain)

    def tangent(self, strain_change: Array) -> Array:
        """Return the change in stress for a small change in strain, about the last call of `stress`."""
        return self.hooke(strain_change)

    def commit(self) -> None:
        """Accept the last call of `stress` as the state from which the next increment starts."""
        for name, increment in self.state_increment.items():
            self.state[name] += increment
        self.state_increment = {}

    def tangent_matrix(self) -> Array:
        """Return `tangent` as matrices, shaped (points, 6, 6)."""
        ones = np.ones_like(self.modulus)
        columns = [self.tangent(np.outer(unit, ones)) for unit in np.eye(6)]
        return np.array(columns).T

    def mechanical_strain(self, strain: Array) -> Array:
        """Return the total strain less the thermal strain."""
        mechanical = strain.copy()
        mechanical[:3] -= self.thermal_strain
        return mechanical

    def hooke(self, elastic_strain: Array) -> Array:
        """Return C : ε = 2 μ ε + λ tr(ε) I."""
        trace = elastic_strain[:3].sum(axis=0)
        stress = 2 * self.shear * elastic_strain
        stress[:3] += self.lame * trace
        return stress

    def energy_density(self, stress: Array) -> Array:
        """Return σ : C⁻¹ : σ, which is twice the elastic energy of a unit volume, shaped (points,)."""
        nu = self.poisson
        squared = np.einsum("ip,ip->p", stress, stress)
        trace = stress[:3].sum(axis=0)
        return np.asarray(((1 + nu) * squared - nu * trace**2) / self.modulus)
