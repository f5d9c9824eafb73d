"""A workbook's sheets as numbered rows of text entries."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from mouldlife.core.errors import InputError, suggest

_MOST_CELLS = 100_000_000  # empty ones included, as each takes memory


def read(raw: bytes, path: Path, sheet: str | None, limit: int) -> dict[str, Iterator[tuple[int, list[str]]]]:
    """Return the rows of each visible sheet, or of the one named. `limit` is the most bytes that it may unpack to."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if raw.startswith(b"PK"):
            _check_size(raw, path, limit)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        names = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [page.name for page in pages if page.name.casefold() == sheet.casefold()]
            if not names:
                raise InputError(f"{path}: there is no sheet '{sheet}'; {suggest(sheet, (p.name for p in pages))}")
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it again as xlsx or CSV, with no password."
        ) from None
    return {name: _as_text(grid) for name, grid in grids.items()}


def _check_size(raw: bytes, path: Path, limit: int) -> None:
    """Refuse a zipped workbook that is too large, from its list of parts and from the range that each sheet states."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise InputError(f"{path}: unpacks to more than the limit of {limit / 1e6:g} MB. Save the table as CSV.")
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            with archive.open(name) as part:
                found = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', part.read(4096))
            if found:
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(found[1])))
                if columns * int(found[2]) > _MOST_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches to cell {found[1].decode()}{int(found[2])}, which is too far. "
                        "Delete the rows and columns outside the table, or save it as CSV."
                    )


def _as_text(grid: Iterable[Iterable[object]]) -> Iterator[tuple[int, list[str]]]:
    for number, row in enumerate(grid, 1):
        yield number, [_text(entry) for entry in row]


def _text(entry: object) -> str:
    if isinstance(entry, float):
        text = repr(entry).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # so that 1.234 cannot be taken for thousands
    if isinstance(entry, datetime.date) and entry.year <= 1900:  # a time from 24:00 on, in a clock's format
        if not isinstance(entry, datetime.datetime):  # a midnight comes as a date
            entry = datetime.datetime.combine(entry, datetime.time())
        entry = entry - datetime.datetime(1899, 12, 31)
    if isinstance(entry, datetime.timedelta):
        minutes, seconds = divmod(round(abs(entry.total_seconds()), 3), 60)
        hours, minutes = divmod(minutes, 60)
        sign = "-" if entry.days < 0 else ""
        return f"{sign}{hours:.0f}:{minutes:02.0f}:{seconds:06.3f}"
    return str(entry).replace("\n", " ")
