"""Strain-life criteria. A new one is a function from a Loop and Constants to an Equation, and a line in CRITERIA.

Stresses are in MPa, and all arrays broadcast together. Equation numbers are those of Mirek (2025).
"""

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
    """The strain-life curve eps_a = sf/E (2N)^b + ef (2N)^c."""

    modulus: Array | float  # E
    strength: Array | float  # sf, the fatigue strength coefficient
    ductility: Array | float  # ef, the fatigue ductility coefficient
    b: float
    c: float


@dataclass(frozen=True)
class Equation:
    """load = elastic (2N)^p + plastic (2N)^q, with p and q negative."""

    load: Array
    elastic: Array | float
    p: float
    plastic: Array | float
    q: float

    def cycles(self) -> Array:
        """Return the root N, or inf where there is no load.

        The logarithm of the right side is convex in log 2N. So Newton's method rises to the root from the larger of
        the two one-term solutions, and never overshoots.
        """
        load = np.maximum(self.load, _TINY)
        log_elastic = np.log(np.maximum(self.elastic, _TINY) / load)
        log_plastic = np.log(self.plastic / load)
        log_reversals = np.maximum(-log_elastic / self.p, -log_plastic / self.q)
        for _ in range(50):
            elastic_term = np.exp(log_elastic + self.p * log_reversals)
            plastic_term = np.exp(log_plastic + self.q * log_reversals)
            total = elastic_term + plastic_term  # 1 at the root
            derivative = self.p * elastic_term + self.q * plastic_term
            step = np.log(total) * total / derivative
            log_reversals = log_reversals - step
            if not np.any(np.abs(step) > 1e-4):  # the error left is about its square
                break
        reversals = np.exp(np.clip(log_reversals, -200, 200))
        return np.where(self.load > 0, 0.5 * reversals, np.inf)


def coffin(loop: Loop, curve: Constants) -> Equation:
    """Return eps_a = sf/E (2N)^b + ef (2N)^c: Coffin, Manson and Basquin, with no mean-stress term. Equation (10)."""
    elastic = curve.strength / curve.modulus
    return Equation(loop.amplitude, elastic, curve.b, curve.ductility, curve.c)


def morrow(loop: Loop, curve: Constants) -> Equation:
    """Return eps_a = (sf - s_mean)/E (2N)^b + ef (2N)^c, with Morrow's mean-stress term."""
    elastic = (curve.strength - loop.stress_mean) / curve.modulus
    return Equation(loop.amplitude, elastic, curve.b, curve.ductility, curve.c)


def swt(loop: Loop, curve: Constants) -> Equation:
    """Return s_max eps_a = sf²/E (2N)^2b + sf ef (2N)^(b+c): Smith, Watson and Topper.

    This is equation (12), which is printed without the square. A cycle with no tension does no damage.
    """
    load = loop.stress_max * loop.amplitude
    elastic = curve.strength**2 / curve.modulus
    plastic = curve.strength * curve.ductility
    return Equation(load, elastic, 2 * curve.b, plastic, curve.b + curve.c)


CRITERIA: dict[str, Callable[[Loop, Constants], Equation]] = {"morrow": morrow, "swt": swt, "coffin": coffin}
