"""Finding a mould's mirror planes, and choosing the sector to mesh."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from mouldlife.core.sector import Sector
from mouldlife.geometry.design import Design
from mouldlife.geometry.plate import PlateShape

MAX_PLANES = 48  # the most sides that a polygonal mould can have
ROUND_PLANES = 16  # of a round mould, which has any number; one quadratic cell follows the arc of 11.25° between two
_ANY_ANGLE = 1.0  # radians; no whole number of these makes a half turn
_FEWEST_ON_DISC = 5  # planes; a rectangle shares all those of a square, and a disc is a poor fit to a triangle

type IsMirror = Callable[[float], bool]  # of the vertical plane through the z axis, at an angle in radians from +x


@dataclass(frozen=True)
class MirrorPlanes:
    """`count` evenly spaced planes, one of them at `angle`."""

    count: int = 0
    angle: float = 0.0
    is_round: bool = False


@dataclass(frozen=True)
class MeshedPart:
    """The sector and the plate to mesh."""

    sector: Sector
    plate: PlateShape | None


def find_planes(is_mirror: IsMirror, candidates: Iterable[float] = ()) -> MirrorPlanes:
    """Return a shape's mirror planes, if it has one at x = 0, at y = 0 or at one of the angles `candidates`."""
    angle = next(filter(is_mirror, (0.0, math.pi / 2, *candidates)), None)
    if angle is None:
        return MirrorPlanes()
    if is_mirror(angle + _ANY_ANGLE):
        return MirrorPlanes(ROUND_PLANES, angle, is_round=True)
    # Two planes at π / n to each other imply n in all.
    count = next((n for n in range(MAX_PLANES, 1, -1) if is_mirror(angle + math.pi / n)), 1)
    return MirrorPlanes(count, angle)


def choose_part(design: Design, planes: MirrorPlanes, plate: PlateShape | None) -> MeshedPart:
    """Return the smallest sector that the mould, its plate and `design.mesh` allow, and the plate to mesh.

    Under a round or many-sided mould, that is a disc of the plate's area, unless a probe is in the plate.
    """
    most = design.mesh.max_copies // 2 if design.mesh.symmetry else 0
    may_be_disc = not has_plate_probe(design)
    for count in range(min(planes.count, most), 0, -1):
        if planes.count % count:
            continue
        angles = [planes.angle + k * math.pi / planes.count for k in range(planes.count // count)]
        revolved = planes.is_round and count == ROUND_PLANES
        sectors = [replace(Sector.of_planes(count, angle), revolved=revolved) for angle in angles]
        for sector in sorted(sectors, key=lambda sector: -len(sector.axes)):
            if plate is None or plate.shares(sector):
                return MeshedPart(sector, plate)
        if plate and may_be_disc and count >= _FEWEST_ON_DISC:
            return MeshedPart(sectors[0], plate.as_disc())
    return MeshedPart(Sector(), plate)


def has_plate_probe(design: Design) -> bool:
    """Return whether a probe is in the plate, which must then keep its shape and its place."""
    return any(probe.body == "plate" for probe in design.probes)
