"""The shipped cases and the starting cases."""

import re
import shutil
from pathlib import Path

import pytest
from geometry.designs import CASES, check_mesh

import mouldlife.case
from mouldlife.case import load_case
from mouldlife.geometry import SHAPES, example_files, masses, measure
from mouldlife.geometry.mesher.tasks import mesh

TEMPLATES = Path(mouldlife.case.__file__).parent / "templates"


@pytest.mark.parametrize("shape", SHAPES)
def test_each_starting_case_meshes_with_no_warning(shape, tmp_path):
    for file in (TEMPLATES / f"{shape}.toml", *example_files(shape)):
        shutil.copy(file, tmp_path)
    case = load_case(tmp_path / f"{shape}.toml")
    meshed = mesh(case.design)
    check_mesh(meshed)
    assert case.mould.shape == shape and len(meshed.mesh.cells) < 15000 and not meshed.notices


@pytest.mark.parametrize("shape", SHAPES)
def test_the_options_in_a_starting_case_are_valid_together(shape, tmp_path):
    for file in example_files(shape):
        shutil.copy(file, tmp_path)
    text = (TEMPLATES / f"{shape}.toml").read_text(encoding="utf-8")
    # The probes follow the dimensions, and the three options left out ask for other changes too.
    text = re.sub(r"(?m)^# (?!outside|\[plate|thickness)(?=\[\w+\]|[\w.]+ = )", "", text.split("[[probe]]")[0])
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    assert load_case(tmp_path / "case.toml").stage[0].emissivity == 0.8


@pytest.mark.parametrize(
    "name", ["tray-redesign", "slab-rig", "lugs", "furnace-specimen", "steel-6t", "steel-6t-round"]
)
def test_each_shipped_case_meshes_with_no_warning(name):
    meshed = mesh(load_case(CASES / f"{name}.toml").design)
    check_mesh(meshed)
    assert meshed.mesh.mirrors == (0, 1) and not meshed.notices


def test_the_shipped_cases_keep_what_is_published():
    tray, redesign, rig = (load_case(CASES / f"{name}.toml").design for name in ("tray", "tray-redesign", "slab-rig"))
    assert measure(redesign)["cavity"] == pytest.approx(measure(tray)["cavity"])
    assert measure(tray)["cavity"] == pytest.approx(0.43, rel=1e-3)
    assert masses(rig, measure(rig))["mould"] == pytest.approx(6000, rel=0.01)
    assert [probe.name for probe in rig.probes] == ["T1", "T2", "T3", "T4", "T5", "T6", "P1", "P2", "P3"]
