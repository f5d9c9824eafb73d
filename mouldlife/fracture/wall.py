"""The stress through an uncracked wall over one pour, and how ageing changes it."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Section
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.materials import Material, Tensile

type Origin = Literal["elastic", "plastic", "given"]


def along(values: Array, grid: Array, at: ArrayLike) -> Array:
    """Interpolate the last axis of `values`, holding its ends."""
    place = np.interp(np.asarray(at, float), grid, np.arange(len(grid)))
    left = np.minimum(place.astype(int), max(len(grid) - 2, 0))
    low, high = values[..., left], values[..., np.minimum(left + 1, len(grid) - 1)]
    return np.asarray(low + (place - left) * (high - low))


def curve_stress(
    curve: Tensile, material: Material, stress: Array, strain: Array, temperature: Array, plastic: bool, level: Array
) -> Array:
    """The stress that metal with the tensile `curve` carries at `level` times a solved strain.

    An elastic solve keeps its strain. An elasto-plastic one keeps its stress, times the ratio of `curve` to the
    curve that it was solved with.
    """
    if not plastic:
        return curve.stress(level * strain)
    modulus, proof, strength = (
        getattr(material, key)(temperature) for key in ("modulus", "yield_strength", "tensile_strength")
    )
    solved = Tensile(
        modulus, proof, np.maximum(proof, strength), material.at_age("elongation"), curve.compression_ratio
    )
    probe = np.copysign(np.maximum(np.abs(strain), np.abs(stress) / modulus) + 1e-12, stress)
    return np.asarray(stress * curve.stress(level * probe) / solved.stress(probe))


@dataclass(frozen=True)
class Wall:
    """Arrays of shape (instants, depths), normal to the crack plane; `depth` runs from 0 to the far face."""

    depth: Array
    stress: Array
    strain: Array
    temperature: Array
    hours: Array  # the time that each instant stands for
    half_width: float
    origin: Origin

    @classmethod
    def from_section(cls, section: Section) -> Self:
        """The wall at a zone of a run. Its stress is read off the aged tensile curve."""
        time = np.asarray(section.time, float)
        fields = [np.asarray(field, float) for field in (section.stress, section.strain, section.temperature)]
        if not all(np.isfinite(field).all() for field in fields):
            raise MouldlifeError("a section through the wall holds undefined values; run the case again")
        if time[0] > 0 and not section.plastic:  # the unstressed start belongs to the cycle
            time = np.r_[0.0, time]
            fields = [np.vstack([keep * field[0], field]) for keep, field in zip((0, 0, 1), fields, strict=True)]
        hours = np.diff(np.r_[time[0], (time[1:] + time[:-1]) / 2, time[-1]]) / 3600
        origin: Origin = "plastic" if section.plastic else "elastic"
        return cls(np.asarray(section.depth, float), fields[0], fields[1], fields[2], hours, section.half_width, origin)

    @classmethod
    def from_profile(
        cls,
        depth: ArrayLike,
        max: ArrayLike,
        min: ArrayLike | None = None,
        *,
        thickness: float,
        half_width: float = math.inf,
        temperature: ArrayLike = 20.0,
        duration: float = 0.0,
    ) -> Self:
        """A wall whose stress is used as given. `max` acts for `duration` seconds a pour, at `temperature`."""
        depth = np.atleast_1d(np.asarray(depth, float))
        if not (thickness > 0 and half_width > 0) or np.any(np.diff(depth) <= 0):
            raise InputError("a stress profile needs rising depths, and a thickness and half-width above 0")
        grid = np.r_[0.0, depth[(depth > 0) & (depth < thickness)], thickness]
        try:
            high, low, hot = (
                np.interp(grid, depth, np.broadcast_to(np.asarray(column, float), depth.shape))
                for column in (max, 0.0 if min is None else min, temperature)
            )
        except ValueError:
            raise InputError("a stress profile needs one value for each depth") from None
        stress = np.array([high, low])
        return cls(grid, stress, 0 * stress, np.array([hot, hot]), np.array([duration / 3600, 0]), half_width, "given")

    @property
    def thickness(self) -> float:
        return float(self.depth[-1])

    def usable(self, isotherm: float) -> float:
        """The depth at which the metal first passes `isotherm` at some instant, or the whole wall."""
        peak = self.temperature.max(axis=0)
        if not np.any(peak > isotherm):
            return self.thickness
        first = int(np.argmax(peak > isotherm))
        return (
            float(np.interp(isotherm, peak[first - 1 : first + 1], self.depth[first - 1 : first + 1])) if first else 0.0
        )

    def upto(self, thickness: float) -> Self:
        """The outer `thickness` of this wall."""
        if thickness >= self.thickness:
            return self
        grid = np.r_[self.depth[self.depth < thickness * (1 - 1e-6)], thickness]
        stress, strain, hot = (along(field, self.depth, grid) for field in (self.stress, self.strain, self.temperature))
        return replace(self, depth=grid, stress=stress, strain=strain, temperature=hot)

    def mirrored(self) -> Self:
        """The same wall seen from its far face."""
        stress, strain, hot = (field[:, ::-1] for field in (self.stress, self.strain, self.temperature))
        return replace(self, depth=self.thickness - self.depth[::-1], stress=stress, strain=strain, temperature=hot)

    def instants(self, keep: Array) -> Self:
        stress, strain, hot, hours = (field[keep] for field in (self.stress, self.strain, self.temperature, self.hours))
        return replace(self, stress=stress, strain=strain, temperature=hot, hours=hours)

    def aged(self, material: Material, age: ArrayLike, level: ArrayLike = 1.0) -> Array:
        """The stress at ages in the ageing table and multiples of the load, which give the leading axes."""
        age, level = np.asarray(age, float)[..., None, None], np.asarray(level, float)[..., None, None]
        if self.origin == "given":
            return np.asarray(self.stress * level * np.ones_like(age))
        curve = material.tensile(age, self.temperature)
        plastic = self.origin == "plastic"
        return curve_stress(curve, material, self.stress, self.strain, self.temperature, plastic, level)
