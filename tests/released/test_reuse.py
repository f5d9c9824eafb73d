"""The run, the sweep and the two calibrations in format-1 were written by commit 1890711, from its small.toml:

mouldlife run small.toml -o full-run
mouldlife sweep small.toml --vary mould.wall=50,60 --no-mesh-check -o sweep
mouldlife calibrate small.toml log.csv --fit stage.solidify.contact -o log-fit
mouldlife calibrate small.toml scrap.csv --fit life.ageing_rate -o scrap-fit
"""

import json

import numpy as np
import pytest
from folder_samples import (
    CONTACT,
    RATE,
    RELEASED,
    SCRAP,
    case,
    codes,
    contents,
    fit_log,
    fit_scrap,
    forbid_solves,
    released,
    run,
    sweep,
)
from solver_samples import ROOT

import mouldlife
from mouldlife.case.schema import build_case
from mouldlife.results.store import open_run


def written(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("fingerprint", "data"), written("fingerprints.json").items(), ids=lambda value: value and None
)
def test_a_case_keeps_its_released_fingerprint(fingerprint, data):
    assert build_case(data, "case.toml", ROOT / "cases").fingerprint() == fingerprint


@pytest.mark.slow
def test_the_run_serves_life_and_assess(tmp_path, monkeypatch):
    folder, then = released("full-run", tmp_path), written("full-run/result.json")
    forbid_solves(monkeypatch)
    for _ in range(2):  # as released, and as rewritten by `life`
        assert mouldlife.assess(folder, depth=5, length=15, age=10, at="outer").place.startswith("probe outer")
        again = mouldlife.life(folder)
        assert again.life.total == pytest.approx(then["life"]["total"], rel=1e-6)
        assert again.fingerprint == then["fingerprint"] and "solver-revision" in codes(again)
    assert not list(folder.rglob("*.kept-*"))


def test_the_run_is_repeated_without_force(tmp_path):
    folder = released("full-run", tmp_path)
    assert run(folder).fingerprint == written("full-run/result.json")["fingerprint"]
    assert not list(folder.rglob("*.kept-*"))


def test_a_quarter_has_the_released_fields_within_the_error_of_the_time_steps(tmp_path):
    run(tmp_path, {"mesh.max_copies": 4})
    then, now = open_run(RELEASED / "full-run"), open_run(tmp_path)
    _, old_instants, new_instants = np.intersect1d(then.solution.time, now.solution.time, return_indices=True)
    for name in ("temperature", "displacement", "stress", "strain"):
        old, new = then.fields()[name][old_instants], now.fields()[name][new_instants]
        if name in ("stress", "strain"):  # the first release left some shear on the mirror planes
            old, new = old[..., :3], new[..., :3]
        assert np.abs(new - old).max() <= 0.01 * np.abs(old).max()


def test_the_sweep_is_solved_again_and_extended(tmp_path):
    out = released("sweep", tmp_path)
    study = sweep(out, walls=[50, 60, 70])
    assert study.counts == {"solved": 3, "shared": 0, "reused": 0, "failed": 0} and codes(study) == {"solved-again"}

    vary = {"mould.wall": [50, 60], "mould.material.toughness": [18, 24]}
    assert mouldlife.sweep(case(), vary, out, mesh_check=False, force=True).counts["solved"] == 0


def test_the_log_fit_is_repeated_and_extended(tmp_path):
    out, then = released("log-fit", tmp_path), written("log-fit/calibration.json")
    again = fit_log(out)
    assert again.fingerprint == then["fingerprint"]
    assert again.parameters[CONTACT].value == pytest.approx(then["parameters"][CONTACT]["value"], rel=0.01)

    before = {path.name: path.stat().st_mtime_ns for path in out.glob("solves/*")}
    both = mouldlife.calibrate(case(), RELEASED / "log.csv", [CONTACT, "stage.cool.convection"], out, force=True)
    assert both.parameters["stage.cool.convection"].value == pytest.approx(12, rel=0.05)
    assert before.items() & {path.name: path.stat().st_mtime_ns for path in out.glob("solves/*")}.items()


@pytest.mark.slow
def test_the_scrap_fit_is_repeated_and_extended(tmp_path):
    out, then = released("scrap-fit", tmp_path), written("scrap-fit/calibration.json")
    on_its_mesh = mouldlife.calibrate(case({"mesh.max_copies": 4}), SCRAP, [RATE])
    assert on_its_mesh.parameters[RATE].value == pytest.approx(then["parameters"][RATE]["value"], rel=0.02)
    assert fit_scrap(out).fingerprint == then["fingerprint"]
    before = contents(out / "solves")
    assert len(fit_scrap(out, predict=[case({"mould.wall": 70})]).designs) == 2
    assert before.items() < contents(out / "solves").items()
