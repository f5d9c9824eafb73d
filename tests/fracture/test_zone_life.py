import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from life_samples import IRON, cycle_of, hot_zone, steel, uniform_zone

from mouldlife.core.errors import InputError
from mouldlife.core.files import to_json
from mouldlife.fracture import LifeSettings, check_life, scatter, zone_life, zone_total
from mouldlife.fracture.growth.laws import LAWS
from mouldlife.materials import Material, load_material

DEFAULT = LifeSettings()
INPUTS = ("strength", "toughness", "paris_c", "paris_m", "crack_depth", "strain")
Z90 = 1.2815515655446


def only(samples=200, **spreads):
    return {"samples": samples, **dict.fromkeys(INPUTS, 0.0), **spreads}


def test_a_zone_reports_both_methods():
    zone = zone_life(*hot_zone(), IRON, DEFAULT)
    data = json.loads(to_json(zone))
    for method in ("ageing", "published"):
        assert list(data["methods"][method]) == ["method", "initiation", "propagation", "total", "end"]
        detail = zone.details[method]
        assert [entry.aspect for entry in detail.aspects] == [0.4, 0.6, 0.8, 1.0]
        assert np.all(np.diff([entry.life.total for entry in detail.aspects]) > 0)
        assert detail.growth.history.pours[[0, -1]] == pytest.approx(
            [detail.growth.life.initiation, detail.growth.life.total]
        )
        assert zone_total(*hot_zone(), IRON, LifeSettings(method=method)) == pytest.approx(zone.methods[method].total)
    assert {"published-step", "creep-range"} <= {notice.code for notice in zone.notices}


def test_the_usable_wall_ends_at_the_isotherm():
    zone = zone_life(*hot_zone(peak=820, instants=200), IRON, DEFAULT)
    assert (zone.wall, zone.usable_wall) == (140, pytest.approx(0.4 * 140, abs=0.3))  # 20 + 800 (0.75 + x/4) = 700
    assert {life.end for life in zone_life(*hot_zone(peak=1100), IRON, DEFAULT).methods.values()} == {"isotherm"}


def test_an_unloaded_zone_never_cracks():
    zone = zone_life(*uniform_zone(0.0), IRON, DEFAULT)
    assert {(life.end, life.total) for life in zone.methods.values()} == {("no-initiation", np.inf)}
    assert json.loads(to_json(zone))["methods"]["ageing"]["total"] is None
    result = scatter([uniform_zone(0.0)], IRON, DEFAULT)
    assert (result.p10, result.unbounded, result.drivers[0].share) == (np.inf, 1, 0)


def test_published_caps_the_stress_by_the_curve_of_new_iron():
    profile = zone_life(*uniform_zone(0.0025), IRON, DEFAULT).details["published"].growth.profile
    assert profile.max == pytest.approx(np.interp(185 / 72000, [74 / 72000, 0.0107], [74, 107]))


def test_the_cold_start_counts_when_the_section_lacks_it():
    cycle, section = uniform_zone(0.002)
    late = replace(section, **{key: getattr(section, key)[1:] for key in ("time", "stress", "strain", "temperature")})
    assert zone_total(cycle, late, IRON, DEFAULT) == zone_total(cycle, section, IRON, DEFAULT)


def test_a_melt_is_no_mould():
    with pytest.raises(InputError, match="'ferroalloy' has no modulus"):
        check_life(load_material("ferroalloy"), DEFAULT)
    with pytest.raises(InputError, match=r"growth\.law\.walker\.gama.*did you mean 'gamma'"):
        check_life(steel(growth={"C": 1e-8, "m": 3, "law": {"walker": {"gama": 1}}}), DEFAULT)


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.floats(-0.004, 0.012), st.floats(30, 1000), st.sampled_from(["corner", "surface"]), st.sampled_from(list(LAWS)),
    st.sampled_from([0, 1e-3, 1, 50]), st.tuples(*[st.booleans()] * 4), st.integers(2, 12),
)  # fmt: skip
def test_any_wall_gives_a_consistent_life(strain, peak, shape, law, rate, switches, depths):
    evolve, breakthrough, plastic, published = switches
    section = replace(hot_zone(strain, peak, shape, 15, depths)[1], plastic=plastic)
    life = LifeSettings(
        law=law, ageing_rate=rate, evolve=evolve, breakthrough=breakthrough, scatter={"samples": 10},
        method="published" if published else "ageing",
    )  # fmt: skip
    for detail in zone_life(cycle_of(section), section, IRON, life).details.values():
        result, history = detail.growth.life, detail.growth.history
        assert result.propagation >= 0
        assert result.total == pytest.approx(result.initiation + result.propagation)
        assert np.isinf(result.total) == (result.end in ("arrest", "no-initiation"))
        assert np.all(np.diff(history.pours) >= 0)
        assert np.all(np.diff(history.depth) >= -1e-9)
    spread = scatter([(cycle_of(section), section)], IRON, life)
    assert 0 < spread.p10 <= spread.p50 <= spread.p90


@pytest.mark.parametrize("method", ["ageing", "published"])
def test_no_scatter_gives_the_least_nominal_life(method):
    zones, life = [hot_zone(0.0019), hot_zone(0.0025)], LifeSettings(method=method, scatter=only(5))
    result = scatter(zones, IRON, life)
    assert [result.p10, result.p90] == pytest.approx([min(zone_total(*zone, IRON, life) for zone in zones)] * 2)
    assert scatter(zones, IRON, LifeSettings(scatter={"samples": 0})) is None


def test_a_lognormal_coefficient_gives_a_lognormal_life():
    zone, life = uniform_zone(0.001), LifeSettings(initiation=0, scatter=only(4000, paris_c=0.5))
    result = scatter([zone], steel(), life)
    expected = zone_total(*zone, steel(), life) * np.exp(0.5 * Z90 * np.array([-1, 0, 1]))
    assert [result.p10, result.p50, result.p90] == pytest.approx(expected, rel=1e-3)
    assert (result.drivers[0].name, result.drivers[0].share) == ("paris_c", 1)


@pytest.mark.parametrize("name", INPUTS)
def test_a_sampled_mould_equals_a_run_with_those_inputs(name):
    factor, data, life = np.exp(0.1 * Z90), IRON.model_dump(mode="json", exclude_none=True), {}
    strain, middle = 0.0019, np.sqrt(2.5 * 0.9 * 21.32)
    if name == "strength":
        for key in ("tensile_strength", "yield_strength"):
            data[key]["value"] = [value * factor for value in data[key]["value"]]
    elif name == "toughness":  # only the aged metal is tougher
        data["toughness"], data["growth"]["C"] = 21.32 * factor, 2.097e-11 / factor**9.231
    elif name == "paris_c":
        data["growth"]["C"] *= factor
    elif name == "paris_m":
        data["growth"] |= {"m": 9.231 * factor, "C": 2.097e-11 * middle ** (9.231 * (1 - factor))}
    elif name == "crack_depth":
        life = {"crack_depth": 2 * factor}
    else:
        strain *= factor
    driver = scatter([hot_zone(0.0019)], IRON, LifeSettings(scatter=only(3, **{name: 0.1}))).drivers[0]
    expected = zone_total(*hot_zone(strain), Material.model_validate(data), LifeSettings(**life))
    assert (driver.name, driver.high) == (name, pytest.approx(expected, rel=0.01))


def test_the_seed_fixes_the_samples():
    runs = [scatter([hot_zone()], IRON, LifeSettings(scatter={"seed": seed, "samples": 100})) for seed in (1, 1, 2)]
    assert runs[0].p50 == runs[1].p50 != runs[2].p50
