"""The manual's table for a corner crack in 140 mm of `mould-iron` at 20 °C, strained uniformly from zero.

The references take the ageing tests of Mirek (2025) and the manual's equations, and use no code of the package.
"""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from life_samples import IRON, uniform_zone
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from mouldlife.fracture import LifeSettings, initiation, zone_life

STRAINS = (0.0010, 0.0015, 0.0017, 0.00194, 0.0025)
CRITERIA = ("morrow", "swt", "coffin")
DEPTHS = (2, 3)
AGEING = {  # after 0, 10, ... 60 cycles
    "E": (72000, 69000, 67000, 64000, 60000, 59000, 53000),
    "Rp": (74, 56, 58, 58, 58, 59, 50),
    "Rm": (107, 63, 65, 63, 66, 60, 52),
    "A": (0.0107, 0.0071, 0.0055, 0.0043, 0.0055, 0.0032, 0.0028),
    "K_IC": (21.32, 11.61, 11.08, 10.20, 10.25, 10.08, 9.06),
}


def aged(key, pours):
    return np.interp(pours, range(0, 61, 10), AGEING[key])


def stress_at(strain, pours):
    knee = aged("Rp", pours) / aged("E", pours)
    return np.interp(strain, [0, knee, aged("A", pours)], [0, aged("Rp", pours), aged("Rm", pours)])


def cycles_to_crack(strain, criterion, pours):
    """The root of the strain-life equation, for iron that keeps the age `pours`."""
    modulus, strength, ductility = aged("E", pours), aged("Rm", pours), np.log(1 + aged("A", pours))
    stress, amplitude = stress_at(strain, pours), strain / 2
    mean = stress / 2 if criterion == "morrow" else 0

    def residual(n):
        curve = (strength - mean) / modulus * (2 * n) ** -0.08 + ductility * (2 * n) ** -0.6
        if criterion == "swt":
            return strength * (2 * n) ** -0.08 * curve - stress * amplitude
        return curve - amplitude

    return brentq(residual, 1e-3, 1e12)


def pours_to_start(strain, criterion):
    """Miner's sum, pour by pour, each at the age of its middle."""
    damage = 0.0
    for pour in itertools.count():
        cycles = cycles_to_crack(strain, criterion, pour + 0.5)
        if damage + 1 / cycles >= 1:
            return pour + (1 - damage) * cycles
        damage += 1 / cycles


def k_over_toughness(strain, a, pours):
    """At the deepest point of Newman and Raju's corner crack with a/c = 0.4, which is its worse tip."""
    r, x = 0.4, a / 140
    m1, m2, m3 = 1.08 - 0.03 * r, -0.44 + 1.06 / (0.3 + r), -0.5 + 0.25 * r + 14.8 * (1 - r) ** 15
    factor = (m1 + m2 * x**2 + m3 * x**4) * (1.08 + 0.15 * x**2)
    k = stress_at(strain, pours) * factor * np.sqrt(np.pi * a / 1000 / (1 + 1.464 * r**1.65))
    return k / aged("K_IC", pours)


def pours_to_grow(strain, depth):
    start = pours_to_start(strain, "morrow")

    def rate(pours, a):
        return 2.097e-11 * (21.32 * min(k_over_toughness(strain, a[0], pours), 1.1)) ** 9.231

    def breaks(pours, a):
        return k_over_toughness(strain, a[0], pours) - 1

    breaks.terminal = True
    return solve_ivp(rate, (start, 1000), [depth], events=breaks, rtol=1e-9, atol=1e-9).t[-1] - start


def computed_start(strain, criterion):
    return initiation(uniform_zone(strain)[0], IRON, LifeSettings(criterion=criterion))[0]


def computed_growth(strain, depth):
    return zone_life(*uniform_zone(strain), IRON, LifeSettings(crack_depth=depth)).methods["ageing"].propagation


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("strain", STRAINS)
def test_initiation_equals_a_sum_pour_by_pour(strain, criterion):
    assert computed_start(strain, criterion) == pytest.approx(pours_to_start(strain, criterion), rel=1e-7)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("strain", STRAINS)
def test_growth_equals_that_by_a_general_ode_solver(strain, depth):
    # The package holds the metal's properties fixed within each interval of age, and the reference does not.
    assert computed_growth(strain, depth) == pytest.approx(pours_to_grow(strain, depth), rel=5e-3)


def test_the_manual_prints_these_lives():
    page = (Path(__file__).parents[2] / "docs" / "life.md").read_text(encoding="utf-8")

    def printed(label):
        return re.search(rf"^\| {re.escape(label)} \| (.*) \|$", page, re.MULTILINE)[1].split(" | ")

    rows = {f"Initiation, `{name}`": [computed_start(strain, name) for strain in STRAINS] for name in CRITERIA}
    for depth in DEPTHS:
        rows[f"Growth after `morrow`, from {depth} mm"] = [computed_growth(strain, depth) for strain in STRAINS]
    assert tuple(map(float, printed("Strain range"))) == STRAINS
    for label, lives in rows.items():
        assert printed(label) == [f"{life:.1f}" if life < 1000 else f"{life:.0f}" for life in lives], label
