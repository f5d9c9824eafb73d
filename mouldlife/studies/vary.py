"""The values that a study tries: `--vary` as typed, a grid, and a Latin hypercube."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from mouldlife.core.errors import InputError
from mouldlife.core.options import option
from mouldlife.inputs.keys import parse_value

MAX_VARIANTS = 5000

_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s:.,][^:,]*)?")
_ITEM = re.compile(r"""(?:"[^"]*"|'[^']*'|[^,])+""")


def parse_vary(options: Iterable[str]) -> dict[str, str]:
    """Return the text of each `--vary KEY=...`, by key."""
    found: dict[str, str] = {}
    for typed in options:
        key, _, text = (part.strip() for part in typed.partition("="))
        if not key or not text:
            raise InputError(f"--vary {typed}: write a key and its values, as in --vary mould.wall=120,140,160")
        if key in found:
            raise InputError(f"--vary {key}: given twice; put all its values in one --vary")
        found[key] = text
    return found


def _span(key: str, text: str) -> tuple[list[Decimal], str] | None:
    """Return the numbers of `A:B` or `A:B:C` and their common unit; None if the text is not of that form."""
    matches = [_NUMBER.fullmatch(part.strip("\"' ")) for part in text.split(":")]
    found = [match for match in matches if match]
    if len(matches) < 2 or not found or re.search(r"[\[{]", text):
        return None
    if len(found) < len(matches):
        raise InputError(f"{_given(key, text)}: a range holds only numbers, with decimal points, as in 100:160:20")
    units = {(match[2] or "").strip() for match in found}
    if len(units) > 1:
        raise InputError(f'{_given(key, text)}: give each part of a range the same unit, as in "1 h:3 h:0.5 h"')
    if not all(math.isfinite(float(match[1])) for match in found):
        raise InputError(f"{_given(key, text)}: the numbers of a range must be finite")
    return [Decimal(match[1]) for match in found], units.pop()


def _given(key: str, values: object) -> str:
    return option("vary", {key: values})


def _quantity(number: Decimal, unit: str) -> Any:
    if unit:
        return f"{number.normalize():f} {unit}"
    return int(number) if number == number.to_integral_value() else float(number)


def _items(text: str) -> list[Any]:
    """Split at the commas that are outside quotes and brackets."""
    items, open_item = [], ""
    for part in _ITEM.findall(text):
        open_item += part
        if open_item.count("[") + open_item.count("{") > open_item.count("]") + open_item.count("}"):
            open_item += ","
        else:
            items.append(open_item)
            open_item = ""
    return [parse_value(item) for item in (*items, open_item) if item.strip()]


def levels(key: str, given: str | Iterable[Any]) -> list[Any]:
    """Return the values of `V1,V2,...` or `START:STOP:STEP`, which includes STOP. A list is taken as it is."""
    span = _span(key, given) if isinstance(given, str) else None
    if span is None:
        if not isinstance(given, Iterable):
            given = [given]
        items = _items(given) if isinstance(given, str) else itertools.islice(given, MAX_VARIANTS + 1)
        values = [item.tolist() if hasattr(item, "tolist") else item for item in items]
        if not values:
            raise InputError(f"{option('vary')} {key}: has no values; write them as in {key}=120,140,160")
        return values
    numbers, unit = span
    if len(numbers) != 3:
        raise InputError(f"{_given(key, given)}: write START:STOP:STEP, or LOW:HIGH with {option('samples')}")
    start, stop, step = numbers
    if not step or (stop - start) * step < 0:
        raise InputError(f"{_given(key, given)}: the step must lead from {start} to {stop}; write START:STOP:STEP")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    check_count(count)
    return [_quantity(start + index * step, unit) for index in range(count)]


def interval(key: str, given: str | Sequence[Any]) -> tuple[Any, Any]:
    """Return the two ends of `LOW:HIGH`, or of a pair."""
    span = _span(key, given) if isinstance(given, str) else None
    if span and len(span[0]) == 2:
        return _quantity(span[0][0], span[1]), _quantity(span[0][1], span[1])
    if isinstance(given, Sequence) and not isinstance(given, str) and len(given) == 2:
        return given[0], given[1]
    raise InputError(f"{_given(key, given)}: write its bounds as LOW:HIGH, as in mould.wall=100:160")


def check_count(count: int) -> None:
    """Refuse a study of more than MAX_VARIANTS variants."""
    if count > MAX_VARIANTS:
        many = f"{count:,}" if count < 1e15 else "very many"
        raise InputError(
            f"{option('vary')}: {many} variants are past the limit of {MAX_VARIANTS:,}. "
            f"Use fewer values, or sample the ranges with KEY=LOW:HIGH and {option('samples')}."
        )


def grid(vary: Mapping[str, str | Iterable[Any]]) -> list[dict[str, Any]]:
    """Return every combination of the values; the last key changes fastest."""
    axes = [levels(key, given) for key, given in vary.items()]
    check_count(math.prod(map(len, axes)))
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def decimals(low: float, high: float, steps: int) -> int:
    """Return the fewest decimals that leave `steps` values between the bounds."""
    return -math.floor(math.log10((high - low) / steps))


def tidy(value: float, low: float, high: float, steps: int, whole: bool) -> float:
    """Round to the fewest decimals that leave `steps` values between the bounds, as a drawing would."""
    if whole:
        return min(max(round(value), math.ceil(low)), math.floor(high))
    return min(max(round(float(value), decimals(low, high, steps)), low), high)


def hypercube(
    bounds: Mapping[str, tuple[float, float]], samples: int, seed: int, whole: Iterable[str] = ()
) -> list[dict[str, Any]]:
    """Return a Latin hypercube: each key takes one value in each of `samples` equal slices.

    Keys in `whole` are integers.
    """
    if samples < 1:
        raise InputError(f"{option('samples', samples)}: give 1 or more")
    check_count(samples)
    from scipy.stats import qmc

    whole = set(whole)
    shares = qmc.LatinHypercube(len(bounds), scramble=False, rng=seed).random(samples)
    return [
        {
            key: tidy(low + share * (high - low), low, high, 10 * samples, key in whole)
            for (key, (low, high)), share in zip(bounds.items(), row, strict=True)
        }
        for row in shares
    ]
