"""Thermocouple and gauge logs, matched to a case's probes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.inputs.logged.readings import Reader, Readings, on_one_axis
from mouldlife.inputs.logged.sources import (
    LONG_LAYOUT_NAMES,
    TEMPERATURES,
    Matches,
    Probes,
    Quantity,
    likely_probes,
    match,
)
from mouldlife.inputs.logged.time_base import TimeBase, TimeOptions
from mouldlife.inputs.logged.time_columns import TIME_NAMES, has_time, time_bases
from mouldlife.inputs.tables import DataTable, read_table
from mouldlife.inputs.tabular.choices import check_names
from mouldlife.inputs.tabular.entries import known_unit
from mouldlife.inputs.tabular.messages import column_option, dropped, listed, two_columns

__all__ = ["Channel", "Log", "read_log"]


@dataclass(frozen=True)
class Channel:
    """One probe's readings in °C or mm, NaN in the gaps. A `displacement` is a gauge whose axis is not named."""

    probe: str
    quantity: Quantity
    values: Array
    heading: str


@dataclass(frozen=True)
class Log:
    """Channels against rising time in s since the pour. A table of peaks has no time, and one value a channel.

    `origins` says which column gave the time and each channel, and how it was read.
    """

    time: Array | None
    channels: tuple[Channel, ...]
    ignored: tuple[str, ...]
    notices: tuple[Notice, ...]
    origins: tuple[Origin, ...] = ()

    @property
    def peaks_only(self) -> bool:
        """Whether this is a table of peaks."""
        return self.time is None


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
    columns: Mapping[str, str] | None = None,
) -> Log:
    """Return the `Log` in a [logger's file](tables.md#logs), a table of peaks or a run's probes.csv.

    `pour_time` is a clock time, a date and time, or a time into the log. The mould's `start_temperature` and the
    cycle's `duration` change no value: they help to notice kelvin, Fahrenheit or minutes that are not labelled.
    `columns` maps a probe, or `time`, to [the heading to take it from](tables.md#choosing-a-column).
    """
    names, columns = list(probe_names), columns or {}
    scale = known_unit(temperature_unit) if temperature_unit else None
    if temperature_unit and scale not in TEMPERATURES:
        raise InputError(f"{option('temperature_unit', temperature_unit)}: use C, K or F.")
    probes = Probes(names)
    others = {name: heading for name, heading in columns.items() if not probes.within(name)}
    check_names(others, [*names, "time", "date", *LONG_LAYOUT_NAMES])
    expect = [*names, *TIME_NAMES, "probe", "peak", "temperature", time_column or "time", *columns]
    table = read_table(path, expect, decimal=decimal, sheet=sheet, encoding=encoding, columns=columns)
    matches = match(table, probes)
    if not matches.sources:
        raise InputError(
            f"{table.source}: nothing is named after a probe of the case ({listed(names) or 'it has none'}); the file "
            f"has {listed(matches.unmatched or [column.heading for column in table.columns])}. Rename these or the "
            f"probes, or give {column_option(names[0] if names else 'PROBE')} for each."
        )
    bases = _time_bases(table, matches, TimeOptions(pour_time, time_unit, time_column, day_first, duration))
    return _log(table, names, matches, bases, Reader(table, scale, start_temperature))


def logged_names(table: DataTable, time_column: str | None = None) -> list[str]:
    """Return the probes that a table seems to log, for when no case names them; none if it has no time."""
    if not has_time(table) and time_column is None:
        return []
    return likely_probes(table, time_column)


def _time_bases(table: DataTable, matches: Matches, options: TimeOptions) -> dict[int, TimeBase]:
    """Return the time base of each column of readings; nothing for a table of peaks."""
    sources = matches.sources
    if all(source.column.statistic == "maximum" and len(source.rows) == 1 for source in sources):
        return {}
    bases = time_bases(table, [*(source.column for source in sources), *matches.labels], options)
    if not bases and any(len(source.rows) > 1 for source in sources):
        raise InputError(
            f"{table.source}: there is no time column among {listed(c.heading for c in table.columns)}. "
            f"Head it 'time [s]' or name it with {option('time_column')}; "
            "a table of peaks has one value for each probe."
        )
    return bases


def _log(table: DataTable, names: list[str], matches: Matches, bases: dict[int, TimeBase], reader: Reader) -> Log:
    """Return the log of the sources that have usable readings, in the order of the probes' `names`."""
    found = []
    for source in matches.sources:
        time = bases[source.column.number].seconds[source.rows] if bases else None
        if time is not None:
            source, time = replace(source, rows=source.rows[np.isfinite(time)]), time[np.isfinite(time)]
        if readings := reader.read(source, time):
            found.append(readings)
    _refuse_duplicates(table, found)
    order = {name: index for index, name in enumerate(names)}
    found.sort(key=lambda readings: (order[readings.source.probe], readings.quantity))

    clocks = list({id(base): base for base in bases.values()}.values())
    notices = [*table.notices, *(notice for base in clocks for notice in base.notices)]
    for base in clocks:
        timeless = np.isnan(base.seconds)
        if len(clocks) > 1:  # one history may end before another
            timeless[np.flatnonzero(~timeless)[-1] :] = False
        notices += dropped(table.source, table.lines[timeless], "with no time")
    notices += reader.notices
    used = [*(s.column for s in matches.sources), *matches.labels, *(c for base in clocks for c in base.columns.all)]
    numbers = {column.number for column in used}
    ignored = (*(column.heading for column in table.columns if column.number not in numbers), *matches.unmatched)
    if ignored:
        notices.append(Notice("log-ignored", f"{table.source}: ignored {listed(ignored)}: not a probe's reading."))
    present = {readings.source.probe for readings in found}
    if absent := [name for name in names if name not in present]:
        notices.append(Notice("log-probe-absent", f"{table.source}: has no readings for {listed(absent)}."))

    axis, values, repeats = on_one_axis(table, found) if bases else (None, [r.values for r in found], [])
    channels = tuple(
        Channel(readings.source.probe, readings.quantity, history, readings.source.column.heading)
        for readings, history in zip(found, values, strict=True)
    )
    origins = (
        *_time_origins(table, found, bases),
        *(table.origin(name, column) for name, column in zip(("probe", "unit"), matches.labels, strict=False)),
        *(readings.origin for readings in found),
    )
    return Log(axis, channels, ignored, tuple(dict.fromkeys(notices + repeats)), origins)


def _time_origins(table: DataTable, found: list[Readings], bases: dict[int, TimeBase]) -> list[Origin]:
    """Return the origin of each time base, which names its channels if there are several."""
    users: dict[int, list[Readings]] = defaultdict(list)
    for readings in found if bases else ():
        users[bases[readings.source.column.number].columns.time.number].append(readings)
    origins = []
    for group in users.values():
        base = bases[group[0].source.column.number]
        quantity = "time" if len(users) == 1 else f"time of {listed(readings.origin.quantity for readings in group)}"
        origins.append(
            Origin(quantity, table.source, base.columns.time.number, base.columns.time.heading, base.reading)
        )
    return origins


def _refuse_duplicates(table: DataTable, found: list[Readings]) -> None:
    if not found:
        raise InputError(f"{table.source}: the probes' columns hold no usable reading. Check the export and its units.")
    seen: dict[str, Readings] = {}
    for readings in found:
        name, source = readings.origin.quantity, readings.source
        if (other := seen.setdefault(name, readings)) is not readings:
            if other.source.column.number == source.column.number:
                raise InputError(f"{table.source}: the readings of {name} are in more than one unit. Use one.")
            option_name = readings.quantity if source.shared else name
            what = f"the {readings.quantity} of {source.probe}"
            raise InputError(two_columns(table.source, option_name, other.source.column, source.column, what))
