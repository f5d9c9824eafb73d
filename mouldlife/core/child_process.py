"""Running a job in a new process, and getting back its value or its error.

The parent calls `run_job`, which pickles the job into a temporary folder and passes that folder as the command's last
argument. The child calls `read_job` and then `write_answer`.
"""

import atexit
import contextlib
import gc
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mouldlife.core.errors import MouldlifeError

LOG = "log"
_JOB, _ANSWER = "job", "answer"
_POLL_SECONDS = 0.05


@contextlib.contextmanager
def started(command: Sequence[str], grace: float = 0.0, **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """Start a process with these options of Popen, and end it if it is still running when the block is left.

    With `grace`, it first gets SIGTERM and that many seconds, in which an MPI launcher can end its ranks.
    """
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if grace:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(grace)
            process.kill()


def run_job(
    command: Sequence[str],
    job: object,
    diagnose: Callable[[int, Path], MouldlifeError],
    *,
    prefix: str = "mouldlife-",
    timeout: float | None = None,
    grace: float = 0.0,
    logged: bool = False,
    poll: Callable[[], None] = lambda: None,
    **options: Any,
) -> Any:
    """Have `command` do the job, and return the value that it answers with or raise its error.

    Args:
        diagnose: Returns the error to raise if the child leaves no answer, given its exit status and its folder.
        prefix: Begins the name of the temporary folder.
        timeout: Seconds after which the child is ended and subprocess.TimeoutExpired is raised.
        grace: See `started`.
        logged: Whether the child's output goes to the file LOG in its folder, in place of this process's own.
        poll: Called while the child runs. An error that it raises ends the child.
        options: For Popen.
    """
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=prefix)))
        (folder / _JOB).write_bytes(pickle.dumps(sys.path) + pickle.dumps(job))
        log = stack.enter_context((folder / LOG).open("wb")) if logged else None
        with started([*command, str(folder)], grace, stdout=log, stderr=log, **options) as process:
            status = _wait(process, math.inf if timeout is None else timeout, poll)
        if not (folder / _ANSWER).exists():
            raise diagnose(status, folder)
        value, failure = pickle.loads((folder / _ANSWER).read_bytes())
    if failure is not None:
        raise failure
    return value


def _wait(process: subprocess.Popen[Any], timeout: float, poll: Callable[[], None]) -> int:
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        poll()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(_POLL_SECONDS)
    raise subprocess.TimeoutExpired(process.args, timeout)


def read_job(folder: Path) -> Any:
    """In the child: return the job. The parent's module path is adopted first, since unpickling imports from it."""
    with (folder / _JOB).open("rb") as file:
        sys.path[:] = pickle.load(file)
        return pickle.load(file)


def write_answer(folder: Path, value: object = None, failure: MouldlifeError | None = None) -> None:
    """In the child: leave the job's value or its error for the parent. A write that is cut short leaves no answer."""
    unfinished = folder / f"{_ANSWER}.unfinished"
    unfinished.write_bytes(pickle.dumps((value, failure)))
    unfinished.rename(folder / _ANSWER)


def collect_less_garbage() -> None:
    """Spare a process of our own the collections that would slow the loading of its libraries, and its exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def exit_with_parent() -> None:
    """In a child whose standard input is a pipe from the parent: exit when that pipe closes, however it does."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
