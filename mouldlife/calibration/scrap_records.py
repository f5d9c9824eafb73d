"""A plant's scrap records: how many pours each mould has had, and what ended it."""

import collections
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.calibration.causes import cause_of, is_in_service
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.origins import Origin
from mouldlife.fracture.fleet.tables import CAUSES, Cause
from mouldlife.inputs.tables import Column, DataTable, read_table
from mouldlife.inputs.tabular.body import is_summary
from mouldlife.inputs.tabular.entries import filled, key
from mouldlife.inputs.tabular.messages import dropped, listed

_POURS = ("pours", "pours at failure", "life", "cycles", "heats", "casts", "zalania")
_DESIGN = ("design", "case", "run")
_STATUS = ("status", "state", "outcome")
_CAUSE = ("cause", "reason", "mode", "failure mode", "cause of failure", "scrap reason", "przyczyna", "Ursache")
_ENDED, _GOING = (
    ("failed", "cracked", "scrapped", "scrap", "broken"),
    ("in service", "running", "censored", "withdrawn"),
)
NAMES = (*_POURS, *_DESIGN, *_STATUS, *_CAUSE, *_ENDED, *_GOING, "mould")
_YES, _NO = ("yes", "y", "true", "1", "x", "tak"), ("no", "n", "false", "0", "nie")
_BLANK = ("", "na")  # as keys, so with "-" and "n/a"
_NO_COUNT = re.compile(r"h|d|(week|month|year|tonne|ton)s?|t", re.IGNORECASE)  # other units of a life
_MOST_POURS = 1e7


@dataclass(frozen=True)
class Record:
    """One mould. `design` is a case or a run's folder as written, or empty for the case being calibrated."""

    design: str
    pours: float
    cause: Cause | None  # None while it is in service
    line: int

    @property
    def failed(self) -> bool:
        """Whether it has been scrapped."""
        return self.cause is not None


def remembered_average(pours: float, cause: Cause) -> tuple[list[Record], list[Notice]]:
    """Return the one record that stands for a fleet of which only the average life is known, and its notice."""
    if not 1 <= pours < _MOST_POURS:
        raise InputError(f"{pours:g} is not an average life; give the pours that a mould lasts, or a file of records")
    notice = Notice(
        "average-only",
        f"The fit rests on one remembered life. It is taken as the median, with the doubt of a single record, and "
        f"every mould is taken to end by {'cracking' if cause == 'crack' else cause}. Scrap records would do better.",
    )
    return [Record("", pours, cause, 0)], [notice]


def is_scrap_table(table: DataTable) -> bool:
    """Return whether a table has a count of pours and a column that only scrap records have, or nothing else."""
    keys = set().union(*(column.keys for column in table.columns), map(key, table.chosen))
    telling = (key(name) for name in NAMES if name not in _POURS)
    return not keys.isdisjoint(map(key, _POURS)) and (len(table.columns) == 1 or not keys.isdisjoint(telling))


def read_records(
    path: Path, options: Mapping[str, Any], usual: Cause = "crack"
) -> tuple[list[Record], list[Notice], tuple[Origin, ...]]:
    """Return the records of the moulds that have been poured, the notices from reading them, and their columns.

    `usual` is the cause of every failure in a table that names no causes.
    """
    table = read_table(path, NAMES, **options)
    timed = {name for column in table.columns if _NO_COUNT.fullmatch(column.unit or "") for name in column.keys}
    column = table.required("pours", *(name for name in _POURS[1:] if key(name) not in timed))
    # Whatever else stands in brackets after a count, as in "life [heats]", is no unit to convert.
    pours, notices = table.numbers(column, column.unit or ""), list(table.notices)
    given = np.isfinite(pours)
    notices += dropped(table.source, table.lines[~given], "with no pours")
    summaries = given & _summary_rows(table, column, pours)
    notices += dropped(table.source, table.lines[summaries], "of totals or statistics")
    given &= ~summaries
    for line, count in zip(table.lines[given], pours[given], strict=True):
        if not 0 <= count < _MOST_POURS or count != round(count):
            raise InputError(f"{table.source}: line {line}: {count:g} is not a number of pours; write a whole number.")
    design = _text_column(table, _DESIGN)
    designs = table.text(design) if design else [""] * len(pours)

    endings = _Endings(table, design, usual)
    records = [
        Record(designs[row], float(pours[row]), endings.cause(row), int(table.lines[row]))
        for row in np.flatnonzero(given).tolist()
    ]
    for record in records:
        if record.failed and not record.pours:
            raise InputError(f"{table.source}: line {record.line}: a mould cannot fail at 0 pours. Correct the row.")
    if not (records := [record for record in records if record.pours]):
        raise InputError(f"{table.source}: no mould in it has been poured. Give each mould's pours.")
    texts = {"design": design, "status": endings.status, "cause": endings.causes}
    origins = (table.origin("pours", column, ""), *(table.origin(name, c) for name, c in texts.items() if c))
    return records, [*notices, *endings.notices()], origins


def _text_column(table: DataTable, names: tuple[str, ...]) -> Column | None:
    """Return the column with the first name, or else the one with any other. Those, like `state`, mean many things."""
    return table.named(*names) or table.only(names[0]) or table.only(*names)


def _summary_rows(table: DataTable, column: Column, pours: Array) -> Array:
    """Return which rows are summaries: by their label, or as a last row of only the sum or the mean."""
    others = [table.text(other) for other in table.columns if other.number != column.number]
    summary = np.zeros(len(pours), bool)
    for row, texts in enumerate(zip(*others, strict=True)):
        label, *remarks = filled(list(texts)) or [""]
        summary[row] = is_summary(label) or "total" in map(key, remarks)
    unlabelled = not any(text[-1] for text in others) and any(all(text[:-1]) for text in others)
    above = pours[:-1][np.isfinite(pours[:-1]) & ~summary[:-1]]
    if unlabelled and len(above) > 1:
        summary[-1] = pours[-1] == above.sum() or abs(pours[-1] - above.mean()) <= 0.5
    return summary & ~summary.all()


class _Endings:
    """Reads each row's status and cause, and keeps what it had to assume."""

    def __init__(self, table: DataTable, design: Column | None, usual: Cause) -> None:
        self._table, self._usual = table, usual
        self._named = _text_column(table, _CAUSE)
        self.status, self._meanings = _status_column(table, self._named)
        others = [column for column in table.free if column not in (design, self.status)]
        self.causes = self._named or next((column for column in others if _holds_causes(table, column)), None)
        self._statuses, self._written = (
            table.text(column) if column else [""] * len(table.lines) for column in (self.status, self.causes)
        )
        by_status = set(map(cause_of, set(self._statuses))) - {None, "crack"}
        self._names_causes = bool(by_status) or any(map(cause_of, set(self._written)))
        self._assumed: dict[str, list[object]] = collections.defaultdict(list)  # lines or words, by the notice's code

    def cause(self, row: int) -> Cause | None:
        """Return what ended the mould in this row, or None if it is in service."""
        status, written, line = self._statuses[row], self._written[row], int(self._table.lines[row])
        blank = key(written) in _BLANK
        named = cause_of(written) or cause_of(status)
        if not self._failed(row, blank, named):
            if named and not blank:
                self._assumed["cause-in-service"].append(line)
            return None
        if named:
            return named
        if not self._names_causes:
            self._assumed["cause-assumed"].append(line)
            return self._usual
        if blank or key(written) in _ENDED:
            self._assumed["cause-missing"].append(line)
        else:
            self._assumed["cause-unknown"].append(f"'{written[:40]}'")
        return "other"

    def _failed(self, row: int, no_cause: bool, named: Cause | None) -> bool:
        status, written, line = self._statuses[row], self._written[row], int(self._table.lines[row])
        if key(status) == "withdrawn":
            return named is not None
        if key(status) in self._meanings:
            return self._meanings[key(status)]
        if is_in_service(status) or cause_of(status):
            return not is_in_service(status)
        if self.status and (key(status) or no_cause):
            raise InputError(
                f"{self._table.source}: line {line}: '{status[:40]}' in column '{self.status.heading}' does not say "
                f"whether the mould failed. Write one of: {listed((*_ENDED, *_GOING), 12)}."
            )
        if no_cause and self._names_causes:
            self._assumed["service-assumed"].append(line)
            return False
        if no_cause:
            self._assumed["status-assumed"].append(line)
        return not is_in_service(written)

    def notices(self) -> Iterator[Notice]:
        """Yield a notice for each kind of assumption that `cause` has made."""
        source, ending = self._table.source, "cracking" if self._usual == "crack" else self._usual
        if self.causes and not self._named:
            yield Notice("cause-column", f"{source}: column '{self.causes.heading}' was read as the cause of scrap.")
        messages = {
            "status-assumed": "there is no status column, so every mould was taken to have failed.",
            "service-assumed": "a mould with no cause was taken to be in service (lines: {}). If it was scrapped, "
            "write 'unknown'.",
            "cause-assumed": f"it names no known cause, so every failure was taken to be by {ending}. If some had "
            f"another, write {', '.join(CAUSES)} in a column `cause`.",
            "cause-missing": "a scrapped mould with no cause was counted as 'other' (lines: {}).",
            "cause-unknown": f"these causes were counted as 'other': {{}}. If wrong, write {', '.join(CAUSES)}.",
            "cause-in-service": "a mould with a cause is also marked as in service, and was counted so (lines: {}).",
        }
        for code, items in self._assumed.items():
            yield Notice(code, f"{source}: {messages[code].format(listed(dict.fromkeys(items)))}")


def _status_column(table: DataTable, causes: Column | None) -> tuple[Column | None, dict[str, bool]]:
    """Return the column that says whether a mould failed, and what its entries mean, by their keys."""
    words = dict.fromkeys(_ENDED, True) | dict.fromkeys(_GOING, False)
    column, meanings = _text_column(table, _STATUS), words
    for heading, failed in words.items():
        if column is None and (column := table.find(heading)):  # yes and no, under a heading such as `failed`
            meanings = dict.fromkeys(_YES, failed) | dict.fromkeys(_NO, not failed) | words
    if column is None:
        going = set(map(key, _GOING))
        for other in table.columns:  # a status under some other heading
            if other != causes and not going.isdisjoint(map(key, set(table.text(other)))):
                column = other
    return column, {key(word): failed for word, failed in meanings.items()}


def _holds_causes(table: DataTable, column: Column) -> bool:
    """Return whether most of a column's entries name a cause, whatever its heading."""
    counts = collections.Counter(text for text in table.text(column) if text)
    return 2 * sum(count for text, count in counts.items() if cause_of(text)) > counts.total()
