"""The range of temperature over which a melt gives up its latent heat."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.materials import Material

NARROWEST_RANGE = 1.0  # K; a pure metal's latent heat is released over this much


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
