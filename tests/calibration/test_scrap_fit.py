"""The life model against scrap records."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mouldlife
from mouldlife import InputError
from mouldlife.calibration.likelihood import fit_lives
from mouldlife.calibration.scrap_designs import open_design

TRAY = Path(__file__).parents[2] / "cases" / "tray.toml"
RATE = "life.ageing_rate"


def fitted(pours, failed, spread=None):
    """With a median life of exp(x), x is the mean of a log-normal sample."""
    return fit_lives(lambda x: np.full(len(pours), np.exp(x)), np.array(pours), np.array(failed), (1, 7), 3, spread)


def test_failures_alone_give_students_interval():
    logs = np.log([35, 41, 38, 52, 44])
    fit = fitted(np.exp(logs), [True] * 5)
    assert [fit.low, fit.high] == pytest.approx(stats.t.interval(0.95, 4, logs.mean(), stats.sem(logs)), abs=1e-3)
    assert not fit.assumed


def test_moulds_in_service_count_as_in_scipys_censored_fit():
    pours, failed = np.array([35, 41, 38, 52, 45, 50, 20]), np.arange(7) < 4
    fit = fitted(pours, failed)
    expected = stats.norm.fit(stats.CensoredData.right_censored(np.log(pours), ~failed))
    assert [fit.value, fit.spread] == pytest.approx(expected, abs=1e-3)


def test_one_record_needs_an_assumed_scatter():
    fit = fitted([40], [True], 0.2)
    assert fit.assumed
    assert [fit.low, fit.value, fit.high] == pytest.approx(np.log(40) + np.array([-0.392, 0, 0.392]), abs=1e-3)
    survivor = fitted([40], [False], 0.1)
    assert [survivor.low, survivor.value, survivor.high] == pytest.approx([np.log(40) - 0.1645] * 2 + [7], abs=1e-3)


def test_the_interval_of_a_censored_fleet_covers_the_truth():
    rng, hits = np.random.default_rng(0), []
    for _ in range(100):
        lives, ages = 40 * np.exp(rng.normal(0, 0.2, 12)), rng.uniform(25, 70, 12)
        fit = fitted(np.minimum(lives, ages), lives <= ages)
        hits.append(fit.low <= np.log(40) <= fit.high)
    assert 0.88 <= np.mean(hits) < 1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("mould,age\nA,40\n", "no column 'pours'"),
        ("pours,status\n40,maybe\n", "line 2: 'maybe'"),
        ("pours,status\n40,failed\n31,\n", "line 3"),
        ("pours,status\n-4,failed\n", "not a number of pours"),
        ("pours,status\n0,failed\n", "cannot fail at 0"),
        ("pours,status\n40,failed\n>31,failed\n", "not a number"),
        ("design,pours\nnowhere,40\n", "line 2: the design 'nowhere'"),
    ],
)
def test_doubtful_records_are_refused_before_any_solve(tmp_path, text, said):
    (path := tmp_path / "scrap.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        mouldlife.calibrate(TRAY, path, [RATE], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_values_are_set_once_so_that_a_stage_can_be_renamed():
    assert open_design(TRAY, {"stage.cool.name": "rest"}).case.stage[1].name == "rest"


def test_a_name_that_two_designs_share_is_refused(tmp_path):
    (path := tmp_path / "scrap.csv").write_text("design,pours\nTray,40\n")
    with pytest.raises(InputError, match="two designs"):
        mouldlife.calibrate(TRAY, path, [RATE], predict=[mouldlife.load_case(TRAY, {"mould.wall": 130})])


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trays")
    coarse = {"mesh.size": 200, "mesh.hot_face": 1, "output.fields": "none", "life.scatter.samples": 0}
    mouldlife.run(base := mouldlife.load_case(TRAY, coarse | {"solver.tolerance": 2}), folder / "base", report=False)
    return folder, base.with_values({"name": "gentle", "stage.solidify.contact": 150})


@pytest.mark.parametrize("key", [RATE, "life.crack_depth"])
@pytest.mark.slow
def test_the_calibrated_case_lasts_as_long_as_the_mould_did(runs, tmp_path, key):
    (records := tmp_path / "scrap.csv").write_text("pours,status\n55,failed\n")
    command = [sys.executable, "-m", "mouldlife", "calibrate", "--fit", key, runs[0] / "base", records, "-o", tmp_path]
    subprocess.run(command, check=True, timeout=200)
    result = json.loads((tmp_path / "calibration.json").read_text(encoding="utf-8"))
    value = mouldlife.load_case(tmp_path / "calibrated.toml").get(key)
    assert (
        result["parameters"][key]["low"]
        < value
        == result["parameters"][key]["value"]
        < result["parameters"][key]["high"]
    )
    assert mouldlife.life(runs[0] / "base", {key: value}, tmp_path / "again", report=False).life.total == pytest.approx(
        55, 0.01
    )
    assert "scatter-assumed" in [warning["code"] for warning in result["warnings"]]
    assert not any((tmp_path / "solves").iterdir())


@pytest.mark.slow
def test_the_fitted_rate_is_carried_to_a_new_design_and_both_can_then_be_fitted(runs, tmp_path):
    folder, gentle = runs
    (records := folder / "scrap.csv").write_text(
        "design,pours,status\nbase,50,failed\n,55,failed\n,60,failed\n,9,running\n"
    )
    result = mouldlife.calibrate(folder / "base", records, [RATE], tmp_path, ranks=2, predict=[gentle])
    base, new = result.designs
    assert base.life == pytest.approx((50 * 55 * 60) ** (1 / 3), rel=0.005)
    (run,) = (tmp_path / "solves").iterdir()
    rate = result.parameters[RATE].value
    assert new.life == pytest.approx(mouldlife.life(run, {RATE: rate}, tmp_path / "again", report=False).life.total)
    assert new.low < new.life < new.high
    records.write_text(records.read_text() + f"{run},{round(2 * new.life)},failed\n" * 3)
    both = mouldlife.calibrate(folder / "base", records, [RATE], scatter=0.1)
    assert both.parameters[RATE].value < rate
    assert "design-missed" in [warning.code for warning in both.warnings]


def test_of_two_values_that_fit_equally_the_one_nearer_the_start_is_taken():
    def median(x):
        return np.array([30 + 10 * (x - 4) ** 2])

    found = [fit_lives(median, np.array([40]), np.array([True]), (1, 7.3), start, 0.2).value for start in (2, 6)]
    assert found == pytest.approx([3, 5], abs=1e-3)


@pytest.mark.usefixtures("flags")
def test_a_key_that_does_not_move_the_chosen_method_is_refused(tmp_path):
    (path := tmp_path / "scrap.csv").write_text("pours\n40\n")
    with pytest.raises(InputError, match=r"does not move the `published` method\. Add --set life\.method=ageing"):
        mouldlife.calibrate(mouldlife.load_case(TRAY, {"life.method": "published"}), path, [RATE])
