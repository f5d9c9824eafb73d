"""Flaws as the rectangles around them, and the merging of those that are close enough to act as one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from mouldlife.core.errors import InputError
from mouldlife.core.options import option
from mouldlife.fracture.intensity.weight_functions import ELLIPTICAL, Crack


@dataclass(frozen=True)
class Neighbour:
    """Another flaw, in mm. `depth` and `length` are its whole size, and `cover` the sound metal over a buried one.

    `gap` runs along the face from the main crack's end to this flaw's: negative on the other side, and None for a
    flaw straight below or beside the main one. `offset` is the distance between their planes.
    """

    depth: float
    length: float
    gap: float | None = None
    offset: float = 0.0
    cover: float = 0.0

    def __post_init__(self) -> None:
        finite = math.isfinite(self.depth + self.length + (self.gap or 0) + self.offset + self.cover)
        if not (finite and self.depth >= 0.01 and self.length >= 0.01 and self.cover >= 0):
            raise InputError(f"{option('neighbours')}: depth and length must be above 0, and cover 0 or more, in mm.")


type _Interval = tuple[float, float]


@dataclass(frozen=True)
class _Box:
    """The box around a flaw, in mm: along the face, down from it, and across the crack plane."""

    along: _Interval
    down: _Interval
    plane: _Interval
    corner: bool = False

    @property
    def a(self) -> float:
        """The depth of an open flaw, or half the height of a buried one."""
        top, bottom = self.down
        return (bottom - top) / 2 if top > 0 else bottom - top


def merge(crack: Crack, neighbours: Iterable[Neighbour], thickness: float) -> list[Crack]:
    """Return the cracks to assess in a wall of `thickness` mm: that which takes in `crack`, then any that are apart."""
    neighbours = list(neighbours)
    if crack.shape not in ELLIPTICAL:
        if neighbours:
            raise InputError(
                f"{option('neighbours')}: not for a crack of shape '{crack.shape}'. Give the size of all as one."
            )
        return [crack]
    main = _main_box(crack)
    boxes = [main, *(_neighbour_box(flaw, main, thickness) for flaw in neighbours)]
    while pair := _interacting_pair(boxes):
        first, second = pair
        boxes[first] = _union(boxes[first], boxes[second])
        del boxes[second]
    return [_as_crack(box) for box in boxes]


def _main_box(crack: Crack) -> _Box:
    """Return the box of the main crack, which starts at 0 along the face and lies in the plane 0."""
    corner = crack.shape == "corner"
    half_length = crack.half_length or 0.0
    length = half_length if corner else 2 * half_length
    down = (0.0, crack.depth)
    if crack.centre:
        down = (crack.centre - crack.depth, crack.centre + crack.depth)
    return _Box((0.0, length), down, (0.0, 0.0), corner)


def _neighbour_box(flaw: Neighbour, main: _Box, thickness: float) -> _Box:
    length = main.along[1]
    if flaw.gap is None:
        start = 0.0 if main.corner else (length - flaw.length) / 2
    elif flaw.gap >= 0:
        start = length + flaw.gap
    elif main.corner:
        raise InputError(
            f"{option('neighbours')}: a corner crack has one free end, so give a gap of 0 or more from it."
        )
    else:
        start = flaw.gap - flaw.length
    bottom = flaw.cover + flaw.depth
    if bottom >= thickness:
        raise InputError(
            f"{option('neighbours')}: it reaches past the wall of {thickness:.0f} mm. Check its depth and cover."
        )
    return _Box((start, start + flaw.length), (flaw.cover, bottom), (flaw.offset, flaw.offset))


def _interacting_pair(boxes: list[_Box]) -> tuple[int, int] | None:
    """Return the indices of the first two flaws that act as one, if any do.

    The rule is that of Dzioba (2012), section 4.2.6, with the gap taken in any direction within the plane.
    """
    for (first, one), (second, other) in combinations(enumerate(boxes), 2):
        gap = math.hypot(_distance(one.along, other.along), _distance(one.down, other.down))
        coplanar = _distance(one.plane, other.plane) <= 2 * min(one.a, other.a)
        if coplanar and gap <= one.a + other.a:
            return first, second
    return None


def _distance(one: _Interval, other: _Interval) -> float:
    return max(one[0] - other[1], other[0] - one[1], 0.0)


def _span(one: _Interval, other: _Interval) -> _Interval:
    return min(one[0], other[0]), max(one[1], other[1])


def _union(one: _Box, other: _Box) -> _Box:
    along = _span(one.along, other.along)
    down = _span(one.down, other.down)
    plane = _span(one.plane, other.plane)
    return _Box(along, down, plane, one.corner)


def _as_crack(box: _Box) -> Crack:
    """Return the crack that fills `box`. The K solutions end at a/c = 2, so a narrower one is lengthened, safely."""
    top, bottom = box.down
    length = box.along[1] - box.along[0]
    half_length = length if box.corner else length / 2
    if top > (bottom - top) / 18:  # the growth integral counts a thinner cover as broken
        return Crack("embedded", box.a, max(half_length, box.a / 2), (top + bottom) / 2)
    return Crack("corner" if box.corner else "surface", bottom, max(half_length, bottom / 2))
