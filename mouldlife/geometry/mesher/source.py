"""A mesh file's content, whatever its format."""

from dataclasses import dataclass, field

from mouldlife.core.arrays import Array


@dataclass
class Source:
    """Blocks of rows of node numbers: 1 to a row for nodes, 3 for triangles, 4 or 10 for tetrahedra.

    `others` names the kinds of solid cell that were left out.
    """

    points: Array
    cells: list[Array] = field(default_factory=list)
    groups: dict[str, list[Array]] = field(default_factory=dict)
    others: set[str] = field(default_factory=set)

    def add(self, group: str | None, rows: Array) -> None:
        """Add rows to a group, or with no group to the mesh itself."""
        rows = rows[:, :3] if rows.shape[1] == 6 else rows
        if len(rows) and group is not None:
            self.groups.setdefault(group, []).append(rows.astype(int))
        elif len(rows) and rows.shape[1] > 3:
            self.cells.append(rows.astype(int))
