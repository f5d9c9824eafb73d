"""The shape of the base plate."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.sector import Sector, reflection, turn
from mouldlife.geometry.design import Plate

_SAME_PLACE = 1e-3  # mm


@dataclass(frozen=True)
class PlateShape:
    """The box with the corners `low` and `high`, turned about z by `angle`; or a disc of its area and thickness."""

    low: Array
    high: Array
    angle: float = 0.0
    is_disc: bool = False

    @classmethod
    def under(cls, plate: Plate, foot: Array, angle: float = 0.0) -> Self:
        """Return the plate under a foot with these lowest and highest (x, y), in axes turned by `angle`."""
        return cls(np.append(foot[0] - plate.margin, -plate.thickness), np.append(foot[1] + plate.margin, 0.0), angle)

    @property
    def volume(self) -> float:
        """In mm³."""
        return float((self.high - self.low).prod())

    @property
    def radius(self) -> float:
        """That of the disc, mm."""
        return math.sqrt((self.high - self.low)[:2].prod() / math.pi)

    def as_disc(self) -> Self:
        """Return the disc, centred on the z axis."""
        return replace(self, is_disc=True)

    def shares(self, sector: Sector) -> bool:
        """Return whether the box has the sector's mirror planes."""
        corners = np.array([(x, y, 0) for x in (self.low[0], self.high[0]) for y in (self.low[1], self.high[1])])
        corners = corners @ turn(self.angle).T
        images = np.vstack([corners @ reflection(sector.start + k * sector.angle) for k in (0, 1)])
        return bool(np.linalg.norm(images[:, None] - corners, axis=2).min(axis=1).max() < _SAME_PLACE)
