"""A run's folder: what is in it, what is refused, and what survives a failure."""

import csv
import errno
import importlib
import json
import math

import numpy as np
import pytest
from solver_samples import tube

import mouldlife
from mouldlife.core.files import to_json
from mouldlife.parallel import call
from mouldlife.results import store

PROBES = [{"name": f"={x} {y}", "at": [100 * x, 110 * y, 150]} for x, y in ((1, 1), (-1, 1), (1, -1))]
PROBED = {"probe": PROBES, "mesh.max_copies": 8}  # a wedge would turn its probes, not mirror them


@pytest.fixture
def solved(tmp_path):
    return mouldlife.run(tube(PROBED), tmp_path / "run", report=False), tmp_path / "run"


def test_the_result_reads_back_and_probes_are_mirrored(solved):
    result, folder = solved
    assert to_json(mouldlife.load_result(folder)) == to_json(result)
    assert mouldlife.load_case(folder / "case.toml").fingerprint() == result.fingerprint
    with (folder / "probes.csv").open(newline="") as file:
        rows = [row for row in csv.reader(file) if row[0] == "300"]
    assert [row[1] for row in rows] == ["'=1 1", "'=-1 1", "'=1 -1"]
    first, left, front = np.array([row[2:] for row in rows], dtype=float)
    assert first[1] > 0  # it swells
    assert left == pytest.approx(first * [1, -1, 1, 1, 1, 1, 1, -1, 1, -1])
    assert front == pytest.approx(first * [1, 1, -1, 1, 1, 1, 1, -1, -1, 1])


def test_life_from_stored_histories_equals_a_new_run(solved, monkeypatch):
    result, folder = solved
    values = {"life.criterion": "swt", "life.law": "forman", "life.ageing_rate": 1.5}
    fresh = mouldlife.run(tube(PROBED | values))
    monkeypatch.setattr("mouldlife.solver.stages.heat_stage", None)
    assert mouldlife.life(folder, report=False).life == result.life
    again = mouldlife.life(folder, values, folder.parent / "again", report=False)
    assert again.life.total == pytest.approx(fresh.life.total, rel=1e-6) and again.life != result.life
    assert mouldlife.load_result(folder).life == result.life
    with pytest.raises(mouldlife.InputError, match=r"mould\.wall: changes the heat or stress solve"):
        mouldlife.life(folder, {"mould.wall": 70})


def test_a_result_is_replaced_only_by_force_and_survives_a_full_disk(solved, monkeypatch):
    _, folder = solved
    other, before = tube({"mould.wall": 70}), (folder / "result.json").read_bytes()
    with pytest.raises(mouldlife.InputError, match="different case"):
        mouldlife.run(other, folder)

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(mouldlife.MouldlifeError, match="disk is full"):
        patch.setattr(np, "savez", full)
        mouldlife.run(other, folder, force=True)
    assert (folder / "result.json").read_bytes() == before and store.open_run(folder).case.mould.wall == 60
    assert not (folder / ".unfinished").exists()
    assert mouldlife.run(other, folder, force=True, report=False).fingerprint == other.fingerprint()
    assert sorted(path.name for path in folder.iterdir()) == [
        ".lock",
        ".manifest.json",
        "case.toml",
        "fields",
        "histories",
        "probes.csv",
        "result.json",
    ]


def test_a_users_own_files_are_not_overwritten(tmp_path):
    (tmp_path / "case.toml").write_text(store.case_toml(tube()), encoding="utf-8")
    with pytest.raises(mouldlife.InputError, match="would be overwritten"):
        mouldlife.run(tube(), tmp_path)
    with pytest.raises(mouldlife.InputError, match="over yours"):
        mouldlife.run(mouldlife.load_case(tmp_path / "case.toml"), tmp_path, force=True)


def test_a_damaged_or_newer_folder_is_refused_in_words(solved):
    _, folder = solved
    (folder / store.SOLUTION).write_bytes(b"PK")
    with pytest.raises(mouldlife.InputError, match="damaged"):
        mouldlife.life(folder)
    (folder / "result.json").write_text('{"format": 2}')
    with pytest.raises(mouldlife.InputError, match="upgrade"):
        mouldlife.load_result(folder)


def test_a_gentle_cycle_has_an_unbounded_life(tmp_path):
    result = mouldlife.run(tube({"melt.temperature": 25}), tmp_path)
    assert math.isinf(result.life.total) and math.isinf(mouldlife.load_result(tmp_path).life.total)
    written = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (written["life"]["total"], written["life"]["end"]) == (None, "no-initiation")
    assert {"no-failure"} <= {w["code"] for w in written["warnings"]} and (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_converge_refines_until_the_strain_settles(tmp_path):
    result = mouldlife.run(tube({"mesh.size": 70}), tmp_path, converge=True)
    levels = result.convergence.levels
    assert result.convergence.converged and levels[-1].dofs == result.mesh.dofs > levels[0].dofs
    assert abs(levels[-2].strain_range / levels[-1].strain_range - 1) < 0.02
    assert result.convergence.life_error == pytest.approx(abs(levels[-2].life / result.life.total - 1))
    assert "no-report" not in {notice.code for notice in result.warnings}


@pytest.mark.slow
@pytest.mark.parametrize("drawing", ["views.draw_pictures", "run.draw_charts", "run.write_drawn_report"])
def test_a_fault_in_drawing_keeps_the_solve(tmp_path, monkeypatch, drawing):
    importlib.import_module("mouldlife.report.run")  # before the patch, which it would otherwise keep
    monkeypatch.setattr(f"mouldlife.report.{drawing}", lambda *_: 1 / 0)
    mouldlife.run(tube(), tmp_path)
    assert "ZeroDivisionError" in mouldlife.load_result(tmp_path).warnings[-1].message
    assert (tmp_path / store.SERIES).exists() and not (tmp_path / store.REPORT).exists()


@pytest.mark.slow
def test_two_ranks_draw_as_much_as_one(tmp_path):
    mouldlife.run(tube(), tmp_path / "one")
    call(2, mouldlife.run, tube(), tmp_path / "two", timeout=200)
    one, two = ((tmp_path / name / store.REPORT).read_text(encoding="utf-8") for name in ("one", "two"))
    for image in ("data:image/jpeg", "data:image/svg"):
        assert one.count(image) == two.count(image) > 2
