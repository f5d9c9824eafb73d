"""Handbook solutions for K.

Elliptical cracks follow Newman and Raju (1984, NASA TM-85793): K = (St + H Sb) sqrt(pi a/Q) F, with a the depth,
c the half-length, t the wall and b the half-width. Every function takes arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array

type Real = Array | float


@dataclass(frozen=True)
class Factors:
    """K/sqrt(pi a/Q) at one tip, for the crack-face stresses 1 and y/a. In bending, H F = uniform - 2 (a/t) linear."""

    uniform: Array
    linear: Array


def _fold(aspect: Real) -> tuple[Array, Array]:
    """Whether a/c <= 1, and the smaller of a/c and c/a."""
    aspect = np.asarray(aspect, float)
    return aspect <= 1, np.minimum(aspect, 1 / aspect)


def shape_factor(aspect: Real) -> Array:
    """Q, the square of the elliptic integral."""
    return np.asarray(1 + 1.464 * _fold(aspect)[1] ** 1.65)


def _secant(share: Real) -> Array:
    return np.asarray(np.cos(np.pi / 2 * np.minimum(share, 0.99)) ** -0.5)


def _tips(aspect: Real, x: Real, deepest: Array, surface: Array, g22: float) -> tuple[Factors, Factors]:
    """Add the angular function, and the bending solution as (1 - H)/x so that a shallow crack is no 0/0."""
    long, r = _fold(aspect)
    deepest, surface = deepest * np.where(long, 1, np.sqrt(r)), surface * np.where(long, np.sqrt(r), 1)
    r75 = r**0.75
    fall_deepest = np.where(
        long,
        1.22 + 0.12 * r - (g22 - 1.05 * r75 + 0.47 * r75**2) * x,
        2.11 - 0.77 * r - (g22 - 0.72 * r75 + 0.14 * r75**2) * x,
    )
    fall_surface = np.where(long, 0.34 + 0.11 * r, 0.04 + 0.41 * r - (0.55 - 1.93 * r75 + 1.38 * r75**2) * x)
    return Factors(deepest, deepest * fall_deepest / 2), Factors(surface, surface * fall_surface / 2)


def surface_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Factors, Factors]:
    """A semi-ellipse with a/c, a/t and c/b: at its deepest point and at the surface."""
    long, r = _fold(aspect)
    m1 = np.where(long, 1.13 - 0.09 * r, np.sqrt(r) * (1 + 0.04 * r))
    m2 = np.where(long, -0.54 + 0.89 / (0.2 + r), 0.2 * r**4)
    m3 = np.where(long, 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24, -0.11 * r**4)
    common = (m1 + m2 * x**2 + m3 * x**4) * _secant(width * np.sqrt(x))
    return _tips(aspect, x, common, common * (1.1 + 0.35 * np.where(long, 1, r) * x**2), 0.55)


def corner_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Factors, Factors]:
    """A quarter-ellipse with a/c, a/t and c/b: at the tip in the depth direction and at the one along the face."""
    long, r = _fold(aspect)
    m1 = np.where(long, 1, np.sqrt(r)) * (1.08 - 0.03 * r)
    m2 = np.where(long, -0.44 + 1.06 / (0.3 + r), 0.375 * r**2)
    m3 = np.where(long, -0.5 + 0.25 * r + 14.8 * (1 - r) ** 15, -0.25 * r**2)
    z, share = np.where(long, x, r * x), width * np.sqrt(x)
    finite = 1 + share * (-0.2 + share * (9.4 + share * (-19.4 + 27.1 * share)))
    common = (m1 + m2 * x**2 + m3 * x**4) * finite
    return _tips(aspect, x, common * (1.08 + 0.15 * z**2), common * (1.08 + 0.4 * z**2), 0.64)


def embedded_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Array, Array]:
    """F of an ellipse at the ends of its axes a and c; x is a over the centre's distance from the nearer face."""
    long, r = _fold(aspect)
    series = np.where(long, 1, np.sqrt(r)) + 0.05 / (0.11 + aspect**1.5) * x**2 + 0.29 / (0.23 + aspect**1.5) * x**4
    common = series * _secant(width * np.sqrt(x))
    side = 1 - x**4 * np.sqrt(2.6 - 2 * x) / (1 + 4 * aspect)
    return common * np.where(long, 1, np.sqrt(r)), common * side * np.where(long, np.sqrt(r), 1)


def edge_crack(x: Real) -> Factors:
    """A straight crack with a/t, and Q = 1, from the tension and bending fits of Tada, Paris and Irwin (2000)."""
    x = np.clip(x, 1e-7, 0.99)
    angle = np.pi * x / 2
    common, rest = np.sqrt(np.tan(angle) / angle) / np.cos(angle), 1 - np.sin(angle)
    tension, bending = common * (0.752 + 2.02 * x + 0.37 * rest**3), common * (0.923 + 0.199 * rest**4)
    # The two fits' small difference tends to 0.763 where a half-plane has 0.683; the last term restores that limit.
    return Factors(tension, (tension - bending) / (2 * x) - 0.080 * (1 - x) ** 3)


def irwin_surface(aspect: float) -> float:
    """K/(sigma sqrt(pi a)) at the deepest point, in the simple form that Mirek (2025) uses."""
    r = min(aspect, 1 / aspect)
    return float((1 if aspect <= 1 else r) / np.sqrt(1 + 1.47 * r**1.64))


# K/(sigma sqrt(pi c)) of a central through crack, against c/b.
THROUGH_CRACK: dict[str, Callable[[Array], Array]] = {
    "feddersen": _secant,
    "irwin": lambda share: np.sqrt(np.sinc(share / 2)) * _secant(share),
    "brown-srawley": lambda share: 1 + 0.256 * (share / 2) - 1.152 * (share / 2) ** 2 + 12.2 * (share / 2) ** 3,
    "dixon": lambda share: (1 - np.minimum(share, 0.99) ** 2) ** -0.5,
}
