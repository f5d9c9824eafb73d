"""Horizontal sections of a casting: closed, anticlockwise chains of lines and circular arcs."""

import math
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.sector import reflection

# A corner's radius shrinks as its section does, but stops at this share, so that a draft never leaves it sharp.
SMALLEST_CORNER = 0.2
_SAME_PLACE = 1e-6  # mm


def conic(weights: Array | float, t: Array) -> tuple[Array, Array]:
    """Return the three basis functions of rational quadratic curves, and their slopes, each shaped (..., len(t), 3)."""
    w = np.asarray(weights, dtype=float)[..., None]
    one = np.ones_like(w)
    s = 1 - t
    terms = np.stack([one * s**2, 2 * w * t * s, one * t**2], axis=-1)
    middle_slope = 2 * w * (1 - 2 * t)
    slopes = np.stack([one * -2 * s, middle_slope, one * 2 * t], axis=-1)
    total = terms.sum(-1, keepdims=True)
    total_slope = slopes.sum(-1, keepdims=True)
    return terms / total, (slopes - terms * total_slope / total) / total


def gauss(low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Return the points and weights of Gauss's 12-point rule on this interval."""
    return low + (high - low) * (_NODES + 1) / 2, (high - low) * _WEIGHTS / 2


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class Outline:
    """A closed chain of pieces, each a line or an arc.

    `control[i]` holds the start, the meeting point of the end tangents, and the end of piece i. `weights[i]` is the
    cosine of half the angle that the piece turns through: 1 for a line.
    """

    control: Array
    weights: Array

    def scaled(self, factor: float) -> "Outline":
        """Return the outline scaled about the origin."""
        return Outline(self.control * factor, self.weights)

    def moved(self, shift: tuple[float, float]) -> "Outline":
        """Return the outline moved by `shift`."""
        return Outline(self.control + shift, self.weights)

    def polygon(self, per_piece: int = 16) -> Array:
        """Return points (n, 2) round the outline."""
        basis, _ = conic(self.weights, np.arange(per_piece) / per_piece)
        return (basis @ self.control).reshape(-1, 2)

    @property
    def area(self) -> float:
        """The enclosed area, as the integral of x dy round the outline."""
        t, weights = gauss()
        basis, slopes = conic(self.weights, t)
        return float(((basis @ self.control)[..., 0] * (slopes @ self.control)[..., 1] * weights).sum())

    def symmetric(self, angle: float) -> bool:
        """Return whether the line through the origin at this angle from +x, in radians, is a mirror line."""
        points = self.polygon(2)
        centre = points.mean(axis=0, keepdims=True)
        is_circle = np.ptp(np.hypot(*(points - centre).T)) < _SAME_PLACE and (self.weights < 1).all()
        return mirrors_onto_itself(centre if is_circle else self.control.reshape(-1, 2), angle)


def mirrors_onto_itself(points: Array, angle: float) -> bool:
    """Return whether the image of each point (n, 2 or 3), in the vertical plane at this angle, is among the points."""
    dimensions = points.shape[1]
    images = points @ reflection(angle)[:dimensions, :dimensions]
    return bool(np.abs(points[:, None] - images).sum(-1).min(axis=1).max() < _SAME_PLACE)


def _chain(points: Array, turns: Array) -> Outline:
    """Return pieces from each point to the next, turning left through the given angles. Empty pieces are dropped."""
    ends = np.roll(points, -1, axis=0)
    chords = ends - points
    outward = chords[:, ::-1] * [1, -1]
    bulges = np.tan(turns / 2) / 2  # as a share of the chord
    middles = (points + ends) / 2 + outward * bulges[:, None]
    kept = np.hypot(*chords.T) > 1e-9
    return Outline(np.stack([points, middles, ends], axis=1)[kept], np.cos(turns / 2)[kept])


def rectangle(length: float, width: float, radius: float, grow: float = 0.0) -> Outline:
    """Return a rectangle with round corners, offset outward by `grow`."""
    x, y = length / 2 + grow, width / 2 + grow
    r = max(radius + grow, SMALLEST_CORNER * radius) if radius else 0.0
    r = min(r, 0.99 * min(x, y))
    half = np.array([[x, r - y], [x, y - r], [x - r, y], [r - x, y]])
    return _chain(np.concatenate([half, -half]), np.tile([0, math.pi / 2], 4))


def circle(diameter: float) -> Outline:
    """Return a circle of four arcs, whose joints keep clear of the planes x = 0 and y = 0."""
    signs = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]])
    corners = signs * diameter / math.sqrt(8)
    return _chain(corners, np.full(4, math.pi / 2))


def polygon(sides: int, diameter: float, radius: float, flute: float = 0.0) -> Outline:
    """Return a regular polygon round a circle of this diameter, with a side facing +x and round corners.

    With `flute`, each side is an arc that bulges inward by that much.
    """
    apothem, half = diameter / 2, math.pi / sides
    chord = apothem * math.tan(half)
    if flute:
        bend = (chord**2 + flute**2) / (2 * flute)
        far = apothem - flute + bend
        along = far * math.cos(half) - math.sqrt((bend + radius) ** 2 - (far * math.sin(half)) ** 2)
        swing = math.asin(along * math.sin(half) / (bend + radius))
        x, y = far - bend * math.cos(swing), bend * math.sin(swing)
    else:
        swing, x, y = 0.0, apothem, chord - radius * math.tan(half)
    rotations = np.exp(2j * half * np.arange(sides))
    turned = rotations[:, None] * [complex(x, -y), complex(x, y)]
    points = np.stack([turned.real.ravel(), turned.imag.ravel()], axis=1)
    return _chain(points, np.tile([-2 * swing, 2 * (half + swing)], sides))


def encloses(polygon: Array, points: Array) -> Array:
    """Return which of the points lie inside the closed polygon."""
    x0, y0 = polygon.T
    x1, y1 = np.roll(polygon, -1, axis=0).T
    x, y = points[:, :1], points[:, 1:2]
    # Count the sides that a ray from each point crosses on its way towards +x.
    left_of_side = (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)
    straddles = (y0 <= y) != (y1 <= y)
    crossed = straddles & (left_of_side == (y1 > y0))
    return np.asarray(crossed.sum(axis=1) % 2 == 1)


def nearest_on(polygon: Array, points: Array) -> Array:
    """Return the nearest point of the polygon's edge to each of the points."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    along = ((points[:, None] - polygon) * edges).sum(-1) / (edges**2).sum(-1)
    feet = polygon + np.clip(along, 0, 1)[..., None] * edges
    return feet[np.arange(len(points)), ((feet - points[:, None]) ** 2).sum(-1).argmin(axis=1)]
