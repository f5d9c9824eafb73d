"""What counts as a launch, and where a job is handed over. scripts/slurm-check.sh does the same under Slurm."""

import os
import sys
import tempfile

import pytest

from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.parallel import call, launched_rank, launched_size, mpiexec
from mouldlife.parallel.launched import launched_on_several_nodes
from mouldlife.parallel.scratch import shared_scratch

STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_NUM_NODES": "2", "SLURM_PROCID": "3"}
TASK = STEP | {"SLURM_TASK_PID": str(os.getpid())}
SHELL = STEP | {"SLURM_PROCID": "0", "SLURM_PTY_PORT": "4000", "SLURM_TASK_PID": "4194305"}
PMI = {"PMI_SIZE": "4", "PMI_RANK": "3"}


@pytest.mark.parametrize(
    ("variables", "size", "rank", "several_nodes"),
    [
        ({"SLURM_JOB_ID": "1", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}, 1, 0, False),
        (TASK, 4, 3, True),
        (STEP | PMI, 4, 3, True),
        (STEP | {"PMIX_RANK": "3"}, 4, 3, True),
        (TASK | PMI | {"SLURM_PTY_PORT": "4000"}, 4, 3, True),
        (STEP, 1, 0, False),
        (SHELL, 1, 0, False),
        (SHELL | PMI, 1, 0, False),
        (SHELL | {"PMIX_RANK": "0"}, 1, 0, False),
        (SHELL | PMI | {"MPI_LOCALNRANKS": "4"}, 4, 3, False),
        (SHELL | PMI | {"MPI_LOCALNRANKS": "1"}, 4, 3, True),
        (SHELL | PMI | {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "1"}, 2, 1, True),
    ],
)
def test_only_a_rank_counts_as_launched(monkeypatch, variables, size, rank, several_nodes):
    monkeypatch.setattr(os, "environ", variables)
    assert (launched_size(), launched_rank(), launched_on_several_nodes()) == (size, rank, several_nodes)


def test_where_scratch_goes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", variables := {})
    assert str(shared_scratch()) == tempfile.gettempdir()
    variables["SLURM_JOB_ID"] = "1"
    assert shared_scratch() == tmp_path
    variables["MOULDLIFE_SCRATCH"] = "chosen"
    with pytest.raises(InputError, match="MOULDLIFE_SCRATCH=chosen"):
        shared_scratch()
    (tmp_path / "chosen").mkdir()
    assert shared_scratch() == tmp_path / "chosen"


def test_only_rank_0_needs_the_jobs_folder(tmp_path, monkeypatch, capfd):
    """The launcher gives one rank a wrong path, as a node's own /tmp would."""
    launcher = tmp_path / "mpiexec"
    launcher.write_text(
        f"#!{sys.executable}\nimport os, sys\n*words, folder = sys.argv[3:]\n"
        "first, second = [folder, '/no/such/folder'][:: int(os.environ['ORDER'])]\n"
        f"os.execv(real := {mpiexec()!r}, [real, '-n', '1', *words, first, ':', '-n', '1', *words, second])\n"
    )
    launcher.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MOULDLIFE_MPIEXEC", str(launcher))
    monkeypatch.setenv("ORDER", "1")
    assert call(2, int, "7", timeout=60) == 7
    monkeypatch.setenv("ORDER", "-1")
    with pytest.raises(MouldlifeError, match="ranks stopped"):
        call(2, int, "7", timeout=60)
    assert "Set MOULDLIFE_SCRATCH" in capfd.readouterr().err and os.listdir() == ["mpiexec"]
