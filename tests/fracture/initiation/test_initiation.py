from dataclasses import replace

import numpy as np
import pytest
from life_samples import IRON, steel
from scipy.optimize import brentq

from mouldlife.core.cycles import Cycle
from mouldlife.fracture import LifeSettings, initiation
from mouldlife.fracture.initiation.criteria import Constants, Loop, swt


def cycles(high, low=0.0, temperature=20.0, total=0.0):
    high, low, temperature, total = np.broadcast_arrays(np.atleast_1d(high), low, temperature, total)
    return Cycle(high, low, 74000 * high, 74000 * low, temperature, temperature, total, temperature)


def test_swt_example_of_the_reliability_package():
    loop = Loop(np.array(0.0039), np.array(377.970), np.array(0.0))
    assert swt(loop, Constants(210000, 1000, 1.1, -0.1, -0.6)).cycles() == pytest.approx(13771.4, abs=0.1)


@pytest.mark.parametrize("pours", [7, 15, 21])
def test_published_lives_come_from_the_total_strain_range(pours):
    strain = 127.9 / 72000 * (2 * pours) ** -0.08 + 0.0048 * (2 * pours) ** -0.046
    assert initiation(cycles(0.002, total=strain), IRON, LifeSettings(), "published") == pytest.approx(pours)


def test_hot_new_iron_by_hand():
    strength, modulus, proof = 80, 72000 * 55 / 74, 74 * 74 / 84
    peak = np.interp(0.003, [proof / modulus, 0.0107], [proof, strength])
    mean = (peak - 0.0005 * modulus) / 2
    expected = brentq(
        lambda n: (strength - mean) / modulus * (2 * n) ** -0.08 + np.log(1.0107) * (2 * n) ** -0.6 - 0.00175, 1, 1e6
    )
    assert initiation(cycles(0.003, -0.0005, 400), IRON, LifeSettings(ageing_rate=0)) == pytest.approx(expected)


def test_measured_constants_replace_the_anchored_ones():
    metal = steel(strain_life={"strength": 1000, "ductility": 1.1, "b": -0.1, "c": -0.6})
    amplitude = 1000 / 210000 * 2e4**-0.1 + 1.1 * 2e4**-0.6
    assert initiation(cycles(amplitude, -amplitude), metal, LifeSettings()) == pytest.approx(1e4)


@pytest.mark.parametrize("rate", [0.01, 1, 7])
def test_life_falls_smoothly_with_strain(rate):
    pours = initiation(cycles(np.linspace(0.0012, 0.004, 700)), IRON, LifeSettings(ageing_rate=rate))
    assert np.all(np.diff(pours) < 0)
    assert np.all(np.diff(np.log(pours)) > -0.03)


def test_no_load_no_crack():
    assert np.isinf(initiation(cycles([0.0, 1e-6]), IRON, LifeSettings())).all()
    assert np.isinf(initiation(cycles(0.0, -0.004), IRON, LifeSettings(criterion="swt")))
    assert initiation(cycles(np.array([])), IRON, LifeSettings()).shape == (0,)


def test_a_plastic_solve_that_follows_its_curve_gives_the_elastic_solves_life():
    elastic = cycles(0.0025)
    plastic = replace(elastic, stress_max=np.interp([0.0025], [84 / 74000, 0.0107], [84, 107]), plastic=True)
    assert initiation(plastic, IRON, LifeSettings()) == pytest.approx(initiation(elastic, IRON, LifeSettings()))
