"""The one reader of users' tables: it finds the header, names the columns and says what it dropped."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.tabular import entries
from mouldlife.inputs.tabular.entries import Mark, is_value, key
from mouldlife.inputs.tabular.rows import WORKBOOK, Row, Sheet, read_sheets

__all__ = ["Column", "DataTable", "read_table"]

_HEADER_SEARCH = 500  # rows
_SUMMARY = re.compile(
    r"\s*((grand |sub-?)?totals?|sum[ae]?|average|avg|mean|median|min(imum)?|max(imum)?|count|"
    r"st(d|andard)?\.? ?dev(iation)?|razem|średnia)\W*",
    re.IGNORECASE,
)
_MISSING = {"", "-", "--", "---", "n/a", "na", "nan", "#n/a", "null", "none"}
_MARKS: dict[str, Mark] = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Column:
    """A column under its heading as written. `unit` is None where the file states none."""

    heading: str
    name: str
    unit: str | None
    content: str = field(repr=False)  # one entry a line: a tenth of the memory of a list


@dataclass(frozen=True)
class DataTable:
    """The `columns`, with the `notices` from reading them, each row's `lines`, and the `title` above the header."""

    source: str
    columns: tuple[Column, ...]
    lines: Array
    title: str
    notices: tuple[Notice, ...]
    separator: str
    decimal: Mark | None

    def find(self, *names: str) -> Column | None:
        """Return the column with the first of these names that is present, whatever its case, spacing or unit."""
        for name in names:
            found = [column for column in self.columns if key(name) in (key(column.name), key(column.heading))]
            if len(found) > 1:
                raise InputError(
                    f"{self.source}: columns '{found[0].heading}' and '{found[1].heading}' both give {name}. "
                    "Remove or rename one."
                )
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> Column:
        """Return the column with the first of these names that is present, or refuse a table that has none."""
        if found := self.find(*names):
            return found
        raise InputError(
            f"{self.source}: there is no column '{names[0]}'; the header has {listed(c.heading for c in self.columns)}."
            f" Name the column {' or '.join(repr(name) for name in names[:4])}."
        )

    def text(self, column: Column) -> list[str]:
        """Return the column's entries as text."""
        return [entry.strip() for entry in column.content.split("\n")]

    def readings(self, column: Column) -> tuple[Array, str | None]:
        """Return the numbers as written, NaN for anything else, and their unit from the heading or from the entries."""
        values, beside = entries.parse_column(column.content, self._mark(column))
        units = set(beside.values()) | ({column.unit} if column.unit is not None else set())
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
            if text[row].lower() not in _MISSING:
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
                f"{unit or 'a plain number'}. Head it '{column.name} [{unit or '-'}]' and give it in that unit."
            ) from None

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


def listed(items: Iterable[object], limit: int = 8) -> str:
    """Return the first `limit` items joined by commas, and how many more there are."""
    names = [str(item)[:60] for item in items]
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")


def dropped(source: str, lines: Sequence[int] | Array, why: str) -> tuple[Notice, ...]:
    """Return the notice for rows left out, if there are any."""
    if not len(lines):
        return ()
    s = "s" if len(lines) > 1 else ""
    message = f"{source}: dropped {len(lines)} row{s} {why} (line{s} {listed(lines, 5)})."
    return (Notice("rows-dropped", message),)


def read_table(
    path: str | Path,
    expect: Iterable[str] = (),
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> DataTable:
    """Return the `DataTable` in text or a workbook. The names in `expect` help to find the header and the sheet."""
    if decimal is not None and decimal.lower() not in _MARKS:
        raise InputError(f"{option('decimal', decimal)}: write point or comma.")
    keys = {key(name) for name in expect} - {""}
    found = []
    for page in read_sheets(Path(path), sheet, encoding):
        rows = (row for row in page.rows if "".join(row[1]).strip())
        head = list(itertools.islice(rows, _HEADER_SEARCH))
        if header := _find_header([row for _, row in head], keys):
            found.append((*header, page, head, rows))
    if not found:
        raise InputError(
            f"{path}: found no table. It needs a row of column names with rows of numbers below it, "
            "separated by commas, semicolons or tabs."
        )
    best = [candidate for candidate in found if candidate[0] == max(other[0] for other in found)]
    if len(best) > 1:
        names = listed(candidate[2].name for candidate in best)
        raise InputError(
            f"{path}: the sheets {names} each hold such a table. Choose one with {option('sheet', 'NAME')}."
        )
    _, at, page, head, rows = best[0]
    source = f"{path} (sheet {page.name})" if len(found) > 1 else str(path)
    return _build(source, page, head, at, rows, _MARKS[decimal.lower()] if decimal else None)


def _filled(row: list[str]) -> list[str]:
    return [entry for entry in row if entry.strip()]


def _is_units(row: list[str]) -> bool:
    filled = [entry for entry in _filled(row) if key(entry) not in ("unit", "units", "jednostka")]
    units = [entry for entry in filled if entries.known_unit(entry) is not None or entry.strip()[0] in "[("]
    return 2 * len(units) >= len(filled) > 0 and not any(map(is_value, filled))


def _find_header(rows: list[list[str]], keys: set[str]) -> tuple[int, int] | None:
    """Return how many expected names the header has, and its row: the widest row of names that has values below."""
    values = [sum(map(is_value, row)) for row in rows]
    best, best_score = None, (0, False, 0)
    for at, row in enumerate(rows):
        filled = _filled(row)
        if not any(values[at + 1 : at + 6]) or values[at] == len(filled):
            continue
        names = [entry for entry in filled if key(entry) in keys or key(entries.split_heading(entry)[0]) in keys]
        if any(is_value(entry) and entry not in names for entry in filled) and len(names) < 2:
            continue
        score = (len(names), not _is_units(row), len(filled))
        if score > best_score or (score == best_score and best is not None and not any(values[best:at])):
            best, best_score = at, score
    return None if best is None else (best_score[0], best)


def _build(source: str, page: Sheet, head: list[Row], at: int, rest: Iterator[Row], decimal: Mark | None) -> DataTable:
    header = head[at][1]
    above, below = [row for _, row in head[:at]], head[at + 1 :]
    units: list[str] = []
    if _is_units(below[0][1]):
        units, below = below[0][1], below[1:]
    elif above and len(_filled(above[-1])) > 1 and _is_units(above[-1]):
        units = above.pop()
    # A workbook pads its rows, so a value past the header there is a note, not a sign of a wrong separator.
    width = len(header) if page.separator == WORKBOOK else max(i + 1 for i, c in enumerate(header) if c.strip())
    lines, contents, notices = _body(source, page, header, width, itertools.chain(below, rest))
    columns = []
    for index, content in enumerate(contents):
        heading = entries.tidy(header[index]).removeprefix("# ")
        name, unit = entries.split_heading(heading)
        stated = entries.tidy(units[index]) if index < len(units) else ""
        if (known := entries.known_unit(stated)) and unit and known != unit and entries.known_unit(unit):
            raise InputError(f"{source}: column '{heading}' has '{stated}' in the row of units. Keep the right one.")
        if known or (known is None and stated and unit is None and index):
            unit = known or stated.strip("[]()")
        if heading or content.strip():
            columns.append(Column(heading or f"column {index + 1}", name, unit, content))
    if above:
        notices = dropped(source, [line for line, _ in head[: len(above)]], "above the header") + notices
    if not decimal and page.separator not in (",", WORKBOOK) and not any(map(entries.decimal_marks, contents)):
        for ambiguous in itertools.islice(filter(None, map(entries.first_ambiguous, contents)), 1):
            message = f"{source}: '{ambiguous}' was read as three decimals, not as thousands; see {option('decimal')}."
            notices += (Notice("decimal-assumed", message),)
    title = "\n".join(" ".join(row) for row in above)
    return DataTable(source, tuple(columns), np.array(lines), title, notices, page.separator, decimal)


def _body(
    source: str, page: Sheet, header: list[str], width: int, rows: Iterator[Row]
) -> tuple[list[int], list[str], tuple[Notice, ...]]:
    """Return the data rows' lines and each column's content, gathered a block at a time to bound the memory."""
    lines: list[int] = []
    blocks: list[list[str]] = []
    remarks, summaries, overlong, short = [], [], [], 0
    for batch in itertools.batched(rows, 2000):
        kept = []
        for line, row in batch:
            if not row[0][:1].isdigit() or row == header:
                filled = _filled(row)
                wordy = not any(map(is_value, filled)) and (len(filled) == 1 < width or filled[0].startswith("#"))
                if wordy or row == header:
                    remarks.append(line)
                    continue
                if lines and any(_SUMMARY.fullmatch(entry) for entry in (filled[0], filled[-1])):
                    summaries.append(line)
                    continue
            if len(row) > len(header) and any(map(is_value, row[width:])):
                overlong.append(line)
                continue
            short = line if len(row) < width else short
            kept.append(row if len(row) >= width else row + [""] * (width - len(row)))
            lines.append(line)
        if kept:
            blocks.append(["\n".join(column) for column in itertools.islice(zip(*kept, strict=False), width)])
    if len(overlong) > len(lines) / 100:
        raise InputError(
            f"{source}: line {overlong[0]} has more values than the header has names. Name every column; "
            "if decimals have commas, separate the columns with semicolons or tabs."
        )
    if not lines:
        raise InputError(f"{source}: there are no rows of data below the header. Check the export.")
    contents = ["\n".join(parts) for parts in zip(*blocks, strict=True)]
    cut = []
    if page.open_ended and short == lines[-1] and len(lines) > 1:  # the logger stopped in mid-number
        cut.append(lines.pop())
        contents = [content.rpartition("\n")[0] for content in contents]
    why = {"of text": remarks, "of totals": summaries, "with too many values": overlong, "cut short": cut}
    return lines, contents, tuple(notice for reason, at in why.items() for notice in dropped(source, at, reason))
