"""How fast a crack tip advances by fatigue, in a material of a given age. K is in MPa √m, and a rate in mm a pour."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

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
    """Return the material's `[growth]` table, or raise an InputError if that or the toughness is missing."""
    material.require("growth", "toughness")
    assert material.growth is not None
    return material.growth


def law_constants(material: Material, settings: LifeSettings) -> dict[str, float]:
    """Return the chosen law's constants, as far as the settings, or else the material, give them.

    Raise an InputError for a fault in any law of the material.
    """
    tables = growth_data(material).law or {}
    for name, table in tables.items():
        try:
            if name not in LAWS:
                raise BadKey(f"growth.law.{name}", f"there is no such law; {suggest(name, LAWS)}")
            LAWS[name].check(table, f"growth.law.{name}")
        except BadKey as error:
            raise InputError(f"material '{material.name}': {error.key}: {error}") from None
    return {**tables.get(settings.law, {}), **(settings.constants or {})}


def check_growth_data(material: Material, settings: LifeSettings) -> None:
    """Raise an InputError if the material lacks what the chosen law and threshold need."""
    law_constants(material, settings)
    if settings.threshold == "murakami":
        murakami.vickers(material, 0.0)


class ParisLine(NamedTuple):
    """da/dN = coefficient dK^m, above the threshold."""

    coefficient: Array
    m: Array
    threshold: Array
    pivot: Array  # the dK half-way, on log axes, from the threshold to fracture; scatter in m keeps the rate there


def paris_line(material: Material, temperature: Array) -> ParisLine:
    """Return the Paris line of new metal, with the shape of `temperature` (°C). log C is linear in the temperature."""
    data = growth_data(material)
    tested_at = data.C.temperature or (20.0,)
    log_coefficient = np.interp(temperature, tested_at, np.log(data.C.value))
    threshold = data.threshold(temperature)
    range_at_fracture = (1 - data.ratio) * material.at_age("toughness")
    range_at_start = np.maximum(threshold, 0.01 * range_at_fracture)
    pivot = np.sqrt(range_at_start * range_at_fracture)
    return ParisLine(np.exp(log_coefficient), data.m(temperature), threshold, pivot)


@dataclass(frozen=True)
class GrowthRate:
    """The chosen growth law, for crack tips at known temperatures."""

    material: Material
    settings: LifeSettings
    constants: dict[str, float]  # the law's own
    toughness: float  # of new metal
    parameters: Array  # C, m, the threshold and the pivot of each tip: shape (4, *temperature.shape)

    @classmethod
    def at(cls, material: Material, settings: LifeSettings, temperature: Array) -> Self:
        """Return the law for tips at `temperature` (°C).

        Without its own C, a law is scaled to meet the Paris line at the pivot, at the stress ratio of the tests.
        """
        law = LAWS[settings.law]
        given = law_constants(material, settings)
        toughness = material.at_age("toughness")
        line = paris_line(material, temperature)
        threshold = np.zeros_like(line.threshold) if settings.threshold == "none" else line.threshold
        coefficient = given.pop("C", None)
        m = given.pop("m", line.m)
        constants = law.defaults | given
        if coefficient is None:
            k_max = line.pivot / (1 - growth_data(material).ratio)
            below_pivot = np.minimum(threshold, 0.99 * line.pivot)
            at_pivot = Tip(k_max, k_max - line.pivot, below_pivot, toughness)
            paris_rate = line.coefficient * line.pivot**line.m
            coefficient = paris_rate / law.shape(at_pivot, m, **constants)
        parameters = np.array(np.broadcast_arrays(coefficient, m, threshold, line.pivot))
        return cls(material, settings, constants, float(toughness), parameters)

    def at_nodes(self, nodes: Array) -> Self:
        """Return the law for the tips that `nodes` indexes along the last axis of the temperatures."""
        return replace(self, parameters=self.parameters[..., nodes])

    def rate(
        self,
        k_max: Array,
        k_min: Array,
        age: Array,
        toughness_ratio: Array,
        root_area: Array,
        exponent_factor: Array | float = 1.0,
    ) -> Array:
        """Return da/dN for the greatest and least K in a pour. The arguments broadcast with the tips.

        K is multiplied by `toughness_ratio`, K_IC(0)/K_IC(N), which keeps the rate at the onset of fracture the same
        at every age. Murakami's threshold needs the `age` in the ageing table, and `root_area` in mm.
        `exponent_factor` multiplies m, and keeps the rate at the pivot.
        """
        coefficient, m, threshold, pivot = self.parameters
        k_max = np.maximum(k_max * toughness_ratio, 1e-9)
        k_min = np.minimum(k_min * toughness_ratio, k_max)
        if self.settings.threshold == "murakami":
            hardness = murakami.vickers(self.material, age)
            size = np.minimum(root_area, murakami.LARGEST_DEFECT)
            threshold = toughness_ratio * murakami.defect_threshold(hardness, size)
        tip = Tip(k_max, k_min, threshold, self.toughness)
        data = growth_data(self.material)
        if data.threshold_exponent:  # Klesnil and Lukas: the threshold goes as a power of 1 - R
            relative_range = (1 - tip.ratio) / (1 - data.ratio)
            tip = replace(tip, threshold=threshold * relative_range**data.threshold_exponent)
        k_range = tip.range
        rate = coefficient * LAWS[self.settings.law].shape(tip, m, **self.constants)
        if np.any(exponent_factor != 1):
            log_change = m * (exponent_factor - 1) * np.log(k_range / pivot + 1e-30)
            rate = rate * np.exp(np.clip(log_change, -100, 100))
        return np.where(k_range > np.maximum(tip.threshold, 1e-8), rate, 0.0)
