"""Fatigue growth laws. A new one is a function that gives da/dN over its coefficient C, and a line in LAWS."""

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
    """Newman's K_op/K_max. `alpha` is 1 in plane stress and 3 in plane strain; `flow` is S_max over flow stress."""
    r = np.maximum(ratio, -2.0)
    a0 = (0.825 - 0.34 * alpha + 0.05 * alpha**2) * np.cos(np.pi * flow / 2) ** (1 / alpha)
    a1 = (0.415 - 0.071 * alpha) * flow
    a3 = 2 * a0 + a1 - 1
    a2 = 1 - a0 - a1 - a3
    return np.where(r >= 0, np.maximum(r, a0 + r * (a1 + r * (a2 + r * a3))), a0 + a1 * r)


def paris(tip: Tip, m: Array) -> Array:
    return np.asarray(tip.range**m)


def elber(tip: Tip, m: Array, alpha: float, flow: float, opening: float | None = None) -> Array:
    ratio = tip.K_min / tip.K_max
    closed = newman_opening(ratio, alpha, flow) if opening is None else np.maximum(opening, ratio)
    return np.asarray((np.maximum(1 - closed, 0.0) * tip.K_max) ** m)


def walker(tip: Tip, m: Array, gamma: float) -> Array:
    return np.asarray((tip.range * (1 - tip.ratio) ** (gamma - 1)) ** m)


def forman(tip: Tip, m: Array) -> Array:
    return np.asarray(tip.range**m / ((1 - tip.ratio) * tip.toughness * tip.reserve))


def klesnil_lukas(tip: Tip, m: Array) -> Array:
    return np.asarray(np.maximum(tip.range**m - tip.threshold**m, 0.0))


def yarema(tip: Tip, m: Array, q: float | None = None) -> Array:
    """((K_max - K_th)/(K_C - K_max))^q. The default q gives the slope m half-way, on log axes, from K_th to K_C."""
    start = tip.threshold / (1 - tip.ratio)
    root = np.sqrt(np.clip(start / tip.toughness, 0.0, 0.9))
    exponent = m * (1 - root) / (1 + root) if q is None else q
    return np.asarray((np.maximum(tip.K_max - start, 0.0) / (tip.toughness * tip.reserve)) ** exponent)


def nasgro(tip: Tip, m: Array, alpha: float, flow: float, p: float, q: float) -> Array:
    above = np.maximum(1 - tip.threshold / np.maximum(tip.range, 1e-30), 0.0)
    return np.asarray(elber(tip, m, alpha, flow) * above**p / tip.reserve**q)


@dataclass(frozen=True)
class Constant:
    """A law's own constant: its range, and the value assumed when nobody gives one."""

    low: float
    high: float
    default: float | None = None


@dataclass(frozen=True)
class Law:
    """Every law also takes `C` and `m`; without them it is made to meet the material's Paris line."""

    shape: Callable[..., Array]
    constants: Mapping[str, Constant] = field(default_factory=dict)

    def check(self, given: Mapping[str, float], table: str) -> None:
        known = {"C": Constant(1e-40, 1e3), "m": Constant(0.5, 30), **self.constants}
        for name, value in given.items():
            if name not in known:
                raise BadKey(f"{table}.{name}", f"this law has no such constant; {suggest(name, known)}")
            if not known[name].low <= value <= known[name].high:
                raise BadKey(f"{table}.{name}", f"give a value from {known[name].low:g} to {known[name].high:g}")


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
