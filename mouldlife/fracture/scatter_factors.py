"""Sampled moulds, as factors on the nominal one."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array


@dataclass(frozen=True)
class Moulds:
    """One entry a mould. The names are those of `[life.scatter]`.

    A stronger mould has the nominal tensile curve enlarged along both axes, so its stress is `strength` times the
    nominal mould's at `level` times the strain. One table over `level` then serves every mould.
    """

    strength: Array
    toughness: Array
    paris_c: Array
    paris_m: Array
    crack_depth: Array
    strain: Array

    def __getitem__(self, index: Array | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def level(self) -> Array:
        return np.asarray(self.strain / self.strength)

    def levels(self) -> Array:
        """The levels to tabulate: about 6 % apart, and always including 1."""
        logs = np.log(self.level)
        low, high = min(logs.min(), 0.0), max(logs.max(), 0.0)
        step = max(0.06, (high - low) / 24)
        return np.exp(step * np.arange(np.floor(low / step), np.ceil(high / step) + 1))


NOMINAL = Moulds(*np.ones((6, 1)))
