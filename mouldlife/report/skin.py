"""The boundary of a mesh as curved patches, mirrored into the whole mould."""

import itertools
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES
from mouldlife.core.mesh import MELT, MOULD, Mesh

CUT, CUT_MELT = "cut", "cut_melt"  # the roles of faces opened on a mirror plane
_REVERSED = [0, 2, 1, 5, 4, 3]


@dataclass(frozen=True)
class Skin:
    """6-node triangles of the meshed part, each with the signs that mirror it into place."""

    triangles: Array
    signs: Array
    roles: Array


def images(mesh: Mesh) -> Array:
    """Return the signs that mirror the meshed part into each part of the whole."""
    return np.array(list(itertools.product(*[(1, -1) if axis in mesh.mirrors else (1,) for axis in range(3)])))


def build_skin(mesh: Mesh, shown: dict[tuple[int, ...], tuple[int, ...]]) -> Skin:
    """Return the faces to draw, with a cap on each open mirror plane.

    `shown` maps each mirror image's signs to the bodies drawn in it.
    """
    owner = np.full(len(mesh.points), MOULD)
    owner[mesh.cells] = mesh.body[:, None]
    outer = mesh.triangles(*mesh.faces)
    names = np.repeat(np.array(list(mesh.faces), dtype=object), [len(face) for face in mesh.faces.values()])
    caps = {axis: _on_mirror(mesh, axis) for axis in mesh.mirrors}

    triangles, signs, roles = [], [], []
    for image, bodies in shown.items():
        chosen = np.isin(owner[outer[:, 0]], bodies)
        parts = [(outer[chosen], names[chosen])]
        for axis, cap in caps.items():
            beside = shown.get(tuple(-sign if index == axis else sign for index, sign in enumerate(image)), ())
            cap = cap[np.isin(owner[cap[:, 0]], [body for body in bodies if body not in beside])]
            parts.append((cap, np.where(owner[cap[:, 0]] == MELT, CUT_MELT, CUT).astype(object)))
        for part, part_roles in parts:
            triangles.append(part)
            roles.append(part_roles)
            signs.append(np.tile(image, (len(part), 1)))
    return Skin(np.concatenate(triangles), np.concatenate(signs), np.concatenate(roles))


def _tolerance(mesh: Mesh) -> float:
    return 1e-6 * float(np.ptp(mesh.points))


def _on_mirror(mesh: Mesh, axis: int) -> Array:
    """Return the cells' faces that lie in this mirror plane, facing outward."""
    on = np.abs(mesh.points[:, axis]) < _tolerance(mesh)
    touching = mesh.cells[on[mesh.cells[:, :4]].sum(1) >= 3]
    faces = touching[:, TETRAHEDRON_FACES].reshape(-1, 6)
    faces = faces[on[faces].all(1)]
    a, b, c = (mesh.points[faces[:, i]] for i in range(3))
    inward = np.cross(b - a, c - a)[:, axis] > 0
    return np.where(inward[:, None], faces[:, _REVERSED], faces)


def merged_nodes(mesh: Mesh, skin: Skin) -> tuple[Array, Array, Array]:
    """Return the skin as one surface, with one vertex wherever images meet.

    That is each vertex's node and position, and each patch's six vertices, anticlockwise seen from outside.
    """
    is_mirrored = skin.signs.prod(axis=1, keepdims=True) < 0
    patches = np.where(is_mirrored, skin.triangles[:, _REVERSED], skin.triangles)
    positions = mesh.points[patches] * skin.signs[:, None]
    quadrant = (positions[..., :2] < -_tolerance(mesh)) @ [1, 2]
    _, first, vertices = np.unique(4 * patches + quadrant, return_index=True, return_inverse=True)
    return patches.ravel()[first], positions.reshape(-1, 3)[first], vertices.reshape(-1, 6)
