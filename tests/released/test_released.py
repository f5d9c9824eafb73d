"""Files written by a release must open, whole, in every later one. Add a folder for each format; never edit one."""

import json
import shutil
from pathlib import Path

import pytest

import mouldlife
from mouldlife.core.files import to_jsonable

FOLDERS = sorted(Path(__file__).parent.glob("format-*"))


def holds(now, then):
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_released_run_opens_whole_and_gives_its_life_again(folder, tmp_path):
    run = shutil.copytree(folder / "run", tmp_path / "run")
    written = json.loads((run / "result.json").read_text(encoding="utf-8"))
    assert holds(to_jsonable(mouldlife.load_result(run)), written)
    assert mouldlife.load_case(run / "case.toml").mould.material == mouldlife.load_material(folder / "material.toml")
    assert mouldlife.life(run, report=False).life.total == pytest.approx(written["life"]["total"], rel=1e-3)
