"""The two-line tensile curve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array


@dataclass(frozen=True)
class Tensile:
    """Slope E up to Rp0.2, straight on to Rm at the strain A, and level beyond. The arrays broadcast together.

    In compression both strengths are `compression_ratio` times larger.
    """

    modulus: Array
    yield_strength: Array
    tensile_strength: Array
    elongation: Array
    compression_ratio: float = 1.0

    def stress(self, strain: ArrayLike) -> Array:
        """The stress in MPa at a mechanical strain."""
        strain = np.asarray(strain, float)
        scale = np.where(strain < 0, -self.compression_ratio, 1.0)
        size = strain / scale
        knee = self.yield_strength / self.modulus
        share = np.clip((size - knee) / np.maximum(self.elongation - knee, 1e-12), 0.0, 1.0)
        hardened = self.yield_strength + share * (self.tensile_strength - self.yield_strength)
        return np.asarray(scale * np.minimum(self.modulus * size, hardened))
