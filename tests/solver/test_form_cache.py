"""A damaged, full or contested form cache does not stop a run."""

import os
import subprocess
import sys

import pytest
from folder_samples import CASE, truncate
from solver_samples import command

import mouldlife

# No test may fill a disk, so this stands in for one: every file opened for writing below these folders is /dev/full.
FULL_DISKS = """
import builtins, io, os, sys
from mouldlife.cli import main

full, real = tuple(os.environ["FULL"].split(os.pathsep)), io.open

def open_on_full_disk(file, mode="r", *more, **options):
    name = str(file)
    lost = "mouldlife-mesh" not in name and name.startswith(full) and set(mode) & set("wxa")
    return real("/dev/full", mode.replace("x", "w"), *more, **options) if lost else real(file, mode, *more, **options)

builtins.open = io.open = open_on_full_disk
main()
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def run_with_full(folders, out):
    environment = os.environ | {"FULL": os.pathsep.join(map(str, folders))}
    line = [sys.executable, "-c", FULL_DISKS, "run", CASE, "-o", out]
    return subprocess.run(line, env=environment, capture_output=True, text=True, timeout=200, check=False)


@pytest.mark.slow
def test_a_truncated_archive_is_built_again(cache, tmp_path):
    lives = []
    for ranks in (1, 1, 2):
        for archive in cache.rglob("*.zip"):
            truncate(archive)
        done = command("run", CASE, "-n", ranks, "-o", tmp_path / "out")
        assert done.returncode == 0, done.stderr
        lives.append(mouldlife.load_result(tmp_path / "out").life.total)
    assert list(cache.rglob("*.zip")) and lives == pytest.approx([lives[0]] * 3, rel=1e-3)


@pytest.mark.slow
def test_runs_that_share_no_locks_fill_one_cache_and_the_next_needs_no_compiler(cache, tmp_path, monkeypatch):
    no_locks = "import fcntl; fcntl.lockf = fcntl.flock = lambda *_: None; from mouldlife.cli import main; main()"
    lines = ([sys.executable, "-c", no_locks, "run", CASE, "-o", tmp_path / name] for name in "abc")
    assert [run.wait(200) for run in list(map(subprocess.Popen, lines))] == [0, 0, 0]
    monkeypatch.setenv("CC", "no-such-compiler")
    assert command("run", CASE, "-n", 2, "-o", tmp_path / "d").returncode == 0


@pytest.mark.slow
def test_a_full_cache_costs_a_warning(cache, tmp_path):
    done = run_with_full([cache], tmp_path / "out")
    assert done.returncode == 0 and done.stderr.count("the form cache's disk is full") == 1, done.stderr


def test_with_no_room_anywhere_the_error_says_so(cache, tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    done = run_with_full([cache, tmp_path / "scratch"], tmp_path / "out")
    assert done.returncode == 1 and "temporary folder's disk is full" in done.stderr and "gcc" not in done.stderr


@pytest.mark.slow
def test_only_a_missing_compiler_is_told_to_install_one(cache, tmp_path, monkeypatch):
    for compiler, advised in (("no-such-compiler", True), ("false", False)):
        monkeypatch.setenv("CC", compiler)
        done = command("run", CASE, "-o", tmp_path / "out")
        assert (done.returncode, "Install gcc" in done.stderr) == (1, advised)
