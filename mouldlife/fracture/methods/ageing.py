"""Crack growth by the `ageing` method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.fracture import notices as cautions
from mouldlife.fracture.growth.crack_path import Path, evolving_path, fixed_path
from mouldlife.fracture.growth.driving_force import Driving
from mouldlife.fracture.growth.integrate import ARRESTED, BROKE, HORIZON, LAST_CELL, Walk, walk
from mouldlife.fracture.intensity.weight_functions import THROUGH, Crack, weights
from mouldlife.fracture.results import CrackHistory, CrackState, End, Growth, Life, Profile
from mouldlife.fracture.scatter_factors import NOMINAL, Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.materials import Material

_DEPTH_CLASSES = 8


@dataclass(frozen=True)
class _Leg:
    """Growth in one shape. A buried crack may go on as a surface crack, and that as a through crack."""

    wall: Wall
    driving: Driving
    moulds: Array  # the indices of those that came this far
    walk: Walk


def _table_age(material: Material, settings: LifeSettings, pours: float) -> float:
    return min(pours * settings.ageing_rate, material.last_age) if settings.ageing_rate else 0.0


def _state(
    crack: Crack, a: float, c: float, wall: Wall, material: Material, life: LifeSettings, pours: float
) -> CrackState:
    if wall.thickness <= 0:
        return CrackState(a, c, 0.0, 0.0)
    unit = weights(crack, np.array([a]), np.array([c]), wall, life.finite_width)[:, 0]
    peak = (unit @ wall.aged(material, _table_age(material, life, pours)).T).max(axis=-1)
    return CrackState(a, c, float(peak[:-1].max()), float(peak[-1]))


def stress_intensity(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> CrackState:
    """The greatest K in a pour at both tips of a crack, in a mould that has had `age` pours."""
    if not age >= 0:
        raise InputError(f"the mould's age must be 0 pours or more, not {age}")
    wall = wall.upto(wall.usable(settings.isotherm))
    a = wall.thickness if crack.shape in THROUGH else crack.depth
    c = math.inf if crack.shape == "edge" else crack.half_length or math.inf
    return _state(crack, a, c, wall, material, settings, age)


def _next(path: Path, wall: Wall, settings: LifeSettings) -> tuple[Crack, Wall] | None:
    """What a crack becomes at the end of its path."""
    a, c, shape = float(path.a[-1]), float(path.c[-1]), path.crack.shape
    if path.out_of_width:
        return None
    if shape == "embedded":
        centre = path.crack.centre or 0.0
        depth = a + max(min(centre, wall.thickness - centre), 0.0)
        return Crack("surface", depth, max(c, depth / 2)), wall if 2 * centre <= wall.thickness else wall.mirrored()
    if settings.breakthrough and shape in ("corner", "surface"):
        return Crack("through" if shape == "surface" else "through-edge", wall.thickness, c), wall
    return None


def _legs(
    crack: Crack, wall: Wall, material: Material, settings: LifeSettings, pours: Array, moulds: Moulds
) -> Iterator[_Leg]:
    """Grow each mould's crack from its age `pours`; the path starts at the smallest of their sizes."""
    index, larger = np.arange(len(pours)), np.log(moulds.crack_depth / moulds.crack_depth.min())
    smallest = float(moulds.crack_depth.min())
    stage: tuple[Crack, Wall] | None = (
        replace(crack, depth=crack.depth * smallest, half_length=crack.half_length and crack.half_length * smallest),
        wall,
    )
    while stage and len(index):
        crack, wall = stage
        if settings.evolve:
            age = _table_age(material, settings, float(np.median(pours)))
            path = evolving_path(crack, wall, material, settings, age)
        else:
            path = fixed_path(crack, wall)
        driving = Driving(path, wall, material, settings, moulds[index], float(pours.min()))
        place = np.interp(path.size[0] + larger, path.size, np.arange(len(path.size)))
        result = walk(driving.field(), np.diff(path.size), driving.edges, pours, place)
        yield _Leg(wall, driving, index, result)
        going = (result.end == LAST_CELL) & (result.pours < HORIZON)
        index, pours, larger, stage = index[going], result.pours[going], 0 * larger[going], _next(path, wall, settings)


def totals(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, pours: Array, moulds: Moulds) -> Array:
    """Each mould's age when its crack, started at `pours`, comes to an end."""
    wall, total = wall.upto(wall.usable(settings.isotherm)), pours.copy()
    started = np.flatnonzero(pours < HORIZON)
    if wall.thickness <= 0 or not len(started):
        return total
    # An evolving shape depends on where it started, so cracks of like size share a path.
    classes = min(_DEPTH_CLASSES, len(started)) if settings.evolve and np.ptp(moulds.crack_depth) else 1
    for group in np.array_split(started[np.argsort(moulds.crack_depth[started], kind="stable")], classes):
        for leg in _legs(crack, wall, material, settings, pours[group], moulds[group]):
            total[group[leg.moulds]] = leg.walk.pours
    return total


def _track(leg: _Leg, material: Material, settings: LifeSettings) -> Array:
    """Rows of pours, depth, half-length, K_max and K_IC."""
    path, (pours, place) = leg.driving.path, leg.walk.track.T
    nodes = np.arange(len(path.size))
    greatest = np.log(np.maximum(leg.driving.greatest(pours), 1e-30))
    toughness = material.at_age("toughness", pours * settings.ageing_rate)
    if leg.walk.end[0] == BROKE and place[-1] > place[0]:
        # The walk saw the toughness of a slab's middle; move the end to where K meets that of the final age.
        over = greatest[:, -1] - np.log(toughness[-1])
        cells = np.flatnonzero((over[:-1] < 0) & (over[1:] >= 0) & (np.abs(nodes[:-1] - place[-1]) < 3))
        if len(cells):
            place = np.r_[place[:-1], cells[0] + over[cells[0]] / (over[cells[0]] - over[cells[0] + 1])]
            place = np.minimum(place, place[-1])
    left = np.minimum(place.astype(int), nodes[-1])
    low, high = (greatest[node, np.arange(len(place))] for node in (left, np.minimum(left + 1, nodes[-1])))
    a = np.exp(np.interp(place, nodes, np.log(path.a)))
    c = a * math.inf if path.crack.shape == "edge" else np.exp(np.interp(place, nodes, np.log(path.c)))
    return np.array([pours, a, c, np.exp(low + (place - left) * (high - low)), toughness])


def grow(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Growth:
    """Grow a crack found at `age` pours by the `ageing` method. `life.propagation` is the pours left."""
    initial = stress_intensity(crack, wall, material, settings, age)
    usable = wall.upto(wall.usable(settings.isotherm))
    stress = usable.aged(material, _table_age(material, settings, age))
    profile = Profile(usable.depth, stress.max(axis=0), stress.min(axis=0))
    end: End = "isotherm" if usable.thickness < wall.thickness else "through-wall"
    if age >= HORIZON or usable.thickness <= 0:
        life = Life("ageing", age, 0.0, age, end) if age < HORIZON else Life.never("ageing")
        return Growth(life, initial, initial, CrackHistory(*np.empty((5, 0))), profile)
    legs = list(_legs(crack, usable, material, settings, np.array([float(age)]), NOMINAL))
    history = CrackHistory(*np.hstack([_track(leg, material, settings) for leg in legs]))
    last, path = legs[-1], legs[-1].driving.path
    sizes = float(history.depth[-1]), float(history.half_length[-1])
    final = _state(path.crack, *sizes, last.wall, material, settings, float(history.pours[-1]))
    if last.walk.end[0] != LAST_CELL:
        end = "arrest" if last.walk.end[0] == ARRESTED else "toughness"
    elif path.out_of_width:
        end = "through-wall"
    total = float(last.walk.pours[0])
    life = Life("ageing", age, total - age, total, end)
    notices = [
        *cautions.of_ageing(material, settings, life),
        *cautions.of_law(material, settings, float(legs[0].driving.root_area[0]), age),
        *cautions.of_geometry(crack, path.crack, (initial, final), usable),
        *cautions.of_heat(material, usable, final.depth),
    ]
    return Growth(life, initial, final, history, profile, tuple(notices))
