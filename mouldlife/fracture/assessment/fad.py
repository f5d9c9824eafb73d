"""Failure assessment diagrams: a crack is acceptable while Kr < f(Lr). Curves after Dzioba (2012), chapter 4.

Lr is the primary load over the load at which the cracked wall yields, and Kr is K over the toughness, plus rho.
Every function takes arrays. docs/assess.md has the equations and says which come from BS 7910.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.options import option
from mouldlife.fracture.intensity.weight_functions import THROUGH
from mouldlife.materials import Material
from mouldlife.materials.lab.static import tensile_test

type Real = Array | float


@dataclass(frozen=True)
class Strength:
    """What the curves need of a metal, in MPa; NaN where it is not known. `plateau` marks a yield point."""

    modulus: Real
    yield_strength: Real
    tensile_strength: Real = np.nan
    elongation: Real = np.nan
    plateau: bool = False
    measured: tuple[Array, Array] | None = None  # true stress over yield, and total over elastic strain

    @classmethod
    def of(cls, material: Material, age: ArrayLike, temperature: ArrayLike, plateau: bool = False) -> Self:
        """Return a material's properties at an age in the ageing table and a temperature in °C, which broadcast."""

        def hot(key: str) -> Real:
            if not material.has(key):
                return np.nan
            return material.at_age(key, age) * material.hot_ratio(key, temperature)

        tensile_strength = hot("tensile_strength")
        yield_strength = np.fmin(hot("yield_strength"), tensile_strength)
        elongation = material.at_age("elongation", age) if material.has("elongation") else np.nan
        return cls(hot("modulus"), yield_strength, tensile_strength, elongation, plateau)

    @classmethod
    def from_test(cls, strain: ArrayLike, stress: ArrayLike, plateau: bool = False) -> Self:
        """Return the properties of an engineering tensile curve, with its true curve up to the greatest load."""
        test = tensile_test(strain, stress)
        if "elongation" not in test.material:
            raise InputError(
                f"{option('tensile')}: the strain stops before the break, and the diagram needs the whole curve. "
                "Give a test in which the extensometer stayed on."
            )
        modulus, yield_strength = test["modulus"], test["yield_strength"]
        strain, stress = np.asarray(strain, float), np.asarray(stress, float)
        strain, stress = strain[np.isfinite(strain)], stress[np.isfinite(strain)]
        end = int(np.argmax(stress)) + 1
        stress = np.maximum.accumulate(stress[:end])
        # Below a quarter of yield the curve is straight, but for slack and noise.
        first = int(np.argmax(stress >= 0.25 * yield_strength))
        strain = strain[first:end] - strain[first] + stress[first] / modulus
        true_stress = stress[first:] * (1 + strain)
        lr = np.maximum.accumulate(true_stress) / yield_strength
        strain_ratio = np.maximum(modulus * np.log1p(strain) / true_stress, 1.0)
        return cls(modulus, yield_strength, test["tensile_strength"], test["elongation"], plateau, (lr, strain_ratio))

    @property
    def cutoff(self) -> Array:
        """Lr at plastic collapse, equation (4.26c)."""
        return np.asarray((1 + self.tensile_strength / self.yield_strength) / 2)


def _up_to_yield(lr: Array, metal: Strength) -> Array:
    """Return FITNET's f below Lr = 1: equation (4.25a) with a yield plateau, and (4.25b) without."""
    with_plateau = np.asarray((1 + lr**2 / 2) ** -0.5)
    if metal.plateau:
        return with_plateau
    mu = np.minimum(0.001 * metal.modulus / metal.yield_strength, 0.6)
    return np.asarray(with_plateau * (0.3 + 0.7 * np.exp(-mu * lr**6)))


def _fitnet_0(lr: Array, metal: Strength) -> Array:
    """Return f of FITNET level 0, which ends at yield."""
    return np.where(lr < 1, _up_to_yield(lr, metal), 0.0)


def _fitnet_1(lr: Array, metal: Strength) -> Array:
    """Return f of FITNET level 1, equation (4.26). The hardening exponent and the Lüders strain are BS 7910's."""
    yield_strength = metal.yield_strength
    hardening = np.maximum(0.3 * (1 - yield_strength / metal.tensile_strength), 1e-6)
    at_yield = _up_to_yield(np.ones(()), metal)
    if metal.plateau:
        luders_strain = 0.0375 * np.maximum(1 - yield_strength / 1000, 0.0)
        strain_ratio = 1 + metal.modulus * luders_strain / yield_strength
        at_yield = (strain_ratio + 0.5 / strain_ratio) ** -0.5
    exponent = (hardening - 1) / (2 * hardening)
    beyond_yield = at_yield * np.maximum(lr, 1.0) ** exponent
    curve = np.where(lr < 1, _up_to_yield(lr, metal), beyond_yield)
    return np.where(lr < metal.cutoff, curve, 0.0)


def _fitnet_3(lr: Array, metal: Strength) -> Array:
    """Return f of FITNET level 3, equation (4.27), from the total over the elastic strain at the stress Lr Re."""
    if metal.measured:
        strain_ratio = np.interp(lr, *metal.measured)
    else:  # Ramberg and Osgood's curve through Rp0.2 and through Rm at A
        plastic_strain = np.maximum(metal.elongation - metal.tensile_strength / metal.modulus, 0.002)
        log_hardening = np.log(metal.tensile_strength / metal.yield_strength) + 1e-9
        n = np.clip(np.log(plastic_strain / 0.002) / log_hardening, 3, 50)
        alpha = 0.002 * metal.modulus / metal.yield_strength
        strain_ratio = 1 + alpha * np.minimum(lr, metal.cutoff) ** (n - 1)
    curve = (strain_ratio + lr**2 / (2 * strain_ratio)) ** -0.5
    return np.where(lr < metal.cutoff, curve, 0.0)


def _r6(lr: Array, metal: Strength) -> Array:
    """Return f of R6 option 1, equation (4.11)."""
    parabola = np.maximum(1 - 0.14 * lr**2, 0.0)
    curve = parabola * (0.3 + 0.7 * np.exp(-0.65 * lr**6))
    return np.where(lr < metal.cutoff, curve, 0.0)


def _strip_yield(lr: Array, metal: Strength) -> Array:
    """Return f of the strip-yield model: equation (4.2), with 8/pi² where it is printed with 8/pi."""
    angle = np.pi / 2 * np.clip(lr, 1e-4, 1.0)
    log_secant = -np.log(np.cos(angle))
    return np.where(lr < 1, angle / np.sqrt(2 * log_secant), 0.0)


@dataclass(frozen=True)
class FadCurve:
    """A curve's name for people, its function, and the material keys that it needs beside the yield strength."""

    label: str
    function: Callable[[Array, Strength], Array]
    needs: tuple[str, ...]


CURVES = {
    "fitnet-0": FadCurve("FITNET level 0", _fitnet_0, ("modulus",)),
    "fitnet-1": FadCurve("FITNET level 1", _fitnet_1, ("modulus", "tensile_strength")),
    "fitnet-3": FadCurve("FITNET level 3", _fitnet_3, ("modulus", "tensile_strength", "elongation")),
    "r6": FadCurve("R6 option 1", _r6, ("tensile_strength",)),
    "strip-yield": FadCurve("Strip yield", _strip_yield, ()),
}


def find_curve(name: str) -> FadCurve:
    """Return the curve of this name, or raise an InputError with the remedy."""
    if name not in CURVES:
        raise InputError(f"{option('curve', name)}: {suggest(name, CURVES)}")
    return CURVES[name]


def limit(curve: str, lr: ArrayLike, metal: Strength) -> Array:
    """Return f(Lr): the Kr at which the crack fails, and 0 from plastic collapse on."""
    return find_curve(curve).function(np.asarray(lr, float), metal)


def rho(chi: Real, lr: Real) -> Array:
    """Return what plasticity adds to Kr under a secondary stress, by BS 7910, with chi = K_S Lr/K_P."""
    chi = np.clip(chi, 0.0, 5.2)  # here the polynomial meets its ceiling
    polynomial = 0.1 * chi**0.714 - 0.007 * chi**2 + 3e-5 * chi**5
    fade = np.clip(4 * (1.05 - lr), 0.0, 1.0)  # from 1 at Lr = 0.8 to 0 at 1.05
    return np.asarray(np.minimum(polynomial, 0.25) * fade)


def reference_stress(
    shape: str, a: Array, c: Array, thickness: float, half_width: float, membrane: Real, bending: Real
) -> Array:
    """Return the stress in MPa that Lr compares with the yield strength, from the primary `membrane` and `bending`.

    It is BS 7910's, for a plate whose ends are restrained against turning. Lengths are in mm.
    """
    membrane, bending = np.abs(membrane), np.abs(bending)
    if shape in THROUGH:
        ligament = np.maximum(1 - c / half_width, 1e-6)
        return np.asarray((bending + np.hypot(bending, 3 * membrane)) / (3 * ligament))
    # The flaw's share of a strip that reaches one thickness past each of its ends, or to the plate's edge.
    length_share: Real = 1.0
    if shape != "edge":
        strip = np.minimum(c + thickness, half_width)
        length_share = np.minimum(c / strip, 1.0)
    height = 2 * a if shape == "embedded" else a
    ligament = np.maximum(1 - length_share * height / thickness, 1e-6)
    combined = bending + np.hypot(bending, 3 * membrane * ligament)
    return np.asarray(combined / (3 * ligament**2))
