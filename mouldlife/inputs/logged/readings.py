"""A channel's readings in °C or mm, and all channels on one axis of time."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.inputs.logged.sources import Quantity, Source
from mouldlife.inputs.tables import DataTable
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.entries import LENGTHS
from mouldlife.inputs.tabular.messages import listed

_OPEN_CIRCUIT = (-999, -999.9, -999.99, 3276.7, -3276.8, 8888, 9999, 9999.9, 32767, 32768, 99999)
_POSSIBLE = {"°C": (-100.0, 2500.0), "mm": (-500.0, 500.0)}
_OTHER_SCALE = re.compile(r"°\s?F\b|deg\.?\s?F\b|fahrenheit|kelvin|units?\W+[KF]\b", re.IGNORECASE)
_MOST_SLOTS = 20_000_000  # times by channels, where the channels do not share their times


@dataclass(frozen=True)
class Readings:
    """A source's values, NaN in the gaps, and their times in s, if the table has any."""

    source: Source
    quantity: Quantity
    values: Array
    time: Array | None
    origin: Origin


class Reader:
    """Reads sources from a table, parsing each column once, and keeps the notices.

    `scale` is the unit of temperature that the user gave, and `start` the mould's temperature at the pour.
    """

    def __init__(self, table: DataTable, scale: str | None, start: float | None) -> None:
        self._table, self._scale, self._start = table, scale, start
        self._parsed: dict[tuple[int, str | None], tuple[Array, str | None]] = {}
        self._texts: dict[int, list[str]] = {}
        self._title_scale = _OTHER_SCALE.search(table.title)
        self.notices: list[Notice] = []

    def read(self, source: Source, time: Array | None) -> Readings | None:
        """Return the readings of a source whose rows have these times, or None if it has none that is usable."""
        table, column = self._table, source.column
        raw, given = self._numbers(source)
        quantity = source.quantity or ("displacement" if given in LENGTHS else "temperature")
        unit = "°C" if quantity == "temperature" else "mm"
        how = f"in {given}" if given else f"no unit stated, so read in {unit}"
        if unit == "°C" and self._scale:
            given, how = self._scale, f"in {self._scale}, as {option('temperature_unit')} says"
        elif unit == "°C" and np.isfinite(raw).any():
            first = None if time is None else raw[np.nanargmin(np.where(np.isnan(raw), np.nan, time))]
            self._check_scale(column, given, raw, first)
            if not given:
                self._note("unit-assumed", "temperatures with no unit were read in °C.")
        values = table.converted(raw, column, given, unit)
        low, high = _POSSIBLE[unit]
        values = np.where((values < low) | (values > high), np.nan, values)
        label = source.probe if quantity == "temperature" else f"{source.probe} {quantity}"
        self._note_gaps(label, source, np.isnan(values))
        if np.isnan(values).all():
            return None
        if column.statistic and column.statistic != "sample" and time is not None:
            how += f", the {column.statistic} of each interval"
            if column.statistic in ("minimum", "maximum"):
                self._note("log-extremes", f"{label} is logged only as the {column.statistic} of each interval.")
        origin = Origin(label, table.source, column.number, column.heading, how)
        return Readings(source, quantity, values, time, origin)

    def _note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, f"{self._table.source}: {message}"))

    def _numbers(self, source: Source) -> tuple[Array, str | None]:
        """Return a source's numbers as written, without the codes for an open circuit, and their unit."""
        column = source.column
        numbers, given = self._parsed.get((column.number, column.unit)) or self._parse(column)
        if source.shared:
            self._parsed[column.number, column.unit] = numbers, given
        return numbers[source.rows], given

    def _parse(self, column: Column) -> tuple[Array, str | None]:
        numbers, given = self._table.readings(column)
        numbers[np.isin(numbers, _OPEN_CIRCUIT) | np.isin(-numbers, _OPEN_CIRCUIT[3:])] = np.nan
        if self._table.cut == column.number and _looks_cut(self._table.text(column), numbers):
            numbers[-1] = np.nan
        return numbers, given

    def _note_gaps(self, label: str, source: Source, missing: Array) -> None:
        gaps, column = source.rows[missing], source.column
        if not len(gaps):
            return
        text = self._texts.get(column.number) or self._table.text(column)
        if source.shared:
            self._texts[column.number] = text
        marks = Counter(text[row][:20] or "empty" for row in gaps)
        if not missing.all() or set(marks) != {"empty"}:
            commonest = listed((f"{mark} ({count})" for mark, count in marks.most_common()), 4)
            first = f"the first on line {self._table.lines[gaps[0]]}"
            self._note("log-gaps", f"{label}: dropped {len(gaps)} of {len(missing)} readings, {first}: {commonest}.")

    def _check_scale(self, column: Column, given: str | None, raw: Array, first: float | None) -> None:
        """Refuse temperatures whose scale is ambiguous."""
        cause, start = None, self._start
        if given == "K" and ((raw > 0) & (raw < 230)).any() and (first is None or first < 230):
            cause = "is too cold for kelvin, so K may be the thermocouple's type"
        elif not given and self._title_scale:
            cause = f"states no unit, but the title says '{self._title_scale[0]}'"
        elif not given and (found := re.search(r"\(([^()]* F|[^()]*(?i:fahrenheit|kelvin)[^()]*)\)", column.heading)):
            cause = f"states no unit that is known, and '{found[1]}' may be one"
        elif not given and first is not None:
            expected = 20.0 if start is None else start
            scales = {"kelvin": first - 273.15} | ({} if start is None else {"Fahrenheit": (first - 32) / 1.8})
            for scale, celsius in scales.items():
                if abs(celsius - expected) < (25 if scale == "kelvin" else 12) and abs(first - expected) > 30:
                    cause = f"states no unit and starts at {first:g}, which looks like {scale}"
        if cause:
            raise InputError(
                f"{self._table.source}: column '{column.heading}' {cause}. Put [°C], [K] or [°F] in its heading, "
                f"or give {option('temperature_unit')} as C, K or F."
            )


def _looks_cut(text: list[str], numbers: Array) -> bool:
    """Return whether a last reading has lost digits: it is a fraction of the one before, or lacks its decimals."""
    *before, last = (len(re.split("[.,]", entry + ".")[1]) for entry in text[-20:])
    fixed_decimals = len(before) > 2 and len(set(before)) == 1
    return bool(abs(numbers[-1]) < abs(numbers[-2]) / 3 or (fixed_decimals and last < before[0]))


def on_one_axis(table: DataTable, found: list[Readings]) -> tuple[Array, list[Array], list[Notice]]:
    """Return rising times, each channel's values at them, and notices. Readings that share a time are averaged."""
    notices = []
    histories: list[tuple[Array, Array]] = []
    for readings in found:
        assert readings.time is not None
        _refuse_reversal(table, readings.source.rows, readings.time)
        times, slots = np.unique(readings.time, return_inverse=True)
        if repeats := len(slots) - len(times):
            notices.append(Notice("log-repeats", f"{table.source}: averaged {repeats} rows that repeat a time."))
        good = np.isfinite(readings.values)
        sums = np.bincount(slots[good], readings.values[good], len(times))
        with np.errstate(invalid="ignore"):
            means = sums / np.bincount(slots[good], minlength=len(times))
        shared = histories and np.array_equal(times, histories[0][0])
        histories.append((histories[0][0] if shared else times, means))
    own = list({id(times): times for times, _ in histories}.values())
    axis, longest = np.unique(np.concatenate(own)), max(own, key=len)
    if len(axis) > 2 * len(longest) and len(axis) * len(found) > _MOST_SLOTS:
        message = (
            f"{table.source}: each of {len(found)} channels has times of its own, so all were interpolated to the "
            f"{len(longest)} times of the longest."
        )
        values = [np.interp(longest, times, means, left=np.nan, right=np.nan) for times, means in histories]
        return longest, values, [*notices, Notice("log-resampled", message)]
    return (
        axis,
        [means if len(times) == len(axis) else _spread(axis, times, means) for times, means in histories],
        notices,
    )


def _spread(axis: Array, times: Array, values: Array) -> Array:
    spread = np.full(len(axis), np.nan)
    spread[np.searchsorted(axis, times)] = values
    return spread


def _refuse_reversal(table: DataTable, rows: Array, time: Array) -> None:
    steps = np.diff(time)
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    if (back := np.flatnonzero(steps > 0 if newest_first else steps < 0)).size:
        raise InputError(
            f"{table.source}: line {table.lines[rows[back[0] + 1]]}: the time goes back by "
            f"{abs(steps[back[0]]):g} s. Keep one pour in a file, in order, and undo any change of the clock."
        )
