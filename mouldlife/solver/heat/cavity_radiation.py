"""Grey, diffuse radiation inside the empty cavity, which sees itself as well as the surroundings."""

import itertools

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.parallel import Comm

PATCHES = 240
_SAMPLES = 3  # points in each patch from which its view is taken


def patches(corners: Array) -> Array:
    """Number triangles, shaped (n, 3, 3), into groups that lie together and face the same way."""
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    area = np.linalg.norm(normal, axis=1) / 2
    facing = np.round(1.3 * normal / (2 * area[:, None]))
    box = np.floor(corners.mean(axis=1) / np.sqrt(area.sum() / PATCHES) + 0.01)
    return np.unique(np.column_stack([box, facing]), axis=0, return_inverse=True)[1].ravel()


def _view(point: Array, normal: Array, corners: Array, normals: Array) -> Array:
    """Lambert's contour integral: the view factor from a point to each triangle that faces it."""
    rays = corners - point
    seen = (np.einsum("ij,ij->i", rays[:, 0], normals) < -1e-9) & ((rays @ normal).sum(axis=1) > 0)
    rays = rays[seen] / np.linalg.norm(rays[seen], axis=2, keepdims=True)
    following = np.roll(rays, -1, axis=1)
    cross = np.cross(rays, following)
    sine = np.linalg.norm(cross, axis=2)
    angle = np.arctan2(sine, np.einsum("ijk,ijk->ij", rays, following))
    factors = np.zeros(len(corners))
    factors[seen] = np.abs((angle * (cross @ normal) / np.maximum(sine, 1e-300)).sum(axis=1)) / (2 * np.pi)
    return factors


def view_factors(comm: Comm, corners: Array, patch: Array, area: Array, mirrors: tuple[int, ...]) -> Array:
    """From each patch to each patch and its mirror images; what is missing from a row's sum leaves by the openings.

    Nothing casts a shadow, which is exact for a convex cavity. `area` is each triangle's.
    """
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    signs = np.array(list(itertools.product(*((1, -1) if axis in mirrors else (1,) for axis in range(3)))))
    images = np.concatenate([corners * sign for sign in signs])
    image_normals = np.concatenate([normals * sign for sign in signs])
    count, image_patch = int(patch.max()) + 1, np.tile(patch, len(signs))
    factors = np.zeros((count, count))
    for row in range(comm.rank, count, comm.size):
        members = np.flatnonzero(patch == row)
        members = members[np.argsort(corners[members].sum(axis=(1, 2)), kind="stable")]
        for group in np.array_split(members, min(_SAMPLES, len(members))):
            eye = group[len(group) // 2]
            view = _view(corners[eye].mean(axis=0), normals[eye], images, image_normals)
            factors[row] += area[group].sum() * np.bincount(image_patch, view, count) / max(1.0, view.sum())
    exchange = comm.allreduce(factors)
    # Reciprocity conserves energy; rescaling both sides alike keeps it while restoring each row's sum.
    target, exchange = exchange.sum(axis=1), (exchange + exchange.T) / 2
    for _ in range(50):
        scale = np.sqrt(target / np.maximum(exchange.sum(axis=1), 1e-300))
        exchange *= np.outer(scale, scale)
    return np.asarray(exchange / np.bincount(patch, area, count)[:, None])


def irradiation(factors: Array, emitted: Array, emissivity: Array, surroundings: Array) -> Array:
    """What falls on each patch: G = F (emitted + (1 - emissivity) G) + (1 - sum of F) surroundings."""
    source = factors @ emitted + (1 - factors.sum(axis=1)) * surroundings
    return np.linalg.solve(np.eye(len(factors)) - factors * (1 - emissivity), source)
