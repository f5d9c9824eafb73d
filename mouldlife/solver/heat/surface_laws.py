"""Laws of heat transfer at a surface, in W/(m² K) and W/m²."""

from typing import Any

import numpy as np

from mouldlife.case.stages import AirGap, Spray, Stage, evaluate
from mouldlife.core.arrays import Array

STEFAN_BOLTZMANN = 5.670374419e-8
KELVIN = 273.15


def black_body(temperature: Any) -> Any:
    squared = np.maximum(temperature + KELVIN, 0) ** 2
    return STEFAN_BOLTZMANN * squared * squared


def spray_coefficient(spray: Spray, flux: Any) -> Any:
    return 1570 * flux**0.55 * (1 - 0.0075 * spray.temperature) / spray.divisor


def free_flux(stage: Stage, role: str, time: float, temperature: Array, irradiation: Array | None = None) -> Array:
    """The heat leaving a free face, which sees only the ambient unless its `irradiation` is given."""
    ambient = evaluate(stage.on(role, "ambient"), time, temperature)
    flux = evaluate(stage.on(role, "convection"), time, temperature) * (temperature - ambient)
    if emissivity := stage.on(role, "emissivity"):
        incoming = black_body(ambient) if irradiation is None else irradiation
        flux += evaluate(emissivity, time, temperature) * (black_body(temperature) - incoming)
    if spray := stage.on(role, "spray"):
        flux += spray_coefficient(spray, evaluate(spray.flux, time, temperature)) * (temperature - spray.temperature)
    return np.asarray(flux)


def gap_resistance(gap: AirGap, reach: Array, frozen_at: float, ingot: Array, mould: Array) -> Array:
    """Of gas and radiation side by side, in m² K/W.

    `reach` (mm) is the face's horizontal distance from the axis, along its normal: the length that shrinks. The skin's
    mean temperature is taken halfway between its surface's and `frozen_at`.
    """
    width = (gap.initial * (reach > 0) + gap.shrinkage * reach * np.maximum(frozen_at - ingot, 0) / 2) * 1e-3
    a, b = ingot + KELVIN, mould + KELVIN
    radiation = STEFAN_BOLTZMANN * (a * a + b * b) * np.abs(a + b) / (2 / gap.emissivity - 1)
    return np.asarray(width / (gap.gas_conductivity + radiation * width))
