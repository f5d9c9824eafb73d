"""What the life method needs to know about a thermal cycle, at surface points and through a wall."""

from dataclasses import dataclass
from typing import Literal

from mouldlife.core.arrays import Array


@dataclass(frozen=True)
class Cycle:
    """The extremes on the critical plane over one pour. Every array has one entry a point.

    Strains are mechanical (total minus thermal) and normal to that plane. Stresses (MPa) and temperatures (°C) are
    those at the instants of the greatest and least strain. `plastic` says that the solve was elasto-plastic, so its
    stresses already respect the tensile curve of new metal.
    """

    strain_max: Array
    strain_min: Array
    stress_max: Array
    stress_min: Array
    temperature_at_max: Array
    temperature_at_min: Array
    total_range: Array  # of total strain, free expansion included: the `published` method's measure
    peak_temperature: Array
    plastic: bool = False


@dataclass(frozen=True)
class Section:
    """A line through the wall from a zone: arrays of shape (instants, depths), normal to the crack plane.

    `depth` runs in mm from 0 at the zone to the far face. `strain` is mechanical.
    """

    time: Array
    depth: Array
    stress: Array
    strain: Array
    temperature: Array
    shape: Literal["corner", "surface"]
    half_width: float
    plastic: bool = False
