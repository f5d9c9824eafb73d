"""The mesh stage, run in the background while the solver loads."""

import contextlib
import os
import threading
from collections.abc import Sequence
from dataclasses import replace

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.geometry import MeshResult, Refinement, build_mesh
from mouldlife.parallel import Comm
from mouldlife.parallel.jobs import quietly_on_root
from mouldlife.pipeline.subdivision import subdivided


class MeshJob:
    """Meshes in the background from the moment that it is made: on rank 0, if there is a `comm`."""

    def __init__(self, case: Case, refine: Sequence[Refinement] = (), comm: Comm = None) -> None:
        self._outcome: MeshResult | BaseException | None = None
        self._case = case
        self._comm = comm
        self._thread = threading.Thread(target=self._work, args=(tuple(refine), *_first_node(comm)), daemon=True)
        if comm is None or comm.rank == 0:
            self._thread.start()

    def _work(self, refine: Sequence[Refinement], ranks: int, cores: set[int]) -> None:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, cores)  # of this thread, and so of Gmsh's process
        before_subdividing = [replace(ball, size=ball.size * 2**self._case.mesh.subdivide) for ball in refine]
        try:
            self._outcome = build_mesh(self._case.design, before_subdividing, threads=min(ranks, len(cores)))
        except BaseException as error:
            self._outcome = error

    def result(self) -> MeshResult:
        """Collective: return the mesh, subdivided as the case asks. The ranks after the first get `Mesh.emptied()`."""
        comm = self._comm
        emptied = quietly_on_root(comm, lambda: replace(made := self.from_gmsh(), mesh=made.mesh.emptied()))
        meshed = emptied if comm.rank else self.from_gmsh()
        for _ in range(self._case.mesh.subdivide):
            meshed = replace(meshed, mesh=subdivided(comm, meshed.mesh), size=meshed.size / 2)
        return meshed

    def from_gmsh(self) -> MeshResult:
        """Wait for Gmsh's mesh and return it, or raise the mesher's error. It needs no `comm`."""
        self._thread.join()
        if isinstance(self._outcome, InputError):
            raise InputError(f"{self._case.source}: {self._outcome}")
        if not isinstance(self._outcome, MeshResult):
            raise self._outcome or RuntimeError("the mesher left no outcome")
        return self._outcome


def _first_node(comm: Comm) -> tuple[int, set[int]]:
    """Collective: return on rank 0 how many ranks its node has, and the cores that they may use. They wait for Gmsh."""
    mine = os.uname().nodename, os.sched_getaffinity(0)
    cores = [cores for node, cores in (comm is not None and comm.gather(mine)) or [mine] if node == mine[0]]
    return len(cores), set().union(*cores)
