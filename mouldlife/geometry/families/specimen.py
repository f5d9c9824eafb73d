"""A solid test piece, for cycles in a furnace."""

from typing import Literal

from mouldlife.geometry.families.base import Dimensioned
from mouldlife.geometry.loft import Station, sweep
from mouldlife.geometry.mould import Thickness
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import circle, rectangle
from mouldlife.inputs.schema import BadKey


class Specimen(Dimensioned):
    """A solid round bar or block. It has no cavity, so its case has no [melt]."""

    shape: Literal["specimen"] = "specimen"
    """A solid round bar or block."""
    height: Thickness
    """Its size along z."""
    diameter: Thickness | None = None
    """The diameter of a round bar."""
    length: Thickness | None = None
    """The size of a block along x."""
    width: Thickness | None = None
    """The size of a block along y."""

    def exact_shape(self) -> MouldShape:
        """Return the bar or the block."""
        if self.diameter and (self.length or self.width):
            raise BadKey("diameter", "give this for a round bar, or `length` and `width` for a block, but not both")
        if self.diameter:
            section, across = circle(self.diameter), self.diameter
        elif self.length and self.width:
            section, across = rectangle(self.length, self.width, 0), min(self.length, self.width)
        else:
            key = "width" if self.length else "length" if self.width else "diameter"
            raise BadKey(key, "missing; give `diameter` for a round bar, or `length` and `width` for a block")
        solid = sweep(lambda _: section, [Station(0, 0), Station(self.height, 0)])
        return MouldShape(solid, None, 0.7 * min(across, self.height))
