"""How a mesh or STEP file would be read, told without a case."""

from pathlib import Path

from mouldlife.core.errors import InputError
from mouldlife.geometry.families.imported import MeshFile, StepFile, check_file
from mouldlife.geometry.gmsh_process import run_gmsh_task
from mouldlife.geometry.readers import detection

_ALSO_OTHER_FILES = {".dat", ".xml", ".post", ".node", ".e"}
MESH_SUFFIXES: frozenset[str] = frozenset(
    suffix
    for suffix in (*detection.FORMATS, *detection.STEP_SUFFIXES, *detection.SURFACE_SUFFIXES)
    if suffix not in _ALSO_OTHER_FILES and not suffix.endswith(".gz")
)
"""The suffixes that only meshes and STEP files have, in lower case."""


def describe_mesh_file(path: Path) -> list[str]:
    """Return lines for a terminal that show how a mesh or STEP file is read. Lengths are in the file's own unit.

    Raises InputError, which names the file, the cause and the remedy, if it cannot be read.
    """
    is_step = path.suffix.lower() in detection.STEP_SUFFIXES
    try:
        if not path.is_file():
            raise ValueError(f"{path}: there is no such file. Check the name and the folder.")
        check_file(path, StepFile.max_bytes if is_step else MeshFile.max_bytes)
    except (ValueError, OSError) as error:
        raise InputError(str(error)) from None
    lines: list[str] = run_gmsh_task("describe", (path, is_step), timeout=900, mesh_file=path)
    return lines
