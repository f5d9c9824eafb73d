"""Local coordinate systems, as decks define them. Angles are in degrees."""

from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.readers.source import Unreadable


@dataclass(frozen=True)
class Frame:
    """A rectangular system: its origin, and its three unit axes as rows."""

    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))

    def to_global(self, points: Array) -> Array:
        """Return the global coordinates of points that are given in this system."""
        return np.asarray(self.origin + points @ self.axes)


def axes_along(first: Array, in_plane: Array, name: str) -> Array:
    """Return right-handed unit axes as rows: one along `first`, one towards `in_plane`, and the normal of both.

    `name` is that of the system, for the refusal of two directions that span no plane.
    """
    normal = np.cross(first, in_plane)
    if not np.linalg.norm(normal) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(in_plane):
        raise Unreadable(f"the points that define {name} lie on one line; move one of them")
    axes = np.array([first, np.cross(normal, first), normal])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def from_cylindrical(radius: Array, azimuth: Array, height: Array) -> Array:
    """Return rectangular coordinates, shaped (points, 3)."""
    angle = np.radians(azimuth)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def from_spherical(radius: Array, azimuth: Array, elevation: Array) -> Array:
    """Return rectangular coordinates, shaped (points, 3). The elevation is the angle above the plane z = 0."""
    angle = np.radians(elevation)
    return from_cylindrical(radius * np.cos(angle), azimuth, radius * np.sin(angle))
