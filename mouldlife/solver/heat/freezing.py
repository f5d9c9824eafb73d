"""The range of temperature over which a melt gives up its latent heat."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials import Material

NARROWEST_RANGE = 1.0  # K; a pure metal's latent heat is released over this much
WIDENING = 0.25  # of the freezing range; see `widened_slope`


def freezing_range(material: Material) -> tuple[float, float]:
    """Return the solidus and the liquidus, °C, at least NARROWEST_RANGE apart."""
    assert material.freezing is not None
    solidus, liquidus = material.freezing.solidus, material.freezing.liquidus
    widening = max(0.0, NARROWEST_RANGE - (liquidus - solidus)) / 2
    return solidus - widening, liquidus + widening


def liquid_fraction(material: Material, temperature: Array) -> Array:
    """Return the liquid fraction, which rises in a straight line from the solidus to the liquidus."""
    solidus, liquidus = freezing_range(material)
    return np.clip((temperature - solidus) / (liquidus - solidus), 0, 1)


def widened_slope(material: Material, temperature: Array) -> Array:
    """Return the liquid fraction's slope, 1/K, falling to zero gradually on both sides of the freezing range.

    Only the Jacobian uses it. With the true slope, Newton's method overshoots at each point that enters the range.
    """
    solidus, liquidus = freezing_range(material)
    width = liquidus - solidus
    outside = np.maximum(solidus - temperature, temperature - liquidus)
    return np.clip(1 - outside / (WIDENING * width), 0, 1) / width
