import json

import numpy as np
import pytest
from typer.testing import CliRunner

import mouldlife
from mouldlife.cli.app import app
from mouldlife.core.errors import InputError
from mouldlife.pipeline.assess_crack import assess

CRACK = """format = 1
name = "<b>Tray</b> $x^$"
material = "mould-iron"
crack = { shape = "corner", thickness = 140, aspect = 1.0, depth = 4 }
stress = { depth = [0, 140], max = [55, 25] }
life = { initiation = 25 }
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "crack.toml").write_text(CRACK)
    (tmp_path / "profile.csv").write_text("Depth [m];Stress [MPa]\n0,14;25\n0;55\n")
    return tmp_path


def run(*words):
    return CliRunner().invoke(app, ["assess", *map(str, words)], catch_exceptions=False).stdout


def test_a_table_and_a_crack_file_give_one_answer(files):
    options = "--material mould-iron --shape corner --depth 0.4cm --length 4 --age 25 --json"
    from_table = json.loads(run(files / "profile.csv", *options.split()))
    from_file = assess(files / "crack.toml")
    assert (from_table["format"], from_table["verdict"]) == (1, "pour")
    assert from_table["forecast"]["pours_left"] == pytest.approx(from_file.forecast.pours_left)
    # By hand: 1.134 x 55 MPa x sqrt(pi 0.004/2.464) at the face, and K_IC half-way from 11.08 to 10.20.
    assert (from_file.point.K_secondary, from_file.point.toughness) == pytest.approx((4.45, 10.64), rel=0.01)


def test_chosen_columns_go_to_the_profile_and_to_the_tensile_curve(files):
    (files / "profile.csv").write_text("<i>z,hoop\n0,55\n14,25\n")
    rows = "".join(f"{stress / 600 + 0.2 * (stress / 70) ** 6},{stress}\n" for stress in range(81))
    (files / "curve.csv").write_text("e,stress\n" + rows)
    words = [files / "profile.csv", "--tensile", files / "curve.csv", "-o", files / "out"]
    words += ["--column", "depth=#1 [cm]", "--column", "stress=hoop", "--column", "strain=e [%]"]
    options = "--material mould-iron --shape corner --depth 4 --length 4"
    said = run(*words, *options.split(), "--age", "25 cycles")
    result = json.loads((files / "out" / "assessment.json").read_text())
    assert (result["age"], result["point"]["K_secondary"]) == pytest.approx((25, 4.45), rel=0.01)
    assert [origin["heading"] for origin in result["origins"]] == ["<i>z", "hoop", "e", "stress"]
    assert "depth: column 1, '<i>z'; in cm" in said
    assert "&lt;i&gt;z" in (files / "out" / "assessment.html").read_text()
    with pytest.raises(InputError, match="no table"):
        assess(files / "crack.toml", columns={"depth": "x"})


def test_a_measured_toughness_holds_at_the_present_age(files):
    assert assess(files / "crack.toml", toughness=14).point.toughness == pytest.approx(14)


def test_a_measured_tensile_curve_sets_the_strength(files):
    rows = "".join(f"{stress / 600 + 0.2 * (stress / 70) ** 6},{stress}\n" for stress in range(81))
    (files / "curve.csv").write_text("strain [%],stress\n" + rows)
    result = assess(files / "crack.toml", material="mould-iron", curve="fitnet-3", tensile=files / "curve.csv")
    assert result.point.yield_strength == pytest.approx(70, rel=0.01)
    assert "fad-curve-assumed" not in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(("depth", "words", "charts"), [(4, "You can pour", 2), (40, "Do not pour", 1)])
def test_the_terminal_and_the_page_say_what_to_do(files, depth, words, charts):
    text = run(files / "crack.toml", "--depth", depth, "--neighbour", "depth=1,length=2,gap=1", "-o", files / "out")
    page = (files / "out" / "assessment.html").read_text()
    assert words.upper() in text
    assert "2 flaws lie so close that they count as 1" in text
    assert (words in page, page.count("<img"), "<b>Tray" in page) == (True, charts, False)


@pytest.mark.parametrize(
    ("name", "options", "remedy"),
    [
        ("profile.csv", "--depth 4 --age 3", "--material"),
        ("profile.csv", "--material mould-iron --depth 4", "--age is missing"),
        ("profile.csv", "--material mould-iron --age 4", "--depth is missing"),
        ("crack.toml", "--depth -1", "--depth -1"),
        ("crack.toml", "--depth 140", "through the wall"),
        ("crack.toml", "--at rim", "not a run's folder"),
        ("crack.toml", "--curve fitnet1", "did you mean 'fitnet-1'"),
        ("crack.toml", "--shape embedded --depth 4", "--cover is missing"),
        ("crack.toml", "--neighbour 3,4", "depth=6,length=20"),
        (".", "--depth 4 --age 3", "result.json"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(files, name, options, remedy):
    with pytest.raises(InputError, match=remedy):
        run(files / name, *options.split())


RING = """format = 1
mould = { shape = "round", material = "mould-iron", height = 200, inner_diameter = 300, wall = 100 }
melt = { material = "ingot-steel", temperature = 1450 }
stage = [{ name = "solidify", duration = 900, contact = 200, convection = 12 }]
mesh = { size = 100, hot_face = 1 }
life = { scatter = { samples = 0 } }
probe = [{ name = "rim", at = [250, 0, 200] }]
"""


@pytest.mark.slow
def test_a_rim_crack_on_a_run(tmp_path):
    (tmp_path / "ring.toml").write_text(RING)
    mouldlife.run(mouldlife.load_case(tmp_path / "ring.toml"), tmp_path / "run")
    found = {"source": tmp_path / "run", "depth": 10, "age": 25}
    rim = mouldlife.assess(**found, at="Rim")
    assert (rim.shape, rim.found.length, rim.wall) == ("corner", 25, pytest.approx(100, rel=0.02))
    # The skin is near the 58 to 64 MPa of aged iron, and a corner crack with a/c = 0.4 has K = 1.01 s sqrt(pi a).
    assert rim.point.K_secondary == pytest.approx(1.01 * 58 * 0.1772, rel=0.15)
    assert mouldlife.assess(**found, at="-250,0,200").point == rim.point
    assert mouldlife.assess(**found).point == mouldlife.assess(**found, at=1).point
    assert mouldlife.assess(**found, at="rim", values={"life.ageing_rate": 0}).point.toughness == pytest.approx(21.32)
    for place, cause in [
        ("rin", "'rim'|one of: rim"),
        (99, "no zone 99"),
        ("9000,0,0", "surface"),
        ("0.25,0,0.2", "metres"),
    ]:
        with pytest.raises(InputError, match=cause):
            mouldlife.assess(**found, at=place)
    with pytest.raises(InputError, match="only `life"):
        mouldlife.assess(**found, values={"mould.wall": 50})


@pytest.mark.parametrize("length", [6, 30, 2000])
def test_a_length_alone_is_judged_at_its_worst_depth(files, length):
    given = {"source": files / "profile.csv", "material": "mould-iron", "age": 25, "length": length}
    found = assess(**given)
    assert found.depth_range == pytest.approx(np.minimum([0.1 * length, 0.5 * length], 140), rel=2e-3)
    for depth in np.linspace(*found.depth_range, 4):
        assert found.cautious.pours_left <= 1.05 * assess(**given, depth=depth).cautious.pours_left
    assert "depth-assumed" in [notice.code for notice in found.warnings]
