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

type Fields = dict[str, tuple[Array, Array]]  # name: (node or cell numbers, a row of values for each)
type State = tuple[dict[str, Any], Fields]


class Checkpoint:
    """Each rank writes its own part; a manifest, written last, says which parts belong together."""

    def __init__(self, comm: Comm, folder: Path | None = None, key: str = "", interval: float = np.inf) -> None:
        self.comm, self.folder, self.key, self.interval = comm, folder, key, interval
        self._saved = time.monotonic()
        self._pending: dict[str, Callable[[], State]] = {}

    def finished(self, name: str, state: Callable[[], State]) -> None:
        """Note a finished stage, to be saved with the next checkpoint."""
        self._pending[name] = state

    def offer(self, name: str, state: Callable[[], State]) -> None:
        """Collective. Save if it is time to, or if a signal asked for a stop, which then raises Interrupted."""
        stop = stop_requested(self.comm)
        if self.folder and (stop or self.comm.bcast(time.monotonic() - self._saved >= self.interval)):
            for each, get in {**self._pending, name: state}.items():
                self._save(self.folder, each, *get())
            self._pending.clear()
            self._saved = time.monotonic()
        if stop:
            saved = f" A checkpoint is in {self.folder}; the same command resumes from it." if self.folder else ""
            raise Interrupted(f"stopped by a signal.{saved}")

    def _save(self, folder: Path, name: str, scalars: dict[str, Any], fields: Fields) -> None:
        stem = self.comm.bcast(f"{name}-{uuid.uuid4().hex[:8]}")
        failure = None
        try:
            with atomic(folder / f"{stem}-{self.comm.rank}.npz") as scratch, scratch.open("wb") as file:
                arrays: dict[str, Any] = {key: values for key, (_, values) in fields.items()}
                arrays |= {f"{key}.ids": ids for key, (ids, _) in fields.items()}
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

    def load(self, name: str, ids: dict[str, Array]) -> tuple[dict[str, Any], dict[str, Array]] | None:
        """Collective. The saved scalars and these rows of each field; None if there is no sound checkpoint."""
        if self.folder is None:
            return None
        state = None
        try:
            manifest = json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
            if manifest["key"] == self.key:
                parts = [self.folder / f"{manifest['stem']}-{part}.npz" for part in range(manifest["parts"])]
                state = manifest["scalars"], {key: _rows(parts, key, wanted) for key, wanted in ids.items()}
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            pass  # starting afresh gives the same answer
        return state if all(self.comm.allgather(state is not None)) else None


def _rows(parts: list[Path], key: str, wanted: Array) -> Array:
    rows = None
    for path in parts:
        with np.load(path) as part:
            _, here, there = np.intersect1d(wanted, part[f"{key}.ids"], assume_unique=True, return_indices=True)
            if rows is None or len(here):
                values = part[key]
                rows = np.empty((len(wanted), *values.shape[1:]), values.dtype) if rows is None else rows
                rows[here] = values[there]
    return np.asarray(rows)
