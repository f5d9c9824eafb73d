"""The start of the `mouldlife` command, and of `python -m mouldlife`."""

import gc

from mouldlife.cli import main
from mouldlife.parallel.supervisor import supervise


def start() -> None:
    gc.set_threshold(50_000)  # at the usual 700, collections take a tenth of the time of loading the libraries
    supervise()
    main()


if __name__ == "__main__":
    start()
