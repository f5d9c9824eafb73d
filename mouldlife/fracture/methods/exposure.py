"""The `exposure` method: each point ages by its own heat, and every cycle of a pour counts.

`fracture/exposure/` holds its parts, and docs/life.md the whole method.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, PointHistory, Section
from mouldlife.core.notices import Notice
from mouldlife.fracture.exposure.damage import log_damage_table, pours_to_unit_damage
from mouldlife.fracture.exposure.exposed_wall import ExposedWall
from mouldlife.fracture.exposure.local_age import ageing_per_pour, hours_at_peak
from mouldlife.fracture.exposure.notices import age_notices
from mouldlife.fracture.exposure.settled_loop import settled_stress
from mouldlife.fracture.growth.aged_wall import AgedWall
from mouldlife.fracture.interpolation import interp_last_axis
from mouldlife.fracture.methods.integrated import IntegratedMethod
from mouldlife.fracture.results import LifeMaps
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.materials import Material
from mouldlife.materials.model import ROOM
from mouldlife.materials.smooth_ageing import smoothly_aged

_CHUNK = 256  # points of a map; keeps the (ages, cycles) arrays in cache


class ExposureMethod(IntegratedMethod):
    """The default method of format 2."""

    name = "exposure"
    description = (
        "ages each point by its own temperature swing and time at heat, counts every cycle of strain in a pour, and "
        "grows a small crack by that strain as well as by K."
    )
    fitted_keys = ("life.factor", "life.crazing_factor", "life.ageing_rate", "life.crack_depth")
    criterion = "coffin"
    scattered = (*IntegratedMethod.scattered, "heat_share", "activation_energy")
    assesses_hot_face = True

    def check(self, material: Material) -> None:
        """Raise an InputError if the material has no tensile data, on which the strain-life curve rests."""
        material.require("tensile")

    def aged_wall(self, wall: Wall, material: Material, settings: LifeSettings) -> ExposedWall:
        """Return `wall`, with each depth aged by its own heat."""
        return ExposedWall(wall, smoothly_aged(material), settings)

    def age_notices(self, aged: AgedWall, pours: float, depth: float) -> Iterator[Notice]:
        """Yield notices on ages past the tests, and on assumptions that stand in for data."""
        assert isinstance(aged, ExposedWall)
        return age_notices(aged, pours, depth)

    def initiation(self, cycle: Cycle, material: Material, settings: LifeSettings, factors: ScatterFactors) -> Array:
        """Return an estimate from the extremes alone, for the nominal mould; see `_history_from_extremes`."""
        return self.map_surface(cycle, None, material, settings).initiation

    def zone_initiation(
        self, cycle: Cycle, section: Section, material: Material, settings: LifeSettings, factors: ScatterFactors
    ) -> Array:
        """Return the pours at which the damage at the surface adds up to 1."""
        surface = Wall.from_section(section).upto(section.depth[1])
        aged = self.aged_wall(surface, material, settings)
        log_damage, ageing = _sampled_damage(aged, factors)
        return settings.factor * pours_to_unit_damage(log_damage[:, 0], ageing[0])

    def crazing(self, section: Section, material: Material, settings: LifeSettings, factors: ScatterFactors) -> Array:
        """Return the pours until every depth down to `life.crazing_depth` is crazed."""
        layer = Wall.from_section(section).upto(settings.crazing_depth)
        log_damage, ageing = _sampled_damage(self.aged_wall(layer, material, settings), factors)
        at_surface = layer.strain[:, :1]
        share = _compressive_share(at_surface - at_surface[0] if section.plastic else at_surface)
        by_depth = [
            _crazing_pours(log_damage[:, depth], ageing[depth], share, material) for depth in range(len(ageing))
        ]
        return (settings.crazing_factor or 1.0) * np.max(by_depth, axis=0)

    def map_surface(
        self, cycle: Cycle, history: PointHistory | None, material: Material, settings: LifeSettings
    ) -> LifeMaps:
        """Return the pours to start a crack and to craze the surface, and the age that one pour adds."""
        material = smoothly_aged(material)
        history = history or _history_from_extremes(cycle, material)
        maps = np.empty((3, len(cycle.strain_max)))
        for first in range(0, maps.shape[1], _CHUNK):
            chunk = slice(first, first + _CHUNK)
            maps[:, chunk] = _map_points(cycle.points(chunk), history.points(chunk), material, settings)
        initiation, crazing, ageing = maps
        crazing *= settings.crazing_factor or 1.0
        return LifeMaps(settings.factor * initiation, crazing, ageing / settings.factor)


def _map_points(cycle: Cycle, history: PointHistory, material: Material, settings: LifeSettings) -> list[Array]:
    """Return the pours to start a crack, those to craze, and the ageing per pour, all before the two factors."""
    if cycle.plastic:  # what earlier pours left behind is no part of this one
        history = replace(history, strain=history.strain - history.strain[0])
    ageing = settings.ageing_rate * ageing_per_pour(history.temperature, history.hours, material.ageing)[0]
    stress_at = partial(settled_stress, history, material)
    (log_damage,) = log_damage_table(history, stress_at, material, settings.criterion, NOMINAL.load_factor)
    crazing = _crazing_pours(log_damage, ageing, _compressive_share(history.strain), material)
    return [pours_to_unit_damage(log_damage, ageing), crazing, ageing]


def _sampled_damage(aged: ExposedWall, factors: ScatterFactors) -> tuple[Array, Array]:
    """Return log d (AGES, depths, samples) and r (depths, samples) of one pour, before `life.factor`."""
    load_factors = factors.load_factor_grid()
    table = np.moveaxis(aged.log_damage(aged.wall.depth, load_factors), 0, -1)
    log_damage = interp_last_axis(table, np.log(load_factors), np.log(factors.load_factor))
    return log_damage, aged.sampled_ageing(factors).T * aged.settings.factor


def _compressive_share(strain: Array) -> Array:
    """Return the share of each point's range of `strain` (instants, points) that is compressive."""
    compression = np.maximum(-strain.min(axis=0), 0.0)
    tension = np.maximum(strain.max(axis=0), 0.0)
    return np.asarray(compression / (compression + tension + 1e-30))


def _crazing_pours(log_damage: Array, ageing: Array, share: Array, material: Material) -> Array:
    """Return the pours at which r/crazed_after + share d adds up to 1, from log d (AGES, points) and r (points,).

    `share` is the compressive share of the strain: tension alone opens one crack, and makes no net.
    """
    by_fatigue = share * np.exp(log_damage)
    by_age = ageing / material.ageing.crazed_after if material.ageing else 0.0
    return pours_to_unit_damage(np.log(by_fatigue + by_age + 1e-40), ageing)


def _history_from_extremes(cycle: Cycle, material: Material) -> PointHistory:
    """Return a pour of one strain cycle that starts cold, and stays near its peak temperature as long as the test."""
    rest = np.clip(0.0, cycle.strain_min, cycle.strain_max)
    cold = np.minimum(cycle.peak_temperature, ROOM)
    return PointHistory(
        stress=np.array([0 * rest, cycle.stress_max, cycle.stress_min, cycle.stress_min]),
        strain=np.array([rest, cycle.strain_max, cycle.strain_min, cycle.strain_min]),
        temperature=np.array([cold, cycle.temperature_at_max, cycle.temperature_at_min, cycle.peak_temperature]),
        hours=np.array([0, 0, 0, hours_at_peak(material.ageing) if material.ageing else 0]),
    )
