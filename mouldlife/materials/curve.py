"""A property against temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, GetCoreSchemaHandler, model_serializer, model_validator

from mouldlife.core.arrays import Array
from mouldlife.inputs.schema import BadKey, Table
from mouldlife.inputs.units import Number, Temperature, convert


class Curve(Table):
    """A bare number, or `{ temperature = [...], value = [...] }`: linear between the points, held beyond them."""

    temperature: tuple[Temperature, ...] = ()
    """Rising temperatures, °C."""
    value: tuple[Number, ...]
    """The property at each temperature."""

    @model_validator(mode="wrap")
    @classmethod
    def _from_number(cls, data: Any, handler: Any) -> Any:
        return handler(data if isinstance(data, Mapping | Curve) else {"value": [convert(data, "")]})

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.value) != max(len(self.temperature), 1):
            raise BadKey(
                "value", f"has {len(self.value)} entries for {len(self.temperature)} temperatures; give one for each"
            )
        if any(high <= low for low, high in pairwise(self.temperature)):
            raise BadKey("temperature", "must rise from each entry to the next; sort the table and drop repeats")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, handler: Any) -> Any:
        return handler(self) if self.temperature else self.value[0]

    def __call__(self, temperature: ArrayLike) -> Array:
        return np.interp(np.asarray(temperature, float), self.temperature or (20.0,), self.value)

    @property
    def span(self) -> tuple[float, float] | None:
        """The temperatures that the table covers, or None for a constant."""
        return (self.temperature[0], self.temperature[-1]) if len(self.temperature) > 1 else None


@dataclass(frozen=True)
class Values:
    """Marks a Curve field with the unit and the believable range of its values."""

    unit: str
    low: float
    high: float

    def _one(self, value: object) -> float:
        number = convert(value, self.unit)
        if not self.low <= number <= self.high:
            raise ValueError(
                f"{number:g} is outside {self.low:g} to {self.high:g} {self.unit}".rstrip()
                + "; check the value, or write it in quotes with its unit"
            )
        return number

    def _all(self, data: Any) -> Any:
        if isinstance(data, Curve):
            data = data.model_dump()
        if isinstance(data, list | tuple):
            raise ValueError("write one number, or a table as { temperature = [20, 500], value = [..., ...] }")
        if not isinstance(data, Mapping):
            return self._one(data)
        if isinstance(data.get("value"), list | tuple | np.ndarray):
            return {**data, "value": [self._one(value) for value in data["value"]]}
        return data

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return BeforeValidator(self._all).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {**handler(schema), "unit": self.unit}
