"""The `ageing` method: a converged calculation in which the metal weakens pour by pour.

The age in the material's tables is `ageing_rate` times the pours. Initiation is Miner's sum on the strain-life curve of
each age. Growth is the integral of da/dN = C (dK K_IC(0)/K_IC(N))^m, or of another law scaled in the same way.
docs/life.md has the whole method.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.fracture.growth.integrate import ARRESTED, FRACTURED, HORIZON
from mouldlife.fracture.growth.notices import geometry_notices, law_notices, temperature_notices
from mouldlife.fracture.growth.phases import crack_history, growth_phases, table_age
from mouldlife.fracture.initiation.criteria import CRITERIA, Constants, Loop
from mouldlife.fracture.initiation.strain_life import NEVER, anchored_constants, apply_in_chunks, miner_life
from mouldlife.fracture.intensity.weight_functions import THROUGH, Crack, intensity_weights
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.results import CrackHistory, CrackState, End, Growth, Life, Profile
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, stress_on_curve, usable_wall
from mouldlife.materials import Material

NAME = "ageing"
_MOST_BLOCKS = 120  # of Miner's sum; slow ageing puts several pours in each
_DEPTH_CLASSES = 8  # of sampled cracks whose shape evolves


class AgeingMethod(LifeMethod):
    """The default method."""

    name = NAME
    description = (
        "uses only the strain that causes stress, weakens the iron pour by pour as it ages, and follows the crack in "
        "steps too small to matter."
    )
    always_reported = True
    fitted_keys = ("life.ageing_rate", "life.crack_depth")

    def initiation(self, cycle: Cycle, material: Material, settings: LifeSettings, factors: ScatterFactors) -> Array:
        """Return the pours at which Miner's sum reaches 1."""
        return apply_in_chunks(partial(_initiation, material, settings), cycle, factors)

    def grow(self, crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
        """Return the growth of one crack, with its notices."""
        growth = grow(crack, wall, material, settings, age)
        return replace(growth, life=replace(growth.life, method=self.name))  # which a subclass changes

    def total_pours(
        self,
        crack: Crack,
        wall: Wall,
        material: Material,
        settings: LifeSettings,
        start: Array,
        factors: ScatterFactors,
    ) -> Array:
        """Return each sampled mould's total life. The moulds share one table of the driving force, or a few."""
        wall = usable_wall(wall, settings.isotherm)
        total = start.copy()
        cracked = np.flatnonzero(start < HORIZON)
        if wall.thickness <= 0 or not len(cracked):
            return total
        classes = 1
        if settings.evolve and np.ptp(factors.crack_depth) > 0:
            # An evolving shape depends on where it started, so only cracks of like size share a path.
            classes = min(_DEPTH_CLASSES, len(cracked))
        by_depth = cracked[np.argsort(factors.crack_depth[cracked], kind="stable")]
        for group in np.array_split(by_depth, classes):
            for phase in growth_phases(crack, wall, material, settings, start[group], factors[group]):
                total[group[phase.samples]] = phase.result.pours
        return total

    def initiation_notices(
        self, cycle: Cycle, material: Material, settings: LifeSettings, pours: float
    ) -> Iterator[Notice]:
        """Yield a notice for a strain beyond the aged elongation, and for strain-life constants that do not age."""
        if math.isfinite(pours):
            strain = float(cycle.strain_max.max())
            elongation = float(material.at_age("elongation", pours * settings.ageing_rate))
            if strain > elongation:
                yield Notice(
                    "strain-beyond-elongation",
                    f"A zone's strain of {strain:.2%} is more than the metal's elongation at that age, "
                    f"{elongation:.2%}. It may crack in a single pour, sooner than the fatigue curve says.",
                )
        if material.strain_life and material.ageing:
            yield Notice(
                "strain-life-not-aged", "The measured strain-life constants are used at every age; they do not age."
            )

    def scatter_notices(self, material: Material, settings: LifeSettings, p90: float) -> Iterator[Notice]:
        """Yield a notice if P90 lies past the ageing table."""
        if _beyond_tested_age(material, settings, p90):
            yield Notice(
                "scatter-beyond-tested-age",
                "P90 lies past the last tested age, where the metal is taken not to weaken further; it may be too "
                "long.",
            )


def _initiation(material: Material, settings: LifeSettings, cycle: Cycle, strength: Array, load_factor: Array) -> Array:
    """Return the pours to start a crack, shape (points,). `strength` and `load_factor` are the scatter factors.

    Each block of pours takes the age of its middle. The last block stands for all the pours past the ageing table.
    """
    rate = settings.ageing_rate
    tabulated_pours = min(material.last_age / rate, NEVER) if rate else 0.0
    block = max(1.0, tabulated_pours / _MOST_BLOCKS)
    blocks = np.arange(math.ceil(tabulated_pours / block) + 1)
    age = rate * block * (blocks + 0.5)[:, None]

    def aged_stress(stress: Array, strain: Array, temperature: Array) -> Array:
        curve = material.tensile(age, temperature)
        return strength * stress_on_curve(curve, material, stress, strain, temperature, cycle.plastic, load_factor)

    stress_max = aged_stress(cycle.stress_max, cycle.strain_max, cycle.temperature_at_max)
    stress_min = aged_stress(cycle.stress_min, cycle.strain_min, cycle.temperature_at_min)
    amplitude = strength * load_factor * (cycle.strain_max - cycle.strain_min) / 2
    loop = Loop(amplitude, stress_max, (stress_max + stress_min) / 2)

    tension_is_larger = cycle.strain_max >= -cycle.strain_min
    temperature = np.where(tension_is_larger, cycle.temperature_at_max, cycle.temperature_at_min)
    constants = _strain_life_constants(material, age, temperature, strength)
    damage = block / CRITERIA[settings.criterion](loop, constants).cycles()
    return block * miner_life(damage)


def _strain_life_constants(material: Material, age: Array, temperature: Array, strength: Array) -> Constants:
    """Return the measured strain-life curve, which does not age, or else that anchored on the aged tensile test."""
    tensile = material.tensile(age, temperature)
    measured = material.strain_life
    if measured is None:
        return anchored_constants(tensile.modulus, strength * tensile.tensile_strength, tensile.elongation)
    hot_strength = strength * measured.strength * material.hot_ratio("tensile_strength", temperature)
    return Constants(tensile.modulus, hot_strength, measured.ductility, measured.b, measured.c)


def stress_intensity(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> CrackState:
    """Return the greatest K in a pour, in MPa √m, at both tips of a crack in a mould that has had `age` pours."""
    if not age >= 0:
        raise InputError(f"the mould's age must be 0 pours or more, not {age}")
    wall = usable_wall(wall, settings.isotherm)
    a = wall.thickness if crack.shape in THROUGH else crack.depth
    c = math.inf if crack.shape == "edge" else crack.half_length or math.inf
    return _crack_state(crack, a, c, wall, material, settings, age)


def _crack_state(
    crack: Crack, a: float, c: float, wall: Wall, material: Material, settings: LifeSettings, pours: float
) -> CrackState:
    """Return the state of a crack like `crack`, with the depth `a` and half-length `c`, in the usable `wall`."""
    if wall.thickness <= 0:
        return CrackState(a, c, 0.0, 0.0)
    weights = intensity_weights(crack, np.array([a]), np.array([c]), wall, settings.finite_width)
    stress = wall.aged(material, table_age(material, settings, pours))
    intensity = weights[:, 0] @ stress.T  # (tips, instants)
    *depth_tips, length_tip = intensity.max(axis=-1).tolist()
    return CrackState(a, c, max(depth_tips), length_tip)


def grow(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
    """Return the growth by the `ageing` method of a crack found at `age` pours. `life.propagation` is what is left."""
    initial = stress_intensity(crack, wall, material, settings, age)
    usable = usable_wall(wall, settings.isotherm)
    stress = usable.aged(material, table_age(material, settings, age))
    profile = Profile(usable.depth, stress.max(axis=0), stress.min(axis=0))
    end: End = "isotherm" if usable.thickness < wall.thickness else "through-wall"
    if age >= HORIZON:
        return Growth(Life.never(NAME), initial, initial, CrackHistory.empty(), profile)
    if usable.thickness <= 0:
        return Growth(Life(NAME, age, 0.0, age, end), initial, initial, CrackHistory.empty(), profile)

    phases = list(growth_phases(crack, usable, material, settings, np.array([float(age)]), NOMINAL))
    first, last = phases[0], phases[-1]
    history = crack_history(phases, material, settings)
    a = float(history.depth[-1])
    c = float(history.half_length[-1])
    final = _crack_state(last.path.crack, a, c, last.wall, material, settings, float(history.pours[-1]))
    if last.result.end[0] == ARRESTED:
        end = "arrest"
    elif last.result.end[0] == FRACTURED:
        end = "toughness"
    elif last.path.out_of_width:
        end = "through-wall"
    total = float(last.result.pours[0])
    life = Life(NAME, age, total - age, total, end)
    notices = (
        *_ageing_table_notices(material, settings, total),
        *law_notices(material, settings, float(first.path.root_area[0]), age),
        *geometry_notices(crack, last.path.crack, initial, final, usable),
        *temperature_notices(material, usable, final.depth),
    )
    return Growth(life, initial, final, history, profile, notices)


def _beyond_tested_age(material: Material, settings: LifeSettings, pours: float) -> bool:
    rate = settings.ageing_rate
    return rate > 0 and 0 < material.last_age < pours * rate


def _ageing_table_notices(material: Material, settings: LifeSettings, total: float) -> Iterator[Notice]:
    """Yield a notice for a life of `total` pours that runs past the ageing table, or for grey iron that has none."""
    if _beyond_tested_age(material, settings, total):
        yield Notice(
            "beyond-tested-age",
            f"The life runs past the last tested age ({material.last_age:g} cycles in the ageing table). The last "
            "values are held from there on; if the metal goes on weakening, the life is shorter.",
        )
    if material.ageing is None and material.kind == "grey-iron":
        yield Notice(
            "no-ageing-data",
            f"Material '{material.name}' has no ageing table, so it keeps the strength of new iron. Grey iron can "
            "lose half of it in ten pours, so the life may be far too long.",
        )
