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
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import DiskFull, InputError, Interrupted, MouldlifeError, OutOfMemory
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.geometry import MeshResult, estimate_cells
from mouldlife.parallel import Comm, abort_on_partial_failure, catch_signals, on_root, stop_requested
from mouldlife.parallel.jobs import JobQueue, wait
from mouldlife.pipeline.mesh_stage import MeshJob
from mouldlife.results import records
from mouldlife.results.calibration import SOLVES
from mouldlife.results.folder import ResultsFolder

if TYPE_CHECKING:
    from mouldlife.solver.space import Space

_CELLS_A_RANK = 1500  # with fewer, communication costs more than it saves
_INSTANTS = 16  # of the stress solve, in each stage


@dataclass(frozen=True)
class Response:
    """The probes through one cycle. `movement` is shaped (instants, probes, 3), and is empty with no stress solve."""

    schedule: list[Array]
    breakpoints: Array = field(metadata={"stored_as": "landings"})
    readings: Array
    instants: Array
    movement: Array
    coarse_pours: int = 0

    def temperature(self, probe: int, times: Array) -> Array:
        """Return a probe's temperature at these times, °C."""
        from mouldlife.solver.heat.history import ProbeTrace, Schedule

        return ProbeTrace(Schedule([self.schedule[-1].tolist()]), self.readings[:, :, [probe]]).at(times)[:, 0]

    def displacement(self, probe: int, axis: Array, times: Array) -> Array:
        """Return a probe's movement along `axis`, mm, by a spline in the square root of each stage's time."""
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
    """A case to solve up to the time `until`, with the time steps of `like` if there is one."""

    case: Case
    until: float
    stress: bool
    like: Response | None = None

    def name(self) -> str:
        """Return the name of the file that keeps this solve."""
        like = self.like
        steps = like and [[ends.tolist() for ends in like.schedule], like.breakpoints.tolist(), like.coarse_pours]
        text = json.dumps([SOLVER_REVISION, self.case.solve_fingerprint(), self.until, self.stress, steps])
        return hashlib.sha256(text.encode()).hexdigest()[:20] + ".npz"


type Outcome = Response | MouldlifeError


class ForwardSolver:
    """Solves a fit's jobs on all ranks, and keeps the outcomes. `progress` is given the number that are known.

    `lead` is collective; `solve` is for the work that it runs on rank 0.
    """

    def __init__(self, comm: Comm, folder: ResultsFolder | None, progress: Callable[[int], None]) -> None:
        self._comm = comm
        self._folder = folder
        self._progress = progress
        self._queue = JobQueue(comm)
        self._known: dict[str, Outcome] = {}
        self.files: set[str] = set()  # the stored solves that this fit has used
        self._meshes: dict[str, MeshResult] = {}  # the latest, by its geometry, on a group's first rank
        self._spaces: dict[int, tuple[str, Space]] = {}  # the latest geometry and space of each group, by its handle

    @property
    def count(self) -> int:
        """The number of solves that this fit has used."""
        return len(self._known)

    def lead[T](self, work: Callable[[], T]) -> T:
        """Collective: do `work` on rank 0 while the others solve what it asks for, and return its value on all."""

        def work_then_release() -> T:
            try:
                return work()
            finally:
                self._broadcast([])

        with catch_signals(), self._queue:
            # PETSc starts on all ranks at once, so one that is idle at first must not leave it until later.
            importlib.import_module("mouldlife.solver")
            try:
                while self._comm.rank and (jobs := self._broadcast([])):
                    with contextlib.suppress(MouldlifeError):  # rank 0 has it too, and on_root raises it on all
                        self._run(jobs)
                return on_root(self._comm, work_then_release)
            finally:
                for _, space in self._spaces.values():
                    space.close()

    def solve(self, jobs: Sequence[Job]) -> list[Outcome]:
        """Return each job's response, or the error of a trial that failed. Only those not yet known are solved."""
        names = [job.name() for job in jobs]
        wanted = {name: job for name, job in zip(names, jobs, strict=True) if not self._recall(name)}
        # One job for each group at a time, so that each solve is stored as soon as it ends.
        for batch in itertools.batched(wanted, self._comm.size):
            outcomes, stop = self._run(self._broadcast([wanted[name] for name in batch]))
            for index, outcome in outcomes.items():
                self._store(batch[index], outcome)
            self._progress(self.count)
            if stop:
                raise Interrupted("stopped on request. Finished solves are kept; the same command resumes the fit.")
            for outcome in outcomes.values():
                # These say nothing about the trial values, so the fit must not use them.
                if isinstance(outcome, DiskFull | Interrupted | OutOfMemory):
                    raise outcome
        return [self._known[name] for name in names]

    def _store(self, name: str, outcome: Outcome) -> None:
        self._known[name] = outcome
        if self._folder and isinstance(outcome, Response):
            records.save(self._folder.record(f"{SOLVES}/{name}"), outcome)
            self.files.add(name)

    def _recall(self, name: str) -> bool:
        """Return whether a job's outcome is known, after looking for it among the stored solves."""
        if name not in self._known and self._folder:
            with contextlib.suppress(InputError):  # missing or damaged: solve it again
                self._known[name] = records.load(Response, self._folder.path / SOLVES / name)
                self.files.add(name)
        return name in self._known

    def _broadcast(self, jobs: list[Job]) -> list[Job]:
        """Collective: return rank 0's jobs. The other ranks sleep until it has some; an empty list ends the fit."""
        if self._comm.size == 1:
            return jobs
        wait(self._comm)
        return list(self._comm.bcast(jobs))

    def _run(self, jobs: list[Job]) -> tuple[dict[int, Outcome], bool]:
        """Collective: return the outcomes by index, and whether a stop was asked for."""
        max_size = max(2, estimate_cells(jobs[0].case.design) // _CELLS_A_RANK)
        outcomes = self._queue.run(jobs, self._attempt, max_size=max_size)
        return outcomes, stop_requested(self._comm)

    def _attempt(self, job: Job, group: Comm, tick: Callable[[], None]) -> Outcome:
        """Collective over the group: return the job's response, or its error."""
        try:
            with abort_on_partial_failure(group):
                geometry = _geometry_key(job.case)
                meshed = self._mesh(group, geometry, job.case)
                return _respond(self._space(group, geometry, meshed), meshed, job)
        except MouldlifeError as error:
            return error

    def _mesh(self, group: Comm, geometry: str, case: Case) -> MeshResult:
        """Return the case's mesh as `MeshJob` does. It is made only if the geometry has changed."""
        known = self._meshes.get(geometry) if group.rank == 0 else None
        emptied = group.bcast(known and replace(known, mesh=known.mesh.emptied()))
        # On one thread, as every group must make the same mesh.
        meshed: MeshResult = known or emptied or MeshJob(case.with_values({"mesh.threads": 1}), comm=group).result()
        if group.rank == 0:
            self._meshes = {geometry: meshed}
        return meshed

    def _space(self, group: Comm, geometry: str, meshed: MeshResult) -> "Space":
        """Return the group's function space, which is made only if the geometry has changed."""
        from mouldlife.solver.section import heat_space

        handle = group.py2f()
        if handle in self._spaces and self._spaces[handle][0] != geometry:
            _, outdated = self._spaces.pop(handle)
            outdated.close()
        if handle not in self._spaces:
            self._spaces[handle] = geometry, heat_space(group, meshed.mesh)
        return self._spaces[handle][1]


def _geometry_key(case: Case) -> str:
    """Return a text that is the same for trial cases that share a mesh."""
    tables = (case.mould, case.melt, case.plate)
    not_geometry = {"material", "temperature", "fill_time", "hot_top_conductance"}
    return repr([table and table.model_dump(exclude=not_geometry) for table in tables])


def _respond(space: "Space", meshed: MeshResult, job: Job) -> Response:
    from mouldlife.solver.heat.history import Schedule
    from mouldlife.solver.heat.pour import Pour
    from mouldlife.solver.heat.solve import trace_probes

    case, pour, mesh = job.case, Pour.of(job.case), meshed.mesh
    breakpoints = np.array([0.0, *(time for index in range(len(pour.stages)) for time in pour.breakpoints(index))])
    schedule = None
    if job.like and len(job.like.breakpoints) == len(breakpoints):  # the steps stretch with a fitted duration
        step_ends = [np.interp(ends, job.like.breakpoints, breakpoints).tolist() for ends in job.like.schedule]
        schedule = Schedule(step_ends, job.like.coarse_pours)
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
    taken = [np.array(ends) for ends in trace.schedule.step_ends]
    return Response(taken, breakpoints, trace.readings, instants, movement, trace.schedule.coarse_pours)
