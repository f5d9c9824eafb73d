"""The one reader of users' tables: it finds the header, names the columns and says what it dropped."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.inputs.tabular import choices, entries
from mouldlife.inputs.tabular.body import read_body
from mouldlife.inputs.tabular.column import Column
from mouldlife.inputs.tabular.entries import Mark, key
from mouldlife.inputs.tabular.header import Layout, numbered_layout
from mouldlife.inputs.tabular.makers import find_layout
from mouldlife.inputs.tabular.messages import column_option, dropped, listed, two_columns
from mouldlife.inputs.tabular.rows import WORKBOOK, Sheet, first_block, read_sheets

__all__ = ["Column", "DataTable", "read_table"]

_HEADER_SEARCH = 500  # rows
_MARKS: dict[str, Mark] = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class DataTable:
    """The `columns`, with the `notices` from reading them, each row's `lines`, and the `title` above the header.

    `maker` names the instrument whose layout it has, if any. `chosen` has the columns that the user named, and `cut`
    is the number of a column whose last entry may have been cut short.
    """

    source: str
    columns: tuple[Column, ...]
    lines: Array
    title: str
    notices: tuple[Notice, ...]
    separator: str
    decimal: Mark | None
    maker: str = ""
    chosen: dict[str, Column] = field(default_factory=dict)
    cut: int | None = None

    @cached_property
    def free(self) -> list[Column]:
        """The columns that the user has not named."""
        taken = {column.number for column in self.chosen.values()}
        return [column for column in self.columns if column.number not in taken]

    def named(self, *names: str) -> Column | None:
        """Return the column that the user gave for one of these names."""
        keys = set(map(key, names))
        return next((column for name, column in self.chosen.items() if key(name) in keys), None)

    def find(self, *names: str) -> Column | None:
        """Return the column with the first of these names that is present, whatever its case, spacing or unit."""
        return self.named(*names) or next(filter(None, map(self.only, names)), None)

    def column(self, *names: str) -> Column:
        """Return the column with the first of these names that is present, or refuse a table that has none."""
        return self.find(*names) or self.required(*names)

    def only(self, *names: str) -> Column | None:
        """Return the one column that has any of these names, which all mean the same, or the one that the user gave.

        Two that differ are refused, but a name of one letter gives way to a word, and an empty column to a filled one.
        """
        if column := self.named(*names):
            return column
        keys = set(map(key, names))
        words = {name for name in keys if len(name) > 1} | {key(names[0])}
        found = [column for column in self.free if column.keys & keys]
        found = [column for column in found if not column.is_empty] or found[:1]
        found = [column for column in found if column.keys & words] or found
        for other in found[1:]:
            if (other.content, other.unit) != (found[0].content, found[0].unit):
                raise InputError(two_columns(self.source, names[0], found[0], other))
        return found[0] if found else None

    def required(self, *names: str) -> Column:
        """Return the column that `only` gives, or refuse a table that has none."""
        if found := self.only(*names):
            return found
        raise InputError(
            f"{self.source}: there is no column '{names[0]}'; the header has {listed(c.heading for c in self.columns)}."
            f" Name the column {' or '.join(repr(name) for name in names[:4])}, or give {column_option(names[0])}."
        )

    def text(self, column: Column) -> list[str]:
        """Return the column's entries as text."""
        return [entry.strip() for entry in column.content.split("\n")]

    def readings(self, column: Column) -> tuple[Array, str | None]:
        """Return the numbers as written, NaN for anything else, and their unit from the heading or from the entries."""
        if column.fault:
            raise InputError(f"{self.source}: column '{column.heading}' {column.fault}. {self.unit_remedy(column)}")
        values, beside = entries.parse_column(column.content, self._mark(column))
        units = set(beside.values()) | ({column.unit} if column.unit or (column.unit == "" and not beside) else set())
        if len(units) > 1:
            raise InputError(
                f"{self.source}: column '{column.heading}' mixes the units {listed(sorted(units))}. Use one."
            )
        return values, next(iter(units), None)

    def numbers(self, column: Column, unit: str = "") -> Array:
        """Return a column in `unit`, which is also that of bare numbers.

        An empty entry is NaN; other text is refused.
        """
        values, given = self.readings(column)
        text = self.text(column)
        for row in np.flatnonzero(np.isnan(values)):
            if text[row].lower() not in entries.MISSING:
                raise InputError(
                    f"{self.source}: line {self.lines[row]}: '{text[row][:40]}' in column '{column.heading}' is not "
                    "a number. Correct it or leave the cell empty."
                )
        return self.converted(values, column, given, unit)

    def converted(self, values: Array, column: Column, given: str | None, unit: str) -> Array:
        """Return a column's values converted from `given` to `unit`, or refuse a unit of another kind."""
        try:
            return entries.in_unit(values, given or unit, unit)
        except ValueError:
            raise InputError(
                f"{self.source}: column '{column.heading}' is in '{given}', which cannot be converted to "
                f"{unit or 'a plain number'}. {self.unit_remedy(column, unit or '-')}"
            ) from None

    def unit_remedy(self, column: Column, unit: str = "UNIT") -> str:
        """Return the two ways in which the user can state a column's unit."""
        name = next((name for name, given in self.chosen.items() if given.number == column.number), column.name)
        return (
            f"State the unit that it is in: head it '{column.name} [{unit}]', say, or give "
            f"{column_option(name, f'#{column.number} [{unit}]')}."
        )

    def origin(self, quantity: str, column: Column, unit: str | None = None, remark: str = "") -> Origin:
        """Return the record that a quantity was read from this column, in `unit` if it states none, or as text."""
        given = None if unit is None else column.unit or self.readings(column)[1]
        if unit is None:
            reading = "text"
        elif given:
            reading = f"in {given}"
        else:
            reading = f"no unit stated, so read in {unit}" if unit else "plain numbers"
        return Origin(quantity, self.source, column.number, column.heading, ", ".join(filter(None, (reading, remark))))

    def origins(self, wanted: Mapping[str, tuple[Column, str]]) -> tuple[Origin, ...]:
        """Return the `origin` of each quantity, from its column and the unit of its bare numbers."""
        return tuple(self.origin(quantity, column, unit) for quantity, (column, unit) in wanted.items())

    def series(self, *wanted: tuple[Column, str]) -> tuple[list[Array], tuple[Notice, ...]]:
        """Return columns in the given units, without the rows that lack one of them, and notices of all that was
        dropped.
        """
        arrays = [self.numbers(column, unit) for column, unit in wanted]
        whole = np.isfinite(arrays).all(axis=0)
        if not whole.any():
            names = listed(column.heading for column, _ in wanted)
            raise InputError(f"{self.source}: no row has a number in each of {names}. Fill them in.")
        notices = self.notices + dropped(self.source, self.lines[~whole], "with a value missing")
        return [array[whole] for array in arrays], notices

    @cached_property
    def _proven(self) -> set[str]:
        return set().union(*(entries.decimal_marks(column.content) for column in self.columns))

    def _mark(self, column: Column) -> Mark:
        """Return the decimal mark, by the column's own evidence, then the file's, then the custom of its separator."""
        if self.decimal:
            return self.decimal
        proven = entries.decimal_marks(column.content)
        ambiguous = None if len(proven) == 1 and self.separator != WORKBOOK else entries.first_ambiguous(column.content)
        if ambiguous is None:
            return "," if proven == {","} else "."
        mark: Mark = "," if "," in ambiguous else "."
        if self.separator == WORKBOOK:  # its own numbers prove nothing about those typed as text
            if mark == "," and "," in self._proven:
                return ","
        elif not proven:
            # Grouped thousands come with bare numbers below 1000; three fixed decimals do not.
            bare = re.search(r"^ *-?\d{1,3} *$", column.content, re.MULTILINE)
            if self._proven == {mark} or (mark == "." and self.separator == "," and "," not in self._proven):
                return mark
            if len(self._proven) == 1 and bare:
                return "," if "," in self._proven else "."
            if not self._proven and not bare and self.separator != ",":
                return mark
        line = self.lines[column.content.count("\n", 0, column.content.index(ambiguous))]
        raise InputError(
            f"{self.source}: line {line}: '{ambiguous}' in column '{column.heading}' may be "
            f"{ambiguous.replace(',', '.')} or {ambiguous.replace(mark, '')}. "
            f"Name the decimal mark with {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )


def read_table(
    path: str | Path,
    expect: Iterable[str] = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> DataTable:
    """Return the `DataTable` in text or a workbook. The names in `expect` help to find the header and the sheet.

    `columns` maps any of those names to [the heading to take it from](tables.md#choosing-a-column).
    """
    if decimal is not None and decimal.lower() not in _MARKS:
        raise InputError(f"{option('decimal', decimal)}: write point or comma.")
    expect, columns = list(expect), columns or {}
    if expect:
        choices.check_names(columns, expect)
    keys = ({key(name) for name in expect} | choices.heading_keys(columns)) - {""}
    if start := first_block(Path(path), encoding):
        _layouts(path, [start], keys, columns)
    found = _layouts(path, read_sheets(Path(path), sheet, encoding), keys, columns)
    matches = [sum(bool(column.keys & keys) for column in layout.columns) for _, layout in found]
    best = [candidate for candidate, count in zip(found, matches, strict=True) if count == max(matches)]
    if len(best) > 1:
        names = listed(page.name for page, _ in best)
        raise InputError(
            f"{path}: the sheets {names} each hold such a table. Choose one with {option('sheet', 'NAME')}."
        )
    page, layout = best[0]
    source = f"{path} (sheet {page.name})" if len(found) > 1 else str(path)
    table = _build(source, page, layout, keys, _MARKS[decimal.lower()] if decimal else layout.decimal)
    return replace(table, chosen=choices.chosen_columns(source, table.columns, columns))


def _layouts(
    path: str | Path, pages: Sequence[Sheet], keys: set[str], columns: Mapping[str, str]
) -> list[tuple[Sheet, Layout]]:
    """Return each sheet that holds a table, with its layout, or refuse a file that has none."""
    found = []
    for page in pages:
        rows: Iterator[tuple[int, list[str]]] = (row for row in page.rows if "".join(row[1]).strip())
        if head := list(itertools.islice(rows, _HEADER_SEARCH)):
            layout = find_layout(str(path), head, rows, keys)
            if layout is None and columns and not choices.heading_keys(columns):
                layout = numbered_layout(head, rows)
            found += [(page, layout)] if layout else []
    if not found:
        raise InputError(
            f"{path}: found no table. It needs a row of column names with rows of numbers below it, separated by "
            "commas, semicolons or tabs. If it has only the numbers, name each column, as in "
            f"{column_option('time', '#1')}."
        )
    return found


def _build(source: str, page: Sheet, layout: Layout, keys: set[str], decimal: Mark | None) -> DataTable:
    body = read_body(source, page, layout, keys)
    columns = tuple(
        replace(column, heading=column.heading or f"#{column.number}", content=content)
        for column, content in zip(layout.columns, body.contents, strict=False)
        if column.heading or content.strip()
    )
    notices = layout.notices + body.notices
    if not layout.maker:
        notices = dropped(source, [line for line, _ in layout.above], "above the header") + notices
    if not decimal and page.separator not in (",", WORKBOOK) and not any(map(entries.decimal_marks, body.contents)):
        for ambiguous in itertools.islice(filter(None, map(entries.first_ambiguous, body.contents)), 1):
            message = f"{source}: '{ambiguous}' was read as three decimals, not as thousands; see {option('decimal')}."
            notices += (Notice("decimal-assumed", message),)
    if body.cut:
        entry = body.contents[body.cut - 1].rpartition("\n")[2].strip()
        message = (
            f"{source}: line {body.lines[-1]} has no line end, so its last value, {entry}, may be cut short. "
            "If it is whole, end the line."
        )
        notices += (Notice("last-line-cut", message),)
    title = "\n".join(" ".join(row) for _, row in (*layout.above, *layout.under))
    lines = np.array(body.lines)
    return DataTable(source, columns, lines, title, notices, page.separator, decimal, layout.maker, cut=body.cut)
