"""The life of a zone: initiation at its surface, then growth through its section."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.fracture import notices as cautions
from mouldlife.fracture.growth import murakami
from mouldlife.fracture.growth.rate import law_constants
from mouldlife.fracture.initiation.strain_life import initiation, sampled_initiation
from mouldlife.fracture.intensity.weight_functions import Crack
from mouldlife.fracture.methods import ageing, published
from mouldlife.fracture.results import AspectLife, Life, MethodDetail, ZoneLife
from mouldlife.fracture.scatter_factors import NOMINAL, Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.materials import Material

ASPECTS = (0.4, 0.6, 0.8, 1.0)


def check_life(material: Material, settings: LifeSettings) -> None:
    """Raise an InputError if the material lacks what these settings need."""
    material.require("life")
    law_constants(material, settings)
    if settings.threshold == "murakami":
        murakami.vickers(material, 0.0)


def start(cycle: Cycle, material: Material, settings: LifeSettings, method: str, moulds: Moulds) -> Array:
    """Each mould's age when a crack starts at one point."""
    if settings.initiation is not None:
        return np.full(len(moulds.strain), settings.initiation)
    return sampled_initiation(cycle, material, settings, method, moulds)


def finish(section: Section, material: Material, settings: LifeSettings, pours: Array, moulds: Moulds) -> Array:
    """Each mould's age, by the headline method, when a crack that started at `pours` ends its life."""
    wall = Wall.from_section(section)
    if settings.method == "published":
        return published.totals(section.shape, wall, material, settings, pours, moulds)
    return ageing.totals(_crack(section, settings, settings.aspect), wall, material, settings, pours, moulds)


def _crack(section: Section, settings: LifeSettings, aspect: float) -> Crack:
    return Crack(section.shape, settings.crack_depth, settings.crack_depth / aspect)


def zone_total(cycle: Cycle, section: Section, material: Material, settings: LifeSettings) -> float:
    """Only the headline total of `zone_life`, for loops that need no more."""
    pours = start(cycle, material, settings, settings.method, NOMINAL)
    return float(finish(section, material, settings, pours, NOMINAL)[0])


def zone_life(cycle: Cycle, section: Section, material: Material, settings: LifeSettings) -> ZoneLife:
    """The life by both methods at the one point of `cycle`, with the section through the wall from there."""
    check_life(material, settings)
    wall = Wall.from_section(section)
    details = {method: _detail(cycle, section, wall, material, settings, method) for method in ("ageing", "published")}
    methods = {method: detail.growth.life for method, detail in details.items()}
    notices = (
        *cautions.of_initiation(cycle, material, settings, methods["ageing"].initiation),
        *(notice for detail in details.values() for notice in detail.growth.notices),
    )
    return ZoneLife(methods, details, section.shape, wall.thickness, wall.usable(settings.isotherm), notices)


def _detail(
    cycle: Cycle, section: Section, wall: Wall, material: Material, settings: LifeSettings, method: str
) -> MethodDetail:
    age = float(start(cycle, material, settings, method, NOMINAL)[0])
    if method == "ageing":
        growth, half = ageing.grow(_crack(section, settings, settings.aspect), wall, material, settings, age), None
    else:
        growth, half = published.grow(section.shape, wall, material, settings, age)

    def life(aspect: float) -> Life:
        if aspect == settings.aspect:
            return growth.life
        if method == "ageing":
            return ageing.grow(_crack(section, settings, aspect), wall, material, settings, age).life
        return published.follow(section.shape, wall, material, settings.model_copy(update={"aspect": aspect}), age).life

    second = initiation(cycle, material, settings.model_copy(update={"criterion": "swt"}), method)
    return MethodDetail(growth, tuple(AspectLife(aspect, life(aspect)) for aspect in ASPECTS), float(second[0]), half)
