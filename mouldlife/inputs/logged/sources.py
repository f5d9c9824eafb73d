"""Which column, or which of its rows, holds each probe's readings."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.inputs.logged.time_base import SECONDS, first_stamps
from mouldlife.inputs.tables import DataTable
from mouldlife.inputs.tabular.column import STATISTICS, Column, Statistic
from mouldlife.inputs.tabular.entries import LENGTHS, is_value, key, known_unit, words
from mouldlife.inputs.tabular.messages import column_option

type Quantity = Literal["temperature", "displacement", "ux", "uy", "uz"]

TEMPERATURES = ("°C", "K", "°F")
_PROBE = ("probe", "sensor", "thermocouple", "channel", "name", "czujnik", "termopara")
_READING = ("temperature", "displacement", "ux", "uy", "uz", "peak", "value")
LONG_LAYOUT_NAMES = ("probe", "unit", *_READING)
_QUANTITIES: dict[str, Quantity] = {
    "temperature": "temperature",
    "temperatura": "temperature",
    "temp": "temperature",
    "displacement": "displacement",
    "disp": "displacement",
    "u": "displacement",
    "ux": "ux",
    "uy": "uy",
    "uz": "uz",
}
_FILLER = re.compile(r"(ch|chan|channel|tc)\d*|value|measured|reading|probe")
_NO_READING = re.compile(r"time|stamp|czas|zeit|elapsed|date|scan|alarm|record|number|^(t|no|nr|ms|millis|index|)$")
_MOST_PROBES = 1000
_MOST_WORDS = 8  # in a probe's name


@dataclass(frozen=True)
class Source:
    """Where a channel's readings are: all of a column, or the rows that name its probe in a `shared` one."""

    probe: str
    quantity: Quantity | None
    column: Column
    rows: Array
    shared: bool = False


@dataclass(frozen=True)
class Matches:
    """The `sources`. The long layout also has `labels`, the columns of names and units, and `unmatched` names."""

    sources: list[Source]
    labels: tuple[Column, ...] = ()
    unmatched: tuple[str, ...] = ()


class Probes:
    """Finds the probe that a text names, however it is spelt."""

    def __init__(self, names: list[str]) -> None:
        self._names = set(names)
        counts = Counter(map(key, names))
        self._by_key = {key(name): name for name in names if key(name) and counts[key(name)] == 1}

    def named(self, text: str) -> str | None:
        """Return the probe whose name this is."""
        return text if text in self._names else self._by_key.get(key(text))

    def within(self, name: str) -> tuple[str, list[str]] | None:
        """Return the probe named alone, in brackets or with words such as `ux`, `avg` or `CH3`, and those words."""
        for text in (name, re.sub(r"\(.*?\)|<.*?>", "", name), *re.findall(r"[(<](.*?)[)>]", name)):
            if probe := self.named(text):
                return probe, [word for word in words(name) if word not in words(probe)]
            parts = words(text)
            for length in range(min(len(parts), _MOST_WORDS), 0, -1):
                for start in range(len(parts) - length + 1):
                    probe = self.named(" ".join(parts[start : start + length]))
                    if probe and all(map(_describes, rest := parts[:start] + parts[start + length :])):
                        return probe, rest
        return None


def _describes(word: str) -> bool:
    return word in _QUANTITIES or word in STATISTICS or bool(_FILLER.fullmatch(word))


def _quantity(parts: list[str]) -> Quantity | None:
    named = [_QUANTITIES[part] for part in parts if part in _QUANTITIES]
    return next((quantity for quantity in named if quantity.startswith("u")), named[0] if named else None)


def _with_statistic(column: Column, parts: list[str]) -> Column:
    """Return the column with the statistic that the words of its heading name."""
    if column.unit == "min":  # no reading is in minutes
        return replace(column, unit=None, statistic="minimum")
    stated = next((STATISTICS[part] for part in parts if part in STATISTICS), None)
    return replace(column, statistic=column.statistic or stated)


def match(table: DataTable, probes: Probes) -> Matches:
    """Return the probes' sources in the wide layout, with a column for each channel, or else in the long one."""
    rows = np.arange(len(table.lines))
    chosen = []
    for name, column in table.chosen.items():
        if found := probes.within(name):
            unit = None if _has_remark(column) else column.unit
            column = _with_statistic(replace(column, unit=unit), words(column.name)[1:])
            chosen.append(Source(found[0], _quantity(found[1]), column, rows))
    settled = set(map(_channel_of, chosen))
    others = [Source(*named, rows) for column in table.free if (named := _match(column, probes))]
    wide = chosen + _preferred([source for source in others if _channel_of(source) not in settled])
    return Matches(wide) if wide else _by_row(table, probes)


def likely_probes(table: DataTable, time_column: str | None) -> list[str]:
    """Return the names in a column of probes, or else those of the columns that may be temperatures or gauges."""
    if label := table.find(*_PROBE):
        return list(dict.fromkeys(filter(None, table.text(label))))[:_MOST_PROBES]
    given = [name for name in table.chosen if key(name) not in ("time", "date")]
    numeric = [c for c in table.free if is_value(c.content.lstrip().partition("\n")[0]) and not first_stamps(c)]
    numeric = [c for c in numeric if c.name and not _NO_READING.search(key(c.name)) and c.heading != time_column]
    readings = [c for c in numeric if c.unit in (*TEMPERATURES, *LENGTHS, None, "")]
    return list(dict.fromkeys([*given, *(column.name for column in readings)]))


def _match(column: Column, probes: Probes) -> tuple[str, Quantity | None, Column] | None:
    """Return the probe and the quantity that a column's heading names, and the column as it is then understood."""
    if probe := probes.named(column.heading):
        ending = column.heading.removeprefix(column.name).strip(" _,/()[]")
        in_name = column.unit in (ending, known_unit(ending))  # the K of a probe `rim K` is no unit
        return probe, None, replace(column, unit=None) if in_name else column
    names = (column.name, *column.labels)
    if _has_remark(column):
        names, column = (column.heading,), replace(column, unit=None)
    found = next(filter(None, map(probes.within, names)), None)
    if not found or "alarm" in found[1] or (column.unit in SECONDS and column.unit != "min") or first_stamps(column):
        return None
    column = _with_statistic(column, found[1])
    return None if column.statistic == "other" else (found[0], _quantity(found[1]), column)


def _has_remark(column: Column) -> bool:
    """Return whether what seems a column's unit is a remark or a name, as in `T1 (top)` and `CH1 (T1)`."""
    unknown = column.unit is not None and known_unit(column.unit) is None and not (column.labels or column.statistic)
    return unknown and f"({column.unit})" in column.heading


def _channel_of(source: Source) -> tuple[str, Quantity]:
    return source.probe, source.quantity or ("displacement" if source.column.unit in LENGTHS else "temperature")


def _preferred(sources: list[Source]) -> list[Source]:
    """Return the sources without those of a channel that is also logged by a better statistic.

    A history is best by its samples or averages, and a single row by its maximum. Equals are all kept.
    """
    ranks: dict[Statistic | None, int] = {None: 0, "sample": 0, "average": 0, "last": 1, "maximum": 2, "minimum": 2}
    by_channel = defaultdict(list)
    for source in sources:
        statistic = source.column.statistic
        rank = -1 if statistic == "maximum" and len(source.rows) == 1 else ranks.get(statistic, 3)
        by_channel[_channel_of(source)].append((source.column.is_empty, rank, source))
    kept = []
    for ranked in by_channel.values():
        best = min(entry[:2] for entry in ranked)
        kept += [entry[2] for entry in ranked if entry[:2] == best]
    return kept


def _by_row(table: DataTable, probes: Probes) -> Matches:
    """Return the sources in the long layout, in which one column names the probe and others hold its readings."""
    label = _label_column(table, probes)
    if label is None:
        return Matches([])
    units = table.only("unit", "units")
    names = table.text(label)
    spelt = {name: probes.named(name) for name in dict.fromkeys(names)}
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row, (name, unit) in enumerate(zip(names, table.text(units) if units else [""] * len(names), strict=True)):
        if probe := spelt[name]:
            groups[probe, unit].append(row)
    columns = _reading_columns(table, label)
    if groups and not columns:
        raise InputError(
            f"{table.source}: no column holds the readings. Head it 'temperature [°C]' or 'peak [°C]', "
            f"or give {column_option('temperature')}."
        )
    sources = []
    for (probe, unit), rows in groups.items():
        stated = [(q, replace(column, unit=known_unit(unit) or unit) if unit else column) for q, column in columns]
        sources += _preferred([Source(probe, quantity, column, np.array(rows), True) for quantity, column in stated])
    unmatched = tuple(name for name, probe in spelt.items() if name and not probe)
    return Matches(sources, (label, units) if units else (label,), unmatched)


def _label_column(table: DataTable, probes: Probes) -> Column | None:
    """Return the column that names the probes. A count of scans is not it, though one of them may be 101."""
    if label := table.named("probe"):
        return label
    headings = set(map(key, _PROBE))
    for column in sorted(table.free, key=lambda column: not column.keys & headings):
        texts = {text.strip() for text in column.content.split("\n", 5000)[:5000]} - {""}
        named = sum(probes.named(text) is not None for text in texts)
        counts = not column.keys & headings and all(map(is_value, texts))
        if named and (2 * named >= len(texts) or not counts):
            return column
    return table.find(*_PROBE)


def _reading_columns(table: DataTable, label: Column) -> list[tuple[Quantity | None, Column]]:
    """Return the long layout's columns of readings, each with the quantity that its name gives."""
    named = [(name, column) for name in _READING if (column := table.named(name))]
    free = [column for column in table.free if column.number != label.number and column.name]
    named = named or [(c.name, c) for c in free if all(map(_describes, words(c.name))) and _is_reading(c)]
    named = named or [(column.name, column) for column in free if column.unit in TEMPERATURES]
    return [(_quantity(words(name)), _with_statistic(column, words(name))) for name, column in named]


def _is_reading(column: Column) -> bool:
    """Return whether a name of describing words is that of a reading, and not of a count or of the time."""
    return not set(words(column.name)) <= {"sample", "ch", "chan", "channel", "min"} and bool(words(column.name))
