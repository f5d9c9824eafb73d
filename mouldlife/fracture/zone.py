"""The life of a zone: initiation at its surface, then growth through its section."""

from collections.abc import Sequence

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.core.notices import Notice
from mouldlife.fracture.growth.rate import check_growth_data
from mouldlife.fracture.intensity.weight_functions import Crack
from mouldlife.fracture.methods import find_method, growth_method, reported_methods, settings_for
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.results import AspectLife, CrackState, Growth, MethodDetail, ZoneLife
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.materials import Material

ASPECTS = (0.4, 0.6, 0.8, 1.0)  # the a/c for which a life is always given


def check_life(material: Material, settings: LifeSettings) -> None:
    """Raise an InputError if the material lacks what these settings need."""
    material.require("life")
    check_growth_data(material, settings)


def initiation(cycle: Cycle, material: Material, settings: LifeSettings, method: str | None = None) -> Array:
    """Return the pours to start a crack at each point of `cycle`, by `method` or else the headline one.

    The shape is (points,), with inf where no crack starts.
    """
    chosen = find_method(method or settings.method)
    return chosen.initiation(cycle, material, settings_for(chosen, settings), NOMINAL)


def grow(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
    """Return the growth of a crack found at `age` pours; `life.propagation` is what is left.

    The method is that of `settings`, or `ageing` in place of `published`.
    """
    return growth_method(settings.method).grow(crack, wall, material, settings, age)


def stress_intensity(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> CrackState:
    """Return the greatest K in a pour, in MPa √m, at both tips of a crack in a mould that has had `age` pours."""
    return growth_method(settings.method).stress_intensity(crack, wall, material, settings, age)


def initiation_pours(
    method: LifeMethod,
    cycle: Cycle,
    section: Section,
    material: Material,
    settings: LifeSettings,
    factors: ScatterFactors,
) -> Array:
    """Return each sampled mould's age when a crack starts at a zone, shape (samples,): `life.initiation` if given."""
    if settings.initiation is not None:
        return np.full(len(factors), settings.initiation)
    return method.zone_initiation(cycle, section, material, settings, factors)


def total_pours(
    method: LifeMethod,
    section: Section,
    material: Material,
    settings: LifeSettings,
    start: Array,
    factors: ScatterFactors,
) -> Array:
    """Return each sampled mould's age when the crack that started at the age `start` ends its life: (samples,)."""
    crack = _initial_crack(section, settings, settings.aspect)
    wall = Wall.from_section(section)
    return method.total_pours(crack, wall, material, settings, start, factors)


def zone_starts(
    method: LifeMethod,
    zones: Sequence[tuple[Cycle, Section]],
    material: Material,
    settings: LifeSettings,
    factors: ScatterFactors,
) -> list[tuple[Array, Section]]:
    """Return each zone's `initiation_pours` with its section, the first to crack first."""
    starts = [(initiation_pours(method, *zone, material, settings, factors), zone[1]) for zone in zones]
    return sorted(starts, key=lambda entry: entry[0].min())


def least_total(
    method: LifeMethod,
    starts: Sequence[tuple[Array, Section]],
    material: Material,
    settings: LifeSettings,
    factors: ScatterFactors,
    at_most: Array | float = np.inf,
) -> Array:
    """Return each sampled mould's least total life over the zones of `zone_starts`, or `at_most`: (samples,)."""
    least = np.full(len(factors), at_most)
    for start, section in starts:
        in_service = np.flatnonzero(start < least)  # the other moulds are scrap before this zone cracks
        if len(in_service):
            total = total_pours(method, section, material, settings, start[in_service], factors[in_service])
            least[in_service] = np.minimum(least[in_service], total)
    return least


def zone_total(cycle: Cycle, section: Section, material: Material, settings: LifeSettings) -> float:
    """Return the headline total of `zone_life` alone, in pours, at a fraction of its cost."""
    method = find_method(settings.method)
    start = initiation_pours(method, cycle, section, material, settings, NOMINAL)
    return float(total_pours(method, section, material, settings, start, NOMINAL)[0])


def zone_life(cycle: Cycle, section: Section, material: Material, settings: LifeSettings) -> ZoneLife:
    """Return the life of a zone by the headline method, and by each method that is always reported.

    `cycle` holds the one surface point of the zone, and `section` runs through the wall from there.
    """
    check_life(material, settings)
    wall = Wall.from_section(section)
    details = {}
    initiation_notices: list[Notice] = []
    growth_notices: list[Notice] = []
    for method in reported_methods(settings.method):
        detail = _method_detail(method, cycle, section, wall, material, settings_for(method, settings))
        details[method.name] = detail
        initiation_notices += method.initiation_notices(cycle, material, settings, detail.growth.life.initiation)
        growth_notices += detail.growth.notices
    return ZoneLife(
        methods={name: detail.growth.life for name, detail in details.items()},
        details=details,
        shape=section.shape,
        wall=wall.thickness,
        usable_wall=find_method(settings.method).usable_wall(wall, settings).thickness,
        notices=(*initiation_notices, *growth_notices),
    )


def method_notices(detail: MethodDetail, cycle: Cycle, material: Material, settings: LifeSettings) -> list[Notice]:
    """Return those of a zone's notices that concern the method of `detail`."""
    life = detail.growth.life
    method = find_method(life.method)
    return [*method.initiation_notices(cycle, material, settings, life.initiation), *detail.growth.notices]


def _initial_crack(section: Section, settings: LifeSettings, aspect: float) -> Crack:
    return Crack(section.shape, settings.crack_depth, settings.crack_depth / aspect)


def _method_detail(
    method: LifeMethod, cycle: Cycle, section: Section, wall: Wall, material: Material, settings: LifeSettings
) -> MethodDetail:
    """Return one method's growth of the headline crack, its lives for ASPECTS, and its initiation by SWT."""
    age = float(initiation_pours(method, cycle, section, material, settings, NOMINAL)[0])
    crack = _initial_crack(section, settings, settings.aspect)
    growth, half_step = method.grow_with_step_check(crack, wall, material, settings, age)

    aspects = []
    for aspect in ASPECTS:
        life = growth.life
        if aspect != settings.aspect:
            crack = _initial_crack(section, settings, aspect)
            life = method.grow(crack, wall, material, settings, age).life
        aspects.append(AspectLife(aspect, life))

    swt_settings = settings.model_copy(update={"criterion": "swt"})
    swt_initiation = method.zone_initiation(cycle, section, material, swt_settings, NOMINAL)
    return MethodDetail(growth, tuple(aspects), float(swt_initiation[0]), half_step)
