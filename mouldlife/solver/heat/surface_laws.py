"""Laws of heat transfer at a surface, in W/m² and W/(m² K). A flux is positive when it leaves the body.

A new law for free faces is a function here, a line in FREE_FACE_LAWS, and its term in `weak_form`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mouldlife.case.stages import AirGap, Spray, Stage, Varying, evaluate
from mouldlife.core.arrays import Array

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)
KELVIN = 273.15
WETTING_RAMP = 0.1  # of the melt's depth: contact begins gradually over this, so that the flux is continuous in time
FLOOR_NORMAL = 0.9  # a face with a larger |n_z| is floor, where the ingot's weight keeps the gap shut


@dataclass(frozen=True)
class FaceState:
    """A free face at one time. Arrays are shaped (triangles, quadrature points), and temperatures are in °C."""

    time: float  # s since the stage began
    temperature: Array
    ambient: Any
    irradiation: Array | None  # W/m², inside the empty cavity

    def value(self, given: "float | Varying[Any]") -> Any:
        """Return a case's number, or its table at this time or these temperatures."""
        return evaluate(given, self.time, self.temperature)


def convection(coefficient: Any, face: FaceState) -> Array:
    """Return q = h (T − T_ambient)."""
    return np.asarray(face.value(coefficient) * (face.temperature - face.ambient))


def radiation(emissivity: Any, face: FaceState) -> Array:
    """Return q = ε (σ T⁴ − G), where G is σ T_ambient⁴ outside the cavity."""
    incoming = black_body(face.ambient) if face.irradiation is None else face.irradiation
    return np.asarray(face.value(emissivity) * (black_body(face.temperature) - incoming))


def spray_cooling(spray: Spray, face: FaceState) -> Array:
    """Return q = h (T − T_water), with the h that `Spray` gives."""
    h = 1570 * face.value(spray.flux) ** 0.55 * (1 - 0.0075 * spray.temperature) / spray.divisor
    return np.asarray(h * (face.temperature - spray.temperature))


@dataclass(frozen=True)
class FreeFaceLaw:
    """A flux, and any temperature other than the ambient towards which it drives a face. Both take the key's value."""

    flux: Callable[[Any, FaceState], Array]
    drives_towards: Callable[[Any], Sequence[float]] = lambda setting: ()


FREE_FACE_LAWS = {  # by the key of a stage or face that turns each on
    "convection": FreeFaceLaw(convection),
    "emissivity": FreeFaceLaw(radiation),
    "spray": FreeFaceLaw(spray_cooling, lambda spray: [spray.temperature]),
}


def free_flux(stage: Stage, role: str, time: float, temperature: Array, irradiation: Array | None = None) -> Array:
    """Return the sum of the laws that a stage turns on for a face, at a time since the stage began."""
    ambient = evaluate(stage.on(role, "ambient"), time, temperature)
    face = FaceState(time, temperature, ambient, irradiation)
    flux = np.zeros_like(temperature)
    for key, law in FREE_FACE_LAWS.items():
        if setting := stage.on(role, key):
            flux += law.flux(setting, face)
    return flux


def driving_temperatures(stage: Stage, role: str) -> list[float]:
    """Return every temperature towards which a stage drives a free face."""
    ambient = stage.on(role, "ambient")
    found = list(ambient.value) if isinstance(ambient, Varying) else [ambient]
    for key, law in FREE_FACE_LAWS.items():
        if setting := stage.on(role, key):
            found += law.drives_towards(setting)
    return found


def black_body(temperature: Any) -> Any:
    """Return σ T⁴ for a temperature in °C."""
    squared = np.maximum(temperature + KELVIN, 0) ** 2
    return STEFAN_BOLTZMANN * squared * squared


def gap_resistance(gap: AirGap, half_width: Array, frozen_at: float, ingot: Array, mould: Array) -> Array:
    """Return the resistance of gas and radiation in parallel across the air gap, m² K/W.

    `half_width` (mm) is the length that shrinks: the face's horizontal distance from the axis, along its normal, or 0
    where the gap stays shut. The skin's mean temperature is taken halfway between its surface's and `frozen_at`.
    """
    skin_cooling = np.maximum(frozen_at - ingot, 0) / 2
    width_mm = gap.initial + gap.shrinkage * half_width * skin_cooling
    width = np.where(half_width > 0, 1e-3 * width_mm, 0)
    a, b = ingot + KELVIN, mould + KELVIN
    exchange = STEFAN_BOLTZMANN / (2 / gap.emissivity - 1)  # between two parallel grey plates
    h_radiation = exchange * (a * a + b * b) * np.abs(a + b)
    return np.asarray(width / (gap.gas_conductivity + h_radiation * width))


def wetted_fraction(height: Array, fill_fraction: float) -> Array:
    """Return 1 below the rising melt and 0 above it. Both arguments are fractions of the melt's final depth."""
    front = fill_fraction * (1 + WETTING_RAMP)
    return np.clip((front - height) / WETTING_RAMP, 0, 1)
