"""Handbook solutions for K.

Elliptical cracks follow Newman and Raju (1984, NASA TM-85793), and keep their symbols:

    K = (St + H Sb) sqrt(pi a/Q) F        F = (M1 + M2 x² + M3 x⁴) g f_phi f_w

St and Sb are the tension and bending stress. a is the depth, c the half-length, t the wall and b the half-width. The
arguments are `aspect` = a/c, `x` = a/t and `width` = c/b; they may be arrays that broadcast together. Each coefficient
has one fit for a long crack, a/c <= 1, and another for a deep one; r is the smaller of a/c and c/a.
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


def _long_and_ratio(aspect: Real) -> tuple[Array, Array]:
    """Return whether a/c <= 1, and r."""
    aspect = np.asarray(aspect, float)
    return aspect <= 1, np.minimum(aspect, 1 / aspect)


def shape_factor(aspect: Real) -> Array:
    """Return Q = 1 + 1.464 r^1.65, which approximates the square of the elliptic integral of the second kind."""
    _, r = _long_and_ratio(aspect)
    return np.asarray(1 + 1.464 * r**1.65)


def _secant_correction(width: Real) -> Array:
    """Return the finite-width factor sqrt(sec(pi width/2)), held from a width of 0.99 on."""
    angle = np.pi / 2 * np.minimum(width, 0.99)
    return np.asarray(np.cos(angle) ** -0.5)


def _angular_function(aspect: Real) -> tuple[Array, Array]:
    """Return f_phi at the ends of the axes a and c."""
    long, r = _long_and_ratio(aspect)
    root = np.sqrt(r)
    return np.where(long, 1, root), np.where(long, root, 1)


def _tip_factors(aspect: Real, x: Real, deepest: Array, surface: Array, g22_constant: float) -> tuple[Factors, Factors]:
    """Return the factors at the deepest point and at the surface, from F/f_phi at each.

    The bending multiplier H = 1 + G1 x + G2 x² enters as (1 - H)/x = -G1 - G2 x, so that a shallow crack is no 0/0.
    Surface and corner cracks differ only in the constant term of G2 at the deepest point.
    """
    long, r = _long_and_ratio(aspect)
    f_deepest, f_surface = _angular_function(aspect)
    deepest = deepest * f_deepest
    surface = surface * f_surface
    r75 = r**0.75

    g21 = np.where(long, -1.22 - 0.12 * r, -2.11 + 0.77 * r)
    g22_long = g22_constant - 1.05 * r75 + 0.47 * r75**2
    g22_deep = g22_constant - 0.72 * r75 + 0.14 * r75**2
    g22 = np.where(long, g22_long, g22_deep)
    deepest_linear = deepest * (-g21 - g22 * x) / 2

    g11 = np.where(long, -0.34 - 0.11 * r, -0.04 - 0.41 * r)
    g12 = np.where(long, 0.0, 0.55 - 1.93 * r75 + 1.38 * r75**2)
    surface_linear = surface * (-g11 - g12 * x) / 2
    return Factors(deepest, deepest_linear), Factors(surface, surface_linear)


def surface_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Factors, Factors]:
    """Return the factors of a semi-elliptical surface crack, at its deepest point and at the surface."""
    long, r = _long_and_ratio(aspect)
    m1_deep = np.sqrt(r) * (1 + 0.04 * r)
    m1 = np.where(long, 1.13 - 0.09 * r, m1_deep)
    m2 = np.where(long, -0.54 + 0.89 / (0.2 + r), 0.2 * r**4)
    m3_long = 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
    m3 = np.where(long, m3_long, -0.11 * r**4)
    series = m1 + m2 * x**2 + m3 * x**4
    deepest = series * _secant_correction(width * np.sqrt(x))
    g_surface = 1.1 + 0.35 * np.where(long, 1, r) * x**2
    return _tip_factors(aspect, x, deepest, deepest * g_surface, 0.55)


def corner_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Factors, Factors]:
    """Return the factors of a quarter-elliptical corner crack, at the tip in depth and at that along the face."""
    long, r = _long_and_ratio(aspect)
    m1 = np.where(long, 1, np.sqrt(r)) * (1.08 - 0.03 * r)
    m2 = np.where(long, -0.44 + 1.06 / (0.3 + r), 0.375 * r**2)
    m3_long = -0.5 + 0.25 * r + 14.8 * (1 - r) ** 15
    m3 = np.where(long, m3_long, -0.25 * r**2)
    series = m1 + m2 * x**2 + m3 * x**4
    w = width * np.sqrt(x)
    f_w = 1 + w * (-0.2 + w * (9.4 + w * (-19.4 + 27.1 * w)))
    z = np.where(long, x, r * x)  # the shorter axis over t
    g_deepest = 1.08 + 0.15 * z**2
    g_surface = 1.08 + 0.4 * z**2
    common = series * f_w
    return _tip_factors(aspect, x, common * g_deepest, common * g_surface, 0.64)


def embedded_crack(aspect: Real, x: Real, width: Real = 0.0) -> tuple[Array, Array]:
    """Return F of a buried ellipse in tension, at the ends of its axes a and c.

    Here `x` is a over the centre's distance from the nearer face.
    """
    long, r = _long_and_ratio(aspect)
    m1 = np.where(long, 1, np.sqrt(r))
    m2 = 0.05 / (0.11 + aspect**1.5)
    m3 = 0.29 / (0.23 + aspect**1.5)
    series = m1 + m2 * x**2 + m3 * x**4
    common = series * _secant_correction(width * np.sqrt(x))
    g_at_c = 1 - x**4 * np.sqrt(2.6 - 2 * x) / (1 + 4 * aspect)
    f_at_a, f_at_c = _angular_function(aspect)
    return common * f_at_a, common * g_at_c * f_at_c


def edge_crack(x: Real) -> Factors:
    """Return the factors of a straight crack, with Q = 1, from the fits of Tada, Paris and Irwin (2000)."""
    x = np.clip(x, 1e-7, 0.99)
    angle = np.pi * x / 2
    common = np.sqrt(np.tan(angle) / angle) / np.cos(angle)
    rest = 1 - np.sin(angle)
    tension = common * (0.752 + 2.02 * x + 0.37 * rest**3)
    bending = common * (0.923 + 0.199 * rest**4)
    linear = (tension - bending) / (2 * x)
    # The two fits' small difference tends to 0.763 where a half-plane has 0.683; this term restores that limit.
    correction = 0.080 * (1 - x) ** 3
    return Factors(tension, linear - correction)


def irwin_surface(aspect: float) -> float:
    """Return K/(sigma sqrt(pi a)) at the deepest point of a surface crack, in Irwin's form that Mirek (2025) uses."""
    r = min(aspect, 1 / aspect)
    numerator = 1 if aspect <= 1 else r
    return float(numerator / np.sqrt(1 + 1.47 * r**1.64))


def _irwin_correction(width: Array) -> Array:
    """Return sqrt(tan(u)/u), with u = pi width/2."""
    return np.asarray(np.sqrt(np.sinc(width / 2)) * _secant_correction(width))


def _brown_srawley_correction(width: Array) -> Array:
    x = width / 2  # c over the whole width
    return 1 + 0.256 * x - 1.152 * x**2 + 12.2 * x**3


def _dixon_correction(width: Array) -> Array:
    return np.asarray((1 - np.minimum(width, 0.99) ** 2) ** -0.5)


# K/(sigma sqrt(pi c)) of a central through crack, against c/b.
THROUGH_CRACK: dict[str, Callable[[Array], Array]] = {
    "feddersen": _secant_correction,
    "irwin": _irwin_correction,
    "brown-srawley": _brown_srawley_correction,
    "dixon": _dixon_correction,
}
