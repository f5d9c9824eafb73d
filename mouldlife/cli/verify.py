"""`verify`."""

import typer

from mouldlife.cli.shared import Ranks, progress_display, say
from mouldlife.core.errors import MouldlifeError
from mouldlife.parallel import relaunch


def verify(ranks: Ranks = 1) -> None:
    """Run the public benchmarks on this install: value, reference, error and source."""
    relaunch(ranks)
    from mouldlife import verification
    from mouldlife.verification.checks import table

    with progress_display() as progress:
        rows = verification.verify(progress=progress)
    say(table(rows))
    if failed := sum(not row.passed for row in rows):
        raise MouldlifeError(
            f"{failed} of {len(rows)} checks failed. Do not rely on this install; run `mouldlife doctor`."
        )
    say(f"\nAll {len(rows)} checks pass.")


def register(app: typer.Typer) -> None:
    app.command()(verify)
