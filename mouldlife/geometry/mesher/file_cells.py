"""A mesh file's groups by name, and its cells as checked 10-node tetrahedra."""

from collections import Counter
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES
from mouldlife.core.errors import suggest
from mouldlife.geometry import surface, tets
from mouldlife.geometry.cell_shapes import ABSENT, CellShape, shape_of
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
    _check_node_order(path, source.points, blocks)
    return blocks


def _check_node_order(path: Path, points: Array, blocks: list[Array]) -> None:
    """Refuse quadratic cells that list their nodes in another format's order, going by a sample of each shape."""
    far: Counter[CellShape] = Counter()
    sampled: Counter[CellShape] = Counter()
    for block in blocks:
        shape = shape_of(block)
        sample = block[:: len(block) // 1000 + 1]
        if block.shape[1] > shape.corners:
            middles = sample[:, shape.corners :]
            starts, ends = points[sample[:, shape.edges[:, 0]]], points[sample[:, shape.edges[:, 1]]]
            lengths = np.linalg.norm(ends - starts, axis=2)
            offsets = np.linalg.norm(points[middles] - (starts + ends) / 2, axis=2)
            far[shape] += ((offsets > 0.4 * lengths) & (lengths > 0) & (middles != ABSENT)).any(axis=1).sum()
            sampled[shape] += len(sample)
    for shape, count in sampled.items():
        if far[shape] > count / 2:
            raise BadKey(
                "mould.file",
                f"the mid-side nodes of the {shape.plural} in {path} are far from their edges, so they are not listed "
                "in the order of its format; export it in another format, or with linear cells",
            )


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
