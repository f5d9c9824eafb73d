"""Primary and secondary stress on one wall."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.fracture.wall import Wall, along
from mouldlife.materials import Material


@dataclass(frozen=True)
class LoadedWall(Wall):
    """A wall whose own stress is secondary, with a primary stress at each instant and depth, both times `factor`."""

    primary: Array
    factor: float = 1.0

    @classmethod
    def of(cls, wall: Wall, membrane: float = 0.0, bending: float = 0.0, all_primary: bool = False) -> Self:
        """`bending` is the stress at the cracked face. The added load comes and goes once in each pour."""
        added = membrane + bending * (1 - 2 * wall.depth / wall.thickness)
        primary = np.zeros_like(wall.stress)
        if membrane or bending:
            instants = np.r_[np.arange(len(wall.stress)), np.argmin(wall.stress[:, 0])]
            loaded = np.arange(len(instants)) < len(wall.stress)
            wall = replace(wall.instants(instants), hours=np.r_[wall.hours, 0.0])
            primary = np.outer(loaded, added)
        if all_primary:
            wall, primary = replace(wall, stress=0 * wall.stress), primary + wall.stress
        return cls(**vars(wall), primary=primary)

    def secondary(self, material: Material, age: ArrayLike) -> Array:
        return self.factor * super().aged(material, age)

    def linearised(self) -> tuple[Array, Array]:
        """The membrane and bending parts of the primary stress at each instant; exact between the depths."""
        low, high = self.primary[:, :-1], self.primary[:, 1:]
        arm, share = 1 - 2 * self.depth / self.thickness, np.diff(self.depth) / self.thickness
        moment = (low * (2 * arm[:-1] + arm[1:]) + high * (arm[:-1] + 2 * arm[1:])) / 6
        return self.factor * (low + high) / 2 @ share, self.factor * 3 * moment @ share

    def aged(self, material: Material, age: ArrayLike, level: ArrayLike = 1.0) -> Array:
        return self.factor * (super().aged(material, age, level) + self.primary)

    def upto(self, thickness: float) -> Self:
        """Metal that carries nothing sheds its primary load on to the rest."""
        outer = super().upto(thickness)
        return replace(outer, primary=along(self.primary, self.depth, outer.depth) * self.thickness / outer.thickness)

    def mirrored(self) -> Self:
        return replace(super().mirrored(), primary=self.primary[:, ::-1])

    def instants(self, keep: Array) -> Self:
        return replace(super().instants(keep), primary=self.primary[keep])
