"""Arrays whose rows are divided among the ranks. Every function here is collective."""

import itertools
import math
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.parallel.ranks import Comm


def even_bounds(count: int, parts: int) -> Array:
    """Return where each of `parts` even blocks of `count` rows starts, and then `count`. Not collective."""
    return np.arange(parts + 1) * count // parts


def block_of(bounds: Array, indices: Array) -> Array:
    """Return the block that holds each of these rows. Not collective."""
    return np.searchsorted(bounds, indices, side="right") - 1


def exchange(comm: Comm, rows: Array, sending: Array, receiving: Array | None = None) -> Array:
    """Send `sending[r]` rows in turn to each rank r, and return those that arrive, in the order of their senders."""
    if comm.size == 1:
        return rows[: sending[0]]
    from mpi4py import MPI

    receiving = _counts_received(comm, sending) if receiving is None else receiving
    arrived = np.empty((receiving.sum(), *rows.shape[1:]), rows.dtype)
    # MPI counts in 32 bits, so the unit is a row and not a byte.
    row = MPI.BYTE.Create_contiguous(rows.itemsize * math.prod(rows.shape[1:])).Commit()
    try:
        comm.Alltoallv([_bytes(np.ascontiguousarray(rows)), sending, row], [_bytes(arrived), receiving, row])
    finally:
        row.Free()
    return arrived


def _bytes(contiguous: Array) -> Array:
    return contiguous.reshape(-1).view(np.uint8)


def _counts_received(comm: Comm, sending: Array) -> Array:
    receiving = np.empty(comm.size, dtype=np.int64)
    comm.Alltoall(np.array(sending, dtype=np.int64), receiving)
    return receiving


def scatter_blocks(comm: Comm, whole: Array | None) -> Array:
    """Return this rank's even block of rank 0's array. What the other ranks pass is not read."""
    count, empty = comm.bcast((len(whole), whole[:0]) if comm.rank == 0 and whole is not None else None)
    if comm.rank or whole is None:
        return exchange(comm, empty, np.zeros(comm.size, dtype=int))
    return exchange(comm, whole, np.diff(even_bounds(count, comm.size)))


def gather_blocks(comm: Comm, block: Array) -> Array:
    """Return the ranks' rows one after another on rank 0, and no rows on the other ranks."""
    return exchange(comm, block, len(block) * (np.arange(comm.size) == 0))


class Route:
    """A way for each of this rank's rows to the rank that `ranks` names for it, and back."""

    def __init__(self, comm: Comm, ranks: Array) -> None:
        self._comm = comm
        self._order = np.argsort(ranks, kind="stable")
        self._sending = np.bincount(ranks, minlength=comm.size)
        self._receiving = _counts_received(comm, self._sending)

    def send(self, rows: Array) -> Array:
        """Return the rows that are sent here. Those of one sender keep their order."""
        return exchange(self._comm, rows[self._order], self._sending, self._receiving)

    def reply(self, answers: Array) -> Array:
        """Give an answer to each row that was sent here, and return the answers to this rank's own."""
        arrived = exchange(self._comm, answers, self._receiving, self._sending)
        in_order = np.empty_like(arrived)
        in_order[self._order] = arrived
        return in_order


class BlockArray:
    """An array of which each rank holds one even block, and from which any rank can take any rows."""

    def __init__(self, comm: Comm, block: Array) -> None:
        self._comm = comm
        self.block = block
        self._bounds = np.array([0, *itertools.accumulate(comm.allgather(len(block)))])

    @classmethod
    def from_root(cls, comm: Comm, whole: Array | None) -> Self:
        """Return rank 0's array. What the other ranks pass is not read."""
        return cls(comm, scatter_blocks(comm, whole))

    @classmethod
    def from_rows(cls, comm: Comm, indices: Array, rows: Array) -> Self:
        """Return the array that has each rank's `rows` at its `indices`, and zeros in any gaps."""
        count = 1 + max(comm.allgather(int(indices.max(initial=-1))))
        bounds = even_bounds(count, comm.size)
        route = Route(comm, block_of(bounds, indices))
        block = np.zeros((np.diff(bounds)[comm.rank], *rows.shape[1:]), rows.dtype)
        block[route.send(indices) - bounds[comm.rank]] = route.send(rows)
        return cls(comm, block)

    def take(self, indices: Array) -> Array:
        """Return the rows at these indices, which may have any shape and may differ between ranks."""
        wanted = indices.ravel().astype(np.int64, copy=False)
        route = Route(self._comm, block_of(self._bounds, wanted))
        asked = route.send(wanted) - self._bounds[self._comm.rank]
        return route.reply(self.block[asked]).reshape(*indices.shape, *self.block.shape[1:])
