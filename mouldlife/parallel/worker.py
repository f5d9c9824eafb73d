"""What each rank of `launch.call` runs."""

import sys
from pathlib import Path

from mouldlife.core.child_process import read_job, write_answer
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.failures import plain_errors
from mouldlife.parallel.ranks import abort_on_partial_failure, world
from mouldlife.parallel.supervisor import supervise


def main(folder: Path) -> None:
    """Call the function in this folder on all ranks, and leave rank 0's value or error there."""
    work = read_job(folder)
    comm = world()
    value, failure = None, None
    try:
        with plain_errors(), abort_on_partial_failure(comm):
            value = work()
    except MouldlifeError as error:
        failure = error
    if comm.rank == 0:
        write_answer(folder, value, failure)


if __name__ == "__main__":
    supervise()
    main(Path(sys.argv[1]))
