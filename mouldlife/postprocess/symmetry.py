"""The mould's own symmetry about its vertical axis, found from its surface, whatever part of it is meshed.

Positions in plan are complex numbers x + iy, so that a turn is a product and a mirror image is a conjugate.
"""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TRIANGLE_SIDES, surface_rule
from mouldlife.core.mesh import MOULD_ROLES, Mesh
from mouldlife.geometry.mirror_planes import MAX_PLANES

TOLERANCE = 0.003  # of the mould's greatest radius: an image this close to the surface lies on it
_SHARP_EDGE = np.radians(50)  # flat triangles that meet at a smaller angle may stand for a curved face
_BATCHES = 32, 256, 2048  # most candidates fail on the first few points


@dataclass(frozen=True)
class Symmetry:
    """The turns and mirror planes that map the mould onto itself."""

    axis: complex  # x + iy, mm
    order: int | None  # it repeats this many times in a full turn; None if it is the same at any angle
    mirror: float | None  # the angle from +x to one of the mirror planes, in radians; None if there is none

    def fold(self, points: Array) -> Array:
        """Return the points (n, 3), turned and mirrored into one sector."""
        plan = in_plan(points) - self.axis
        if self.order is None:
            angle = np.zeros(len(plan))
        elif self.mirror is None:
            angle = np.angle(plan) % (2 * np.pi / self.order)
        else:
            half_sector = np.pi / self.order
            from_mirror = (np.angle(plan) - self.mirror + half_sector) % (2 * half_sector) - half_sector
            angle = self.mirror + np.abs(from_mirror)
        return _in_space(self.axis + np.abs(plan) * np.exp(1j * angle), points[:, 2])


def fold_by_symmetry(mesh: Mesh, points: Array) -> Array:
    """Return the points (n, 3), moved into one sector of the mould, so that the images of a place coincide.

    The distance between two folded points is the least between their images. The exception is a mould that repeats
    but has no mirror plane: there, neighbours on either side of the sector's border come apart.
    """
    return find_symmetry(mesh).fold(np.asarray(points, dtype=float))


def find_symmetry(mesh: Mesh) -> Symmetry:
    """Return the symmetry of the mould alone; the melt and the plate do not count."""
    skin = _Skin(mesh)
    if skin.is_round():
        return Symmetry(skin.axis, None, 0.0)
    known = max(mesh.copies // 2, 1)  # the order that the sector shows
    order = next((n for n in range(MAX_PLANES, known, -1) if n % known == 0 and skin.repeats(n)), known)
    if mesh.copies > 1:
        return Symmetry(skin.axis, order, mesh.sector.start % np.pi)
    return Symmetry(skin.axis, order, next(filter(skin.is_mirrored_at, skin.mirror_candidates(order)), None))


def in_plan(vectors: Array) -> Array:
    """Return x + iy of points or directions (..., 3)."""
    return np.asarray(vectors[..., 0] + 1j * vectors[..., 1])


def _in_space(plan: Array, z: Array) -> Array:
    return np.column_stack([plan.real, plan.imag, z])


class _Skin:
    """The mould's surface as quadrature points with normals, and tests of whether a motion maps it onto itself."""

    def __init__(self, mesh: Mesh) -> None:
        from scipy.spatial import cKDTree

        triangles = mesh.triangles(*MOULD_ROLES)
        at, area, normal = surface_rule(mesh.points, triangles)
        self._sector = mesh.sector
        self._at, self._area, self._normal = at.reshape(-1, 3), area.ravel(), normal.reshape(-1, 3)

        # Every symmetry leaves the centroid where it is.
        centroid = self._area @ self._at / self._area.sum()
        self.axis = complex(*(mesh.sector.images @ centroid).mean(axis=0)[:2])
        self._plan, self._facing = in_plan(self._at) - self.axis, in_plan(self._normal)

        corners = mesh.points[triangles[:, :3]]
        longest_edge = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        # An arc sags by chord × angle / 8. Twice that covers facets that lie askew to the curve.
        sag = longest_edge * _facet_angles(mesh.points, triangles, normal[:, 0]) / 4
        self._edge = np.repeat(longest_edge, at.shape[1])
        self._tolerance = TOLERANCE * np.abs(self._plan).max() + np.repeat(sag, at.shape[1])

        # The search is by position and normal, so that a point near an edge finds its own face.
        self._normal_weight = float(np.median(longest_edge))
        self._tree = cKDTree(np.hstack([self._at, self._normal_weight * self._normal]), balanced_tree=False)
        # One point of every triangle is tested, so that the smallest lug is seen.
        self._samples = np.random.default_rng(0).permutation(len(triangles)) * at.shape[1]

    def is_round(self) -> bool:
        """Return whether the surface is the same at any angle. Each sample is turned by an angle of its own."""
        golden_angle = np.pi * (3 - np.sqrt(5))
        return self._maps_onto_itself(golden_angle * (1 + np.arange(len(self._samples))))

    def repeats(self, order: int) -> bool:
        """Return whether the surface repeats this many times in a turn. The samples share out the multiples."""
        multiples = 1 + np.arange(len(self._samples)) % (order - 1)
        return self._maps_onto_itself(2 * np.pi / order * multiples)

    def is_mirrored_at(self, angle: float) -> bool:
        """Return whether the vertical plane through the axis, at this angle from +x, is a mirror plane."""
        return self._maps_onto_itself(np.full(len(self._samples), 2 * angle), mirrored=True)

    def mirror_candidates(self, order: int) -> list[float]:
        """Return the angles at which a surface of this order could have a mirror plane.

        A mirror at the angle a gives the moment ∫ (x + iy)^m dA the phase m a, to within a multiple of π. The
        normals' moments do the same, and are the larger on a polygon. The largest have the surest phase.
        """
        powers = order * np.arange(1, max(12 // order, 2) + 1)
        moments = []
        for values in (self._plan / np.abs(self._plan).max(), self._facing):
            term, factor = self._area.astype(complex), values**order
            for power in powers:
                term = term * factor
                moments.append((term.sum(), power))
        largest = sorted(moments, key=lambda moment: -abs(moment[0]))[:3]
        angles = [(np.angle(moment) + k * np.pi) / m for moment, m in largest for k in range(m // order)]
        return [0.0, np.pi / 2, *map(float, angles)]

    def _maps_onto_itself(self, angles: Array, mirrored: bool = False) -> bool:
        """Return whether each sample, mirrored in y = 0 if asked and then turned by its angle, is on the surface."""
        for rows, turn in zip(np.split(self._samples, _BATCHES), np.split(np.exp(1j * angles), _BATCHES), strict=True):
            plan, facing = self._plan[rows], self._facing[rows]
            if mirrored:
                plan, facing = plan.conj(), facing.conj()
            at = _in_space(self.axis + turn * plan, self._at[rows, 2])
            normal = _in_space(turn * facing, self._normal[rows, 2])
            if not self._on_surface(at, normal, self._tolerance[rows]).all():
                return False
        return True

    def _on_surface(self, at: Array, normal: Array, tolerance: Array) -> Array:
        """Return which of these points of the whole mould, with these normals, lie on the surface."""
        at, normal = self._sector.fold(at), np.einsum("nj,nji->ni", normal, self._sector.image_at(at))
        near = self._tree.query(np.hstack([at, self._normal_weight * normal]), k=4)[1]
        chord = at[:, None] - self._at[near]
        # A chord of a circle is at right angles to the mean of its ends' normals, so curvature adds no gap.
        gap = np.abs((chord * (normal[:, None] + self._normal[near]) / 2).sum(axis=2))
        close = gap < np.maximum(tolerance[:, None], self._tolerance[near])
        within_triangle = np.linalg.norm(chord, axis=2) < self._edge[near]
        same_way = (normal[:, None] * self._normal[near]).sum(axis=2) > np.cos(_SHARP_EDGE)
        return np.asarray((close & within_triangle & same_way).any(axis=1))


def _facet_angles(points: Array, triangles: Array, normals: Array) -> Array:
    """Return each triangle's greatest angle to a neighbour, sharp edges aside; zero if the mesh has curved cells."""
    start, end, middle = (points[triangles[:, nodes]] for nodes in TRIANGLE_SIDES.T)
    greatest = np.zeros(len(triangles))
    if np.abs((start + end) / 2 - middle).max() > 1e-2:
        return greatest
    middles = triangles[:, 3:].ravel()
    order = np.argsort(middles)
    shared = np.diff(middles[order]) == 0
    pairs = np.array([order[:-1][shared], order[1:][shared]]) // 3
    angle = np.arccos(np.clip((normals[pairs[0]] * normals[pairs[1]]).sum(axis=1), -1, 1))
    for side in pairs:
        np.maximum.at(greatest, side, angle * (angle < _SHARP_EDGE))
    return greatest
