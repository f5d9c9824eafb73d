"""Running Gmsh in a process of its own, so that a crash or a hang is an error and no state survives."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mouldlife.core import child_process
from mouldlife.core.errors import DiskFull, InputError, Interrupted, MouldlifeError, OutOfMemory
from mouldlife.core.failures import (
    MEMORY_REMEDY,
    as_plain_error,
    memory_limit,
    out_of_memory,
    says_out_of_memory,
    write_failure,
)
from mouldlife.core.stopping import stop_signal

_WORKER = "mouldlife.geometry.mesher.worker"
_STOPS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_REMEDY = "Try a slightly different mesh.size, and look for very thin slivers or tiny radii in the mould."
_MESH_FILE_REMEDY = "Look for cells in {} that overlap or are very thin, or give the solid as STEP."
_READING, _FILE_NAME = "reading-", "file-name"


def run_gmsh_task(task: str, arguments: tuple[Any, ...], timeout: float, mesh_file: Path | None = None) -> Any:
    """Call the function of mesher/tasks.py that is named `task` in a new process, and return its value.

    `mesh_file` is the file that gives the mould's cells, if one does. No setting then helps against a crash.
    """
    remedy = _MESH_FILE_REMEDY.format(mesh_file) if mesh_file else _REMEDY
    try:
        return child_process.run_job(
            [sys.executable, "-P", "-m", _WORKER],
            (task, arguments),
            lambda status, folder: _diagnose(status, folder, remedy),
            prefix="mouldlife-mesh-",
            timeout=timeout,
            logged=True,
            poll=_check_stop,
            env=child_process.helper_environment(),
            stdin=subprocess.PIPE,  # see child_process.exit_with_parent
        )
    except subprocess.TimeoutExpired:
        raise MouldlifeError(f"Gmsh had not finished after {timeout:.0f} s and was stopped. {remedy}") from None
    except OSError as error:
        failure = as_plain_error(error)
        if isinstance(failure, DiskFull):
            raise _no_room() from None
        raise failure or error from None


@contextlib.contextmanager
def reading(path: Path) -> Iterator[Path]:
    """In the child: give a scratch folder for reading a user's file. A crash leaves it, and is blamed on that file."""
    with tempfile.TemporaryDirectory(prefix=_READING) as folder:
        Path(folder, _FILE_NAME).write_bytes(os.fsencode(path))
        yield Path(folder)


@contextlib.contextmanager
def processor_time_limit(seconds: float) -> Iterator[None]:
    """In the child: end the process if the block computes for longer. Readers loop for ever on some damaged files."""
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _check_stop() -> None:
    if stop_signal.is_set():
        raise _stopped("a signal")


def _stopped(cause: str) -> Interrupted:
    return Interrupted(f"stopped by {cause} while meshing; the same command starts again.")


def _no_room() -> DiskFull:
    return DiskFull(
        f"{tempfile.gettempdir()}: this disk is full, and Gmsh works there. Free some space, or set TMPDIR."
    )


def _diagnose(status: int, folder: Path, remedy: str) -> MouldlifeError:
    """Return the error that explains why Gmsh left no answer, from its exit status and its log."""
    log = (folder / child_process.LOG).read_text(errors="replace")
    last = "".join(log.strip().splitlines()[-1:])[:300].removeprefix("Exception: ")
    if -status in _STOPS or stop_signal.is_set():
        return _stopped(f"signal {-status}" if status < 0 else "a signal")
    if says_out_of_memory(log[-2000:]):
        return out_of_memory("Gmsh")
    if isinstance(write_failure(folder), DiskFull):  # then the log is lost too
        return _no_room()
    if "cannot open shared object" in last:
        return MouldlifeError(
            f"Gmsh could not start ({last}). Install that library; on Debian, the packages are libglu1-mesa, "
            "libxcursor1, libxft2 and libxinerama1."
        )
    if status == -signal.SIGKILL:
        return OutOfMemory(f"Gmsh was killed, probably for want of memory. {MEMORY_REMEDY}")
    cause = f"it was stopped by signal {-status}" if status < 0 else last
    if marker := next(folder.glob(f"{_READING}*/{_FILE_NAME}"), None):
        fault = "its reader did not finish" if status == -signal.SIGVTALRM else f"Gmsh crashed on it ({cause})"
        return InputError(
            f"{os.fsdecode(marker.read_bytes())} cannot be read: {fault}. {_memory_first()}"
            "The file is probably damaged or cut short; export it again, or in another format."
        )
    return MouldlifeError(f"Gmsh could not mesh this design ({cause}). {_memory_first()}{remedy}")


def _memory_first() -> str:
    """Return a sentence for a process with a limit on memory, where a failed allocation can show as any fault."""
    return f"It may have run out of memory. {limit}" if (limit := memory_limit()) else ""
