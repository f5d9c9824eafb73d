"""Delimited text and workbooks as numbered rows of text entries."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mouldlife.core.errors import InputError, suggest
from mouldlife.inputs.tabular.entries import is_value
from mouldlife.inputs.text import decode, read_bytes

MAX_TABLE_BYTES = 500_000_000
WORKBOOK = "workbook"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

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
        return _workbook(raw, path, sheet)
    text = decode(raw, path, encoding)
    lines = text.split("\n")
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = hint[1], ""
    else:
        separator = _separator([line[:5000] for line in lines[:300] + lines[300:][-100:]])
    return [Sheet("", _split(lines, separator, path), separator, open_ended=bool(lines[-1]))]


def _entries(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets stays with its name
        return [entry.strip('"') for entry in re.findall(r'"[^"]*"|[^\s#]\S*(?: [\[(][^\])]*[\])])?', line)]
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


def _split(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        yield from ((number, _entries(line, " ")) for number, line in enumerate(lines, 1))
        return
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
        raise InputError(f'{path}: line {number}: a quote (") is never closed. Close it or remove it.') from None


def _workbook(raw: bytes, path: Path, sheet: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        names = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [page.name for page in pages if page.name.casefold() == sheet.casefold()]
            if not names:
                raise InputError(f"{path}: there is no sheet '{sheet}'; {suggest(sheet, (p.name for p in pages))}")
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it again as xlsx or CSV, with no password."
        ) from None
    return [Sheet(name, _as_text(grid), WORKBOOK) for name, grid in grids.items()]


def _as_text(grid: Iterable[Iterable[object]]) -> Iterator[Row]:
    for number, row in enumerate(grid, 1):
        yield number, [_text(entry) for entry in row]


def _text(entry: object) -> str:
    if isinstance(entry, float):
        text = repr(entry).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # so that 1.234 cannot be taken for thousands
    if isinstance(entry, datetime.datetime) and entry.year <= 1900:  # a time past 24:00 in a clock's format
        entry = entry - datetime.datetime(1899, 12, 31)
    if isinstance(entry, datetime.timedelta):
        minutes, seconds = divmod(round(abs(entry.total_seconds()), 3), 60)
        hours, minutes = divmod(minutes, 60)
        sign = "-" if entry.days < 0 else ""
        return f"{sign}{hours:.0f}:{minutes:02.0f}:{seconds:06.3f}"
    return str(entry).replace("\n", " ")
