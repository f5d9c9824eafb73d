"""A log's time column as seconds since the pour."""

from dataclasses import dataclass, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.logged.dates import LONGEST_LOG, day_numbers
from mouldlife.inputs.tables import DataTable
from mouldlife.inputs.tabular.clock import DAY, Stamp, parse_stamp, past_midnight
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.entries import known_unit, words
from mouldlife.inputs.tabular.messages import column_option
from mouldlife.inputs.units import convert

SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}


@dataclass(frozen=True)
class TimeOptions:
    """What the user said about the time column, and the length of the cycle in s."""

    pour: str | float | None
    unit: str | None
    column: str | None
    day_first: bool | None
    duration: float | None


@dataclass(frozen=True)
class TimeColumns:
    """A time column, and those of its date and of its second's fraction where they stand apart."""

    time: Column
    date: Column | None = None
    fraction: Column | None = None

    @property
    def all(self) -> list[Column]:
        """Those that there are."""
        return [column for column in (self.date, self.time, self.fraction) if column]


@dataclass(frozen=True)
class TimeBase:
    """Each row's time in s, NaN where it has none. `reading` says in words how the columns were read.

    `zero` is the instant of the first row on the logger's clock, if the times count from it.
    """

    seconds: Array
    columns: TimeColumns
    reading: str
    zero: float | None = None
    notices: tuple[Notice, ...] = ()


def first_stamps(column: Column) -> list[Stamp]:
    """Return the column's first entries as dates or clock times, if most of them are."""
    first = [entry for entry in column.content[:5000].split("\n")[:50] if entry.strip()]
    stamps = [stamp for entry in first if (stamp := parse_stamp(entry))]
    return stamps if 2 * len(stamps) > len(first) else []


def time_unit(column: Column) -> str | None:
    """Return the unit in the heading, which may be the whole of it, as in `Minutes`."""
    return column.unit or known_unit(column.name) or None


def read_time(table: DataTable, columns: TimeColumns, options: TimeOptions) -> TimeBase:
    """Return the seconds since the pour for each row."""
    unit = known_unit(options.unit) if options.unit else None
    if options.unit and unit not in SECONDS:
        raise InputError(f"{option('time_unit', options.unit)}: use one of {', '.join(SECONDS)}.")
    pour = parse_stamp(options.pour) if isinstance(options.pour, str) else None
    if first_stamps(columns.time):
        base = _from_stamps(table, columns, unit, pour, options.day_first)
    elif pour:
        raise InputError(
            f"{table.source}: column '{columns.time.heading}' has no clock times to set '{options.pour}' against. "
            f'Give {option("pour_time")} as a time into the log, such as "5 min".'
        )
    else:
        base = _from_numbers(table, columns, unit, options.duration)
    if options.pour is None:
        return base if base.zero is None else replace(base, reading=f"{base.reading}, counted from the first row")
    if pour:
        base = replace(base, reading=f"{base.reading}, counted from the pour at {options.pour}")
    else:
        delay = _time_into_log(options.pour)
        reading = f"{base.reading}, counted from the pour at {delay:g} s into the log"
        base = replace(base, seconds=base.seconds - delay, reading=reading)
    if not (np.nanmax(base.seconds) > 0 and np.nanmin(base.seconds) < DAY):
        raise InputError(
            f"{table.source}: the pour at {options.pour} is outside the log. Correct {option('pour_time')}."
        )
    return base


def _time_into_log(pour: str | float) -> float:
    try:
        return convert(pour, "s")
    except ValueError:
        raise InputError(
            f"{option('pour_time', pour)}: write a clock time (06:30), a date and time "
            '("2024-03-01 06:30") or a time into the log ("5 min").'
        ) from None


def _from_numbers(table: DataTable, columns: TimeColumns, forced: str | None, duration: float | None) -> TimeBase:
    column = columns.time
    values, stated = table.readings(replace(column, fault=None) if forced else column)
    where = f"{table.source}: column '{column.heading}'"
    written = np.array(table.text(column)) != ""
    wrong = written & np.isnan(values)
    if 2 * wrong.sum() > written.sum() or not written.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{where}: '{table.text(column)[row][:40]}' on line {table.lines[row]} is not a time. Write numbers, "
            f"06:30:00 or 2024-03-01 06:30:00, or name another column with {column_option('time')}."
        )
    unit = forced or stated or time_unit(column)
    first, last = float(np.nanmin(values)), float(np.nanmax(values))
    if first > 1e9 and unit in (None, "s", "ms"):
        unit = "ms" if first > 1e11 else "s"
        seconds = (values - first) * SECONDS[unit]
        return TimeBase(seconds, columns, f"a clock's count of {unit}, such as Unix time", first * SECONDS[unit])
    if 30_000 < first < 80_000 and last - first < LONGEST_LOG:
        if unit in (None, "d"):
            return TimeBase(np.round((values - first) * DAY, 2), columns, "a spreadsheet's day numbers", first * DAY)
        if not forced:
            raise InputError(
                f"{where} is headed as in {unit}, but {first:.5f} to {last:.5f} look like a spreadsheet's day numbers. "
                f"Give {option('time_unit', 'd')} if they are, or else {option('time_unit', unit)}."
            )
    if unit in SECONDS:
        return TimeBase(values * SECONDS[unit], columns, f"numbers in {unit}, as they stand")
    # A day has 1440 minutes, so a longer count can only be seconds.
    if unit or last < min(1500, (duration or np.inf) / 2):
        cause = f"is in '{unit}'" if unit else f"states no unit, and its last time, {last:g}, is short for seconds"
        raise InputError(
            f"{where} {cause}. Head it 'time [min]', say, or give {option('time_unit')} as s, min, h or d."
        )
    assumed = Notice("unit-assumed", f"{where} states no unit and was read in seconds; see {option('time_unit')}.")
    return TimeBase(values, columns, "no unit stated, so read in s, as they stand", notices=(assumed,))


def _from_stamps(
    table: DataTable, columns: TimeColumns, unit: str | None, pour: Stamp | None, day_first: bool | None
) -> TimeBase:
    where = f"{table.source}: column '{columns.time.heading}'"
    texts = [table.text(column) for column in (columns.date, columns.time) if column]
    parsed = [parse_stamp(" ".join(parts)) for parts in zip(*texts, strict=True)]
    # A date alone is midnight, as spreadsheets write it, unless the time has its own column.
    rows = [i for i, s in enumerate(parsed) if s and (s.seconds is not None or not columns.date)]
    stamps = [stamp for row in rows if (stamp := parsed[row])]
    if not stamps:
        raise InputError(
            f"{where} does not fit the dates in '{columns.all[0].heading}'. Write 2024-03-01 and 06:30:00."
        )
    seconds = np.array([stamp.seconds or 0.0 for stamp in stamps])
    reading = "clock times"
    notices: list[Notice] = []
    if all(stamp.two_parts for stamp in stamps):
        form, notices = _two_part_form(where, unit or columns.time.unit, seconds)
        seconds /= 60 if form == "m:ss" else 1
        reading += f" as {form}"
    if columns.fraction:
        fraction = np.nan_to_num(table.readings(columns.fraction)[0][rows])
        seconds += fraction * SECONDS[known_unit(columns.fraction.name) or "ms"]
    offsets = np.array([stamp.offset or 0.0 for stamp in stamps])
    seconds -= offsets
    first_day, pour_day = 0.0, np.nan
    if any(stamp.date for stamp in stamps):
        days, pour_day, order = day_numbers(where, [s.date for s in stamps], pour.date if pour else None, day_first)
        first_day = float(days[0])
        seconds += (days - first_day) * DAY
        reading += f" with the dates of column {columns.date.number}" if columns.date else " with dates"
        reading += f" ({order} first)" if order else ""
    if columns.fraction:
        reading += f", plus the {columns.fraction.name} of column {columns.fraction.number}"
    if not all(stamp.date for stamp in stamps):
        seconds = past_midnight(seconds)
    start = float(seconds.min())
    zero: float | None = first_day * DAY + start
    if pour:
        at = (pour.seconds or 0.0) - (offsets[0] if pour.offset is None or stamps[0].offset is None else pour.offset)
        start = at + (pour_day - first_day) * DAY if np.isfinite(pour_day) else _occurrence(at, seconds)
        zero = None
    elif not first_day and {"elapsed", "duration"} & set(words(columns.time.name)):
        start, zero, reading = 0.0, None, f"{reading}, as they stand"
    time = np.full(len(parsed), np.nan)
    time[rows] = np.round(seconds - start, 4)
    return TimeBase(time, columns, reading, zero, tuple(notices))


def _two_part_form(where: str, unit: str | None, seconds: Array) -> tuple[str, list[Notice]]:
    """Return whether times such as 12:30 are `h:mm` or `m:ss`, and a notice if that is assumed."""
    if form := {"min": "m:ss", "m:ss": "m:ss", "h": "h:mm", "h:mm": "h:mm"}.get(unit or ""):
        return form, []
    if seconds.max() > DAY:
        raise InputError(
            f"{where} may be h:mm or m:ss. Name its first part with {option('time_unit', 'h')} or "
            f"{option('time_unit', 'min')}."
        )
    return "h:mm", [Notice("unit-assumed", f"{where} was read as h:mm; for m:ss give {option('time_unit', 'min')}.")]


def _occurrence(time_of_day: float, seconds: Array) -> float:
    """Return the first such time of day in the log, or else the nearest before it."""
    start = float(seconds.min())
    after = start + (time_of_day - start) % DAY
    return after if after < seconds.max() and after - start < DAY - 3600 else after - DAY
