"""Structured meshes and plain materials for problems with known answers."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import EDGES
from mouldlife.core.mesh import Mesh
from mouldlife.materials import Material

_FACES = np.array([(0, 2, 1, 6, 5, 4), (0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (2, 0, 3, 6, 7, 9)])


def block(
    lines: Sequence[Any],
    roles: Mapping[str, str],
    mapping: Callable[[Array, Array, Array], tuple[Array, Array, Array]] | None = None,
    mirrors: tuple[int, ...] = (),
) -> Mesh:
    """A box cut at these x, y and z, then bent by `mapping`. `roles` names sides such as "x+"; others insulate."""
    axes = [np.interp(np.arange(2 * len(line) - 1) / 2, np.arange(len(line)), line) for line in lines]
    shape = tuple(map(len, axes))
    grid = np.meshgrid(*axes, indexing="ij")
    points = np.stack(mapping(*grid) if mapping else grid, axis=-1).reshape(-1, 3)
    origins = np.stack(np.meshgrid(*(np.arange(0, n - 1, 2) for n in shape), indexing="ij"), axis=-1).reshape(
        -1, 1, 1, 3
    )
    paths = np.array(
        [np.cumsum([(0, 0, 0), *order], axis=0) for order in itertools.permutations(2 * np.eye(3, dtype=int))]
    )
    corners = (origins + paths).reshape(-1, 4, 3)
    at = points[np.ravel_multi_index(tuple(corners.T), shape).T]
    inverted = np.linalg.det(at[:, 1:] - at[:, :1]) < 0
    corners[inverted] = corners[inverted][:, [1, 0, 2, 3]]
    nodes = np.concatenate([corners, corners[:, np.array(EDGES[3])].sum(axis=2) // 2], axis=1)
    cells = np.ravel_multi_index(tuple(nodes.T), shape).T
    faces: dict[str, list[Array]] = {}
    for side, role in roles.items():
        axis = "xyz".index(side[0])
        on_side = (nodes[:, _FACES, axis] == (shape[axis] - 1) * (side[1] == "+")).all(axis=-1)
        faces.setdefault(role, []).append(cells[:, _FACES][on_side])
    whole = {role: np.concatenate(parts) for role, parts in faces.items()}
    return Mesh(points, np.ascontiguousarray(cells), np.zeros(len(cells), dtype=int), whole, mirrors=mirrors)


def metal(**properties: Any) -> Material:
    return Material.model_validate({"density": 7850, "conductivity": 50, "specific_heat": 500} | properties)
