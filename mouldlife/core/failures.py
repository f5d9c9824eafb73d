"""Turning a shortage of memory or a failed write into an error in the user's terms."""

import contextlib
import errno
import os
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mouldlife.core.errors import MouldlifeError, OutOfMemory
from mouldlife.core.files import from_os_error

MEMORY_REMEDY = "Raise mesh.size or give the job more memory; `mouldlife check` estimates the need."
_PETSC_ERR_MEM = 55
_ROOM = 4_000_000  # bytes; several times what the compiler needs for one form
# How compiled libraries, the loader and the threading module word a failed allocation.
_SIGNS = (
    "memoryerror",
    "bad_alloc",
    "cannot allocate memory",
    "memory allocation",
    "out of memory",
    "failed to map segment",
    "can't start new thread",
)


def says_out_of_memory(text: str) -> bool:
    """Return whether a library's message reports a failed allocation."""
    return any(sign in text.lower() for sign in _SIGNS)


def memory_limit() -> str:
    """Return a sentence that gives this process's limit on memory, or "" if it has none."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    least = min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=None)
    return f"Each process is limited to {least / 1e9:.2g} GB (ulimit). " if least else ""


def out_of_memory(subject: str = "mouldlife", remedy: str = MEMORY_REMEDY) -> OutOfMemory:
    """Return the error that says that `subject` ran out of memory."""
    return OutOfMemory(f"{subject} ran out of memory. {memory_limit()}{remedy}")


def write_failure(folder: Path) -> MouldlifeError | None:
    """Return why a trial file cannot be written here, or None. For a program that failed without giving a reason."""
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(os.urandom(_ROOM))
            trial.flush()
            os.fsync(trial.fileno())
    except OSError as refusal:
        return from_os_error(refusal, folder)
    return None


def as_plain_error(error: BaseException) -> MouldlifeError | None:
    """Return the error in the user's terms, or None for one that is a fault in the program."""
    if isinstance(error, MouldlifeError):
        return error
    if _is_out_of_memory(error):
        return out_of_memory()
    return from_os_error(error) if isinstance(error, OSError) else None


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Raise the block's errors in the user's terms, where there are such."""
    try:
        yield
    except Exception as error:
        plain = as_plain_error(error)
        if plain is None or plain is error:
            raise
        raise plain from None


def _is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "ierr", None) == _PETSC_ERR_MEM:
        return True
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM
    cause = error.__cause__ or error.__context__
    return says_out_of_memory(str(error)) or (cause is not None and _is_out_of_memory(cause))
