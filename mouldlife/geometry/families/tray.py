"""The shallow, closed mould that ferroalloys are cast in."""

import math
from typing import Literal

from mouldlife.geometry.families.base import Hollow, check_corner
from mouldlife.geometry.loft import Station
from mouldlife.geometry.mould import Detail, Extent, Slope, Thickness
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import Outline, rectangle
from mouldlife.inputs.schema import BadKey


class Tray(Hollow):
    """A shallow rectangular mould with a floor, given by its outside."""

    shape: Literal["tray"] = "tray"
    """A shallow rectangular mould with a floor."""
    length: Extent
    """The outside along x, at the rim."""
    width: Extent
    """The outside along y, at the rim."""
    cavity_depth: Thickness
    """From the rim down to the cavity's floor."""
    end_wall: Thickness | None = None
    """The thickness at the rim of the two walls that face along x; by default `wall`."""
    draft: Slope = 0.0
    """The angle of the cavity's sides from the vertical; positive is wider at the rim."""
    outer_draft: Slope = 0.0
    """The same for the outer sides; equal to `draft`, it keeps the wall even from top to bottom."""
    corner_radius: Detail = 0.0
    """The radius of the outer corners, in plan, at the rim."""
    cavity_corner_radius: Detail = 0.0
    """The radius of the cavity's corners, in plan, at the rim."""

    @property
    def _opening(self) -> tuple[float, float]:
        return self.length - 2 * (self.end_wall or self.wall), self.width - 2 * self.wall

    def _inside(self, grow: float) -> Outline:
        return rectangle(*self._opening, self.cavity_corner_radius, grow)

    def _outside(self, grow: float) -> Outline:
        return rectangle(self.length, self.width, self.corner_radius, grow)

    def exact_shape(self) -> MouldShape:
        """Check the walls, floor, corners and drafts, and return the exact shape."""
        keys = ("end_wall" if self.end_wall else "wall", "wall")
        for key, opening, outside in zip(keys, self._opening, (self.length, self.width), strict=True):
            if opening < 5:
                raise BadKey(key, f"two such walls leave no cavity in {outside:g} mm; use well under {outside / 2:g}")
        floor = self.height - self.cavity_depth
        if floor < 2:
            raise BadKey("cavity_depth", f"leaves no floor; use less than the height, {self.height:g} mm")
        half = min(self.length, self.width) / 2
        check_corner("corner_radius", self.corner_radius, half)
        check_corner("cavity_corner_radius", self.cavity_corner_radius, min(self._opening) / 2)
        grow = -self.height * math.tan(math.radians(self.outer_draft))
        if half + grow < 0.05 * half:
            raise BadKey("outer_draft", f"at {self.outer_draft:g}° the outer sides meet above the bottom; use less")
        inner = self._cavity_profile(floor, self.draft, min(self._opening) / 2, "draft")
        wall = min(self.wall, self.end_wall or self.wall)
        if wall + self.cavity_depth * (grow / self.height + math.tan(math.radians(self.draft))) >= 2:
            thinned_by = "corner_radius"
        else:
            thinned_by = "outer_draft" if self.outer_draft > 0 else "draft"
        return self._assemble(
            inner, [Station(0.0, grow), Station(self.height, 0.0)], min(wall, 1.5 * floor), thinned_by
        )
