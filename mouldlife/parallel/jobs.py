"""Groups of ranks that each take the next job.

A job is claimed by creating a file, which is atomic on local disks, NFS 3 and later, Lustre and GPFS. No rank is lost
as a dispatcher, and a claim needs no answer from a rank that is busy in a solve, as a one-sided MPI counter can.
"""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mouldlife.core.errors import InputError, Interrupted, MouldlifeError
from mouldlife.core.files import from_os_error
from mouldlife.parallel.ranks import Comm, on_root
from mouldlife.parallel.signals import catch_signals, stop_requested

_NAP = 0.02
_STOPPED = "stopped on request. Finished variants are kept; the same command does the rest."


def check_group_size(size: int | None) -> None:
    if size is not None and size < 1:
        raise InputError(f"--group-size {size}: give 1 or more")


def wait(comm: Comm, meanwhile: Callable[[], None] = lambda: None) -> None:
    """A barrier that sleeps. MPI's own spins, on a core that a working rank may share."""
    arrived = comm.Ibarrier()
    while not arrived.Test():
        meanwhile()
        time.sleep(_NAP)


def quietly_on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """`on_root`, with the other ranks asleep."""

    def then_wake() -> T:
        try:
            return work()
        finally:
            wait(comm)

    if comm.rank:
        wait(comm)
    return on_root(comm, then_wake)


@contextlib.contextmanager
def _split(comm: Comm, jobs: int, size: int | None) -> Iterator[Comm]:
    """By default as many groups as can be kept busy. Neighbouring ranks go together, as they share a node."""
    groups = max(1, min(jobs, comm.size // (size or 1)))
    group = comm.Split(comm.rank * groups // comm.size, comm.rank)
    try:
        yield group
    finally:
        group.Free()


class _Claims:
    """One rank's view of a queue's folder."""

    def __init__(self, folder: Path, count: int) -> None:
        self.folder, self.count = folder, count
        self.untried = iter(range(count))

    def take(self) -> int | None:
        for index in () if (self.folder / "stop").exists() else self.untried:
            with contextlib.suppress(FileExistsError):
                (self.folder / str(index)).touch(exist_ok=False)
                return index
        return None

    def finish(self, index: int) -> None:
        (self.folder / "done" / str(index)).touch()

    def finished(self) -> int:
        try:
            return len(os.listdir(self.folder / "done"))
        except OSError:
            return 0

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            (self.folder / "stop").touch()


def map_jobs[J, T](
    comm: Comm,
    jobs: Sequence[J],
    work: Callable[[J, Comm, Callable[[], None]], T],
    scratch: Path,
    *,
    group_size: int | None = None,
    done: Callable[[int], None] = lambda count: None,
) -> list[T]:
    """Collective: do `work(job, group, tick)` for each job, in turn, and give every rank all the values.

    `scratch` must be visible to all ranks. Rank 0 passes the number of finished jobs to `done`, as often as `work`
    calls `tick`. If `work` raises a MouldlifeError on a whole group, no more jobs start and every rank raises it.
    """
    if not jobs:
        return []

    def make_folder() -> Path:
        scratch.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=scratch))
        (folder / "done").mkdir()
        return folder

    claims, shown = _Claims(on_root(comm, make_folder), len(jobs)), 0.0

    def tick(pause: float = 1.0) -> None:
        nonlocal shown
        if comm.rank == 0 and time.monotonic() - shown >= pause:
            shown = time.monotonic()
            done(claims.finished())

    values: dict[int, T] = {}
    failure: MouldlifeError | None = None
    with catch_signals(), _split(comm, len(jobs), group_size) as group:
        try:
            while not stop_requested(group) and (index := on_root(group, claims.take)) is not None:
                values[index] = work(jobs[index], group, tick)
                on_root(group, lambda: claims.finish(index))
                tick(0.0)
        except (MouldlifeError, OSError) as error:
            failure = from_os_error(error) if isinstance(error, OSError) else error
        if stop_requested(group) or failure:
            claims.stop()
        wait(comm, tick)
        tick(0.0)
        reports = comm.allgather((values, failure) if group.rank == 0 else ({}, None))
    if comm.rank == 0:
        shutil.rmtree(claims.folder, ignore_errors=True)
    for found, failure in reports:
        if failure and not isinstance(failure, Interrupted):
            raise failure
        values |= found
    if len(values) < len(jobs):
        raise Interrupted(_STOPPED)
    return [values[index] for index in range(len(jobs))]
