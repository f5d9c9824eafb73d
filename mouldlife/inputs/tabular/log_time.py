"""A log's time column as seconds since the pour."""

import re
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import advice, option
from mouldlife.inputs.tables import Column, DataTable
from mouldlife.inputs.tabular.clock import DAY, Stamp, day_number, parse_stamp, past_midnight
from mouldlife.inputs.tabular.entries import key, known_unit, words
from mouldlife.inputs.units import convert

TIME_NAMES = (
    "time",
    "elapsed",
    "elapsed time",
    "timestamp",
    "date time",
    "date",
    "t",
    "czas",
    "data",
    "godzina",
    "zeit",
)
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}
_LONGEST = 20 * DAY  # a log is shorter than this, and a misread month is longer


@dataclass(frozen=True)
class TimeOptions:
    """What the user said about the time column, and the length of the cycle in s."""

    pour: str | float | None
    unit: str | None
    column: str | None
    day_first: bool | None
    duration: float | None


def _stamps(column: Column) -> list[Stamp]:
    """Return the column's first entries as stamps, if most of them are."""
    first = [entry for entry in column.content.split("\n", 50)[:50] if entry.strip()]
    stamps = [stamp for entry in first if (stamp := parse_stamp(entry))]
    return stamps if 2 * len(stamps) > len(first) else []


def _unit(column: Column) -> str | None:
    """Return the unit in the heading, which may be the whole of it, as in `Minutes`."""
    return column.unit or known_unit(column.name) or None


def time_columns(table: DataTable, free: list[Column], options: TimeOptions) -> list[Column]:
    """Return the time column, after the date's where that stands apart; none in a table of peaks."""
    stamped = {column.heading: stamps for column in free if (stamps := _stamps(column))}
    clocks = [c for c in free if any(stamp.seconds is not None for stamp in stamped.get(c.heading, ()))]
    dates = [c for c in free if c.heading in stamped and c not in clocks]
    names = {key(name) for name in TIME_NAMES}
    plain = [column for column in free if column.heading not in stamped and column.content.strip()]
    named = [c for c in plain if key(c.name) in names or {"time", "czas", "elapsed"} & set(words(c.name))]
    named = [column for column in named if column.unit not in ("°C", "°F", "K")]
    # A column `ms` beside a clock holds the fraction of its second.
    measured = [c for c in named + plain if _unit(c) in _SECONDS and not (clocks and key(c.heading) == "ms")]
    by_clock = isinstance(options.pour, str) and ":" in options.pour
    if options.column is not None:
        chosen = table.column(options.column)
    elif found := (clocks if by_clock else []) or [c for c in measured if c in named] or clocks or measured or named:
        chosen = found[0]
    else:
        return []
    apart = chosen in clocks and dates and not stamped[chosen.heading][0].date
    return [dates[0], chosen] if apart else [chosen]


def read_time(table: DataTable, columns: list[Column], options: TimeOptions) -> tuple[Array, list[Notice]]:
    """Return the seconds since the pour for each row, NaN where there is no time, and any notices."""
    unit = known_unit(options.unit) if options.unit else None
    if options.unit and unit not in _SECONDS:
        raise InputError(f"{option('time_unit', options.unit)}: use one of {', '.join(_SECONDS)}.")
    pour = parse_stamp(options.pour) if isinstance(options.pour, str) else None
    if _stamps(columns[-1]):
        time, notices = _from_stamps(table, columns, unit, pour, options.day_first)
    elif pour:
        raise InputError(
            f"{table.source}: column '{columns[-1].heading}' has no clock times to set '{options.pour}' against. "
            f'Give {option("pour_time")} as a time into the log, such as "5 min".'
        )
    else:
        time, notices = _from_numbers(table, columns[-1], unit, options.duration)
    if options.pour is not None and not pour:
        try:
            time = time - convert(options.pour, "s")
        except ValueError:
            raise InputError(
                f"{option('pour_time', options.pour)}: write a clock time (06:30), a date and time "
                '("2024-03-01 06:30") '
                'or a time into the log ("5 min").'
            ) from None
    if options.pour is not None and not (np.nanmax(time) > 0 and np.nanmin(time) < DAY):
        raise InputError(
            f"{table.source}: the pour at {options.pour} is outside the log. Correct {option('pour_time')}."
        )
    return time, notices


def _from_numbers(
    table: DataTable, column: Column, unit: str | None, duration: float | None
) -> tuple[Array, list[Notice]]:
    values, stated = table.readings(column)
    where = f"{table.source}: column '{column.heading}'"
    if np.isnan(values).sum() > len(values) / 2:
        row = int(np.argmax(np.isnan(values)))
        raise InputError(
            f"{where}: '{table.text(column)[row][:40]}' on line {table.lines[row]} is not a time. Write numbers, "
            f"06:30:00 or 2024-03-01 06:30:00, or name another column with {option('time_column')}."
        )
    unit = unit or stated or _unit(column)
    first, last = np.nanmin(values), np.nanmax(values)
    if first > 1e9 and unit in (None, "s", "ms"):  # Unix time
        return (values - first) * (1e-3 if first > 1e11 else 1.0), []
    if 30_000 < first < 80_000 and last - first < _LONGEST / DAY and unit in (None, "d"):  # a spreadsheet's dates
        return np.round((values - first) * DAY, 2), []
    if unit in _SECONDS:
        return values * _SECONDS[unit], []
    # A day has 1440 minutes, so a longer count can only be seconds.
    if unit or last < min(1500, (duration or np.inf) / 2):
        cause = f"is in '{unit}'" if unit else f"states no unit, and its last time, {last:g}, is short for seconds"
        raise InputError(
            f"{where} {cause}. Head it 'time [min]', say, or give {option('time_unit')} as s, min, h or d."
        )
    return values, [
        Notice("unit-assumed", f"{where} states no unit and was read in seconds; see {option('time_unit')}.")
    ]


def _from_stamps(
    table: DataTable, columns: list[Column], unit: str | None, pour: Stamp | None, day_first: bool | None
) -> tuple[Array, list[Notice]]:
    column, notices = columns[-1], []
    where = f"{table.source}: column '{column.heading}'"
    parsed = [parse_stamp(" ".join(parts)) for parts in zip(*map(table.text, columns), strict=True)]
    dated = any(stamp and stamp.date for stamp in parsed)
    # A date alone is midnight, as spreadsheets write it, unless the time has its own column.
    rows = [i for i, s in enumerate(parsed) if s and (s.seconds is not None or len(columns) == 1)]
    stamps = [stamp for row in rows if (stamp := parsed[row])]
    if not stamps:
        raise InputError(f"{where} does not fit the dates in '{columns[0].heading}'. Write 2024-03-01 and 06:30:00.")
    seconds = np.array([stamp.seconds or 0.0 for stamp in stamps])
    if all(stamp.two_parts for stamp in stamps):
        unit = unit or {"m:ss": "min", "h:mm": "h"}.get(column.unit or "", column.unit)
        if unit not in ("h", "min") and seconds.max() > DAY:
            raise InputError(
                f"{where} may be h:mm or m:ss. Name its first part with {option('time_unit', 'h')} or "
                f"{option('time_unit', 'min')}."
            )
        if unit not in ("h", "min"):
            notices.append(
                Notice("unit-assumed", f"{where} was read as h:mm; for m:ss give {option('time_unit', 'min')}.")
            )
        seconds /= 60 if unit == "min" else 1
    offsets = np.array([stamp.offset or 0.0 for stamp in stamps])
    pour_day = np.nan
    if dated:
        days, pour_day = _days(where, [stamp.date for stamp in stamps], pour.date if pour else None, day_first)
        seconds += days * DAY
    seconds -= offsets
    if not (dated and all(stamp.date for stamp in stamps)):
        seconds = past_midnight(seconds)
    start = float(seconds.min())
    if pour:
        at = (pour.seconds or 0.0) - (offsets[0] if pour.offset is None or stamps[0].offset is None else pour.offset)
        if np.isfinite(pour_day):
            start = at + pour_day * DAY
        else:  # the first such time of day in the log, or else the nearest before it
            after = start + (at - start) % DAY
            start = after if after < seconds.max() and after - start < DAY - 3600 else after - DAY
    elif not dated and {"elapsed", "duration"} & set(words(column.name)):
        start = 0.0
    time = np.full(len(parsed), np.nan)
    time[rows] = np.round(seconds - start, 4)
    return time, notices


def _days(where: str, dates: list[str | None], pour: str | None, day_first: bool | None) -> tuple[Array, float]:
    """Return days from the first date, for the rows and the pour. A row with no date keeps the one before it."""
    written = [date for date in dates if date]
    latest, filled = written[0], []
    for date in dates:
        latest = date or latest
        filled.append(latest)
    if day_first is None and re.fullmatch(r"\d\d?\.\s?\d\d?\.\s?\d{4}", written[0]):
        day_first = True  # nobody writes the month first with points
    readings = []
    for order in (True, False) if day_first is None else (day_first,):
        days = np.array([day_number(date, order) for date in [*filled, pour or written[0]]])
        if np.isfinite(days).all():
            readings.append(days - days[0])
    if not readings:
        bad = next(date for date in [*written, pour] if date and np.isnan(day_number(date, day_first is not False)))
        raise InputError(f"{where}: '{bad}' is not a date. Correct it, or check {_day_order()}.")
    brief = [days for days in readings if np.ptp(days) * DAY < _LONGEST]
    if not brief and day_first is None:
        raise InputError(
            f"{where}: the dates from {written[0]} to {pour or written[-1]} span weeks, whichever part is the day. "
            f"Write them as 2024-03-01, or give {_day_order()}."
        )
    days = (brief or readings)[0]
    return days[:-1], float(days[-1]) if pour else np.nan


def _day_order() -> str:
    return advice(command="--day-first or --month-first", python="day_first=True or day_first=False")
