"""The start of the `mouldlife` command, and of `python -m mouldlife`."""

from mouldlife.cli import main
from mouldlife.core.child_process import collect_less_garbage
from mouldlife.parallel.supervisor import supervise


def start() -> None:
    collect_less_garbage()
    supervise()
    main()


if __name__ == "__main__":
    start()
