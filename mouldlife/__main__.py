"""The start of the `mouldlife` command, and of `python -m mouldlife`."""

from mouldlife.cli import main
from mouldlife.parallel.supervisor import supervise


def start() -> None:
    supervise()
    main()


if __name__ == "__main__":
    start()
