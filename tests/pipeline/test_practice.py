"""The life answers to design and shop practice: benchmarks/practice.py, on shorter moulds and coarser meshes.

The foot cracks first in most of these moulds. It stays cool, so later stripping and hot reuse show in crazing and in
the hotter zones, and hardly in the life: see docs/validation.md.
"""

import functools

import pytest
from practice_samples import BORES, VARIANTS, mould

import mouldlife

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]
QUICK = {"mould.height": 1000, "melt.fill": 950, "melt.hot_top": 150, "melt.fill_time": 0, "plate.thickness": 120}
QUICK |= {
    "plate.margin": 50,
    "mesh.hot_face": 1,
    "solver.tolerance": 2,
    "solver.sampling": 0.5,
    "life.scatter.samples": 0,
}


@functools.cache
def result(shape, variant, model="elastic"):
    # A round wall is so lightly strained that the error of a coarse mesh, filled at once, would decide its life.
    size, filling = (65, {"melt.fill_time": 150}) if shape == "round" else (80, {})
    return mouldlife.run(mould(shape, QUICK | filling | {"stress.model": model}, size=size, **VARIANTS[variant]))


def above_the_foot(result):
    return min(zone.life.total for zone in result.zones if 250 < zone.at[2] < 900)


@pytest.mark.parametrize("shape", BORES)
def test_the_trends_of_practice(shape):
    names = "base", "stripped at 8 h", "sprayed", "quenched", "wall 70 mm", "poured at 350 °C"
    base, late, sprayed, quenched, thin, hot = (result(shape, name) for name in names)
    assert quenched.life.total < 0.6 * sprayed.life.total and sprayed.life.total < base.life.total
    assert thin.life.total < (0.9 if shape == "round" else 0.8) * base.life.total
    assert above_the_foot(late) < above_the_foot(base) and late.life.total < 1.02 * base.life.total
    assert max(late.crazing.total, hot.crazing.total) < 0.9 * base.crazing.total
    assert quenched.crazing.initiation < 0.9 * base.crazing.initiation  # deeper down, it also cuts the time at heat

    assert base.crazing.peak_temperature == pytest.approx(base.thermal.peak, abs=10)
    assert quenched.thermal.isotherm_depth == pytest.approx(base.thermal.isotherm_depth, abs=1)
    corners = [zone.orientation for zone in base.zones if zone.place == "foot, inner corner"]
    assert corners == ([] if shape == "round" else ["vertical"])


def test_later_stripping_costs_the_hot_outer_corner_a_tenth_of_its_life():
    early, late = (above_the_foot(result("square", f"stripped at {hours} h")) for hours in (1.5, 8))
    assert late < 0.9 * early


def test_a_thick_wall_gains_little_and_the_two_stress_models_agree():
    base, thick, sprayed = (result("square", name).life.total for name in ("base", "wall 220 mm", "sprayed"))
    plastic = [result("square", name, "plastic").life.total for name in ("base", "sprayed")]
    assert 0.95 * base < thick < 1.3 * base
    assert plastic == pytest.approx([base, sprayed], rel=0.3) and plastic[1] < plastic[0]
