import os
import subprocess
import sys

import pytest

from mouldlife.cluster.doctor import check_launcher
from mouldlife.core.errors import MouldlifeError

# Like another MPI's launcher, it starts the processes and tells them nothing that their library understands.
FOREIGN = """#!/bin/sh
count=$2; shift 2
for rank in $(seq 0 $((count - 1))); do OMPI_COMM_WORLD_SIZE=$count OMPI_COMM_WORLD_RANK=$rank "$@" || status=$?; done
exit ${status:-0}
"""
DOCTOR = [sys.executable, "-m", "mouldlife", "doctor"]


@pytest.fixture
def foreign(tmp_path):
    path = tmp_path / "mpiexec"
    path.write_text(FOREIGN)
    path.chmod(0o755)
    return path


def doctor(*before, **environment):
    done = subprocess.run([*before, *DOCTOR], env=os.environ | environment, capture_output=True, text=True, timeout=280)
    assert "Traceback" not in done.stderr
    return done.returncode, {line[7:24].strip(): line for line in done.stdout.splitlines()}


@pytest.mark.slow
def test_the_install_is_sound_and_a_foreign_mpiexec_on_path_is_found(foreign):
    status, lines = doctor(PATH=f"{foreign.parent}:{os.environ['PATH']}")
    assert status == 1
    assert [name for name, line in lines.items() if not line.startswith("ok")] == ["mpiexec on PATH"]
    assert "2 copies of rank 0" in lines["mpiexec on PATH"]
    assert "1 and 2 ranks agree" in lines["solve"]


def test_under_a_foreign_launcher(foreign):
    status, lines = doctor(foreign, "-n", "2")
    assert status == 1
    assert "does not match the MPI library" in lines["launcher"]


def test_missing_tools_are_named_and_no_solve_is_tried(tmp_path):
    status, lines = doctor(CC=str(tmp_path / "no-cc"), MOULDLIFE_MPIEXEC=str(tmp_path / "no-mpiexec"))
    assert status == 1
    assert [name for name, line in lines.items() if line.startswith("FAILED")] == ["compiler", "launcher", "solve"]


def test_a_launcher_that_starts_too_few(foreign):
    foreign.write_text("#!/bin/sh\nexit 0\n")
    with pytest.raises(MouldlifeError, match="asked for 2 ranks, and 0 answered"):
        check_launcher(str(foreign), 2)


def test_the_cause_is_found_between_rows_of_dashes(foreign):
    dashes = "-" * 74
    foreign.write_text(f"#!/bin/sh\nprintf '%s\\n' {dashes} 'There are not' 'enough slots.' {dashes} >&2; exit 1\n")
    with pytest.raises(MouldlifeError, match=r"2 ranks: There are not enough slots\. Use"):
        check_launcher(str(foreign), 2)
