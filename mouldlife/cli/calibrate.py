"""`calibrate`."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from mouldlife.cli import table_options as table
from mouldlife.cli.findings import say_origins
from mouldlife.cli.shared import Calibrations, Force, Out, Ranks, Settings, progress_display, say, say_warnings
from mouldlife.parallel import launched_size, relaunch
from mouldlife.report.numbers import pours, shares

if TYPE_CHECKING:
    from mouldlife.results.calibration import Calibration

_LISTS = ("--fit", "--skip", "--predict")


class _Lists(TyperCommand):
    """Lets `--fit a b` stand for `--fit a --fit b`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Repeat a list's option before each of its values, then parse as usual."""
        spread: list[str] = []
        option = None
        for word in args:
            if word.startswith("-"):
                option = next((name for name in _LISTS if word.partition("=")[0] == name), None)
            elif option and spread[-1] != option:
                if option != "--predict" and os.path.exists(word):
                    option = None  # CASE or LOG, after the options
                else:
                    spread.append(option)
            spread.append(word)
        return super().parse_args(ctx, spread)


def calibrate(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case file, or a run's folder.")],
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG", help="A logger's file, a table of peaks, scrap records, or an average life such as 80."
        ),
    ],
    fit: Annotated[
        list[str],
        typer.Option(
            "--fit",
            metavar="KEY...",
            help="The keys to fit, each KEY or KEY=LOW:HIGH. A+B and stage.*.KEY share one value; log.offset is the "
            "log's time at the pour. For scrap records: life.factor and life.crazing_factor; or life.ageing_rate or "
            "life.crack_depth.",
        ),
    ],
    out: Out = None,
    ranks: Ranks = 1,
    settings: Settings = None,
    skip: Annotated[list[str] | None, typer.Option("--skip", metavar="PROBE...", help="Probes not to fit.")] = None,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Fit again without each probe, and give its error then.")
    ] = False,
    predict: Annotated[
        list[Path] | None,
        typer.Option("--predict", metavar="CASE...", help="Cases or runs to carry a fitted life key to."),
    ] = None,
    scatter: Annotated[
        float | None,
        typer.Option("--scatter", metavar="SD", help="The standard deviation of log life, if scrap records are few."),
    ] = None,
    calibration: Calibrations = None,
    pour_time: table.PourTime = None,
    time_unit: table.TimeUnit = None,
    time_column: table.TimeColumn = None,
    temperature_unit: table.TemperatureUnit = None,
    day_first: table.DayFirst = None,
    decimal: table.Decimal = None,
    sheet: table.Sheet = None,
    encoding: table.Encoding = None,
    column: table.Columns = None,
    force: Force = False,
) -> None:
    """Fit a case to a log or to scrap records (in results/CASE-calibration by default)."""
    from mouldlife.calibration import output, run_calibration, scrap_designs
    from mouldlife.inputs.keys import parse_settings

    reading = {
        "pour_time": pour_time,
        "time_unit": time_unit,
        "time_column": time_column,
        "temperature_unit": temperature_unit,
        "day_first": day_first,
        **table.reading(decimal, sheet, encoding, column),
    }
    main = scrap_designs.open_design(case, parse_settings(settings or ()), calibration)
    planned = run_calibration.plan(main, log, fit, skip or (), leave_one_out, predict or (), scatter, reading)
    out = out or Path("results", f"{case.resolve().stem}-calibration")
    if launched_size() == 1:
        output.calibration_folder(planned, out, force).check_idle()
    relaunch(ranks)
    with progress_display() as progress:
        result = run_calibration.execute(planned, out, force, progress)
    _summarise(result, out)


def _summarise(result: "Calibration", out: Path) -> None:
    from mouldlife.results.calibration import CALIBRATED, RULE

    say(f"\n{result.name}")
    width = max(map(len, [*result.free, *(probe.probe for probe in result.probes)]))
    for name, estimate in result.free.items():
        interval = f"95 %: {estimate.low:.5g} to {estimate.high:.5g}"
        say(f"  {name:{width}}  {estimate.value:<9.5g} {interval}; started at {estimate.start:g}")
    say()
    for probe in result.probes:
        style = ".1f" if probe.unit == "°C" else ".3f"
        axis = f" {probe.quantity}" if probe.quantity[0] == "u" else ""
        measured, fitted = format(probe.measured, style), format(probe.fitted, style)
        peaks = f"peak{axis} {measured} {probe.unit}, fitted {fitted}"
        unseen = "" if probe.left_out is None else f"; left out {probe.left_out:+.1%}"
        verdict = f"{'within' if probe.passes else 'OUTSIDE'} {RULE:.0%}"
        say(f"  {probe.probe:{width}}  {peaks}: {probe.error:+.1%}, {verdict}{unseen}")
    for title, errors in (
        ("before", result.start_errors),
        ("fitted", result.errors),
        ("left out", result.leave_one_out),
    ):
        if errors:
            say(f"  {title:9} worst error {errors.worst:.1%}, mean {errors.mean:.1%}")
    if result.causes:
        counts = (f"{c.cause} {c.failures}{'' if c.modelled else ' (background)'}" for c in result.causes)
        say(f"  scrapped  {', '.join(counts)}\n")
    for design in result.designs:
        records = len(design.failed), len(design.in_service)
        seen = f"{records[0]} scrapped, {records[1]} in service" if any(records) else "predicted"
        say(f"  {design.name}: {seen}")
        say(f"    new moulds  P10 {pours(design.p10)}, P50 {pours(design.p50)}, P90 {pours(design.p90)} pours")
        say(f"    ends by     {shares(design.shares) or 'overheating'}")
        life = f"{pours(design.life)} pours (95 %: {pours(design.low)} to {pours(design.high)})"
        say(f"    model       {life}, {pours(design.start)} before the fit")
    say_origins(result.origins)
    say_warnings(result.warnings)
    say(f"  use with  --calibration {shlex.quote(str(out))}")
    say(f"  case      {out / CALIBRATED}\n  report    {out / 'report.html'}")


def register(app: typer.Typer) -> None:
    """Add the command to the app."""
    app.command(cls=_Lists)(calibrate)
