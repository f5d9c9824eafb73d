"""Clock times and dates as seconds."""

import datetime
import functools
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.inputs.tabular.entries import tidy

type DateOrder = Literal["day", "month", "year"]  # which comes first

DAY = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-./ ]+(?:\d\d?|[a-z]{3,9})[-./ ]+\d{1,4}|[a-z]{3,9}\.? \d\d?,? \d{4})\.?(?:[t ,_]+|$))?"
    r"(?:(?P<sign>-)?(?P<h>\d{1,4}):(?P<m>[0-5]\d|\d(?=:))(?::(?P<s>[0-5]?\d))?"
    r"(?:[.,](?P<part>\d+)|:(?P<ms>\d{3}))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:(?P<utc>z|utc|gmt)|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?)?"
)


@dataclass(frozen=True, slots=True)
class Stamp:
    """A date as written, the seconds on the clock and the offset from UTC; any of them may be absent."""

    date: str | None
    seconds: float | None
    offset: float | None
    two_parts: bool  # 12:30, which is hours and minutes unless told otherwise


def parse_stamp(entry: str) -> Stamp | None:
    """Return the date and clock time in an entry, or None if it is neither."""
    found = _STAMP.fullmatch((entry.strip() if entry.isascii() else tidy(entry)).lower().removeprefix("'"))
    if not found or not found[0]:
        return None
    if found["h"] is None:
        return Stamp(found["date"], None, None, False)
    hours = int(found["h"])
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    seconds = 3600.0 * hours + 60 * int(found["m"]) + int(found["s"] or 0)
    if found["part"] and not found["s"]:  # 12:30.5 is minutes and seconds
        seconds /= 60
    seconds += float(f"0.{found['part'] or found['ms'] or 0}")
    offset = 0.0 if found["utc"] else None
    if zone := found["zone"]:
        offset = 3600.0 * int(zone) + 60 * int(zone[0] + (found["zone_m"] or "0"))
    two_parts = not (found["s"] or found["part"] or found["half"] or found["date"])
    return Stamp(found["date"], -seconds if found["sign"] else seconds, offset, two_parts)


@functools.lru_cache(maxsize=1024)
def day_number(date: str, order: DateOrder) -> float:
    """Return days since the year 1, or NaN if there is no such date. `order` settles only dates like 01/02/24."""
    a, b, c = re.findall(r"\d+|[a-z]+", date)
    if a.isdigit() and (len(a) == 4 or (order == "year" and len(a) == 2 and len(c) <= 2)):
        year, month, day = a, b, c
    elif b.isalpha() or (order != "month" and a.isdigit()):
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 2000 if len(year) <= 2 else 0
        return datetime.date(century + int(year), number, int(day)).toordinal()
    except ValueError:
        return np.nan


def past_midnight(seconds: Array) -> Array:
    """Return times of day made continuous: a jump of half a day or more against the log's direction is a midnight."""
    steps = np.diff(seconds)
    direction = -1 if (steps < 0).sum() > max(int((steps > 0).sum()), 1) else 1
    return seconds + direction * DAY * np.concatenate([[0], np.cumsum(direction * steps <= -DAY / 2)])
