"""LabVIEW's measurement files (.lvm): a header of tags, then segments that may each have tags of their own."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.inputs.tabular.clock import DAY, day_number, parse_stamp
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.entries import Mark, filled, is_value, known_unit
from mouldlife.inputs.tabular.header import Layout, layout_at, with_unit
from mouldlife.inputs.tabular.rows import Row

_X = "X_Value"

type Tags = dict[str, list[str]]  # each tag's row, whose entries stand over their columns


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of an .lvm file, with a time in s in each `X_Value` column."""
    at = next((at for at, (_, row) in enumerate(head[:-1]) if row[0].strip() == _X), None)
    if at is None:
        return None
    layout = layout_at(head, at, rest, "LabVIEW")
    tags = {row[0].strip(): row for _, row in layout.above}
    decimal: Mark | None = {".": ".", ",": ","}.get(_first(tags, "Decimal_Separator"))  # type: ignore[assignment]
    columns = [_described(column, tags) for column in layout.columns]
    notices: tuple[Notice, ...] = ()
    if _first(tags, "X_Columns") == "No":
        message = (
            f"{source}: the file has no times, so its rows were taken to be Delta_X = {_first(tags, 'Delta_X')} s "
            "apart. That is wrong if a loop wrote them one by one; then export it with an X column."
        )
        notices = (Notice("time-from-interval", message),)
    rows = _Segments(source, layout.header[1], tags, decimal or ".").data(layout.rows)
    return replace(layout, columns=columns, rows=rows, decimal=decimal, notices=notices)


def _first(tags: Tags, name: str) -> str:
    return next(iter(filled(tags.get(name, [])[1:])), "").strip()


def _over(column: Column, tags: Tags, name: str) -> str:
    row = tags.get(name, [])
    return row[column.number - 1].strip() if column.number <= len(row) else ""


def _described(column: Column, tags: Tags) -> Column:
    """Return the column with what the segment's tags say about it."""
    if column.heading == _X:
        timed = _first(tags, "X_Dimension") in ("", "Time")
        unit = known_unit(_first(tags, "X_Unit_Label")) or "s"
        return replace(column, name="time", unit=unit) if timed else column
    if column.unit and known_unit(column.unit) is None:  # `T1 (Filtered)` names a step, not a unit
        column = replace(column, unit=None)
    column = with_unit(column, _over(column, tags, "Y_Unit_Label"))
    step, first = _over(column, tags, "Delta_X"), _first(tags, "Delta_X")
    if step not in ("", first) and _first(tags, "X_Columns") != "Multi":
        return replace(column, fault=f"has a Delta_X of {step}, but the only time column has {first}")
    return column


@dataclass
class _Segments:
    """Joins the segments' rows on one time base."""

    source: str
    header: list[str]
    tags: Tags
    decimal: Mark

    def data(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Yield the rows of data, with times where the file has none, and times that go on where they start again."""
        began, latest = self._start(), -1.0
        x_columns = [index for index, heading in enumerate(self.header) if heading.strip() == _X]
        for is_data, block in itertools.groupby(rows, lambda row: not row[1][0].strip() or is_value(row[1][0])):
            if not is_data:
                self._read_tags(block)
                continue
            shift = None
            for count, (line, row) in enumerate(block):
                if _first(self.tags, "X_Columns") == "No":
                    row[0] = self._text(self._tag("X0") + count * self._tag("Delta_X"))
                if is_value(row[0]):
                    if shift is None:
                        shift = self._start() - began if self._number(row[0]) <= latest else 0.0
                    latest = self._number(row[0]) + shift
                for index in x_columns if shift else ():
                    if index < len(row) and is_value(row[index]):
                        row[index] = self._text(self._number(row[index]) + (shift or 0.0))
                yield line, row

    def _read_tags(self, block: Iterator[Row]) -> None:
        for line, row in block:
            name = row[0].strip()
            before = self.header if name == _X else self.tags.get(name, row)
            if name in (_X, "Y_Unit_Label") and filled(row) != filled(before):
                raise InputError(
                    f"{self.source}: line {line}: this segment has other channels or units than the first. "
                    "Put it in a file of its own."
                )
            self.tags[name] = row

    def _start(self) -> float:
        """Return when the present segment began, in s since the year 1; 0 if its tags do not say."""
        stamp = parse_stamp(f"{_first(self.tags, 'Date')} {_first(self.tags, 'Time')}")
        return day_number(stamp.date, "year") * DAY + (stamp.seconds or 0.0) if stamp and stamp.date else 0.0

    def _tag(self, name: str) -> float:
        return self._number(_first(self.tags, name) or "0")

    def _number(self, text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise InputError(f"{self.source}: '{text[:40]}' is not a time in s. Export the file again.") from None

    def _text(self, number: float) -> str:
        return f"{number:.6f}".replace(".", self.decimal)
