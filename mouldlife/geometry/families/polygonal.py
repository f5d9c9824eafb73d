"""Moulds for forging ingots, with flat or fluted sides."""

import math
from typing import Annotated, Literal

from pydantic import Field

from mouldlife.geometry.families.base import Upright, check_corner
from mouldlife.geometry.mould import Detail, Extent
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import Outline, circle, polygon
from mouldlife.inputs.schema import BadKey


class Polygonal(Upright):
    """An upright mould with n sides, one of which faces +x. Its sections at all heights are to scale."""

    shape: Literal["polygonal"] = "polygonal"
    """A forging mould with flat or fluted sides."""
    sides: Annotated[int, Field(ge=3, le=48)]
    """The number of sides."""
    inner_diameter: Extent
    """The bore across its flats, at the rim, as if it had no flutes."""
    flute_depth: Detail = 0.0
    """How far each side bulges into the bore, at the rim; 0 leaves the sides flat."""
    cavity_corner_radius: Detail = 0.0
    """The radius of the bore's corners, in plan, at the rim."""
    outside: Literal["polygonal", "round"] = "polygonal"
    """The outer section. Either way it is `inner_diameter` plus twice `wall` across."""
    corner_radius: Detail = 0.0
    """The radius of the outer corners, in plan, at the rim."""

    def _inside(self, grow: float) -> Outline:
        rim = polygon(self.sides, self.inner_diameter, self.cavity_corner_radius, self.flute_depth)
        return rim.scaled(1 + 2 * grow / self.inner_diameter)

    def _outside(self, grow: float) -> Outline:
        across = self.inner_diameter + 2 * self.wall
        rim = circle(across) if self.outside == "round" else polygon(self.sides, across, self.corner_radius)
        return rim.scaled(1 + 2 * grow / across)

    def exact_shape(self) -> MouldShape:
        """Check the flutes and corners, and return the exact shape."""
        apothem, half = self.inner_diameter / 2, math.pi / self.sides
        # Neighbouring flutes must meet at an angle, or the corner between them closes up.
        deepest = apothem * math.tan(half) * math.tan(0.3 * (math.pi / 2 - half))
        if self.flute_depth > deepest:
            raise BadKey("flute_depth", f"too deep for {self.sides} sides; use {math.floor(deepest)} mm or less")
        check_corner("cavity_corner_radius", self.cavity_corner_radius, apothem - self.flute_depth)
        check_corner("corner_radius", self.corner_radius, apothem + self.wall)
        if self.outside == "round":
            if self.corner_radius:
                raise BadKey("corner_radius", 'a round outside has no corners; remove this, or `outside = "round"`')
            reach = max(math.hypot(*point) for point in self._inside(0).polygon())
            if reach > apothem + self.wall - 2:
                raise BadKey("wall", f"the bore's corners break through; use more than {reach - apothem + 2:.0f} mm")
        return self._upright(apothem, self.wall)
