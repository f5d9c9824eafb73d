"""Options that take a quantity, and the printing of small results."""

import itertools
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mouldlife.cli.shared import say
from mouldlife.core.files import to_json
from mouldlife.core.notices import Notice
from mouldlife.core.origins import Origin

if TYPE_CHECKING:
    from mouldlife.core.findings import Findings

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def quantity(unit: str, text: str) -> Any:
    """Return an option in `unit`, which also takes a number with its own unit, as in "210 GPa"."""

    def parse(value: str) -> float:
        from mouldlife.inputs.units import convert

        try:
            return convert(value, unit)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(parser=parse, metavar="NUMBER", help=f"{text} ({unit})." if unit else f"{text}.")


def figure(value: float) -> str:
    """Return the number as text: to four figures, or whole if it is in the thousands."""
    return f"{value:.0f}" if 1e3 <= value < 1e7 else f"{value:.4g}"


def say_table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Print rows in aligned columns. Those in `left` are aligned left, and the others right."""
    widths = [max(len(entry) for entry in column) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (
            entry.ljust(w) if i in left else entry.rjust(w)
            for i, (entry, w) in enumerate(zip(row, widths, strict=True))
        )
        say("  " + "  ".join(padded).rstrip())


def say_wrapped(text: str, indent: str = "") -> None:
    """Print text in lines of up to 100 characters."""
    say(textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False))


def say_notices(notices: Iterable[Notice]) -> None:
    """Print each notice as a warning or a note."""
    for notice in notices:
        say_wrapped(f"{notice.kind}: {notice.message}")


def say_origins(origins: Sequence[Origin]) -> None:
    """Print which column each quantity was read from, under the name of its file."""
    for file, group in itertools.groupby(origins, lambda origin: origin.file):
        say(f"Read from {file}")
        for origin in group:
            say_wrapped(str(origin), "  ")


def say_findings(result: "Findings", as_json: bool) -> None:
    """Print a small calculation's numbers and notices, as a table or as JSON."""
    if as_json:
        values = {item.key: item.value for item in result.items}
        units = {item.key: item.unit for item in result.items}
        data = {"format": 1, "values": values, "units": units, "warnings": result.notices}
        print(to_json(data | ({"origins": result.origins} if result.origins else {})), end="")
        return
    say(result.title)
    if result.items:
        say_table([(item.label, figure(item.value), item.unit) for item in result.items], left=(0, 2))
    say_origins(result.origins)
    say_notices(result.notices)
