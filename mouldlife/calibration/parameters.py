"""The free values: their keys, where they start, their bounds, and the coordinates that they are fitted in."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mouldlife.case import Case
from mouldlife.case.fitted import given_value
from mouldlife.case.following import is_dimension
from mouldlife.case.schema import change_case
from mouldlife.core.errors import InputError
from mouldlife.core.options import option, setting
from mouldlife.inputs.keys import get_key
from mouldlife.inputs.units import convert
from mouldlife.results.calibration import OFFSET

FACTOR, CRAZING_FACTOR = "life.factor", "life.crazing_factor"
LIFE_KEYS = {
    FACTOR: (1e-3, 1e3),
    CRAZING_FACTOR: (1e-3, 1e3),
    "life.ageing_rate": (0.05, 20.0),
    "life.crack_depth": (0.1, 30.0),
}
MAX_FREE = 50
_NOT_PHYSICAL = ("format", "name", "notes", "mesh", "solver", "output", "repeat", "prices", "fitted", "report")

type Request = Iterable[str] | Mapping[str, tuple[float, float] | None]


@dataclass(frozen=True)
class Parameter:
    """One free value, given to all its `keys`. It is fitted as its logarithm, or else in multiples of `unit`."""

    name: str
    keys: tuple[str, ...]
    start: float
    low: float
    high: float
    unit: float | None = None

    def coordinate(self, value: float) -> float:
        """Return the fit's coordinate for a value."""
        return value / self.unit if self.unit else math.log(value)

    def value(self, coordinate: float) -> float:
        """Return the value at a coordinate, within the bounds and rounded so that a case file holds it exactly."""
        within = min(max(coordinate, self.coordinate(self.low)), self.coordinate(self.high))
        return min(max(float(f"{within * self.unit if self.unit else math.exp(within):.6g}"), self.low), self.high)

    @property
    def step(self) -> float:
        """The step for finite differences. A new mesh adds noise, so a dimension takes a longer one."""
        return 0.04 if any(map(is_dimension, self.keys)) else 0.02


def with_values(case: Case, values: Mapping[str, Any]) -> Case:
    """Return the case at trial values. Probes on a face move with it; those inside the metal stay."""
    return change_case(case, values, all_follow=True)


def values_at(parameters: Sequence[Parameter], point: Iterable[float]) -> dict[str, float]:
    """Return each key's value at a point in the fit's coordinates."""
    return {key: p.value(float(x)) for p, x in zip(parameters, point, strict=True) for key in p.keys}


def parse(case: Case, request: Request) -> tuple[Parameter, ...]:
    """Return the free values that are requested, each as KEY or KEY=LOW:HIGH.

    Keys joined by +, or matched by a * for a stage, share one value.
    """
    if isinstance(request, Mapping):
        request = [f"{key}={span[0]}:{span[1]}" if span else key for key, span in request.items()]
    texts = [request] if isinstance(request, str) else list(request)
    # A comma separates requests, unless it is someone's decimal mark.
    texts = [part.strip() for text in texts for part in re.split(r",(?=\s*[a-z]+\.)", text) if part.strip()]
    if not texts:
        raise InputError(f"{option('fit')}: name at least one key, as in {option('fit', 'stage.solidify.contact')}")
    data, found = case.to_dict(), []
    for text in texts:
        name, equals, span = (part.strip() for part in text.partition("="))
        try:
            keys = [key for part in re.split(r"\+(?=\s*[a-z]+\.)", name) for key in _stages(case, part.strip())]
            if equals and span.count(":") != 1:
                raise InputError(f"write the bounds as {name}=LOW:HIGH; to change where it starts, use {setting()}")
            for knot in _knots(data, keys):
                found.append(_parameter(case, data, name + knot, tuple(key + knot for key in keys), span))
        except InputError as error:
            raise InputError(f"{option('fit')} {text}: {error}") from None
    keys = [key for parameter in found for key in parameter.keys]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{option('fit')} {twice[0]}: is named twice; name each key once")
    if len(found) > MAX_FREE:
        raise InputError(f"{option('fit')}: {len(found)} free values are more than the limit of {MAX_FREE}; fit fewer")
    both_factors = len(found) == 2 and set(keys) == {FACTOR, CRAZING_FACTOR}
    if len(keys) > 1 and any(key in LIFE_KEYS for key in keys) and not both_factors:
        raise InputError(
            f"{option('fit')}: scrap records fix one life key, on its own, or {FACTOR} and {CRAZING_FACTOR} as two "
            "keys. Fit a log first, then the records."
        )
    return tuple(found)


def _stages(case: Case, key: str) -> list[str]:
    """Return the key for each stage that a * stands for: those that have the value."""
    names = [stage.name for stage in case.stage]
    if (found := re.fullmatch(r"stage\.(\d+)(\..+)", key)) and found[1] not in names and int(found[1]) < len(names):
        return [f"stage.{names[int(found[1])]}{found[2]}"]  # by its position
    if not key.startswith("stage.*."):
        return [key]
    data, keys = case.to_dict(), [key.replace("*", name, 1) for name in names]
    return [key for key in keys if given_value(data, key) is not None] or keys


def _knots(data: dict[str, Any], keys: list[str]) -> list[str]:
    """Return the suffix of each value of a table, or one empty suffix for a single value."""
    given = given_value(data, keys[0])
    if isinstance(given, Mapping) and isinstance(given.get("value"), list):
        return [f".value.{index}" for index in range(len(given["value"]))]
    return (
        [f".{index}" for index in range(len(given))] if isinstance(given, list) and keys[0].endswith(".value") else [""]
    )


def _parameter(case: Case, data: dict[str, Any], name: str, keys: tuple[str, ...], span: str) -> Parameter:
    if OFFSET in keys:
        return _offset(name, keys, span)
    starts = [_start(data, key, bool(span)) for key in keys]
    start = starts[0]
    if span:
        low, high = (_bound(case, keys, end) for end in span.split(":"))
        if not low < high:
            raise InputError("the low bound must be below the high one")
        if start is None or not low <= start <= high:
            start = math.sqrt(low * high) if low > 0 else (low + high) / 2
    else:
        assert start is not None
        low, high = _default_bounds(keys[0], start)
        start = min(max(start, low), high)
        with_values(case, dict.fromkeys(keys, start))
        low, high = (_furthest(case, keys, start, end) for end in (low, high))
        if not low < high:
            raise InputError("the case allows no other value; is a probe in the way?")
    unit = _linear_unit(keys[0]) or (None if low > 0 else min(abs(start) or math.inf, high - low))
    parameter = Parameter(name, keys, start, low, high, unit and max(min(unit, high - low), (high - low) / 50))
    return replace(parameter, start=parameter.value(parameter.coordinate(start)))


def _offset(name: str, keys: tuple[str, ...], span: str) -> Parameter:
    if len(keys) > 1:
        raise InputError(f"{OFFSET} cannot share a value with another key")
    try:
        low, high = (convert(end, "s") for end in span.split(":")) if span else (-3600.0, 3600.0)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not low < high:
        raise InputError("the low bound must be below the high one")
    return Parameter(name, keys, 0.0 if low <= 0 <= high else (low + high) / 2, low, high, min(600.0, high - low))


def _start(data: dict[str, Any], key: str, bounded: bool) -> float | None:
    table = key.partition(".")[0]
    if table == "life" and key not in LIFE_KEYS:
        raise InputError(f"of the life's keys, scrap records can fit {' or '.join(LIFE_KEYS)}")
    if table == "log" or (table not in Case.model_fields and "offset" in key):
        raise InputError(f"did you mean '{OFFSET}'?")
    if table in _NOT_PHYSICAL:
        raise InputError(f"this is a setting, not something that a measurement can fix; change it with {setting()}")
    given = given_value(data, key)
    if given is None and key == CRAZING_FACTOR:
        return 1.0
    if given is None:
        return None if bounded else float(get_key(data, key))  # which says what is missing
    if not isinstance(given, float):
        inner = (
            [f"{key}.{part}" for part, value in given.items() if isinstance(value, float)]
            if isinstance(given, dict)
            else []
        )
        example = inner[0] if inner else f"{key}.0" if isinstance(given, list) else "stage.NAME.contact"
        raise InputError(f"this is not a number that can vary smoothly; name one, such as {example}")
    return given


def _bound(case: Case, keys: tuple[str, ...], text: str) -> float:
    """Return a bound as the case would read it, so that it may carry a unit."""
    try:
        bound = with_values(case, dict.fromkeys(keys, text.strip())).get(keys[0])
    except InputError as error:
        raise InputError(f"the case cannot take the bound '{text.strip()}'. {error}") from None
    if not isinstance(bound, float):
        raise InputError("this is not a number that can vary smoothly")
    return bound


def _word(key: str) -> str:
    """Return what a key measures: `ambient` for stage.cool.ambient.value.2."""
    return next(part for part in reversed(key.split(".")) if part != "value" and not part.isdecimal())


def _linear_unit(key: str) -> float | None:
    """Return a large change in a quantity that has no natural zero, or that may well be zero."""
    units = {"emissivity": 0.5, "at": 200.0, "cavity_offset": 50.0, "taper": 2.0, "draft": 10.0, "outer_draft": 10.0}
    return 100.0 if _word(key) in ("temperature", "ambient", "solidus", "liquidus") else units.get(_word(key))


def _default_bounds(key: str, start: float) -> tuple[float, float]:
    if key in LIFE_KEYS:
        return LIFE_KEYS[key]
    if _word(key) == "emissivity":
        return 0.0, 1.0
    if unit := _linear_unit(key):
        return start - 3 * unit, start + 3 * unit
    if start <= 0:
        raise InputError(f"it starts at {start:g}, which gives no scale; add bounds, as in {key}=LOW:HIGH")
    factor = 3 if is_dimension(key) or ".material." in key or _word(key) == "duration" else 20
    return float(f"{start / factor:.4g}"), float(f"{start * factor:.4g}")


def _furthest(case: Case, keys: tuple[str, ...], good: float, wanted: float) -> float:
    """Return the value nearest to `wanted` at which the case stays valid, by bisection from `good`."""
    trial = wanted
    for _ in range(9):
        try:
            with_values(case, dict.fromkeys(keys, trial))
            good = trial
        except InputError:
            wanted = trial
        if good == wanted:
            break
        trial = float(f"{(good + wanted) / 2:.5g}")
    return good
