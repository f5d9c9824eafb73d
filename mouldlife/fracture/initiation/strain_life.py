"""Pours to start a crack."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle
from mouldlife.core.errors import InputError, suggest
from mouldlife.fracture.initiation.criteria import CRITERIA, Constants, Loop
from mouldlife.fracture.scatter_factors import NOMINAL, Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import curve_stress
from mouldlife.materials import Material
from mouldlife.materials.manson import manson

METHODS = ("ageing", "published")
NEVER = 1e9  # pours
_B, _C = -0.08, -0.6  # Manson's b for a brittle metal, and the universal slope
_MOST_BLOCKS = 120
_CHUNK = 256  # points; keeps the (pours, points) arrays in cache


def initiation(cycle: Cycle, material: Material, settings: LifeSettings, method: str | None = None) -> Array:
    """Pours to start a crack at each point, by `method` or else the headline one; inf for never."""
    return sampled_initiation(cycle, material, settings, method or settings.method, NOMINAL)


def sampled_initiation(cycle: Cycle, material: Material, settings: LifeSettings, method: str, moulds: Moulds) -> Array:
    """The same for many points in one mould, or one point in many."""
    if method not in METHODS:
        raise InputError(f"{method!r} is not a life method; {suggest(method, METHODS)}")
    names = [field.name for field in fields(cycle) if field.name != "plastic"]
    *columns, strength, level = np.broadcast_arrays(
        *(np.asarray(getattr(cycle, name), float).ravel() for name in names), moulds.strength, moulds.level
    )
    solve = _ageing if method == "ageing" else _published
    pours = np.empty(len(level))
    for start in range(0, len(pours), _CHUNK):
        part = slice(start, start + _CHUNK)
        arrays: dict[str, Any] = {name: column[part] for name, column in zip(names, columns, strict=True)}
        points = replace(cycle, **arrays)
        pours[part] = solve(points, material, settings, strength[part], level[part])
    return np.where(pours < NEVER, pours, np.inf)


def _ageing(cycle: Cycle, material: Material, settings: LifeSettings, strength: Array, level: Array) -> Array:
    """Miner's sum, with each pour at the age of its middle. The last row stands for all pours past the table."""
    span = min(material.last_age / settings.ageing_rate, NEVER) if settings.ageing_rate else 0.0
    block = max(1.0, span / _MOST_BLOCKS)
    age = settings.ageing_rate * block * (np.arange(math.ceil(span / block) + 1) + 0.5)[:, None]
    high, low = (
        strength
        * curve_stress(material.tensile(age, temperature), material, stress, strain, temperature, cycle.plastic, level)
        for stress, strain, temperature in (
            (cycle.stress_max, cycle.strain_max, cycle.temperature_at_max),
            (cycle.stress_min, cycle.strain_min, cycle.temperature_at_min),
        )
    )
    temperature = np.where(cycle.strain_max >= -cycle.strain_min, cycle.temperature_at_max, cycle.temperature_at_min)
    curve = material.tensile(age, temperature)
    if measured := material.strain_life:
        hot = strength * measured.strength * material.hot_ratio("tensile_strength", temperature)
        constants = Constants(curve.modulus, hot, measured.ductility, measured.b, measured.c)
    else:
        constants = Constants(curve.modulus, strength * curve.tensile_strength, np.log1p(curve.elongation), _B, _C)
    loop = Loop(strength * level * (cycle.strain_max - cycle.strain_min) / 2, high, (high + low) / 2)
    damage = block / CRITERIA[settings.criterion](loop, constants).cycles()
    before = np.vstack([np.zeros(len(level)), np.cumsum(damage[:-1], axis=0)])
    last, point = (before < 1).sum(axis=0) - 1, np.arange(len(level))
    return np.asarray(block * (last + (1 - before[last, point]) / np.maximum(damage[last, point], 1e-200)))


def published_curve(material: Material) -> tuple[Constants, bool]:
    """The dissertation's strain-life curve, and False if Manson's fit failed so that the anchored one stands in."""
    modulus, strength, strain = (float(material.at_age(key)) for key in ("modulus", "tensile_strength", "elongation"))
    if given := (material.published and material.published.strain_life) or material.strain_life:
        return Constants(modulus, given.strength, given.ductility, given.b, given.c), True
    fit = Constants(modulus, *manson(strength, modulus, strain))
    return (fit, True) if fit.c < 0 else (Constants(modulus, strength, math.log1p(strain), _B, _C), False)


def capped(material: Material, stress: Array, temperature: Array, plastic: bool, level: Array) -> Array:
    """A solved stress as `published` takes it: an elastic one is capped by the tensile curve of new metal."""
    curve = material.tensile(0.0, temperature)
    strain = stress / curve.modulus + 1e-30
    return np.asarray(curve.stress(level * strain) * (stress / curve.stress(strain) if plastic else 1.0))


def _published(cycle: Cycle, material: Material, settings: LifeSettings, strength: Array, level: Array) -> Array:
    curve = published_curve(material)[0]
    high = strength * capped(material, cycle.stress_max, cycle.temperature_at_max, cycle.plastic, level)
    loop = Loop(strength * level * cycle.total_range, high, np.zeros_like(high))
    return CRITERIA[settings.criterion](loop, replace(curve, strength=strength * curve.strength)).cycles()
