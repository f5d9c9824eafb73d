"""The lives of a solution: by cracking at its zones, and by crazing."""

import math
from dataclasses import replace

import numpy as np

from mouldlife.case import Case
from mouldlife.core.cycles import Cycle, Section
from mouldlife.core.notices import Notice
from mouldlife.core.solution import Solution, ZoneHistory
from mouldlife.fracture import Life, LifeSettings, Scatter, ZoneLife, scatter, zone_life, zone_total
from mouldlife.fracture.fleet.alternatives import AlternativeLives, alternative_lives
from mouldlife.fracture.fleet.survival import fleet_scatter
from mouldlife.fracture.methods import find_method, reported_methods, settings_for
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.results import LifeMaps
from mouldlife.fracture.scatter_factors import NOMINAL
from mouldlife.fracture.zone import method_notices
from mouldlife.materials import Material
from mouldlife.postprocess.places import crack_orientation
from mouldlife.postprocess.zones import find_crazing_point
from mouldlife.results.result import Crazing, Zone


def life_settings(case: Case, solution: Solution) -> LifeSettings:
    """Return the case's `[life]` table, with the defaults that its methods take from the run's sections."""
    sections = [history.section for history in solution.zones]
    settings = case.life
    for method in reported_methods(settings.method):
        settings = method.complete_settings(settings, sections)
    return settings


def zones_for(method: LifeMethod, solution: Solution) -> list[ZoneHistory]:
    """Return the zones that `method` assesses, the most severe first."""
    return [solution.sites[site] for site in solution.site_numbers(method.assesses_hot_face)]


def crack_life(solution: Solution, material: Material, settings: LifeSettings) -> tuple[float, ZoneHistory | None]:
    """Return the headline life by cracking alone, in pours, and the zone that cracks through first."""
    zones = zones_for(find_method(settings.method), solution)
    totals = [(zone_total(zone.cycle, zone.section, material, settings), zone) for zone in zones]
    return min(totals, key=lambda pair: pair[0], default=(math.inf, None))


def crazing_life(solution: Solution, material: Material, settings: LifeSettings) -> float:
    """Return the least pours for crazing to reach `life.crazing_depth`, over the stored sections."""
    method = find_method(settings.method)
    totals = [method.crazing(section, material, settings, NOMINAL)[0] for section in solution.crazing_sections]
    return float(min(totals, default=math.inf))


def total_life(solution: Solution, material: Material, settings: LifeSettings) -> float:
    """Return the headline life alone, in pours."""
    by_crazing = crazing_life(solution, material, settings) if settings.crazing_factor else math.inf
    return min(crack_life(solution, material, settings)[0], by_crazing)


def lives_by_alternatives(solution: Solution, material: Material, settings: LifeSettings) -> AlternativeLives:
    """Return the lives by cracking and by crazing with the assumptions of the headline method changed."""
    return alternative_lives(_histories(solution, settings), solution.crazing_sections, material, settings)


def error_bars(
    solution: Solution, material: Material, settings: LifeSettings, alternatives: AlternativeLives | None
) -> Scatter | None:
    """Return the fleet's scatter if one was fitted, and otherwise that from the inputs; None if they are off."""
    if settings.fleet and alternatives and settings.scatter.samples:
        return fleet_scatter(settings.fleet, alternatives, settings.method)
    return scatter(_histories(solution, settings), material, settings, crazing=solution.crazing_sections)


def _histories(solution: Solution, settings: LifeSettings) -> list[tuple[Cycle, Section]]:
    return [(zone.cycle, zone.section) for zone in zones_for(find_method(settings.method), solution)]


def assess_zones(
    solution: Solution, material: Material, settings: LifeSettings, maps: LifeMaps
) -> tuple[list[Zone], dict[str, Life], list[Notice]]:
    """Return the headline method's zones, worst first; each method's least life over its own zones; and notices.

    The notices are those on the zone that decides each life. Other zones keep theirs in their `detail`.
    """
    headline = find_method(settings.method)
    details: dict[int, ZoneLife] = {}  # by site
    lives, notices = {}, []
    for method in sorted(reported_methods(headline.name), key=lambda method: method is not headline):
        own_settings = settings_for(method, settings)
        sites = solution.site_numbers(method.assesses_hot_face)
        for site in set(sites) - details.keys():
            details[site] = zone_life(solution.sites[site].cycle, solution.sites[site].section, material, own_settings)
        by_site = {site: details[site].methods[method.name] for site in sites}
        lives[method.name] = min(by_site.values(), key=_shortest_first, default=Life.never(method.name))
        replaced = method.successor and headline.assesses_hot_face
        if by_site and not replaced:
            worst = next(site for site, life in by_site.items() if life is lives[method.name])
            detail = details[worst].details[method.name]
            notices += method_notices(detail, solution.sites[worst].cycle, material, own_settings)

    sites = solution.site_numbers(headline.assesses_hot_face)
    zones = [_zone(solution, site, details[site], headline.name, maps) for site in sites]
    zones.sort(key=lambda zone: _shortest_first(zone.life))
    return zones, {method.name: lives[method.name] for method in reported_methods(headline.name)}, notices


def _shortest_first(life: Life) -> tuple[float, float]:
    return life.total, life.initiation


def _zone(solution: Solution, site: int, detail: ZoneLife, method: str, maps: LifeMaps) -> Zone:
    """Return the result for the zone at `site` in the solution, with its life by `method`."""
    history = solution.sites[site]
    row = np.linalg.norm(solution.mesh.points[solution.surface.nodes] - history.at, axis=1).argmin()
    return Zone(
        at=history.at,
        place=history.place,
        site=site,
        crack=history.section.shape,
        normal=history.normal,
        direction=history.direction,
        thickness=float(history.section.depth[-1]),
        strain_range=float(history.cycle.strain_max[0] - history.cycle.strain_min[0]),
        stress=history.peak_stress,
        time=history.peak_time,
        temperature=float(history.cycle.temperature_at_max[0]),
        mesh_dependent=history.mesh_dependent,
        life=detail.methods[method],
        detail=detail,
        orientation=crack_orientation(history.normal),
        ageing_per_pour=None if maps.ageing_per_pour is None else float(maps.ageing_per_pour[row]),
    )


def assess_crazing(solution: Solution, material: Material, settings: LifeSettings, maps: LifeMaps) -> Crazing | None:
    """Return the point that crazes first and, if the method follows it, the pours to `life.crazing_depth`."""
    surface, mesh = solution.surface, solution.mesh
    pours = maps.initiation if maps.crazing is None else maps.crazing
    row = find_crazing_point(mesh, surface, pours)
    if row is None:
        return None
    crazing = Crazing(
        initiation=float(pours[row]),
        at=mesh.points[surface.nodes[row]],
        strain_range=float(surface.cycle.strain_max[row] - surface.cycle.strain_min[row]),
        peak_temperature=float(surface.cycle.peak_temperature[row]),
    )
    if maps.crazing is None:
        return crazing
    total = crazing_life(solution, material, settings)
    return replace(crazing, total=total, depth=settings.crazing_depth, factor=settings.crazing_factor)
