"""A command that cannot finish says why, in a sentence."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from folder_samples import CASE, run
from solver_samples import command

import mouldlife

RUN = [sys.executable, "-m", "mouldlife", "run", str(CASE)]


def descendants(pid):
    """Each process below this one, with its command line, parents first."""
    for task in Path(f"/proc/{pid}/task").glob("*"):
        try:
            for child in map(int, (task / "children").read_text().split()):
                yield child, Path(f"/proc/{child}/cmdline").read_text()
                yield from descendants(child)
        except OSError:
            continue


def signalled_while_meshing(words, send):
    """Start a run, call `send` with the pids from the command down to Gmsh, and return the status and the messages."""
    with subprocess.Popen([*RUN, *map(str, words)], stderr=subprocess.PIPE, text=True, start_new_session=True) as job:
        try:
            deadline = time.monotonic() + 60
            while not (gmsh := [pid for pid, line in descendants(job.pid) if "mesher.worker" in line]):
                assert job.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            parent = Path(f"/proc/{gmsh[0]}/stat").read_text().rpartition(")")[2].split()[1]
            send(job.pid, int(parent), gmsh[0])
            messages = job.communicate(timeout=60)[1]
        finally:
            job.kill()
    assert "Traceback" not in messages
    return job.returncode, messages


@pytest.mark.parametrize("ranks", [1, 2])
def test_sigterm_while_meshing_is_a_stop(tmp_path, ranks):
    def scheduler(_, solver, gmsh):
        for pid in (gmsh, solver):
            os.kill(pid, signal.SIGTERM)

    status, messages = signalled_while_meshing(["-n", ranks, "-o", tmp_path, "--set=mesh.size=8"], scheduler)
    assert (status, messages.count("while meshing"), "slivers" in messages) == (1, 1, False)


@pytest.mark.parametrize("number", [signal.SIGSEGV, signal.SIGKILL], ids=lambda number: number.name)
def test_a_crash_or_a_kill_by_the_system_is_a_sentence(tmp_path, number):
    status, messages = signalled_while_meshing(["-o", tmp_path], lambda _, solver, gmsh: os.kill(solver, number))
    assert status == 1 and number.name in messages and "ran out of memory" in messages


@pytest.mark.parametrize(("ranks", "size"), [(1, 4), (2, 3)])  # a rank holds only its share
@pytest.mark.slow
def test_a_real_shortage_of_memory_is_a_sentence(tmp_path, ranks, size):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (500_000_000, 500_000_000))

    line = [*RUN, "-n", str(ranks), "-o", tmp_path, f"--set=mesh.size={size}"]
    done = subprocess.run(line, preexec_fn=limit, capture_output=True, text=True, timeout=200, check=False)
    assert done.returncode and "out of memory" in done.stderr and "limited to 0.5 GB" in done.stderr, done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(("ending", "blamed"), [("ctypes.CDLL(None).exit(1)", True), ("sys.exit(1)", False)])
def test_a_library_that_exits_under_a_memory_limit_is_explained(ending, blamed):
    script = (
        "import ctypes, resource, sys; from mouldlife.parallel.supervisor import supervise; "
        f"resource.setrlimit(resource.RLIMIT_DATA, (10**10, 10**10)); supervise(); {ending}"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, "ran out of memory" in done.stderr) == (1, blamed)


def test_python_callers_get_the_same_sentence(monkeypatch):
    monkeypatch.setattr("mouldlife.solver.stages.solve_stress", lambda *_, **__: np.empty(2**59, np.uint8))
    with pytest.raises(mouldlife.MouldlifeError, match=r"ran out of memory.*mesh\.size"):
        run(None)


@pytest.mark.parametrize("name", ["run", "check"])
def test_an_absurd_cell_size_is_refused(tmp_path, name):
    done = command(name, CASE, "--set", "mesh.size=1e300", cwd=tmp_path)
    assert done.returncode == 2 and "small.toml: mesh.size" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("size", [3e4, 3.5e102])
def test_a_cell_size_that_the_first_release_solved_is_still_solved(size):
    result = mouldlife.run(mouldlife.load_case(CASE, {"mesh.size": size}))
    assert "coarse-mesh" in [notice.code for notice in result.warnings]
