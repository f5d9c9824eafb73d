"""Writing a nodal history as one .npy file, shaped (instants, nodes), from all the ranks at once.

Each rank writes its own block of nodes of each instant, at its place in the file. That needs neither file locks nor a
parallel build of HDF5, and leaves a file that NumPy can map from disk.
"""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.files import from_os_error
from mouldlife.parallel import Comm, on_root
from mouldlife.parallel.distributed import gather_blocks
from mouldlife.parallel.ranks import on_each
from mouldlife.parallel.scratch import seen_by_all

type Blocks = Callable[[int], Array]
"""A collective function that gives this rank's block of an instant. The blocks are in the ranks' order."""


def write_history(comm: Comm, path: Path, instants: int, blocks: Blocks) -> None:
    """Collective: write the file. If some rank cannot see its folder, rank 0 writes each instant for all."""
    on_root(comm, lambda: path.parent.mkdir(exist_ok=True))
    shared = seen_by_all(comm, path.parent)

    def mine(instant: int) -> Array:
        return blocks(instant) if shared else gather_blocks(comm, blocks(instant))

    first = mine(0)
    counts = comm.allgather(len(first))
    start = on_root(comm, lambda: _create(path, first.dtype, (instants, sum(counts))))
    for instant in range(instants):
        offset = start + first.itemsize * (instant * sum(counts) + sum(counts[: comm.rank]))
        on_each(comm, functools.partial(_write_at, path, offset, mine(instant) if instant else first))


def _create(path: Path, dtype: np.dtype, shape: tuple[int, int]) -> int:
    """Make the file at its full size, and return the length of its header."""
    header = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    with _naming(path), path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + dtype.itemsize * shape[0] * shape[1])
        return file.tell()


def _write_at(path: Path, offset: int, values: Array) -> None:
    if not len(values):
        return
    # An NFS client that may read the file sends back whole pages, with stale copies of other ranks' bytes.
    with _naming(path), open(os.open(path, os.O_WRONLY), "wb") as file:
        file.seek(offset)
        file.write(np.ascontiguousarray(values).data)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise from_os_error(error, path) from None
