"""Starting ranks."""

import contextlib
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mouldlife.core.child_process import run_job
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.core.options import option
from mouldlife.core.progress import Progress, silent
from mouldlife.parallel.launched import in_shell_of_step, launched_rank, launched_size, without_rank_variables
from mouldlife.parallel.scratch import shared_scratch
from mouldlife.parallel.supervisor import expect_exit, pass_on_sigterm_as_sigusr1

MAX_RANKS = 4096
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def mpiexec() -> str:
    """Return the launcher installed beside this Python, which matches its MPI library, or else the one on PATH."""
    beside = str(Path(sys.executable).parent)
    found = os.environ.get("MOULDLIFE_MPIEXEC") or shutil.which("mpiexec", path=beside) or shutil.which("mpiexec")
    if found is None:
        raise MouldlifeError("no mpiexec was found. Load your MPI module, or set MOULDLIFE_MPIEXEC to its path.")
    return found


def _command(ranks: int) -> list[str]:
    if not 1 <= ranks <= MAX_RANKS:
        raise InputError(f"{option('ranks', ranks)}: give a number of ranks from 1 to {MAX_RANKS}")
    return [mpiexec(), "-n", str(ranks), sys.executable, "-P"]


def launcher_environment(launcher: str) -> dict[str, str]:
    """Return the environment for this mpiexec. It lacks the settings of any launcher that started this process."""
    defaults = dict.fromkeys(THREAD_VARIABLES, "1")
    if in_shell_of_step():
        defaults["SLURM_OVERLAP"] = "1"  # mpiexec starts a step of its own, on the cores that the shell's step holds
    environment = defaults | without_rank_variables()
    if Path(launcher).with_name("hydra_pmi_proxy").exists():
        environment["SLURM_MPI_TYPE"] = "none"  # MPICH refuses to start with both Slurm's PMIx and Hydra's PMI
    return environment


def relaunch(ranks: int) -> None:
    """Replace this command by `ranks` copies of itself. Returns if there is one rank or they are already running."""
    if ranks == 1 or launched_size() > 1:
        return
    command = [*_command(ranks), "-m", "mouldlife", *sys.argv[1:]]
    environment = launcher_environment(command[0])
    if sys.stderr.isatty():  # the ranks write to pipes, and could not tell
        environment |= {"MOULDLIFE_TERMINAL": "1", "COLUMNS": str(shutil.get_terminal_size().columns)}
    sys.stdout.flush()
    # mpiexec would swallow the standard input of a calling script.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    expect_exit()
    pass_on_sigterm_as_sigusr1()
    os.execvpe(command[0], command, environment)


def call[T](ranks: int, function: Callable[..., T], *args: Any, timeout: float | None = None, **kwargs: Any) -> T:
    """Run an importable function on `ranks` new ranks, and return rank 0's value or raise its error."""
    return _call(ranks, functools.partial(function, *args, **kwargs), timeout)


def call_with_progress[T](ranks: int, work: Callable[..., T], progress: Progress) -> T:
    """Do as `call` for `work(progress=...)`. What rank 0 reports is passed on to `progress`, in this process."""
    if progress is silent:
        return _call(ranks, work)
    with tempfile.NamedTemporaryFile(prefix="mouldlife-progress-", dir=shared_scratch()) as file:

        def pass_on() -> None:
            while (line := file.readline()).endswith(b"\n"):
                progress(*json.loads(line))
            file.seek(-len(line), os.SEEK_CUR)  # to the start of a line that is still being written

        reporting = functools.partial(work, progress=functools.partial(_record_progress, file.name))
        value = _call(ranks, reporting, poll=pass_on)
        pass_on()
    return value


def _record_progress(path: str, task: str, fraction: float) -> None:
    if launched_rank() == 0:
        with contextlib.suppress(OSError), open(path, "a") as file:  # a full disk must not stop the work
            file.write(json.dumps([task, float(fraction)]) + "\n")


def _call[T](
    ranks: int, work: Callable[[], T], timeout: float | None = None, poll: Callable[[], None] = lambda: None
) -> T:
    def diagnose(status: int, folder: Path) -> MouldlifeError:
        return MouldlifeError(f"the {ranks} ranks stopped with status {status}; their messages are above")

    value: T = run_job(
        [*_command(ranks), "-m", "mouldlife.parallel.worker"],
        work,
        diagnose,
        timeout=timeout,
        grace=10,
        poll=poll,
        env=launcher_environment(mpiexec()),
        within=shared_scratch(),
        stdin=subprocess.DEVNULL,
    )
    return value
