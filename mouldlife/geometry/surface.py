"""Reading a mould's shape from its skin of triangles: where the cavity is, which edges are sharp, what is near."""

import math

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import FLAT_TRIANGLES, TRIANGLE_SIDES, shape_at_barycentric
from mouldlife.core.sector import Sector
from mouldlife.geometry import tets
from mouldlife.geometry.outline import gauss

# Nodes this close to a plane, in mm, are on it.
FLAT = 1e-3
# A 6-node triangle's nodes, starting from each corner in turn.
_ROTATIONS = [[0, 1, 2, 3, 4, 5], [1, 2, 0, 4, 5, 3], [2, 0, 1, 5, 3, 4]]


def on_plane(points: Array, triangles: Array, axis: int, at: float = 0.0) -> Array:
    """Return which triangles lie in the plane where the coordinate `axis` is `at`."""
    return np.asarray((np.abs(points[:, axis] - at) < FLAT)[triangles].all(axis=1))


def without_mirrors(points: Array, triangles: Array, sector: Sector) -> Array:
    """Return the triangles that lie in no mirror plane."""
    for on_mirror in sector.on_planes(points, FLAT):
        triangles = triangles[~on_mirror[triangles].all(axis=1)]
    return triangles


def components(count: int, pairs: Array) -> Array:
    """Return, for each of `count` items, the lowest item that it is joined to through the pairs."""
    root = np.arange(count)
    while True:
        ends = root[pairs]
        if (ends[:, 0] == ends[:, 1]).all():
            return root
        np.minimum.at(root, ends.max(axis=1), ends.min(axis=1))
        while (root[root] != root).any():
            root = root[root]


def _sheets(points: Array, triangles: Array, level: float) -> Array:
    """Return each triangle's sheet, or -1 outside the band from z = 0 to `level`.

    A sheet is a connected part of the skin within that band.
    """

    def within(nodes: Array) -> Array:
        z = points[nodes, 2]
        return np.asarray((z.min(axis=1) < level - FLAT) & (z.max(axis=1) > FLAT))

    edges = tets.sides(triangles)[:, :2]
    label = len(triangles) + tets.labels(edges)
    sheet = components(label.max() + 1, np.c_[np.arange(len(edges)) // 3, label][within(edges)])
    return np.where(within(triangles[:, :3]), sheet[: len(triangles)], -1)


def _from_above(points: Array, triangles: Array) -> Array:
    """Return which triangles are neither in a pocket under the mould nor in a void inside it."""
    sheet = _sheets(points, triangles, math.inf)
    return np.asarray(sheet == sheet[points[triangles[:, :3], 2].max(axis=1).argmax()])


def _hollows(points: Array, triangles: Array, level: float) -> tuple[Array, float]:
    """Return the triangles of the large sheets that enclose a negative volume, and roughly that volume."""
    sheet = _sheets(points, triangles, level) + 1
    centres = points[triangles[:, :3]].mean(axis=1)
    # By the divergence theorem, the flux of (x, y, 0) / 2 through a sheet is the volume inside it.
    outward = (centres * tets.areas(points, triangles))[:, :2].sum(axis=1) / 2
    hollow = -np.bincount(sheet, outward * (sheet > 0))
    chosen = hollow > max(0.2 * hollow.max(), 1.0)
    return chosen[sheet], float(hollow[chosen].sum())


def cavity_faces(points: Array, triangles: Array, level: float) -> Array:
    """Return which triangles a liquid poured from above would wet, up to this level, if the mould stood on a plate."""
    found = _from_above(points, triangles)
    found[found] = _hollows(points, triangles[found], level)[0]
    return found


def brim(points: Array, triangles: Array) -> float | None:
    """Return the level at which the cavity overflows, or None if there is no cavity."""
    triangles = triangles[_from_above(points, triangles)]
    heights = np.unique(points[triangles[:, :3], 2])
    levels = np.linspace(heights[0], heights[-1], 25)[1:]
    tried = np.searchsorted(heights, levels).clip(max=len(heights) - 1)
    holding = [_hollows(points, triangles, heights[i])[1] for i in tried]
    if max(holding) < 0.01 * np.ptp(points[triangles[:, :3]], axis=(0, 1)).prod():
        return None
    last = max(i for i, volume in enumerate(holding) if volume > 0.5 * max(holding))
    low, high = tried[last], tried[last + 1] if last + 1 < len(tried) else len(heights)
    while high - low > 1:
        middle = (low + high) // 2
        holds = _hollows(points, triangles, heights[middle])[1] > 0.5 * max(holding)
        low, high = (middle, high) if holds else (low, middle)
    return float(heights[low])


def enclosed_volume(points: Array, triangles: Array) -> float:
    """Return the volume inside a cavity's curved triangles.

    Level caps and mirror planes add nothing to this integral.
    """
    t, weights = gauss()
    # Gauss's rule on the square, collapsed onto the triangle.
    u = np.repeat(t, len(t))
    v = np.outer(1 - t, t).ravel()
    areas = np.outer(weights * (1 - t), weights).ravel()
    at = np.c_[1 - u - v, u, v]
    axes = np.eye(3)[1:] - np.eye(3)[0]
    slopes = [(shape_at_barycentric(at + axis) - shape_at_barycentric(at - axis)) / 2 for axis in axes]
    # x and y times the normal is a product of three of the triangle's nodes, so integrate the shape functions once.
    product = np.einsum("q,qa,qb,qc->abc", areas, shape_at_barycentric(at), *slopes)
    product = product - product.transpose(0, 2, 1)
    x, y, z = points[triangles].transpose(2, 0, 1)
    return float(np.einsum("abc,na,nb,nc->", product - product.transpose(1, 0, 2), x, y, z, optimize=True) / -2)


def sharp_nodes(points: Array, triangles: Array, sector: Sector, angle: float) -> Array:
    """Return the nodes on re-entrant edges whose faces turn by more than `angle` degrees.

    `triangles` omits the mirror planes.
    """
    turned = triangles[:, _ROTATIONS].reshape(-1, 6)
    a, b, c, ab, bc, ca = (points[turned[:, i]] for i in range(6))
    along = b - a
    # The tangents at the middle of edge ab: along it, and across it towards c.
    normal = np.cross(along, 2 * (bc + ca - ab) - c - (a + b) / 2)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    order = np.argsort(turned[:, 3], kind="stable")
    twin = turned[order[1:], 3] == turned[order[:-1], 3]
    other = normal.copy()
    for across, on_mirror in zip(sector.normals, sector.on_planes(points, FLAT), strict=True):
        mirrored = on_mirror[turned[:, [0, 1, 3]]].all(axis=1)
        other[mirrored] -= 2 * np.outer(other[mirrored] @ across, across)
    other[order[:-1][twin]] = normal[order[1:][twin]]
    bent = (normal * other).sum(axis=1) < math.cos(math.radians(angle))
    inward = (np.cross(normal, other) * along).sum(axis=1) < 0
    return np.unique(turned[bent & inward][:, [0, 1, 3]])


def nearest_inside(points: Array, triangles: Array, point: Array) -> Array:
    """Return the nearest point of the solid that these outward triangles close."""
    corners = points[triangles]
    rough = np.linalg.norm(corners - point, axis=2).min(axis=1)
    near = rough <= rough.min() + np.ptp(corners, axis=1).sum(axis=1)
    flat = corners[near]
    for _ in range(2):
        flat = (_QUARTERS @ flat[:, None]).reshape(-1, 6, 3)
    flat = flat[:, :3]
    feet = []
    for start, end in TRIANGLE_SIDES[:, :2]:
        edge = flat[:, end] - flat[:, start]
        share = ((point - flat[:, start]) * edge).sum(1) / (edge**2).sum(1)
        feet.append(flat[:, start] + share.clip(0, 1)[:, None] * edge)
    # The foot of the perpendicular on a triangle counts if it is on the inner side of all three sides.
    sides = np.roll(flat, -1, axis=1) - flat
    origin = flat[:, 0]
    normal = np.cross(sides[:, 0], flat[:, 2] - origin)
    turns = (np.cross(sides, point - flat) * normal[:, None]).sum(2)
    height = ((point - origin) * normal).sum(1) / (normal**2).sum(1)
    projected = point - normal * height[:, None]
    feet.append(projected[(turns >= 0).all(axis=1)])
    found = np.concatenate(feet)
    # The solid angle that the skin fills, by Van Oosterom and Strackee's formula, is 4π inside and 0 outside.
    rays = np.concatenate([flat, corners[~near, :3]]) - point
    a, b, c = (rays / np.linalg.norm(rays, axis=2, keepdims=True).clip(min=1e-12)).transpose(1, 0, 2)
    triple = (np.cross(a, b) * c).sum(1)
    cosines = (a * b + b * c + c * a).sum(1)
    solid_angle = 2 * np.arctan2(triple, 1 + cosines).sum()
    if solid_angle > 2 * math.pi:
        return point
    return found[np.linalg.norm(found - point, axis=1).argmin()]


def _quarters() -> Array:
    """Return the nodes of a triangle's four children, as weights on its own."""

    def six(corners: Array) -> Array:
        return np.concatenate([corners, (corners + np.roll(corners, -1, axis=0)) / 2])

    children = six(np.eye(3))[FLAT_TRIANGLES]
    return shape_at_barycentric(np.stack([six(child) for child in children]))


_QUARTERS = _quarters()
