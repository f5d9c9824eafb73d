"""Printed values are those of Mirek (2025), Yasniy and Yasniy (2018), and Gulenko and others."""

import json

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from typer.testing import CliRunner

from mouldlife.cli.app import app
from mouldlife.core.errors import InputError
from mouldlife.materials import library_names, load_material
from mouldlife.materials.lab.compact import Compact
from mouldlife.materials.lab.fatigue import manson_constants, strain_life_fit
from mouldlife.materials.lab.readers import read_growth, read_strain_life, read_tensile
from mouldlife.materials.lab.static import ductile_toughness, plane_strain_toughness, tensile_test
from mouldlife.materials.merit import figures_of_merit, rank
from mouldlife.materials.summary import entries

CT = Compact(50, 25)
IRON = load_material("mould-iron")


def run(*words):
    return CliRunner().invoke(app, ["material", *map(str, words)], catch_exceptions=False).stdout


def table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=";", header=header, comments="", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("age", "printed"), [(0, [1.28e-5, 8129, 87.0, 4160, 6016, 1199]), (10, [9.7e-6, 4362, 31.0, 2869, 3228, 595])]
)
def test_figures_of_merit_as_printed(age, printed):
    assert list(figures_of_merit(IRON, age).figures.values()) == pytest.approx(printed, rel=2e-3)


def test_ranking():
    result = rank([load_material("ferroalloy"), IRON], [10, 0], by="Kadlec")
    assert [merit.age for merit in result.merits] == [0, 10]
    assert result.scores == pytest.approx([1, 4362 / 8129], rel=1e-3)
    assert "ferroalloy" in result.notices[0].message


@pytest.mark.parametrize("name", library_names())
def test_every_library_value_is_shown_with_a_source(name):
    assert all(entry.source and entry.lines for entry in entries(load_material(name)))
    assert "Figures of merit" in run("show", name)
    assert name in run("list")


def test_plot_keeps_names_as_text(tmp_path):
    (path := tmp_path / "m.toml").write_text("format = 1\nbase = 'ferroalloy'\nname = '<b>$\\frac$'")
    run("plot", path, "ingot-steel", "-o", tmp_path / "m.html")
    page = (tmp_path / "m.html").read_text()
    assert page.count("<img") == 2
    assert "&lt;b&gt;$\\frac$" in page


def test_manson_as_printed():
    result = manson_constants(107, 72_000, 0.0107)
    assert [result[key] for key in ("strength", "ductility")] == pytest.approx([127.9, 0.0048], rel=0.01)
    assert [result["b"], result["c"]] == pytest.approx([-0.080, -0.046], abs=5e-4)
    assert result.notices[0].code == "strain-life-flat"
    with pytest.raises(InputError, match="must be negative"):
        manson_constants(52, 53_000, 0.0028)
    with pytest.raises(InputError, match="no answer"):
        manson_constants(2000, 72_000, 0.1)


def ramberg_osgood(modulus=200_000, proof=400, strength=560):
    stress = np.linspace(0, strength, 800)
    return stress / modulus + 0.002 * (stress / proof) ** 10, stress


def test_tensile_curve_with_slack_noise_and_a_break():
    strain, stress = ramberg_osgood()
    noise = np.random.default_rng(0).normal(0, 0.3, 802)
    result = tensile_test(np.r_[strain + 4e-4, 0.2, 0.3], np.r_[stress, 30, 0] + noise)
    found = [result[key] for key in ("modulus", "yield_strength", "tensile_strength", "elongation")]
    assert found == pytest.approx([200_000, 400, 560, 0.0028 + 0.002 * 1.4**10], rel=3e-3)


@pytest.mark.usefixtures("flags")
def test_tensile_tables(tmp_path):
    strain, stress = ramberg_osgood()
    path = table(tmp_path / "t.csv", "Extension [mm];Force [kN]", 50 * strain, stress * 0.0785)
    assert read_tensile(path, area=78.5, gauge=50)["yield_strength"] == pytest.approx(400, rel=1e-3)
    with pytest.raises(InputError, match="--gauge"):
        read_tensile(path, area=78.5)
    with pytest.raises(InputError, match=r"t.csv.*strain \[%\]"):
        read_tensile(table(path, "strain;stress", 100 * strain, stress))


def test_strain_life_constants_come_back(tmp_path):
    reversals = np.geomspace(50, 2e6, 8)
    stress = 1000 * reversals**-0.1
    strain = stress / 210_000 + 1.1 * reversals**-0.6
    strain, stress, reversals = strain[1:], stress[1:], reversals[1:]
    path = table(tmp_path / "s.csv", "strain range [%];reversals;stress amplitude", 200 * strain, reversals, stress)
    for result in (read_strain_life(path, 210_000), strain_life_fit(strain, reversals / 2, 210_000)):
        assert list(result.material["strain_life"].values()) == pytest.approx([1000, 1.1, -0.1, -0.6], rel=1e-3)


@pytest.mark.parametrize(
    ("x", "shape", "compliance"),
    [
        (0.3, 5.6209, 14.275),
        (0.45, 8.3396, 28.982),
        (0.5, 9.6591, 36.989),
        (0.55, 11.3643, 47.868),
        (0.7, 21.5518, 122.763),
    ],
)
def test_compact_specimen(x, shape, compliance):
    assert CT.intensity(1e4, 50 * x) == pytest.approx(0.01 * shape / (0.025 * 0.05**0.5), rel=1e-5)
    assert CT.compliance(50 * x, 2e5) * 2e5 * 25 == pytest.approx(compliance, rel=5e-5)
    assert CT.crack(compliance / (2e5 * 25), 2e5) == pytest.approx(50 * x, abs=0.015)


def test_limit_loads_and_c_star_of_creep_specimens():
    grooved, hot = Compact(50, 25, 20), 239 * np.exp(-2.2e-3 * 873)
    assert [grooved.limit_load(25, base + hot) for base in (115, 125)] == pytest.approx([16_700, 17_800], abs=100)
    assert grooved.intensity(13_500, 20) == pytest.approx(19.653, abs=1e-3)
    rate = 4.07e-2 * 0.6799 * 322**-0.3201
    assert grooved.c_star(15_500, 20.89 + 1.039e-2 * 322, rate, 8) == pytest.approx(0.2643, abs=2e-4)


def growth_table(path):
    """a(N) of mould iron, with K from the older polynomial for this specimen, which agrees within 0.7 %."""
    crack = np.linspace(22.5, 30, 61)
    x = crack / 50
    delta_k = (
        0.9 * 0.002 / (0.025 * 0.05**0.5) * x**0.5 * (29.6 - 185.5 * x + 655.7 * x**2 - 1017 * x**3 + 638.9 * x**4)
    )
    return table(path, "N;a [mm]", cumulative_trapezoid(1 / (2.097e-11 * delta_k**9.231), crack, initial=0), crack)


def test_paris_constants_come_back(tmp_path):
    result = read_growth(growth_table(tmp_path / "a.csv"), CT, 2000)
    assert (result["m"], result["threshold"]) == pytest.approx((9.231, 2.50), rel=0.02)
    delta_k = np.array([3.0, 5, 8])
    path = table(tmp_path / "r.csv", "ΔK [MPa√m];da/dN [m/cycle]", delta_k, 2.097e-14 * delta_k**9.231)
    assert read_growth(path)["C"] == pytest.approx(2.097e-11, rel=2e-3, abs=0)
    assert read_growth(path)["threshold"] == pytest.approx(2.50, rel=2e-3)


def bilinear(second_slope, end):
    opening = np.linspace(0, end, 401)
    return opening + 0.01, np.minimum(1e5 * opening, 1e4 + second_slope * (opening - 0.1))


def test_secant_load_and_validity():
    result = plane_strain_toughness(*bilinear(2e4, 0.13), CT, 25, 500)
    assert result["P_Q"] == pytest.approx(0.95e5 * 8000 / 75_000)  # where the two lines meet
    assert result["K_Q"] == pytest.approx(17.279 * 1.01333, rel=1e-4)
    assert result["valid"]
    soft = plane_strain_toughness(*bilinear(2e4, 0.13), CT, 25, 100)
    assert (soft["valid"], soft["accepted"], soft["Rs"]) == (0, 1, pytest.approx(2 * 10_600 * 125 / (25**3 * 100)))
    assert not plane_strain_toughness(*bilinear(2e4, 0.13), CT, 25, 60).material


def test_a_pop_in_sets_the_load():
    opening = np.linspace(0, 0.13, 131)
    load = np.where(opening < 0.1005, 1e5, 0.83e5) * opening
    assert plane_strain_toughness(opening, load, CT, 25, 500)["P_Q"] == pytest.approx(1e4)


def test_j_and_ctod_of_a_perfectly_plastic_record():
    result = ductile_toughness(*bilinear(0, 1.0), CT, 25, 400, 200_000)
    elastic = 17.279**2 * 0.91 / 200
    assert result["J"] == pytest.approx(elastic + 2.261 * 9000 / 625, rel=1e-4)
    assert result["CTOD"] == pytest.approx(elastic / 800 + 0.46 * 25 * 0.9 / (0.46 * 50 + 0.54 * 25), rel=1e-4)


@pytest.mark.parametrize("crack", [22.5, 25, 27.5])
def test_the_hinge_agrees_with_a_limit_analysis(crack):
    # A yielded ligament b carries the pins' force, so the part in tension is (1 + alpha) times that of pure bending.
    b = 50 - crack
    alpha = brentq(lambda alpha: alpha * b * (crack + b / 2) - b**2 * (1 - alpha**2) / 4, 0, 1)
    assert (CT.hinge(crack) - crack) / b == pytest.approx(0.4 * (1 + alpha), abs=0.015)


@pytest.mark.usefixtures("flags")
def test_a_material_file_is_built_test_by_test(tmp_path):
    mine = tmp_path / "mine.toml"
    strain, stress = ramberg_osgood(90_000, 120, 140)
    curve = table(tmp_path / "t.csv", "strain [%];stress", 100 * strain, stress)
    with pytest.raises(InputError, match="--base"):
        run("tensile", curve, "--into", mine)
    run("tensile", curve, "--into", mine, "--base", "mould-iron")
    mine.write_text("# melt 12\n" + mine.read_text())
    size = ["--width", 50, "--thickness", 25, "--into", mine]
    run("growth", growth_table(tmp_path / "a.csv"), "--load", "2 kN", *size)
    run("toughness", table(tmp_path / "k.csv", "COD;load", *bilinear(2e4, 0.13)), "--crack", 25, *size)
    built = load_material(mine)
    new = [built.at_age(key) for key in ("modulus", "yield_strength", "tensile_strength", "toughness")]
    assert new == pytest.approx([90_000, 120, 140, 17.51], rel=2e-3)
    assert built.tensile_strength(400) == pytest.approx(140 * 80 / 107, rel=1e-4)
    assert built.at_age("tensile_strength", 10) == pytest.approx(140 * 63 / 107, rel=1e-4)
    assert "a.csv" in built.sources["growth"]

    (aged := tmp_path / "aged.csv").write_text("pours;Rm;A [%]\n0;140;1,2\n25;100;\n25;104;\n50;90;0,6\n")
    run("properties", aged, "--into", mine)
    run("properties", table(tmp_path / "hot.csv", "T;k [W/mK]", [20, 600], [45, 38]), "--into", mine)
    built = load_material(mine)
    assert (built.at_age("tensile_strength", 25), built.conductivity(600)) == (102, 38)
    assert built.at_age("yield_strength", 50) == pytest.approx(120 * 59 / 74, rel=2e-3)
    assert json.loads(run("rank", "mould-iron", mine, "--by", "colloud", "--json"))["ranking"][0]["name"] == "mine"

    before = mine.read_text()
    with pytest.raises(InputError, match="left as it was"):
        run("properties", table(tmp_path / "hot.csv", "T;E", [20, 600], [90, 50]), "--into", mine)
    assert mine.read_text() == before
    assert before.startswith("# melt 12\n")
