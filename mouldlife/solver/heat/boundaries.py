"""The bodies' faces, divided so that each part has one boundary condition in any stage."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import INNER_ROLES, MELT, Mesh
from mouldlife.parallel import Comm, on_root
from mouldlife.solver.heat.pour import Pour


@dataclass(frozen=True, eq=False)
class Boundary:
    """Triangles of one role, which either all touch another body or never do."""

    marker: int  # its place in `Boundaries.all`
    role: str
    triangles: Array  # (triangles, 6), of the whole mesh; there are none except on rank 0


@dataclass(frozen=True, eq=False)
class Interface:
    """Two boundaries that can touch, node for node. `here` is the mould's, or the melt's against the plate."""

    here: Boundary
    there: Boundary


@dataclass(frozen=True)
class ActiveBoundaries:
    """What carries heat in one stage."""

    free: list[Boundary]  # those open to the surroundings
    closed: list[Interface]  # those in contact
    cavity: list[Boundary]  # those of `free` that radiate to each other


class Boundaries:
    """Every boundary of a mesh, and the interfaces among them."""

    def __init__(self, comm: Comm, mesh: Mesh) -> None:
        mesh = mesh.emptied() if comm.rank else mesh
        self.all: list[Boundary] = []
        touching: set[bytes] = set()
        for contact in mesh.contacts:
            touching.update(_keys(contact.here), _keys(contact.there))
        for role, triangles in mesh.faces.items():
            apart = triangles[[key not in touching for key in _keys(triangles)]]
            if comm.bcast(len(apart)):
                self._add(role, apart)

        self.interfaces: list[Interface] = []
        for contact in mesh.contacts:
            here = self._add(contact.role, contact.here)
            there = self._add("melt_side" if contact.role in INNER_ROLES else "plate", contact.there)
            self.interfaces.append(Interface(here, there))

    def active(self, pour: Pour, stage_index: int) -> ActiveBoundaries:
        """Return what is free and what is in contact during a stage. A stripped ingot has no boundaries."""
        stage, has_melt = pour.stages[stage_index], pour.has_melt(stage_index)
        closed = [pair for pair in self.interfaces if pour.contact(stage_index, pair.here.role) is not None]
        covered = {side for pair in closed for side in (pair.here, pair.there)}
        present = [boundary for boundary in self.all if has_melt or not boundary.role.startswith("melt")]
        free = [boundary for boundary in present if boundary not in covered]
        radiates = any(stage.on(role, "emissivity") for role in INNER_ROLES)
        inner = [boundary for boundary in free if boundary.role in INNER_ROLES]
        return ActiveBoundaries(free, closed, inner if radiates and not has_melt else [])

    def _add(self, role: str, triangles: Array) -> Boundary:
        self.all.append(Boundary(len(self.all), role, triangles))
        return self.all[-1]


def melt_heights(comm: Comm, mesh: Mesh) -> tuple[float, float]:
    """Return the heights of the melt's floor and of its top, mm; zeros if there is no melt."""

    def find() -> tuple[float, float]:
        heights = mesh.points[mesh.node_body == MELT, 2]
        return (float(heights.min()), float(heights.max())) if heights.size else (0.0, 0.0)

    return on_root(comm, find)


def _keys(triangles: Array) -> list[bytes]:
    """Return a key for each triangle that does not depend on the order of its nodes."""
    middles = np.sort(triangles[:, 3:].astype(np.int64), axis=1)
    return [row.tobytes() for row in middles]
