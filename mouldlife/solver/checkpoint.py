"""State saved by node or cell number, so that a run resumes on any number of ranks."""

import json
import time
import uuid
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import Interrupted, MouldlifeError
from mouldlife.core.files import atomic, write_json
from mouldlife.parallel import Comm, on_root, stop_requested

type Scalars = dict[str, Any]  # the same on every rank, and of JSON's types
type Fields = dict[str, tuple[Array, Array]]  # name: (node or cell numbers, a row of values for each)
type State = tuple[Scalars, Fields]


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
        self._finished: dict[str, Callable[[], State]] = {}

    def mark_finished(self, name: str, get_state: Callable[[], State]) -> None:
        """Note a finished solve, to be saved with the next checkpoint."""
        self._finished[name] = get_state

    def save_if_due(self, name: str, get_state: Callable[[], State]) -> None:
        """Save if the interval has passed, or if a signal asked for a stop, which then raises Interrupted."""
        stop = stop_requested(self.comm)
        due = time.monotonic() - self._last_save >= self.interval
        if self.folder and (stop or self.comm.bcast(due)):
            for each, get in (self._finished | {name: get_state}).items():
                self._save(self.folder, each, *get())
            self._finished.clear()
            self._last_save = time.monotonic()
        if stop:
            saved = f" A checkpoint is in {self.folder}; the same command resumes from it." if self.folder else ""
            raise Interrupted(f"stopped by a signal.{saved}")

    def load(self, name: str, ids: dict[str, Array]) -> tuple[Scalars, dict[str, Array]] | None:
        """Return the saved scalars, and each field at these nodes or cells; None if there is no sound checkpoint."""
        if self.folder is None:
            return None
        state = None
        try:
            manifest = json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
            if manifest["key"] == self.key:
                parts = [self.folder / f"{manifest['stem']}-{part}.npz" for part in range(manifest["parts"])]
                fields = {field: _read_rows(parts, field, wanted) for field, wanted in ids.items()}
                state = manifest["scalars"], fields
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            pass  # starting afresh gives the same answer
        return state if all(self.comm.allgather(state is not None)) else None

    def _save(self, folder: Path, name: str, scalars: Scalars, fields: Fields) -> None:
        stem = self.comm.bcast(f"{name}-{uuid.uuid4().hex[:8]}")
        arrays: dict[str, Any] = {}
        for field, (ids, values) in fields.items():
            arrays |= {field: values, f"{field}.ids": ids}
        failure = None
        try:
            with atomic(folder / f"{stem}-{self.comm.rank}.npz") as scratch, scratch.open("wb") as file:
                np.savez(file, **arrays)
        except MouldlifeError as error:
            failure = error
        for failed in filter(None, self.comm.allgather(failure)):
            raise failed

        def commit() -> None:
            manifest = {"key": self.key, "stem": stem, "parts": self.comm.size, "scalars": scalars}
            write_json(folder / f"{name}.json", manifest)
            for old in folder.glob(f"{name}-*.npz"):
                if not old.name.startswith(stem):
                    old.unlink()

        on_root(self.comm, commit)


def _read_rows(parts: list[Path], field: str, wanted: Array) -> Array:
    """Return a field's rows for the `wanted` numbers, from whichever parts hold them."""
    rows = None
    for path in parts:
        with np.load(path) as part:
            ids = part[f"{field}.ids"]
            _, in_wanted, in_part = np.intersect1d(wanted, ids, assume_unique=True, return_indices=True)
            if rows is None or len(in_wanted):
                values = part[field]
                if rows is None:
                    rows = np.empty((len(wanted), *values.shape[1:]), values.dtype)
                rows[in_wanted] = values[in_part]
    return np.asarray(rows)
