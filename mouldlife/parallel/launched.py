"""Recognising, without starting MPI, that a launcher has started this process as one of several ranks."""

import os

_BY_MPIEXEC = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_SIZE")  # Hydra sets the first, for MPICH and Intel MPI
RANK_VARIABLES = ("PMI_", "PMIX_", "OMPI_COMM")


def launched_size() -> int:
    """Return how many ranks the launcher says that it started. A batch script or a step's shell is not a launch."""
    if in_shell_of_step():
        return 1
    by_srun = "PMIX_RANK" in os.environ or _is_task_of_step()
    return _variable(("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", *(["SLURM_STEP_NUM_TASKS"] if by_srun else [])), 1)


def launched_rank() -> int:
    """Return this process's rank as the launcher gives it, without starting MPI."""
    return _variable(("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"), 0) if launched_size() > 1 else 0


def launched_on_several_nodes() -> bool:
    """Return whether the launcher says that its ranks are on more than one node."""
    here = _variable(("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE"), 0)
    return launched_size() > max(here, 1) and (here > 0 or _variable(("SLURM_STEP_NUM_NODES",), 1) > 1)


def in_shell_of_step() -> bool:
    """Return whether this command was typed at the shell of `srun --pty`, whose variables describe that shell."""
    by_mpiexec = any(name in os.environ for name in _BY_MPIEXEC)
    return "SLURM_PTY_PORT" in os.environ and not by_mpiexec and not _is_task_of_step()


def without_rank_variables() -> dict[str, str]:
    """Return the environment, less what ties this process to its launcher."""
    return {name: value for name, value in os.environ.items() if not name.startswith(RANK_VARIABLES)}


def _is_task_of_step() -> bool:
    """Return whether srun started this process, or a script round it. A shell's prompt gives each its own group."""
    try:
        return os.getpgid(int(os.environ["SLURM_TASK_PID"])) == os.getpgrp()
    except (KeyError, ValueError, OSError):
        return False


def _variable(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), default)
