"""The zone stage: from the distributed nodal fields to the few places at which a life is worked out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Mesh
from mouldlife.core.solution import Surface, ZoneHistory
from mouldlife.postprocess.critical_plane import first_principal, join, reduce_surface
from mouldlife.postprocess.sections import SectionExtractor
from mouldlife.postprocess.zones import find_hot_face_point, find_zones

if TYPE_CHECKING:
    from mouldlife.solver.stress.history import StressHistory


@dataclass(frozen=True)
class FoundZones:
    """The fields of a `Solution` that have these names."""

    surface: Surface
    zones: tuple[ZoneHistory, ...]
    hot_face: ZoneHistory | None
    residual_stress: float | None


def zone_stage(mesh: Mesh, case: Case, time: Array, stress: "StressHistory") -> FoundZones:
    """Collective: return the cycle at each surface node, and the sections through the zones, on every rank."""
    space, material = stress.space, case.mould.material
    my_surface = reduce_surface(mesh, time, space.owned_nodes, stress.fields, material, case.stress.law.YIELDS)
    surface = join(space.comm.allgather(my_surface))

    sections = SectionExtractor(mesh, time, surface, stress.fetch)
    zones = tuple(sections.zone(row) for row in find_zones(mesh, surface, material))
    row = find_hot_face_point(mesh, surface)
    hot_face = None if row is None else sections.zone(row)

    residual_stress = None
    hot_nodes = mesh.triangles("cavity", "hot_top")
    if stress.cold is not None and hot_nodes.size:
        on_hot_face = np.isin(space.owned_nodes, hot_nodes)
        residual_stress = space.max(first_principal(stress.cold["stress"][on_hot_face]))
    return FoundZones(surface, zones, hot_face, residual_stress)
