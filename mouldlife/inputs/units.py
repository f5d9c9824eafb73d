"""Quantities in users' files. Convert once, here: past this point numbers are in mm, s, °C and MPa."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_COUNTS = re.compile(r"\b(cycle|pour|heat|cast|reversal)s?\b", re.IGNORECASE)
_POWER_OF_TEN = re.compile(
    r"[x×*]? ?(?:1?[eE](?P<e>[-+]?\d\d?)|10(?:\^|\*\*)(?P<raised>[-+]?\d\d?)|10(?P<negative>-\d\d?))"
    r"(?!\d)[ *·]*(?P<rest>.*)"
)
# Loading pint takes half a second, which the commonest units need not pay.
_COMMON = {
    "mm": {"cm": 10.0, "m": 1000.0},
    "s": {"min": 60.0, "h": 3600.0},
    "MPa": {"GPa": 1000.0},
    "°C": {"C": 1.0, "degC": 1.0},
    "degree": {"°": 1.0, "deg": 1.0},
    "": {"%": 0.01},
}


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spell(unit: str) -> str:
    """Return pint's spelling of a unit as an engineer writes it."""
    unit = {"F": "degF", "C": "degC"}.get(unit, unit.replace("º", "°").replace("℃", "°C"))
    unit = _COUNTS.sub("count", unit)  # to pint, a cycle is an angle of 2 pi
    unit = re.sub(r"(?:√|sqrt)\s*\(?(mm|m|in)\)?", r" \1**0.5", unit)
    unit = re.sub(r"(?<=[a-zA-Z])-([123])(?![\d.])", r"**-\1 ", unit)
    unit = re.sub(r"(?<=[a-zA-Z])([23²³])(?![\d.])", lambda m: f"**{'23'['2²3³'.index(m[1]) // 2]} ", unit)
    if "/" in unit and "(" not in unit:  # W/m2 K means W/(m² K)
        top, *below = unit.split("/")
        unit = f"{top or 1}/({' '.join(below)})"
    return f"1{unit}" if unit.startswith("/") else unit


def split_power(unit: str) -> tuple[float, str]:
    """Return the power of ten before a unit and the rest of it: 1e-6 and `/K` for `1e-6/K` or `10^-6/K`."""
    found = _POWER_OF_TEN.fullmatch(unit)
    if not found:
        return 1.0, unit
    return 10.0 ** int(found["e"] or found["raised"] or found["negative"]), found["rest"]


def convert(value: object, unit: str) -> float:
    """Return a bare number as it is, or a string such as "2 h" in `unit`. Raises ValueError with the remedy."""
    example = f'a number in {unit}, or a number and its unit in quotes, as "12 {unit}"' if unit else "a number"
    if isinstance(value, str):
        found = _QUANTITY.fullmatch(value.replace("−", "-"))
        if not found or len(value) > 80:
            raise ValueError(f"{value[:80]!r} is not a quantity; write {example}")
        if re.match(r",\d", found[2]):
            raise ValueError(f"{value!r} has a comma; write decimals with a point and no thousands separator")
        number = _in_unit(float(found[1]), found[2], unit, example)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise ValueError(f"expected {example}")
    else:
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"must be finite; write {example}")
    return number


def _in_unit(number: float, given: str, unit: str, example: str) -> float:
    if given in ("", unit):
        return number
    if given in _COMMON.get(unit, {}):
        return number * _COMMON[unit][given]
    scale, rest = split_power(given)
    try:
        if re.match(r"\d(?<!1)|1(?!/)", rest) or re.search(r"(\^|\*\*)[^a-zA-Z]*(\^|\*\*)", rest):
            raise ValueError(given)  # pint would do the arithmetic
        quantity = _registry().Quantity(scale * number, _spell(rest))
        converted = quantity.to(_spell(unit))
        if _is_angle(quantity) != _is_angle(converted):
            raise ValueError(given)  # to pint, an angle is a plain number
        return float(f"{converted.magnitude:.14g}")
    except Exception:  # pint's parser raises many kinds
        raise ValueError(f"'{given}' cannot be converted to {unit or 'a plain number'}; write {example}") from None


def _is_angle(quantity: Any) -> bool:
    return "radian" in str(quantity.to_root_units().units)


@dataclass(frozen=True)
class Unit:
    """Marks a float field with the unit of its bare numbers: `Annotated[float, Unit("kg/m³")]`.

    A temperature is in °C, so a field in K is a difference: "2 °C" is 2 K there.
    """

    name: str

    def _convert(self, value: object) -> float:
        number = convert(value, self.name)
        if self.name == "K" and isinstance(value, str) and (found := _QUANTITY.fullmatch(value)):
            return round(number - convert(f"0 {found[2]}", "K"), 10)
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(self._convert).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {**handler(schema), "unit": self.name}


Number = Annotated[float, Unit("")]
Length = Annotated[float, Unit("mm")]
Time = Annotated[float, Unit("s")]
Temperature = Annotated[float, Field(gt=-273.15, le=3000), Unit("°C")]
Stress = Annotated[float, Unit("MPa")]
Angle = Annotated[float, Unit("degree")]
Conductance = Annotated[float, Field(ge=0, le=1e7), Unit("W/(m² K)")]
Toughness = Annotated[float, Unit("MPa √m")]
