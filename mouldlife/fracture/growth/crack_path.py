"""The sizes that a crack passes through, until it meets a face or runs out of width."""

import math
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.fracture.growth.rate import Kinetics
from mouldlife.fracture.intensity.weight_functions import THROUGH, Crack, weights
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, along
from mouldlife.materials import Material

NODES = 72
_WIDEST = 100  # walls; stands in for an unbounded width
_AREA = {"corner": math.pi / 4, "surface": math.pi / 2, "embedded": math.pi}


@dataclass(frozen=True)
class Path:
    """Depths and half-lengths. `size` is the logarithm of what grows: a, c, or sqrt(a c) when the shape evolves."""

    crack: Crack
    a: Array
    c: Array
    size: Array
    evolves: bool = False
    out_of_width: bool = False  # the length, not the depth, ends it

    @property
    def root_area(self) -> Array:
        if self.crack.shape in _AREA:
            return np.asarray(np.sqrt(_AREA[self.crack.shape] * self.a * self.c))
        return np.asarray(math.sqrt(10) * np.minimum(self.a, self.c))  # Murakami's limit for a long crack

    def peak_temperature(self, wall: Wall) -> Array:
        """The highest in a pour, at the tip in depth and the one in length: shape (2, sizes)."""
        return np.asarray(self.temperature(wall).max(axis=0))

    def temperature(self, wall: Wall) -> Array:
        centre = self.crack.centre or 0.0 if self.crack.shape == "embedded" else 0.0
        depth = centre + np.array([self.a, self.a * (self.crack.shape == "edge")])
        return along(wall.temperature, wall.depth, depth)


def _limits(crack: Crack, wall: Wall) -> tuple[float, float]:
    """The greatest depth and half-length. A buried crack counts as open once its ligament is a tenth."""
    depth = wall.thickness
    if crack.shape == "embedded":
        depth = 0.9 * min(crack.centre or 0.0, depth - (crack.centre or 0.0))
    length = _WIDEST * max(wall.thickness, crack.half_length or 0.0)
    return depth, min(wall.half_width * (0.95 if crack.shape in THROUGH else 1.0), length)


def _spaced(low: float, high: float) -> Array:
    """Closer at the start, where a crack spends its life. A crack already at its limit gets one node."""
    return low + (high - low) * np.linspace(0, 1, NODES) ** 2 if high > low + 1e-9 else np.array([low])


def fixed_path(crack: Crack, wall: Wall) -> Path:
    """The crack keeps its shape."""
    deepest, longest = _limits(crack, wall)
    length = crack.half_length or math.inf
    if crack.shape in THROUGH:
        size = _spaced(math.log(length), math.log(longest))
        return Path(crack, np.full(len(size), wall.thickness), np.exp(size), size, out_of_width=True)
    by_width = math.inf if crack.shape == "edge" else longest * crack.depth / length
    size = _spaced(math.log(crack.depth), math.log(max(min(deepest, by_width), 1e-9)))
    a = np.exp(size)
    c = a * (math.inf if crack.shape == "edge" else length / crack.depth)
    return Path(crack, a, c, size, out_of_width=by_width < deepest)


def evolving_path(crack: Crack, wall: Wall, material: Material, settings: LifeSettings, age: float) -> Path:
    """Each tip grows at its own rate. The ratio of the rates is tabulated at `age`, with no threshold."""
    deepest, longest = _limits(crack, wall)
    if crack.shape not in _AREA or crack.half_length is None or crack.depth >= deepest or crack.half_length >= longest:
        return fixed_path(crack, wall)
    depths, aspects = np.linspace(math.log(crack.depth), math.log(deepest), 24), np.linspace(-3.6, 1.2, 33)
    a = np.exp(depths).repeat(len(aspects))
    grid = Path(crack, a, a * np.tile(np.exp(-aspects), len(depths)), np.log(a))
    intensity = weights(crack, grid.a, grid.c, wall) @ wall.aged(material, age).T
    high, low = (np.array([k[:-1].max(axis=0), k[-1]]) for k in (intensity.max(axis=-1), intensity.min(axis=-1)))
    kinetics = Kinetics.at(material, settings.model_copy(update={"threshold": "none"}), grid.peak_temperature(wall))
    scale = kinetics.toughness / material.at_age("toughness", age)
    rates = kinetics.rate(kinetics.table, high, low, np.asarray(age), scale, grid.root_area, 1.0) + 1e-200
    lead = np.clip(np.log(rates[0] / grid.a) - np.log(rates[1] / grid.c), -30, 30).reshape(len(depths), -1).tolist()

    def turning(size: float, aspect: float) -> float:
        """d log(a/c)/d log sqrt(a c)."""
        row = min(max((size + aspect / 2 - depths[0]) / (depths[1] - depths[0]), 0.0), len(depths) - 1.000001)
        column = min(max((aspect - aspects[0]) / (aspects[1] - aspects[0]), 0.0), len(aspects) - 1.000001)
        i, j = int(row), int(column)
        near, far = (line[j] + (column - j) * (line[j + 1] - line[j]) for line in lead[i : i + 2])
        return 2 * math.tanh((near + (row - i) * (far - near)) / 2)

    size, aspect = math.log(crack.depth * crack.half_length) / 2, math.log(crack.depth / crack.half_length)
    points, step = [(size, aspect)], 0.005
    while (over := max(size + aspect / 2 - math.log(deepest), size - aspect / 2 - math.log(longest))) < 0:
        aspect += step * turning(size + step / 2, aspect + step / 2 * turning(size, aspect))
        size, short, step = size + step, over, min(1.1 * step, 0.04)
        points.append((size, aspect))
    sizes, shapes = np.array(points).T
    if len(points) > 1:
        for values in (sizes, shapes):  # land on the limit
            values[-1] -= (values[-1] - values[-2]) * over / (over - short)
    a, c = np.exp(sizes + shapes / 2), np.exp(sizes - shapes / 2)
    return Path(crack, a, c, sizes, evolves=True, out_of_width=bool(c[-1] / longest > a[-1] / deepest))
