"""The values that calibrations have fitted: giving them to a case, and saying where a case departs from them."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import Field

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.fracture import LifeSettings
from mouldlife.inputs.keys import flatten, get_key
from mouldlife.inputs.schema import Table

if TYPE_CHECKING:
    from mouldlife.case.schema import Case

_COEFFICIENT = re.compile(r"stage\.[^.]+\.(face\.[^.]+\.)?(contact|plate_contact|convection|emissivity|air_gap)\b.*")
_SAME_PRACTICE = 3.0  # a coefficient that is further off than this factor belongs to another practice, such as a quench
_NOT_OF_THE_METHOD = ("life.fleet.", "life.scatter.samples", "life.scatter.seed")
_DEFAULTS_TO = {
    r"(stage\.[^.]+)\.face\.(?:bottom|melt_bottom)\.contact": r"\1.plate_contact",
    r"(stage\.[^.]+)\.face\.[^.]+\.(\w+)": r"\1.\2",
    r"mould\.(?:end_wall|wall_middle|wall_bottom)": "mould.wall",
    r"plate\.temperature": "mould.temperature",
}


class Fitted(Table):
    """A value that a calibration fitted. `calibrate` and `--calibration` write these; they change no number."""

    key: str = Field(max_length=300)
    """The dotted key."""
    value: float
    """As fitted."""
    start: float
    """What the calibrated case had before."""
    data: str = Field(max_length=500)
    """The log or the scrap records."""

    @property
    def of_life(self) -> bool:
        """Whether it is a key of `[life]`."""
        return self.key.startswith("life.")


def given_value(data: Mapping[str, Any], key: str) -> Any:
    """Return the value at a key, or the one that it takes by default from another; None if it has neither."""
    inherited = [
        found.expand(other) for pattern, other in _DEFAULTS_TO.items() if (found := re.fullmatch(pattern, key))
    ]
    for each in (key, *inherited[:1]):
        with contextlib.suppress(InputError):
            return get_key(data, each)
    return None


def record_fitted(case: "Case", fitted: Sequence[Fitted]) -> list[dict[str, Any]]:
    """Return the case's `fitted` table with these entries added. A new life fit replaces the whole of an older one."""
    new_life = any(entry.of_life for entry in fitted)
    earlier = [entry for entry in case.fitted if not (new_life and entry.of_life)]
    return [entry.model_dump() for entry in {entry.key: entry for entry in (*earlier, *fitted)}.values()]


def solve_values(case: "Case", fitted: Sequence[Fitted], reference: "Case | None" = None) -> dict[str, float]:
    """Return those fitted values outside `[life]` that apply to `case`, by key.

    Each applies where the case has the value that the fit started from. A heat-transfer coefficient also replaces
    another guess, unless that sets the case apart from the `reference` that it is compared with.
    """
    data, compared = case.to_dict(), (reference or case).to_dict()
    values = {}
    for entry in fitted:
        own = given_value(data, entry.key)
        if entry.of_life or not isinstance(own, float):
            continue
        unchanged = any(math.isclose(own, known, rel_tol=1e-5) for known in (entry.start, entry.value))
        low, high = sorted((entry.start, entry.value))
        a_guess = _COEFFICIENT.fullmatch(entry.key) and low / _SAME_PRACTICE <= own <= high * _SAME_PRACTICE
        if unchanged or (a_guess and own == given_value(compared, entry.key)):
            values[entry.key] = entry.value
    return values


def chosen_life_values(life: LifeSettings) -> dict[str, Any]:
    """Return the keys of `[life]` that differ from the defaults of its method, as dotted keys."""
    given, usual = (
        dict(flatten(table.model_dump(mode="json", exclude_none=True), "life"))
        for table in (life, LifeSettings(method=life.method))
    )
    return {key: value for key, value in given.items() if value != usual.get(key)}


def method_values(life: LifeSettings) -> dict[str, Any]:
    """Return the method, and those of `chosen_life_values` that a fit to scrap records depends on."""
    chosen = {key: value for key, value in chosen_life_values(life).items() if not key.startswith(_NOT_OF_THE_METHOD)}
    return {"life.method": life.method, **chosen}


def fleet_basis(case: "Case") -> tuple[str, ...]:
    """Return what a fit to scrap records with this case holds for, as KEY=VALUE texts."""
    values = method_values(case.life)
    for entry in case.fitted:
        values.pop(entry.key, None)
    values |= {entry.key: entry.value for entry in case.fitted if not entry.of_life}
    return tuple(sorted(f"{key}={value}" for key, value in values.items()))


def calibration_notices(case: "Case") -> Iterator[Notice]:
    """Yield notices on fitted values that the case does not have, and on a life fit that does not hold for it."""
    data, departures = case.to_dict() if case.fitted else {}, []
    for entry in case.fitted:
        if (own := given_value(data, entry.key)) != entry.value:
            has = f"is {own:g}" if isinstance(own, float) else "has no such single value"
            departures.append(f"{entry.key} {has} here, and was fitted as {entry.value:g}")
    if departures:
        message = f"The case departs from its calibration: {'; '.join(departures[:5])}. "
        yield Notice("calibration-not-used", message + "If that is not meant, give the fitted value with --set.")
    fleet = case.life.fleet
    if fleet is None and any(entry.of_life for entry in case.fitted):
        message = "This fit to scrap records has no `life.fleet`, so P10 to P90 are not the fleet's. Fit them again."
        yield Notice("fleet-missing", message)
    if fleet and (differ := sorted({text.partition("=")[0] for text in set(fleet.basis) ^ set(fleet_basis(case))})):
        yield Notice(
            "calibration-mismatch",
            f"The fit to {fleet.records} was made with another {', '.join(differ)}, so this life no longer matches "
            "those records. Unless the change is a real one in the moulds, fit them again with this case.",
        )
