import errno
import math
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from study_samples import small, small_file, stamps, table

from mouldlife import pipeline
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.geometry import gmsh_process
from mouldlife.studies.sweep import sweep

VARY = {"mould.wall": "50:70:10", "life.crack_depth": "2,3,-1"}
MOULDLIFE = [sys.executable, "-m", "mouldlife"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    home = tmp_path_factory.mktemp("sweep")
    return sweep(small(home), VARY, home / "out"), home / "out"


@pytest.fixture
def copy(swept, tmp_path):
    return shutil.copytree(swept[1], tmp_path / "out")


def test_the_table(swept):
    study, out = swept
    rows = table(out)
    assert list(rows[0])[:8] == ["name", *VARY, "total", "initiation", "propagation", "mass_kg", "status"]
    assert [row["status"] for row in rows] == ["ok", "ok", "failed"] * 3
    assert rows[2]["total"] == ""
    assert rows[2]["message"].startswith("life.crack_depth")
    for row in rows[::3]:
        wall = float(row["mould.wall"]) / 1000
        mass, ingot = 7000 * math.pi * (0.24 + wall) * wall * 0.2, 7.829 * math.pi * 0.12**2 * 0.2
        assert float(row["mass_kg"]) == pytest.approx(mass, rel=1e-4)
        assert float(row["kg_per_tonne"]) == pytest.approx(mass / (float(row["total"]) * ingot), rel=1e-3)
    assert [row.total for row in study.ranked] == sorted((row.total for row in study.ranked), reverse=True)
    assert study.reference == "wall=60, crack_depth=2"


def test_a_shared_solve_gives_what_a_run_of_its_own_does(swept, tmp_path):
    study, _ = swept
    assert study.counts == {"solved": 4, "shared": 3, "reused": 0, "failed": 3}
    alone = pipeline.run(small(tmp_path, {"mould.wall": 50, "life.crack_depth": 3}))
    assert study.row("wall=50, crack_depth=3").total == pytest.approx(alone.life.total, rel=1e-9)
    assert alone.life.total < study.row("wall=50, crack_depth=2").total


def test_the_mesh_error_is_measured_and_explained(swept):
    study, out = swept
    (check,) = study.mesh_checks
    assert (check.size, check.fine_size, check.life) == (60, 42, study.row(study.reference).total)
    assert study.mesh_error == pytest.approx(abs(check.fine_life / check.life - 1) / 0.51)
    page = (out / "report.html").read_text()
    assert "Richardson" in page
    assert page.count("data:image/jpeg") == 12
    assert 'src="http' not in page


def test_extending_a_sweep_solves_nothing_twice(copy, tmp_path):
    before = stamps(copy)
    study = sweep(small(tmp_path), {"mould.wall": [60, 70], "life.crack_depth": [2, 4]}, copy)
    assert study.counts == {"solved": 0, "shared": 2, "reused": 3, "failed": 0}
    assert before.items() < stamps(copy).items()


@pytest.mark.usefixtures("flags")
def test_another_study_is_replaced_only_by_force(copy, tmp_path):
    other, before = small(tmp_path, {"life.aspect": 1}), table(copy)
    with pytest.raises(InputError, match="--force"):
        sweep(other, VARY, copy)
    with pytest.raises(InputError, match="single run"):
        sweep(other, VARY, copy / "finer" / os.listdir(copy / "finer")[0], force=True)
    assert table(copy) == before
    study = sweep(other, {"mould.wall": [60], "life.crack_depth": [2, 3]}, copy, force=True)
    assert (study.counts["shared"], len(table(copy))) == (2, 2)
    assert table(copy)[0]["total"] != before[3]["total"]


def test_fields_asked_for_later_are_solved_for_and_kept(copy, tmp_path):
    study = sweep(small(tmp_path), {"mould.wall": [60], "life.crack_depth": [2, 3]}, copy, fields=True)
    assert (study.counts["solved"], study.counts["shared"]) == (1, 1)
    assert sweep(small(tmp_path), {"mould.wall": [60], "life.crack_depth": [2]}, copy).counts["reused"] == 1
    assert all(any((copy / row.folder / "fields").iterdir()) for row in study.rows)


def test_a_gmsh_crash_fails_its_variants_and_a_damaged_result_is_made_again(copy, tmp_path, monkeypatch):
    (tmp_path / "crash.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGSEGV)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(gmsh_process, "_WORKER", "crash")
    (copy / "variants/wall=60,crack_depth=3/result.json").write_text("{")
    study = sweep(small(tmp_path), {"mould.wall": [55, 60], "life.crack_depth": [2, 3, 4]}, copy)
    assert [row.status for row in study.rows] == ["failed"] * 3 + ["ok"] * 3
    assert all("Gmsh" in row.message for row in study.rows[:3])


def test_a_full_disk_ends_the_study_and_keeps_what_is_finished(copy, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = stamps(copy), table(copy)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(MouldlifeError, match=r"crack_depth=5.*the disk is full"):
        sweep(small(tmp_path), {"mould.wall": [60], "life.crack_depth": [2, 5]}, copy)
    assert (stamps(copy), table(copy)) == before


@pytest.mark.slow
def test_stopped_then_killed_on_two_ranks_it_ends_with_the_table_of_one(swept, tmp_path):
    out = tmp_path / "out"
    command = [*MOULDLIFE, "sweep", small_file(tmp_path), *(f"--vary={k}={v}" for k, v in VARY.items()), "-o", out]

    def interrupt(number, when):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        with subprocess.Popen([*command, "-n", "2"], **options) as process:
            while not when() and process.poll() is None:
                time.sleep(0.01)
            os.kill(process.pid, number)
            output = process.communicate(timeout=60)[0]
        return process.returncode, output

    status, output = interrupt(signal.SIGTERM, lambda: any(out.glob("variants/*")))
    assert (status, output.count("error: stopped on request"), "Traceback" in output) == (1, 1, False)
    interrupt(signal.SIGKILL, lambda: len(stamps(out)) >= 2)
    before = stamps(out)
    assert 2 <= len(before) < 6
    subprocess.run([*command, "-n", "2"], check=True, capture_output=True, timeout=200)
    assert before.items() < stamps(out).items()
    for row, expected in zip(table(out), table(swept[1]), strict=True):
        assert [row[key] for key in ("name", "status", "rank")] == [expected[key] for key in ("name", "status", "rank")]
        # A solve that resumes from a checkpoint agrees to the solver's tolerance.
        assert float(row["total"] or 0) == pytest.approx(float(expected["total"] or 0), rel=1e-3)


@pytest.mark.slow
def test_compare_in_one_group_of_two_ranks_with_awkward_names(swept, tmp_path):
    names = ["=1+1 <script>alert(1)</script> $\\frac{a$ [red]", "../up"]
    files = [small_file(tmp_path, f"{index}/case.toml") for index in (0, 1)]
    for file, name, wall in zip(files, names, (60, 50), strict=True):
        file.write_text(f"name = '{name}'" + file.read_text().replace("wall = 60", f"wall = {wall}"))
    options = ["-o", tmp_path / "out", "-n", "2", "--group-size", "2", "--no-mesh-check"]
    printed = subprocess.check_output([*MOULDLIFE, "compare", *files, *options], text=True, timeout=200)
    rows, page = table(tmp_path / "out"), (tmp_path / "out/report.html").read_text()
    assert [(row["name"], row["mould.wall"]) for row in rows] == [("'" + names[0], "60"), (names[1], "50")]
    for row in rows:
        alone = swept[0].row(f"wall={row['mould.wall']}, crack_depth=2")
        assert float(row["total"]) == pytest.approx(alone.total, rel=1e-3)
    assert names[0] in printed
    assert "<script>alert" not in page and "alert(1)</script>" not in page
    assert "The mesh error was not measured" in page
    assert len(stamps(tmp_path / "out")) == 2
