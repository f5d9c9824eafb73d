"""Against stand-ins for sbatch and srun. scripts/slurm-check.sh uses the real ones."""

import os
import subprocess
import sys

import pytest
from study_samples import small_file

from mouldlife.cluster.slurm import submit, time_limit
from mouldlife.core.errors import InputError, MouldlifeError

AWKWARD = 'it\'s $(touch ran) `touch ran`; "x" #SBATCH *.toml'


@pytest.fixture
def tool(tmp_path, monkeypatch):
    """Works in an awkwardly named folder, and puts a shell script on PATH."""
    (tmp_path / "bin").mkdir()
    (tmp_path / AWKWARD).mkdir()
    monkeypatch.chdir(tmp_path / AWKWARD)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")

    def make(name, body):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    make("sbatch", 'echo "$@" >> calls; echo "$(wc -l < calls)0;cluster"')
    return make


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("30", 1800), ("30:15", 1815), ("2:30:00", 9000), ("1-12", 129600), ("1-0:30", 88200), ("1.5 h", 5400)],
)
def test_time_limits(text, seconds):
    assert time_limit(text) == seconds


def test_an_array_and_its_gathering_job(tool, tmp_path):
    sent = submit(["sweep", AWKWARD, "--vary", "a=1 h,2 h"], ranks=4, array=3, time="2:00:00", mpi="pmi2")
    assert sent.jobs == ("10", "20")
    calls = (sent.folder / "calls").read_text().splitlines()
    assert calls == ["--parsable array.sh", "--parsable --dependency=afterany:10 gather.sh"]
    for option in ("--ntasks=4", "--cpus-per-task=1", "--time=120", "--signal=TERM@300", "--array=1-3"):
        assert f"\n#SBATCH {option}\n" in sent.scripts["array.sh"]

    tool("srun", 'printf "%s\\n" "$PWD" "$XDG_CACHE_HOME" "$OMP_NUM_THREADS" "$@"')
    environment = os.environ | {"SLURM_JOB_ID": "12", "SLURM_ARRAY_TASK_ID": "2", "OMP_NUM_THREADS": "64"}
    environment["XDG_CACHE_HOME"] = "the user's own"
    seen = subprocess.check_output(["bash", sent.folder / "array.sh"], cwd=tmp_path, env=environment, text=True)
    assert seen.splitlines()[:3] == [str(tmp_path / AWKWARD), "the user's own", "1"]
    assert seen.splitlines()[-6:] == ["sweep", "--part", "2/3", AWKWARD, "--vary", "a=1 h,2 h"]
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize(("statuses", "tries", "last"), [("15 0", 2, 0), ("1 0", 1, 1), ("143 143 143 0", 3, 143)])
def test_a_job_starts_again_only_if_mpi_failed_to(tool, statuses, tries, last):
    tool("srun", f'echo >> tries; exit $(echo {statuses} | cut -d " " -f $(wc -l < tries))')
    sent = submit(["run", "a.toml"], mpi="pmi2")
    assert subprocess.run(["bash", sent.folder / "job.sh"], capture_output=True).returncode == last
    assert os.path.getsize("tries") == tries


@pytest.mark.parametrize(
    "options",
    [
        {"name": "a\n#SBATCH --exclusive"},
        {"name": "../up"},
        {"partition": "a --exclusive"},
        {"account": "a\n"},
        {"memory": "lots"},
        {"sbatch": ["qos=a\ntouch ran"]},
        {"mpi": "pmi2; touch ran"},
        {"time": "soon"},
        {"time": "0"},
        {"ranks": 0},
        {"nodes": 2},
        {"array": 0},
        {"command": ["sweep", "a\n#PBS -l x"]},
        {"command": ["optimise", "a.toml"], "array": 2},
        {"command": ["swep"]},
    ],
)
def test_refusals_leave_nothing_behind(tool, options):
    with pytest.raises(InputError):
        submit(**{"command": ["sweep", "a.toml"]} | options)
    assert not os.listdir()


CRAY = "MPI VERSION    : CRAY MPICH version 8.1.28.15 (ANL base 3.4a2)"
INTEL = "Intel(R) MPI Library 2021.10 for Linux* OS"


@pytest.mark.parametrize(
    ("library", "listed", "launch"),
    [
        ("MPICH Version: 5.0.1", "none pmi2 pmix", "srun --mpi=pmi2 --kill"),
        ("Open MPI v5.0.10", "none pmi2 pmix", "srun --mpi=pmix --kill"),
        (CRAY, "cray_shasta none pmi2", "srun --mpi=cray_shasta --kill"),
        (CRAY, "none pmi2", "srun --kill"),
        (INTEL, "none pmi2", "export I_MPI_PMI_LIBRARY={}/lib64/libpmi2.so\n"),
    ],
)
def test_each_mpi_is_started_as_slurms_guide_says(tool, tmp_path, monkeypatch, library, listed, launch):
    monkeypatch.setattr("mouldlife.cluster.srun.mpi_library", lambda: library)
    tool("srun", f"echo 'MPI plugin types are...'; printf '\\t%s\\n' {listed}")
    (tmp_path / "lib64").mkdir()
    (tmp_path / "lib64/libpmi2.so").touch()
    assert launch.format(tmp_path) in submit(["run", "a.toml"], dry_run=True).scripts["job.sh"]


@pytest.mark.parametrize(("library", "message"), [("Open MPI v5", "only none, pmi2"), (INTEL, "Set I_MPI_PMI_LIBRARY")])
def test_a_job_that_could_not_start_is_not_queued(tool, monkeypatch, library, message):
    monkeypatch.setattr("mouldlife.cluster.srun.mpi_library", lambda: library)
    tool("srun", "printf 'srun: %s\\n' 'MPI types are...' none pmi2 >&2")
    with pytest.raises(MouldlifeError, match=message):
        submit(["run", "a.toml"])
    assert not os.listdir()


def test_a_refusal_by_slurm_is_passed_on(tool):
    tool("sbatch", "echo 'invalid partition specified' >&2; exit 1")
    with pytest.raises(MouldlifeError, match="invalid partition"):
        submit(["run", "a.toml"], mpi="pmi2")


def test_the_command_is_checked_before_it_is_queued(tool):
    def mouldlife(*words):
        return subprocess.run([sys.executable, "-m", "mouldlife", "submit", *words], capture_output=True, text=True)

    small_file(".")
    refused = mouldlife("sweep", "small.toml", "--vary", "mould.wal=50,60")
    assert (refused.returncode, "did you mean 'wall'" in refused.stderr) == (2, True)
    assert mouldlife("run", "missing.toml").returncode == 2
    printed = mouldlife("--dry-run", "sweep", "small.toml", "--vary", "mould.wall=50,60", "-n", "3")
    assert printed.stdout.startswith("#!/bin/bash\n#SBATCH --job-name=mouldlife-sweep\n#SBATCH --ntasks=3\n")
    assert os.listdir() == ["small.toml"]
