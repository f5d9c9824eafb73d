"""Compiling forms through a cache that is checked before anything is loaded from it."""

import contextlib
import fcntl
import hashlib
import os
import shlex
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dolfinx.fem
from petsc4py import PETSc

from mouldlife.core.errors import DiskFull, Interrupted, MouldlifeError
from mouldlife.core.failures import as_plain_error, memory_limit, write_failure
from mouldlife.core.stopping import stop_signal
from mouldlife.solver.space import Space

_MODULES = "libffcx_*"
_full_caches: set[Path] = set()  # found so by this process, which does not try them again


def compile_form(space: Space, form: Any, entity_maps: Any = None) -> Any:
    """Collective: return the compiled form, or raise on every rank the reason that one rank could not compile it."""
    failure, compiled = None, None
    try:
        compiled = _compile_anywhere(form, entity_maps)
    except MouldlifeError as error:
        failure = error
    for failed in filter(None, space.comm.allgather(failure)):
        raise failed
    return compiled


def _compile_anywhere(form: Any, entity_maps: Any) -> Any:
    """Compile in the cache, or in a temporary folder if the cache is full, read-only or without locks."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mouldlife" / "forms"
    full = f"{cache}: the form cache's disk is full or over its quota"
    if cache not in _full_caches:
        try:
            with _locked(cache):
                return _compile_in(cache, form, entity_maps)
        except (OSError, DiskFull) as error:
            if isinstance(as_plain_error(error), DiskFull):
                _full_caches.add(cache)
                print(f"warning: {full}, so forms are compiled anew for each run.", file=sys.stderr, flush=True)
    try:
        with tempfile.TemporaryDirectory(prefix="mouldlife-forms-") as folder:
            return _compile_in(Path(folder), form, entity_maps)
    except (OSError, DiskFull) as error:
        if not isinstance(failure := as_plain_error(error), DiskFull):
            raise failure or error from None
    before = full if cache in _full_caches else f"{cache}: the form cache cannot be written or locked"
    raise DiskFull(
        f"{before}, and the temporary folder's disk is full. Free some space, or point XDG_CACHE_HOME or TMPDIR at "
        "another disk."
    )


@contextlib.contextmanager
def _locked(cache: Path) -> Iterator[None]:
    """Hold the cache for one process at a time, so that ranks and jobs neither race nor wait on a dead one."""
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        yield


def _compile_in(folder: Path, form: Any, entity_maps: Any) -> Any:
    _remove_unsound(folder)
    options = {"cache_dir": folder, "cffi_extra_compile_args": ["-O3", "-fno-math-errno", "-g0"]}
    try:
        compiled = dolfinx.fem.form(
            form, jit_options=options, jit_comm=PETSc.COMM_SELF.tompi4py(), entity_maps=entity_maps
        )
    except Exception as error:  # cffi and setuptools raise many kinds
        failure = _diagnose(error, folder)
        _remove_unsound(folder)
        raise failure from None
    for library in folder.glob(f"{_MODULES}.so"):
        if not (record := _part(library, "sha256")).exists():
            record.write_bytes(_checksum(library))
    return compiled


def _remove_unsound(folder: Path) -> None:
    """Remove each module that is incomplete, or whose library has changed since it was built.

    Loading a truncated library ends the process with SIGBUS, and FFCx waits for a module that was never finished.
    """
    sound = {_module(library) for library in folder.glob(f"{_MODULES}.so") if _is_sound(library)}
    for path in folder.glob(_MODULES):
        if _module(path) not in sound:
            path.unlink(missing_ok=True)


def _is_sound(library: Path) -> bool:
    try:
        whole = _part(library, "sha256").read_bytes() == _checksum(library)
    except OSError:
        return False
    return whole and _part(library, "c").exists() and _part(library, "c.cached").exists()


def _module(path: Path) -> str:
    return path.name.partition(".")[0]


def _part(library: Path, suffix: str) -> Path:
    return library.with_name(f"{_module(library)}.{suffix}")


def _checksum(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).hexdigest().encode()


def _diagnose(error: Exception, folder: Path) -> MouldlifeError:
    """Return the cause of a failed compilation. The compiler itself reports only its exit status."""
    if stop_signal.is_set():
        return Interrupted("stopped by a signal while compiling a form; the same command starts again.")
    if isinstance(error, OSError | MemoryError | ImportError) and (plain := as_plain_error(error)):
        return plain
    for place in (folder, Path(tempfile.gettempdir())):  # the compiler writes to both
        if failure := write_failure(place):
            return failure
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    remedy = memory_limit() if shutil.which(compiler) else "Install gcc, or set CC. "
    return MouldlifeError(f"a form could not be compiled: {error}\n{remedy}`mouldlife doctor` checks the compiler.")
