"""A plant's scrap records: how many pours each mould has had, and whether a crack ended it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.inputs.tables import DataTable, dropped, listed, read_table
from mouldlife.inputs.tabular.entries import key

_POURS = ("pours", "pours at failure", "life", "cycles", "heats", "casts", "zalania")
_DESIGN = ("design", "case", "run")
_STATUS = ("status", "state", "outcome")
_ENDED, _GOING = (
    ("failed", "cracked", "scrapped", "scrap", "broken"),
    ("in service", "running", "censored", "withdrawn"),
)
_YES, _NO = ("yes", "y", "true", "1", "x", "tak"), ("no", "n", "false", "0", "nie")


@dataclass(frozen=True)
class Record:
    """One mould. `design` is a case or a run's folder as written, or empty for the case being calibrated."""

    design: str
    pours: float
    failed: bool
    line: int


def read_records(path: Path, options: Mapping[str, Any]) -> tuple[list[Record], list[Notice]]:
    """Return the records of the moulds that have been poured, and the notices from reading them."""
    table = read_table(path, (*_POURS, *_DESIGN, *_STATUS, *_ENDED, *_GOING, "mould"), **options)
    column = table.column(*_POURS)
    # Whatever stands in brackets after a count, as in "life [pours]", is no unit to convert.
    pours, notices = table.numbers(column, column.unit or ""), list(table.notices)
    given = np.isfinite(pours)
    for line, count in zip(table.lines[given], pours[given], strict=True):
        if not 0 <= count < 1e7 or count != round(count):
            raise InputError(f"{table.source}: line {line}: {count:g} is not a number of pours; write a whole number.")
    notices += dropped(table.source, table.lines[~given], "with no pours")
    design = table.find(*_DESIGN)
    designs = table.text(design) if design else [""] * len(pours)
    rows = np.flatnonzero(given)
    records = [
        Record(designs[row], float(pours[row]), failed, int(table.lines[row]))
        for row, failed in zip(rows, _failures(table, rows.tolist(), notices), strict=True)
    ]
    for record in records:
        if record.failed and not record.pours:
            raise InputError(f"{table.source}: line {record.line}: a mould cannot fail at 0 pours. Correct the row.")
    if not (records := [record for record in records if record.pours]):
        raise InputError(f"{table.source}: no mould in it has been poured. Give each mould's pours.")
    return records, notices


def _failures(table: DataTable, rows: list[int], notices: list[Notice]) -> list[bool]:
    """Return whether each row failed: from a status in words, or yes and no under a heading such as `failed`."""
    words = dict.fromkeys(_ENDED, True) | dict.fromkeys(_GOING, False)
    column, meanings = table.find(*_STATUS), words
    for heading, failed in words.items():
        if column is None and (column := table.find(heading)):
            meanings = dict.fromkeys(_YES, failed) | dict.fromkeys(_NO, not failed) | words
    if column is None:
        for other in table.columns:  # a status under some other heading
            if any(key(entry) in map(key, _GOING) for entry in table.text(other)):
                column = other
    if column is None:
        message = f"{table.source}: there is no status column, so every mould was taken to have failed."
        notices.append(Notice("status-assumed", message))
        return [True] * len(rows)
    known, written = {key(word): failed for word, failed in meanings.items()}, table.text(column)
    for row in rows:
        if key(written[row]) not in known:
            raise InputError(
                f"{table.source}: line {table.lines[row]}: '{written[row][:40]}' in column '{column.heading}' "
                f"does not say whether the mould failed. Write one of: {listed(meanings, 12)}."
            )
    return [known[key(written[row])] for row in rows]
