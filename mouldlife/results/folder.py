"""The one owner of a results folder, for runs, studies and calibrations.

It admits one command at a time, and replaces or removes only the files in its manifest. New files are written to a
staging folder and then renamed into place, so a failure or a full disk leaves the result that was there.
"""

import contextlib
import fcntl
import itertools
import os
import shutil
import tempfile
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mouldlife.core.errors import DiskFull, InputError, MouldlifeError
from mouldlife.core.files import from_os_error
from mouldlife.core.options import option
from mouldlife.parallel import Comm, on_root
from mouldlife.parallel.scratch import shared_scratch
from mouldlife.results.kinds import KINDS, Kind
from mouldlife.results.manifest import MANIFEST, Manifest

_LOCK, _STAGING = ".lock", ".unfinished"
_LOCK_WAIT = 0.5  # seconds for the ranks of a command that was just killed to end


@dataclass(frozen=True)
class ResultsFolder:
    """A folder, and the command that asks to write to it. Its state is on disk, so any rank may hold a copy.

    Attributes:
        traits: What identifies the command's result; see `Kind`.
        outputs: The fixed names that the command will write.
        inputs: Files that the command reads, and so must not replace.
        force: Whether a different result may be replaced.
    """

    path: Path
    kind: Kind
    traits: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    force: bool = False

    def check(self) -> None:
        """Raise an InputError if the command would lose anything here. Writes nothing."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: this is a file. Give a folder with {option('out')}.")
        manifest = self.manifest()
        holder = KINDS.get(manifest.kind, self.kind)
        if holder.name != self.kind.name and (manifest.files or holder.traits(self.path)):
            raise InputError(f"{self.path}: holds {holder.label}. {_elsewhere()}.")
        self._check_inputs([*self.outputs, *manifest.files])
        self._check_outputs([*manifest.files, *self._pending().files])
        self._check_traits()

    def check_idle(self, *, shared: bool = False) -> None:
        """Do `check`, and also refuse a folder that is in use. For a quick answer before ranks are started."""
        if (self.path / _LOCK).exists():
            with self._lock(shared):
                pass
        self.check()

    @contextlib.contextmanager
    def hold(self, comm: Comm = None, *, shared: bool = False) -> Iterator[None]:
        """Check the folder and lock it for the block; collective over `comm`. A job array's tasks hold it `shared`."""

        def take() -> None:
            if not (self.path / _LOCK).exists():
                self.check()  # so that a refusal leaves no lock file in the user's folder
            stack.enter_context(self._lock(shared))
            self._finish_commit()
            stack.callback(self._discard_staging)
            self.check()
            manifest = Manifest(self.kind.name, self.manifest().files)
            if manifest != Manifest.read(self.path):
                manifest.write(self.path)

        with contextlib.ExitStack() as stack:
            if comm is None:
                take()
            else:
                on_root(comm, take)
            yield

    def manifest(self) -> Manifest:
        """Return the stored manifest, or else one made by recognising the files."""
        if not self.path.is_dir():
            return Manifest(self.kind.name, {})
        if stored := Manifest.read(self.path):
            return stored
        for kind in (self.kind, *KINDS.values()):
            if names := kind.recognise(self.path):
                return Manifest.of(kind.name, self.path, (name for name in names if (self.path / name).is_file()))
        return Manifest(self.kind.name, {})

    @property
    def staging(self) -> Path:
        """The folder that new files are written to."""
        return self.path / _STAGING

    def clear_staging(self) -> Path:
        """Empty the staging folder, and return it."""
        shutil.rmtree(self.staging, ignore_errors=True)
        self.staging.mkdir()
        return self.staging

    def commit(self, keep: Collection[str] = ()) -> None:
        """Move the staged files into place, and remove the manifest's other files except those in `keep`."""
        staged = Manifest.of(self.kind.name, self.staging, self._staged())
        kept = {name: checksum for name, checksum in self.manifest().files.items() if name in keep}
        # From here on only renames are left, and the next command finishes them if this one is killed.
        Manifest(self.kind.name, kept | staged.files).write(self.staging)
        self._finish_commit()

    def record(self, name: str) -> Path:
        """Add to the manifest a file that is about to be written in place, and return its path."""
        Manifest(self.kind.name, self.manifest().files | {name: ""}).write(self.path)
        return self.path / name

    def remove_result(self) -> None:
        """Remove every file of the manifest."""
        manifest = self.manifest()
        self._vacate(manifest.files, manifest)
        if manifest.files:
            Manifest(self.kind.name, {}).write(self.path)

    def remove_scratch(self, pattern: str) -> None:
        """Remove working files that are named by a hash, and so are in no manifest."""
        names = [path.relative_to(self.path).as_posix() for path in self.path.glob(pattern) if path.is_file()]
        self._vacate(names, Manifest.of(self.kind.name, self.path, names))

    def _check_inputs(self, replaced: Iterable[str]) -> None:
        inputs = {path.resolve() for path in self.inputs}
        for name in replaced:
            if (self.path / name).resolve() in inputs:
                raise InputError(
                    f"{self.path}: its {name} is an input of this command, which would write its own over yours. "
                    f"{_elsewhere()}, or work from a copy of that file."
                )

    def _check_outputs(self, ours: Collection[str]) -> None:
        for name in self.outputs:
            path, parent = self.path / name, (self.path / name).parent
            blocked = os.path.lexists(parent) and not parent.is_dir()
            if blocked or (os.path.lexists(path) and name not in ours):
                raise InputError(
                    f"{self.path}: its {parent.name if blocked else name} would be overwritten, and mouldlife did not "
                    f"write it. {_elsewhere()}, or move that file; {option('force', True)} replaces only mouldlife's "
                    "own files."
                )

    def _check_traits(self) -> None:
        lacking = self.kind.traits(self.path) - set(self.traits)
        if self.force or not lacking:
            return
        if all(trait.startswith("--") for trait in lacking):
            options = " ".join(option(trait[2:].replace("-", "_"), True) for trait in sorted(lacking))
            raise InputError(
                f"{self.path}: holds a result made with {options}, which this command would replace by one without. "
                f"Add {options}, choose another folder with {option('out')}, or add {option('force', True)}."
            )
        raise InputError(
            f"{self.path}: holds {self.kind.other}. {_elsewhere()}, or add {option('force', True)} to replace it."
        )

    @contextlib.contextmanager
    def _lock(self, shared: bool) -> Iterator[None]:
        """Hold the folder's lock for the block. The system releases it however the process ends."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            file = (self.path / _LOCK).open("a+")
        except OSError as error:
            failure = from_os_error(error, self.path)
            raise failure if isinstance(failure, DiskFull) else InputError(str(failure)) from None
        with file:
            deadline = time.monotonic() + _LOCK_WAIT
            while not _try_lock(file.fileno(), shared):
                if time.monotonic() > deadline:
                    raise MouldlifeError(
                        f"{self.path}: another mouldlife command is running here. Wait for it, or choose another "
                        f"folder with {option('out')}."
                    )
                time.sleep(0.05)
            yield

    def _pending(self) -> Manifest:
        """Return the manifest of a commit that has begun and not finished, or an empty one."""
        return (self.staging.is_dir() and Manifest.read(self.staging)) or Manifest(self.kind.name, {})

    def _discard_staging(self) -> None:
        """Free the space that a failed write has taken, unless its commit has begun."""
        if not self._pending().files:
            shutil.rmtree(self.staging, ignore_errors=True)

    def _staged(self) -> list[str]:
        files = (path for path in self.staging.rglob("*") if path.is_file() and path.name != MANIFEST)
        return [path.relative_to(self.staging).as_posix() for path in files]

    def _finish_commit(self) -> None:
        """Do the renames of a commit, if one is pending. Safe to repeat from any point."""
        new = self._pending()
        if not new.files:
            return
        old, last = self.manifest(), KINDS.get(new.kind, self.kind).last
        staged = sorted((name for name in self._staged() if name in new.files), key=lambda name: name == last)
        self._vacate([*reversed(staged), *(old.files.keys() - new.files.keys())], old)
        for name in staged:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(self.staging / name, self.path / name)
        os.replace(self.staging / MANIFEST, self.path / MANIFEST)
        shutil.rmtree(self.staging, ignore_errors=True)

    def _vacate(self, names: Iterable[str], manifest: Manifest) -> None:
        """Free these names, in order: delete a file of mouldlife's, and rename one that the user made or edited."""
        for name in names:
            path = self.path / name
            with contextlib.suppress(FileNotFoundError):  # gone already, perhaps by another task of a job array
                if manifest.owns(self.path, name):
                    path.unlink()
                elif os.path.lexists(path):
                    path.rename(_spare_name(path))
            with contextlib.suppress(OSError):  # not empty
                for parent in Path(name).parents[:-1]:
                    (self.path / parent).rmdir()


@contextlib.contextmanager
def folder_or_temporary(comm: Comm, out: str | Path | None) -> Iterator[Path]:
    """Collective: give `out`, or else a folder that all the ranks see, and that is removed afterwards."""
    if out:
        yield Path(out)
        return
    scratch = shared_scratch(comm)
    with contextlib.ExitStack() as stack:
        yield Path(on_root(comm, lambda: stack.enter_context(tempfile.TemporaryDirectory("", "mouldlife-", scratch))))


def _elsewhere() -> str:
    return f"Choose another folder with {option('out')}"


def _spare_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _try_lock(descriptor: int, shared: bool) -> bool:
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # some cluster file systems have no locks
    return True
