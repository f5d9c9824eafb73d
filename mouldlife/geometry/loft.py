"""Solids swept through horizontal sections. They are exact NURBS, so they can be measured without a CAD kernel."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.outline import Outline, conic, gauss


@dataclass(frozen=True)
class Station:
    """A corner of a wall's profile: its height, its offset outward from the section at the rim, and its fillet."""

    z: float
    grow: float
    radius: float = 0.0


@dataclass(frozen=True)
class Span:
    """A line (weight 1) or an arc of the profile: three control sections, and their heights."""

    control: Array
    heights: Array
    weight: float

    def parameter(self, z: float) -> float:
        """Return where along the span, from 0 to 1, it reaches this height."""
        low, middle, high = self.heights - z
        if low >= 0 or high <= 0:
            return float(low < 0)
        middle *= self.weight
        root = math.sqrt(middle**2 - low * high)
        return float((root - middle) / (root - middle + high) if middle < 0 else -low / (root + middle - low))


@dataclass(frozen=True)
class Loft:
    """Spans from the bottom up. All their sections have the same pieces, with these `weights`."""

    spans: tuple[Span, ...]
    weights: Array

    @property
    def levels(self) -> list[float]:
        """The heights at which the spans begin and end, from the bottom up."""
        return [float(self.spans[0].heights[0]), *(float(span.heights[2]) for span in self.spans)]

    def section(self, z: float) -> Outline:
        """Return the horizontal section at this height."""
        span = next((span for span in self.spans if z <= span.heights[2]), self.spans[-1])
        basis, _ = conic(span.weight, np.array([span.parameter(z)]))
        return Outline(np.tensordot(basis[0], span.control, 1), self.weights)

    def slices(self, top: float = math.inf) -> Iterator[tuple[Outline, float]]:
        """Yield sections and their thicknesses: a quadrature rule for the part below `top`."""
        for span in self.spans:
            t, weights = gauss(0, span.parameter(top))
            basis, slopes = conic(span.weight, t)
            for row, thickness in zip(basis, slopes @ span.heights * weights, strict=True):
                yield Outline(np.tensordot(row, span.control, 1), self.weights), float(thickness)

    def volume(self, top: float = math.inf) -> float:
        """Return the volume below `top`, in mm³."""
        return sum(outline.area * thickness for outline, thickness in self.slices(top))

    @functools.cached_property
    def sections(self) -> list[Outline]:
        """The section at each of `levels`."""
        return [self.section(z) for z in self.levels]


def turn(before: Station, at: Station, after: Station) -> float:
    """Return the angle that the profile turns through at a station."""
    lean_below = math.atan2(at.grow - before.grow, at.z - before.z)
    lean_above = math.atan2(after.grow - at.grow, after.z - at.z)
    return abs(lean_above - lean_below)


def sweep(outline: Callable[[float], Outline], profile: Sequence[Station]) -> Loft:
    """Return the solid whose section at each station is `outline(station.grow)`.

    The fillets must fit between stations.
    """
    sections = [outline(station.grow) for station in profile]
    rings = [np.append(section.control, station.z) for section, station in zip(sections, profile, strict=True)]
    lengths = [math.hypot(b.z - a.z, b.grow - a.grow) for a, b in itertools.pairwise(profile)]
    spans = []

    def add(start: Array, middle: Array, end: Array, weight: float) -> None:
        rows = np.stack([start, middle, end])
        if end[-1] - start[-1] > 1e-6:
            control = rows[:, :-1].reshape(3, -1, 3, 2)
            spans.append(Span(control, rows[:, -1], weight))

    here = rings[0]
    for i in range(1, len(profile)):
        angle = turn(*profile[i - 1 : i + 2]) if profile[i].radius else 0.0
        tangent = profile[i].radius * math.tan(angle / 2)
        start = rings[i] + (rings[i - 1] - rings[i]) * tangent / lengths[i - 1]
        add(here, (here + start) / 2, start, 1.0)
        here = start
        if tangent:
            here = rings[i] + (rings[i + 1] - rings[i]) * tangent / lengths[i]
            add(start, rings[i], here, math.cos(angle / 2))
    return Loft(tuple(spans), sections[0].weights)
