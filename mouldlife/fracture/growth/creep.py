"""Creep crack growth by the reference-stress estimate of C* (Gulenko and others). Units: N, mm, MPa and hours.

Gulenko's rule for aged metal needs no factor: C* comes from the creep law of unaged base metal, whatever the age.
"""

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.materials.tables import Creep

ENVELOPE = (0.058, 0.81)  # A and q for austenitic steels: base metal or weld, aged or not
_GAS = 8.314462e-3  # kJ/(mol K)


def _rate_at_unit_strain(law: Creep, stress: ArrayLike, temperature: ArrayLike) -> Array:
    colder = 1 / (np.asarray(temperature) + 273.15) - 1 / (law.temperature + 273.15)
    shift = np.exp(-law.activation_energy / _GAS * colder)
    return np.asarray(law.coefficient * shift * (np.maximum(stress, 1e-6) / 100) ** law.n)


def steady_rate(law: Creep, stress: ArrayLike, temperature: ArrayLike) -> Array:
    return np.asarray(_rate_at_unit_strain(law, stress, temperature) * law.transition**law.m)


def primary_rate(law: Creep, stress: ArrayLike, temperature: ArrayLike, hours: ArrayLike) -> Array:
    """The creep rate after `hours` at this stress. Primary creep ends when it falls to the steady rate."""
    rate = _rate_at_unit_strain(law, stress, temperature) + 1e-300
    return np.asarray(rate * ((1 - law.m) * rate * np.asarray(hours)) ** (law.m / (1 - law.m)))


def c_star(intensity: ArrayLike, stress: ArrayLike, rate: ArrayLike) -> Array:
    """C* in kJ/(m² h), from K in MPa √m, the reference stress and the creep rate at that stress."""
    return np.asarray(1000 * np.maximum(intensity, 0.0) ** 2 * np.asarray(rate) / np.maximum(stress, 1e-6))


def crack_speed(law: Creep, integral: ArrayLike) -> Array:
    """da/dt in mm/h."""
    return np.asarray((law.A or ENVELOPE[0]) * np.asarray(integral) ** (law.q or ENVELOPE[1]))


def primary_decay(law: Creep) -> float:
    """In primary creep, the crack's speed varies as time to this power."""
    return (law.q or ENVELOPE[1]) * law.m / (1 - law.m)
