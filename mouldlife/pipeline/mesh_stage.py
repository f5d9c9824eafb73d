"""The mesh stage, run in the background while the solver loads."""

import contextlib
import hashlib
import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.geometry import MeshResult, Refinement, build_mesh
from mouldlife.parallel import Comm
from mouldlife.parallel.jobs import quietly_on_root
from mouldlife.pipeline.subdivision import subdivided
from mouldlife.results import records


class MeshJob:
    """Meshes in the background from the moment that it is made: on rank 0, if there is a `comm`.

    Several threads never make the same mesh twice, so theirs is kept in the folder of `checkpoints` for a resumed run.
    """

    def __init__(
        self, case: Case, refine: Sequence[Refinement] = (), comm: Comm = None, checkpoints: Path | None = None
    ) -> None:
        self._outcome: MeshResult | BaseException | None = None
        self._case = case
        self._refine = [replace(ball, size=ball.size * 2**case.mesh.subdivide) for ball in refine]
        self._comm = comm
        self._checkpoints = checkpoints
        self._cores = _cores_of_first_node(comm)
        self._thread = threading.Thread(target=self._work, daemon=True)
        if comm is None or comm.rank == 0:
            self._thread.start()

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

    def _work(self) -> None:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, self._cores)  # of this thread, and so of Gmsh's process
        try:
            self._outcome = self._kept_or_new()
        except BaseException as error:
            self._outcome = error

    def _kept_or_new(self) -> MeshResult:
        case = self._case
        if self._checkpoints is None or case.mesh.threads == 1:
            return build_mesh(case.design, self._refine)
        key = repr((SOLVER_REVISION, case.solve_fingerprint(), self._refine))
        path = self._checkpoints / hashlib.sha256(key.encode()).hexdigest()[:12] / "mesh.npz"
        with contextlib.suppress(InputError):
            return records.load(MeshResult, path)
        records.save(path, meshed := build_mesh(case.design, self._refine))
        return meshed


def _cores_of_first_node(comm: Comm) -> set[int]:
    """Collective: return on rank 0 the cores of all the ranks on its node. Those ranks only wait for Gmsh."""
    here, mine = os.uname().nodename, os.sched_getaffinity(0)
    others = [] if comm is None else comm.gather((here, mine)) or []
    return mine.union(*(cores for node, cores in others if node == here))
