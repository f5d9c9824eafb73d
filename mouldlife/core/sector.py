"""The part of a mould that is meshed: a sector between two vertical mirror planes through the z axis."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array

_NAMES = {1: "the whole", 2: "a half", 4: "a quarter", 6: "a sixth", 8: "an eighth"}
_SAME_ANGLE = 1e-9  # radians


@dataclass(frozen=True)
class Sector:
    """One of `copies` equal parts, each the mirror image of the next. It runs anticlockwise from the angle `start`.

    Angles are in radians from +x. One copy is the whole mould, and two are its halves, which have one plane.
    A `revolved` sector is a wedge of a round mould, whose every section is the same as that in the first plane.
    """

    copies: int = 1
    start: float = 0.0
    revolved: bool = False

    @classmethod
    def of_planes(cls, count: int, angle: float = 0.0) -> Self:
        """Return a sector of a shape that has `count` evenly spaced mirror planes, one of them at `angle`.

        If x = 0 or y = 0 is among them, the sector lies on its positive side.
        """
        if not count:
            return cls()
        any_sector = cls(2 * count, angle % (math.pi / count))
        if any_sector.has_plane(0):
            return cls(2 * count, 0.0)
        if any_sector.has_plane(math.pi / 2):
            return cls(2 * count, math.pi / 2 - math.pi / count)
        return any_sector

    @classmethod
    def of_axes(cls, axes: tuple[int, ...]) -> Self:
        """Return the part on the positive side of the zero planes of these axes (0, 1)."""
        return cls.of_planes(len(axes), 0.0 if 1 in axes else math.pi / 2)

    @property
    def angle(self) -> float:
        """The angle that it spans."""
        return 2 * math.pi / self.copies

    def has_plane(self, angle: float) -> bool:
        """Return whether the whole mould has a mirror plane at this angle."""
        return self.copies > 1 and abs(math.remainder(angle - self.start, self.angle)) < _SAME_ANGLE

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes (0, 1) whose zero planes are mirror planes of the whole mould."""
        return tuple(axis for axis, angle in enumerate((math.pi / 2, 0.0)) if self.has_plane(angle))

    @property
    def is_oblique(self) -> bool:
        """Whether one of its own two planes is neither x = 0 nor y = 0."""
        return self.copies > 2 ** len(self.axes)

    @property
    def normals(self) -> Array:
        """The unit normals of its own planes, pointing into it, shaped (0 to 2, 3)."""
        angles = [self.start + math.pi / 2, self.start + self.angle - math.pi / 2][: self.copies // 2]
        return _exact([(math.cos(angle), math.sin(angle), 0.0) for angle in angles]).reshape(-1, 3)

    @property
    def images(self) -> Array:
        """The orthogonal matrices that take it to each part of the whole in turn, shaped (copies, 3, 3)."""
        turned = (turn(k * self.angle) for k in range(0, self.copies, 2))
        mirror = reflection(self.start + self.angle)
        return _exact([image for matrix in turned for image in (matrix, matrix @ mirror)][: self.copies])

    def image_at(self, points: Array) -> Array:
        """Return the matrix of `images` whose part holds each of the points (..., 3), shaped (..., 3, 3).

        For a revolved sector it is the turn that takes the first plane to the point.
        """
        points = np.asarray(points, dtype=float)
        from_start = (np.arctan2(points[..., 1], points[..., 0]) - self.start) % (2 * math.pi)
        if self.revolved:
            return np.reshape([turn(angle) for angle in from_start.ravel()], (*from_start.shape, 3, 3))
        part = np.maximum(from_start - _SAME_ANGLE, 0) // self.angle
        return np.asarray(self.images[part.astype(int)])

    def fold(self, points: Array) -> Array:
        """Return points (..., 3) of the whole mould, mirrored or turned into the sector."""
        return np.asarray(np.einsum("...ji,...j->...i", self.image_at(points), points))

    def unfold(self, points: Array) -> Array:
        """Return every image of the points (n, 3), shaped (copies, n, 3)."""
        return np.asarray(points @ self.images.transpose(0, 2, 1))

    def on_planes(self, points: Array, tolerance: float) -> Array:
        """Return whether the points (n, 3) lie on each of its own planes, shaped (planes, n)."""
        return np.asarray(np.abs(self.normals @ points.T) < tolerance)

    def symmetric_part(self, vectors: Array, points: Array, tolerance: float) -> Array:
        """Return vectors (n, 3), less their components across the planes on which their points (n, 3) lie."""
        vectors = np.array(vectors, dtype=float)
        on_planes = self.on_planes(points, tolerance)
        for normal, on_plane in zip(self.normals, on_planes, strict=True):
            vectors[on_plane] -= np.outer(vectors[on_plane] @ normal, normal)
        vectors[on_planes.sum(axis=0) == 2, :2] = 0
        return vectors


def part_in_words(copies: int) -> str:
    """Return the name of one of this many parts, such as "a quarter"."""
    return _NAMES.get(copies, f"a {360 / copies:.4g}° sector")


def turn(angle: float) -> Array:
    """Return the matrix that turns a vector anticlockwise about z."""
    cos, sin = math.cos(angle), math.sin(angle)
    return _exact([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def reflection(angle: float) -> Array:
    """Return the matrix that mirrors a vector in the vertical plane at this angle."""
    return turn(2 * angle) * [1, -1, 1]


def _exact(values: object) -> Array:
    """Return sines and cosines as an array, with the round-off taken from those that should be zero."""
    array = np.array(values, dtype=float)
    return np.where(np.abs(array) < 1e-14, 0.0, array)
