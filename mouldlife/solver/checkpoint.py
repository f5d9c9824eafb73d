"""State saved by node or cell number, so that a run resumes on any number of ranks."""

import contextlib
import json
import time
import uuid
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import DiskFull, Interrupted
from mouldlife.core.files import atomic, write_json
from mouldlife.parallel import Comm, on_root, stop_requested
from mouldlife.parallel.distributed import BlockArray
from mouldlife.parallel.ranks import on_each

type Scalars = dict[str, Any]  # the same on every rank, and of JSON's types
type Fields = dict[str, tuple[Array, Array]]  # name: (node or cell numbers, a row of values for each)
type State = tuple[Scalars, Fields]

# After any of these a solve starts afresh, which gives the same answer.
_UNSOUND = (
    OSError,
    EOFError,
    ValueError,
    KeyError,
    TypeError,
    zipfile.BadZipFile,
)


class Checkpoint:
    """Each rank writes its own part; a manifest, written last, says which parts belong together.

    `key` identifies the solve, and `interval` is the wall-clock time between saves, s. With no folder nothing is saved.
    """

    def __init__(self, comm: Comm, folder: Path | None = None, key: str = "", interval: float = np.inf) -> None:
        self.comm = comm
        self.folder = folder
        self.key = key
        self.interval = interval
        self._last_save = time.monotonic()

    def save_if_due(self, name: str, get_state: Callable[[], State]) -> None:
        """Save if the interval has passed, or if a signal asked for a stop, which then raises Interrupted."""
        stop = stop_requested(self.comm)
        if self.folder and (stop or self._unsaved_for(self.interval)):
            self._save(self.folder, name, *get_state())
        if stop:
            saved = f" A checkpoint is in {self.folder}; the same command resumes from it." if self.folder else ""
            raise Interrupted(f"stopped by a signal.{saved}")

    def save_finished(self, name: str, get_state: Callable[[], State], if_longer_than: float = 0.0) -> None:
        """Save a solve as it ends, unless little work is unsaved, s.

        What follows starts with a long set-up, during which SIGKILL may come before a signal to stop is noticed.
        """
        if self.folder and self._unsaved_for(if_longer_than):
            with contextlib.suppress(DiskFull):  # the results may still fit
                self._save(self.folder, name, *get_state())

    def load(self, name: str, ids: dict[str, Array]) -> tuple[Scalars, dict[str, Array]] | None:
        """Return the saved scalars, and each field at these nodes or cells; None if there is no sound checkpoint.

        Each part is opened once, by one rank, which sends its rows on to the ranks that want them.
        """
        comm, folder = self.comm, self.folder
        manifest = folder and on_root(comm, lambda: self._read_manifest(folder / f"{name}.json"))
        if not (folder and manifest):
            return None
        paths = [folder / f"{manifest['stem']}-{part}.npz" for part in range(comm.rank, manifest["parts"], comm.size)]
        read = _read_parts(paths, list(ids))
        if not all(comm.allgather(read is not None)) or read is None:
            return None
        fields = {}
        for field, wanted in ids.items():
            parts = read.pop(field)
            no_rows = comm.bcast(parts[0][1][:0] if parts else None)  # rank 0 has a part, so it knows their shape
            numbers = np.concatenate([wanted[:0], *(numbers for numbers, _ in parts)])
            rows = np.concatenate([no_rows, *(rows for _, rows in parts)])
            del parts
            fields[field] = BlockArray.from_rows(comm, numbers, rows).take(wanted)
        return manifest["scalars"], fields

    def _unsaved_for(self, seconds: float) -> bool:
        return bool(self.comm.bcast(time.monotonic() - self._last_save >= seconds))

    def _read_manifest(self, path: Path) -> dict[str, Any] | None:
        """Return the manifest if it is whole, and of this solve."""
        with contextlib.suppress(*_UNSOUND):
            manifest = json.loads(path.read_text(encoding="utf-8"))
            if manifest["key"] == self.key and manifest["parts"] > 0 and {"stem", "scalars"} <= manifest.keys():
                return dict(manifest)
        return None

    def _save(self, folder: Path, name: str, scalars: Scalars, fields: Fields) -> None:
        stem = self.comm.bcast(f"{name}-{uuid.uuid4().hex[:8]}")
        arrays: dict[str, Any] = {}
        for field, (ids, values) in fields.items():
            arrays |= {field: values, f"{field}.ids": ids}

        def write_part() -> None:
            with atomic(folder / f"{stem}-{self.comm.rank}.npz") as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)

        def commit() -> None:
            manifest = {"key": self.key, "stem": stem, "parts": self.comm.size, "scalars": scalars}
            write_json(folder / f"{name}.json", manifest)
            for old in folder.glob(f"{name}-*.npz"):
                if not old.name.startswith(stem):
                    old.unlink()

        on_each(self.comm, write_part)
        on_root(self.comm, commit)
        self._last_save = time.monotonic()


def _read_parts(paths: list[Path], fields: list[str]) -> dict[str, list[tuple[Array, Array]]] | None:
    """Return each field's numbers and rows in each of these parts; None if one is missing or damaged."""
    read: dict[str, list[tuple[Array, Array]]] = {field: [] for field in fields}
    try:
        for path in paths:
            with np.load(path) as part:
                for field in fields:
                    read[field].append((part[f"{field}.ids"], part[field]))
    except _UNSOUND:
        return None
    return read
