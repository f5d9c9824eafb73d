"""What each rank of `launch.call` runs."""

import pickle
import sys
from pathlib import Path

from mouldlife.core.errors import MouldlifeError
from mouldlife.core.failures import plain_errors
from mouldlife.parallel.ranks import abort_on_partial_failure, world
from mouldlife.parallel.supervisor import supervise


def main(job: Path, answer: Path) -> None:
    with job.open("rb") as file:
        sys.path[:] = pickle.load(file)
        function, args, kwargs = pickle.load(file)
    comm = world()
    value, failure = None, None
    try:
        with plain_errors(), abort_on_partial_failure(comm):
            value = function(*args, **kwargs)
    except MouldlifeError as error:
        failure = error
    if comm.rank == 0:
        answer.write_bytes(pickle.dumps((value, failure)))


if __name__ == "__main__":
    supervise()
    main(Path(sys.argv[1]), Path(sys.argv[2]))
