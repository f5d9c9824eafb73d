"""Printed values are those of Dzioba (2012) and of Werner, Wojsyk, Rozumek and Zajązkowski."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from mouldlife.cli.app import app
from mouldlife.core.errors import InputError
from mouldlife.fracture.toughness.conversions import Metal, charpy, constraint, convert, plastic_zone, required
from mouldlife.fracture.toughness.master_curve import fit, fit_table, master_curve, scale_thickness
from mouldlife.materials import load_material

STEEL = Metal(modulus=200_000)


def codes(result):
    return {notice.code for notice in result.notices}


def test_j_to_k_as_printed():
    js = [5.7, 17.7, 22.8, 33.5, 120.5, 305.8, 311.3]
    assert [convert(STEEL, j=j)["K"] for j in js] == pytest.approx([35.4, 62.4, 70.8, 85.8, 162.7, 259.3, 261.4], 2e-3)


def test_least_thickness_for_j_as_printed():
    assert convert(Metal(1170), j=120.5)["size_for_J"] == pytest.approx(2.6, abs=0.05)
    assert convert(Metal(700), j=246)["size_for_J"] == pytest.approx(8.78, abs=0.01)


@pytest.mark.parametrize("plane_strain", [True, False])
def test_conversions_agree_whichever_is_given(plane_strain):
    first = convert(Metal(355), k=80, plane_strain=plane_strain)
    for given in ({"j": first["J"]}, {"ctod": first["CTOD"]}):
        assert convert(Metal(355), plane_strain=plane_strain, **given)["K"] == pytest.approx(80)


def test_the_root_formula_meets_the_ctod_formula_at_417_mpa():
    estimate = charpy(Metal(417), 100)
    assert convert(Metal(417), ctod=estimate["CTOD"], plane_strain=False)["K"] == pytest.approx(estimate["K_3"], 1e-3)


def test_plastic_zones():
    metal = Metal(400, modulus=200_000)
    zone = plastic_zone(metal, 100, 10, plane_strain=False)
    assert (zone["dugdale_length"], zone["dugdale_CTOD"]) == pytest.approx((0.8239, 4.032e-3), 2e-4)
    assert zone["irwin_radius"] == pytest.approx(10 / 2 / 16)
    assert plastic_zone(metal, 100, 10)["K_effective"] == pytest.approx(17.7245 * (1 + 1 / 96) ** 0.5, 1e-5)
    assert "large-plastic-zone" in codes(plastic_zone(metal, 350, 10))


KV = [130, 62, 102, 77, 93, 107, 78.7, 115.3, 101.7, 126, 150, 110, 88, 140, 116]
PRINTED = [0.31, 0.15, 0.25, 0.18, 0.22, 0.26, 0.19, 0.28, 0.24, 0.301, 0.361, 0.265, 0.211, 0.336, 0.279]
MEASURED = [0.48, 0.45, 1.02, 0.95, 1.34, 1.39, 0.27, 0.36, 0.66, 0.298, 0.427, 0.260, 0.170, 0.302]
ERRORS = [-35, -67, -76, -81, -83, -81, -30, -22, -64, 1, -15, 2, 24, 11]  # the fifteenth is misprinted
WELDS = [(545, 601), (545, 601), (601, 646), (601, 646), (665, 699), (665, 699)]


def test_ctod_from_charpy_as_printed():
    ctod = np.array([charpy(Metal(), energy)["CTOD"] for energy in KV])
    assert ctod == pytest.approx(PRINTED, abs=0.006)
    assert 100 * (ctod[:14] / MEASURED - 1) == pytest.approx(ERRORS, abs=1.2)
    assert ctod[:6] / MEASURED[:6] == pytest.approx([0.65, 0.33, 0.24, 0.19, 0.17, 0.19], abs=0.006)
    ratios = [re / rm for re, rm in WELDS]
    measured, calculated = np.polyfit(ratios, MEASURED[:6], 1), np.polyfit(ratios, ctod[:6], 1)
    (meeting,) = np.roots(measured - calculated)
    assert (meeting, np.polyval(measured, meeting)) == pytest.approx((0.894, 0.22), abs=0.002)


def test_the_corrected_ctod_follows_the_welds():
    corrected = [charpy(Metal(*weld), energy)["CTOD_corrected"] for weld, energy in zip(WELDS, KV, strict=False)]
    assert corrected == pytest.approx(MEASURED[:6], rel=0.35)


@pytest.mark.parametrize(("energy", "ks"), [(27, [80.5, 88.1, 75.3, 72.2]), (100, [214.9, 169.6, 145.0, 110.9])])
def test_k_from_charpy(energy, ks):
    result = charpy(Metal(), energy)
    assert [result[f"K_{n}"] for n in range(1, 5)] == pytest.approx(ks, abs=0.05)
    assert ("charpy-range" in codes(result)) == (energy == 27)


def test_required_toughness():
    assert (required(Metal(345), 25)["K"], required(Metal(410), 80)["K"]) == pytest.approx((91.7, 195.0), abs=0.05)


def test_constraint():
    assert constraint(Metal(400), 50, 0, 1600, 9)["J"] == 50
    assert constraint(Metal(400), 50, -0.4, 1600, 9)["J"] == pytest.approx(129.687, 1e-5)  # 50 x 1.1^10


def test_thickness_scaling_as_printed():
    measured = [70.8, 84.3, 100.3, 177.8, 178.5, 200.8, 222.4, 228.0, 248.0]
    printed = [58.2, 68.4, 80.4, 138.7, 139.2, 155.9, 172.2, 176.4, 191.5]
    assert scale_thickness(measured, 8) == pytest.approx(printed, abs=0.1)


def test_master_curve():
    assert [master_curve(STEEL, -40, t)["median"] for t in (-90, -40, 10)] == pytest.approx([57.1, 100, 211], abs=0.05)
    assert master_curve(STEEL, 0, 0, thickness=400)["median"] == pytest.approx(60)


def test_three_stage_fit():
    result = fit(STEEL, [60, 72, 83, 90, 105, 128], -60)
    expected = {"K0_all": 99.35, "median": 92.40, "K0_lower_tail": 91.51, "K0_weakest": 88.61, "K0": 84.89, "K": 50.88}
    assert {key: result[key] for key in expected} == pytest.approx(expected, abs=0.01)
    assert result["T0"] == pytest.approx(-60 - np.log((92.40 - 30) / 70) / 0.019, abs=0.02)


def test_t0_comes_back_from_small_censored_specimens_at_many_temperatures():
    rng = np.random.default_rng(1)
    temperature = rng.uniform(-90, -10, 3000)
    k = 20 + (11 + 77 * np.exp(0.019 * (temperature + 50))) * (25 / 10) ** 0.25 * rng.weibull(4, 3000)
    result = fit(Metal(450), k, temperature, 10, ligament=5)
    assert result["valid"] < 2000
    assert result["T0"] == pytest.approx(-50, abs=1.5)


def test_fit_from_a_table(tmp_path):
    rows = "".join(f"{k**2 * 0.91 / 200:.4f};213,15;25;yes\n".replace(".", ",") for k in (60, 72, 83, 90, 105, 128))
    (path := tmp_path / "k.csv").write_text("J [kN/m];T [K];B;cleaved\n;213;25;no\n" + rows)
    assert fit_table(STEEL, path)["K"] == pytest.approx(50.88, abs=0.01)


@pytest.mark.parametrize("iron", [Metal.of(load_material("mould-iron")), Metal(80, modulus=72_000)])
@pytest.mark.parametrize(
    "formula",
    [
        lambda metal: charpy(metal, 4),
        lambda metal: required(metal, 50),
        lambda metal: master_curve(metal, 0, 20),
        lambda metal: fit(metal, [30, 40, 50], 20),
        lambda metal: constraint(metal, 5, -0.5, 300, 8),
    ],
)
def test_steel_formulas_refuse_grey_iron(iron, formula):
    with pytest.raises(InputError, match=r"ferritic steel only.*graphite flakes"):
        formula(iron)


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("convert --j 120.5 --modulus 200GPa", "K", 162.74),
        ("plastic-zone --stress 100 --crack 1cm --yield-strength 400", "dugdale_length", 0.8239),
        ("charpy --energy 100", "K", 110.9),
        ("required --thickness 25 --yield-strength 345", "K", 91.73),
        ("master-curve --t0 -40 --temperature -40", "median", 100),
        ("constraint --j 50 --q -0.4 --cleavage-stress 1600 --hardening 9 --yield-strength 400", "J", 129.69),
    ],
)
def test_commands(line, key, value):
    run = CliRunner().invoke(app, ["toughness", *line.split(), "--json"], catch_exceptions=False)
    assert json.loads(run.stdout)["values"][key] == pytest.approx(value, 2e-4)


def test_the_capacity_is_that_of_plane_strain():
    capacity = np.sqrt(210_000 * 0.010 * 450 / (30 * (1 - 0.3**2)))  # 186.1, and 177.5 in plane stress
    for k, valid in ((capacity - 0.1, 5), (capacity + 0.1, 4)):
        assert fit(Metal(450), [80, 95, 110, 130, k], -40, ligament=10)["valid"] == valid


@pytest.mark.parametrize(
    ("above", "each"), [(40, 1 / 6), (-13, 1 / 6), (-16, 1 / 7), (-34, 1 / 7), (-37, 1 / 8), (-52, 0)]
)
def test_colder_tests_count_for_less(above, each):
    # Results that all equal the Weibull scale K0 have this T - T0 as their estimate.
    k0 = 20 + (10 + 70 * np.exp(0.019 * above)) / np.log(2) ** 0.25
    for count in (6, 7, 8):
        result = fit(STEEL, [k0] * count, -60)
        assert (result["T0"], result["weight"]) == pytest.approx((-60 - above, count * each))
        assert ("master-curve-few" in {notice.code for notice in result.notices}) == (count * each < 0.999)


def test_temperatures_that_look_like_kelvin(tmp_path):
    rows = "70,203,25\n91,203,25\n110,223,25\n88,223,25\n64,183,25\n"
    results = {}
    for heading in ("temperature", "temperature [K]", "temperature [°C]"):
        (path := tmp_path / "k.csv").write_text(f"K_JC,{heading},thickness\n{rows}")
        result = fit_table(STEEL, path)
        results[heading] = result["T0"], any("look like kelvin" in notice.message for notice in result.notices)
    assert [warned for _, warned in results.values()] == [True, False, False]
    assert results["temperature"][0] - results["temperature [K]"][0] == pytest.approx(273.15)
