"""The boundary of a mesh as curved patches, mirrored into the whole mould."""

import itertools
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES, shape
from mouldlife.core.mesh import MELT, MOULD, Mesh

CUT, CUT_MELT = "cut", "cut_melt"  # the roles of faces opened on a mirror plane
_SIDE_MIDDLES = np.array([[0.5, 0], [0.5, 0.5], [0, 0.5]])
_FEATURE_ANGLE = np.radians(24)


@dataclass(frozen=True)
class Skin:
    """6-node triangles of the meshed part, each with the signs that mirror it into place."""

    triangles: Array
    signs: Array
    roles: Array
    feature: Array  # (triangles, 3): which sides are creases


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
    patches, mirrored = np.concatenate(triangles), np.concatenate(signs)
    return Skin(patches, mirrored, np.concatenate(roles), _creases(mesh, patches, mirrored))


def lattice(divisions: int) -> tuple[Array, Array]:
    """Return points (r, s) that divide the reference triangle evenly, and the small triangles between them."""
    points = [(i, j) for j in range(divisions + 1) for i in range(divisions + 1 - j)]
    index = {point: number for number, point in enumerate(points)}
    up = [((i, j), (i + 1, j), (i, j + 1)) for i, j in points]
    down = [((i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in points]
    small = [[index[corner] for corner in corners] for corners in up + down if all(c in index for c in corners)]
    return np.array(points) / divisions, np.array(small)


def normals(patches: Array, signs: Array, at: Array) -> Array:
    """Return outward unit normals at points (r, s) of mirrored patches, whose nodes are shaped (triangles, 6, 3)."""
    # A central difference is exact for a quadratic.
    along = [(shape(at + step) - shape(at - step)) @ patches for step in np.eye(2)]
    normal = np.cross(*along) * signs.prod(1)[:, None, None]
    return normal / np.maximum(np.linalg.norm(normal, axis=-1, keepdims=True), 1e-30)  # type: ignore[no-any-return]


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
    return np.where(inward[:, None], faces[:, [0, 2, 1, 5, 4, 3]], faces)


def _creases(mesh: Mesh, triangles: Array, signs: Array) -> Array:
    """Return which sides (triangles, 3) are creases. A side is known by its middle node and its mirror image."""
    patches = mesh.points[triangles] * signs[:, None]
    negative = patches[:, 3:, :2] < -_tolerance(mesh)  # the middle nodes' x and y
    quadrant = negative @ [1, 2]
    key = (4 * triangles[:, 3:] + quadrant).ravel()
    normal = normals(patches, signs, _SIDE_MIDDLES).reshape(-1, 3)
    order = np.argsort(key, kind="stable")
    paired = key[order[1:]] == key[order[:-1]]
    first, second = order[:-1][paired], order[1:][paired]
    crease = np.ones(len(key), dtype=bool)
    crease[first] = crease[second] = (normal[first] * normal[second]).sum(1) < np.cos(_FEATURE_ANGLE)
    return crease.reshape(-1, 3)
