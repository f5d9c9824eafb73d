"""The mould's sector in flat cells for the 3D view, thinned if need be to a size that a browser turns smoothly."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import FLAT_TETRAHEDRA, FLAT_TRIANGLES
from mouldlife.core.mesh import MOULD_ROLES, Mesh
from mouldlife.postprocess.critical_plane import outward_normals

_CREASE_ANGLE = np.radians(30)
_GROWTH = 1.15  # of the spacing, from one trial to the next


@dataclass(frozen=True)
class ViewMesh:
    """Cells whose corners are positions in `nodes`, which are some of the mould's own nodes."""

    nodes: Array
    tetrahedra: Array
    triangles: Array  # of the surface, less the mirror planes
    creases: Array  # (lines, 2)
    spacing: float  # mm within which nodes were merged; 0 if all are kept


def view_mesh(mesh: Mesh, most_nodes: int, most_triangles: int) -> ViewMesh:
    """Return the mesh with no more nodes than this, and no more triangles on the whole mould.

    The nodes in each cube of a grid are merged into one of them (Rossignac and Borrel's vertex clustering), so every
    value in the view is one that was solved. Those on a face, a crease or a mirror plane merge only with their
    like, which keeps the shape.
    """
    points = mesh.mould_points
    triangles = mesh.triangles(*MOULD_ROLES)[:, FLAT_TRIANGLES].reshape(-1, 3)
    creases = _creases(points, triangles)
    creases_met = np.bincount(creases.ravel(), minlength=len(points))
    outward = outward_normals(mesh)
    facing = np.column_stack([np.full(len(points), 0.1), outward, -outward]).argmax(axis=1)  # 0 inside the metal
    lies_on = np.vstack([creases_met > 0, *mesh.sector.on_planes(points, mesh.tolerance)])
    kind = 8 * facing + 2 ** np.arange(len(lies_on)) @ lies_on
    corners_first = np.argsort(-creases_met, kind="stable")

    merged, spacing = np.arange(len(points)), 0.0
    while True:
        nodes, position = np.unique(merged, return_inverse=True)
        if len(nodes) <= most_nodes and mesh.copies * len(kept := _whole(position[triangles])) <= most_triangles:
            break
        spacing = _GROWTH * spacing or float(np.ptp(points, axis=0).max()) / 300
        cube = np.floor((points - points.min(axis=0)) / spacing).astype(np.int64) @ [2**6, 2**22, 2**38]
        _, first, member = np.unique((cube + kind)[corners_first], return_index=True, return_inverse=True)
        merged[corners_first] = corners_first[first][member]
    tetrahedra = position[mesh.mould_cells][:, FLAT_TETRAHEDRA].reshape(-1, 4)
    return ViewMesh(nodes, _whole(tetrahedra), kept, _whole(position[creases]), spacing)


def _whole(cells: Array) -> Array:
    """Return the cells that have no two corners merged."""
    return cells[np.diff(np.sort(cells, axis=1), axis=1).all(axis=1)]


def _creases(points: Array, triangles: Array) -> Array:
    """Return the sides at which two triangles meet at an angle."""
    a, b, c = points[triangles.T]
    normal = np.cross(b - a, c - a)
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-30)
    sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2).reshape(-1, 2)
    order = np.lexsort(sides.T)
    is_shared = (sides[order[1:]] == sides[order[:-1]]).all(axis=1)
    first, second = order[:-1][is_shared], order[1:][is_shared]
    cosine = (normal[first // 3] * normal[second // 3]).sum(axis=1)
    return np.asarray(sides[first[cosine < np.cos(_CREASE_ANGLE)]])
