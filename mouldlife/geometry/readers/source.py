"""A mesh file's content, whatever its format."""

from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice

# The kinds of row. Any other kind is the file's own name for a solid element that cannot be used.
NODES, FACES, CELLS = "nodes", "faces", "cells"


class Unreadable(ValueError):
    """A fault in a mesh file. The message gives the cause and the remedy; the caller adds the file's name."""


def quoted(line: str) -> str:
    """Return a line or a field of a file in quotes, cut to a length that suits a message."""
    line = " ".join(line[:400].split())
    return f"'{line}'" if len(line) <= 80 else f"'{line[:77]}...'"


@dataclass
class Group:
    """Blocks of rows of node numbers, by kind. `cell_shapes` describes the rows of cells and faces."""

    blocks: dict[str, list[Array]] = field(default_factory=dict)
    local_name: str = ""  # of an Abaqus instance's group, without the instance's name
    fault: str = ""  # why its faces cannot be used

    def of(self, kind: str) -> list[Array]:
        """Return the blocks of one kind."""
        return self.blocks.get(kind, [])

    @property
    def unusable(self) -> list[str]:
        """The names of the solid elements in it that cannot be used."""
        return sorted(self.blocks.keys() - {NODES, FACES, CELLS})


@dataclass
class Source:
    """The nodes of a mesh file, all of its elements, and its named groups."""

    points: Array
    whole: Group = field(default_factory=Group)
    groups: dict[str, Group] = field(default_factory=dict)
    stated_unit: float | None = None  # in mm, if the file states its unit of length
    instances: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def group(self, name: str) -> Group:
        """Return the group of this name, which is made if it is new. Padding round the name does not count."""
        return self.groups.setdefault(name.replace("\0", " ").strip(), Group())

    def add(self, name: str | None, kind: str, rows: Array) -> None:
        """Add rows to a group, or with no name to the mesh itself. Faces are given by three or four corners."""
        if not len(rows):
            return
        if kind == FACES and rows.shape[1] == 3:
            rows = rows[:, [0, 1, 2, 2]]
        group = self.whole if name is None else self.group(name)
        group.blocks.setdefault(kind, []).append(np.asarray(rows, dtype=np.int64))
