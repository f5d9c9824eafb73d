"""Grey, diffuse radiation inside the empty cavity, which sees itself as well as the surroundings."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import surface_rule
from mouldlife.core.mesh import Mesh
from mouldlife.core.sector import Sector
from mouldlife.parallel import Comm, on_root
from mouldlife.parallel.ranks import kept_on_root
from mouldlife.solver.space import Space

PATCHES = 240  # roughly, in the mesh or in a quarter of the mould, whichever is the larger
_VIEWPOINTS = 3  # in each patch
_BALANCING_PASSES = 50


class Cavity:
    """The cavity's walls, grouped into patches, with the view factors between those."""

    def __init__(self, space: Space, mesh: Mesh, triangles: Array) -> None:
        """`triangles` are those of the whole mesh. Each goes to the rank that owns its first middle node."""
        corners = mesh.points[triangles[:, :3]]
        area = surface_rule(mesh.points, triangles)[1].sum(axis=1)
        patch = kept_on_root(space.comm, lambda: group_into_patches(corners, PATCHES * min(1, 4 / mesh.copies)))
        patch = np.empty(0, dtype=np.intp) if patch is None else patch
        viewpoints = on_root(space.comm, lambda: _choose_viewpoints(corners, patch, area))
        self.patch, my_corners = space.from_root(triangles[:, 3], patch, corners)  # of each of this rank's triangles
        self.area = np.bincount(viewpoints.patch, viewpoints.area)  # of each patch, mm²
        exchange = _exchange_areas(space.comm, viewpoints, my_corners, self.patch, mesh.sector)
        self.view_factors = exchange / self.area[:, None]  # F[i, j]; what a row lacks of 1 leaves by the openings

    def irradiation(self, emitted: Array, emissivity: Array, surroundings: Array) -> Array:
        """Return G, the radiation that falls on each patch, from the means over each patch. Fluxes are in W/m².

        G = F (emitted + (1 − emissivity) G) + (1 − ΣF) surroundings
        """
        F = self.view_factors
        through_openings = (1 - F.sum(axis=1)) * surroundings
        reflection = F * (1 - emissivity)
        return np.linalg.solve(np.eye(len(F)) - reflection, F @ emitted + through_openings)


def group_into_patches(corners: Array, count: float = PATCHES) -> Array:
    """Return a patch number for each triangle (triangles, 3, 3). Those of a patch lie together and face one way."""
    normal = _area_vectors(corners)
    area = np.linalg.norm(normal, axis=1)
    direction = np.round(1.3 * normal / area[:, None])
    patch_size = np.sqrt(area.sum() / count)
    box = np.floor(corners.mean(axis=1) / patch_size + 0.01)
    _, patch = np.unique(np.column_stack([box, direction]), axis=0, return_inverse=True)
    return patch.ravel()


@dataclass(frozen=True)
class _Viewpoints:
    """A few points in each patch, from which its view is found. Each stands for an `area` of it."""

    at: Array
    normal: Array
    patch: Array
    area: Array


def _choose_viewpoints(corners: Array, patch: Array, area: Array) -> _Viewpoints:
    """Return the viewpoints of all the triangles (triangles, 3, 3), given the `patch` and the `area` of each."""
    groups = []
    for number in range(patch.max() + 1):
        members = np.flatnonzero(patch == number)
        position = corners[members].sum(axis=(1, 2))
        groups += np.array_split(members[np.argsort(position, kind="stable")], min(_VIEWPOINTS, len(members)))
    middles = [group[len(group) // 2] for group in groups]
    areas = np.array([area[group].sum() for group in groups])
    return _Viewpoints(corners[middles].mean(axis=1), _unit_normals(corners[middles]), patch[middles], areas)


def _exchange_areas(comm: Comm, viewpoints: _Viewpoints, corners: Array, patch: Array, sector: Sector) -> Array:
    """Return A_i F_ij, from patch i to patch j and its mirror images. `corners` and `patch` are this rank's triangles'.

    Nothing casts a shadow, which is exact for a convex cavity.
    """
    images = np.ascontiguousarray(sector.unfold(corners.reshape(-1, 3)).reshape(-1, 3, 3).T)
    image_normals = np.ascontiguousarray(sector.unfold(_unit_normals(corners)).reshape(-1, 3).T)
    image_patch = np.tile(patch, sector.copies)

    count = int(viewpoints.patch.max()) + 1
    views = np.zeros((len(viewpoints.at), count))
    for view, at, normal in zip(views, viewpoints.at, viewpoints.normal, strict=True):
        view[:] = np.bincount(image_patch, _point_view_factors(at, normal, images, image_normals), count)
    views = comm.allreduce(views)
    views /= np.maximum(1.0, views.sum(axis=1, keepdims=True))

    exchange = np.zeros((count, count))
    np.add.at(exchange, viewpoints.patch, viewpoints.area[:, None] * views)
    return _make_reciprocal(exchange)


def _make_reciprocal(exchange: Array) -> Array:
    """Return a symmetric matrix with the same row sums. Reciprocity, A_i F_ij = A_j F_ji, is what conserves energy."""
    row_sums = exchange.sum(axis=1)
    exchange = (exchange + exchange.T) / 2
    for _ in range(_BALANCING_PASSES):
        scale = np.sqrt(row_sums / np.maximum(exchange.sum(axis=1), 1e-300))
        exchange *= np.outer(scale, scale)
    return exchange


def _point_view_factors(point: Array, normal: Array, corners: Array, normals: Array) -> Array:
    """Return the view factor from a point to each triangle, by Lambert's contour integral; 0 if it faces away.

    `corners` are shaped (axes, 3, triangles), and `normals` (axes, triangles).
    """
    rays = corners - point[:, None, None]
    faces_point = (rays[:, 0] * normals).sum(axis=0) < -1e-9
    in_front = normal @ rays.sum(axis=1) > 0
    seen = faces_point & in_front

    x, y, z = rays.compress(seen, axis=2)
    next_x, next_y, next_z = (values[[1, 2, 0]] for values in (x, y, z))
    cross_x, cross_y, cross_z = y * next_z - z * next_y, z * next_x - x * next_z, x * next_y - y * next_x
    sine = np.sqrt(cross_x**2 + cross_y**2 + cross_z**2)  # this and the cosine are times the two rays' lengths
    cosine = x * next_x + y * next_y + z * next_z
    along_normal = normal[0] * cross_x + normal[1] * cross_y + normal[2] * cross_z
    by_edge = np.arctan2(sine, cosine) * along_normal / np.maximum(sine, 1e-300)
    factors = np.zeros(len(seen))
    factors[seen] = np.abs(by_edge.sum(axis=0)) / (2 * np.pi)
    return factors


def _unit_normals(corners: Array) -> Array:
    normals = _area_vectors(corners)
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def _area_vectors(corners: Array) -> Array:
    edges = corners[:, 1:] - corners[:, :1]
    return np.cross(edges[:, 0], edges[:, 1]) / 2
