"""The fitting core and its intervals, on models with no finite elements."""

import numpy as np
import pytest
from coverage_trials import BOX, TRUTH, as_data, forward, trials
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mouldlife.calibration.fitting import Box, Data, begin, minimise
from mouldlife.calibration.intervals import uncertainty
from mouldlife.core.errors import InputError

TIME = np.linspace(0.1, 5, 40)


def data_of(values, time=TIME, scale=1e-3):
    count = len(values)
    return Data(values, time, np.zeros(count, int), np.zeros(count, bool), np.full(count, scale), np.full(count, 1e-9))


def fitted(model, data, start, low=-5.0, high=5.0, rows=None):
    def many(points, anchor):
        return [model(point) for point in points]

    start = np.array(start, float)
    box = Box(*(np.broadcast_to(each, start.shape) for each in (low, high, 0.02)))
    return minimise(many, data, box, begin(many, data, box, start), rows)


def rise(point):
    return 100 * np.exp(point[0]) * (1 - np.exp(-np.exp(point[1]) * TIME))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(-2, 2), st.floats(-2, 2))
def test_it_finds_the_truth_from_a_start_up_to_seven_times_off(a, b):
    fit = fitted(rise, data_of(rise([0.0, 0.0])), [a, b])
    assert fit.converged
    assert fit.point == pytest.approx([0, 0], abs=1e-3)


def test_it_stops_at_a_bound_and_never_asks_for_a_point_past_it():
    def guarded(point):
        assert point[0] <= -0.2
        return rise(point)

    fit = fitted(guarded, data_of(rise([0.0, 0.0])), [-1, 0], high=np.array([-0.2, 5]))
    assert fit.converged
    assert fit.point[0] == pytest.approx(-0.2, abs=1e-3)


def test_an_impossible_region_is_reported_not_passed_off_as_the_best_fit():
    def walled(point):
        return InputError("too thin") if point[0] > -0.3 else rise(point)

    fit = fitted(walled, data_of(rise([0.0, 0.0])), [-1, 0])
    assert not fit.converged
    assert str(fit.obstacle) == "too thin"
    assert -0.35 < fit.point[0] <= -0.3


def test_a_thermocouple_that_comes_off_barely_moves_the_fit():
    table = forward([TRUTH])[0].reshape(3, -1).T + np.random.default_rng(0).normal(0, 1, (60, 3))
    table[40:, 2] = 60
    data = as_data(table)
    fit = minimise(forward, data, BOX, begin(forward, data, BOX, TRUTH + 0.3))
    plain = np.linalg.lstsq(fit.slopes, data.value - forward([TRUTH])[0])[0]
    assert np.abs(fit.point - TRUTH).max() < 0.015 < 0.3 < np.abs(plain).max()


def test_peaks_get_the_interval_of_a_textbook_regression():
    x, y = np.arange(6.0), np.array([1.1, 1.9, 3.2, 3.9, 5.1, 5.8])
    data = data_of(y, None, scale=100)
    fit = fitted(lambda p: p[0] + p[1] * x, data, [0, 0])
    line, doubt = stats.linregress(x, y), uncertainty(data, fit)
    assert fit.point == pytest.approx([line.intercept, line.slope], abs=0.01)
    assert doubt.half_width == pytest.approx(2.776 * np.array([line.intercept_stderr, line.stderr]), rel=2e-3)
    assert doubt.correlation[0, 1] == pytest.approx(-x.mean() / np.sqrt(np.mean(x**2)))


def test_values_that_act_only_together_or_not_at_all_are_left_open():
    data = data_of(rise([0.0, 0.0]) + np.random.default_rng(1).normal(0, 0.1, 40))
    fit = fitted(lambda p: rise([p[0] + p[1], p[2]]), data, [0.3, 0.3, 0.5, 0.7])
    doubt = uncertainty(data, fit)
    assert np.isinf(doubt.half_width).tolist() == [True, True, False, True]
    assert doubt.correlation[0, 1] < -0.999
    assert fit.point[3] == 0.7
    assert [fit.point[0] + fit.point[1], fit.point[2]] == pytest.approx([0, 0], abs=0.005)


def test_rows_that_are_left_out_are_predicted_but_not_fitted():
    values = rise([0.0, 0.0])
    spoilt = np.where(TIME > 2, 0, values)
    assert fitted(rise, data_of(spoilt), [0.5, 0.5], rows=np.flatnonzero(TIME <= 2)).model == pytest.approx(
        values, 1e-3
    )


@pytest.mark.parametrize("noise", ["white", "drifting", "offsets"])
def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(noise):
    ours, textbook, width = trials(noise, 100)
    assert (ours >= 0.88).all()  # three standard deviations of a share of 100
    if noise == "white":
        assert ours.mean() < 0.99
        assert (width < 0.01).all()
    else:
        assert (textbook < 0.65).all()
