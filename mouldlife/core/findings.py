"""What a small calculation returns, and the check of what it is given."""

import math
from dataclasses import dataclass, field
from typing import Any

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin

ROOT_M = "MPa √m"


@dataclass(frozen=True)
class Finding:
    """One number. The key is stable; the label is for people."""

    key: str
    value: float
    unit: str
    label: str


@dataclass(frozen=True)
class Findings:
    """Numbers by key, as in `findings["K"]`. `material` holds the keys that they give to a material file.

    `origins` says which column of a table each quantity was read from.
    """

    title: str
    items: tuple[Finding, ...]
    notices: tuple[Notice, ...] = ()
    material: dict[str, Any] = field(default_factory=dict)
    origins: tuple[Origin, ...] = ()

    def __getitem__(self, key: str) -> float:
        return {item.key: item.value for item in self.items}[key]


def findings(
    title: str, *items: tuple[str, Any, str, str], notices: Any = (), material: dict[str, Any] | None = None
) -> Findings:
    """Return Findings from tuples of key, value, unit and label; those whose value is None are left out."""
    kept = tuple(Finding(key, float(value), unit, label) for key, value, unit, label in items if value is not None)
    return Findings(title, kept, tuple(notices), material or {})


def check(name: str, value: float | None, unit: str = "", low: float = 1e-6, high: float = 1e6) -> float:
    """Return `value`, or refuse it if it is missing or out of range. `name` is the argument's."""
    if value is None:
        raise InputError(f"{option(name)} is missing; give it{f' in {unit}' if unit else ''}.")
    if not (math.isfinite(value) and low <= value <= high):
        span = f"above 0 and up to {high:g}" if low == 1e-6 else f"from {low:g} to {high:g}"
        raise InputError(f"{option(name, value)}: give a value {span} {unit}".rstrip() + ".")
    return value
