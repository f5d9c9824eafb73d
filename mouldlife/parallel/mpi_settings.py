"""The variables that MPI reads as it starts. One that the user has set is left alone."""

import os
import sys
import sysconfig
from pathlib import Path

from mouldlife.parallel.launched import in_shell_of_step, launched_on_several_nodes, without_rank_variables


def prepare_for_mpi() -> None:
    """Set this process's environment. Call it before anything imports `mpi4py.MPI`."""
    # MPICH's waiting ranks spin unless told otherwise, which starves the working ones wherever cores are shared.
    os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    if int(os.environ.get("MPI_LOCALNRANKS", 1)) > (os.cpu_count() or 1):
        os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "64")

    # Over UCX, which is its default, MPICH 5.0 can wait for ever in a receive from any source. MUMPS uses those.
    if launched_on_several_nodes() and _has_packaged_mpich():
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")

    if in_shell_of_step():  # MPI would wait for the step's other tasks, which have ended
        for name in os.environ.keys() - without_rank_variables().keys():
            del os.environ[name]


def _has_packaged_mpich() -> bool:
    """Return whether MPI is conda-forge's or PyPI's MPICH. Both have libfabric too, which a site's own may lack."""
    from_conda = (record for record in Path(sys.prefix).glob("conda-meta/mpich-*") if "external" not in record.name)
    return any(from_conda) or any(Path(sysconfig.get_path("platlib")).glob("mpich-*.dist-info"))
