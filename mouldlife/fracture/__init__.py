"""From a thermal cycle to pours: crack initiation, stress intensity and growth.

`zone` gives the life of one zone and `monte_carlo` its error bars, each by a life method of `methods/`. The methods
share `initiation/`, `intensity/` and `growth/`, and `exposure/` holds the parts of that method. `fleet/` gives lives in
a plant's fleet, `assessment/` judges a crack found at inspection, and `toughness/` holds calculators. Lengths are in
mm, stresses in MPa, K in MPa √m, temperatures in °C, and lives in pours.
"""

from typing import TYPE_CHECKING

from mouldlife.fracture.crackfile import CrackFile, load_crack, run_crack
from mouldlife.fracture.intensity.weight_functions import Crack
from mouldlife.fracture.monte_carlo import scatter
from mouldlife.fracture.results import CrackState, Growth, Life, Scatter, ZoneLife
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.fracture.zone import check_life, grow, initiation, stress_intensity, zone_life, zone_total
from mouldlife.released_paths import attribute_finder

# `initiation` is the function. It hides the subpackage of that name, so reach that by `from ... import`.
__all__ = [
    "Crack",
    "CrackFile",
    "CrackState",
    "Growth",
    "Life",
    "LifeSettings",
    "Scatter",
    "Wall",
    "ZoneLife",
    "check_life",
    "grow",
    "initiation",
    "load_crack",
    "run_crack",
    "scatter",
    "stress_intensity",
    "zone_life",
    "zone_total",
]

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
