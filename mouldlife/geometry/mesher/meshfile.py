"""A mould from a user's mesh: its cells and named faces, upright and cut to its mirror planes."""

import math

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import suggest
from mouldlife.core.mesh import MOULD
from mouldlife.core.notices import Notice
from mouldlife.core.sector import Sector
from mouldlife.geometry import surface, tets
from mouldlife.geometry.bisection import Solid
from mouldlife.geometry.cell_shapes import TETRAHEDRON, triangles_in
from mouldlife.geometry.families.imported import MILLIMETRES, MeshFile, unit_name
from mouldlife.geometry.mesher import file_cells, placing
from mouldlife.geometry.readers import formats
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Source
from mouldlife.geometry.splitting import Split
from mouldlife.inputs.schema import BadKey


def load(mould: MeshFile, symmetry: bool) -> tuple[Solid, tuple[int, ...], Array, list[Notice]]:
    """Return the mould in mm, its mirror planes, how far it was moved, and notices on how its file was read."""
    source = formats.read(mould.file, mould.max_bytes)
    unit_notices = _compare_units(mould, source.stated_unit)
    split, split_notices = _tetrahedra(mould, source)
    points, cells = split.points, split.cells
    used = np.unique(cells)
    size = float(np.ptp(points[used], axis=0).max())
    placing.check_extent(mould, size)
    # Formats with eight characters to a number leave flat faces slightly rough.
    tolerance = 2e-5 * size
    mirrors = tuple(sorted({"xy".index(name) for name in mould.mirrors}))
    for axis in mirrors:
        if points[used, axis].max() < tolerance:
            points[:, axis] *= -1
        if abs(points[used, axis].min()) > tolerance:
            name = "xy"[axis]
            raise BadKey("mould.mirrors", f"{mould.file} does not end at {name} = 0; move it there, or remove '{name}'")
    cells = tets.oriented(points, cells)
    skin = tets.boundary(cells)
    shift = placing.shift_for(mould, points, skin)
    shift[list(mirrors)] = 0
    points += shift
    points[np.abs(points) < tolerance] = 0
    top = points[used, 2].max()
    points[points[:, 2] > top - tolerance, 2] = top
    skin = surface.without_mirrors(points, skin, Sector.of_axes(mirrors))
    roles = [role for role, name in mould.groups if name and role != "mould"]
    # The free faces of the cells round an open mould's bore include some of its underside, which no melt can wet.
    candidates = {"cavity": skin[~surface.on_plane(points, skin, 2)]}
    named = {role: _faces(mould, source, role, candidates.get(role, skin), split.quadrilaterals) for role in roles}
    for axis in (0, 1):
        if symmetry and axis not in mirrors and _symmetric(points, cells, named, split.quadrilaterals, axis, tolerance):
            mirrors = tuple(sorted({*mirrors, axis}))
            cells = cells[points[cells[:, :4], axis].sum(axis=1) > 0]
            named = {role: rows[points[rows, axis].sum(axis=1) > 0] for role, rows in named.items()}
    solid = Solid(points, cells, np.full(len(cells), MOULD), named)
    return solid, mirrors, shift, source.notices + unit_notices + split_notices


def _compare_units(mould: MeshFile, stated: float | None) -> list[Notice]:
    """Return a notice if the file states another unit than it is read in, or refuse it if the case gives none."""
    if stated is None or math.isclose(stated, MILLIMETRES[mould.units], rel_tol=1e-4):
        return []
    name = unit_name(stated)
    # Salome states metres whatever the numbers mean, so that alone does not contradict the default.
    if "units" not in mould.model_fields_set and name != "m":
        remedy = f'write units = "{name}" if that is right' if name in MILLIMETRES else "export it in mm or m"
        raise BadKey("mould.units", f"{mould.file} states its unit of length as '{name}'; {remedy}")
    message = f"{mould.file.name} states its unit as '{name}', but was read in '{mould.units}' (mould.units)."
    return [Notice("units-overridden", message)]


def _tetrahedra(mould: MeshFile, source: Source) -> tuple[Split, list[Notice]]:
    """Return the mould's tetrahedra, upright and in mm, and a notice if they were split from other cells."""
    name = mould.groups.mould
    group = file_cells.find_group(mould.file, source, "mould", str(name)) if name else source.whole
    blocks = file_cells.usable_cells(mould.file, source, group)
    points = placing.turned(source.points * MILLIMETRES[mould.units], mould.up)
    split = file_cells.tetrahedra_of(mould.file, source, blocks, points)
    counts = file_cells.count_shapes(blocks)
    if mould.file.suffix.lower() == ".unv" and TETRAHEDRON in counts and len(split.quadrilaterals):
        _check_no_pyramids_lost(mould, split.cells)
    if (bodies := file_cells.count_bodies(split.cells)) > 1:
        names = [name for name, group in source.groups.items() if group.of(CELLS)]
        merge = "merge its instances into one part" if len(source.instances) > 1 else "merge coincident nodes"
        raise BadKey(
            "mould.groups.mould",
            f"the cells of {mould.file} form {bodies} separate bodies; {merge}, or name the mould's "
            f"group here ({suggest('', names[: file_cells.NAMES_LISTED])})",
        )
    others = [shape.counted(count) for shape, count in counts.items() if shape is not TETRAHEDRON]
    if not others:
        return split, []
    message = f"Cells of {mould.file.name} were split ({', '.join(others)}), to give {len(split.cells):,} tetrahedra."
    return split, [Notice("cells-split", message)]


def _check_no_pyramids_lost(mould: MeshFile, cells: Array) -> None:
    """Refuse a universal file whose cells touch along edges only, as they do where its pyramids were left out."""
    edges = tets.labels(tets.sides(tets.boundary(cells))[:, :2])
    if np.bincount(edges).max() > 2:
        raise BadKey(
            "mould.file",
            f"{mould.file} has gaps between its tetrahedra and its other cells. Salome and Gmsh leave pyramids out of "
            "a universal file; export it as .med or .msh",
        )


def _faces(mould: MeshFile, source: Source, role: str, skin: Array, quadrilaterals: Array) -> Array:
    """Return the corners of the skin's triangles that are in the group named for this role."""
    group = file_cells.find_group(mould.file, source, role, str(getattr(mould.groups, role)))
    if group.fault:
        raise BadKey(f"mould.groups.{role}", f"this group of {mould.file} cannot be used: {group.fault}; name another")
    if group.of(FACES):
        chosen = triangles_in(skin, np.concatenate(group.of(FACES)))
    else:
        nodes = np.concatenate(group.of(NODES))
        member = np.isin(skin, nodes)
        chosen = member[:, :3].all(axis=1)
        if member[:, 3:].any():
            # The set's mid-side nodes tell a triangle that merely has its corners on the set's border.
            added = skin[:, 3:] >= len(source.points)
            chosen &= (member[:, 3:] | added).all(axis=1)
        # A quadrilateral is in the set whole, or not at all.
        three_corners_in = np.isin(quadrilaterals, nodes).sum(axis=1) == 3
        chosen &= ~triangles_in(skin, quadrilaterals[three_corners_in])
    if not chosen.any():
        raise BadKey(f"mould.groups.{role}", "no face of this group is on the mould's surface; name another")
    return np.asarray(skin[chosen, :3])


def _symmetric(
    points: Array, cells: Array, named: dict[str, Array], quadrilaterals: Array, axis: int, tolerance: float
) -> bool:
    """Return whether no cell crosses the plane, and the skin's nodes and the named faces have mirror images.

    The nodes on the diagonals of the quadrilaterals do not count, since the file did not choose them.
    """
    across = points[cells, axis]
    if ((across.min(axis=1) < 0) & (across.max(axis=1) > 0)).any():
        return False
    from scipy.spatial import KDTree

    skin = tets.boundary(cells)
    sides = tets.sides(skin)
    diagonals = quadrilaterals[:, [[0, 2], [1, 3]]].reshape(-1, 2)
    own_nodes = np.setdiff1d(skin, sides[tets.rows_in(sides[:, :2], diagonals), 2])
    clouds = (points[np.unique(rows)] for rows in (own_nodes, *named.values()))
    flip = np.where(np.arange(3) == axis, -1, 1)
    return all(KDTree(cloud).query(cloud * flip)[0].max() < 3 * tolerance for cloud in clouds)
