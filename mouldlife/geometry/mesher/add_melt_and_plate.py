"""Adding a melt and a plate to a user's mesh of the mould."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import MELT, MOULD, PLATE
from mouldlife.core.notices import Notice
from mouldlife.core.sector import Sector
from mouldlife.geometry import bisection, surface, tets
from mouldlife.geometry.assemble import RawMesh
from mouldlife.geometry.bisection import Solid
from mouldlife.geometry.checks import melt_levels
from mouldlife.geometry.design import Design, Refinement
from mouldlife.geometry.families.imported import MeshFile
from mouldlife.geometry.mesher import conforming_volume, meshfile, placing
from mouldlife.geometry.plate import PlateShape
from mouldlife.geometry.sizes import COARSEST
from mouldlife.inputs.schema import BadKey

_HINT = "name the mould's cells in groups.mould if the file holds the ingot too; give `mirrors` for a half or quarter"


def complete(
    design: Design, mould: MeshFile, refine: Sequence[Refinement], scale: float
) -> tuple[RawMesh, dict[str, float], float, list[Notice]]:
    """Return the mesh of all bodies, their volumes in mm³, the cell size, and any notices."""
    solid, mirrors, shift, notices = meshfile.load(mould, design.mesh.symmetry)
    sector = Sector.of_axes(mirrors)
    skin = surface.without_mirrors(solid.points, tets.boundary(solid.cells), sector)
    foot = placing.foot_of(solid.points, skin, mirrors, design.plate is not None)
    faceted = bool(np.abs(tets.midside_offsets(solid.points, solid.cells)).max() < 0.05)
    brim = _brim(solid, skin, sector)
    notices += placing.notices_for(shift, brim, solid.points[skin, 2].max())
    if brim is not None and "cavity" not in solid.named:
        inner = skin[surface.cavity_faces(solid.points, skin, brim), :3]
        solid = replace(solid, named={"cavity": inner, **solid.named})
    if brim is None and design.melt:
        raise placing.no_cavity(mould, _HINT)
    if mould.mirrors and not design.mesh.symmetry:
        notices.append(Notice("mesh-given", "mesh.symmetry = false has no effect on the planes in mould.mirrors."))

    starts, ends = solid.points[tets.sides(skin)[:, :2].T]
    own = float(np.median(np.linalg.norm(starts - ends, axis=1)))  # the file's cell size
    size = (design.mesh.size or own) * scale
    if size < 0.8 * own:
        solid = bisection.refined(solid, np.zeros(3), math.inf, size)
    elif size > 1.25 * own:
        message = f"The mould keeps the cells of its file, about {own:.0f} mm; only the melt and plate are coarser."
        notices.append(Notice("mesh-given", message))
    for ball in refine:
        solid = bisection.refined(solid, sector.fold(np.array(ball.at)), ball.radius, ball.size)

    volumes = {"mould": tets.volumes(solid.points, solid.cells).sum(), "cavity": 0.0}
    lining = level = 0.0
    if brim is not None:
        solid = bisection.cut_at(solid, "cavity", brim)
        volumes["cavity"] = surface.enclosed_volume(solid.points, _below(solid, brim))
        if design.melt:
            floor = float(solid.points[solid.named["cavity"], 2].min())
            lining, level = melt_levels(design.melt, [floor, brim])
            solid = bisection.cut_at(bisection.cut_at(solid, "cavity", level), "cavity", lining)
    points, bodies = solid.points, {MOULD: solid.cells}
    planes = [(axis, 0.0) for axis in mirrors]
    try:
        if design.melt:
            ends = [*planes, (2, 0.0), (2, level)]
            points, bodies[MELT] = conforming_volume.fill(points, _below(solid, level), ends, COARSEST * size)
            volumes["melt"] = tets.volumes(points, bodies[MELT]).sum()
        if design.plate:
            plate = PlateShape.under(design.plate, foot)
            planes += [(axis, plate.low[axis]) for axis in range(3) if axis not in mirrors]
            planes += [(axis, plate.high[axis]) for axis in range(3)]
            under = tets.boundary(np.concatenate(list(bodies.values())))
            under = under[surface.on_plane(points, under, 2)]
            points, bodies[PLATE] = conforming_volume.fill(points, under, planes, COARSEST * size)
            volumes["plate"] = tets.volumes(points, bodies[PLATE]).sum()
    except Exception as error:  # Gmsh raises nothing narrower
        if mould.groups.cavity:
            remedy = "check that it covers the whole inside of the mould, or leave it out to have the cavity found"
            raise BadKey("mould.groups.cavity", f"this group cannot be filled ({error}); {remedy}") from None
        raise MouldlifeError(
            f"{mould.file}: the melt and plate could not be fitted to this mesh ({error}). Try a slightly different "
            'melt.fill, or give the solid with shape = "step".'
        ) from None
    raw = RawMesh(
        points=points,
        cells=np.concatenate(list(bodies.values())),
        body=np.repeat(list(bodies), [len(cells) for cells in bodies.values()]),
        sector=sector,
        brim=brim,
        lining=lining if lining < level else None,
        named=solid.named,
        sharp_angle=40.0 if faceted else 20.0,
    )
    return raw, {name: float(volume) * sector.copies for name, volume in volumes.items()}, size, notices


def _brim(solid: Solid, skin: Array, sector: Sector) -> float | None:
    """Return the level at which the cavity overflows: for a named one, the lowest point of its upper edge."""
    if "cavity" not in solid.named:
        return surface.brim(solid.points, skin)
    inner = skin[tets.rows_in(skin[:, :3], solid.named["cavity"])]
    brim = surface.brim(solid.points, inner) if len(inner) else None
    edges = tets.sides(inner)
    free = edges[np.bincount(edges[:, 2])[edges[:, 2]] == 1]
    free = surface.without_mirrors(solid.points, free[~surface.on_plane(solid.points, free, 2)], sector)
    lowest = float(solid.points[free[:, :2], 2].min()) if len(free) else 0.0
    if brim is None or lowest < solid.points[inner, 2].min() + 1:
        raise BadKey(
            "mould.groups.cavity",
            "these faces would not hold a melt; name the whole inside of the mould, floor included, and check mould.up",
        )
    return lowest


def _below(solid: Solid, level: float) -> Array:
    skin = tets.boundary(solid.cells)
    inner = skin[tets.rows_in(skin[:, :3], solid.named["cavity"])]
    return np.asarray(inner[solid.points[inner[:, :3], 2].mean(axis=1) < level - surface.FLAT])
