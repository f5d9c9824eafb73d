"""The files of a run that was given no folder."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path


class TemporaryFolder:
    """A new folder, which is removed when the last reference to this object goes or the program ends."""

    def __init__(self, within: Path | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mouldlife-run-", dir=within))
        weakref.finalize(self, _remove, self.path, os.getpid())

    def __deepcopy__(self, memo: object) -> "TemporaryFolder":
        return self


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked process must leave it to its parent
        shutil.rmtree(path, ignore_errors=True)
