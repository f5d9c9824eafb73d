"""The mesh as plain arrays: what the mesher hands to the solver and the report."""

import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.sector import Sector

MOULD, MELT, PLATE = 0, 1, 2
BODIES = {"mould": MOULD, "melt": MELT, "plate": PLATE}

ROLES = {
    "cavity": "the mould's hot face, wetted by the melt",
    "hot_top": "the mould behind the insulating lining at the top of the melt",
    "freeboard": "the cavity above the melt",
    "top": "the mould's rim",
    "outer": "the mould's outer sides, with its bands and lugs",
    "bottom": "the mould's underside",
    "melt_top": "the melt's upper surface",
    "melt_bottom": "the underside of the melt in an open-bottomed mould",
    "melt_side": "the melt where it touches the mould",
    "plate": "the base plate",
}
INNER_ROLES = ("cavity", "hot_top", "freeboard")
MOULD_ROLES = (*INNER_ROLES, "top", "outer", "bottom")


@dataclass(frozen=True)
class Contact:
    """Triangles where two bodies touch. `here[i, j]` and `there[i, j]` are distinct nodes at the same place.

    `role` is the role of `here`: cavity or hot_top (against the melt), or bottom or melt_bottom (against the plate).
    """

    role: str
    here: Array
    there: Array


@dataclass(frozen=True)
class Mesh:
    """Curved 10-node tetrahedra in mm, in VTK's node order.

    Bodies share no node, and the mould's nodes and cells come first. `faces` holds every boundary triangle that is
    not on a mirror plane, once, by role: 6 nodes in VTK's order, anticlockwise seen from outside its body. Roles
    without triangles are left out. `sharp` lists the mould's nodes on re-entrant edges that have no fillet.

    The mesh covers `sector`. `mirrors` lists the axes (0, 1) whose zero plane is a mirror plane of the whole, and the
    sector lies on their positive side. Give either; the other follows.
    """

    points: Array
    cells: Array
    body: Array
    faces: dict[str, Array]
    contacts: tuple[Contact, ...] = ()
    mirrors: tuple[int, ...] = ()
    sharp: Array = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    sector: Sector = field(default_factory=Sector)

    def __post_init__(self) -> None:
        if self.sector.copies == 1:
            object.__setattr__(self, "sector", Sector.of_axes(self.mirrors))
        object.__setattr__(self, "mirrors", self.sector.axes)

    @property
    def copies(self) -> int:
        """How many mirror images make the whole."""
        return self.sector.copies

    @property
    def tolerance(self) -> float:
        """The distance within which a node is on a mirror plane, mm."""
        return 1e-7 * float(np.ptp(self.points, axis=0).max())

    @functools.cached_property
    def extent(self) -> Array:
        """The size of the box round the whole mould, mm."""
        surface = self.points[np.unique(self.triangles(*MOULD_ROLES))]
        return np.asarray(np.ptp(self.sector.unfold(surface), axis=(0, 1)))

    @functools.cached_property
    def _mould_counts(self) -> tuple[int, int]:
        cells = int(np.count_nonzero(self.body == MOULD))
        return cells, int(self.cells[:cells].max(initial=-1)) + 1

    @property
    def mould_cells(self) -> Array:
        return self.cells[: self._mould_counts[0]]

    @property
    def mould_points(self) -> Array:
        return self.points[: self._mould_counts[1]]

    @property
    def node_body(self) -> Array:
        """The body of each node."""
        body = np.empty(len(self.points), dtype=np.int8)
        body[self.cells] = self.body[:, None]
        return body

    def emptied(self) -> "Mesh":
        """Return what the ranks after the first hold in a solve: the sector and the roles, with no nodes or cells."""

        def empty(rows: Array) -> Array:
            return rows[:0].copy()

        arrays: dict[str, Any] = {name: empty(getattr(self, name)) for name in ("points", "cells", "body", "sharp")}
        faces = {role: empty(triangles) for role, triangles in self.faces.items()}
        contacts = tuple(Contact(each.role, empty(each.here), empty(each.there)) for each in self.contacts)
        return replace(self, faces=faces, contacts=contacts, **arrays)

    def triangles(self, *roles: str) -> Array:
        """The triangles of these roles, in the order given."""
        return np.concatenate([np.empty((0, 6), dtype=np.int64), *(self.faces[r] for r in roles if r in self.faces)])

    def fold(self, points: Array) -> Array:
        """Whole-mould coordinates, mirrored into the meshed part."""
        return self.sector.fold(points)
