"""Upright moulds with a rectangular bore."""

from typing import Literal

from mouldlife.geometry.families.base import Upright, check_corner
from mouldlife.geometry.mould import Detail, Extent, Thickness
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import Outline, rectangle


class Rectangular(Upright):
    end_wall: Thickness | None = None
    """The thickness at the rim of the two walls that face along x; by default `wall`."""
    corner_radius: Detail = 0.0
    """The radius of the outer corners, in plan, at the rim."""
    cavity_corner_radius: Detail = 0.0
    """The radius of the bore's corners, in plan, at the rim."""

    @property
    def _bore(self) -> tuple[float, float]:
        raise NotImplementedError

    @property
    def _box(self) -> tuple[float, float]:
        return self._bore[0] + 2 * (self.end_wall or self.wall), self._bore[1] + 2 * self.wall

    def _inside(self, grow: float) -> Outline:
        return rectangle(*self._bore, self.cavity_corner_radius, grow)

    def _outside(self, grow: float) -> Outline:
        return rectangle(*self._box, self.corner_radius, grow)

    def exact_shape(self) -> MouldShape:
        """Check the corners, and return the exact shape."""
        check_corner("corner_radius", self.corner_radius, min(self._box) / 2)
        check_corner("cavity_corner_radius", self.cavity_corner_radius, min(self._bore) / 2)
        return self._upright(min(self._bore) / 2, min(self.wall, self.end_wall or self.wall))


class Slab(Rectangular):
    """An upright mould with a rectangular bore."""

    shape: Literal["slab"] = "slab"
    """An upright mould with a rectangular bore."""
    inner_length: Extent
    """The bore along x, at the rim."""
    inner_width: Extent
    """The bore along y, at the rim."""

    @property
    def _bore(self) -> tuple[float, float]:
        return self.inner_length, self.inner_width
