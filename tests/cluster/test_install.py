import re
import subprocess
import tomllib

import pytest
from study_samples import ROOT


def test_the_conda_environment_has_every_dependency():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    renamed = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base", "vtk": "vtk-base"}
    listed = re.findall(r"^  - (\S+)", (ROOT / "container/environment.yml").read_text(), re.MULTILINE)
    for line in required:
        name, version = re.match(r"([\w-]+)(.*)", line).groups()
        assert name.startswith(("dolfinx", "numpy")) or renamed.get(name, name) + version in listed


def test_both_images_call_the_shared_steps_on_files_that_exist():
    for recipe in ("Dockerfile", "mouldlife.def"):
        text = (ROOT / "container" / recipe).read_text()
        assert re.findall(r"sh /source/scripts/(\S+)", text) == ["install-system.sh", "install.sh"]
        assert "linux/amd64" in text and "micromamba" in text and "MOULDLIFE_MPI=" in text
        for sources in re.findall(r"^(?:COPY |    (?!sh |rm |MOULDLIFE_MPI=))(\S.*) /source/\S*$", text, re.MULTILINE):
            assert all((ROOT / source).exists() for source in sources.split()), sources


def install(tmp_path, **environment):
    """With nothing on PATH but a few of the shell's tools, and what is in the folder `bin`."""
    (tmp_path / "bin").mkdir(exist_ok=True)
    for name in ("dirname", "cat", "sed", "grep", "ls"):
        (tmp_path / "bin" / name).symlink_to(
            subprocess.check_output(["sh", "-c", f"command -v {name}"]).decode().strip()
        )
    environment |= {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)}
    command = ["/bin/sh", ROOT / "scripts/install.sh", tmp_path / "a venv"]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_without_python_it_says_how_to_get_one(tmp_path):
    done = install(tmp_path)
    assert done.returncode == 1
    assert "pyenv install 3.12" in done.stderr


def test_python_is_found_under_pyenv_with_no_shims(tmp_path):
    python = tmp_path / ".pyenv/versions/3.13.1/bin/python3"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\n[ "$1" != -m ] || { echo "$@"; exit 7; }\n')
    python.chmod(0o755)
    done = install(tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (7, f"-m venv {tmp_path}/a venv")


def failing_conda(tmp_path, name):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / name).write_text('#!/bin/sh\necho "$@"; exit 1\n')
    (tmp_path / "bin" / name).chmod(0o755)


@pytest.mark.parametrize(("name", "mpi"), [("micromamba", ""), ("mamba", "mpich"), ("conda", "openmpi")])
def test_conda_is_asked_for_the_pinned_solver_with_one_mpi(tmp_path, name, mpi):
    failing_conda(tmp_path, name)
    done = install(tmp_path, MOULDLIFE_MPI=mpi)
    assert done.returncode == 1 and "install.sh --wheel" in done.stderr
    assert f"create --yes --prefix {tmp_path}/a venv --override-channels --channel conda-forge " in done.stderr
    pinned = re.findall(r"([\w-]+)=\d+\.\d+\.\d+", done.stderr)
    assert sorted(pinned) == sorted(["fenics-dolfinx", "mpi4py", "petsc", "petsc4py", mpi or "mpich"])


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    failing_conda(tmp_path, "micromamba")
    (tmp_path / "a venv").mkdir()
    (tmp_path / "a venv/notes.txt").touch()
    assert "holds other files" in install(tmp_path).stderr and (tmp_path / "a venv/notes.txt").exists()
