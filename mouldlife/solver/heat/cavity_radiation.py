"""Grey, diffuse radiation inside the empty cavity, which sees itself as well as the surroundings."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import surface_rule
from mouldlife.core.mesh import Mesh
from mouldlife.core.sector import Sector
from mouldlife.parallel import Comm

PATCHES = 240  # roughly, in the mesh or in a quarter of the mould, whichever is the larger
_VIEWPOINTS = 3  # in each patch
_BALANCING_PASSES = 50


class Cavity:
    """The cavity's walls, grouped into patches, with the view factors between those."""

    def __init__(self, comm: Comm, mesh: Mesh, triangles: Array) -> None:
        corners = mesh.points[triangles[:, :3]]
        _, weights, _ = surface_rule(mesh.points, triangles)
        area = weights.sum(axis=1)
        self.patch = group_into_patches(corners, PATCHES * min(1, 4 / mesh.copies))  # of each triangle
        self.area = np.bincount(self.patch, area)  # of each patch, mm²
        self.view_factors = view_factors(comm, corners, self.patch, area, mesh.sector)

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


def view_factors(comm: Comm, corners: Array, patch: Array, area: Array, sector: Sector) -> Array:
    """Return F[i, j], from patch i to patch j and its mirror images. What a row lacks of 1 leaves by the openings.

    Nothing casts a shadow, which is exact for a convex cavity. `patch` and `area` are each triangle's.
    """
    normals = _area_vectors(corners)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    images = np.ascontiguousarray(sector.unfold(corners.reshape(-1, 3)).reshape(-1, 3, 3).T)
    image_normals = np.ascontiguousarray(sector.unfold(normals).reshape(-1, 3).T)
    image_patch = np.tile(patch, sector.copies)

    count = int(patch.max()) + 1
    exchange = np.zeros((count, count))  # area × view factor
    for row in range(comm.rank, count, comm.size):
        members = np.flatnonzero(patch == row)
        position = corners[members].sum(axis=(1, 2))
        members = members[np.argsort(position, kind="stable")]
        for group in np.array_split(members, min(_VIEWPOINTS, len(members))):
            middle = group[len(group) // 2]
            view = _point_view_factors(corners[middle].mean(axis=0), normals[middle], images, image_normals)
            by_patch = np.bincount(image_patch, view, count)
            exchange[row] += area[group].sum() * by_patch / max(1.0, view.sum())
    exchange = _make_reciprocal(comm.allreduce(exchange))
    return np.asarray(exchange / np.bincount(patch, area, count)[:, None])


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


def _area_vectors(corners: Array) -> Array:
    edges = corners[:, 1:] - corners[:, :1]
    return np.cross(edges[:, 0], edges[:, 1]) / 2
