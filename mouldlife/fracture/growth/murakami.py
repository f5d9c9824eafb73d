"""Murakami's limits for small defects. They were fitted to steels, and are doubtful near HV 100."""

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.materials import Material

LARGEST_DEFECT = 1.0  # mm of sqrt(area); a longer crack's threshold no longer rises


def defect_limit(hardness: ArrayLike, root_area: ArrayLike) -> Array:
    """The fatigue limit in MPa for a Vickers hardness and a surface defect of sqrt(area) in mm."""
    return np.asarray(1.43 * (np.asarray(hardness) + 120) / (1000 * np.asarray(root_area)) ** (1 / 6))


def defect_threshold(hardness: ArrayLike, root_area: ArrayLike) -> Array:
    """The threshold dK in MPa √m for the same."""
    return np.asarray(3.3e-3 * (np.asarray(hardness) + 120) * (1000 * np.asarray(root_area)) ** (1 / 3))


def vickers(material: Material, pours: ArrayLike) -> Array:
    """As measured, or else from Brinell."""
    if material.has("vickers") or not material.has("hardness"):
        return material.at_age("vickers", pours)
    return 0.95 * material.at_age("hardness", pours) + 8
