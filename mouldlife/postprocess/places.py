"""Places on the mould and the direction of a crack, in a foundry's words.

A place is "<height>, <position in plan>", as in "rim, middle of an outer side" or "upper part, inner corner". The
outside of a shallow tray is "<height> of the <side>", as in "rim of the short side".
"""

from functools import cached_property
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import shape_at_barycentric, surface_rule
from mouldlife.core.mesh import INNER_ROLES, MOULD_ROLES, Mesh
from mouldlife.postprocess.symmetry import in_plan

SHALLOW = 0.75  # a tray has a floor, and its height is under this share of sqrt(length × width)
OBLONG = 1.1  # length over width, above which the sides have different names
LUG_ROOT = 0.25  # of the mean wall: how far a lug's root reaches, out from the wall and along it
_LEVEL = 0.98  # the least upward component of a floor's normal
_PLAN_POINTS = 600  # on an outline
_CHORD = 6  # points: the outline's curvature is measured between chords this long
_OUT_OF_ROUND = 0.015  # of the radius: an outline whose radius varies less than this is round
_ROUND_END = np.radians(150)  # a bend of more than this is the round end of a slab, not a corner
_LUG_WAVINESS = 0.003  # the least that a lug adds to an outline's waviness
_IRREGULAR = 1.5  # an outline wavier than this, as of several cavities, has no sides or corners to name


def _lines_across_triangle() -> Array:
    """Return shape functions (lines, points, 6) along lines that fan out from each corner, the edges among them."""
    across, along = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 1, 7), indexing="ij")
    fan = np.stack([1 - along, along * across, along * (1 - across)], axis=-1)
    return shape_at_barycentric(np.concatenate([np.roll(fan, corner, axis=-1) for corner in range(3)]))


_LINES = _lines_across_triangle()


def crack_orientation(normal: Array) -> Literal["vertical", "horizontal", "diagonal"]:
    """Return how a crack lies, from its plane's unit normal: within 30° of vertical or of horizontal, or between."""
    lean = np.degrees(np.arcsin(min(abs(float(normal[2])), 1.0)))  # of the plane, from the vertical
    return "vertical" if lean < 30 else "horizontal" if lean > 60 else "diagonal"


class Places:
    """Names the places on one mould, from its mesh alone."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        points = mesh.points[np.unique(mesh.triangles(*MOULD_ROLES))]
        self._base = points[:, 2].min()
        self._extent = mesh.extent
        self._outside, self._inside = _Walls(mesh, "outer"), _Walls(mesh, *INNER_ROLES)
        shallow = self._extent[2] < SHALLOW * np.sqrt(self._extent[0] * self._extent[1])
        self._is_tray = shallow and self._inside.has_floor

    def describe(self, node: int, outward: Array, roles: set[str]) -> str:
        """Return a node's place in words, from the normal of its steepest face and the roles of its faces."""
        at = self._mesh.points[node]
        if roles & set(INNER_ROLES):
            return self._inner_place(at, outward, roles, node in self._mesh.sharp)
        if "outer" not in roles:
            return "top of the rim" if "top" in roles else "underside"
        if self._is_tray:
            return f"{self._height(at, roles, 'middle')} of the {self._tray_side(at, outward)}"
        return self._on_lug(at) or f"{self._height(at, roles)}, {self._position(at, 'outer')}"

    def _inner_place(self, at: Array, outward: Array, roles: set[str], sharp: bool) -> str:
        if outward[2] > _LEVEL and "top" not in roles:
            return "cavity's floor"
        inside = self._inside
        by_floor = inside.has_floor and at[2] < (inside.bottom + inside.top) / 2
        if by_floor and sharp and at[2] < inside.bottom + 1e-3:
            height = "edge of the floor"
        elif by_floor and np.arcsin(outward[2]) > inside.lean + np.radians(5):
            height = "floor fillet"
        elif "top" not in roles and "hot_top" in roles:
            height = "behind the hot top"
        elif roles == {"freeboard"} and "cavity" in self._mesh.faces:
            height = "above the melt"
        else:
            height = self._height(at, roles, base=inside.bottom)
        return f"{height}, {self._position(at, 'inner')}"

    def _height(self, at: Array, roles: set[str], middle: str = "mid-height", base: float | None = None) -> str:
        """Return the rim, the foot, or the third of the way up from `base`, which is by default the underside."""
        if roles & {"top", "bottom"}:
            return "rim" if "top" in roles else "foot"
        base = self._base if base is None else base
        share = (at[2] - base) / (self._base + self._extent[2] - base)
        return "upper part" if share > 2 / 3 else middle if share > 1 / 3 else "lower part"

    def _position(self, at: Array, face: Literal["inner", "outer"]) -> str:
        """Return where a point lies in plan, on the inner or the outer wall."""
        plan = self._inside.plan_at(at[2]) if face == "inner" else self._outside.plan_without_lugs(at[2])
        if plan is None or plan.waviness > _IRREGULAR:
            return f"{face} wall"
        if not plan.corners:
            return "bore" if face == "inner" else "outer wall"
        index = int(plan.nearest(in_plan(at[None]))[0])
        stretch = plan.stretch(index)
        wide, narrow = ("long side", "short side") if self._is_tray else ("wide face", "narrow face")
        if plan.in_corner[index] and plan.turn(stretch) < _ROUND_END:
            return f"{face} corner"
        aspect = plan.aspect(stretch) if plan.corners in (2, 4) else 1.0
        side = wide if aspect > OBLONG else narrow if aspect < 1 / OBLONG else "side"
        along = (np.flatnonzero(stretch == index)[0] + 0.5) / len(stretch)
        return f"middle of an {face} {side}" if 1 / 4 < along < 3 / 4 else f"{face} {side} near a corner"

    def _tray_side(self, at: Array, outward: Array) -> str:
        length, width, _ = self._extent
        if max(length, width) > OBLONG * min(length, width) and abs(outward[2]) < 0.5:
            facing = np.abs(outward[:2]) / np.linalg.norm(outward[:2])
            if facing.max() > 0.95:
                return "short side" if (facing[0] > 0.9) == (length > width) else "long side"
            if (self._extent[:2] / 2 - np.abs(at[:2])).max() < min(length, width) / 4:
                return "corner"
        return "outer wall"

    def _on_lug(self, at: Array) -> str | None:
        """Return the words for a point on a lug or at its root, and None for any other point."""
        reach, plan = LUG_ROOT * self._mean_wall, in_plan(at[None])
        if self._outside.onto_wall(plan, at[2])[1][0] > reach:
            return "lug or trunnion"
        # The root runs above and below the lug too, where the point's own outline shows nothing.
        for z in at[2] + reach * np.array([0, -1, 1]):
            on_wall, standoff = self._outside.onto_wall(np.append(plan, self._outside.cut(z)), z)
            near = np.abs(on_wall[1:] - on_wall[0]) < reach
            if (standoff[1:][near] > reach / 3).any():
                return "root of a lug or trunnion"
        return None

    @cached_property
    def _mean_wall(self) -> float:
        """Twice the volume over the area, mm."""
        at, area, normal = surface_rule(self._mesh.points, self._mesh.triangles(*MOULD_ROLES))
        return float(2 * ((at * normal).sum(axis=-1) * area).sum() / 3 / area.sum())


class _Plan:
    """A wall's outline at one height: points x + iy, evenly spaced and anticlockwise."""

    def __init__(self, cut: Array) -> None:
        middle = complex(cut.real.min() + cut.real.max(), cut.imag.min() + cut.imag.max()) / 2
        loop = cut[np.argsort(np.angle(cut - middle))]
        loop = np.append(loop, loop[0])
        arc = np.append(0, np.cumsum(np.abs(np.diff(loop))))
        self.points = np.interp(np.linspace(0, arc[-1], _PLAN_POINTS, endpoint=False), arc, loop)

        # The perimeter over that of the convex hull, which is π times the mean width (Cauchy).
        directions = np.exp(1j * np.linspace(0, np.pi, 90, endpoint=False))
        self.waviness = arc[-1] / (np.pi * np.ptp((self.points[:, None] * directions).real, axis=0).mean())
        radius = np.abs(self.points - self.points.mean())
        is_round = np.ptp(radius) < _OUT_OF_ROUND * radius.mean()

        ahead, behind = np.roll(self.points, -_CHORD) - self.points, self.points - np.roll(self.points, _CHORD)
        self._tangent = (ahead + behind) / np.maximum(np.abs(ahead + behind), 1e-30)
        self._turn = np.angle(ahead * behind.conj()) / _CHORD
        # A corner bends at least as tightly as a circle of the same perimeter.
        self.in_corner = self._turn > 2 * np.pi / _PLAN_POINTS
        self.corners = 0 if is_round else self._keep_main_corners()

    def _keep_main_corners(self) -> int:
        """Drop the slight bends that a coarse mesh leaves in a side, and return the number of corners left."""
        starts = np.flatnonzero(self.in_corner & ~np.roll(self.in_corner, 1))
        bends = [self.stretch(start) for start in starts.tolist()]
        least = max(map(self.turn, bends), default=0.0) / 4
        slight = [bend for bend in bends if self.turn(bend) < least]
        for bend in slight:
            self.in_corner[bend] = False
        return len(bends) - len(slight)

    def nearest(self, points: Array) -> Array:
        """Return the index of the outline's nearest point to each of these."""
        return np.asarray(np.abs(points[:, None] - self.points).argmin(axis=1))

    def outside_by(self, points: Array) -> Array:
        """Return how far each point is outside the outline, mm; negative inside."""
        index = self.nearest(points)
        outward = -1j * self._tangent[index]
        return np.asarray(((points - self.points[index]) * outward.conj()).real)

    def stretch(self, index: int) -> Array:
        """Return the indices, in order, of the side or the corner that this point is in."""
        others = np.flatnonzero(np.roll(self.in_corner, -index) != self.in_corner[index])
        return np.asarray((index + np.arange(others[-1] + 1 - _PLAN_POINTS, others[0])) % _PLAN_POINTS)

    def turn(self, stretch: Array) -> float:
        """Return the angle that a stretch turns through, in radians."""
        return float(self._turn[stretch].sum())

    def aspect(self, stretch: Array) -> float:
        """Return the outline's size along a stretch over its size across it."""
        aligned = self.points * self._tangent[stretch[len(stretch) // 2]].conj()
        return float(np.ptp(aligned.real) / np.ptp(aligned.imag))


class _Walls:
    """The faces of some roles, to be cut by level planes."""

    def __init__(self, mesh: Mesh, *roles: str) -> None:
        triangles = mesh.triangles(*roles)
        self._nodes, self._sector = mesh.points[triangles], mesh.sector
        self._spans = self._nodes[..., 2].min(axis=1), self._nodes[..., 2].max(axis=1)
        self.bottom, self.top = self._spans[0].min(initial=np.inf), self._spans[1].max(initial=-np.inf)
        at, area, normal = surface_rule(mesh.points, triangles)
        upward = normal[..., 2]
        self.has_floor = bool((upward > _LEVEL).any()) and not np.isin(triangles, mesh.triangles("bottom")).any()
        # The wall's angle from the vertical, and the height from which it is within 45° of that.
        self.lean, self._steep_from = 0.0, self.bottom
        if (wall := np.abs(upward) < _LEVEL).any():
            # The upper half is clear of a floor's fillet.
            upper = wall & (at[..., 2] >= np.average(at[wall, 2], weights=area[wall]))
            self.lean = float(np.arcsin(np.median(upward[upper])))
            self._steep_from = at[upward < np.sin(min(self.lean + np.pi / 4, np.pi / 2)), 2].min()

    def cut(self, z: float) -> Array:
        """Return points x + iy, in no order, where the plane at this height cuts the whole mould's faces."""
        # A plane that only grazes the wall's ends or a floor's fillet would give a ragged outline.
        margin = 1e-3 * (self.top - self.bottom)
        z = min(max(z, self._steep_from + margin), self.top - margin)
        z -= 1e-6  # clear of nodes and level faces at this very height
        lines = _LINES @ self._nodes[(self._spans[0] < z) & (z <= self._spans[1]), None]
        start, end = lines[:, :, :-1], lines[:, :, 1:]
        crossing = (start[..., 2] < z) != (end[..., 2] < z)
        start, end = start[crossing], end[crossing]
        share = (z - start[:, 2]) / (end[:, 2] - start[:, 2])
        cut = start + share[:, None] * (end - start)
        return in_plan(self._sector.unfold(cut)).ravel()

    def plan_at(self, z: float) -> _Plan | None:
        """Return the outline at this height, or None if the faces do not reach it."""
        cut = self.cut(z)
        return _Plan(cut) if len(cut) > 2 else None

    @cached_property
    def _plain_plans(self) -> dict[float, _Plan]:
        """The outlines, by height, that have no lug: a lug makes an outline wavier than the others."""
        plans = {z: plan for z in np.linspace(self.bottom, self.top, 25) if (plan := self.plan_at(z))}
        least = min((plan.waviness for plan in plans.values()), default=1.0)
        smooth = {z: plan for z, plan in plans.items() if plan.waviness < least + _LUG_WAVINESS}
        # The toe of a lug's fillet is too low to be wavy, but it adds corners.
        usual = np.bincount([plan.corners for plan in smooth.values()], minlength=1).argmax()
        return {z: plan for z, plan in smooth.items() if plan.corners == usual}

    def plan_without_lugs(self, z: float) -> _Plan | None:
        """Return the outline at this height or, if that has lugs, the nearest that has none."""
        if not self._plain_plans:
            return None
        plain, own = self._plain_plans[min(self._plain_plans, key=lambda level: abs(level - z))], self.plan_at(z)
        return own if own and own.corners == plain.corners and own.waviness < plain.waviness + _LUG_WAVINESS else plain

    def onto_wall(self, points: Array, z: float) -> tuple[Array, Array]:
        """Return, for points x + iy at this height, the nearest on the wall without lugs and how far they stand out."""
        plain, own = self.plan_without_lugs(z), self.plan_at(z)
        if plain is None or own is None:
            return points, np.zeros(len(points))
        # A taper or a band moves the whole wall out, and a lug only a part of it.
        wall = np.quantile(plain.outside_by(own.points[::8]), 0.25)
        return plain.points[plain.nearest(points)], plain.outside_by(points) - wall
