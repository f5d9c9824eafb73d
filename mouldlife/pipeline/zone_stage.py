"""The zone stage: from the distributed nodal fields to the few places at which a life is worked out."""

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.cycles import PointHistory
from mouldlife.core.mesh import Mesh
from mouldlife.core.solution import Solution, Surface, ZoneHistory
from mouldlife.fracture.results import LifeMaps
from mouldlife.materials import Material
from mouldlife.parallel.distributed import gather_blocks
from mouldlife.postprocess.critical_plane import (
    describe_nodes,
    first_principal,
    history_on_planes,
    join,
    reduce_surface,
)
from mouldlife.postprocess.sections import SectionExtractor
from mouldlife.postprocess.zones import (
    find_crazing_point,
    find_damage_zones,
    find_hot_face_point,
    find_zones,
    reference_maps,
)
from mouldlife.results.run import Run

if TYPE_CHECKING:
    from mouldlife.solver.stress.history import StressHistory


@dataclass(frozen=True)
class FoundZones:
    """The fields of a `Solution` that have these names."""

    zones: tuple[ZoneHistory, ...]
    hot_face: ZoneHistory | None
    damage_zones: tuple[ZoneHistory, ...]
    crazing_zone: ZoneHistory | None


def zone_stage(
    mesh: Mesh, case: Case, time: Array, stress: "StressHistory"
) -> tuple[FoundZones, Surface, PointHistory]:
    """Collective: return the sections through the zones, and the cycle and the history at each surface node.

    Only rank 0 gets the whole surface. The others get their own part of it, and a history of no points.
    """
    space, material = stress.space, case.mould.material
    comm = space.comm
    my_nodes = space.scatter(lambda: describe_nodes(mesh))[: space.num_owned]
    my_surface = reduce_surface(my_nodes, time, stress.fields, material, case.stress.law.YIELDS)
    my_history = history_on_planes(my_surface, time, space.owned_nodes, stress.fields)
    my_maps = reference_maps(my_surface, my_history, material)

    surface = join(comm.gather(my_surface) or [my_surface])
    order = np.argsort(gather_blocks(comm, my_surface.nodes))
    maps = LifeMaps(*gather_blocks(comm, my_maps.stacked().T)[order].T)
    history = my_history.moved(lambda rows: gather_blocks(comm, rows)[order])
    found = stress.serve(lambda fetch: _choose(SectionExtractor(mesh, time, surface, fetch), material, maps))
    return found, surface, history


def residual_stress(mesh: Mesh, stress: "StressHistory") -> float | None:
    """Collective: return the greatest tension on the hot face once it is cold; None for a linear law."""
    if stress.cold is None:
        return None
    space = stress.space
    on_hot_face = space.scatter(lambda: describe_nodes(mesh)["on_hot_face"])[: space.num_owned]
    greatest = space.max(first_principal(stress.cold["stress"][on_hot_face]))
    return None if greatest == -np.inf else greatest


def with_damage_zones(run: Run) -> Solution:
    """Return the run's solution. One by the first release gets what it lacks from its fields, if those were kept."""
    solution, material = run.solution, run.case.mould.material
    if solution.damage_zones is not None or not run.has_fields:
        return solution
    fields, surface = run.fields(), solution.surface
    history = history_on_planes(surface, solution.time, np.arange(fields.shape[1]), fields)
    sections = SectionExtractor(solution.mesh, solution.time, surface, lambda nodes: fields[:, nodes])
    found = _choose(sections, material, reference_maps(surface, history, material))
    return replace(solution, damage_zones=found.damage_zones, crazing_zone=found.crazing_zone, surface_history=history)


def _choose(sections: SectionExtractor, material: Material, maps: LifeMaps) -> FoundZones:
    """Return the zones of the surface that `sections` covers, from its reference `maps`."""
    mesh, surface = sections.mesh, sections.surface
    assert maps.crazing is not None
    zone = functools.cache(sections.zone)
    by_strain = find_zones(mesh, surface, material)
    by_damage = find_damage_zones(mesh, surface, maps.initiation, by_strain)
    most_compressed = find_hot_face_point(mesh, surface)
    first_crazed = find_crazing_point(mesh, surface, maps.crazing)
    return FoundZones(
        zones=tuple(map(zone, by_strain)),
        hot_face=None if most_compressed is None else zone(most_compressed),
        damage_zones=tuple(map(zone, by_damage)),
        crazing_zone=None if first_crazed is None else zone(first_crazed),
    )
