"""A mesh file's groups by name, and its cells as checked 10-node tetrahedra."""

from collections import Counter
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES
from mouldlife.core.errors import suggest
from mouldlife.geometry import surface, tets
from mouldlife.geometry.cell_shapes import ABSENT, SHAPE_BY_NODES, CellShape, distinct_nodes, shape_of
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Group, Source
from mouldlife.geometry.sizes import MAX_CELLS
from mouldlife.geometry.splitting import DistortedCell, Split, split_into_tetrahedra
from mouldlife.inputs.schema import BadKey

NAMES_LISTED = 100


def find_group(path: Path, source: Source, key: str, name: str) -> Group:
    """Return the group that `mould.groups.<key>` names: one of cells for the key "mould", or of faces or nodes.

    Letter case counts only where it tells two groups apart. An instance's group also answers to its own short name.
    """
    name = name.strip()
    groups = source.groups.items()
    if key == "mould":
        kind = "cells"
        fitting = {full: group for full, group in groups if group.of(CELLS) or group.unusable}
    else:
        kind = "faces or nodes"
        fitting = {full: group for full, group in groups if group.of(FACES) or group.of(NODES) or group.fault}
    matches = [name] if name in fitting else [full for full in fitting if full.casefold() == name.casefold()]
    matches = matches or [full for full, group in fitting.items() if group.local_name.casefold() == name.casefold()]
    if len(matches) == 1:
        return fitting[matches[0]]
    if matches:
        choices = ", ".join(matches[:NAMES_LISTED])
        raise BadKey(f"mould.groups.{key}", f"'{name}' fits several groups of {path}; write one of: {choices}")
    names = list(fitting)[:NAMES_LISTED]
    hint = suggest(name, names)
    there = f" It has: {', '.join(names)}" if hint.endswith("?") else ""
    raise BadKey(f"mould.groups.{key}", f"{path} has no group of {kind} named '{name}'; {hint}{there}")


def count_shapes(blocks: list[Array]) -> Counter[CellShape]:
    """Return how many cells of each shape the blocks list."""
    counts: Counter[CellShape] = Counter()
    for block in blocks:
        counts[shape_of(block)] += len(block)
    return counts


def usable_cells(path: Path, source: Source, group: Group) -> list[Array]:
    """Return a group's blocks of cells, or refuse it if it has none, too many, or some that cannot be used."""
    blocks = group.of(CELLS)
    if group.unusable:
        raise BadKey(
            "mould.file",
            f"{path} has cells of type {', '.join(group.unusable)}; mesh the mould with linear or quadratic "
            "tetrahedra, hexahedra, wedges or pyramids, or name its own cells in groups.mould",
        )
    if not blocks:
        found = "only surface elements" if group.of(FACES) else "no elements"
        raise BadKey(
            "mould.file",
            f"{path} has no tetrahedra or other solid cells, and {found}; give the file that holds the volume mesh",
        )
    if sum(shape.tetrahedra * count for shape, count in count_shapes(blocks).items()) > MAX_CELLS:
        raise BadKey("mould.file", f"{path} makes more than the limit of {MAX_CELLS:,} cells; mesh it more coarsely")
    if source.points.shape[1:] != (3,) or not np.isfinite(source.points).all():
        raise BadKey("mould.file", f"{path} has a node without three finite coordinates; export it again")
    for block in blocks:
        corners = block[:, : shape_of(block).corners]
        if corners.min() < 0 or block.min() < ABSENT or block.max() >= len(source.points):
            raise BadKey("mould.file", f"{path} has a cell with a node that is not defined; export it again")
    return _with_nodes_in_order(path, source.points, blocks)


def _with_nodes_in_order(path: Path, points: Array, blocks: list[Array]) -> list[Array]:
    """Return the blocks with each mid-side node in the column of its own edge, going by a sample of each shape.

    Some programs keep their own order in another's format, as Gmsh does for Nastran's pyramids.
    """
    orders = {}
    for width, shape in SHAPE_BY_NODES.items():
        alike = [block for block in blocks if block.shape[1] == width]
        if width == shape.corners or not alike:
            continue
        cells = np.concatenate(alike)
        cells = cells[:: len(cells) // 1000 + 1]
        cells = cells[(cells != ABSENT).all(axis=1) & (distinct_nodes(cells) == width)]
        starts, ends = points[cells[:, shape.edges[:, 0]]], points[cells[:, shape.edges[:, 1]]]
        # Shaped (cells, edges, mid-side nodes).
        distances = np.linalg.norm(points[cells[:, None, shape.corners :]] - (starts + ends)[:, :, None] / 2, axis=3)
        near = distances < 0.4 * np.linalg.norm(ends - starts, axis=2)[:, :, None]
        edges = np.arange(len(shape.edges))
        for order in (edges, distances.sum(axis=0).argmin(axis=1)):
            if len(set(order)) == len(edges) and near[:, edges, order].all(axis=1).sum() >= len(cells) / 2:
                break
        else:
            raise BadKey(
                "mould.file",
                f"the mid-side nodes of the {shape.plural} in {path} are far from their edges, so its nodes are not "
                "listed in the order of its format; export it in another format, or with linear cells",
            )
        if (order != edges).any():
            orders[width] = [*range(shape.corners), *(shape.corners + order)]
    return [block[:, orders[block.shape[1]]] if block.shape[1] in orders else block for block in blocks]


def tetrahedra_of(path: Path, source: Source, blocks: list[Array], points: Array) -> Split:
    """Return the blocks' cells as tetrahedra with positive volumes, or refuse a cell that has none.

    `points` are the source's, in any unit and direction.
    """
    try:
        split = split_into_tetrahedra(points, blocks)
    except DistortedCell as error:
        raise BadKey(
            "mould.file",
            f"{path} has a {error.shape.name} near {_place(source, error.corners)} with no volume, or folded over "
            "itself; mesh it again there, or export more digits",
        ) from None
    cells = tets.oriented(split.points, split.cells)
    volumes = tets.straight_volumes(split.points, cells)
    size = np.ptp(split.points[np.unique(cells[:, :4])], axis=0).max()
    if volumes.min() <= 1e-15 * size**3:
        raise BadKey(
            "mould.file",
            f"{path} has a cell with no volume near {_place(source, cells[volumes.argmin(), :4])}; mesh it again, or "
            "export more digits",
        )
    return Split(split.points, cells, split.quadrilaterals)


def _place(source: Source, nodes: Array) -> str:
    """Return the middle of those of these nodes that are the file's, in its own coordinates."""
    middle = source.points[nodes[nodes < len(source.points)]].mean(axis=0)
    return f"[{', '.join(f'{value:.5g}' for value in middle)}]"


def count_bodies(cells: Array) -> int:
    """Return the number of parts of a mesh of tetrahedra that share no face with each other."""
    faces = len(cells) + tets.labels(cells[:, TETRAHEDRON_FACES[:, :3]].reshape(-1, 3))
    cell_and_face = np.c_[np.arange(len(faces)) // 4, faces]
    body = surface.components(faces.max() + 1, cell_and_face)
    return len(np.unique(body[: len(cells)]))
