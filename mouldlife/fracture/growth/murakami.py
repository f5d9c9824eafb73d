"""Murakami's limits for small defects. They were fitted to steels, and are doubtful near HV 100."""

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.materials import Material

LARGEST_DEFECT = 1.0  # mm of sqrt(area); a longer crack's threshold no longer rises


def defect_limit(hardness: ArrayLike, root_area: ArrayLike) -> Array:
    """Return the fatigue limit in MPa, for a Vickers `hardness` and a surface defect of sqrt(area) in mm."""
    micrometres = 1000 * np.asarray(root_area)
    return np.asarray(1.43 * (np.asarray(hardness) + 120) / micrometres ** (1 / 6))


def defect_threshold(hardness: ArrayLike, root_area: ArrayLike) -> Array:
    """Return the threshold dK in MPa √m, for a Vickers `hardness` and a surface defect of sqrt(area) in mm."""
    micrometres = 1000 * np.asarray(root_area)
    return np.asarray(3.3e-3 * (np.asarray(hardness) + 120) * micrometres ** (1 / 3))


def vickers(material: Material, pours: ArrayLike) -> Array:
    """Return the Vickers hardness at an age in the ageing table: as measured, or else 0.95 HB + 8."""
    if material.has("vickers") or not material.has("hardness"):
        return material.at_age("vickers", pours)
    return 0.95 * material.at_age("hardness", pours) + 8
