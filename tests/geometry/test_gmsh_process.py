"""Gmsh in its own process."""

import errno
import os
import tempfile

import numpy as np
import pytest
from geometry.designs import TRAY, TUBE, check_mesh, design

from mouldlife.core import child_process
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.geometry import build_mesh, estimate_cells, gmsh_process, measure
from mouldlife.geometry.mesher.tasks import mesh


def test_the_tray_is_the_same_in_any_process_and_after_any_other_model(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise SystemExit('a file in the working folder was imported')")
    monkeypatch.chdir(tmp_path)
    tray = design(TRAY)
    first = build_mesh(tray)
    mesh(design(TUBE, mesh={"size": 100}))
    again = mesh(tray)
    assert np.array_equal(first.mesh.points, again.mesh.points) and np.array_equal(first.mesh.cells, again.mesh.cells)
    check_mesh(first, 1e-5)
    assert first.volumes == measure(tray) and not first.notices
    assert 13_000 < len(first.mesh.mould_points) < 17_000
    assert estimate_cells(tray) == pytest.approx(len(first.mesh.cells), rel=0.3)


def test_the_child_does_not_see_the_mpi_launcher(monkeypatch):
    for name in ("PMI_FD", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE"):
        monkeypatch.setenv(name, "1")
    assert not [name for name in child_process.helper_environment() if name.startswith(("PMI", "OMPI"))]


def test_a_refusal_crosses_back():
    with pytest.raises(InputError, match=r"^mould.groups.cavity: .*'inside'.*bore"):
        build_mesh(design({"shape": "mesh", "file": "square.msh", "groups": {"cavity": "inside"}}))


@pytest.mark.parametrize(
    ("script", "timeout", "message"),
    [
        ("import os; os.kill(os.getpid(), 15)", 60, "signal 15"),
        ("raise Exception('PLC Error')", 60, r"could not mesh this design \(PLC Error\)"),
        ("raise OSError('libGLU.so.1: cannot open shared object file')", 60, "libglu1-mesa"),
        ("import time; time.sleep(60)", 0.3, "was stopped"),
    ],
)
def test_a_crash_or_a_hang_is_an_error_that_leaves_nothing(script, timeout, message, tmp_path, monkeypatch):
    (tmp_path / "broken_worker.py").write_text(script)
    (tmp_path / "scratch").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(gmsh_process, "_WORKER", "broken_worker")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    with pytest.raises(MouldlifeError, match=message):
        gmsh_process.run_gmsh_task("mesh", (), timeout)
    assert not os.listdir(tmp_path / "scratch")


def test_a_full_temporary_disk_is_not_blamed_on_the_design(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "silent_worker.py").write_text("raise SystemExit(1)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(gmsh_process, "_WORKER", "silent_worker")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(MouldlifeError, match=r"this disk is full.*TMPDIR"):
        gmsh_process.run_gmsh_task("mesh", (), 60)
