"""A heading as a column's name and unit, in any of the forms that loggers' programs write."""

import functools
import re

from mouldlife.inputs.tabular import entries
from mouldlife.inputs.tabular.column import STATISTICS, Column

_UNIT = r"\((?P<unit>[^()]*)\)"
_FORMS = [
    (maker, re.compile(pattern))
    for maker, pattern in (
        # T1 Ave. (C)
        ("PicoLog", rf"(?P<name>.+) (?P<statistic>Last|Ave\.|Min\.|Max\.) {_UNIT}"),
        # 101 <T1> (C)
        ("BenchLink", rf"(?P<channel>\d{{3,4}}) ?<(?P<name>[^<>]*)> ?{_UNIT}"),
        # 101 (°C)- T1
        ("BenchVue", rf"(?P<channel>\d{{3,4}}) ?{_UNIT} ?- ?(?P<name>.*)"),
        # Ch: 1 - T1 (°C)
        ("HOBO", rf"(?P<channel>Ch ?: ?\d+) - (?P<name>.+?) ?{_UNIT}"),
        # K-Type, °F (LGR S/N: 1000001, SEN S/N: 1000002, LBL: T1)
        (
            "HOBO",
            r"(?P<channel>.+?)(?:, (?P<unit>[^,()]+))? \(LGR S/N: \w*(?:, SEN S/N: (?P<serial>[\w-]*))?"
            r"(?:, LBL: (?P<name>.*))?\)",
        ),
    )
]


@functools.lru_cache(maxsize=4096)
def read_heading(text: str) -> tuple[Column, str]:
    """Return the empty column that a heading describes, and the maker whose form it has, if any."""
    heading = entries.tidy(text).removeprefix("# ")
    for maker, form in _FORMS:
        if found := form.fullmatch(heading):
            parts = found.groupdict()
            name, *labels = [parts[part].strip() for part in ("name", "channel", "serial") if parts.get(part)]
            unit = entries.known_unit(parts["unit"] or "") or parts["unit"] or None
            statistic = STATISTICS.get(entries.key(parts.get("statistic", "")))
            return Column(heading, name, unit, "", labels=tuple(labels), statistic=statistic), maker
    return Column(heading, *entries.split_heading(heading), ""), ""
