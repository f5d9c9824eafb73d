"""The list of commands. Each module adds its own through `register(app)`."""

from typing import Annotated

import typer

from mouldlife import __version__
from mouldlife.cli import assess, calibrate, case, cluster, crack, inspect, material, run, study, toughness, verify

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _version(asked: bool) -> None:
    if asked:
        print(f"mouldlife {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Pours to failure of cast-iron ingot moulds."""


for _module in (case, inspect, run, crack, assess, study, calibrate, material, toughness, cluster, verify):
    _module.register(app)
