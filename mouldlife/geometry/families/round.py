"""Upright moulds with a round bore."""

from typing import Literal

from mouldlife.geometry.families.base import Upright
from mouldlife.geometry.mould import Extent
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import Outline, circle


class Round(Upright):
    """An upright mould with a round bore; with no other keys, a plain open tube."""

    shape: Literal["round"] = "round"
    """An upright mould with a round bore."""
    inner_diameter: Extent
    """The bore, at the rim."""

    def _inside(self, grow: float) -> Outline:
        return circle(self.inner_diameter + 2 * grow)

    def _outside(self, grow: float) -> Outline:
        return self._inside(self.wall + grow)

    def exact_shape(self) -> MouldShape:
        """Return the exact shape."""
        return self._upright(self.inner_diameter / 2, self.wall)
