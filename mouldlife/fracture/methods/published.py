"""The `published` method: the procedure of Mirek (2025), as inferred from its printed lives and workbook.

Initiation is equation (10), or (12), with the range of total strain as the amplitude. Growth is a few fixed midpoint
steps of the Paris law, with dK = F s(a) sqrt(pi a): no Q, no R and no threshold. docs/life.md has the whole method.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.fracture.growth.rate import paris_line
from mouldlife.fracture.initiation.criteria import CRITERIA, Constants, Loop
from mouldlife.fracture.initiation.strain_life import anchored_constants, apply_in_chunks
from mouldlife.fracture.intensity import handbook
from mouldlife.fracture.intensity.weight_functions import Crack
from mouldlife.fracture.interpolation import interp_last_axis
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.results import CrackHistory, CrackState, End, Growth, Life, Profile
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, usable_wall
from mouldlife.materials import Material
from mouldlife.materials.manson import manson

_STEPS_IN_WALL = 4  # by default
_MOST_STEPS = 100_000
_CHUNK = 2e5  # samples times steps; bounds the memory
_THRESHOLD_RANGE = 0.9  # the workbook's dK over K_max at the threshold


class PublishedMethod(LifeMethod):
    """The dissertation's procedure. It takes a crack's shape and a/c, and derives the initial depth itself."""

    name = "published"
    description = (
        "is our reconstruction of Mirek's procedure, which counts free thermal expansion as strain too and advances "
        "the crack in a few large steps, so its life changes with the size of the step."
    )
    always_reported = True
    crack_shapes = ("corner", "surface")

    def initiation(self, cycle: Cycle, material: Material, settings: LifeSettings, factors: ScatterFactors) -> Array:
        """Return the pours on the strain-life curve of new metal."""
        return apply_in_chunks(partial(_initiation, material, settings), cycle, factors)

    def grow(self, crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
        """Return the growth of one crack at the step of `settings`, with no notices."""
        usable = usable_wall(wall, settings.isotherm)
        end: End = "isotherm" if usable.thickness < wall.thickness else "through-wall"
        never = Life.never(self.name)
        if usable.thickness <= 0:
            life = Life(self.name, age, 0.0, age, end) if math.isfinite(age) else never
            no_crack = CrackState(0.0, 0.0, 0.0, 0.0)
            return Growth(life, no_crack, no_crack, CrackHistory.empty(), Profile(*np.zeros((3, 1))))

        steps = _take_steps(crack, usable, material, settings, np.array([float(age)]), NOMINAL)
        stress = polynomial.polyval(usable.depth / usable.thickness, steps.stress_fit[:, 0, 0])
        profile = Profile(usable.depth, stress, np.zeros_like(stress))
        initial = _crack_state(crack, usable, steps, 0)
        if math.isinf(age):
            return Growth(never, initial, initial, CrackHistory.empty(), profile)

        last = int(steps.last[0])
        total = float(steps.pours[0, last])
        if math.isinf(total):
            end = "arrest"
            last -= 1
        elif steps.intensity[0, last] >= steps.toughness[0, last]:
            end = "toughness"
        columns = (steps.pours, steps.depth, steps.depth / _aspect(crack), steps.intensity, steps.toughness)
        history = CrackHistory(*(column[0, : last + 1] for column in columns))
        life = Life(self.name, age, total - age, total, end)
        return Growth(life, initial, _crack_state(crack, usable, steps, last), history, profile)

    def total_pours(
        self,
        crack: Crack,
        wall: Wall,
        material: Material,
        settings: LifeSettings,
        start: Array,
        factors: ScatterFactors,
    ) -> Array:
        """Return each sampled mould's total life."""
        wall = usable_wall(wall, settings.isotherm)
        total = start.copy()
        if wall.thickness <= 0:
            return total
        samples_at_once = max(1, int(_CHUNK * _step(wall, settings) / wall.thickness))
        for first in range(0, len(start), samples_at_once):
            chunk = slice(first, first + samples_at_once)
            steps = _take_steps(crack, wall, material, settings, start[chunk], factors[chunk])
            total[chunk] = steps.pours[np.arange(len(steps.last)), steps.last]
        return total

    def grow_with_step_check(
        self, crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float
    ) -> tuple[Growth, Life]:
        """Return the growth with a notice that it depends on the step, and the life at half the step."""
        growth = self.grow(crack, wall, material, settings, age)
        step = settings.step or wall.usable(settings.isotherm) / _STEPS_IN_WALL
        halved = settings.model_copy(update={"step": step / 2})
        half_step = self.grow(crack, wall, material, halved, age).life
        notice = Notice(
            "published-step",
            "The `published` life depends on its step and does not converge as that shrinks: "
            f"{_pours_text(growth.life)} with {step:.3g} mm, and {_pours_text(half_step)} with half of that.",
        )
        return replace(growth, notices=(notice,)), half_step

    def complete_settings(self, settings: LifeSettings, sections: Sequence[Section]) -> LifeSettings:
        """Return `settings` with the step, unless it is given, at a quarter of the shortest section.

        A section along a floor or a lug is longer than the wall is thick, and would overstate the step.
        """
        if settings.step is not None or not sections:
            return settings
        thickness = min(float(section.depth[-1]) for section in sections)
        return settings.model_copy(update={"step": thickness / _STEPS_IN_WALL})

    def initiation_notices(
        self, cycle: Cycle, material: Material, settings: LifeSettings, pours: float
    ) -> Iterator[Notice]:
        """Yield a notice if Manson's correlation fails, or gives the headline life from outside its range."""
        curve, fitted = _strain_life_constants(material)
        if not fitted:
            yield Notice(
                "published-curve",
                "Manson's correlation fails for this material, so `published` uses the strain-life curve of `ageing` "
                "for new metal.",
            )
        elif curve.c > curve.b and settings.method == self.name:
            yield Notice(
                "published-curve",
                f"The strain-life curve of `published` has c = {curve.c:.3f}, flatter than b: it is outside its range "
                "of use, and a few per cent of strain change the pours to initiation severalfold.",
            )


def _pours_text(life: Life) -> str:
    return f"{life.total:.4g} pours" if math.isfinite(life.total) else "unbounded"


def _strain_life_constants(material: Material) -> tuple[Constants, bool]:
    """Return the strain-life curve of new metal: as given, or else by Manson's correlation, equations (43) to (47).

    If the correlation fails, return the curve anchored on the tensile test, and False.
    """
    modulus = float(material.at_age("modulus"))
    strength = float(material.at_age("tensile_strength"))
    elongation = float(material.at_age("elongation"))
    if given := (material.published and material.published.strain_life) or material.strain_life:
        return Constants(modulus, given.strength, given.ductility, given.b, given.c), True
    fit = Constants(modulus, *manson(strength, modulus, elongation))
    if fit.c < 0:
        return fit, True
    return anchored_constants(modulus, strength, elongation), False


def _capped_stress(material: Material, stress: Array, temperature: Array, plastic: bool, load_factor: Array) -> Array:
    """Return a solved stress in MPa at `load_factor`. The tensile curve of new metal caps an elastic one."""
    curve = material.tensile(0.0, temperature)
    strain = stress / curve.modulus + 1e-30
    capped = curve.stress(load_factor * strain)
    return np.asarray(capped * (stress / curve.stress(strain))) if plastic else capped


def _initiation(material: Material, settings: LifeSettings, cycle: Cycle, strength: Array, load_factor: Array) -> Array:
    """Return the pours to start a crack, shape (points,). `strength` and `load_factor` are the scatter factors."""
    curve, _ = _strain_life_constants(material)
    curve = replace(curve, strength=strength * curve.strength)
    capped = _capped_stress(material, cycle.stress_max, cycle.temperature_at_max, cycle.plastic, load_factor)
    amplitude = strength * load_factor * cycle.total_range
    loop = Loop(amplitude, strength * capped, np.zeros_like(capped))
    return CRITERIA[settings.criterion](loop, curve).cycles()


@dataclass(frozen=True)
class _Steps:
    """Each sampled crack at its start and after every step to the far face: arrays of shape (samples, steps + 1)."""

    pours: Array
    depth: Array  # mm
    intensity: Array  # K at the deepest point, MPa √m
    toughness: Array
    last: Array  # (samples,), the column at which the life ends
    stress_fit: Array  # as from `_fit_stress`


def _take_steps(
    crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: Array, factors: ScatterFactors
) -> _Steps:
    """Return the steps of each sampled crack from its mould's `age`. Each takes the Paris rate at its middle."""
    thickness = wall.thickness
    step = _step(wall, settings)
    stress_fit = _fit_stress(wall, material, settings.degree, factors)

    def intensity_at(a: Array) -> Array:
        stress = polynomial.polyval(a / thickness, stress_fit, tensor=False)
        factor, _ = _geometry_factors(crack, a / thickness)
        return np.asarray(factor * stress * np.sqrt(np.pi * a / 1000))

    initial_depth = _threshold_depth(crack, wall, material, settings, surface_stress=stress_fit[0])
    advance = step * np.arange(math.ceil(thickness / step) + 1)
    depth = initial_depth * factors.crack_depth[:, None] + advance
    middle = np.minimum(depth[:, :-1] + step / 2, thickness)
    depth = np.minimum(depth, thickness)

    temperature = np.interp(middle, wall.depth, wall.temperature.max(axis=0))
    line = paris_line(material, temperature)
    with np.errstate(divide="ignore", over="ignore"):  # a closed crack takes inf pours
        relative_range = np.maximum(intensity_at(middle), 0.0) / line.pivot
        rate_at_pivot = factors.paris_c[:, None] * line.coefficient * line.pivot**line.m
        rate = rate_at_pivot * relative_range ** (line.m * factors.paris_m[:, None])
        below_threshold = initial_depth >= thickness  # for any crack within the wall
        pours_in_step = np.where(below_threshold, np.inf, step / rate)
        elapsed = np.cumsum(pours_in_step, axis=1)
        pours = age[:, None] + np.hstack([np.zeros((len(age), 1)), elapsed])

    intensity = intensity_at(depth)
    toughness = factors.toughness[:, None] * _toughness(material, pours)
    ended = (intensity >= toughness) | (depth >= thickness) | np.isinf(pours)
    last = 1 + ended[:, 1:].argmax(axis=1)  # a step is counted before the end is tested
    return _Steps(pours, depth, intensity, toughness, last, stress_fit)


def _step(wall: Wall, settings: LifeSettings) -> float:
    """Return the crack's advance in one step, mm."""
    step = settings.step or wall.thickness / _STEPS_IN_WALL
    if wall.thickness > _MOST_STEPS * step:
        finest = wall.thickness / _MOST_STEPS
        raise InputError(f"life.step: {step:g} mm is too fine for this wall; use {finest:.2g} or more")
    return step


def _fit_stress(wall: Wall, material: Material, degree: int, factors: ScatterFactors) -> Array:
    """Return the polynomial in depth over thickness that fits the peak stress in MPa: shape (terms, samples, 1)."""
    load_factors = factors.load_factor_grid()
    load_factor = load_factors[:, None, None]
    if wall.origin == "given":
        stress = wall.stress * load_factor
    else:
        stress = _capped_stress(material, wall.stress, wall.temperature, wall.origin == "plastic", load_factor)
    peak = stress.max(axis=1)  # (load factors, depths)
    degree = min(degree, len(wall.depth) - 1)
    fits, _ = polynomial.polyfit(wall.depth / wall.thickness, peak.T, degree, full=True)  # `full` mutes a rank warning
    sampled = interp_last_axis(np.asarray(fits), load_factors, factors.load_factor)
    return np.asarray(factors.strength * sampled)[..., None]


def _threshold_depth(
    crack: Crack, wall: Wall, material: Material, settings: LifeSettings, surface_stress: Array
) -> Array:
    """Return a0 = (dK_th/(F 0.9 s(0)))²/pi in mm, at most the thickness; with no threshold, `life.crack_depth`.

    `surface_stress` and the result have the shape (samples, 1).
    """
    depth = np.full(surface_stress.shape, settings.crack_depth)
    threshold = paris_line(material, wall.temperature[:, :1].max(axis=0)).threshold
    if threshold <= 0:
        return depth
    stress = np.maximum(surface_stress, 1e-9)
    for _ in range(20):  # F depends a little on the depth that it gives
        previous = depth
        factor, _ = _geometry_factors(crack, np.minimum(previous / wall.thickness, 1.0))
        root_pi_a = threshold / (factor * _THRESHOLD_RANGE * stress)
        depth = np.minimum(1000 / np.pi * root_pi_a**2, wall.thickness)
        if np.allclose(depth, previous, rtol=1e-7):
            break
    return depth


def _aspect(crack: Crack) -> float:
    return crack.depth / (crack.half_length or crack.depth)


def _geometry_factors(crack: Crack, a_over_t: Array) -> tuple[Array, Array]:
    """Return F = K/(s sqrt(pi a)) at the deepest point and at the surface: Newman and Raju's without Q, or Irwin's."""
    aspect = _aspect(crack)
    if crack.shape == "corner":
        deepest, surface = handbook.corner_crack(aspect, a_over_t)
        return deepest.uniform, surface.uniform
    factor = np.full(np.shape(a_over_t), handbook.irwin_surface(aspect))
    return factor, factor * math.sqrt(aspect)


def _toughness(material: Material, pours: Array) -> Array:
    """Return K_IC in MPa √m, from the material's `[published]` table or else its ageing table."""
    table = material.published
    if table and table.toughness:
        return np.asarray(np.interp(pours, table.pours, table.toughness))
    return material.at_age("toughness", pours)


def _crack_state(crack: Crack, wall: Wall, steps: _Steps, column: int) -> CrackState:
    """Return the state of the first sampled crack after `column` steps."""
    a = float(steps.depth[0, column])
    _, factor = _geometry_factors(crack, np.array(a / wall.thickness))
    surface_stress = steps.stress_fit[0, 0, 0]
    k_surface = factor * surface_stress * math.sqrt(math.pi * a / 1000)
    return CrackState(a, a / _aspect(crack), float(steps.intensity[0, column]), float(k_surface))
