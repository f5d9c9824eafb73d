"""Temporary folders that ranks on other nodes can see. A node's /tmp is its own."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from mouldlife.core.errors import InputError

if TYPE_CHECKING:
    from mouldlife.parallel.ranks import Comm

# With any of these, mpiexec may start ranks on other nodes: a scheduler's allocation, a host file, or the user's own.
_OTHER_NODES = (
    *("SLURM_JOB_ID", "PBS_NODEFILE", "LSB_JOBID", "PE_HOSTFILE", "FLUX_URI"),
    *("HYDRA_HOST_FILE", "I_MPI_HYDRA_HOST_FILE", "OMPI_MCA_orte_default_hostfile", "PRTE_MCA_prte_default_hostfile"),
    "MOULDLIFE_MPIEXEC",
)
REMEDY = "Set MOULDLIFE_SCRATCH to a folder that all the nodes share."


def shared_scratch(comm: "Comm" = None) -> Path:
    """Return the folder in which to make one that the ranks of `comm`, or else those of a new launch, can all see.

    It is MOULDLIFE_SCRATCH if that is set. On one node it is the system's temporary folder. Otherwise it is the working
    folder, or the home folder if that cannot be written. Collective, if there is a `comm`.
    """
    if comm is None:
        several_nodes = any(name in os.environ for name in _OTHER_NODES)
    else:
        several_nodes = len(set(comm.allgather(os.uname().nodename))) > 1
    if chosen := os.environ.get("MOULDLIFE_SCRATCH"):
        if not _is_writable(chosen):
            raise InputError(f"MOULDLIFE_SCRATCH={chosen}: this is not a folder that can be written. {REMEDY}")
        return Path(chosen).absolute()
    shared = filter(_is_writable, (os.curdir, os.path.expanduser("~")) if several_nodes else ())
    return Path(next(shared, None) or tempfile.gettempdir()).absolute()


def _is_writable(folder: str) -> bool:
    return os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK)


def seen_by_all(comm: "Comm", folder: Path) -> bool:
    """Collective: return whether every rank sees a file that rank 0 makes in this folder."""
    if comm.size == 1:
        return True
    with contextlib.ExitStack() as stack:
        name = None
        if comm.rank == 0:
            with contextlib.suppress(OSError):
                name = Path(stack.enter_context(tempfile.NamedTemporaryFile(prefix=".trial-", dir=folder)).name).name
        name = comm.bcast(name)
        return all(comm.allgather(name is not None and _exists(folder / name)))


def _exists(path: Path) -> bool:
    """Return whether a file exists. NFS remembers that a name was missing until its folder is opened again."""
    for parent in () if os.path.exists(path) else reversed(path.parents):
        with contextlib.suppress(OSError):
            os.scandir(parent).close()
    return os.path.exists(path)
