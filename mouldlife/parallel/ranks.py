"""Ranks that succeed or fail together."""

import contextlib
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any

from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.core.failures import as_plain_error
from mouldlife.core.options import option
from mouldlife.parallel.launched import launched_size
from mouldlife.parallel.mpi_settings import prepare_for_mpi
from mouldlife.parallel.supervisor import expect_exit

type Comm = Any  # an mpi4py communicator; naming its class would start MPI

GRACE = 20.0  # seconds that a failed rank waits for the others to fail too


def world() -> Comm:
    """Start MPI, and refuse a launcher that would run N copies of rank 0."""
    prepare_for_mpi()
    from mpi4py import MPI

    asked = launched_size()
    if asked > 1 and MPI.COMM_WORLD.size == 1:
        raise MouldlifeError(
            f"the launcher started {asked} ranks, but each is alone: it does not match the MPI library "
            f"({MPI.get_vendor()[0]}). Use {option('ranks')} in place of mpiexec, or a matching srun --mpi; "
            "`mouldlife doctor` says more."
        )
    return MPI.COMM_WORLD


def on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0, then give every rank its value or raise its error on every rank."""
    with _failing_together(comm, lambda failure: comm.bcast((None, failure))):
        value = work() if comm.rank == 0 else None
    if comm.size > 1:
        value, failure = comm.bcast((value, None))
        if failure is not None:
            raise failure
    return value  # type: ignore[return-value]


def kept_on_root[T](comm: Comm, work: Callable[[], T]) -> T | None:
    """Do as `on_root` does, but return None on the other ranks."""
    kept: list[T] = []
    on_root(comm, lambda: kept.append(work()))
    return kept[0] if kept else None


def on_each[T](comm: Comm, work: Callable[[], T]) -> T:
    """Do `work` on every rank, then return this rank's value, or raise an error on every rank if any had one."""
    with _failing_together(comm, comm.allgather):
        value = work()
    for failure in filter(None, comm.allgather(None)):
        raise failure
    return value


def side_by_side(comm: Comm, *works: Callable[[], Any]) -> list[Any]:
    """Do the works on ranks 0, 1 and so on, then give every rank their values or raise an error on every rank.

    With too few ranks, or no `comm`, some do several in turn.
    """
    if comm is None:
        return [work() for work in works]
    with _failing_together(comm, lambda failure: comm.allgather(({}, failure))):
        values = {index: works[index]() for index in range(comm.rank, len(works), comm.size)}
    for done, failure in comm.allgather((values, None)):
        if failure is not None:
            raise failure
        values |= done
    return [values[index] for index in range(len(works))]


@contextlib.contextmanager
def _failing_together(comm: Comm, send: Callable[[Exception], object]) -> Iterator[None]:
    """If the block fails, `send` the other ranks an error that can be pickled, and then raise."""
    try:
        yield
    except Exception as error:
        plain = as_plain_error(error)
        if comm.size > 1:
            send(plain or RuntimeError(f"rank {comm.rank} failed: {error!r}"))
        if plain is None or plain is error:
            raise
        raise plain from None


@contextlib.contextmanager
def abort_on_partial_failure(comm: Comm, grace: float = GRACE) -> Iterator[None]:
    """Let an error through only if every rank has one; otherwise end the job, which would hang in a collective."""
    if comm.size == 1:
        yield
        return
    failures = comm.Dup()
    try:
        yield
    except Exception as error:
        everyone, deadline = failures.Ibarrier(), time.monotonic() + grace
        while not everyone.Test():
            if time.monotonic() > deadline:
                message = as_plain_error(error) or traceback.format_exc()
                print(f"error on rank {comm.rank}: {message}", file=sys.stderr, flush=True)
                time.sleep(0.2)  # the launcher drops output that it has not yet passed on
                expect_exit()
                comm.Abort(2 if isinstance(error, InputError) else 1)
            time.sleep(0.01)
        raise
    finally:
        failures.Free()
