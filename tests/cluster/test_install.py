import re
import subprocess
import tomllib

from study_samples import ROOT


def test_the_conda_environment_has_every_dependency():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    renamed = {"gmsh": "python-gmsh", "matplotlib": "matplotlib-base", "vtk": "vtk-base"}
    listed = re.findall(r"^  - (\S+)", (ROOT / "container/environment.yml").read_text(), re.MULTILINE)
    for line in required:
        name, version = re.match(r"([\w-]+)(.*)", line).groups()
        assert name.startswith("dolfinx") or renamed.get(name, name) + version in listed


def test_both_images_call_the_shared_steps_on_files_that_exist():
    for recipe in ("Dockerfile", "mouldlife.def"):
        text = (ROOT / "container" / recipe).read_text()
        assert re.findall(r"sh /source/scripts/(\S+)", text) == ["install-system.sh", "install.sh"]
        for sources in re.findall(r"^(?:COPY |    (?!sh |rm ))(\S.*) /source/\S*$", text, re.MULTILINE):
            assert all((ROOT / source).exists() for source in sources.split()), sources


def install(tmp_path, **environment):
    """With nothing on PATH but `dirname` and `cat`."""
    (tmp_path / "bin").mkdir()
    for name in ("dirname", "cat"):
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
