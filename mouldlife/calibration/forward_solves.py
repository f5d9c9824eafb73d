"""Finite-element solves for a fit: spread over the ranks, and each kept on disk so that a fit can resume.

Rank 0 runs the fit and the others serve it, so they cannot disagree about what to solve next. The fit is deterministic:
run again, it finds its earlier solves here and goes on from the last.
"""

import contextlib
import hashlib
import importlib
import itertools
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import DiskFull, InputError, Interrupted, MouldlifeError, OutOfMemory
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.geometry import MeshResult, estimate_cells
from mouldlife.parallel import Comm, catch_signals, on_root, stop_requested
from mouldlife.parallel.jobs import wait
from mouldlife.pipeline.preview import MeshJob
from mouldlife.results import records, released
from mouldlife.results.calibration import SOLVES
from mouldlife.results.folder import ResultsFolder

if TYPE_CHECKING:
    from mouldlife.solver.space import Space

_CELLS_A_RANK = 1500  # with fewer, talking costs more than it saves
_INSTANTS = 16  # of the stress solve, in each stage


@dataclass(frozen=True)
class Response:
    """The probes through one cycle. `movement` is shaped (instants, probes, 3), and is empty with no stress solve."""

    schedule: list[Array]
    landings: Array
    readings: Array
    instants: Array
    movement: Array

    def temperature(self, probe: int, times: Array) -> Array:
        from mouldlife.solver.heat.history import ProbeTrace

        return ProbeTrace([self.schedule[-1].tolist()], self.readings[:, :, [probe]]).at(times)[:, 0]

    def displacement(self, probe: int, axis: Array, times: Array) -> Array:
        """Each stage is smooth in the square root of its time, in which its instants are evenly spaced."""
        from scipy.interpolate import CubicSpline

        along, found = self.movement[:, probe] @ axis, np.zeros(len(times))
        for first in range(0, len(self.instants) - 1, _INSTANTS):
            start, end = self.instants[[first, first + _INSTANTS]]
            curve = CubicSpline(np.linspace(0, 1, _INSTANTS + 1), along[first : first + _INSTANTS + 1])
            later = times > start
            found[later] = curve(np.sqrt(np.minimum((times[later] - start) / (end - start), 1)))
        return found


@dataclass(frozen=True)
class Job:
    """Solve up to `until`, with the time steps of `like` if there is one."""

    case: Case
    until: float
    stress: bool
    like: Response | None = None

    def name(self) -> str:
        """Return the name of the file that keeps this solve."""
        return self._name(SOLVER_REVISION, self.case.solve_fingerprint())

    def released_names(self) -> list[str]:
        """Return the name that the first release gave that file, for as long as the solver is the same."""
        same = SOLVER_REVISION == released.SOLVER_REVISION
        return [self._name(released.VERSION, released.solve_fingerprint(self.case))] if same else []

    def _name(self, solver: object, fingerprint: str) -> str:
        steps = self.like and [[ends.tolist() for ends in self.like.schedule], self.like.landings.tolist()]
        text = json.dumps([solver, fingerprint, self.until, self.stress, steps])
        return hashlib.sha256(text.encode()).hexdigest()[:20] + ".npz"


type Outcome = Response | MouldlifeError


class Pool:
    """`lead` is collective; `solve` is for the work that it runs on rank 0."""

    def __init__(self, comm: Comm, folder: ResultsFolder | None, solved: Callable[[int], None]) -> None:
        self._comm, self._folder, self._solved = comm, folder, solved
        self._known: dict[str, Outcome] = {}
        self.files: set[str] = set()  # the stored solves that this fit has used
        self._groups: dict[tuple[int, int], Comm] = {}
        self._meshes: dict[str, MeshResult] = {}
        self._spaces: dict[tuple[int, int], tuple[str, Space]] = {}

    @property
    def names(self) -> set[str]:
        """Of the solves that this fit has used."""
        return set(self._known)

    def lead[T](self, work: Callable[[], T]) -> T:
        def then_dismiss() -> T:
            try:
                return work()
            finally:
                self._announce([])

        with catch_signals():
            # PETSc starts on all ranks at once, so one that is idle at first must not leave it until later.
            importlib.import_module("mouldlife.solver")
            try:
                while self._comm.rank and (jobs := self._announce([])):
                    self._round(jobs)
                return on_root(self._comm, then_dismiss)
            finally:
                for _, space in self._spaces.values():
                    space.__exit__()
                for group in self._groups.values():
                    group.Free()

    def solve(self, jobs: Sequence[Job]) -> list[Outcome]:
        names = [job.name() for job in jobs]
        wanted = {name: job for name, job in zip(names, jobs, strict=True) if not self._recall(name, job)}
        for batch in itertools.batched(wanted.items(), self._comm.size):
            outcomes, stop = self._round(self._announce([job for _, job in batch]))
            for (name, _), outcome in zip(batch, outcomes, strict=True):
                self._known[name] = outcome
                if self._folder and isinstance(outcome, Response):
                    records.save(self._folder.record(f"{SOLVES}/{name}"), outcome)
                    self.files.add(name)
            self._solved(len(self._known))
            if stop:
                raise Interrupted("stopped on request. Finished solves are kept; the same command resumes the fit.")
            for outcome in outcomes:  # these say nothing about the trial values, so the fit must not steer by them
                if isinstance(outcome, DiskFull | Interrupted | OutOfMemory):
                    raise outcome
        return [self._known[name] for name in names]

    def _recall(self, name: str, job: Job) -> bool:
        if name not in self._known and self._folder:
            for file in (name, *job.released_names()):
                with contextlib.suppress(InputError):  # missing or damaged: solve it again
                    self._known[name] = records.load(Response, self._folder.path / SOLVES / file)
                    self.files.add(file)
                    break
        return name in self._known

    def _announce(self, jobs: list[Job]) -> list[Job]:
        if self._comm.size == 1:
            return jobs
        wait(self._comm)
        return list(self._comm.bcast(jobs))

    def _round(self, jobs: list[Job]) -> tuple[list[Outcome], bool]:
        """Collective: one job for each group of ranks. A lone job has them all."""
        comm = self._comm
        size = min(comm.size // len(jobs), max(2, estimate_cells(jobs[0].case.design) // _CELLS_A_RANK))
        layout, mine = (size, len(jobs) if size > 1 else 0), comm.rank // size
        if layout not in self._groups:
            self._groups[layout] = comm.Split(mine, comm.rank)
        outcome: Outcome | None = None
        if mine < len(jobs):
            try:
                outcome = self._one(jobs[mine], layout)
            except MouldlifeError as error:
                outcome = error
        wait(comm)
        return comm.allgather(outcome)[: size * len(jobs) : size], stop_requested(comm)

    def _one(self, job: Job, layout: tuple[int, int]) -> Response:
        group, case = self._groups[layout], job.case
        tables = (case.mould, case.melt, case.plate)
        unshaped = {"material", "temperature", "fill_time", "hot_top_conductance"}
        shape = repr([table and table.model_dump(exclude=unshaped) for table in tables])
        meshing = MeshJob(case) if group.rank == 0 and shape not in self._meshes else None
        from mouldlife.solver.space import Space

        if not all(group.allgather(shape in self._meshes)):
            self._meshes = {shape: on_root(group, lambda: meshing.result() if meshing else self._meshes[shape])}
        mesh = self._meshes[shape].mesh
        if layout in self._spaces and self._spaces[layout][0] != shape:
            self._spaces.pop(layout)[1].__exit__()
        if layout not in self._spaces:
            self._spaces[layout] = shape, Space(group, mesh.points, mesh.cells)
        return _respond(self._spaces[layout][1], self._meshes[shape], job)


def _respond(space: "Space", meshed: MeshResult, job: Job) -> Response:
    from mouldlife.solver.heat.pour import Pour
    from mouldlife.solver.heat.solve import trace_probes

    case, pour, mesh = job.case, Pour.of(job.case), meshed.mesh
    landings = np.array([0.0, *(time for index in range(len(pour.stages)) for time in pour.breakpoints(index))])
    schedule = None
    if job.like and len(job.like.landings) == len(landings):  # the steps stretch with a duration that is being fitted
        schedule = [np.interp(ends, job.like.landings, landings).tolist() for ends in job.like.schedule]
    instants, movement = np.empty(0), np.empty((0, 0, 3))
    if job.stress:
        from mouldlife.solver.stages import heat_stage, read_probes, stress_stage

        whole = not case.stress.law.LINEAR  # each cycle starts from the end of the last
        stages = [(a, b) for a, b in itertools.pairwise(pour.starts) if whole or a < job.until]
        shares = np.linspace(0, 1, _INSTANTS + 1)[1:-1] ** 2
        instants = np.concatenate([[0.0], *(np.r_[a + (b - a) * shares, b] for a, b in stages)])
        heat = heat_stage(space, mesh, case, schedule=schedule, instants=instants)
        probes = read_probes(mesh, case, heat, stress_stage(space, mesh, case, heat))
        trace, movement = heat.trace, probes.displacement
    else:
        trace = trace_probes(
            space, mesh, pour, case.probe, case.solver, case.repeat, schedule=schedule, until=job.until
        )
    return Response([np.array(ends) for ends in trace.schedule], landings, trace.readings, instants, movement)
