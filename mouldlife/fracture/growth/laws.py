"""Fatigue growth laws. A new one is a function that gives da/dN over its coefficient C, and a line in LAWS.

K is in MPa √m, and da/dN in mm a pour. Each function takes a Tip, the exponent m and the law's own constants, which
broadcast together. The caller sets the rate to 0 below the threshold.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import suggest
from mouldlife.inputs.schema import BadKey

_CLOSE = 1e-6  # keeps a law finite at its asymptote; the crack has broken by then


@dataclass(frozen=True)
class Tip:
    """What a crack tip sees in one pour, in MPa √m. `K_max` is positive; `K_min` may be negative."""

    K_max: Array
    K_min: Array
    threshold: Array | float
    toughness: Array | float

    @property
    def range(self) -> Array:
        """dK with the compressive part left out."""
        return np.asarray(self.K_max - np.maximum(self.K_min, 0.0))

    @property
    def ratio(self) -> Array:
        """R with the compressive part left out."""
        return np.asarray(np.clip(self.K_min / self.K_max, 0.0, 1 - _CLOSE))

    @property
    def reserve(self) -> Array:
        """1 - K_max/K_C."""
        return np.asarray(np.maximum(1 - self.K_max / self.toughness, _CLOSE))


def newman_opening(ratio: Array | float, alpha: float, flow: float) -> Array:
    """Return Newman's f = K_op/K_max at the stress `ratio` R.

    `alpha` is 1 in plane stress and 3 in plane strain. `flow` is the greatest stress over the flow stress.
    """
    r = np.maximum(ratio, -2.0)
    a0_at_low_stress = 0.825 - 0.34 * alpha + 0.05 * alpha**2
    a0 = a0_at_low_stress * np.cos(np.pi * flow / 2) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * flow
    a3 = 2 * a0 + a1 - 1
    a2 = 1 - a0 - a1 - a3
    cubic = a0 + r * (a1 + r * (a2 + r * a3))
    return np.where(r >= 0, np.maximum(r, cubic), a0 + a1 * r)


def paris(tip: Tip, m: Array) -> Array:
    """Return dK^m."""
    return np.asarray(tip.range**m)


def elber(tip: Tip, m: Array, alpha: float, flow: float, opening: float | None = None) -> Array:
    """Return (K_max - K_op)^m, with K_op/K_max given as `opening` or else by Newman's function."""
    ratio = tip.K_min / tip.K_max
    closed = newman_opening(ratio, alpha, flow) if opening is None else np.maximum(opening, ratio)
    effective_range = np.maximum(1 - closed, 0.0) * tip.K_max
    return np.asarray(effective_range**m)


def walker(tip: Tip, m: Array, gamma: float) -> Array:
    """Return (dK (1 - R)^(gamma - 1))^m."""
    equivalent_range = tip.range * (1 - tip.ratio) ** (gamma - 1)
    return np.asarray(equivalent_range**m)


def forman(tip: Tip, m: Array) -> Array:
    """Return dK^m/((1 - R) K_C - dK)."""
    range_to_fracture = (1 - tip.ratio) * tip.toughness * tip.reserve
    return np.asarray(tip.range**m / range_to_fracture)


def klesnil_lukas(tip: Tip, m: Array) -> Array:
    """Return dK^m - dK_th^m."""
    return np.asarray(np.maximum(tip.range**m - tip.threshold**m, 0.0))


def yarema(tip: Tip, m: Array, q: float | None = None) -> Array:
    """Return ((K_max - K_th)/(K_C - K_max))^q, equation (11.4) of Yasniy and Yasniy (2018).

    The default q gives the slope m half-way, on log axes, from K_th to K_C.
    """
    k_threshold = tip.threshold / (1 - tip.ratio)  # of K_max, not of dK
    root = np.sqrt(np.clip(k_threshold / tip.toughness, 0.0, 0.9))
    exponent = m * (1 - root) / (1 + root) if q is None else q
    above_threshold = np.maximum(tip.K_max - k_threshold, 0.0)
    below_toughness = tip.toughness * tip.reserve
    return np.asarray((above_threshold / below_toughness) ** exponent)


def nasgro(tip: Tip, m: Array, alpha: float, flow: float, p: float, q: float) -> Array:
    """Return ((1 - f) K_max)^m (1 - dK_th/dK)^p/(1 - K_max/K_C)^q, with Newman's f."""
    k_range = np.maximum(tip.range, 1e-30)
    above_threshold = np.maximum(1 - tip.threshold / k_range, 0.0)
    return np.asarray(elber(tip, m, alpha, flow) * above_threshold**p / tip.reserve**q)


@dataclass(frozen=True)
class Constant:
    """A law's own constant: its range, and the value assumed when nobody gives one."""

    low: float
    high: float
    default: float | None = None


@dataclass(frozen=True)
class Law:
    """A law's function and its own constants.

    Every law also takes `C` and `m`; without them it is made to meet the material's Paris line.
    """

    shape: Callable[..., Array]
    constants: Mapping[str, Constant] = field(default_factory=dict)

    @property
    def defaults(self) -> dict[str, float]:
        """The values that are assumed for the constants that nobody gives."""
        return {name: entry.default for name, entry in self.constants.items() if entry.default is not None}

    def check(self, given: Mapping[str, float], table: str) -> None:
        """Raise a BadKey below `table` for a constant that this law lacks, or that is out of its range."""
        known = {"C": Constant(1e-40, 1e3), "m": Constant(0.5, 30), **self.constants}
        for name, value in given.items():
            key = f"{table}.{name}"
            if name not in known:
                raise BadKey(key, f"this law has no such constant; {suggest(name, known)}")
            low, high = known[name].low, known[name].high
            if not low <= value <= high:
                raise BadKey(key, f"give a value from {low:g} to {high:g}")


_CLOSURE = {"alpha": Constant(1, 3, 2.0), "flow": Constant(0, 0.99, 0.3)}
LAWS = {
    "paris": Law(paris),
    "elber": Law(elber, {**_CLOSURE, "opening": Constant(0, 0.99)}),
    "walker": Law(walker, {"gamma": Constant(0, 1, 0.5)}),
    "forman": Law(forman),
    "klesnil-lukas": Law(klesnil_lukas),
    "yarema": Law(yarema, {"q": Constant(0.1, 30)}),
    "nasgro": Law(nasgro, {**_CLOSURE, "p": Constant(0, 5, 0.5), "q": Constant(0, 5, 0.5)}),
}
