"""Running a job in a new process, and getting back its value or its error.

The parent calls `run_job`, which pickles the job into a temporary folder and passes that folder as the command's last
argument. The child calls `read_job` and then `write_answer`.
"""

import atexit
import contextlib
import functools
import gc
import io
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mouldlife.core.errors import InputError, MouldlifeError

JOB, LOG, _ANSWER = "job", "log", "answer"
_POLL_SECONDS = 0.05
_LAUNCHERS = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "HYDI_", "MPIR_")
_repeated: dict[Hashable, Callable[[], object]] = {}


def repeat_in_children(key: Hashable, function: Callable[..., object], *arguments: object) -> None:
    """Have every later child make this call before it reads its job, in place of any earlier one with this `key`."""
    call = functools.partial(function, *arguments)
    _pickled_by_value([call])  # refuse it now, and not at the first job
    _repeated[key] = call


def _pickled_by_value(calls: list[Callable[[], object]]) -> bytes:
    """Return the calls pickled with the code of what a script or a notebook defines, which a child cannot import."""
    if not calls:
        return pickle.dumps([])
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(calls))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"what is registered cannot be sent to another process ({error}). Keep open files, locks and connections "
            "out of it, or define it in a module of its own."
        ) from None


def helper_environment() -> dict[str, str]:
    """Return the environment for a child that is no MPI rank."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHERS)}
    # The child must find the same modules as we did, whatever its working folder holds.
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return kept | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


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
    within: Path | None = None,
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
        within: Where to make that folder, if not in the system's.
        timeout: Seconds after which the child is ended and subprocess.TimeoutExpired is raised.
        grace: See `started`.
        logged: Whether the child's output goes to the file LOG in its folder, in place of this process's own.
        poll: Called while the child runs. An error that it raises ends the child.
        options: For Popen.
    """
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=prefix, dir=within)))
        repeated = _pickled_by_value(list(_repeated.values()))
        (folder / JOB).write_bytes(pickle.dumps(sys.path) + repeated + pickle.dumps(job))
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
    """In the child: return the job."""
    return load_job((folder / JOB).read_bytes())


def load_job(pickled: bytes) -> Any:
    """Return the job in a file JOB. The parent's module path is adopted first, since unpickling imports from it."""
    with io.BytesIO(pickled) as file:
        sys.path[:] = pickle.load(file)
        for call in pickle.load(file):
            call()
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
