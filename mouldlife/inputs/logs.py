"""Thermocouple and gauge logs, matched to a case's probes."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.tables import Column, DataTable, dropped, listed, read_table
from mouldlife.inputs.tabular.entries import key, known_unit, words
from mouldlife.inputs.tabular.log_time import TIME_NAMES, TimeOptions, read_time, time_columns

__all__ = ["Channel", "Log", "read_log"]

type Quantity = Literal["temperature", "displacement", "ux", "uy", "uz"]

_TEMPERATURES = ("°C", "K", "°F")
_LENGTHS = ("mm", "µm", "cm", "m", "in")
_PROBE = ("probe", "sensor", "thermocouple", "channel", "name", "czujnik", "termopara")
_PEAK = ("peak", "max", "maximum")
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
_FILLER = re.compile(r"(ch|channel|tc)\d*|peak|max|maximum|avg|value|measured|reading|probe")
_OPEN_CIRCUIT = (-999, -999.9, -999.99, 3276.7, -3276.8, 8888, 9999, 9999.9, 32767, 32768, 99999)
_POSSIBLE = {"°C": (-100.0, 2500.0), "mm": (-500.0, 500.0)}


@dataclass(frozen=True)
class Channel:
    """One probe's readings in °C or mm, NaN in the gaps. A `displacement` is a gauge whose axis is not named."""

    probe: str
    quantity: Quantity
    values: Array
    heading: str


@dataclass(frozen=True)
class Log:
    """Channels against rising time in s since the pour. A table of peaks has no time, and one value a channel."""

    time: Array | None
    channels: tuple[Channel, ...]
    ignored: tuple[str, ...]
    notices: tuple[Notice, ...]

    @property
    def peaks_only(self) -> bool:
        """Whether this is a table of peaks."""
        return self.time is None


@dataclass(frozen=True)
class _Source:
    """Where a channel's readings are: all of a column, or the rows that name its probe."""

    probe: str
    quantity: Quantity | None
    column: Column
    rows: Array


def read_log(
    path: str | Path,
    probe_names: Iterable[str],
    pour_time: str | float | None = None,
    *,
    time_unit: str | None = None,
    temperature_unit: str | None = None,
    time_column: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    start_temperature: float | None = None,
    duration: float | None = None,
) -> Log:
    """Return the `Log` in a [logger's file](tables.md#logs), a table of peaks or a run's probes.csv.

    `pour_time` is a clock time, a date and time, or a time into the log. The mould's `start_temperature` and the
    cycle's `duration` change no value: they help to notice kelvin, Fahrenheit or minutes that are not labelled.
    """
    probes = list(probe_names)
    unit = known_unit(temperature_unit) if temperature_unit else None
    if temperature_unit and unit not in _TEMPERATURES:
        raise InputError(f"{option('temperature_unit', temperature_unit)}: use C, K or F.")
    expect = [*probes, *TIME_NAMES, "probe", "peak", "temperature", time_column or "time"]
    table = read_table(path, expect, decimal=decimal, sheet=sheet, encoding=encoding)
    sources, used, unmatched = _by_column(table, probes)
    if not sources:
        sources, used, unmatched = _by_row(table, probes)
    if not sources:
        raise InputError(
            f"{table.source}: nothing is named after a probe of the case ({listed(probes) or 'it has none'}); the file "
            f"has {listed(unmatched or [column.heading for column in table.columns])}. Rename these or the probes."
        )
    options = TimeOptions(pour_time, time_unit, time_column, day_first, duration)
    peaks = all(set(words(s.column.name)) & set(_PEAK) and len(s.rows) == 1 for s in sources)
    clock = [] if peaks else time_columns(table, [c for c in table.columns if c not in used], options)
    time, notices = read_time(table, clock, options) if clock else (None, [])
    notices = [*table.notices, *notices]
    if time is None:
        if any(len(source.rows) > 1 for source in sources):
            raise InputError(
                f"{table.source}: there is no time column among {listed(c.heading for c in table.columns)}. "
                f"Head it 'time [s]' or name it with {option('time_column')}; "
                "a table of peaks has one value for each probe."
            )
    else:
        notices += dropped(table.source, table.lines[np.isnan(time)], "with no time")
        sources = [replace(source, rows=source.rows[np.isfinite(time[source.rows])]) for source in sources]
    found = []
    for source in sources:
        if channel := _channel(table, source, unit, time, start_temperature, notices):
            found.append((channel, source.rows))
    _refuse_duplicates(table, [channel for channel, _ in found])
    ignored = (*(column.heading for column in table.columns if column not in used + clock), *unmatched)
    if ignored:
        notices.append(Notice("log-ignored", f"{table.source}: ignored {listed(ignored)}: not a probe's reading."))
    if absent := [probe for probe in probes if probe not in {channel.probe for channel, _ in found}]:
        notices.append(Notice("log-probe-absent", f"{table.source}: has no readings for {listed(absent)}."))
    channels = [channel for channel, _ in found]
    if time is not None:
        time, channels = _on_one_axis(table, time, found, notices)
    channels.sort(key=lambda channel: (probes.index(channel.probe), channel.quantity))
    return Log(time, tuple(channels), ignored, tuple(dict.fromkeys(notices)))


def _named(text: str, probes: list[str]) -> str | None:
    if text in probes:
        return text
    same = [probe for probe in probes if key(probe) == key(text) != ""]
    return same[0] if len(same) == 1 else None


def _quantity(parts: list[str]) -> Quantity | None:
    named = [_QUANTITIES[part] for part in parts if part in _QUANTITIES]
    return next((quantity for quantity in named if quantity.startswith("u")), named[0] if named else None)


def _match(column: Column, probes: list[str]) -> tuple[str, Quantity | None, Column] | None:
    """Return the probe that a heading names, alone or with words such as `ux`, `temp` or `CH3`."""
    if probe := _named(column.heading, probes):  # the K of a probe `rim K` is no unit
        return probe, None, column if column.name == column.heading else replace(column, unit=None)
    name = column.name
    if column.unit and known_unit(column.unit) is None and f"({column.unit})" in column.heading:
        name, column = column.heading, replace(column, unit=None)  # `T1 (top)` or `CH1 (T1)`
    for text in (name, re.sub(r"\(.*?\)", "", name), *re.findall(r"\((.*?)\)", name)):
        if probe := _named(text, probes):
            return probe, _quantity([word for word in words(name) if word not in words(probe)]), column
        parts = words(text)
        spans = [(i, j) for i in range(len(parts)) for j in range(i + 1, i + 9) if j <= len(parts)]
        for i, j in sorted(spans, key=lambda span: span[0] - span[1]):
            rest = parts[:i] + parts[j:]
            if all(word in _QUANTITIES or _FILLER.fullmatch(word) for word in rest) and (
                probe := _named(" ".join(parts[i:j]), probes)
            ):
                return probe, _quantity(rest), column
    return None


def _by_column(table: DataTable, probes: list[str]) -> tuple[list[_Source], list[Column], list[str]]:
    """Read the wide layout, with a column for each channel. Return the sources, the columns used and no other names."""
    rows = np.arange(len(table.lines))
    matches = [(column, match) for column in table.columns if (match := _match(column, probes))]
    return [_Source(*match, rows) for _, match in matches], [column for column, _ in matches], []


def _by_row(table: DataTable, probes: list[str]) -> tuple[list[_Source], list[Column], list[str]]:
    """Read the long layout, in which one column names the probe and others hold its readings.

    Return the sources, the columns used, and the names that match no probe.
    """
    naming = [c for c in table.columns if any(_named(text, probes) for text in set(table.text(c)[:1000]))]
    label = table.find(*_PROBE) if not naming else naming[0]
    if label is None:
        return [], [], []
    names = np.array(table.text(label))
    units = table.find("unit", "units")
    columns = [
        column
        for column in table.columns
        if column is not label and all(word in _QUANTITIES or _FILLER.fullmatch(word) for word in words(column.name))
    ]
    columns = [column for column in columns if column.name] or [c for c in table.columns if c.unit in _TEMPERATURES]
    spelt = {str(name): _named(name, probes) for name in dict.fromkeys(names)}
    stated = np.array(table.text(units) if units else [""] * len(names))
    sources = []
    for probe in probes:
        mine = np.isin(names, [name for name, match in spelt.items() if match == probe])
        for column in columns:
            for unit in dict.fromkeys(stated[mine]):
                known = replace(column, unit=known_unit(unit) or str(unit)) if unit else column
                sources.append(
                    _Source(probe, _quantity(words(column.name)), known, np.flatnonzero(mine & (stated == unit)))
                )
    if any(spelt.values()) and not columns:
        raise InputError(f"{table.source}: no column holds the readings. Head it 'temperature [°C]' or 'peak [°C]'.")
    unmatched = [name for name, probe in spelt.items() if name and not probe]
    return sources, [label, *columns, *([units] if units else [])], unmatched


def _channel(
    table: DataTable,
    source: _Source,
    forced: str | None,
    time: Array | None,
    start: float | None,
    notices: list[Notice],
) -> Channel | None:
    column = source.column
    raw, given = table.readings(column)
    raw = raw[source.rows]
    quantity = source.quantity or ("displacement" if given in _LENGTHS else "temperature")
    unit = "°C" if quantity == "temperature" else "mm"
    raw[np.isin(raw, _OPEN_CIRCUIT) | np.isin(-raw, _OPEN_CIRCUIT[3:])] = np.nan
    if unit == "°C":
        if forced is None and np.isfinite(raw).any():
            first = None if time is None else raw[np.nanargmin(np.where(np.isnan(raw), np.nan, time[source.rows]))]
            _check_scale(table, column, given, raw, first, start)
        if not (forced or given):
            notices.append(Notice("unit-assumed", f"{table.source}: temperatures with no unit were read in °C."))
        given = forced or given
    values = table.converted(raw, column, given, unit)
    low, high = _POSSIBLE[unit]
    values = np.where((values < low) | (values > high), np.nan, values)
    gaps = source.rows[np.isnan(values)]
    label = source.probe if quantity == "temperature" else f"{source.probe} {quantity}"
    if len(gaps):
        text = table.text(column)
        marks = Counter(text[row][:20] or "empty" for row in gaps)
        if len(gaps) == len(values) and set(marks) == {"empty"}:
            return None
        commonest = listed((f"{mark} ({count})" for mark, count in marks.most_common()), 4)
        message = f"{table.source}: {label}: dropped {len(gaps)} of {len(values)} readings"
        notices.append(Notice("log-gaps", f"{message}, the first on line {table.lines[gaps[0]]}: {commonest}."))
    return Channel(source.probe, quantity, values, column.heading) if len(gaps) < len(values) else None


def _check_scale(
    table: DataTable, column: Column, given: str | None, raw: Array, first: float | None, start: float | None
) -> None:
    """Refuse temperatures whose scale is ambiguous."""
    cause = None
    if given == "K" and ((raw > 0) & (raw < 230)).any() and (first is None or first < 230):
        cause = "is too cold for kelvin, so K may be the thermocouple's type"
    elif not given and (
        found := re.search(r"°\s?F\b|deg\.?\s?F\b|fahrenheit|kelvin|units?\W+[KF]\b", table.title, re.I)
    ):
        cause = f"states no unit, but the title says '{found[0]}'"
    elif not given and first is not None:
        expected = 20.0 if start is None else start
        scales = {"kelvin": first - 273.15} | ({} if start is None else {"Fahrenheit": (first - 32) / 1.8})
        for scale, celsius in scales.items():
            if abs(celsius - expected) < (25 if scale == "kelvin" else 12) and abs(first - expected) > 30:
                cause = f"states no unit and starts at {first:g}, which looks like {scale}"
    if cause:
        raise InputError(
            f"{table.source}: column '{column.heading}' {cause}. Put [°C], [K] or [°F] in its heading, "
            f"or give {option('temperature_unit')} as C, K or F."
        )


def _refuse_duplicates(table: DataTable, channels: list[Channel]) -> None:
    if not channels:
        raise InputError(f"{table.source}: the probes' columns hold no usable reading. Check the export and its units.")
    seen: dict[tuple[str, str], Channel] = {}
    for channel in channels:
        other = seen.setdefault((channel.probe, channel.quantity), channel)
        if other is not channel:
            raise InputError(
                f"{table.source}: '{other.heading}' and '{channel.heading}' both give the {channel.quantity} of "
                f"{channel.probe}. Remove or rename one."
            )


def _on_one_axis(
    table: DataTable, time: Array, found: list[tuple[Channel, Array]], notices: list[Notice]
) -> tuple[Array, list[Channel]]:
    """Return rising times, and every channel against them. Readings that share a time are averaged."""
    axis = np.unique(time[np.isfinite(time)])
    slots = np.searchsorted(axis, time)
    channels = []
    for channel, rows in found:
        steps = np.diff(time[rows])
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        if (back := np.flatnonzero(steps > 0 if newest_first else steps < 0)).size:
            raise InputError(
                f"{table.source}: line {table.lines[rows[back[0] + 1]]}: the time goes back by "
                f"{abs(steps[back[0]]):g} s. Keep one pour in a file, in order, and undo any change of the clock."
            )
        if (steps == 0).any():
            notices.append(
                Notice("log-repeats", f"{table.source}: averaged {(steps == 0).sum()} rows that repeat a time.")
            )
        good = np.isfinite(channel.values)
        at = slots[rows][good]
        with np.errstate(invalid="ignore"):
            mean = np.bincount(at, channel.values[good], len(axis)) / np.bincount(at, minlength=len(axis))
        channels.append(replace(channel, values=mean))
    return axis, channels
