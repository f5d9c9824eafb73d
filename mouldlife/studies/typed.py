"""The values of a study as they were typed: "8 h", where the case holds 28800."""

import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.inputs.keys import get_key
from mouldlife.inputs.text import read_toml
from mouldlife.results.study import split_quantity
from mouldlife.studies.vary import interval


@dataclass(frozen=True)
class TypedRange:
    """A key's bounds as typed, in `unit`, and as bare numbers."""

    unit: str
    typed: tuple[float, float]
    bare: tuple[float, float]

    def text(self, value: float) -> str:
        """Return a bare number in the typed unit."""
        share = (value - self.bare[0]) / (self.bare[1] - self.bare[0])
        return f"{self.typed[0] + share * (self.typed[1] - self.typed[0]):.5g} {self.unit}"


def typed_ranges(
    given: Mapping[str, str | Sequence[Any]], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, TypedRange]:
    """Return the ranges of the keys whose two bounds were typed with the same unit."""
    ranges = {}
    for key, text in given.items():
        low, high = (split_quantity(end) for end in interval(key, text))
        if low and high and low[1] == high[1]:
            ranges[key] = TypedRange(low[1], (low[0], high[0]), bounds[key])
    return ranges


def typed_values(values: Mapping[str, Any], ranges: Mapping[str, TypedRange]) -> dict[str, str]:
    """Return the text of each value that was typed with a unit, or whose bounds were."""
    typed = {key: re.sub(r"\s+", " ", value).strip() for key, value in values.items() if split_quantity(value)}
    return typed | {key: each.text(values[key]) for key, each in ranges.items() if values.get(key) is not None}


def typed_in_file(case: Case, keys: Iterable[str]) -> dict[str, str]:
    """Return those of these keys that the case's file gives with a unit, and that the case still has that value for."""
    typed = {}
    with contextlib.suppress(InputError):  # a case made in a script may have no file
        content = read_toml(Path(case.source))
        for key in keys:
            with contextlib.suppress(InputError):
                text = get_key(content, key)
                if split_quantity(text) and case.with_values({key: text}).get(key) == case.get(key):
                    typed[key] = text
    return typed
