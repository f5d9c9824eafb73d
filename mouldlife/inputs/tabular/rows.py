"""Delimited text and workbooks as numbered rows of text entries."""

import bisect
import csv
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mouldlife.core.errors import InputError
from mouldlife.inputs.tabular import workbook
from mouldlife.inputs.tabular.entries import is_value
from mouldlife.inputs.text import decode, read_bytes

MAX_TABLE_BYTES = 500_000_000
WORKBOOK = "workbook"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LONGEST_LINE = 500_000  # characters
_WORD = re.compile(r'"[^"]*"|[^\s#]\S*(?: [\[(][^\])]*[\])])?')  # a unit in brackets stays with its name

type Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """Rows with their line numbers, to be read once. `open_ended` says that the last line has no line end."""

    name: str
    rows: Iterator[Row]
    separator: str
    open_ended: bool = False


def read_sheets(path: Path, sheet: str | None, encoding: str | None) -> list[Sheet]:
    """Return the one sheet of a text file, or a workbook's visible sheets, or the one named."""
    raw = read_bytes(path, MAX_TABLE_BYTES)
    if raw.startswith(_WORKBOOK_MARKS):
        return [Sheet(name, rows, WORKBOOK) for name, rows in workbook.read(raw, path, sheet, MAX_TABLE_BYTES).items()]
    return [_text_sheet(decode(raw, path, encoding, logged=True), path)]


def first_block(path: Path, encoding: str | None) -> Sheet | None:
    """Return the start of a large text file, from which it can be refused at once; None for any other file."""
    if not os.path.isfile(path) or path.stat().st_size <= 2 * _LONGEST_LINE:
        return None
    raw = read_bytes(path, MAX_TABLE_BYTES, 2 * _LONGEST_LINE)
    if raw.startswith(_WORKBOOK_MARKS):
        return None
    return _text_sheet(decode(raw, path, encoding, logged=True, whole=False), path, whole=False)


def _text_sheet(text: str, path: Path, whole: bool = True) -> Sheet:
    lines = text.split("\n")
    if max(map(len, lines)) >= _LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) >= _LONGEST_LINE)
        raise InputError(
            f"{path}: line {number} has more than {_LONGEST_LINE:,} characters, so this is no table. "
            "Export it with a line for each row."
        )
    if not whole:
        lines[-1] = ""
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = hint[1], ""
    else:
        separator = _separator([line[:5000] for line in lines[:300] + lines[300:][-100:]])
    rows = _spaced(lines) if separator == " " else _delimited(lines, separator, path)
    return Sheet("", rows, separator, open_ended=bool(lines[-1]))


def _entries(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [entry.strip('"') for entry in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[str]) -> str:
    """Return the separator that isolates most values. The comma comes last, as it also splits numbers."""

    def score(separator: str) -> int:
        rows = (_entries(line, separator) for line in lines)
        return sum(sum(map(is_value, row)) for row in rows if len(row) > 1)

    scores = {separator: score(separator) for separator in "\t;|,"}
    if not any(scores[separator] for separator in "\t;|"):
        scores = {" ": score(" "), ",": scores[","]}
    best = max(scores, key=lambda separator: scores[separator])
    headed = any("," in line and not re.search(r"\d,\d", line) for line in lines)
    return "," if not scores[best] or (best == " " and scores[","] and headed) else best


def _spaced(lines: list[str]) -> Iterator[Row]:
    """Yield rows split at spaces. In aligned columns, a row with gaps takes its places from the last full one."""
    full, width = "", 0
    for number, line in enumerate(lines, 1):
        row = _entries(line, " ")
        if len(row) >= width or (len(row) > 1 and not any(map(is_value, row))):
            full, width = line, len(row)
        elif row and "  " in full.strip():
            row = _aligned(line, full) or row
        yield number, row


def _aligned(line: str, full: str) -> list[str] | None:
    """Return the line's entries under those of the `full` line, or None unless each stands under exactly one."""
    spans = [found.span() for found in _WORD.finditer(full.expandtabs())]
    ends = [end for _, end in spans]
    row = [""] * len(spans)
    for found in _WORD.finditer(line.expandtabs()):
        at = bisect.bisect_right(ends, found.start())
        under = [index for index, (start, _) in enumerate(spans[at : at + 2], at) if start < found.end()]
        if len(under) != 1 or row[at]:
            return None
        row[at] = found[0].strip('"')
    return row


def _delimited(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n") and reader.line_num == len(lines):
                raise csv.Error
            if reader.line_num > number:  # a quoted entry with line breaks, or a stray quote that swallows rows
                inside = [line for entry in row for line in entry.split("\n")[1:]]
                if any(separator in line and any(map(is_value, line.split(separator))) for line in inside):
                    raise csv.Error
                row = [entry.replace("\n", " ") for entry in row]
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        if len(lines[number - 1]) > csv.field_size_limit():
            raise InputError(f"{path}: line {number} is too long for a row of a table. Check the export.") from None
        raise InputError(f'{path}: line {number}: a quote (") is never closed. Close it or remove it.') from None
