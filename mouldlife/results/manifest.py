"""The list of the files that mouldlife wrote in a results folder."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Self

from mouldlife.core.files import write_json
from mouldlife.results.records import FORMAT, check_format

MANIFEST = ".manifest.json"
_EDITABLE = (".toml", ".csv", ".html")  # a change to one of these is the user's work; to any other, damage


@dataclass(frozen=True)
class Manifest:
    """`files` maps each path, from the folder, to its SHA-256, or to "" if users do not edit such a file."""

    kind: str
    files: dict[str, str]

    @classmethod
    def of(cls, kind: str, folder: Path, names: Iterable[str]) -> Self:
        """Return the manifest of these files as they are now."""
        return cls(kind, {name: _checksum(folder / name) for name in sorted(names)})

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """Return the folder's manifest, or None if it is missing or damaged."""
        try:
            data = json.loads((folder / MANIFEST).read_bytes())
            kind, files, _ = str(data["kind"]), dict(data["files"]), data["format"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        check_format(data, folder / MANIFEST)
        return cls(kind, {name: checksum for name, checksum in files.items() if is_inside(name)})

    def write(self, folder: Path) -> None:
        write_json(folder / MANIFEST, {"format": FORMAT, "kind": self.kind, "files": self.files})

    def owns(self, folder: Path, name: str) -> bool:
        """Return whether mouldlife wrote this file, and the user has not edited it since."""
        return name in self.files and (folder / name).is_file() and _checksum(folder / name) == self.files[name]


def is_inside(name: object) -> bool:
    """Return whether `name` is a path that stays below its folder."""
    return isinstance(name, str) and bool(parts := PurePosixPath(name).parts) and not {"/", ".."} & set(parts)


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.suffix in _EDITABLE else ""
