"""Wording that the table readers share."""

import shlex
from collections.abc import Iterable, Sequence

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.core.options import advice
from mouldlife.inputs.tabular.column import Column


def listed(items: Iterable[object], limit: int = 8) -> str:
    """Return the first `limit` items joined by commas, and how many more there are."""
    names = [str(item)[:60] for item in items]
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")


def dropped(source: str, lines: Sequence[int] | Array, why: str) -> tuple[Notice, ...]:
    """Return the notice for rows left out, if there are any."""
    if not len(lines):
        return ()
    s = "s" if len(lines) > 1 else ""
    message = f"{source}: dropped {len(lines)} row{s} {why} (line{s} {listed(lines, 5)})."
    return (Notice("rows-dropped", message),)


def column_option(name: str, heading: str = "HEADING") -> str:
    """Return the option that takes `name` from the column with this heading, as the caller writes it."""
    return advice(command=f"--column {shlex.quote(f'{name}={heading}')}", python=f"columns={ {name: heading}!r}")


def two_columns(source: str, name: str, first: Column, second: Column, quantity: str = "") -> str:
    """Return the question of which of two columns gives `name`, which is called `quantity` if that is given."""
    twins = first.heading == second.heading or not (first.heading and second.heading)
    one, other = (f"#{column.number}" if twins else column.heading for column in (first, second))
    return (
        f"{source}: columns {first.number}, '{first.heading}', and {second.number}, '{second.heading}', both give "
        f"{quantity or name}. Choose with {column_option(name, one)} or {column_option(name, other)}."
    )
