"""The life by the exposure method: against a plain calculation, and its trends over random sections."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from life_samples import IRON, cycle_of, hot_zone, iron, nudged_lives, random_section, steel, strained
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from mouldlife.core.cycles import Section
from mouldlife.core.errors import InputError
from mouldlife.fracture import Crack, CrackFile, LifeSettings, Wall, grow, run_crack, scatter, zone_life, zone_total
from mouldlife.fracture.assessment.procedure import Rules, assess_crack
from mouldlife.fracture.growth.laws import LAWS
from mouldlife.fracture.intensity import handbook
from mouldlife.fracture.methods import METHODS
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.zone import initiation_pours, total_pours
from mouldlife.inputs.schema import validate

EXPOSURE = METHODS["exposure"]
ZONE = hot_zone()


def settings(**keys):
    return LifeSettings(method="exposure", **keys)


def total(section, material=IRON, **keys):
    return zone_total(cycle_of(section), section, material, settings(**keys))


def cold_cycles(*strains, peak=347.5):
    """A uniform wall that goes through these strains at 20 °C, and is then at `peak` for an instant."""
    strain = np.outer([0, *strains, 0, 0, 0], [1, 1.0])
    temperature = 20 + 0 * strain
    temperature[-2] = peak
    time = 1e-3 * np.arange(len(strain))
    return Section(time, np.array([0, 140.0]), 74000 * strain, strain, temperature, "corner", np.inf)


def aged(age):
    """Rm, Rp0.2, E, A and K_IC, with the constants of the fits written out."""
    curves = (107, 0.1, 0.0973), (74, 0.1, 0.0466), (72000, 100, 0.548), (0.0107, 21.2, 0.931), (21.32, 0.1, 0.1268)
    return [new * (1 + age / onset) ** -exponent for new, onset, exponent in curves]


def damage(strain_range, age):
    strength, _, modulus, elongation, _ = aged(age)

    def excess(log_reversals):
        elastic = strength / modulus * math.exp(-0.08 * log_reversals)
        return elastic + math.log1p(elongation) * math.exp(-0.6 * log_reversals) - strain_range / 2

    return 2 / math.exp(brentq(excess, -20, 200))


@pytest.mark.parametrize(
    ("strains", "ranges"),
    [
        ([0.0025], [0.0025]),
        ([0.003, 0.0005, 0.0028], [0.003, 0.0023]),  # a spray is a second cycle
        ([0.0022, -0.0018], [0.0022 + 0.0018 / 3]),  # compression counts a third in this iron
    ],
)
def test_the_life_equals_a_plain_integration(strains, ranges):
    ageing = 0.5 * 327.5 / 655  # by the swing alone

    def pour(pours):
        return sum(damage(each, ageing * pours) for each in ranges)

    def k_over_toughness(pours, depth):
        strength, proof, _, _, toughness = aged(ageing * pours)
        factor = max(tip.uniform for tip in handbook.corner_crack(0.4, depth / 140))
        return (
            min(proof, strength) * factor * math.sqrt(math.pi * depth / 1000 / handbook.shape_factor(0.4)) / toughness
        )

    def speed(pours, depth):
        return 2.097e-11 * (21.32 * k_over_toughness(pours, depth[0])) ** 9.231 + depth * math.log(10) * pour(pours)

    def until(rate, start, value, end):
        end.terminal = True
        return solve_ivp(rate, (start, 1e3), [value], events=end, rtol=1e-6, atol=1e-9, max_step=0.5).t[-1]

    started = until(lambda pours, _: [pour(pours)], 0, 0.0, lambda _, total: total[0] - 1)
    broken = until(speed, started, 2.0, lambda pours, depth: k_over_toughness(pours, depth[0]) - 1)
    section = cold_cycles(*strains)
    life = zone_life(cycle_of(section), section, IRON, settings()).methods["exposure"]
    assert life.initiation == pytest.approx(started, rel=0.005)
    assert (life.propagation, life.end) == (pytest.approx(broken - started, rel=0.015), "toughness")


def test_with_no_fatigue_a_surface_crazes_after_sixty_furnace_cycles():
    section = cold_cycles(-1e-6, peak=675)  # half a cycle a pour
    assert EXPOSURE.crazing(section, IRON, settings(), NOMINAL) == pytest.approx(120, rel=1e-4)
    assert EXPOSURE.crazing(section, IRON, settings(crazing_factor=3, factor=7), NOMINAL) == pytest.approx(
        360, rel=1e-4
    )
    graded = replace(section, temperature=20 + (section.temperature - 20) * [1, 0])  # half the swing at 70 mm
    assert EXPOSURE.crazing(graded, IRON, settings(crazing_depth=70), NOMINAL) == pytest.approx(240, rel=1e-4)


def test_fatigue_adds_to_crazing_by_the_compressive_share_of_the_strain():
    for strains, share in (([-0.006], 1), ([-0.004, 0.001], 0.8), ([0.002], 0)):
        section = cold_cycles(*strains)
        expected = share * damage(max(*strains, 0) - min(*strains, 0) / 3, age=0)
        assert 1 / EXPOSURE.crazing(section, IRON, settings(ageing_rate=0), NOMINAL) == pytest.approx(
            expected, rel=1e-4
        )


@pytest.mark.parametrize("seed", range(12))
def test_more_strain_or_faster_ageing_never_lengthens_a_life(seed):
    section = random_section(seed)
    by_strain = [total(strained(section, factor)) for factor in (0.5, 0.8, 1, 1.01, 1.4, 2)]
    by_ageing = [total(section, ageing_rate=rate) for rate in (0, 0.3, 1, 1.01, 4, 50, 1000)]
    assert by_strain == sorted(by_strain, reverse=True) and by_ageing == sorted(by_ageing, reverse=True)


@pytest.mark.parametrize("seed", [*range(8), 25])
def test_one_per_cent_of_any_input_moves_a_life_little(seed):
    """A long life lies on Basquin's line, where 1 % of strain is worth up to 1.01^(1/0.08) - 1 = 13 % of life."""
    section = random_section(seed)
    lives = nudged_lives(section)
    life = total(section)
    assert lives == pytest.approx([life] * len(lives), rel=0.05 if life < 140 else 0.133)


def test_a_wall_that_is_hot_right_through_still_has_a_growth_life():
    life = zone_life(*hot_zone(peak=1000), IRON, settings())
    assert life.methods["ageing"].propagation == 0 < life.methods["exposure"].propagation
    assert life.usable_wall == 140 and "beyond-tested-temperature" in {notice.code for notice in life.notices}


@pytest.mark.parametrize("keys", [{}, {"evolve": True}, {"criterion": "swt", "law": "forman"}])
def test_the_factor_multiplies_every_number_of_pours(keys):
    one, other = (zone_life(*ZONE, IRON, settings(factor=factor, **keys)).methods for factor in (1, 2.5))
    assert other["exposure"].initiation == pytest.approx(2.5 * one["exposure"].initiation)
    assert other["exposure"].propagation == pytest.approx(2.5 * one["exposure"].propagation, rel=1e-4)
    assert other["ageing"] == one["ageing"]


def test_each_method_has_its_own_default_criterion():
    assert (settings().criterion, LifeSettings().criterion) == ("coffin", "morrow")
    for keys in ({}, {"criterion": "swt"}):
        beside, alone = (zone_life(*ZONE, IRON, each).methods for each in (settings(**keys), LifeSettings(**keys)))
        assert beside["ageing"] == alone["ageing"]


def test_the_criteria_follow_the_mean_stress_of_the_settled_loop():
    """Yield in tension leaves a mean stress in compression, which Morrow rewards; in an elastic loop it is tensile."""
    for strain, longer, shorter in ((0.003, "morrow", "coffin"), (0.0007, "coffin", "morrow")):
        section = cold_cycles(strain)
        assert total(section, criterion=longer) > 1.1 * total(section, criterion=shorter)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_grows_the_crack_to_fracture(law):
    growth = grow(Crack("corner", 2, 5), Wall.from_section(ZONE[1]), IRON, settings(law=law), 30)
    assert growth.life.end == "toughness" and 1 < growth.life.propagation < 60
    assert growth.history.K_max[-1] == pytest.approx(growth.history.K_IC[-1], rel=0.01)
    assert np.all(np.diff(growth.history.pours) >= 0) and np.all(np.diff(growth.history.depth) >= 0)


def test_a_sampled_mould_lasts_as_long_as_a_nominal_one_with_its_inputs():
    ones = {field.name: np.ones(5) for field in fields(ScatterFactors)}
    ones["strain"][1], ones["heat_share"][2], ones["activation_energy"][3], ones["toughness"][4] = 1.13, 4, 1.5, 0.8
    factors, section = ScatterFactors(**ones), ZONE[1]
    start = initiation_pours(EXPOSURE, *ZONE, IRON, settings(), factors)
    sampled = total_pours(EXPOSURE, section, IRON, settings(), start, factors)
    slower = iron(toughness=0.8 * 21.32, growth={"C": 2.097e-11 / 0.8**9.231})  # K is scaled by the loss of toughness
    others = iron(ageing={"heat_share": 0.8}), iron(ageing={"activation_energy": 102}), slower
    expected = [total(section), total(strained(section, 1.13)), *(total(section, other) for other in others)]
    assert sampled == pytest.approx(expected, rel=0.005)


def test_the_error_bars_sample_w_and_q_and_count_crazing_once_it_has_a_factor():
    spread = scatter([ZONE], IRON, settings())
    assert {"heat_share", "activation_energy"} <= {driver.name for driver in spread.drivers if driver.share > 0}
    assert spread.p10 < total(ZONE[1]) < spread.p90 < 4 * spread.p10
    hot_face = [cold_cycles(-1e-6, peak=675)]
    assert scatter([ZONE], IRON, settings(), crazing=hot_face).p50 == spread.p50
    crazed = scatter([ZONE], IRON, settings(crazing_factor=0.1, scatter={"heat_share": 0}), crazing=hot_face)
    assert crazed.p10 == pytest.approx(12, rel=1e-3) == crazed.p90


def crack_file(material="mould-iron", shape="corner", life=None, **stress):
    crack = {"shape": shape, "thickness": 140} | ({"centre": 20} if shape == "embedded" else {})
    crack |= {"half_length": 5} if "through" in shape else {}
    data = {"format": 2, "material": material, "crack": crack, "stress": {"depth": [0], "max": 55} | stress}
    return validate(CrackFile, data | ({"life": life} if life else {}), "crack.toml")


def codes(growth):
    return {notice.code for notice in growth.notices}


@pytest.mark.parametrize("shape", ["corner", "surface", "edge", "embedded", "through", "through-edge"])
def test_a_crack_file_ages_by_its_temperature_and_duration(shape):
    warm, hot, longer = (
        run_crack(crack_file(shape=shape, temperature=temperature, duration=hours))
        for temperature, hours in ((300, "1 h"), (600, "1 h"), (600, "5 h"))
    )
    assert warm.life.method == "exposure" and warm.life.total > hot.life.total > longer.life.total > 0
    assert "exposure-unknown" not in codes(hot)


def test_a_crack_file_says_what_it_assumes_or_lacks():
    unknown, brief = run_crack(crack_file()), run_crack(crack_file(temperature=675))
    assert "exposure-unknown" in codes(unknown) & codes(brief)
    for growth, ageing in ((unknown, 1), (brief, 0.5)):  # one furnace cycle a pour; its swing alone
        assert growth.history.K_IC[-1] == pytest.approx(aged(ageing * growth.life.total)[4], rel=2e-3)
    bare = steel().model_dump(exclude_none=True, exclude={"elongation"})
    with pytest.raises(InputError, match=r"crack\.toml: material: .* has no elongation"):
        crack_file(bare)


def test_under_a_low_stress_the_paris_law_is_all_that_is_left():
    by_method = [run_crack(crack_file(steel(), life={"method": name}, max=150)).life for name in ("exposure", "ageing")]
    assert by_method[0].total == pytest.approx(by_method[1].total, rel=1e-3)


def test_an_assessment_ages_and_grows_the_crack_as_the_life_does():
    wall, crack = Wall.from_section(ZONE[1]), Crack("corner", 3, 7.5)
    found = assess_crack(crack, wall, IRON, settings(), 20)
    ageing = EXPOSURE.aged_wall(wall, IRON, settings()).ageing_per_pour(3.0)
    assert found.point.toughness == pytest.approx(aged(20 * ageing)[4], rel=2e-3)
    left = grow(crack, wall, IRON, settings(), 20).life.propagation
    assert 0.9 * left < found.forecast.pours_left <= left

    stronger = grow(crack, Wall.from_section(strained(ZONE[1], 1.2)), IRON, settings(), 20).life.propagation
    assert 0 < found.cautious.pours_left < stronger  # the margin is on the strain and on the stress
    assert assess_crack(crack, wall, IRON, settings(), 20, Rules(membrane=10)).forecast.pours_left < 0.9 * left
    slower = assess_crack(crack, wall, IRON, settings(factor=2), 40)
    assert slower.forecast.pours_left == pytest.approx(2 * found.forecast.pours_left, rel=1e-3)


@pytest.mark.parametrize("criterion", ["morrow", "swt"])
def test_the_life_does_not_jump_when_the_least_strain_moves_to_a_hot_instant(criterion):
    _, section = hot_zone()
    level = np.where(section.time[:, None] > 6000, 0.0, section.strain)
    hot = np.abs(section.time - 9000).argmin()
    lives = []
    for microstrain in (-1, 1):
        strain = level + 1e-6 * microstrain * (np.arange(len(level)) == hot)[:, None]
        nudged = replace(section, strain=strain, stress=IRON.modulus(section.temperature) * strain)
        lives.append(zone_total(cycle_of(nudged), nudged, IRON, LifeSettings(method="exposure", criterion=criterion)))
    assert lives[0] == pytest.approx(lives[1], rel=0.005)
