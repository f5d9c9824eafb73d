"""The options that settle an ambiguous table, under the names that the reader's messages use."""

from typing import Annotated, Any

from typer import Option

from mouldlife.core.errors import InputError


def _text(flag: str, metavar: str, text: str) -> object:
    return Option(flag, metavar=metavar, help=text)


Decimal = Annotated[str | None, _text("--decimal", "point|comma", "The table's decimal mark, where it is in doubt.")]
Sheet = Annotated[str | None, _text("--sheet", "NAME", "The workbook's sheet, where several hold a table.")]
Encoding = Annotated[str | None, _text("--encoding", "NAME", "The text's encoding, such as cp1251.")]
Columns = Annotated[
    list[str] | None,
    _text("--column", "NAME=HEADING", 'Take NAME from this column: T1=CH3, T1=#4 or "T1=CH3 [°F]". Repeatable.'),
]
PourTime = Annotated[
    str | None, _text("--pour-time", "TIME", 'When the pour began: 06:30, a date and time, or "5 min".')
]
TimeUnit = Annotated[str | None, _text("--time-unit", "s|min|h|d", "The unit of the time column.")]
TimeColumn = Annotated[str | None, _text("--time-column", "NAME", "The heading of the time column.")]
TemperatureUnit = Annotated[str | None, _text("--temperature-unit", "C|K|F", "The unit of the log's temperatures.")]
DayFirst = Annotated[bool | None, Option("--day-first/--month-first", help="The order in dates such as 01/02/2024.")]


def reading(decimal: str | None, sheet: str | None, encoding: str | None, columns: list[str] | None) -> dict[str, Any]:
    """Return the options that every table has, as the keywords of `read_table`."""
    chosen: dict[str, str] = {}
    for text in columns or ():
        name, _, heading = (part.strip() for part in text.partition("="))
        if not (name and heading):
            raise InputError(f"--column {text}: write NAME=HEADING, as in --column T1=CH3")
        if chosen.setdefault(name, heading) != heading:
            raise InputError(f"--column {text}: {name} is already taken from '{chosen[name]}'. Give it once.")
    return {"decimal": decimal, "sheet": sheet, "encoding": encoding, "columns": chosen or None}
