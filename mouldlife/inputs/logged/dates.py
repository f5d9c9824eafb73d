"""A log's dates as day numbers, whichever of the day, the month and the year comes first."""

import re

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.options import advice
from mouldlife.inputs.tabular.clock import DateOrder, day_number

LONGEST_LOG = 20  # days. A log is shorter than this, and a misread month is longer.


def day_numbers(
    where: str, dates: list[str | None], pour: str | None, day_first: bool | None
) -> tuple[Array, float, DateOrder | None]:
    """Return the day of each row and of the pour, and the order in which dates were read if that made a difference.

    The order is the one that makes the log brief. A row with no date keeps the one before it.
    """
    written = [date for date in dates if date]
    latest, filled = written[0], []
    for date in dates:
        latest = date or latest
        filled.append(latest)
    filled.append(pour or written[0])
    readings: dict[DateOrder, Array] = {}
    orders: tuple[DateOrder, ...] = ("day", "month", "year")
    for order in orders:
        days = np.array([day_number(date, order) for date in filled])
        if np.isfinite(days).all():
            readings[order] = days
    if day_first is None and re.fullmatch(r"\d\d?\.\s?\d\d?\.\s?\d{4}", written[0]):
        day_first = True  # nobody writes the month first with points
    given: DateOrder | None = None if day_first is None else "day" if day_first else "month"
    if not readings or (given and given not in readings):
        bad = next(date for date in filled if np.isnan(day_number(date, given or "day")))
        raise InputError(f"{where}: '{bad}' is not a date. Correct it, or check {_day_order()}.")
    brief = [order for order, days in readings.items() if np.ptp(days) < LONGEST_LOG]
    alike = len({(days - days[0]).tobytes() for days in readings.values()}) == 1
    if given and brief == ["year"]:
        raise InputError(
            f"{where}: with the {given} first, the dates from {written[0]} to {pour or written[-1]} span "
            f"{np.ptp(readings[given]):g} days. They have the year first, so leave out {_day_order()}."
        )
    if not (given or brief or alike):
        raise InputError(
            f"{where}: the dates from {written[0]} to {pour or written[-1]} span weeks, whichever part is the day. "
            f"Write them as 2024-03-01, or give {_day_order()}."
        )
    order = given or (brief or list(readings))[0]
    days = readings[order]
    return days[:-1], float(days[-1]) if pour else np.nan, None if alike else order


def _day_order() -> str:
    return advice(command="--day-first or --month-first", python="day_first=True or day_first=False")
