"""`init` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from mouldlife.cli.shared import CaseFile, Settings, read_case, say


def init(
    family: Annotated[
        str, typer.Argument(help="tray, square, slab, round, polygonal, specimen, step, mesh, or a shipped case.")
    ],
    file: Annotated[Path | None, typer.Argument(help="The file to write; FAMILY.toml by default.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """Write a commented case to start from."""
    from mouldlife import pipeline

    path = pipeline.init(family, file, force=force)
    say(f"Wrote {path}. Edit it, then: mouldlife check {path}")


def check(
    case: CaseFile,
    settings: Settings = None,
    picture: Annotated[
        Path | None,
        typer.Option("-o", "--picture", metavar="PNG", help="Where to draw the model; CASE-model.png by default."),
    ] = None,
) -> None:
    """Validate a case, mesh it and draw it; no solve."""
    loaded = read_case(case, settings)
    from mouldlife import pipeline
    from mouldlife.core.sector import part_in_words
    from mouldlife.report.numbers import duration

    picture = picture or Path(f"{case.stem}-model.png")
    picture = picture if picture.suffix.lower() == ".png" else picture / f"{case.stem}-model.png"
    found = pipeline.check(loaded, picture)
    say(f"{loaded.name}: the case is valid.")
    for body, volume in found.volumes.items():
        mass = found.masses.get(body)
        if volume:
            say(f"  {body:9}{volume:.4g} m³" + (f", {mass:.{0 if mass > 100 else 2}f} kg" if mass else ""))
    mesh, part = found.mesh, part_in_words(found.mesh.copies)
    say(f"  mesh     {mesh.cells} cells of up to {mesh.size:.3g} mm on {part}; {mesh.dofs} unknowns of stress")
    time = duration(float(f"{found.seconds:.1g}"))
    say(f"  a run    roughly {time} and {found.memory_gb:.1f} GB of memory, on one rank")
    if all(warning.code != "no-pictures" for warning in found.warnings):
        say(f"  picture  {picture}")
    for warning in found.warnings:
        say(f"{warning.kind}: {warning.message}")


def register(app: typer.Typer) -> None:
    app.command()(init)
    app.command()(check)
