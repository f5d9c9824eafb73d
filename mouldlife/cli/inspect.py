"""`mouldlife inspect`: how a table or a mesh would be read."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mouldlife.cli import table_options as options
from mouldlife.cli.findings import say_notices, say_origins, say_table, say_wrapped
from mouldlife.cli.shared import read_case, say
from mouldlife.core.errors import InputError

if TYPE_CHECKING:
    from mouldlife.inputs.tables import Column, DataTable

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A log, a lab table, scrap records, a mesh or STEP.")],
    probe: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Read it as a log of this probe. Repeatable.")
    ] = None,
    case: Annotated[
        Path | None, typer.Option("--case", metavar="CASE", help="Read it as a log of this case's probes.")
    ] = None,
    pour_time: options.PourTime = None,
    time_unit: options.TimeUnit = None,
    time_column: options.TimeColumn = None,
    temperature_unit: options.TemperatureUnit = None,
    day_first: options.DayFirst = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Columns = None,
) -> None:
    """Show how a table or a mesh file would be read; no solve."""
    from mouldlife.calibration import log_fit, scrap_records
    from mouldlife.geometry.mesh_summary import MESH_SUFFIXES, describe_mesh_file
    from mouldlife.inputs.logged.time_columns import TIME_NAMES
    from mouldlife.inputs.logs import logged_names
    from mouldlife.inputs.tables import read_table
    from mouldlife.materials.lab import tensile_columns

    if file.suffix.lower() in MESH_SUFFIXES:
        say("\n".join(describe_mesh_file(file)))
        return
    if file.suffix.lower() == ".toml":
        raise InputError(
            f"{file}: is no table or mesh. See a case with `mouldlife check`, a material with `material show`."
        )
    reading = options.reading(decimal, sheet, encoding, column)
    clock = {"pour_time": pour_time, "time_unit": time_unit, "time_column": time_column, "day_first": day_first}
    log_options = {**reading, **clock, "temperature_unit": temperature_unit}
    probes = list(probe or ())
    if case:
        loaded = read_case(case, None)
        probes += [each.name for each in loaded.probe]
        log_options |= log_fit.log_hints(loaded)
    expect = [*probes, *TIME_NAMES, *tensile_columns.NAMES, *scrap_records.NAMES, *(reading["columns"] or ())]
    table = read_table(file, expect, **reading)
    _say_table(table)
    if not probes and tensile_columns.is_tensile(table):
        _say_tensile(table)
    elif not probes and scrap_records.is_scrap_table(table):
        records, notices, origins = scrap_records.read_records(file, reading)
        scrapped = sum(record.failed for record in records)
        say(f"\nAs scrap records: {scrapped} moulds scrapped and {len(records) - scrapped} in service")
        say_origins(origins)
        say_notices(notices)
    elif probes := probes or logged_names(table, time_column):
        _say_log(file, probes, log_options)
    else:
        say_notices(table.notices)


def _say_table(table: "DataTable") -> None:
    """Print the layout, and a row for each column."""
    form = f"text split at {_SEPARATORS[table.separator]}" if table.separator in _SEPARATORS else "a workbook"
    say_wrapped(f"{table.source}: {form}{f', in the layout of {table.maker}' if table.maker else ''}")
    say(f"{len(table.lines)} rows of data, on lines {table.lines[0]} to {table.lines[-1]}\n")
    heads = ("#", "Heading", "Name", "Unit", "First", "Last")
    say_table([heads, *(_describe(table, column) for column in table.columns)], left=(1, 2, 3, 4, 5))


def _describe(table: "DataTable", column: "Column") -> tuple[str, ...]:
    given = next(((name, c) for name, c in table.chosen.items() if c.number == column.number), None)
    name, column = given or (" or ".join(filter(None, (column.name, *column.labels))), column)
    name += f" ({column.statistic})" if column.statistic else ""
    entries = [entry for entry in table.text(column) if entry] or [""]
    unit = "in doubt" if column.fault else column.unit or ""
    cells = (str(column.number), column.heading, name, unit, entries[0], entries[-1])
    return tuple(cell if len(cell) <= 30 else cell[:29] + "…" for cell in cells)


def _say_tensile(table: "DataTable") -> None:
    from mouldlife.materials.lab.tensile_columns import tensile_origins

    say("\nAs a tensile test")
    origins, notices = tensile_origins(table)
    say_origins(origins)
    say_notices((*table.notices, *notices))


def _say_log(file: Path, probes: list[str], log_options: dict[str, Any]) -> None:
    import numpy as np

    from mouldlife.inputs.logs import read_log

    log = read_log(file, probes, **log_options)
    span = "of peaks" if log.time is None else f"of {len(log.time)} times, from {log.time[0]:g} to {log.time[-1]:g} s"
    say(f"\nAs a log {span}")
    rows: list[tuple[str, ...]] = [("Probe", "Quantity", "Readings", "First", "Least", "Greatest", "")]
    for channel in log.channels:
        values = channel.values[np.isfinite(channel.values)]
        figures = (f"{value:.5g}" for value in (values[0], values.min(), values.max()))
        unit = "°C" if channel.quantity == "temperature" else "mm"
        rows.append((channel.probe, channel.quantity, str(len(values)), *figures, unit))
    say_table(rows, left=(0, 1, 6))
    say_origins(log.origins)
    say_notices(log.notices)


def register(app: typer.Typer) -> None:
    """Add the command to the app."""
    app.command()(inspect)
