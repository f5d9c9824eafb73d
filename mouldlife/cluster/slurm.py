"""Writing and submitting Slurm jobs."""

import itertools
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mouldlife.cluster import srun
from mouldlife.core.errors import InputError, MouldlifeError, suggest
from mouldlife.core.files import from_os_error, write_text
from mouldlife.core.options import option
from mouldlife.inputs.units import convert
from mouldlife.parallel.launch import MAX_RANKS, THREAD_VARIABLES

COMMANDS = ("run", "compare", "sweep", "optimise", "calibrate", "verify")
ARRAYS = ("compare", "sweep")
MAX_TASKS = 1000  # Slurm's default for an array
_JOBS = "mouldlife-jobs"
_WORD = re.compile(r"[\w.,:+=@/&|*\[\]()-]+", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,4})-)?(\d{1,6})(?::(\d{1,2}))?(?::(\d{1,2}))?", re.ASCII)


@dataclass(frozen=True)
class Submission:
    """The text of each script by its file's name. `folder` holds the scripts and logs; it is None in a dry run."""

    scripts: dict[str, str]
    folder: Path | None = None
    jobs: tuple[str, ...] = ()


def submit(
    command: Sequence[str | Path],
    *,
    ranks: int = 1,
    time: str = "1:00:00",
    array: int | None = None,
    nodes: int | None = None,
    partition: str | None = None,
    account: str | None = None,
    memory: str | None = None,
    name: str | None = None,
    mpi: str | None = None,
    setup: Sequence[str] = (),
    sbatch: Sequence[str] = (),
    dry_run: bool = False,
) -> Submission:
    """Submit a command, such as `["sweep", "tray.toml", "--vary", "mould.wall=120,140"]`, to run in this folder.

    With `array`, that many tasks of `ranks` ranks share the variants, and a last job writes the report. `memory` is
    for each rank. `setup` holds lines of shell to run first, and `sbatch` further options, as "--qos=long".
    It returns a `Submission`. Unlike [the command](clusters.md#submitting), it does not check the case first.
    """
    words = [str(word) for word in command]
    check_command(words, array)
    if not 1 <= ranks <= MAX_RANKS:
        raise InputError(f"{option('ranks', ranks)}: give a number of ranks from 1 to {MAX_RANKS}")
    if nodes is not None and not 1 <= nodes <= ranks:
        raise InputError(f"{option('nodes', nodes)}: give 1 to {ranks}, the number of ranks")
    name = name or f"mouldlife-{words[0]}"
    if not re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII):
        raise InputError(f"{option('name')} {name!r}: use up to 64 letters, digits, dots, hyphens and underscores")
    if memory and not re.fullmatch(r"\d+[KMGT]?B?", memory, re.ASCII | re.IGNORECASE):
        raise InputError(f"{option('memory')} {memory!r}: write a whole number and M or G, as in 4G")
    seconds = time_limit(time)
    options = [f"--job-name={name}", f"--ntasks={ranks}", "--cpus-per-task=1", f"--time={math.ceil(seconds / 60)}"]
    # The ranks are told early enough to write a checkpoint.
    options.append(f"--signal=TERM@{min(max(seconds // 10, 10), 300)}")
    for key, value in {"nodes": nodes, "partition": partition, "account": account, "mem-per-cpu": memory}.items():
        argument = option("memory" if key == "mem-per-cpu" else key)
        options += [f"--{key}={_word(argument, str(value))}"] if value else []
    extra = [_sbatch_option(text) for text in sbatch]
    library = srun.mpi_library()
    plugin = _word(option("mpi"), mpi) if mpi else srun.plugin_for(library)
    variables = {} if any("I_MPI_PMI_LIBRARY" in line for line in setup) else srun.variables_for(library, plugin)

    def script(directives: list[str], arguments: str) -> str:
        return _script([*options, *directives, *extra], setup, variables, plugin, arguments)

    whole = script(["--output=%x-%j.log"], shlex.join(words))
    scripts = {"job.sh": whole}
    if array:
        task = f'{words[0]} --part "$SLURM_ARRAY_TASK_ID/{array}" {shlex.join(words[1:])}'
        scripts = {"array.sh": script([f"--array=1-{array}", "--output=%x-%A_%a.log"], task), "gather.sh": whole}
    if dry_run:
        return Submission(scripts)
    folder = _new_folder(name)
    return Submission(scripts, folder, _send(scripts, folder))


def time_limit(text: str) -> int:
    """Return seconds, from "90 min" or from any of Slurm's forms: M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    if found := _CLOCK.fullmatch(text.strip()):
        days, *clock = found.groups()
        units = (3600, 60, 1) if days or clock[2] else (60, 1, 0)
        on_clock = sum(unit * int(part or 0) for unit, part in zip(units, clock, strict=True))
        seconds = 86400.0 * int(days or 0) + on_clock
    else:
        try:
            seconds = convert(text, "s")
        except ValueError:
            seconds = 0
    if not 60 <= seconds <= 365 * 86400:
        raise InputError(
            f'{option("time")} {text!r}: give from a minute to a year, as in 2:30:00, 1-12:00:00 or "90 min"'
        )
    return math.ceil(seconds)


def check_command(words: Sequence[str], array: int | None) -> None:
    """Refuse a command that cannot be submitted, or cannot be split into `array` tasks."""
    if not words or words[0] not in COMMANDS:
        given = words[0] if words else ""
        raise InputError(f"submit: {given!r} is not a command that it can run; {suggest(given, COMMANDS)}")
    # Slurm reads directives from lines of the script, whatever quotes the shell would see around them.
    for word in (*words, os.getcwd(), sys.executable):
        if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", word):
            raise InputError(f"submit: {word!r} holds a line break or another control character; take it out")
    if array is not None and words[0] not in ARRAYS:
        raise InputError(
            f"{option('array')}: only {' and '.join(ARRAYS)} can be split into tasks; give {words[0]} more ranks"
        )
    if array is not None and not 1 <= array <= MAX_TASKS:
        raise InputError(f"{option('array', array)}: give 1 to {MAX_TASKS} tasks")


def _word(option: str, value: str) -> str:
    if not _WORD.fullmatch(value):
        raise InputError(f"{option} {value!r}: Slurm's names hold no spaces, quotes or line breaks; correct it")
    return value


def _sbatch_option(text: str) -> str:
    key, equals, value = text.removeprefix("--").partition("=")
    if not re.fullmatch(r"[a-z][a-z-]+", key):
        raise InputError(f"{option('sbatch')} {text!r}: write one long option of sbatch, such as qos=long")
    return f"--{key}={_word(option('sbatch', key), value)}" if equals else f"--{key}"


def _script(
    options: Sequence[str], setup: Sequence[str], variables: dict[str, str], plugin: str | None, arguments: str
) -> str:
    launch = ["srun", *([f"--mpi={plugin}"] if plugin else []), "--kill-on-bad-exit"]
    launch += [sys.executable, "-P", "-m", "mouldlife"]
    lines = [
        "#!/bin/bash -l" if setup else "#!/bin/bash",  # `module` is defined for login shells
        *(f"#SBATCH {option}" for option in options),
        "set -e",
        *setup,
        f"cd {shlex.quote(os.getcwd())}",
        "",
        "# One thread a rank.",
        "export " + " ".join(f"{variable}=1" for variable in THREAD_VARIABLES),
        *(f"export {name}={shlex.quote(value)}" for name, value in variables.items()),
        "",
        "# MPI can fail to start, as MPICH does in a requeued job. The statuses of mouldlife are 0, 1 and 2.",
        "for attempt in 1 2 3; do",
        "    status=0 began=$SECONDS",
        f"    {shlex.join(launch)} {arguments} || status=$?",
        "    if ((status <= 2 || SECONDS - began > 60)); then break; fi",
        '    echo "The ranks ended at once, with status $status, on attempt $attempt of 3." >&2',
        "done",
        'exit "$status"',
    ]
    return "\n".join(lines) + "\n"


def _new_folder(name: str) -> Path:
    if shutil.which("sbatch") is None:
        raise MouldlifeError(
            "sbatch was not found. Submit from the cluster's login node, or print the job with "
            f"{option('dry_run', True)}."
        )
    for number in itertools.count(1):
        folder = Path.cwd() / _JOBS / f"{name}-{number}"
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise from_os_error(error) from None
        break
    return folder


def _send(scripts: dict[str, str], folder: Path) -> tuple[str, ...]:
    """Write and submit the scripts, and return their job numbers. Each waits for the one before, however that ends."""
    for file, text in scripts.items():
        write_text(folder / file, text)
    jobs: list[str] = []
    for file in scripts:
        command = ["sbatch", "--parsable", *(f"--dependency=afterany:{job}" for job in jobs), file]
        try:
            answer = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120, check=False
            )
            found = re.search(r"^(\d+)(;.*)?$", answer.stdout, re.MULTILINE) if answer.returncode == 0 else None
            why = answer.stderr.strip() or answer.stdout.strip()
        except subprocess.TimeoutExpired:
            found, why = None, "no answer in two minutes; see with squeue whether the job arrived"
        if not found:
            queued = f"\nThe array, job {jobs[0]}, is queued; when it has ended, submit that file." if jobs else ""
            raise MouldlifeError(f"Slurm did not take {folder / file}: {why}{queued}")
        jobs.append(found[1])
    return tuple(jobs)
