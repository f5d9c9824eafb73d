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
        """At an age in the ageing table and a temperature."""

        def hot(key: str) -> Real:
            return material.at_age(key, age) * material.hot_ratio(key, temperature) if material.has(key) else np.nan

        strength = hot("tensile_strength")
        elongation = material.at_age("elongation", age) if material.has("elongation") else np.nan
        return cls(hot("modulus"), np.fmin(hot("yield_strength"), strength), strength, elongation, plateau)

    @classmethod
    def from_test(cls, strain: ArrayLike, stress: ArrayLike, plateau: bool = False) -> Self:
        """From an engineering tensile curve."""
        test, peak = tensile_test(strain, stress), int(np.argmax(np.asarray(stress))) + 1
        modulus, proof = test["modulus"], test["yield_strength"]
        strain, stress = np.asarray(strain, float)[:peak], np.maximum.accumulate(np.asarray(stress, float)[:peak])
        first = int(np.argmax(stress >= 0.25 * proof))  # below it the curve is straight, but for slack and noise
        strain, stress = strain[first:] - strain[first] + stress[first] / modulus, stress[first:]
        true = stress * (1 + strain)
        measured = np.maximum.accumulate(true) / proof, np.maximum(modulus * np.log1p(strain) / true, 1.0)
        return cls(modulus, proof, test["tensile_strength"], test["elongation"], plateau, measured)

    @property
    def cutoff(self) -> Array:
        """Lr at plastic collapse."""
        return np.asarray((1 + self.tensile_strength / self.yield_strength) / 2)


def _up_to_yield(lr: Array, metal: Strength) -> Array:
    mu = np.minimum(0.001 * metal.modulus / metal.yield_strength, 0.6)
    return np.asarray((1 + lr**2 / 2) ** -0.5 * (1.0 if metal.plateau else 0.3 + 0.7 * np.exp(-mu * lr**6)))


def _fitnet_0(lr: Array, metal: Strength) -> Array:
    return np.where(lr < 1, _up_to_yield(lr, metal), 0.0)


def _fitnet_1(lr: Array, metal: Strength) -> Array:
    proof = metal.yield_strength
    hardening = np.maximum(0.3 * (1 - proof / metal.tensile_strength), 1e-6)
    at_yield = _up_to_yield(np.ones(()), metal)
    if metal.plateau:
        stretch = 1 + metal.modulus * 0.0375 * np.maximum(1 - proof / 1000, 0.0) / proof
        at_yield = (stretch + 0.5 / stretch) ** -0.5
    beyond = at_yield * np.maximum(lr, 1.0) ** ((hardening - 1) / (2 * hardening))
    return np.where(lr < metal.cutoff, np.where(lr < 1, _up_to_yield(lr, metal), beyond), 0.0)


def _fitnet_3(lr: Array, metal: Strength) -> Array:
    if metal.measured:
        ratio = np.interp(lr, *metal.measured)
    else:  # Ramberg and Osgood's curve through Rp0.2 and through Rm at A
        plastic = np.maximum(metal.elongation - metal.tensile_strength / metal.modulus, 0.002)
        rise = np.log(metal.tensile_strength / metal.yield_strength) + 1e-9
        n = np.clip(np.log(plastic / 0.002) / rise, 3, 50)
        ratio = 1 + 0.002 * metal.modulus / metal.yield_strength * np.minimum(lr, metal.cutoff) ** (n - 1)
    return np.where(lr < metal.cutoff, (ratio + lr**2 / (2 * ratio)) ** -0.5, 0.0)


def _r6(lr: Array, metal: Strength) -> Array:
    curve = np.maximum(1 - 0.14 * lr**2, 0.0) * (0.3 + 0.7 * np.exp(-0.65 * lr**6))
    return np.where(lr < metal.cutoff, curve, 0.0)


def _strip_yield(lr: Array, metal: Strength) -> Array:
    angle = np.pi / 2 * np.clip(lr, 1e-4, 1.0)
    return np.where(lr < 1, angle / np.sqrt(-2 * np.log(np.cos(angle))), 0.0)


@dataclass(frozen=True)
class Curve:
    """A curve's name for people, its function, and the material keys that it needs beside the yield strength."""

    label: str
    function: Callable[[Array, Strength], Array]
    needs: tuple[str, ...]


CURVES = {
    "fitnet-0": Curve("FITNET level 0", _fitnet_0, ("modulus",)),
    "fitnet-1": Curve("FITNET level 1", _fitnet_1, ("modulus", "tensile_strength")),
    "fitnet-3": Curve("FITNET level 3", _fitnet_3, ("modulus", "tensile_strength", "elongation")),
    "r6": Curve("R6 option 1", _r6, ("tensile_strength",)),
    "strip-yield": Curve("Strip yield", _strip_yield, ()),
}


def find_curve(name: str) -> Curve:
    if name not in CURVES:
        raise InputError(f"--curve {name}: {suggest(name, CURVES)}")
    return CURVES[name]


def limit(curve: str, lr: ArrayLike, metal: Strength) -> Array:
    """f(Lr): the Kr at which the crack fails, and 0 from plastic collapse on."""
    return find_curve(curve).function(np.asarray(lr, float), metal)


def rho(chi: Real, lr: Real) -> Array:
    """What plasticity adds to Kr under a secondary stress, with chi = K_S Lr/K_P."""
    chi = np.clip(chi, 0.0, 5.2)  # here the polynomial meets its ceiling
    full = np.minimum(0.1 * chi**0.714 - 0.007 * chi**2 + 3e-5 * chi**5, 0.25)
    return np.asarray(full * np.clip(4 * (1.05 - lr), 0.0, 1.0))


def reference_stress(
    shape: str, a: Array, c: Array, thickness: float, half_width: float, membrane: Real, bending: Real
) -> Array:
    """The stress that Lr compares with the yield strength, for a plate whose ends are restrained against turning."""
    membrane, bending = np.abs(membrane), np.abs(bending)
    if shape.startswith("through"):
        left = np.maximum(1 - c / half_width, 1e-6)
        return np.asarray((bending + np.hypot(bending, 3 * membrane)) / (3 * left))
    # The flaw's share of a strip that reaches one thickness past each of its ends, or to the plate's edge.
    strip = 1.0 if shape == "edge" else np.minimum(c / np.minimum(c + thickness, half_width), 1.0)
    left = np.maximum(1 - strip * a / thickness * (2 if shape == "embedded" else 1), 1e-6)
    return np.asarray((bending + np.hypot(bending, 3 * membrane * left)) / (3 * left**2))
