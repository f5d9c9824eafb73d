"""How srun starts each MPI library, after Slurm's MPI Users Guide."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from mouldlife.core.errors import MouldlifeError
from mouldlife.core.options import option

# By words in the library's description of itself; the first match counts. Cray's also calls itself MPICH.
_PLUGINS = {"CRAY MPICH": "cray_shasta", "Open MPI": "pmix", "Intel(R) MPI": "pmi2", "": "pmi2"}
_PMI_LIBRARY = "I_MPI_PMI_LIBRARY"


def mpi_library() -> str:
    """Return the MPI library's description of itself. A child asks, so that the caller does not load MPI."""
    code = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.Get_library_version())"
    return _output([sys.executable, "-P", "-c", code])


def plugin_for(library: str) -> str | None:
    """Return the value of `srun --mpi` for this library, or None for the site's default. Refuse one that srun lacks."""
    plugin = next(plugin for words, plugin in _PLUGINS.items() if words in library)
    listed = re.findall(r"^(?:srun:)?\s+(\w+)\s*$", _output(["srun", "--mpi=list"]), re.MULTILINE)
    if plugin in listed or not listed:
        return plugin
    if plugin == "cray_shasta":  # an older Cray needs no plugin
        return None
    raise MouldlifeError(
        f"this MPI library needs srun --mpi={plugin}, and this Slurm has only {', '.join(listed)}. Name one with "
        f"{option('mpi')}, or install mouldlife with another MPI (see docs/clusters.md)."
    )


def variables_for(library: str, plugin: str | None) -> dict[str, str]:
    """Return the variables that a job must set. Intel MPI has to be told where Slurm's PMI library is."""
    if "Intel(R) MPI" not in library or plugin != "pmi2" or _PMI_LIBRARY in os.environ:
        return {}
    prefix = Path(shutil.which("srun") or "/usr/bin/srun").resolve().parents[1]
    found = sorted(path for folder in ("lib*", "lib*/*") for path in prefix.glob(f"{folder}/libpmi2.so*"))
    if not found:
        raise MouldlifeError(
            f"Intel MPI needs Slurm's libpmi2.so, which is not under {prefix}. Set {_PMI_LIBRARY} to its path."
        )
    return {_PMI_LIBRARY: str(found[0])}


def _output(command: list[str]) -> str:
    """Return what a command prints on both streams; nothing if it is missing or does not answer."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=False)
        return (done.stdout + done.stderr).decode(errors="replace")
    return ""
