"""compare, sweep and optimise."""

import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mouldlife.cli.findings import say_table, say_wrapped
from mouldlife.cli.shared import (
    Calibrations,
    CaseFile,
    Out,
    Ranks,
    Settings,
    progress_display,
    read_case,
    read_cases,
    say,
)
from mouldlife.core.errors import InputError
from mouldlife.inputs.keys import parse_settings
from mouldlife.parallel import launched_size, relaunch

if TYPE_CHECKING:
    from mouldlife.case import Case
    from mouldlife.results.folder import ResultsFolder
    from mouldlife.results.study import Study
    from mouldlife.studies.plan import Plan

SHOWN = 20  # rows of the ranking on the terminal

Force = Annotated[bool, typer.Option("--force", help="Replace a different study in the folder.")]
GroupSize = Annotated[
    int | None,
    typer.Option(metavar="RANKS", min=1, help="Ranks for each variant; by default 1, or more if ranks are spare."),
]
MeshCheck = Annotated[bool, typer.Option(help="Measure the mesh error, with one more solve on a finer mesh.")]
Fields = Annotated[bool, typer.Option("--fields", help="Keep each variant's fields for ParaView.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Check the input and say what would be run.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed tries the same designs.")]
Part = Annotated[
    str | None, typer.Option(metavar="I/N", help="Run only share I of N, with no report: one task of a job array.")
]


def register(app: typer.Typer) -> None:
    """Add the commands to the app."""
    for command in (compare, sweep, optimise):
        app.command()(command)


def compare(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE CASE...", help="Changes count from the first.")],
    out: Out = None,
    ranks: Ranks = 1,
    settings: Settings = None,
    calibration: Calibrations = None,
    group_size: GroupSize = None,
    mesh_check: MeshCheck = True,
    fields: Fields = False,
    force: Force = False,
    part: Part = None,
    dry_run: DryRun = False,
) -> None:
    """Run several cases and rank them by life, or by cost (in results/CASE-compare by default)."""
    from mouldlife.studies.compare import plan_comparison

    values = parse_settings(settings or ())
    loaded = read_cases(cases, settings, calibration)
    plan = plan_comparison(loaded, mesh_check=mesh_check, fields=fields or "output.fields" in values)
    _run_plan(plan, out or Path("results", f"{cases[0].stem}-compare"), ranks, group_size, force, part, dry_run)


def sweep(
    case: CaseFile,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="V1,V2,... or START:STOP:STEP; LOW:HIGH with --samples. Repeatable."),
    ],
    out: Out = None,
    ranks: Ranks = 1,
    settings: Settings = None,
    calibration: Calibrations = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="A Latin hypercube in place of the grid.")] = None,
    seed: Seed = 0,
    group_size: GroupSize = None,
    mesh_check: MeshCheck = True,
    fields: Fields = False,
    force: Force = False,
    part: Part = None,
    dry_run: DryRun = False,
) -> None:
    """Vary keys of a case and rank the variants by life, or by cost (in results/CASE-sweep by default)."""
    from mouldlife.studies.sweep import plan_sweep, sweep_points
    from mouldlife.studies.vary import parse_vary

    values = parse_settings(settings or ())
    fields = fields or "output.fields" in values
    loaded, varied = read_case(case, settings, calibration), parse_vary(vary)
    if ranks > 1 and not dry_run:
        sweep_points(loaded, varied, samples, seed)
        relaunch(ranks)  # before the plan, which the ranks make together
    plan = plan_sweep(loaded, varied, samples=samples, seed=seed, mesh_check=mesh_check, fields=fields)
    _run_plan(plan, out or Path("results", f"{case.stem}-sweep"), ranks, group_size, force, part, dry_run)


def optimise(
    case: CaseFile,
    vary: Annotated[list[str], typer.Option(metavar="KEY=LOW:HIGH", help="A key and its bounds. Repeatable.")],
    out: Out = None,
    ranks: Ranks = 1,
    settings: Settings = None,
    calibration: Calibrations = None,
    objective: Annotated[str, typer.Option(metavar="life|iron", help="Most pours, or least iron per tonne.")] = "life",
    budget: Annotated[int, typer.Option(metavar="SOLVES", help="The most solves to spend, in all.")] = 60,
    hold_cavity: Annotated[
        str | None,
        typer.Option(metavar="KEY", help="The dimension that keeps the cavity's volume; else one is chosen."),
    ] = None,
    free_cavity: Annotated[bool, typer.Option("--free-cavity", help="Let the cavity's volume change.")] = False,
    max_mass: Annotated[str, typer.Option(metavar="KG|base|none", help="The heaviest mould allowed.")] = "base",
    min_wall: Annotated[
        str | None,
        typer.Option(
            metavar="MM", help="The least thickness anywhere; else 0.9 of the base's or the bounds' thinnest."
        ),
    ] = None,
    population: Annotated[
        int | None, typer.Option(metavar="N", help="Designs solved side by side; by default 4. More need more solves.")
    ] = None,
    seed: Seed = 0,
    group_size: GroupSize = None,
    force: Force = False,
    dry_run: DryRun = False,
) -> None:
    """Search for the longest life or the least iron per tonne, with the same cavity and no more mass.

    It writes to results/CASE-optimise by default.
    """
    from mouldlife.studies.optimise import execute, plan_search
    from mouldlife.studies.vary import parse_vary

    if hold_cavity and free_cavity:
        raise InputError("--hold-cavity and --free-cavity contradict each other; give one")
    loaded = read_case(case, settings, calibration)
    hold = hold_cavity or not free_cavity
    search = plan_search(loaded, parse_vary(vary), objective, budget, hold, max_mass, min_wall, population, seed)
    out = out or Path("results", f"{case.stem}-optimise")
    _check(search.folder(out, force), dry_run)
    if not dry_run:
        relaunch(ranks)
    held, limit = search.space.held, search.space.max_mass
    rules = [f"At most {budget} solves", f"at most {limit:.0f} kg" if limit else "no limit on mass"]
    rules += [f"nowhere thinner than {search.space.min_wall:g} mm"] if search.space.min_wall else []
    rules += [f"the cavity's volume is held by {held}"] if held else []
    say("; ".join(rules) + ".")
    if not dry_run:
        with progress_display() as progress:
            study = execute(search, out, group_size, force, progress)
        _show(study, loaded, out)


def _run_plan(
    plan: "Plan", out: Path, ranks: int, group_size: int | None, force: bool, part: str | None, dry_run: bool
) -> None:
    from mouldlife.studies.plan import execute, execute_part

    share = _parse_part(part) if part else None
    _check(plan.folder(out, force), dry_run, shared=share is not None)
    if dry_run:
        for variant in plan.variants:
            say(f"{variant.label or variant.name}{f'    impossible: {variant.fault}' if variant.fault else ''}")
        solves = len({variant.solve for variant in plan.runs if not variant.fault})
        say(f"Variants: {len(plan.variants)}. Solves: {solves}{', with the mesh check' if plan.check else ''}.")
        return
    relaunch(ranks)
    with progress_display() as progress:
        if share:
            say(_counts(execute_part(plan, out, share, group_size, force, progress)))
            return
        study = execute(plan, out, group_size, force, progress)
    _show(study, plan.variants[0].base, out)


def _check(folder: "ResultsFolder", dry_run: bool, shared: bool = False) -> None:
    """Refuse before any ranks start. A dry run may be for a later job, so the folder need not be idle."""
    if dry_run:
        folder.check()
    elif launched_size() == 1:
        folder.check_idle(shared=shared)


def _parse_part(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"--part {text}: write I/N with I from 1 to N, as in 2/8")
    return int(found[1]), int(found[2])


def _counts(counts: dict[str, int]) -> str:
    words = {"solved": "solved", "shared": "from a shared solve", "reused": "already finished", "failed": "failed"}
    parts = [f"{counts[key]} {text}" for key, text in words.items() if counts[key]]
    return f"Runs: {', '.join(parts) or 'none'}."


def _show(study: "Study", case: "Case", out: Path) -> None:
    from mouldlife.report.listing import fitted_lines
    from mouldlife.report.ranking import ranking_table
    from mouldlife.report.verdict import other_warnings, verdict

    say()
    headings, cells = ranking_table(study, study.ranked[:SHOWN])
    lines = [[rank, *figures, name] for rank, name, *figures in (headings, *cells)]  # a name can be long
    say_table(lines, left=(len(headings) - 1,))
    if len(study.ranked) > SHOWN:
        say(f"     and {len(study.ranked) - SHOWN} more")
    if any(row.shows_interval for row in study.rows):
        say("  In brackets: 80 % intervals.")
    if study.mesh_error is not None:
        say(f"  ~ marks a change smaller than the mesh error, {study.mesh_error:.1%}.")
    for line in fitted_lines(case):
        say_wrapped(f"Fitted: {line}", "  ")
    for row in [row for row in study.rows if row.status == "failed"][:SHOWN]:
        say(f"failed: {row.title}: {row.message}")
    say()
    for sentence in verdict(study):
        say(textwrap.fill(sentence, 118, subsequent_indent="  ", break_on_hyphens=False))
    for notice in other_warnings(study):
        say(f"{notice.kind}: {notice.message}")
    say(_counts(study.counts))
    if study.optimum:
        say(f"Winning case: {out / 'best.toml'}")
    say(f"Report: {out / 'report.html'}")
