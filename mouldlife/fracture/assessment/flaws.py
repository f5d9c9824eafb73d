"""Flaws as the rectangles around them, and the merging of those that are close enough to act as one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from mouldlife.core.errors import InputError
from mouldlife.fracture.intensity.weight_functions import Crack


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
            raise InputError("--neighbour: depth and length must be above 0, and cover 0 or more, in mm.")


@dataclass(frozen=True)
class _Box:
    along: tuple[float, float]
    down: tuple[float, float]
    plane: tuple[float, float]
    corner: bool = False

    @property
    def a(self) -> float:
        """The depth of an open flaw, or half the height of a buried one."""
        return (self.down[1] - self.down[0]) / (2 if self.down[0] > 0 else 1)


def _apart(one: tuple[float, float], other: tuple[float, float]) -> float:
    return max(one[0] - other[1], other[0] - one[1], 0.0)


def _span(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return min(one[0], other[0]), max(one[1], other[1])


def _interact(one: _Box, other: _Box) -> bool:
    """Dzioba (2012), section 4.2.6, with the gap taken in any direction within the plane."""
    gap = math.hypot(_apart(one.along, other.along), _apart(one.down, other.down))
    return _apart(one.plane, other.plane) <= 2 * min(one.a, other.a) and gap <= one.a + other.a


def merge(crack: Crack, neighbours: Iterable[Neighbour], thickness: float) -> list[Crack]:
    """The cracks to assess: first the one that takes in `crack`, then any that stand alone."""
    neighbours = list(neighbours)
    if crack.shape not in ("corner", "surface", "embedded"):
        if neighbours:
            raise InputError(f"--neighbour: not for a crack of shape '{crack.shape}'. Give the size of all as one.")
        return [crack]
    corner = crack.shape == "corner"
    length = (crack.half_length or 0.0) * (1 if corner else 2)
    down = (crack.centre - crack.depth, crack.centre + crack.depth) if crack.centre else (0.0, crack.depth)
    boxes = [_Box((0.0, length), down, (0.0, 0.0), corner)]
    for flaw in neighbours:
        if flaw.gap is None:
            start = 0.0 if corner else (length - flaw.length) / 2
        elif flaw.gap < 0 and corner:
            raise InputError("--neighbour: a corner crack has one free end, so give a gap of 0 or more from it.")
        else:
            start = length + flaw.gap if flaw.gap >= 0 else flaw.gap - flaw.length
        if flaw.cover + flaw.depth >= thickness:
            raise InputError(f"--neighbour: it reaches past the wall of {thickness:.0f} mm. Check its depth and cover.")
        boxes.append(_Box((start, start + flaw.length), (flaw.cover, flaw.cover + flaw.depth), (flaw.offset,) * 2))
    while pair := next((p for p in combinations(range(len(boxes)), 2) if _interact(boxes[p[0]], boxes[p[1]])), None):
        one, other = boxes[pair[0]], boxes.pop(pair[1])
        boxes[pair[0]] = _Box(
            _span(one.along, other.along), _span(one.down, other.down), _span(one.plane, other.plane), one.corner
        )
    return [_as_crack(box) for box in boxes]


def _as_crack(box: _Box) -> Crack:
    """The K solutions end at a/c = 2, so a narrower flaw is lengthened, which errs on the safe side."""
    (top, bottom), half = box.down, (box.along[1] - box.along[0]) / (1 if box.corner else 2)
    if top > (bottom - top) / 18:  # the growth integral counts a thinner cover as broken
        return Crack("embedded", box.a, max(half, box.a / 2), (top + bottom) / 2)
    return Crack("corner" if box.corner else "surface", bottom, max(half, bottom / 2))
