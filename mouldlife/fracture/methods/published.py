"""Crack growth by the procedure of Mirek (2025): a few fixed midpoint steps, with no Q, R or threshold."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.fracture import notices
from mouldlife.fracture.growth.rate import paris_line
from mouldlife.fracture.initiation.strain_life import capped
from mouldlife.fracture.intensity import handbook
from mouldlife.fracture.results import CrackHistory, CrackState, End, Growth, Life, Profile
from mouldlife.fracture.scatter_factors import NOMINAL, Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, along
from mouldlife.materials import Material

_MOST_STEPS = 100_000
_RANGE = 0.9  # the workbook's dK over K_max at the threshold


@dataclass(frozen=True)
class _Steps:
    """Shape (moulds, steps + 1), from the initial crack on. `last` is the column at which each crack ends."""

    pours: Array
    depth: Array
    intensity: Array
    toughness: Array
    last: Array
    fit: Array  # polynomial coefficients in depth over thickness, (terms, moulds, 1)


def _step(wall: Wall, settings: LifeSettings) -> float:
    step = settings.step or wall.thickness / 4
    if wall.thickness > _MOST_STEPS * step:
        raise InputError(
            f"life.step: {step:g} mm is too fine for this wall; use {wall.thickness / _MOST_STEPS:.2g} or more"
        )
    return step


def _factors(shape: str, aspect: float, x: Array) -> tuple[Array, Array]:
    """K/(sigma sqrt(pi a)) at the deepest point and at the surface."""
    if shape == "corner":
        deepest, surface = handbook.corner_crack(aspect, x)
        return deepest.uniform, surface.uniform
    factor = np.full(np.shape(x), handbook.irwin_surface(aspect))
    return factor, factor * math.sqrt(aspect)


def _toughness(material: Material, pours: Array) -> Array:
    if material.published and material.published.toughness:
        return np.asarray(np.interp(pours, material.published.pours, material.published.toughness))
    return material.at_age("toughness", pours)


def _fit(wall: Wall, material: Material, degree: int, moulds: Moulds) -> Array:
    levels = moulds.levels()
    level = levels[:, None, None]
    if wall.origin == "given":
        stress = wall.stress * level
    else:
        stress = capped(material, wall.stress, wall.temperature, wall.origin == "plastic", level)
    fits = polynomial.polyfit(
        wall.depth / wall.thickness, stress.max(axis=1).T, min(degree, len(wall.depth) - 1), full=True
    )[0]
    return np.asarray(moulds.strength * along(np.asarray(fits), levels, moulds.level))[..., None]


def _march(shape: str, wall: Wall, material: Material, settings: LifeSettings, age: Array, moulds: Moulds) -> _Steps:
    t, step, fit = wall.thickness, _step(wall, settings), _fit(wall, material, settings.degree, moulds)

    def intensity(a: Array) -> Array:
        stress = polynomial.polyval(a / t, fit, tensor=False)
        return np.asarray(_factors(shape, settings.aspect, a / t)[0] * stress * np.sqrt(np.pi * a / 1000))

    peak = wall.temperature.max(axis=0)
    threshold, start = paris_line(material, peak[:1])[2], np.full((len(age), 1), settings.crack_depth)
    for _ in range(20 if threshold > 0 else 0):  # Fc depends a little on the depth that it gives
        factor = _factors(shape, settings.aspect, np.minimum(start / t, 1.0))[0]
        start, before = (
            np.minimum(1000 / np.pi * (threshold / (factor * _RANGE * np.maximum(fit[0], 1e-9))) ** 2, t),
            start,
        )
        if np.allclose(start, before, rtol=1e-7):
            break
    # Under so low a stress that no crack within the wall reaches the threshold, nothing grows.
    still = start >= t
    depth = start * moulds.crack_depth[:, None] + step * np.arange(math.ceil(t / step) + 1)
    middle, depth = np.minimum(depth[:, :-1] + step / 2, t), np.minimum(depth, t)
    coefficient, m, _, pivot = paris_line(material, np.interp(middle, wall.depth, peak))
    with np.errstate(divide="ignore", over="ignore"):
        turned = (np.maximum(intensity(middle), 0.0) / pivot) ** (m * moulds.paris_m[:, None])
        taken = np.where(still, np.inf, step / (moulds.paris_c[:, None] * coefficient * pivot**m * turned))
        pours = age[:, None] + np.hstack([np.zeros((len(age), 1)), np.cumsum(taken, axis=1)])
    reached, toughness = intensity(depth), moulds.toughness[:, None] * _toughness(material, pours)
    ends = (reached >= toughness) | (depth >= t) | np.isinf(pours)
    return _Steps(pours, depth, reached, toughness, 1 + ends[:, 1:].argmax(axis=1), fit)


def totals(shape: str, wall: Wall, material: Material, settings: LifeSettings, pours: Array, moulds: Moulds) -> Array:
    """Each mould's age when its crack, started at `pours`, comes to an end."""
    wall, total = wall.upto(wall.usable(settings.isotherm)), pours.copy()
    if wall.thickness > 0:
        chunk = max(1, int(2e5 * _step(wall, settings) / wall.thickness))
        for start in range(0, len(pours), chunk):
            part = slice(start, start + chunk)
            steps = _march(shape, wall, material, settings, pours[part], moulds[part])
            total[part] = steps.pours[np.arange(len(steps.last)), steps.last]
    return total


def follow(shape: str, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
    """The growth of one crack, with no warning about the step."""
    usable = wall.upto(wall.usable(settings.isotherm))
    end: End = "isotherm" if usable.thickness < wall.thickness else "through-wall"
    empty = CrackHistory(*np.empty((5, 0)))
    if usable.thickness <= 0:
        life = Life("published", age, 0.0, age, end) if math.isfinite(age) else Life.never("published")
        none = CrackState(0.0, 0.0, 0.0, 0.0)
        return Growth(life, none, none, empty, Profile(*np.zeros((3, 1))))
    steps = _march(shape, usable, material, settings, np.array([float(age)]), NOMINAL)
    last = int(steps.last[0])
    total = float(steps.pours[0, last])
    if math.isinf(total):
        end, last = "arrest", last - 1
    elif steps.intensity[0, last] >= steps.toughness[0, last]:
        end = "toughness"

    def state(column: int) -> CrackState:
        a, deepest = float(steps.depth[0, column]), float(steps.intensity[0, column])
        surface = _factors(shape, settings.aspect, np.array(a / usable.thickness))[1] * steps.fit[0, 0, 0]
        return CrackState(a, a / settings.aspect, deepest, float(surface * math.sqrt(math.pi * a / 1000)))

    stress = polynomial.polyval(usable.depth / usable.thickness, steps.fit[:, 0, 0])
    profile = Profile(usable.depth, stress, np.zeros_like(stress))
    if math.isinf(age):
        return Growth(Life.never("published"), state(0), state(0), empty, profile)
    rows = (steps.pours, steps.depth, steps.depth / settings.aspect, steps.intensity, steps.toughness)
    history = CrackHistory(*(row[0, : last + 1] for row in rows))
    return Growth(Life("published", age, total - age, total, end), state(0), state(last), history, profile)


def grow(shape: str, wall: Wall, material: Material, settings: LifeSettings, age: float) -> tuple[Growth, Life]:
    """The growth of one crack with its warning, and the life at half the step."""
    growth = follow(shape, wall, material, settings, age)
    step = settings.step or wall.usable(settings.isotherm) / 4
    half = follow(shape, wall, material, settings.model_copy(update={"step": step / 2}), age).life
    return replace(growth, notices=(notices.of_step(growth.life, half, step),)), half
