"""A mould that passes its own solidus has no life, by any method."""

import json

import pytest
from folder_samples import RATE, SCRAP, case, codes, edit_json, run, sweep
from solver_samples import command

import mouldlife
from mouldlife.results.store import case_toml

pytestmark = pytest.mark.slow

# A 5 mm wall holds too little heat to chill its melt.
MOLTEN = {"mould.wall": 5, "melt.temperature": 1550, "stage.solidify.duration": 1200, "probe": []}


@pytest.fixture(scope="module")
def molten(tmp_path_factory):
    home = tmp_path_factory.mktemp("molten")
    (home / "molten.toml").write_text(case_toml(case(MOLTEN)), encoding="utf-8")
    return home / "run", command("run", home / "molten.toml", "-o", home / "run", "-n", 2)


def test_the_verdict_is_the_same_on_screen_in_the_result_and_in_the_report(molten):
    folder, done = molten
    result, page = mouldlife.load_result(folder), (folder / "report.html").read_text(encoding="utf-8")
    assert done.returncode == 0 and result.thermal.peak > 1200
    assert {(life.end, life.total) for life in (result.life, *result.methods.values())} == {("overheated", 0)}
    assert result.warnings[0].code == "overheated" and "no-report" not in codes(result)
    for text in (done.stdout, page):
        assert "overheated" in text.lower() and "unbounded" not in text.lower()


@pytest.mark.parametrize("values", [{"life.method": "published"}, {"stress.model": "plastic", "stress.cycles": 1}])
def test_every_method_and_model_agrees(values):
    assert run(None, MOLTEN | values).life.end == "overheated"


def test_the_limit_is_the_materials_own_solidus(tmp_path):
    sound = run(tmp_path, report=False)
    for change, end in ((-1, "overheated"), (1, sound.life.end)):
        values = {"mould.material.solidus": sound.thermal.peak + change}
        assert mouldlife.life(tmp_path, values, report=False).life.end == end


def test_no_crack_is_assessed_and_no_records_are_fitted(molten):
    with pytest.raises(mouldlife.InputError, match="overheated"):
        mouldlife.assess(molten[0], depth=1, age=1, at=[125, 0, 100])
    with pytest.raises(mouldlife.InputError, match="overheated"):
        mouldlife.calibrate(molten[0], SCRAP, [RATE])


def test_a_study_ranks_it_last_even_if_it_was_stored_as_unbounded(tmp_path):
    for solved in (2, 0):
        study = sweep(tmp_path, MOLTEN, walls=[5, 60])
        assert [row.name for row in study.ranked] == ["wall=60", "wall=5"] and study.counts["solved"] == solved
        assert study.row("wall=5").life.end == "overheated" and "overheated-variants" in codes(study)
        path = tmp_path / "variants/wall=5/result.json"
        edit_json(path, life=json.loads(path.read_bytes())["life"] | {"end": "no-initiation", "total": None})
