"""Bringing variants to a result with the fewest solves."""

import collections
import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mouldlife import pipeline
from mouldlife.core.errors import DiskFull, InputError, Interrupted
from mouldlife.core.failures import as_plain_error
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.parallel import Comm, abort_on_partial_failure, stop_requested
from mouldlife.parallel.jobs import JobQueue, Work, quietly_on_root
from mouldlife.pipeline.output import is_current
from mouldlife.pipeline.rerun_life import redo_life
from mouldlife.results.run import Run
from mouldlife.results.store import open_run
from mouldlife.studies.output import QUEUES, RUN_FOLDERS
from mouldlife.studies.variants import Variant, fault_of

type _Need = tuple[str, bool]  # a solve, and whether with its nodal history


def _need(variant: Variant) -> _Need:
    return variant.solve, variant.fields


@dataclass(frozen=True)
class _Stored:
    """A run that opens whole, and whose solve is by this solver."""

    fingerprint: str  # empty if its life stage must be redone
    solve: str
    fields: bool

    @classmethod
    def of(cls, run: Run) -> "_Stored":
        """Return what this run holds."""
        try:
            fields = run.fields() is not None
        except InputError:
            fields = False
        fingerprint = run.result.fingerprint if is_current(run.case, run.result) else ""
        return cls(fingerprint, run.case.solve_fingerprint(), fields)

    @property
    def serves(self) -> set[_Need]:
        """The needs that this run meets without a new solve."""
        return {(self.solve, False), (self.solve, self.fields)}

    def holds(self, variant: Variant) -> bool:
        """Return whether this is the variant's result. One with fields also serves a variant that asks for none."""
        if self.fields and not variant.fields:
            cases = (variant.case().with_values({"output.fields": kept}) for kept in ("key", "all"))
            return any(case.fingerprint() == self.fingerprint for case in cases)
        return self.fingerprint == variant.fingerprint and self.fields == variant.fields


class Runner:
    """Runs batches of variants into one study's folder. It is collective, and every rank keeps the same record."""

    def __init__(self, comm: Comm, out: Path, group_size: int | None = None, progress: Progress = silent) -> None:
        self.comm, self.out, self.group_size, self.progress = comm, out, group_size, progress
        self.faults: dict[str, str] = {}  # by folder
        self.counts = dict.fromkeys(("solved", "shared", "reused", "failed"), 0)
        self.expected = 0  # runs in all, if more batches are to come
        self._seen: set[str] = set()
        self._stored, self._begun, self._outdated = quietly_on_root(comm, self._survey)

    def _survey(self) -> tuple[dict[str, _Stored], set[str], set[str]]:
        """Return what each sound folder holds, the unfinished or damaged folders, and those by another solver."""
        stored, begun, outdated = {}, set(), set()
        for path in sorted(path for runs in RUN_FOLDERS for path in self.out.glob(f"{runs}/*")):
            folder = path.relative_to(self.out).as_posix()
            try:
                run = open_run(path)
            except InputError:
                begun.add(folder)
                continue
            if run.solution.revision == SOLVER_REVISION:
                stored[folder] = _Stored.of(run)
            else:
                outdated.add(folder)
        return stored, begun, outdated

    def notices(self) -> list[Notice]:
        """Return a warning if runs by another revision of the solver were replaced."""
        if count := len((self._outdated & self._seen) - self.faults.keys()):
            message = f"Runs by another revision of the solver were solved again, so that all rows compare: {count}."
            return [Notice("solved-again", message)]
        return []

    def run(self, variants: Sequence[Variant]) -> None:
        """Leave each variant with a result in its folder, or with a message in `faults`."""
        todo = [variant for variant in variants if variant.folder not in self._seen]
        self._seen.update(variant.folder for variant in todo)
        waiting: dict[_Need, list[Variant]] = collections.defaultdict(list)
        in_place = []
        for variant in todo:
            # What is about to be replaced is forgotten, so that nothing is made from it meanwhile.
            stored = self._stored.pop(variant.folder, None)
            if variant.fault:
                self._record(variant, variant.fault, "failed")
            elif stored and stored.holds(variant):
                self._stored[variant.folder] = stored
                self.counts["reused"] += 1
            elif stored and _need(variant) in stored.serves:
                in_place.append((variant, variant.folder))
            else:
                waiting[_need(variant)].append(variant)
        self._follow(in_place)
        solved = {need: folder for folder, stored in self._stored.items() for need in stored.serves}
        self._solve(waiting, solved)
        self._follow([(variant, solved[need]) for need, variants in waiting.items() for variant in variants])

    def _solve(self, waiting: dict[_Need, list[Variant]], solved: dict[_Need, str]) -> None:
        """Solve one variant for each need, and take it from `waiting`."""
        if waiting:  # starting PETSc is collective over all ranks, and some may get no variant
            importlib.import_module("mouldlife.solver")
        earlier: dict[_Need, str] = {}
        while leaders := [variants.pop(0) for need, variants in waiting.items() if variants and need not in solved]:
            # The largest go first, so that groups finish together. One that was under way when the last command died
            # goes last: if it was the cause, the others finish before it fails again.
            leaders.sort(key=lambda variant: (variant.folder in self._begun, -variant.cells))
            for variant, fault in zip(leaders, self._map(leaders, self._run, self.group_size), strict=True):
                self._record(variant, fault, "solved")
                need = _need(variant)
                if not fault:
                    solved[need] = variant.folder
                elif earlier.get(need) == fault:  # the same fault in two variants lies in the solve that they share
                    for other in waiting.pop(need):
                        self._record(other, fault, "solved")
                earlier[need] = fault

    def _follow(self, jobs: Sequence[tuple[Variant, str]]) -> None:
        """Make each variant's result from the solve in another folder, or in its own."""
        for (variant, _), fault in zip(jobs, self._map(jobs, self._redo_life, group_size=1), strict=True):
            self._record(variant, fault, "shared")

    def _map[J](self, jobs: Sequence[J], work: Work[J, str], group_size: int | None) -> list[str]:
        """Do the jobs on groups of ranks, and return each one's fault, which is empty if it succeeded."""
        before, total = sum(self.counts.values()), max(self.expected, len(self._seen))

        def done(count: int) -> None:
            self.progress("variants", (before + count) / total)

        with JobQueue(self.comm, self.out / QUEUES) as queue:
            faults = queue.run(jobs, work, min_size=group_size, done=done)
        if len(faults) < len(jobs):
            raise Interrupted("stopped on request. Finished variants are kept; the same command does the rest.")
        return list(faults.values())

    def _run(self, variant: Variant, group: Comm, tick: Callable[[], None]) -> str:
        def solve() -> None:
            folder = self.out / variant.folder
            quietly_on_root(group, lambda: folder.mkdir(parents=True, exist_ok=True))
            pipeline.run(variant.case(), folder, comm=group, force=True, report=False, progress=lambda *_: tick())

        return _attempt(solve, variant, group)

    def _redo_life(self, job: tuple[Variant, str], group: Comm, tick: Callable[[], None]) -> str:
        variant, source = job

        def redo() -> None:
            redo_life(self.out / source, lambda _: variant.case(), self.out / variant.folder, force=True, report=False)

        return _attempt(lambda: quietly_on_root(group, redo), variant, group)

    def _record(self, variant: Variant, fault: str, count: str) -> None:
        if fault:
            self.faults[variant.folder] = fault
        else:
            self._stored[variant.folder] = _Stored(variant.fingerprint, variant.solve, variant.fields)
        self.counts["failed" if fault else count] += 1


def _attempt(work: Callable[[], None], variant: Variant, group: Comm) -> str:
    """Do the work, and return why the variant failed, or "".

    A stop and a full disk are not caused by the variant, so they are raised and end the study.
    """
    try:
        with abort_on_partial_failure(group):
            work()
    except Exception as error:
        failure = as_plain_error(error)
        if isinstance(failure, Interrupted | DiskFull):
            raise failure from None
        if stop_requested(group):  # the same signal may have ended Gmsh
            raise Interrupted from None
        if failure:
            return fault_of(failure, variant.base)
        return f"an unexpected error, {error!r}. `mouldlife run` on this variant shows where."
    return ""
