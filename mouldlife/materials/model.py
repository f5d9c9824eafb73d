"""A material: its properties against temperature and against age in pours."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.inputs.schema import BadKey, Format, Table
from mouldlife.inputs.units import Temperature, Unit
from mouldlife.materials.curve import Curve, Values
from mouldlife.materials.kinds import Kind, greatest_elongation, percentage_remedy
from mouldlife.materials.tables import (
    AGEING_COLUMNS,
    Ageing,
    Creep,
    Elongation,
    Freezing,
    GrowthData,
    Intensity,
    Positive,
    Published,
    StrainLife,
)
from mouldlife.materials.tensile import Tensile

ROOM = 20.0
# Assumed, in °C: about the iron-carbon eutectic for every kind but steel, and the low end of the usual range for steel.
_IRON_SOLIDUS, _STEEL_SOLIDUS = 1150.0, 1400.0
_SCALED_BY_CURVE = ("tensile_strength", "yield_strength", "modulus")
_GROUPS = {
    "elastic": ("poisson", "modulus", "expansion"),
    "tensile": ("modulus", "yield_strength", "tensile_strength", "elongation"),
    "life": ("modulus", "yield_strength", "tensile_strength", "elongation", "toughness", "growth"),
}


class Material(Table):
    """The keys of a [material file](materials.md#a-material-file), as read-only attributes.

    A melt needs only density, conductivity and specific heat.
    """

    format: Format = 1
    """The version of this file format."""
    name: str = "unnamed material"
    """Shown in reports."""
    kind: Kind = "other"
    """Formulas made for ferritic `steel` refuse the other kinds."""
    description: str | None = None
    """Composition, condition and limits of the data."""
    density: Annotated[float, Field(ge=100, le=25000), Unit("kg/m³")]
    """Taken as constant."""
    conductivity: Annotated[Curve, Values("W/(m K)", 0.01, 1e4)]
    """Thermal conductivity."""
    specific_heat: Annotated[Curve, Values("J/(kg K)", 20.0, 1e6)]
    """Without the latent heat of `freezing`."""
    freezing: Freezing | None = None
    """Latent heat, for a melt."""
    solidus: Temperature | None = None
    """A mould that passes this is overheated. Default: that of `freezing`, or else a usual value for its `kind`."""
    poisson: Annotated[float, Field(ge=0, lt=0.5), Unit("")] | None = None
    """Poisson's ratio."""
    modulus: Annotated[Curve, Values("MPa", 500.0, 1.5e6)] | None = None
    """Young's modulus."""
    expansion: Annotated[Curve, Values("1/K", -1e-3, 1e-3)] | None = None
    """Mean coefficient of thermal expansion from 20 °C."""
    yield_strength: Annotated[Curve, Values("MPa", 0.01, 1e6)] | None = None
    """Rp0.2 in tension."""
    tensile_strength: Annotated[Curve, Values("MPa", 0.01, 1e6)] | None = None
    """Rm."""
    compression_ratio: Annotated[float, Field(ge=1, le=10), Unit("")] = 1.0
    """Yield strength in compression over that in tension."""
    hardening: Annotated[Curve, Values("MPa", 0.0, 1e7)] | None = None
    """Slope of stress against plastic strain in an elasto-plastic solve. Default: from yield to Rm at A."""
    elongation: Elongation | None = None
    """A of new metal, as a fraction or as "1.07 %". An ageing column is scaled to start here."""
    toughness: Intensity | None = None
    """K_IC of new metal. An ageing column is scaled to start here."""
    hardness: Positive | None = None
    """Brinell hardness of new metal. An ageing column is scaled to start here."""
    vickers: Positive | None = None
    """Vickers hardness of new metal. An ageing column is scaled to start here."""
    creep_onset: Temperature = 330.0
    """The metal creeps above this. The default is about 0.4 of the melting point of iron."""
    ageing: Ageing | None = None
    """Properties after thermal cycling, or the name of a material to borrow them from."""
    strain_life: StrainLife | None = None
    """Measured strain-life constants; they replace those anchored on the aged tensile test."""
    growth: GrowthData | None = None
    """Fatigue crack growth."""
    creep: Creep | None = None
    """Creep and creep crack growth."""
    published: Published | None = None
    """Data for the `published` method alone."""
    sources: dict[str, str] = Field(default_factory=dict)
    """Where each value comes from, by its key."""

    @model_validator(mode="after")
    def _yield_below_strength(self) -> Self:
        if self.yield_strength and self.tensile_strength:
            low, high = float(self.yield_strength(ROOM)), float(self.tensile_strength(ROOM))
            if low > high:
                raise BadKey("yield_strength", f"{low:g} MPa is above the tensile strength of {high:g}; correct one")
        return self

    @model_validator(mode="after")
    def _elongation_is_a_fraction(self) -> Self:
        limit = greatest_elongation(self.kind, float(self.modulus(ROOM)) if self.modulus else None)
        column = self.ageing.elongation if self.ageing else None
        for key, value in (("elongation", self.elongation), ("ageing.elongation", max(column or (0.0,)))):
            if value is not None and value > limit:
                raise BadKey(key, f"{percentage_remedy(value, self.kind)}; for another metal, set `kind`")
        return self

    @model_validator(mode="after")
    def _creep_crack_law(self) -> Self:
        for key in ("A", "q"):
            if self.creep and getattr(self.creep, key) is None and self.kind != "austenitic-steel":
                raise BadKey(f"creep.{key}", "missing; add it, as Gulenko's envelope holds for austenitic steel only")
        return self

    @model_validator(mode="after")
    def _one_solidus(self) -> Self:
        if self.freezing and self.solidus is not None:
            raise BadKey("solidus", "`freezing` has one too; remove this key, and set freezing.solidus")
        return self

    @property
    def effective_solidus(self) -> float:
        """The solidus in °C: as given, or else the usual one for this kind of metal."""
        if self.freezing:
            return self.freezing.solidus
        if self.solidus is not None:
            return self.solidus
        return _STEEL_SOLIDUS if self.kind in ("steel", "austenitic-steel") else _IRON_SOLIDUS

    def has(self, key: str) -> bool:
        """Whether the material gives `key`, directly or as an ageing column."""
        column = getattr(self.ageing, key, None) if key in AGEING_COLUMNS and key not in _SCALED_BY_CURVE else None
        return getattr(self, key) is not None or column is not None

    def require(self, *keys: str) -> None:
        """Raise an InputError that lists the missing keys. "elastic", "tensile" and "life" stand for groups."""
        wanted = dict.fromkeys(name for key in keys for name in _GROUPS.get(key, (key,)))
        if missing := [key for key in wanted if not self.has(key)]:
            raise InputError(
                f"material '{self.name}' has no {', '.join(missing)}, which this calculation needs. Add the data, "
                'or start from a material that has them, as in base = "mould-iron".'
            )

    def curve(self, key: str) -> Curve:
        """A property that a melt need not have; an InputError if it is missing."""
        self.require(key)
        curve: Curve = getattr(self, key)
        return curve

    def thermal_strain(self, temperature: ArrayLike) -> Array:
        """Free expansion from 20 °C."""
        return self.curve("expansion")(temperature) * (np.asarray(temperature, float) - ROOM)

    def plastic_modulus(self, temperature: ArrayLike) -> Array:
        """The slope of stress against plastic strain for new metal, MPa."""
        if self.hardening is not None:
            return self.hardening(temperature)
        self.require("tensile")
        strength, elongation = self.curve("tensile_strength")(temperature), self.at_age("elongation", 0)
        plastic = np.maximum(elongation - strength / self.curve("modulus")(temperature), 0.1 * elongation)
        return np.asarray(np.maximum(strength - self.curve("yield_strength")(temperature), 0.0) / plastic)

    @property
    def last_age(self) -> float:
        """The greatest tested age in pours; 0 for a material that does not age."""
        return self.ageing.pours[-1] if self.ageing else 0.0

    def at_age(self, key: str, pours: ArrayLike = 0.0) -> Array:
        """A property that an ageing table can hold, at 20 °C after `pours` cycles."""
        self.require(key)
        given = getattr(self, key)
        new = float(given(ROOM)) if isinstance(given, Curve) else given
        column = getattr(self.ageing, key, None)
        if self.ageing is None or column is None:
            return np.full(np.shape(pours), new)
        if key in _SCALED_BY_CURVE:
            scale = new / (getattr(self.ageing.reference, key, None) or new)
        else:
            scale = 1.0 if new is None or key == "conductivity" else new / column[0]
        return np.asarray(scale * self._read_column(self.ageing.pours, column, np.asarray(pours, float)))

    @staticmethod
    def _read_column(ages: tuple[float, ...], column: tuple[float, ...], age: Array) -> Array:
        """Return an ageing column at `age`: linear between its rows, and held past the last."""
        return np.interp(age, ages, column)

    def hot_ratio(self, key: str, temperature: ArrayLike) -> Array:
        """A curve over its value at 20 °C."""
        curve = self.curve(key)
        return curve(temperature) / curve(ROOM)

    def tensile(self, pours: ArrayLike = 0.0, temperature: ArrayLike = ROOM) -> Tensile:
        """The aged tensile curve, with strengths and E scaled by their hot-to-cold ratios."""
        self.require("tensile")
        strength, proof, modulus = (
            self.at_age(key, pours) * self.hot_ratio(key, temperature) for key in _SCALED_BY_CURVE
        )
        elongation = self.at_age("elongation", pours)
        return Tensile(modulus, np.minimum(proof, strength), strength, elongation, self.compression_ratio)
