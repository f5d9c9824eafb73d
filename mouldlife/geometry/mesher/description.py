"""The lines of `mesh_summary.describe_mesh_file`."""

from collections import Counter
from pathlib import Path

import gmsh
import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry import stepfile, tets
from mouldlife.geometry.cell_shapes import SHAPE_BY_NODES, TETRAHEDRON, face_labels
from mouldlife.geometry.families.imported import MeshFile, unit_name
from mouldlife.geometry.gmsh_process import reading
from mouldlife.geometry.mesher import file_cells, step
from mouldlife.geometry.mesher.solids import occ
from mouldlife.geometry.readers import detection, formats
from mouldlife.geometry.readers.includes import included_files
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Group

_GROUPS_LISTED = 200


def of_mesh(path: Path) -> list[str]:
    """Return a mesh file's format, nodes, cells, extent, volume and groups."""
    source = formats.read(path, MeshFile.max_bytes)
    whole = source.whole
    # A case can leave cells that cannot be used out of its mould, so they refuse only a file that has no others.
    blocks = file_cells.usable_cells(path, source, Group({CELLS: whole.of(CELLS)}) if whole.of(CELLS) else whole)
    split = file_cells.tetrahedra_of(path, source, blocks, source.points)
    lines = [f"Format: {detection.format_of(path)}"]
    if included := included_files(path, MeshFile.max_bytes):
        lines.append(f"Includes: {', '.join(file.name for file in included)}")
    if source.instances:
        lines.append(f"Instances: {', '.join(source.instances)}")
    lines.append(f"Nodes: {len(source.points):,}")
    counts: Counter[int] = Counter()
    for block in blocks:
        counts[block.shape[1]] += len(block)
    for nodes, count in counts.items():
        shape = SHAPE_BY_NODES[nodes]
        order = "linear" if nodes == shape.corners else "quadratic"
        fate = "" if shape is TETRAHEDRON else f", each split into {shape.tetrahedra} tetrahedra as a rule"
        lines.append(f"Cells: {shape.counted(count)}, {order}{fate}")
    lines += [f"Cells: {_rows(whole.of(kind)):,} of type {kind}, which cannot be used" for kind in whole.unusable]
    bodies = file_cells.count_bodies(split.cells)
    joined = "one body" if bodies == 1 else f"{bodies} separate bodies; mould.groups.mould must name one"
    lines.append(f"Read as: {TETRAHEDRON.counted(len(split.cells))} of 10 nodes, in {joined}")
    stated = f"the file states {unit_name(source.stated_unit)}" if source.stated_unit else "not stated"
    lines.append(f"Unit of length: {stated}; a case gives it as mould.units, by default mm")
    lines.append(_extent(split.points[np.unique(split.cells)]))
    lines.append(f"Volume: {tets.volumes(split.points, split.cells).sum():.6g}")
    groups = [(name, group) for name, group in source.groups.items() if group.blocks or group.fault]
    lines.append("Groups:" if groups else "Groups: none")
    lines += [f"  {name}: {_content(group)}" for name, group in groups[:_GROUPS_LISTED]]
    if len(groups) > _GROUPS_LISTED:
        lines.append(f"  and {len(groups) - _GROUPS_LISTED:,} more")
    return lines + [f"{notice.kind.capitalize()}: {notice.message}" for notice in source.notices]


def of_step(path: Path) -> list[str]:
    """Return a STEP file's solids, unit, extent and volume."""
    text = stepfile.read_step(path)
    unit = stepfile.stated_unit(text)
    with reading(path):
        solids = step.import_solids(path, text, scaling=1 / (unit or 1))
        # Without this, the box round a curved face is that of its control points.
        gmsh.option.setNumber("Geometry.OCCBoundsUseStl", 1)
        corners = np.reshape([occ.getBoundingBox(*solid) for solid in solids], (-1, 3))
        volume = sum(occ.getMass(*solid) for solid in solids)
    joined = "; a case joins those that touch, and refuses separate ones" if len(solids) > 1 else ""
    return [
        "Format: STEP",
        f"Solids: {len(solids)}, with {len(occ.getEntities(2)):,} faces{joined}",
        f"Unit of length: {unit_name(unit) if unit else 'not stated; a case must give mould.units'}",
        _extent(corners),
        f"Volume: {volume:.6g}",
    ]


def _extent(points: Array) -> str:
    low, high = points.min(axis=0), points.max(axis=0)
    decimals = 5 - int(np.log10((high - low).max()))  # so that rounding errors near 0 are shown as 0
    low, high = low.round(decimals) + 0.0, high.round(decimals) + 0.0
    return "Extent: " + ", ".join(f"{axis} {a:.6g} to {b:.6g}" for axis, a, b in zip("xyz", low, high, strict=True))


def _rows(blocks: list[Array]) -> int:
    return sum(map(len, blocks))


def _content(group: Group) -> str:
    """Return how many cells, faces and nodes a group has."""
    if group.fault:
        return f"cannot be used, since {group.fault}"
    counts = {"cell": sum(_rows(group.of(kind)) for kind in (CELLS, *group.unusable))}
    if group.of(FACES):
        counts["face"] = len(np.unique(face_labels(np.concatenate(group.of(FACES)))))
    if group.of(NODES):
        counts["node"] = len(np.unique(np.concatenate(group.of(NODES))))
    return ", ".join(f"{count:,} {word}{'' if count == 1 else 's'}" for word, count in counts.items() if count)
