"""A mould from a user's mesh: its cells and named faces, upright and cut to its mirror planes."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES
from mouldlife.core.errors import suggest
from mouldlife.core.mesh import MOULD
from mouldlife.geometry import surface, tets
from mouldlife.geometry.bisection import Solid
from mouldlife.geometry.families.imported import MILLIMETRES, MeshFile
from mouldlife.geometry.mesher import formats, placing
from mouldlife.geometry.mesher.source import Source
from mouldlife.geometry.sizes import MAX_CELLS
from mouldlife.inputs.schema import BadKey


def load(mould: MeshFile, symmetry: bool) -> tuple[Solid, tuple[int, ...], Array]:
    """Return the mould in mm, its mirror planes, and how far it was moved."""
    source = formats.read(mould)
    points, cells = _cells(mould, source)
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
    if tets.straight_volumes(points, cells).min() <= 1e-15 * size**3:
        raise BadKey("mould.file", f"{mould.file} has a cell with no volume; mesh it again, or export more digits")
    skin = tets.boundary(cells)
    shift = placing.shift_for(mould, points, skin)
    shift[list(mirrors)] = 0
    points += shift
    points[np.abs(points) < tolerance] = 0
    top = points[used, 2].max()
    points[points[:, 2] > top - tolerance, 2] = top
    named = {role: _faces(mould, source, role, skin) for role, name in mould.groups if name and role != "mould"}
    for axis in (0, 1):
        if symmetry and axis not in mirrors and _symmetric(points, cells, named, axis, tolerance):
            mirrors = tuple(sorted({*mirrors, axis}))
            cells = cells[points[cells[:, :4], axis].sum(axis=1) > 0]
            named = {role: rows[points[rows, axis].sum(axis=1) > 0] for role, rows in named.items()}
    return Solid(points, cells, np.full(len(cells), MOULD), named), mirrors, shift


def _group(mould: MeshFile, source: Source, key: str, widths: tuple[int, ...]) -> list[Array]:
    """Return the blocks, with rows of these widths, of the group named under this key."""
    name, kind = str(getattr(mould.groups, key)), "cells" if key == "mould" else "faces or nodes"
    fitting = {n: [rows for rows in blocks if rows.shape[1] in widths] for n, blocks in source.groups.items()}
    fitting = {n: blocks for n, blocks in fitting.items() if blocks}
    found = fitting.get(name) or {n.lower(): blocks for n, blocks in fitting.items()}.get(name.lower())
    if found:
        return found
    hint = suggest(name, list(fitting)[:100])
    there = f" It has: {', '.join(list(fitting)[:100])}" if hint.endswith("?") else ""
    raise BadKey(f"mould.groups.{key}", f"{mould.file} has no group of {kind} named '{name}'; {hint}{there}")


def _cells(mould: MeshFile, source: Source) -> tuple[Array, Array]:
    blocks = _group(mould, source, "mould", (4, 10)) if mould.groups.mould else source.cells
    if source.others and not (mould.groups.mould and blocks):
        kinds = ", ".join(sorted(source.others))
        raise BadKey("mould.file", f"{mould.file} has cells of type {kinds}; mesh the mould with tetrahedra only")
    if not blocks:
        raise BadKey("mould.file", f"{mould.file} has no tetrahedra; give the file that holds the volume mesh")
    if sum(map(len, blocks)) > MAX_CELLS:
        raise BadKey(
            "mould.file", f"{mould.file} has more than the limit of {MAX_CELLS:,} cells; mesh it more coarsely"
        )
    if source.points.shape[1:] != (3,) or not np.isfinite(source.points).all():
        raise BadKey("mould.file", f"{mould.file} has a node without three finite coordinates; export it again")
    if any(rows.min() < 0 or rows.max() >= len(source.points) for rows in blocks):
        raise BadKey("mould.file", f"{mould.file} has a cell with a node that is not defined; export it again")
    corners = np.concatenate([rows[:, :4] for rows in blocks])
    corners = corners[np.sort(np.unique(tets.labels(corners), return_index=True)[1])]
    points = placing.turned(source.points * MILLIMETRES[mould.units], mould.up)
    known = [tets.edges(rows) for rows in blocks if rows.shape[1] == 10]
    points, cells = tets.with_midpoints(points, corners, np.concatenate([np.empty((0, 3), dtype=int), *known]))
    faces = len(cells) + tets.labels(cells[:, TETRAHEDRON_FACES[:, :3]].reshape(-1, 3))
    cell_and_face = np.c_[np.arange(len(faces)) // 4, faces]
    part = surface.components(faces.max() + 1, cell_and_face)
    parts = len(set(part[: len(cells)]))
    if parts > 1:
        names = [name for name, group in source.groups.items() if any(rows.shape[1] > 3 for rows in group)]
        raise BadKey(
            "mould.groups.mould",
            f"the cells of {mould.file} form {parts} separate bodies; merge coincident nodes, or name the mould's "
            f"group here ({suggest('', names[:100])})",
        )
    return points, cells


def _faces(mould: MeshFile, source: Source, role: str, skin: Array) -> Array:
    blocks = _group(mould, source, role, (1, 3))
    triangles = [rows for rows in blocks if rows.shape[1] == 3]
    if triangles:
        chosen = tets.rows_in(skin[:, :3], np.concatenate(triangles))
    else:
        member = np.isin(skin, np.concatenate(blocks))
        # Where the set has mid-side nodes, they tell a triangle that merely has its corners on the set's border.
        chosen = member.all(axis=1) if member[:, 3:].any() else member[:, :3].all(axis=1)
    if not chosen.any():
        raise BadKey(f"mould.groups.{role}", "no face of this group is on the mould's surface; name another")
    return np.asarray(skin[chosen, :3])


def _symmetric(points: Array, cells: Array, named: dict[str, Array], axis: int, tolerance: float) -> bool:
    """Return whether no cell crosses the plane, and the skin's nodes and the named faces have mirror images."""
    across = points[cells, axis]
    if ((across.min(axis=1) < 0) & (across.max(axis=1) > 0)).any():
        return False
    from scipy.spatial import KDTree

    clouds = (points[np.unique(rows)] for rows in (tets.boundary(cells), *named.values()))
    flip = np.where(np.arange(3) == axis, -1, 1)
    return all(KDTree(cloud).query(cloud * flip)[0].max() < 3 * tolerance for cloud in clouds)
