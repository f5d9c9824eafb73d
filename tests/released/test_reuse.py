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
def test_the_run_serves_life_assess_and_calibrate(tmp_path, monkeypatch):
    folder, then = released("full-run", tmp_path), written("full-run/result.json")
    forbid_solves(monkeypatch)
    for _ in range(2):  # as released, and as rewritten by `life`
        assert mouldlife.assess(folder, depth=5, length=15, age=10, at="outer").place.startswith("probe outer")
        fitted = mouldlife.calibrate(folder, SCRAP, [RATE]).parameters[RATE].value
        assert fitted == pytest.approx(written("scrap-fit/calibration.json")["parameters"][RATE]["value"], rel=1e-3)
        again = mouldlife.life(folder)
        assert again.life.total == pytest.approx(then["life"]["total"], rel=1e-6)
        assert again.fingerprint == then["fingerprint"] and "solver-revision" not in codes(again)
    assert not list(folder.rglob("*.kept-*"))


def test_the_run_is_repeated_without_force_and_the_solver_gives_the_same_fields(tmp_path):
    """If the fields differ, the solver has changed: raise SOLVER_REVISION."""
    folder = released("full-run", tmp_path)
    result, then, now = run(folder), open_run(RELEASED / "full-run"), open_run(folder)
    if result.solver_revision == then.result.solver_revision:
        for name in ("temperature", "displacement", "stress", "strain"):
            old, new = then.fields()[name], now.fields()[name]
            assert np.all(abs(new - old).max(axis=(0, 1)) <= 2e-3 * abs(old).max(axis=(0, 1)))
    assert result.fingerprint == then.result.fingerprint and not list(folder.rglob("*.kept-*"))


def test_the_sweep_is_reused_and_extended(tmp_path):
    out = released("sweep", tmp_path)
    before = contents(out / "variants")
    study = sweep(out, walls=[50, 60, 70])
    assert study.counts == {"solved": 1, "shared": 0, "reused": 2, "failed": 0} and not study.warnings
    assert [row.total for row in study.rows[:2]] == [
        row["life"]["total"] for row in written("sweep/study.json")["rows"]
    ]
    assert before.items() < contents(out / "variants").items()

    vary = {"mould.wall": [50, 60], "mould.material.toughness": [18, 24]}
    assert mouldlife.sweep(case(), vary, out, mesh_check=False, force=True).counts["solved"] == 0


def test_the_log_fit_is_reused_and_extended(tmp_path):
    out, then = released("log-fit", tmp_path), written("log-fit/calibration.json")
    before = {path.name: path.stat().st_mtime_ns for path in out.glob("solves/*")}

    def reused():
        return before.items() & {path.name: path.stat().st_mtime_ns for path in out.glob("solves/*")}.items()

    again = fit_log(out)
    assert again.fingerprint == then["fingerprint"]
    assert again.parameters[CONTACT].value == pytest.approx(then["parameters"][CONTACT]["value"], rel=1e-4)
    assert len(reused()) >= 2  # later trial values may differ in their last digit on another processor

    both = mouldlife.calibrate(case(), RELEASED / "log.csv", [CONTACT, "stage.cool.convection"], out, force=True)
    assert both.parameters["stage.cool.convection"].value == pytest.approx(12, rel=0.05) and reused()


@pytest.mark.slow
def test_the_scrap_fit_is_reused_and_extended(tmp_path, monkeypatch):
    out, then = released("scrap-fit", tmp_path), written("scrap-fit/calibration.json")
    before = contents(out / "solves")
    with monkeypatch.context() as patch:
        forbid_solves(patch)
        assert fit_scrap(out).parameters[RATE].value == pytest.approx(then["parameters"][RATE]["value"], rel=1e-4)
    extended = fit_scrap(out, predict=[case({"mould.wall": 70})])
    assert len(extended.designs) == len(list(out.glob("solves/*/result.json"))) == 2
    assert before.items() < contents(out / "solves").items()
