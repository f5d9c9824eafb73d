"""Competing risks, against closed forms, SciPy's censored fits and seeded fleets."""

import numpy as np
import pytest
from fleet_samples import PLANTS
from scipy import stats

from mouldlife.calibration.risks import Lives, fit_risk, refit
from mouldlife.fracture.fleet.alternatives import AlternativeLives
from mouldlife.fracture.fleet.survival import survival
from mouldlife.fracture.fleet.tables import COUNT, MODELLED, Fleet, Risk
from mouldlife.report.scrap import kaplan_meier


def fleet_of(*risks, crack=1.0, crazing=1.0):
    return survival(Fleet(records="", risk=risks), AlternativeLives(np.full(COUNT, crack), np.full(COUNT, crazing)))


def test_two_log_normal_risks_compete_as_the_closed_form_says():
    crack, crazing = (Risk(cause=cause, modelled=True, scale=1, spread=0.2) for cause in MODELLED)
    found = fleet_of(crack, crazing, crack=80, crazing=100)
    assert found.causes["crack"] == pytest.approx(stats.norm.cdf(np.log(100 / 80) / (0.2 * 2**0.5)), abs=1e-3)
    for share, pours in zip((0.1, 0.5, 0.9), found.quantiles([0.1, 0.5, 0.9]), strict=True):
        alive = stats.lognorm.sf(pours, 0.2, scale=80) * stats.lognorm.sf(pours, 0.2, scale=100)
        assert alive == pytest.approx(1 - share, abs=0.015)


def test_constant_hazards_add_and_a_design_that_never_cracks_ends_by_them():
    handling = Risk(cause="handling", modelled=False, scale=300, spread=1)
    other = Risk(cause="other", modelled=False, scale=600, spread=1)
    crack = Risk(cause="crack", modelled=True, scale=1, spread=0.2)
    found = fleet_of(crack, handling, other, crack=np.inf)
    assert found.means == pytest.approx(200, rel=2e-3)
    assert found.causes == pytest.approx({"crack": 0, "handling": 2 / 3, "other": 1 / 3}, abs=1e-6)
    assert np.isinf(fleet_of(crack, crack=np.inf).quantiles([0.1]))


def test_complete_lives_give_students_prediction_interval():
    logs = np.log([69, 72, 75, 78, 80, 81, 84, 86, 90, 92])
    found = fleet_of(fit_risk("crack", Lives(logs, np.ones(10)), None)).quantiles([0.1, 0.9])
    expected = np.exp(stats.t.interval(0.8, 9, logs.mean(), logs.std(ddof=1) * np.sqrt(1.1)))
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_many_censored_lives_give_scipys_weibull_fit(seed):
    rng = np.random.default_rng(seed)
    lives, ages = 120 * rng.weibull(3, 2000), rng.uniform(20, 130, 2000)
    pours, failed = np.minimum(lives, ages), lives <= ages
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(pours, ~failed), 3, floc=0, scale=100)
    risk = fit_risk("erosion", Lives(np.log(pours), 1.0 * failed, lognormal=False), None)
    assert (risk.scale, 1 / risk.spread) == pytest.approx((scale, shape), rel=0.005)


@pytest.mark.parametrize("name", ["mixed", "narrow", "much background"])
def test_the_80_per_cent_interval_covers_new_moulds(name):
    plant, rng, covered = PLANTS[name], np.random.default_rng(7), []
    for _ in range(25):
        pours, causes = plant.book(rng)
        risks = []
        for cause in set(causes) - {""}:
            lives = Lives(np.log(pours), 1.0 * (causes == cause), cause in MODELLED)
            risks.append(fit_risk(cause, lives, None))
        covered.append(plant.covered(rng, *fleet_of(*risks).quantiles([0.1, 0.9])))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.045)


def test_with_no_failure_the_model_stands_unless_the_moulds_have_outlived_it():
    young, old = (fit_risk("crazing", Lives(np.log(np.full(20, age)), np.zeros(20)), 0.2) for age in (0.1, 3.0))
    assert young.scale == 1 and young.scale_error > 3 * old.scale_error
    assert 20 * stats.lognorm.cdf(3.0, 0.2, scale=old.scale) == pytest.approx(
        0.5, abs=0.1
    )  # moulds expected to have failed


def test_each_alternative_is_refitted_and_weighted_by_the_records():
    second = np.arange(40) >= 20  # this design lasts twice as long
    logs = np.tile(0.1 * stats.norm.ppf(np.linspace(0.025, 0.975, 20)), 2) + np.log(50 * (1 + second))
    lives = Lives(logs - np.log(50 * (1 + second)), np.ones(40))
    ratios = np.r_[np.full(20, 2.0), np.full(COUNT - 21, 1.0), np.inf]
    by_alternative = np.array([logs - np.log(np.where(second, 10 * ratio, 10)) for ratio in ratios])
    refits = refit([(fit_risk("crack", lives, None), lives, by_alternative)])
    assert refits.crack[0] == pytest.approx(5, rel=1e-3) and refits.crack[20] == pytest.approx(5 * 2**0.5, rel=1e-3)
    assert refits.weight == (1.0,) * 20 + (0.0,) * (COUNT - 20)


def test_the_observed_survival_is_scipys():
    pours, causes = PLANTS["mixed"].book(np.random.default_rng(0))
    ages, surviving = kaplan_meier(pours[causes != ""], pours[causes == ""])
    expected = stats.ecdf(stats.CensoredData.right_censored(pours, causes == "")).sf
    assert surviving == pytest.approx(expected.evaluate(ages))
