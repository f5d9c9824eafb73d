"""The exact shape of a mould given by dimensions: what a family builds and the mesher consumes."""

import math
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.loft import Loft
from mouldlife.geometry.outline import Outline, encloses, mirrors_onto_itself, nearest_on


@dataclass(frozen=True)
class Boss:
    """A lug or trunnion: `outline`, drawn in (distance along the wall, z), pushed out along `axis` to `reach`.

    `key` is the table that it came from.
    """

    axis: int
    reach: float
    outline: Outline
    root_radius: float = 0.0
    key: str = ""

    def wall(self, outer: Loft, z: float, along: Array) -> Array:
        """Return how far out the mould's side is at these places behind the boss; -inf where there is none."""
        ring = outer.section(z).polygon(48)
        out, across = ring[:, self.axis] * math.copysign(1, self.reach), ring[:, 1 - self.axis]
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (along[:, None] - across) / (np.roll(across, -1) - across)
            on_side = (share >= -1e-9) & (share <= 1 + 1e-9)
            hits = np.where(on_side, out + share * (np.roll(out, -1) - out), -np.inf)
        return np.asarray(hits.max(axis=1))

    def volume(self, outer: Loft) -> float:
        """Return the metal that it adds, in mm³. That of the fillet at its root is taken as on a flat wall."""
        edge = self.outline.polygon(32)
        low, high = edge.min(axis=0), edge.max(axis=0)
        grid = low + (high - low) * (np.arange(24)[:, None] + 0.5) / 24
        projections = []
        for z in grid[:, 1]:
            row = np.c_[grid[:, 0], np.full(24, z)]
            along = row[encloses(edge, row), 0]
            projections.append(abs(self.reach) - self.wall(outer, z, along))
        prism = self.outline.area * np.concatenate(projections).mean()
        girth = np.hypot(*(edge - np.roll(edge, 1, axis=0)).T).sum() + 1.4 * self.root_radius
        fillet = (1 - math.pi / 4) * self.root_radius**2 * girth
        return float(prism + fillet)

    def nearest(self, point: Array) -> Array:
        """Return the nearest point of the whole prism, which starts at the mould's middle."""
        edge, flat = self.outline.polygon(), point[None, [1 - self.axis, 2]]
        found = np.empty(3)
        found[[1 - self.axis, 2]] = flat[0] if encloses(edge, flat)[0] else nearest_on(edge, flat)[0]
        found[self.axis] = np.clip(point[self.axis], min(0, self.reach), max(0, self.reach))
        return found


@dataclass(frozen=True)
class MouldShape:
    """`outer` and its bosses, less `cavity`. `wall` is the thickness that the default cell size is taken from."""

    outer: Loft
    cavity: Loft | None
    wall: float
    bosses: tuple[Boss, ...] = ()

    @property
    def height(self) -> float:
        """The height of the rim."""
        return self.outer.levels[-1]

    @property
    def floor(self) -> float:
        """The height of the cavity's floor; with no cavity, that of the rim."""
        return self.cavity.levels[0] if self.cavity else self.height

    @property
    def foot(self) -> Array:
        """The lowest and highest (x, y) of the underside."""
        ring = self.outer.section(0).polygon(64)
        return np.stack([ring.min(axis=0), ring.max(axis=0)])

    @property
    def volume(self) -> float:
        """The volume of metal, in mm³."""
        hollow = self.cavity.volume() if self.cavity else 0.0
        return self.outer.volume() + sum(boss.volume(self.outer) for boss in self.bosses) - hollow

    def symmetric(self, angle: float) -> bool:
        """Return whether the vertical plane through the z axis, at this angle from +x, is a mirror plane."""
        sections = self.outer.sections + (self.cavity.sections if self.cavity else [])
        if not all(section.symmetric(angle) for section in sections):
            return False
        ends = [np.insert(boss.outline.polygon(1), boss.axis, boss.reach, axis=1) for boss in self.bosses]
        return not ends or mirrors_onto_itself(np.vstack(ends), angle)

    @property
    def eccentricity(self) -> float:
        """The angle from +x at which the cavity is off centre, radians; 0 if it is not."""
        x, y = self.cavity.sections[-1].polygon(1).mean(axis=0) if self.cavity else (0.0, 0.0)
        return math.atan2(y, x) if math.hypot(x, y) > 1e-6 else 0.0

    def thinnest(self) -> tuple[float, float]:
        """Return the least horizontal wall, negative where the cavity breaks out, and its height."""
        found = [(math.inf, 0.0)]
        if self.cavity:
            for z in {z for z in (*self.outer.levels, *self.cavity.levels) if z >= self.floor}:
                outside, inside = self.outer.section(z).polygon(), self.cavity.section(z).polygon(4)
                gaps = np.hypot(*(nearest_on(outside, inside) - inside).T)
                found.append((float(np.where(encloses(outside, inside), gaps, -gaps).min()), z))
        return min(found)

    def nearest_metal(self, point: Array) -> Array:
        """Return the point of the mould that is nearest to this one."""
        found = [_nearest(self.outer, self.cavity, point, self.height)]
        for boss in self.bosses:
            near = boss.nearest(point)
            if not encloses(self.outer.section(near[2]).polygon(), near[None, :2])[0]:
                found.append(near)
        return min(found, key=lambda near: math.dist(near, point))

    def nearest_melt(self, point: Array, level: float) -> Array:
        """Return the nearest point of a melt that fills the cavity to `level`."""
        assert self.cavity
        return _nearest(self.cavity, None, point, level)


def _nearest(solid: Loft, hollow: Loft | None, point: Array, top: float) -> Array:
    """Return the nearest point of `solid` less `hollow`, below `top`."""
    flat, bottom = point[None, :2], solid.levels[0]

    def at(z: float) -> Array:
        ring = solid.section(z).polygon(128)
        if encloses(ring, flat)[0]:
            if not hollow or z < hollow.levels[0] or z == hollow.levels[0] > bottom:
                return np.append(flat, z)
            ring = hollow.section(z).polygon(128)
            if not encloses(ring, flat)[0]:
                return np.append(flat, z)
        return np.append(nearest_on(ring, flat), z)

    level = at(min(max(point[2], bottom), top))
    span = math.dist(level, point)
    if span < 1e-3:
        return level
    nearby = point[2] + np.linspace(-span, span, 41)
    floor = hollow.levels[0] if hollow else 0
    heights = np.clip([*nearby, floor], bottom, top)
    return min([level, *map(at, np.unique(heights))], key=lambda near: math.dist(near, point))
