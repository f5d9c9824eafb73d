"""Strain-life criteria. A new one is a function from a Loop and Constants to an Equation, and a line in CRITERIA."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array

_TINY = 1e-30


@dataclass(frozen=True)
class Loop:
    """One pour on the critical plane: the strain amplitude, and the greatest and mean stress."""

    amplitude: Array
    stress_max: Array
    stress_mean: Array


@dataclass(frozen=True)
class Constants:
    """The strain-life curve eps_a = strength/modulus (2N)^b + ductility (2N)^c."""

    modulus: Array | float
    strength: Array | float
    ductility: Array | float
    b: float
    c: float


@dataclass(frozen=True)
class Equation:
    """load = first (2N)^p + second (2N)^q, with p and q negative."""

    load: Array
    first: Array | float
    p: float
    second: Array | float
    q: float

    def cycles(self) -> Array:
        """N, or inf where there is no load.

        The logarithm of the right side is convex in log N, so Newton's method climbs to the root from the larger
        of the two one-term solutions and never overshoots.
        """
        load = np.maximum(self.load, _TINY)
        first, second = np.log(np.maximum(self.first, _TINY) / load), np.log(self.second / load)
        reversals = np.maximum(-first / self.p, -second / self.q)
        for _ in range(50):
            one, two = np.exp(first + self.p * reversals), np.exp(second + self.q * reversals)
            step = np.log(one + two) * (one + two) / (self.p * one + self.q * two)
            reversals = reversals - step
            if not np.any(np.abs(step) > 1e-4):  # the error left is about its square
                break
        return np.where(self.load > 0, 0.5 * np.exp(np.clip(reversals, -200, 200)), np.inf)


def coffin(loop: Loop, k: Constants) -> Equation:
    """Coffin-Manson-Basquin, with no mean-stress term."""
    return Equation(loop.amplitude, k.strength / k.modulus, k.b, k.ductility, k.c)


def morrow(loop: Loop, k: Constants) -> Equation:
    """Morrow: the mean stress comes off the strength coefficient."""
    return Equation(loop.amplitude, (k.strength - loop.stress_mean) / k.modulus, k.b, k.ductility, k.c)


def swt(loop: Loop, k: Constants) -> Equation:
    """Smith-Watson-Topper: a cycle with no tension does no damage."""
    load = loop.stress_max * loop.amplitude
    return Equation(load, k.strength**2 / k.modulus, 2 * k.b, k.strength * k.ductility, k.b + k.c)


CRITERIA: dict[str, Callable[[Loop, Constants], Equation]] = {"morrow": morrow, "swt": swt, "coffin": coffin}
