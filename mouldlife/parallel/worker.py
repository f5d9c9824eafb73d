"""What each rank of `launch.call` runs."""

import os
import sys
from pathlib import Path

from mouldlife.core.child_process import JOB, load_job, write_answer
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.failures import plain_errors
from mouldlife.parallel.ranks import abort_on_partial_failure, on_root, world
from mouldlife.parallel.scratch import REMEDY
from mouldlife.parallel.supervisor import supervise


def main(folder: Path) -> None:
    """Call the function in this folder on all ranks, and leave rank 0's value or error there."""
    comm = world()
    try:
        work = load_job(on_root(comm, (folder / JOB).read_bytes))
    except MouldlifeError:
        message = f"error: rank 0, on {os.uname().nodename}, cannot read its job in {folder}. {REMEDY}"
        sys.exit(1 if comm.rank else message)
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
