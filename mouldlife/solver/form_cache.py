"""Compiling forms, through a cache that needs no file locks.

FFCx builds and loads each form in a folder that no other process uses. The cache holds one zip archive of that folder
for each form. An archive is replaced in one step and has checksums, so a process reads a whole one or builds its own.
Only rank 0 reads the cache or runs the compiler, and it sends the archive to the other ranks.
"""

import contextlib
import hashlib
import io
import os
import shlex
import shutil
import sys
import tempfile
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dolfinx.fem
from mpi4py import MPI

from mouldlife.core.compiler import compiler
from mouldlife.core.errors import DiskFull, Interrupted, MouldlifeError
from mouldlife.core.failures import as_plain_error, memory_limit, write_failure
from mouldlife.core.files import atomic
from mouldlife.core.stopping import stop_signal
from mouldlife.parallel import on_root
from mouldlife.parallel.ranks import on_each
from mouldlife.solver.space import Space

_FLAGS = ["-O3", "-fno-math-errno", "-g0"]
# The same name each time, so that a library that is loaded already is not loaded again.
_OWN_FOLDER = f"mouldlife-forms-{uuid.uuid4().hex}"
_full_caches: set[Path] = set()  # those that this process has warned of


def compile_form(space: Space, form: Any, entity_maps: Any = None) -> Any:
    """Collective: return the compiled form, or raise on every rank the reason that one rank could not compile it."""
    on_first: list[Any] = []

    def through_cache() -> bytes:
        path = _cache() / f"{_key(form)}.zip"
        stored = _read(path)
        compiled, archive = _load(form, entity_maps, stored)
        if archive is not stored:
            _store(path, archive)
        on_first.append(compiled)
        return archive

    archive = on_root(space.comm, through_cache)
    return on_each(space.comm, lambda: on_first[0] if on_first else _load(form, entity_maps, archive)[0])


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mouldlife" / "forms"


def _key(form: Any) -> str:
    """Return the name of a form's archive. Installs, and nodes with different systems, may share a home folder."""
    system = os.uname().machine, os.confstr("CS_GNU_LIBC_VERSION"), sys.prefix, dolfinx.__version__
    return hashlib.sha256(repr((form.signature(), system)).encode()).hexdigest()[:32]


def _read(path: Path) -> bytes:
    """Return an archive, or no bytes if it is missing or damaged. A truncated library would crash the process."""
    with contextlib.suppress(OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
        archive = path.read_bytes()
        if zipfile.ZipFile(io.BytesIO(archive)).testzip() is None:
            return archive
    return b""


def _store(path: Path, archive: bytes) -> None:
    """Put an archive in the cache, if that can be written."""
    try:
        with atomic(path) as scratch:
            scratch.write_bytes(archive)
    except MouldlifeError as error:
        if isinstance(error, DiskFull) and path.parent not in _full_caches:
            _full_caches.add(path.parent)
            print(f"warning: {_cache_is_full()}, so forms are compiled anew for each run.", file=sys.stderr, flush=True)


def _cache_is_full() -> str:
    return f"{_cache()}: the form cache's disk is full or over its quota"


def _load(form: Any, entity_maps: Any, archive: bytes) -> tuple[Any, bytes]:
    """Return the compiled form and its archive, which is `archive` itself if that served.

    It works in the temporary folder, or else in the cache.
    """
    temporary, failure = Path(tempfile.gettempdir()), None
    runs_programs = not os.statvfs(temporary).f_flag & os.ST_NOEXEC
    for place in (temporary, _cache()) if runs_programs else (_cache(),):
        try:
            with _own_folder(place) as folder:
                return _load_in(folder, form, entity_maps, archive)
        except (OSError, DiskFull) as error:
            failure = as_plain_error(error)
    if isinstance(failure, DiskFull):
        raise DiskFull(
            f"{_cache_is_full()}, and the temporary folder's disk is full. Free some space, or point XDG_CACHE_HOME or "
            "TMPDIR at another disk."
        )
    raise MouldlifeError(f"forms cannot be built in {temporary} or in the form cache. Set TMPDIR. {failure}")


@contextlib.contextmanager
def _own_folder(place: Path) -> Iterator[Path]:
    folder = place / _OWN_FOLDER
    folder.mkdir(0o700, parents=True, exist_ok=place == _cache())  # NFS keeps a loaded library, and so its folder
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _load_in(folder: Path, form: Any, entity_maps: Any, archive: bytes) -> tuple[Any, bytes]:
    if archive:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    before = set(folder.glob("*.so"))
    options = {"cache_dir": folder, "cffi_extra_compile_args": _FLAGS}
    try:
        with _compiler_in_environment():
            compiled = dolfinx.fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF, entity_maps=entity_maps)
    except Exception as error:  # cffi and setuptools raise many kinds
        raise _diagnose(error, folder) from None
    built = set(folder.glob("*.so")) - before
    return compiled, _archive_of(built) if built else archive


def _archive_of(libraries: set[Path]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for library in libraries:
            archive.write(library, library.name)
            module = library.name.partition(".")[0]
            for suffix in ("c", "c.cached"):  # FFCx takes a module to be finished if these exist
                archive.writestr(f"{module}.{suffix}", "")
    return data.getvalue()


@contextlib.contextmanager
def _compiler_in_environment() -> Iterator[None]:
    """Set CC within the block. An environment that is not activated has its compiler off the PATH."""
    given = "CC" in os.environ
    os.environ.setdefault("CC", compiler())
    try:
        yield
    finally:
        if not given:
            del os.environ["CC"]


def _diagnose(error: Exception, folder: Path) -> MouldlifeError:
    """Return the cause of a failed compilation. The compiler itself reports only its exit status."""
    if stop_signal.is_set():
        return Interrupted("stopped by a signal while compiling a form; the same command starts again.")
    if isinstance(error, OSError | MemoryError | ImportError) and (plain := as_plain_error(error)):
        return plain
    for place in (folder, Path(tempfile.gettempdir())):  # the compiler writes to both
        if failure := write_failure(place):
            return failure
    remedy = memory_limit() if shutil.which(shlex.split(compiler())[0]) else "Install gcc, or set CC. "
    return MouldlifeError(f"a form could not be compiled: {error}\n{remedy}`mouldlife doctor` checks the compiler.")
