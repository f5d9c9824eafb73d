"""What the process of `gmsh_process.run_gmsh_task` runs."""

import sys
import tempfile
from pathlib import Path

from mouldlife.core.child_process import collect_less_garbage, exit_with_parent, read_job, write_answer
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.geometry.mesher import tasks
from mouldlife.inputs.schema import BadKey


def main(folder: Path) -> None:
    """Do the task in this folder, and leave its value or its error there."""
    tempfile.tempdir = str(folder)  # which the parent removes, however we end
    exit_with_parent()
    collect_less_garbage()
    task, arguments = read_job(folder)
    try:
        value = getattr(tasks, task)(*arguments)
    except BadKey as error:
        write_answer(folder, failure=InputError(f"{error.key}: {error}"))
    except MouldlifeError as error:
        write_answer(folder, failure=error)
    else:
        write_answer(folder, value)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
