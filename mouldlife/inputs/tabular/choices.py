"""The columns that the user names, with `--column NAME=HEADING`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mouldlife.core.errors import InputError, suggest
from mouldlife.inputs.tabular import entries
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.messages import column_option, listed, two_columns

_NUMBERED = re.compile(r"#(\d{1,6})")
_WITH_UNIT = re.compile(r"(.+?) ?\[([^\[\]]*)\]")


def heading_keys(choices: Mapping[str, str]) -> set[str]:
    """Return the keys of the headings that are named, which help to find the header."""
    headings = (_without_unit(heading)[0] for heading in choices.values())
    return {entries.key(heading) for heading in headings if not _NUMBERED.fullmatch(heading)}


def check_names(choices: Mapping[str, str], known: Sequence[str]) -> None:
    """Refuse a choice whose name is not one of the `known` quantities."""
    keys = set(map(entries.key, known))
    for name, heading in choices.items():
        if entries.key(name) not in keys:
            hint = suggest(name, list(dict.fromkeys(known))[:40])
            raise InputError(f"{column_option(name, heading)}: nothing called '{name}' is read here; {hint}")


def chosen_columns(source: str, columns: Sequence[Column], choices: Mapping[str, str]) -> dict[str, Column]:
    """Return the column for each name. A heading may be `#3` for the third, and may end in a unit, as in `T1 [°F]`."""
    chosen = {}
    for name, text in choices.items():
        heading, unit = _without_unit(text)
        found = [column for column in columns if column.heading == entries.tidy(text)]
        if found and not found[0].fault:
            unit = None
        found = found or _headed(columns, heading)
        if not found:
            raise InputError(
                f"{source}: {column_option(name, text)}: there is no such column. The header has "
                f"{listed((f'#{column.number} {column.heading}' for column in columns), 30)}."
            )
        if len(found) > 1:
            raise InputError(two_columns(source, name, found[0], found[1]))
        chosen[name] = found[0] if unit is None else replace(found[0], unit=unit, fault=None)
    return chosen


def _without_unit(text: str) -> tuple[str, str | None]:
    text = entries.tidy(text)
    if found := _WITH_UNIT.fullmatch(text):
        unit = entries.known_unit(found[2])
        return found[1], found[2] if unit is None else unit
    return text, None


def _headed(columns: Sequence[Column], heading: str) -> list[Column]:
    """Return the columns with this number or heading, or else with this name."""
    if numbered := _NUMBERED.fullmatch(heading):
        return [column for column in columns if column.number == int(numbered[1])]
    wanted = entries.key(heading)
    exact = [column for column in columns if column.heading == heading]
    spelt = [column for column in columns if entries.key(column.heading) == wanted != ""]
    return exact or spelt or [column for column in columns if wanted in column.keys]
