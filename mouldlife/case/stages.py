"""The stages of a pour, and the conditions on each face in each."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from mouldlife.core.arrays import Array
from mouldlife.core.errors import suggest
from mouldlife.core.mesh import ROLES
from mouldlife.inputs.schema import BadKey, Table
from mouldlife.inputs.units import Conductance, Length, Number, Temperature, Time, Unit

MAX_DURATION = 1e7


class Varying[V](Table):
    """A value that follows the time since its stage began, or the surface's temperature. End values are held."""

    time: tuple[Time, ...] | None = None
    temperature: tuple[Temperature, ...] | None = None
    value: tuple[V, ...] = Field(min_length=1, max_length=10_000)

    @model_validator(mode="after")
    def _one_rising_axis(self) -> Self:
        if (self.time is None) == (self.temperature is None):
            raise BadKey("value", "give either `time` or `temperature` beside it")
        key, knots = ("time", self.time) if self.time is not None else ("temperature", self.temperature or ())
        if len(knots) != len(self.value):
            raise BadKey(key, f"has {len(knots)} entries and `value` has {len(self.value)}; give as many of each")
        if any(b <= a for a, b in itertools.pairwise(knots)):
            raise BadKey(key, "must rise from each entry to the next")
        return self


def evaluate(given: "float | Varying[Any]", time: float, temperature: Array) -> Any:
    """A coefficient at a time since its stage began, on a surface at these temperatures."""
    if not isinstance(given, Varying):
        return given
    if given.time is not None:
        return float(np.interp(time, given.time, given.value))
    return np.interp(temperature, given.temperature or (), given.value)


def _number_or_table(scalar: Any) -> tuple[Any, ...]:
    # A plain union would report each fault twice, once for each of its arms.
    def read(given: Any) -> Any:
        if isinstance(given, Varying):
            given = given.model_dump()
        if isinstance(given, Mapping):
            return Varying[Any](**dict(table.model_validate(given)))
        return number.validate_python(given)

    def write(value: Any) -> Any:
        return value.model_dump(mode="json", exclude_none=True) if isinstance(value, Varying) else value

    number: TypeAdapter[float] = TypeAdapter(scalar)
    table = Varying[scalar]
    return PlainValidator(read, json_schema_input_type=scalar), PlainSerializer(write)


_COEFFICIENT = _number_or_table(Conductance)
_AMBIENT = _number_or_table(Temperature)
_EMISSIVITY = _number_or_table(Annotated[Number, Field(ge=0, le=1)])
_WATER = _number_or_table(Annotated[float, Field(ge=0, le=100), Unit("L/(m² s)")])
Coefficient = Annotated[float | Varying[Any], *_COEFFICIENT]
Ambient = Annotated[float | Varying[Any], *_AMBIENT]
Emissivity = Annotated[float | Varying[Any], *_EMISSIVITY]
WaterFlux = Annotated[float | Varying[Any], *_WATER]


class Spray(Table):
    """Water spray, added to convection: h = 1570 W^0.55 (1 - 0.0075 Tw) / divisor, after Nozaki and others (1978)."""

    flux: WaterFlux
    """The water that reaches the face, W; a number or a table."""
    temperature: Temperature = Field(20.0, ge=0, le=100)
    """Of the water, Tw."""
    divisor: Number = Field(4.0, gt=0)
    """Belongs to the installation; fit it to a measurement."""


class AirGap(Table):
    """A gap at the melt's sides that opens as its skin cools, in series with `contact`. Gas and radiation cross it."""

    initial: Length = Field(0.0, ge=0, le=100)
    """Its width before any shrinkage."""
    shrinkage: Annotated[float, Field(ge=0, le=1e-3), Unit("1/K")] = 2e-5
    """Linear contraction of the frozen skin."""
    gas_conductivity: Annotated[float, Field(gt=0), Unit("W/(m K)")] = 0.06
    """Of the gas in the gap; air has about 0.06 at 600 °C."""
    emissivity: Number = Field(0.8, gt=0, le=1)
    """Of both faces of the gap."""


class Face(Table):
    """What differs from the stage on one face."""

    convection: Coefficient | None = None
    """While the face is free."""
    ambient: Ambient | None = None
    """The temperature that it convects and radiates to."""
    emissivity: Emissivity | None = None
    """While the face is free."""
    spray: Spray | None = None
    """Water on this face."""
    contact: Coefficient | None = None
    """While it touches another body: for `cavity`, `hot_top`, `bottom` and `melt_bottom`."""


class Stage(Table):
    """A part of the cycle. Coefficients are numbers, or tables of time or surface temperature."""

    name: str = Field(min_length=1, max_length=200)
    """Used in keys, as in stage.solidify.contact."""
    duration: Time = Field(gt=0, le=MAX_DURATION)
    """How long it lasts."""
    stripped: bool = False
    """The mould is empty: preheating before the pour, or cooling after it."""
    contact: Coefficient | None = None
    """From melt to mould; needed while the melt is in."""
    plate_contact: Coefficient | None = None
    """To the base plate; needed while the melt is in. A stripped mould without it is off the plate."""
    convection: Coefficient
    """From every free face."""
    ambient: Ambient = 20.0
    """The temperature that free faces convect and radiate to."""
    emissivity: Emissivity = 0.0
    """Of every free face; 0 leaves radiation out. The empty cavity also sees itself."""
    spray: Spray | None = None
    """Water on every free face."""
    air_gap: AirGap | None = None
    """Write `air_gap = {}` for the defaults."""
    face: dict[str, Face] = Field(default_factory=dict)
    """By role, as in `face.outer = { convection = 30 }`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "." in self.name:
            raise BadKey("name", "must not hold a dot, which separates the parts of a key")
        for role, face in self.face.items():
            if role not in ROLES or role == "melt_side":
                raise BadKey(f"face.{role}", f"unknown face; {suggest(role, [r for r in ROLES if r != 'melt_side'])}")
            if face.contact is not None and role not in ("cavity", "hot_top", "bottom", "melt_bottom"):
                raise BadKey(f"face.{role}.contact", "this face touches no other body; use `convection`")
        for key, ambient in (
            ("ambient", self.ambient),
            *((f"face.{r}.ambient", f.ambient) for r, f in self.face.items()),
        ):
            if isinstance(ambient, Varying) and ambient.time is None:
                raise BadKey(key, "can follow time, but not the surface's temperature")
        return self

    def on(self, role: str, key: str) -> Any:
        """A condition on one face: its own, or else the stage's."""
        own = getattr(self.face.get(role), key, None)
        return getattr(self, key) if own is None else own

    def knots(self) -> list[float]:
        """Return the times within the stage at which a table has a corner."""
        tables = _varying_within(self)
        return sorted({t for table in tables for t in table.time or () if 0 < t < self.duration})


def _varying_within(value: object) -> Iterator[Varying[Any]]:
    """Yield each table of time or temperature at any depth within a value."""
    if isinstance(value, Varying):
        yield value
    elif isinstance(value, Table | dict):
        for inner in dict(value).values():
            yield from _varying_within(inner)
