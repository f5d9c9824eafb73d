"""A material that takes its ageing from another, and rankings that mix metal that ages with metal that does not."""

import pytest
from life_samples import IRON, hot_zone, iron
from study_samples import small

import mouldlife
from mouldlife import InputError
from mouldlife.fracture import LifeSettings, zone_life
from mouldlife.materials import load_material
from mouldlife.report.verdict import verdict

DUCTILE = """format = 1
kind = "ductile-iron"
density = 7100
conductivity = 36
specific_heat = 520
poisson = 0.28
modulus = 169000
expansion = 12.5e-6
yield_strength = 250
tensile_strength = 400
elongation = 0.15
toughness = 60
growth = { C = 1e-9, m = 3.8 }
"""


def ductile(folder, more=""):
    path = folder / "ductile.toml"
    path.write_text(DUCTILE + more, encoding="utf-8")
    return path


def test_each_property_starts_at_its_own_value_and_falls_as_the_lenders_does(tmp_path):
    own, borrowing = load_material(ductile(tmp_path)), load_material(ductile(tmp_path, 'ageing = "mould-iron"'))
    for key in ("tensile_strength", "yield_strength", "modulus", "elongation", "toughness"):
        column = getattr(IRON.ageing, key)
        assert borrowing.at_age(key, [0, 60]) == pytest.approx(own.at_age(key) * [1, column[-1] / column[0]])
    assert not borrowing.has("hardness") and borrowing.at_age("conductivity", 60) == 36


def test_a_base_keeps_the_new_values_that_only_its_own_table_gave(tmp_path):
    lender = ductile(tmp_path, "ageing = { pours = [0, 40], toughness = [60, 45] }")
    material = iron(ageing=str(lender))
    assert material.at_age("toughness", [0, 40]) == pytest.approx([21.32, 21.32 * 45 / 60])
    assert material.at_age("elongation", 40) == 0.0107


@pytest.mark.parametrize("method", ["exposure", "ageing"])
def test_the_life_says_whose_ageing_it_rests_on(tmp_path, method):
    own, borrowing = (
        zone_life(*hot_zone(0.004), load_material(ductile(tmp_path, more)), LifeSettings(method=method))
        for more in ("", 'ageing = "mould-iron"')
    )
    assert borrowing.methods[method].total < own.methods[method].total
    assert "no-ageing-data" in {notice.code for notice in own.notices}
    assert any(notice.code == "borrowed-ageing" and "'mould-iron'" in notice.message for notice in borrowing.notices)


@pytest.mark.parametrize(
    ("lender", "message"),
    [
        ("carbon-steel", "has no .ageing. table"),
        ("mold-iron", "did you mean 'mould-iron'"),
        ("ductile.toml", "its own"),
    ],
)
def test_a_lender_that_cannot_lend_is_refused(tmp_path, lender, message):
    with pytest.raises(InputError, match=rf"ductile\.toml: ageing: .*{message}"):
        load_material(ductile(tmp_path, f'ageing = "{lender}"'))


@pytest.mark.parametrize(
    ("cycle", "message"),
    [
        ({"time": [0, 60], "temperature": [20, 600, 20]}, "temperature: has 3 entries"),
        ({"time": [0, 60, 30], "temperature": [20, 600, 20]}, "time: must rise"),
        ({"time": [0, 60], "temperature": [600, 600]}, "temperature: does not change"),
    ],
)
def test_an_impossible_furnace_cycle_is_refused(tmp_path, cycle, message):
    with pytest.raises(InputError, match=rf"mould\.material\.ageing\.cycle\.{message}"):
        small(tmp_path, {"mould.material.ageing.cycle": cycle})


@pytest.mark.slow
def test_a_ranking_says_when_only_some_of_its_materials_age(tmp_path):
    grey = small(tmp_path, {"format": 2, "name": "grey"})
    new = small(tmp_path, {"format": 2, "name": "ductile", "mould.material": str(ductile(tmp_path))})
    borrowing = new.with_values({"mould.material.ageing": "mould-iron"})
    unfair = mouldlife.compare([grey, new], tmp_path / "out", mesh_check=False)
    assert verdict(unfair)[0].startswith("This is not a fair ranking")
    assert [notice.code for notice in unfair.warnings] == ["mixed-ageing"]
    assert "not a fair ranking" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    fair = mouldlife.compare([grey, borrowing], tmp_path / "out", mesh_check=False, force=True)
    assert "fair" not in verdict(fair)[0]
    assert [notice.code for notice in fair.warnings] == ["borrowed-ageing", "crazes-sooner"]
    assert fair.counts["solved"] == 0
