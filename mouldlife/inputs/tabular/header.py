"""Finding a table's header, and the rows of units and statistics that go with it."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mouldlife.core.notices import Notice
from mouldlife.inputs.tabular import entries
from mouldlife.inputs.tabular.column import STATISTICS, Column
from mouldlife.inputs.tabular.entries import Mark, filled, is_value, key
from mouldlife.inputs.tabular.headings import read_heading
from mouldlife.inputs.tabular.rows import Row

# These stand in a row of units, and are none.
_UNIT_LABELS = ("unit", "units", "jednostka", "einheit", "ts", "rn", "no")
_LIKE_A_UNIT = re.compile(r"^ *[\[(]|^ *°|[a-z]{3}\.? F *$|^ *[dD]eg\w*\.? \w+ *$")
_MOST_ROWS_UNDER_HEADER = 3


@dataclass(frozen=True)
class Layout:
    """How a sheet is laid out. The `columns` have no content yet, and `rows` are those below the header, read once."""

    maker: str
    above: list[Row]
    header: Row
    under: list[Row]  # of units, statistics or descriptions
    columns: list[Column]
    rows: Iterator[Row]
    decimal: Mark | None = None
    notices: tuple[Notice, ...] = ()


def is_units(row: list[str]) -> bool:
    """Return whether half or more of a row's entries are units, and none is a value."""
    cells = [entry for entry in filled(row) if key(entry) not in _UNIT_LABELS]
    return 2 * _count_units(cells) >= len(cells) > 0 and not _has_values(cells)


def _count_units(row: list[str]) -> int:
    return sum(entries.known_unit(entry) is not None or bool(_LIKE_A_UNIT.search(entry)) for entry in filled(row))


def _has_values(row: list[str]) -> bool:
    """Return whether a row has a number or a time. A unit such as `1/K` is neither."""
    return any(is_value(entry) and (entry.strip() == "1" or entries.known_unit(entry) is None) for entry in row)


def find_header(head: list[Row], keys: set[str]) -> int | None:
    """Return the header's index: that of the row with most of the expected names, or the widest, with values below."""
    values = [sum(map(is_value, row)) for _, row in head]
    best, best_score = None, (0, False, 0)
    for at, (_, row) in enumerate(head):
        cells = filled(row)
        if not any(values[at + 1 : at + 6]) or values[at] == len(cells):
            continue
        names = [entry for entry in cells if key(entry) in keys or (not is_value(entry) and _names(entry, keys))]
        if len(names) < 2 and any(is_value(entry) and entry not in names for entry in cells):
            continue
        score = (len(names), not is_units(row), len(cells))
        if score > best_score or (score == best_score and best is not None and not any(values[best:at])):
            best, best_score = at, score
    return best


def _names(heading: str, keys: set[str]) -> bool:
    return not keys.isdisjoint(read_heading(heading)[0].keys)


def layout_at(head: list[Row], at: int, rest: Iterator[Row], maker: str = "", units_follow: bool = False) -> Layout:
    """Return the layout whose header is `head[at]`. `units_follow` says that a row of text under it is of units."""
    above, below = head[:at], head[at + 1 :]
    under = _rows_under_header(below)
    while under and not (units_follow or _count_units(under[-1][1]) or _is_statistics(under[-1][1])):
        under.pop()
    statistics = next((row for _, row in under if _is_statistics(row)), [])
    units = max((row for _, row in under if row is not statistics), key=_count_units, default=[])
    if not (units_follow or _count_units(units)):
        units = []
        if above and len(filled(above[-1][1])) > 1 and is_units(above[-1][1]):
            above, units = above[:-1], above[-1][1]
    columns = []
    for index, heading in enumerate(head[at][1]):
        column, writer = read_heading(heading)
        maker = maker or writer
        statistic = STATISTICS.get(key(statistics[index])) if index < len(statistics) else None
        column = replace(column, number=index + 1, statistic=statistic or column.statistic)
        columns.append(with_unit(column, units[index]) if index < len(units) else column)
    return Layout(maker, above, head[at], under, columns, itertools.chain(below[len(under) :], rest))


def numbered_layout(head: list[Row], rest: Iterator[Row]) -> Layout:
    """Return the layout of a table with no header, whose columns the user names by their numbers."""
    width = len(head[0][1])
    columns = [Column(f"#{number}", "", None, "", number) for number in range(1, width + 1)]
    return Layout("", [], (0, [column.heading for column in columns]), [], columns, itertools.chain(head, rest))


def _rows_under_header(below: list[Row]) -> list[Row]:
    """Return the rows of text that come before the first values. A record that merely lacks its number is not one."""
    first = next((row for _, row in below if _has_values(row)), [])
    numeric = [index for index, entry in enumerate(first) if is_value(entry)]

    def describes(row: Row) -> bool:
        over_numbers = [row[1][index] for index in numeric if index < len(row[1])]
        worded = any(entry.strip().lower() not in entries.MISSING for entry in over_numbers)
        return is_units(row[1]) or (worded and not _has_values(row[1]))

    return list(itertools.takewhile(describes, below[:_MOST_ROWS_UNDER_HEADER]))


def _is_statistics(row: list[str]) -> bool:
    """Return whether a row says how each column was sampled. `min` alone is the unit."""
    cells = filled(row)
    return all(key(cell) in STATISTICS for cell in cells) and any(cell.strip() != "min" for cell in cells)


def with_unit(column: Column, entry: str) -> Column:
    """Return the column with the unit that a row of units gives it. One that is not understood is kept as written."""
    stated = entries.tidy(entry)
    unit = entries.known_unit(stated)
    if unit is None:
        unit = stated[1:-1] if stated[:1] + stated[-1:] in ("[]", "()") else stated
    if not stated or key(stated) in _UNIT_LABELS or (column.unit and not unit):
        return column
    if column.unit is None or column.unit == unit:
        return replace(column, unit=unit)
    if entries.known_unit(column.unit) is None or column.unit == "min":  # as in `Strain (Gauge 1)` and `T1_Min`
        return replace(column, unit=unit, name=column.heading, labels=(column.name, *column.labels))
    if entries.known_unit(stated) is None:
        return column
    return replace(column, fault=f"has '{stated}' in the row of units, and {column.unit} in its heading")
