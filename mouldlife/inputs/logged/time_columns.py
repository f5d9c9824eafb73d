"""Which column gives the time of each probe's readings."""

import itertools
import re
from dataclasses import replace

import numpy as np

from mouldlife.core.errors import InputError
from mouldlife.inputs.logged.time_base import (
    SECONDS,
    TimeBase,
    TimeColumns,
    TimeOptions,
    first_stamps,
    read_time,
    time_unit,
)
from mouldlife.inputs.tables import DataTable
from mouldlife.inputs.tabular.clock import DAY
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.entries import key, known_unit, words
from mouldlife.inputs.tabular.messages import two_columns

TIME_NAMES = (
    "time", "elapsed", "elapsed time", "timestamp", "date time", "date", "t", "czas", "data", "godzina", "zeit",
)  # fmt: skip
_TIME_WORD = re.compile(r"(time|czas|zeit|elapsed)\d*")
_FRACTIONS = {"ms": 1e3, "µs": 1e6}


def time_bases(table: DataTable, readings: list[Column], options: TimeOptions) -> dict[int, TimeBase]:
    """Return the time base of each column of readings, by its number; nothing if the table has no time.

    Where time columns alternate with readings, each reading has the one beside it.
    """
    taken = {column.number for column in readings}
    free = [column for column in table.free if column.number not in taken and column.statistic != "other"]
    candidates = _Candidates(table, free, options)
    if not candidates.ranked:
        return {}
    alternating = _alternating(table, candidates.like_first, sorted(taken))
    if not alternating:
        base = read_time(table, candidates.parts(candidates.ranked[0]), options)
        for rival in candidates.ranked[1:]:
            _refuse_rival(table, base, candidates.parts(rival), options)
        return dict.fromkeys(taken, base)
    used = {column.number: column for column in alternating.values()}
    bases = _on_one_zero({number: read_time(table, candidates.parts(c), options) for number, c in used.items()})
    return {number: bases[column.number] for number, column in alternating.items()}


def has_time(table: DataTable) -> bool:
    """Return whether any column may be the time. A bare `T` is as likely a temperature."""
    candidates = _Candidates(table, table.free, TimeOptions(None, None, None, None, None)).ranked
    return any(column.heading != "T" for column in candidates)


class _Candidates:
    """The columns that may be the time, the likeliest first, and those of them that are of the same form as it."""

    def __init__(self, table: DataTable, free: list[Column], options: TimeOptions) -> None:
        self._table = table
        stamps = {column.number: first_stamps(column) for column in free}
        clocks = [c for c in free if any(stamp.seconds is not None for stamp in stamps[c.number])]
        self._dates = [c for c in free if stamps[c.number] and all(s.seconds is None for s in stamps[c.number])]
        self._fractions = [column for column in free if clocks and _is_fraction(table, column)]
        plain = [c for c in free if not (stamps[c.number] or c.is_empty or c in self._fractions)]
        named = [column for column in plain if _has_time_name(column)]
        measured = [column for column in named if time_unit(column) in SECONDS]
        by_clock = isinstance(options.pour, str) and ":" in options.pour
        unlabelled = [column for column in named if time_unit(column) is None]
        forms = [clocks, measured] if by_clock else [measured, clocks]
        forms += [[] if clocks or measured else [c for c in plain if time_unit(c) in SECONDS], unlabelled]
        if not any(forms):  # a unit that is not understood, or a logger's column with no heading
            forms = [named or [column for column in plain if not column.name and table.maker]]
        if any(map(_changes, itertools.chain(*forms))):
            forms = [list(filter(_changes, form)) for form in forms]
        if given := table.named("time") or (options.column is not None and table.column(options.column)):
            forms = [[given]]
        self.ranked = [column for form in forms for column in form]
        self.like_first = next(filter(None, forms), [])

    def parts(self, time: Column) -> TimeColumns:
        """Return a time column with the date and the fraction of a second that stand apart from it, if any do."""
        stamps = first_stamps(time)
        if not any(stamp.seconds is not None for stamp in stamps):
            return TimeColumns(time)
        nearest = min(self._dates, key=lambda date: abs(date.number + 0.1 - time.number), default=None)
        date = self._table.named("date") or (None if stamps[0].date else nearest)
        whole = all(stamp.seconds is None or stamp.seconds % 1 == 0 for stamp in stamps)
        fraction = min(self._fractions, key=lambda part: abs(part.number - 0.1 - time.number), default=None)
        return TimeColumns(time, date, fraction if whole else None)


def _has_time_name(column: Column) -> bool:
    named = key(column.name) in map(key, TIME_NAMES) or any(map(_TIME_WORD.fullmatch, words(column.name)))
    numbered = re.fullmatch(r"t\d+", key(column.name)) and column.unit in ("s", "ms", "h")  # `T2_min` is a probe's
    return bool(numbered) or (named and column.unit not in ("°C", "°F", "K"))


def _changes(column: Column) -> bool:
    """Return whether a column has more than one entry, unlike a start time that every row repeats."""
    return len(set(column.content.split("\n")) - {""}) > 1


def _is_fraction(table: DataTable, column: Column) -> bool:
    """Return whether a column is headed `ms` or `µs` and stays below a second."""
    limit = _FRACTIONS.get(known_unit(column.name) or "")
    return limit is not None and not column.fault and not (table.readings(column)[0] >= limit).any()


def _alternating(table: DataTable, times: list[Column], readings: list[int]) -> dict[int, Column]:
    """Return each reading's own time column, or nothing if the times stand together or at both ends."""
    own = {column.number for column in times}
    channels = {word for column in table.columns if column.number not in own for word in words(column.heading)}
    # `run time` among the readings is one of them, and no time of the next.
    times = times[:1] + [c for c in times[1:] if _is_plain_time(c, channels | set(words(times[0].name)))]
    numbers = np.array([column.number for column in times])
    first, last = numbers[0] == table.columns[0].number, numbers[-1] == table.columns[-1].number
    if np.ptp(numbers) < len(numbers) or (first and last):
        return {}
    if last or readings[0] < numbers[0]:  # each time follows its readings
        at = np.minimum(np.searchsorted(numbers, readings), len(times) - 1)
    else:
        at = np.searchsorted(numbers, readings) - 1
    return {reading: times[index] for reading, index in zip(readings, at, strict=True)}


def _is_plain_time(column: Column, known: set[str]) -> bool:
    """Return whether a name has only words for time, numbers and `known` words, such as a channel's name."""
    return all(
        word in known or re.fullmatch(r"t?\d*", word) or _TIME_WORD.fullmatch(word) for word in words(column.name)
    )


def _refuse_rival(table: DataTable, base: TimeBase, columns: TimeColumns, options: TimeOptions) -> None:
    """Refuse a table in which another column also runs as a time does, but over another span."""
    try:
        rival = read_time(table, columns, replace(options, pour=None, unit=None)).seconds
    except InputError:
        return
    both = np.isfinite(base.seconds) & np.isfinite(rival)
    times = base.seconds[both], rival[both]
    steps = [np.abs(np.diff(time)) for time in times]
    runs = np.diff(times[1]) * np.diff(times[0])
    if not (runs > 0).any() or (runs < 0).any():
        return
    # A clock that shows whole minutes repeats its times, and is that much in doubt.
    resolution = max([1.0] + [step[step > 0].min() for step in steps if (step == 0).any()])
    spans = [float(np.ptp(time)) for time in times]
    if abs(spans[0] - spans[1]) > 0.05 * max(spans) + resolution:
        question = two_columns(table.source, "time", base.columns.time, columns.time)
        raise InputError(f"{question} The first spans {spans[0]:g} s, and the second {spans[1]:g} s.")


def _on_one_zero(bases: dict[int, TimeBase]) -> dict[int, TimeBase]:
    """Return time bases that each count from their own first row as counting from the earliest of those."""
    zeros = np.array([base.zero for base in bases.values()], dtype=float)
    if np.isnan(zeros).any():
        return bases
    shifts = zeros - zeros[0]
    if (np.abs(zeros) < 2 * DAY).all():  # times of day, which may lie on both sides of midnight
        shifts = (shifts + DAY / 2) % DAY - DAY / 2
    shifts = np.round(shifts - shifts.min(), 4)
    return {
        number: replace(base, seconds=np.round(base.seconds + shift, 4))
        for (number, base), shift in zip(bases.items(), shifts, strict=True)
    }
