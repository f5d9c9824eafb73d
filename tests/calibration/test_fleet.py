"""From a scrap book to a fit, and from a fit to runs, studies and assessments."""

import html
import json
import shutil

import numpy as np
import pytest
from fleet_samples import HEADER, Plant
from folder_samples import CASE, CONTACT, RATE, RELEASED, case, codes
from solver_samples import command
from study_samples import table

import mouldlife
from mouldlife import InputError
from mouldlife.results.calibrated import calibrated, calibrated_together

FACTORS = ["life.factor", "life.crazing_factor"]
EXPOSURE = {"format": 2, "life.method": "exposure", "life.scatter.samples": 100, "mesh.size": 45}
HEAT = RELEASED / "log-fit"  # the contact, from 400
FITTED_CONTACT = json.loads((HEAT / "calibration.json").read_text(encoding="utf-8"))["parameters"][CONTACT]["value"]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A folder with a run that has the fitted contact, and a fit of both factors to 200 moulds."""
    folder = tmp_path_factory.mktemp("plant")
    mouldlife.run(case(EXPOSURE), folder / "run", calibration=HEAT, report=False)
    (folder / "scrap.csv").write_text(HEADER + Plant().rows(np.random.default_rng(0), 200), encoding="utf-8")
    return folder, mouldlife.calibrate(folder / "run", folder / "scrap.csv", FACTORS, folder / "fit")


def fit_text(plant, folder, text, keys=FACTORS[:1], **options):
    (folder / "scrap.csv").write_text(text, encoding="utf-8")
    return mouldlife.calibrate(plant[0] / "run", folder / "scrap.csv", keys, **options)


def test_both_factors_are_recovered_and_the_fleets_range_reaches_a_run(plant, tmp_path):
    folder, fit = plant
    result = mouldlife.life(folder / "run", out=tmp_path, calibration=folder / "fit")
    assert (result.life.total, result.crazing.total) == pytest.approx((80, 90), rel=0.04)
    (design,) = fit.designs
    assert (result.scatter.p10, result.scatter.p90) == pytest.approx((design.p10, design.p90), rel=0.01)
    assert Plant().covered(np.random.default_rng(1), design.p10, design.p90) == pytest.approx(0.8, abs=0.05)
    _, causes = Plant().lives(np.random.default_rng(2), 20_000)
    assert result.scatter.causes == pytest.approx({c: np.mean(causes == c) for c in set(causes)}, abs=0.06)
    assert [cause.cause for cause in fit.causes if not cause.modelled] == ["erosion", "handling"]
    assert not {"calibration-mismatch", "calibration-not-used"} & codes(result)
    assert "In the plant's fleet" in html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "Observed against fitted survival" in (folder / "fit/report.html").read_text(encoding="utf-8")


def test_the_range_is_that_of_the_records_and_eroded_moulds_do_not_shorten_the_cracking_life(plant, tmp_path):
    cracks = "pours,reason\n" + "".join(f"{pours},crack\n" for pours in (69, 74, 77, 80, 82, 85, 88, 92))
    (alone,) = fit_text(plant, tmp_path, cracks).designs
    assert 66 < alone.p10 < 73 and 88 < alone.p90 < 98
    both = fit_text(plant, tmp_path, cracks + "30,eroded\n35,washed out\n38,crazed\n")
    assert both.designs[0].life == pytest.approx(alone.life, rel=1e-3) and both.designs[0].p10 < 45
    assert "crazing-not-fitted" in codes(both)


def test_if_nothing_has_crazed_the_fitted_crazing_ends_few_lives(plant, tmp_path):
    fit = fit_text(plant, tmp_path, "pours,cause\n" + "".join(f"{p},crack\n" for p in range(900, 1100, 10)), FACTORS)
    assert "no-failures" in codes(fit) and fit.designs[0].shares["crazing"] < 0.06


def test_one_remembered_life_will_do(plant, tmp_path):
    done = command("calibrate", str(plant[0] / "run"), "80", "--fit", "life.factor", "-o", "fit", cwd=tmp_path)
    assert done.returncode == 0 and "one remembered life" in done.stdout
    result = mouldlife.life(plant[0] / "run", out=tmp_path / "run", calibration=tmp_path / "fit", report=False)
    assert result.life.total == pytest.approx(80, rel=1e-3)
    # The assumed spread of 0.2, once for the mould and once for the one record.
    assert result.scatter.p90 == pytest.approx(80 * np.exp(1.2816 * 0.2 * 2**0.5), rel=0.015)
    for life, key, said in ((0, "life.factor", "not an average life"), (80, CONTACT, "cannot fit")):
        with pytest.raises(InputError, match=said):
            mouldlife.calibrate(CASE, life, [key], calibration=plant[0] / "fit")


@pytest.mark.slow
def test_a_prediction_holds_that_of_another_method_which_fits_as_well(plant, tmp_path):
    text, thin = (
        "pours\n" + "78\n79\n80\n81\n82\n" * 6,
        case(EXPOSURE | {"name": "thin", "mould.wall": 45, "probe": []}),
    )
    known, predicted = fit_text(plant, tmp_path, text, out=tmp_path / "fit", predict=[thin]).designs
    assert predicted.high / predicted.low > 1.05 * known.high / known.low
    (solve,) = (tmp_path / "fit/solves").iterdir()
    assert mouldlife.load_case(solve / "case.toml").get(CONTACT) == FITTED_CONTACT
    for values in ({"life.criterion": "swt"}, {"life.criterion": "morrow"}, {"life.aspect": 1}):
        mouldlife.life(plant[0] / "run", values, tmp_path / "other", force=True, report=False)
        other = mouldlife.calibrate(tmp_path / "other", tmp_path / "scrap.csv", FACTORS[:1], predict=[solve]).designs[1]
        assert predicted.low < other.life < predicted.high


def test_one_folder_carries_the_heat_and_the_life(plant):
    folder, fit = plant
    found = calibrated(case({"mould.wall": 70}), folder / "fit")
    assert (found.get(CONTACT), found.life.method, found.life.criterion) == (FITTED_CONTACT, "exposure", "coffin")
    assert found.life.factor == fit.parameters["life.factor"].value and found.life.scatter.samples == 0
    assert found.life.fleet == mouldlife.load_case(folder / "fit/calibrated.toml").life.fleet
    assert calibrated(found, [HEAT, folder / "fit"]).to_dict() == found.to_dict()
    assert calibrated(case(), folder / "fit", {CONTACT: 123}).get(CONTACT) == 123


def test_a_fit_of_the_first_release_is_used_too():
    assert calibrated(case(), [HEAT, RELEASED / "scrap-fit"]).get(RATE) == pytest.approx(
        mouldlife.load_case(RELEASED / "scrap-fit/calibrated.toml").get(RATE)
    )


def test_a_guess_is_replaced_but_a_deliberate_change_is_kept():
    guess, coated, chilled = (case({CONTACT: value}) for value in (350, 250, 5000))
    assert [each.get(CONTACT) for each in calibrated_together([guess, coated, case()], HEAT)] == [
        FITTED_CONTACT, 250, FITTED_CONTACT,
    ]  # fmt: skip
    assert calibrated(chilled, HEAT).get(CONTACT) == 5000


def test_departures_from_a_fit_are_warned_of(plant, tmp_path):
    def warned(values):
        options = {"calibration": plant[0] / "fit", "force": True, "report": False}
        return {w.code: w.message for w in mouldlife.life(plant[0] / "run", values, tmp_path, **options).warnings}

    assert "life.criterion" in warned({"life.criterion": "swt"})["calibration-mismatch"]
    assert "life.factor is 2 here" in warned({"life.factor": 2})["calibration-not-used"]


def test_a_calibration_that_cannot_be_used_is_refused(plant, tmp_path):
    with pytest.raises(InputError, match=f"not solved with the fitted {CONTACT}"):
        mouldlife.life(RELEASED / "full-run", out=tmp_path / "out", calibration=HEAT)
    with pytest.raises(InputError, match=r"no calibration\.json"):
        mouldlife.run(case(), calibration=plant[0] / "run")
    with pytest.raises(InputError, match="Give the stages the names"):
        mouldlife.run(case({"stage.solidify.name": "pour"}), calibration=HEAT)
    (shutil.copytree(HEAT, tmp_path / "cut") / "calibration.json").write_text('{"format": 1, "name"')
    with pytest.raises(InputError, match="not a result that mouldlife wrote"):
        mouldlife.run(case(), calibration=tmp_path / "cut")
    assert not (tmp_path / "out").exists()


def test_a_fit_keeps_the_users_comments_and_can_be_fitted_again(plant, tmp_path):
    text = CASE.read_text(encoding="utf-8").replace(
        "[life.scatter]", '[life]\nmethod = "exposure"  # mine\n[life.scatter]'
    )
    (source := tmp_path / "mine.toml").write_text(text.replace("size = 90", "size = 45"), encoding="utf-8")
    for out, life in ((tmp_path / "first", 80), (tmp_path / "second", 60)):
        shutil.copytree(plant[0] / "run", out / "solves/run")
        mouldlife.calibrate(source, life, FACTORS[:1], out, calibration=HEAT, force=True)
        source = out / "calibrated.toml"
        assert "# mine" in source.read_text(encoding="utf-8")
        assert mouldlife.load_case(source).life.fleet.records == f"an average life of {life} pours"


def test_no_crack_is_allowed_more_pours_than_the_mould_has_left(plant, tmp_path):
    run, mild = plant[0] / "run", {"at": "outer", "depth": 0.1, "length": 0.3}
    life = mouldlife.load_result(run).life.total
    found = mouldlife.assess(run, age=0.2 * life, **mild)
    assert found.limited_by == "mould" and found.verdict == "pour"
    assert found.inspection.after <= found.cautious.pours_left < found.forecast.pours_left <= 0.8 * life + 1e-9
    spent = mouldlife.assess(run, age=1.01 * life, **mild)
    assert spent.verdict == "marginal" and spent.forecast.pours_left == 0

    pours, _ = Plant().lives(np.random.default_rng(0), 20_000)
    fitted = mouldlife.assess(run, age=50, calibration=plant[0] / "fit", **mild).mould
    assert [fitted.allowed, fitted.best] == pytest.approx(np.quantile(pours[pours > 50] - 50, [0.1, 0.5]), abs=2.5)

    done = command("assess", str(run), "--at", "outer", "--length", "1", "--age", "3", "-o", "a.html", cwd=tmp_path)
    assert "1 mm long and 0.1 to 0.5 mm deep" in done.stdout
    assert "Where it is" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_calibrated_study_is_the_same_on_one_and_two_ranks(plant, tmp_path):
    options = ["--calibration", str(plant[0] / "fit"), "--no-mesh-check", "--set", "life.scatter.samples=100"]
    options += ["--set", "prices.casting=1000", "--set", "probe.outer.follow=true", "--vary", "mould.wall=6 cm,5 cm"]
    for ranks in "12":
        done = command("sweep", str(CASE), *options, "-n", ranks, "-o", ranks, cwd=tmp_path)
        assert done.returncode == 0 and "wall=5 cm" in done.stdout, done.stderr
    base, thin = table(tmp_path / "1")
    assert [base, thin] == table(tmp_path / "2")
    assert float(thin["gain_low"]) < float(thin["gain"]) < float(thin["gain_high"])
    assert float(thin["cost_per_tonne"]) == pytest.approx(float(thin["kg_per_tonne"]))  # at 1 a kilogram
    assert float(base["weight_ratio"]) == pytest.approx((180**2 / 120**2 - 1) * 7200 / 7829, rel=0.03)
    assert mouldlife.load_case(tmp_path / "1" / thin["folder"] / "case.toml").probe[0].at == (170, 0, 100)
