import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from study_samples import TRAY, small_file

from mouldlife.case import load_case
from mouldlife.core.errors import InputError
from mouldlife.studies.compare import plan_comparison
from mouldlife.studies.sweep import plan_sweep
from mouldlife.studies.variants import folder_name, short_keys


@pytest.fixture(scope="module")
def tray():
    return load_case(TRAY)


@settings(derandomize=True, deadline=None)
@given(st.text(max_size=300) | st.sampled_from(["..", "../x", "-rf", "a/b", ".hidden", "wall=1"]))
def test_folder_names_are_safe_and_distinct(name):
    assert re.fullmatch(r"[\w=,][\w.=,~-]{0,79}", folder_name(name), re.ASCII)
    assert len({folder_name(name + end).lower() for end in ("", "/", "?", "a", "A")}) == 5


def test_keys_are_shortened_only_while_they_stay_distinct():
    keys = ["mould.wall", "mould.temperature", "melt.temperature", "mould.cavity_offset.0"]
    assert list(short_keys(keys).values()) == ["wall", "mould.temperature", "melt.temperature", "cavity_offset.0"]


def test_one_value_in_two_units_is_one_variant(tray):
    plan = plan_sweep(tray, {"mould.wall": "120,0.12 m,14 cm"})
    assert [variant.folder for variant in plan.variants] == ["variants/wall=120", "variants/wall=140"]
    assert plan.reference == "wall=140"
    assert plan.check[1].case().mesh.size == 35


@pytest.mark.parametrize(
    ("key", "remedy"),
    [
        ("mould.wal", "did you mean 'wall'"),
        ("mold.wall", "did you mean 'mould'"),
        ("stage.solidfy.contact", "did you mean 'solidify'"),
        ("mould.wall.x", "single value"),
        ("name", "no effect"),
    ],
)
def test_a_misspelt_key_is_refused(tray, key, remedy):
    with pytest.raises(InputError, match=remedy):
        plan_sweep(tray, {"mould.draft": "10,20", key: "1,2"})


def test_an_impossible_variant_is_kept_with_its_reason(tray):
    assert [variant.fault[:10] for variant in plan_sweep(tray, {"mould.wall": "700,120"}).variants] == [
        "mould.wall",
        "",
    ]
    with pytest.raises(InputError, match="No variant is possible"):
        plan_sweep(tray, {"mould.wall": "700,800"})


def test_any_value_that_toml_can_hold_only_fails_its_variant(tray):
    plan = plan_sweep(tray, {"mould.wall": "120,nan,inf,2020-01-01,true,[1],{a=12:00:00}"})
    assert [bool(variant.fault) for variant in plan.variants] == [False] + [True] * 6


def test_a_variant_may_be_possible_only_in_combination(tray):
    plan = plan_sweep(tray, {"mould.cavity_depth": "450", "mould.height": "405,600"})
    assert [bool(variant.fault) for variant in plan.variants] == [True, False]


def test_probes_are_dropped_only_where_they_leave_the_metal(tray):
    plan = plan_sweep(tray, {"mould.width": "1100,1290"})
    inside = tuple(probe for probe in tray.probe if probe.at[1] <= 550)
    assert len(inside) < len(tray.probe)
    assert [variant.case().probe for variant in plan.variants] == [inside, tray.probe]


def test_life_settings_alone_need_one_solve_and_no_mesh_check(tray):
    assert len({variant.solve for variant in plan_sweep(tray, {"life.crack_depth": "1:4:1"}).runs}) == 1


def test_a_hypercube_takes_units_and_whole_numbers(tray):
    plan = plan_sweep(tray, {"stage.solidify.duration": "1 h:3 h", "life.degree": (2, 5)}, samples=2)
    assert sorted(variant.values["stage.solidify.duration"] for variant in plan.variants) == [5400, 9000]
    assert sorted(variant.values["life.degree"] for variant in plan.variants) == [3, 4]


def test_parts_cover_the_plan_and_keep_shared_solves_together(tray):
    plan = plan_sweep(tray, {"mould.wall": "100:160:15", "life.crack_depth": "2,3"})
    parts = [plan.part(index, 4) for index in (1, 2, 3, 4)]
    assert sorted(variant.folder for part in parts for variant in part) == sorted(run.folder for run in plan.runs)
    assert [len({variant.solve for variant in part}) for part in parts] == [2, 2, 1, 1]


def test_files_of_one_name_are_told_apart(tmp_path):
    old, new = (small_file(tmp_path, f"{folder}/case.toml") for folder in ("old", "new"))
    plan = plan_comparison([load_case(old), load_case(new, {"mould.wall": 70, "stage.cool.convection": 20})])
    assert [variant.name for variant in plan.variants] == ["old/case", "new/case"]
    assert plan.keys == ("mould.wall", "stage.cool.convection")
    assert [variant.name for variant in plan_comparison([load_case(old)] * 2).variants] == ["case", "case (2)"]


def test_another_material_differs_by_its_name(tray):
    plan = plan_comparison([tray, tray.with_values({"melt.material": "ingot-steel"})])
    assert plan.keys == ("melt.material.name",)
