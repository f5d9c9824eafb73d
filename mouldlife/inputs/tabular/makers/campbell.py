"""Campbell Scientific's TOA5: a line about the logger, then the fields' names, their units and their processing."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mouldlife.inputs.tabular.column import STATISTICS, Column
from mouldlife.inputs.tabular.entries import split_heading
from mouldlife.inputs.tabular.header import Layout, layout_at
from mouldlife.inputs.tabular.rows import Row

# The logger adds the processing to a variable's name, before any index: TC_Avg(2).
_FIELD = re.compile(r"(?P<name>.+)_(?P<statistic>Avg|Min|Max|Std|Tot|TMx|TMn|SMM)(?P<index>\([\d,]+\))?", re.IGNORECASE)


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of a TOA5 file."""
    if len(head) < 3 or head[0][1][0].strip() != "TOA5":
        return None
    layout = layout_at(head, 1, rest, "Campbell TOA5", units_follow=True)
    return replace(layout, columns=[_variable(column) for column in layout.columns])


def _variable(column: Column) -> Column:
    """Return the column under its variable's name."""
    found = _FIELD.fullmatch(column.heading)
    name, unit = split_heading(found["name"] if found else column.heading.partition("(")[0])
    index = "".join(re.findall(r"\([\d,]+\)$", column.heading))
    stated = None if found and column.unit == "min" else column.unit
    statistic = STATISTICS[found["statistic"].lower()] if found else column.statistic
    return replace(column, name=name + index, unit=stated or unit, labels=(), statistic=statistic)
