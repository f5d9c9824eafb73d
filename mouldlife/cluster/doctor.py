"""Checking an install. Whatever could crash or hang is tried in a process of its own."""

import contextlib
import importlib.metadata
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mouldlife import __version__
from mouldlife.core.child_process import started
from mouldlife.core.compiler import compiler
from mouldlife.core.errors import MouldlifeError
from mouldlife.parallel import call, launched_size, mpiexec, on_root, world
from mouldlife.parallel.launch import launcher_environment
from mouldlife.parallel.scratch import seen_by_all

_START, _SOLVE = 60, 600  # seconds allowed
_GRACE = 5  # seconds for a launcher to end its ranks
_AGREE = 1e-3
_LIBRARIES = ("gmsh", "jinja2", "matplotlib", "meshio", "mpi4py", "numpy", "pint", "pydantic", "scipy", "tomlkit")
_RANK = (
    "from mpi4py import MPI; import os; os.write(1, b'rank %d of %d\\n' % (MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size))"
)
_CASE: dict[str, Any] = {
    "format": 1,
    "mould": {"shape": "round", "material": "mould-iron", "height": 200, "inner_diameter": 200, "wall": 60},
    "melt": {"material": "ingot-steel", "temperature": 1500},
    "stage": [
        {"name": "solidify", "duration": 600, "contact": 400, "convection": 12},
        {"name": "cool", "duration": 3600, "stripped": True, "convection": 12},
    ],
    "mesh": {"size": 50},
    "life": {"scatter": {"samples": 0}},
}


@dataclass(frozen=True)
class Diagnosis:
    """One check. If it is not `ok`, the message gives the remedy."""

    name: str
    ok: bool
    message: str


def doctor(ranks: int = 2, report: Callable[[Diagnosis], None] = lambda diagnosis: None) -> tuple[Diagnosis, ...]:
    """Check the libraries, the compiler, Gmsh, the MPI launcher, and a solve on `ranks` ranks against one on 1.

    It returns a `Diagnosis` for each check, and `report` is given each as it is made. Under a launcher, it checks that
    launcher's ranks instead.
    """
    diagnoses = []
    for diagnosis in _under_launcher() if launched_size() > 1 else _on_this_machine(ranks):
        diagnoses.append(diagnosis)
        report(diagnosis)
    return tuple(diagnoses)


def _check(name: str, check: Callable[[], str]) -> Diagnosis:
    try:
        return Diagnosis(name, True, check())
    except (MouldlifeError, OSError) as error:
        return Diagnosis(name, False, str(error))


def _on_this_machine(ranks: int) -> Iterator[Diagnosis]:
    yield Diagnosis("mouldlife", True, f"{__version__}, on Python {platform.python_version()} at {sys.executable}")
    needed = []
    for name, check in (
        ("libraries", _libraries),
        ("DOLFINx", _dolfinx),
        ("compiler", _compiler),
        ("Gmsh", _gmsh),
        ("launcher", lambda: check_launcher(mpiexec(), ranks)),
    ):
        needed.append(_check(name, check))
        yield needed[-1]
    other = shutil.which("mpiexec")
    if other and needed[-1].ok and not os.path.samefile(other, mpiexec()):
        yield _check("mpiexec on PATH", lambda: check_launcher(other, ranks))
    if all(diagnosis.ok for diagnosis in needed):
        yield _check("solve", lambda: _agreement(_solve_on(1), _solve_on(ranks), ranks))
    else:
        yield Diagnosis("solve", False, "not tried; mend the faults above first")


def _under_launcher() -> Iterator[Diagnosis]:
    launcher = _check("launcher", _ranks_and_nodes)
    yield launcher
    if launcher.ok:
        yield _check("folder", _working_folder)
        yield _check("solve", _launched_ranks_agree)


def _ranks_and_nodes() -> str:
    nodes = sorted(set(world().allgather(os.uname().nodename)))
    return f"{world().size} ranks see each other, on {textwrap.shorten(', '.join(nodes), 200, placeholder=' ...')}"


def _working_folder() -> str:
    folder = world().bcast(Path.cwd())
    if not seen_by_all(world(), folder):
        raise MouldlifeError(f"{folder} cannot be written, or not every rank sees it. Work in a folder that all share.")
    return f"every rank sees {folder}"


def _launched_ranks_agree() -> str:
    together = solve()  # first, as PETSc must start on all ranks at once
    return _agreement(on_root(world(), _solve_alone), together, world().size)


def _run(command: Sequence[str]) -> str:
    """Return a command's output. If it fails, raise the cause that its errors give."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(
        command, _GRACE, env=launcher_environment(command[0]), text=True, errors="replace", **streams
    ) as process:
        try:
            output, errors = process.communicate(timeout=_START)
        except subprocess.TimeoutExpired:
            raise MouldlifeError(f"no answer in {_START} s") from None
    if process.returncode:
        raise MouldlifeError(cause(errors) or f"exit status {process.returncode}")
    return output


def cause(errors: str) -> str:
    """Return, on one line, the part of a program's errors that says why it failed.

    That is the last line of a Python traceback. Otherwise it is the start, less the rows of dashes that Open MPI draws.
    """
    lines = [line for line in errors.splitlines() if any(map(str.isalnum, line))]
    if any(line.startswith("Traceback") for line in lines):
        lines = [line for line in lines if re.match(r"[\w.]*(Error|Exception)\b", line)][-1:] or lines[-1:]
    return textwrap.shorten(" ".join(lines), 900, placeholder=" ...")


@contextlib.contextmanager
def _remedy(text: str) -> Iterator[None]:
    try:
        yield
    except (MouldlifeError, OSError) as error:
        raise MouldlifeError(f"{str(error).rstrip('.')}. {text}") from None


def _libraries() -> str:
    with _remedy("Install mouldlife again, with `make install`."):
        _run([sys.executable, "-P", "-c", f"import {', '.join(name for name in _LIBRARIES if name != 'gmsh')}"])
    return ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "scipy", "mpi4py"))


def _dolfinx() -> str:
    code = (
        "import importlib.util as u; u.find_spec('dolfinx_solver') and __import__('dolfinx_solver')\n"
        "import dolfinx, mpi4py.MPI as M, petsc4py.PETSc as P\n"
        "assert dolfinx.__version__.startswith('0.11'), f'found DOLFINx {dolfinx.__version__}'\n"
        "assert P.ScalarType(0).dtype == 'float64', 'PETSc is not built for real numbers in double precision'\n"
        "assert P.Sys.hasExternalPackage('mumps'), 'PETSc is built without MUMPS'\n"
        "dots = lambda parts: '.'.join(map(str, parts))\n"
        "mpi, version = M.get_vendor()\n"
        "print(f'{dolfinx.__version__}, PETSc {dots(P.Sys.getVersion())}, {mpi} {dots(version)}')"
    )
    with _remedy("Install DOLFINx 0.11 with real PETSc and MUMPS: `make install`, or from conda-forge or Spack."):
        return _run([sys.executable, "-P", "-c", code]).strip().splitlines()[-1]


def _compiler() -> str:
    """Compile a test file, and return the compiler's path. Forms are Python extensions, so they need its headers."""
    command = shlex.split(compiler())
    remedy = "Install gcc and Python's headers (Debian: gcc, python3-dev), or load a compiler's module, or set CC."
    with _remedy(remedy), tempfile.TemporaryDirectory(prefix="mouldlife-") as folder:
        source = Path(folder, "test.c")
        source.write_text("#include <Python.h>\nint test(void) { return 0; }\n")
        _run([*command, "-shared", "-fPIC", "-I", sysconfig.get_path("include"), str(source), "-o", f"{source}.so"])
    return shutil.which(command[0]) or command[0]


def _case() -> Any:
    import copy

    from mouldlife.case.schema import build_case

    return build_case(copy.deepcopy(_CASE), "the test case")


def _gmsh() -> str:
    from mouldlife.geometry import build_mesh

    return f"meshed a small mould, in {len(build_mesh(_case().design).mesh.cells)} cells"


def check_launcher(launcher: str, ranks: int) -> str:
    """Check that the launcher starts `ranks` ranks that see each other, and return a line that says so."""
    remedy = (
        f"Use `-n` in place of mpiexec, or put the launcher of the MPI that mpi4py uses first on PATH; "
        f"MOULDLIFE_MPIEXEC names the one that `-n` uses. Look first in {Path(sys.executable).parent}."
    )
    with _remedy(remedy):
        try:
            output = _run([launcher, "-n", str(ranks), sys.executable, "-P", "-c", _RANK])
        except MouldlifeError as error:
            raise MouldlifeError(f"{launcher} could not start {ranks} ranks: {error}") from None
        answers = sorted(line for line in output.splitlines() if line.startswith("rank "))
        if ranks > 1 and set(answers) == {"rank 0 of 1"}:
            raise MouldlifeError(f"{launcher} does not match the MPI library: it ran {len(answers)} copies of rank 0")
        if answers != sorted(f"rank {rank} of {ranks}" for rank in range(ranks)):
            raise MouldlifeError(f"{launcher} was asked for {ranks} ranks, and {len(answers)} answered")
    return f"{launcher} starts {ranks} ranks that see each other"


def solve(comm: Any = None) -> tuple[float, float]:
    """Return the small mould's peak temperature and stress."""
    from mouldlife.pipeline import run

    result = run(_case(), comm=comm)
    return result.thermal.peak, result.stress.peak


def _solve_alone() -> tuple[float, float]:
    from mpi4py import MPI

    return solve(MPI.COMM_SELF)


def _solve_on(ranks: int) -> tuple[float, float]:
    try:
        return call(ranks, solve, timeout=_SOLVE)
    except subprocess.TimeoutExpired:
        raise MouldlifeError(
            f"{ranks} ranks had not finished in {_SOLVE} s. Ask the cluster's staff about MPI."
        ) from None


def _agreement(one: tuple[float, float], many: tuple[float, float], ranks: int) -> str:
    if not all(abs(b / a - 1) < _AGREE for a, b in zip(one, many, strict=True)):
        raise MouldlifeError(
            f"1 rank gives {one[0]:.2f} °C and {one[1]:.2f} MPa, but {ranks} give {many[0]:.2f} °C and "
            f"{many[1]:.2f} MPa. Do not trust this install: check that PETSc and mpi4py use the same MPI."
        )
    return f"1 and {ranks} ranks agree: {many[0]:.0f} °C and {many[1]:.0f} MPa at the peak"
