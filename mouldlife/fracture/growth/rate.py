"""How fast a crack tip advances in a material of a given age."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.fracture.growth import murakami
from mouldlife.fracture.growth.laws import LAWS, Tip
from mouldlife.fracture.settings import LifeSettings
from mouldlife.inputs.schema import BadKey
from mouldlife.materials import Material
from mouldlife.materials.tables import GrowthData


def growth_data(material: Material) -> GrowthData:
    material.require("growth", "toughness")
    assert material.growth is not None
    return material.growth


def law_constants(material: Material, settings: LifeSettings) -> dict[str, float]:
    """The chosen law's constants, as far as the material and the settings give them."""
    tables = growth_data(material).law or {}
    for name, table in tables.items():
        try:
            if name not in LAWS:
                raise BadKey(f"growth.law.{name}", f"there is no such law; {suggest(name, LAWS)}")
            LAWS[name].check(table, f"growth.law.{name}")
        except BadKey as error:
            raise InputError(f"material '{material.name}': {error.key}: {error}") from None
    return {**tables.get(settings.law, {}), **(settings.constants or {})}


def paris_line(material: Material, temperature: Array) -> tuple[Array, Array, Array, Array]:
    """C, m, the threshold, and the dK half-way on log axes from the threshold to fracture."""
    data = growth_data(material)
    coefficient = np.exp(np.interp(temperature, data.C.temperature or (20.0,), np.log(data.C.value)))
    threshold, top = data.threshold(temperature), (1 - data.ratio) * material.at_age("toughness")
    return coefficient, data.m(temperature), threshold, np.sqrt(np.maximum(threshold, 0.01 * top) * top)


@dataclass(frozen=True)
class Kinetics:
    """The chosen growth law for tips at known temperatures. `table` holds C, m, the threshold and the middle dK."""

    material: Material
    settings: LifeSettings
    constants: dict[str, float]
    toughness: float  # of new metal
    table: Array

    @classmethod
    def at(cls, material: Material, settings: LifeSettings, temperature: Array) -> Self:
        law, given, toughness = LAWS[settings.law], law_constants(material, settings), material.at_age("toughness")
        paris_c, paris_m, threshold, middle = paris_line(material, temperature)
        threshold = threshold * (settings.threshold != "none")
        coefficient, m = given.pop("C", None), given.pop("m", 0.0) or paris_m
        constants = {name: entry.default for name, entry in law.constants.items() if entry.default is not None} | given
        if coefficient is None:
            peak = middle / (1 - growth_data(material).ratio)
            anchor = Tip(peak, peak - middle, np.minimum(threshold, 0.99 * middle), toughness)
            coefficient = paris_c * middle**paris_m / law.shape(anchor, m, **constants)
        table = np.array(np.broadcast_arrays(coefficient, m, threshold, middle))
        return cls(material, settings, constants, float(toughness), table)

    def rate(
        self, table: Array, high: Array, low: Array, age: Array, scale: Array, root_area: Array, turn: Array | float
    ) -> Array:
        """mm a pour. `scale` is K_IC(0)/K_IC(N); `turn` multiplies m, turning the law about its middle."""
        coefficient, m, threshold, middle = table
        high = np.maximum(high * scale, 1e-9)
        tip = Tip(high, np.minimum(low * scale, high), threshold, self.toughness)
        data = growth_data(self.material)
        if self.settings.threshold == "murakami":
            size = np.minimum(root_area, murakami.LARGEST_DEFECT)
            threshold = scale * murakami.defect_threshold(murakami.vickers(self.material, age), size)
        if data.threshold_exponent:
            threshold = threshold * ((1 - tip.ratio) / (1 - data.ratio)) ** data.threshold_exponent
        tip = Tip(tip.K_max, tip.K_min, threshold, self.toughness)
        span = tip.range
        rate = coefficient * LAWS[self.settings.law].shape(tip, m, **self.constants)
        if np.any(turn != 1):
            rate = rate * np.exp(np.clip(m * (turn - 1) * np.log(span / middle + 1e-30), -100, 100))
        return np.where(span > np.maximum(threshold, 1e-8), rate, 0.0)
