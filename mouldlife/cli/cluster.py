"""submit and doctor."""

import contextlib
import io
from pathlib import Path
from typing import Annotated, Any

import typer

from mouldlife.cli.shared import read_case, say
from mouldlife.core.errors import InputError, MouldlifeError


def register(app: typer.Typer) -> None:
    """Add the commands to the app."""
    app.command(context_settings={"allow_interspersed_args": False})(submit)
    app.command()(doctor)


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def submit(
    context: typer.Context,
    command: Annotated[list[str], typer.Argument(metavar="COMMAND...", help="As you would type it after `mouldlife`.")],
    ranks: Annotated[
        int | None, typer.Option("-n", "--ranks", metavar="RANKS", help="For the job, or each task of an array.")
    ] = None,
    time: Annotated[str, _text("H:M:S", "The time limit; work stops cleanly before it.")] = "1:00:00",
    array: Annotated[int | None, _text("TASKS", "Split a sweep or comparison into tasks, then gather them.")] = None,
    nodes: Annotated[int | None, _text("N", "Spread the ranks over this many nodes.")] = None,
    partition: Annotated[str | None, _text("NAME", "Slurm's partition.")] = None,
    account: Annotated[str | None, _text("NAME", "Slurm's account.")] = None,
    memory: Annotated[str | None, _text("SIZE", "For each rank, as in 4G.")] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The job's name.")] = None,
    mpi: Annotated[str | None, _text("PLUGIN", "For srun --mpi; by default, the one for this MPI.")] = None,
    setup: Annotated[list[str] | None, _text("LINE", "Shell to run first, as in 'module load gcc'.")] = None,
    sbatch: Annotated[list[str] | None, _text("OPTION", "Another option for sbatch, as in qos=long.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the scripts, and submit nothing.")] = False,
) -> None:
    """Run a command as a Slurm job: mouldlife submit -n 16 sweep tray.toml --vary ...

    The options of submit come before the command.
    """
    from mouldlife.cluster import slurm

    slurm.check_command(command, array)
    asked = _check_command(context, command)
    submission = slurm.submit(
        command,
        ranks=asked if ranks is None else ranks,
        time=time,
        array=array,
        nodes=nodes,
        partition=partition,
        account=account,
        memory=memory,
        name=name,
        mpi=mpi,
        setup=setup or (),
        sbatch=sbatch or (),
        dry_run=dry_run,
    )
    if dry_run:
        print("\n".join(submission.scripts.values()), end="")
        return
    for file, job in zip(submission.scripts, submission.jobs, strict=True):
        say(f"Submitted {file} as job {job}.")
    say(f"Scripts and logs: {submission.folder}\nTo stop: scancel {' '.join(reversed(submission.jobs))}")


def _check_command(context: typer.Context, words: list[str]) -> int:
    """Refuse a bad command now, not after a wait in the queue. Returns the ranks that it asks for."""
    root: Any = context.find_root()
    command = root.command.get_command(root, words[0])
    with command.make_context(words[0], words[1:], parent=root) as inner:
        given = inner.params
        if given.get("dry_run") or given.get("part"):
            raise InputError("submit: its own options, such as --dry-run and --array, go before the command")
        if "dry_run" in given:
            given["dry_run"] = True
            with contextlib.redirect_stdout(io.StringIO()):
                command.invoke(inner)
        elif given.get("case"):
            read_case(Path(given["case"]), given.get("settings"), given.get("calibration"))
        return int(given.get("ranks") or 1)


def doctor(
    ranks: Annotated[int, typer.Option("-n", "--ranks", metavar="RANKS", min=2, help="For the parallel checks.")] = 2,
) -> None:
    """Check the install, the MPI launcher, and a solve on two ranks."""
    from mouldlife.cluster.doctor import doctor as diagnose

    diagnoses = diagnose(ranks, lambda one: say(f"{'ok' if one.ok else 'FAILED':<7}{one.name:<17}{one.message}"))
    if failed := [diagnosis.name for diagnosis in diagnoses if not diagnosis.ok]:
        raise MouldlifeError(f"these checks failed: {', '.join(failed)}")
    say("All checks passed.")
