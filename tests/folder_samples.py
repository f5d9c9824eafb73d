"""A very small case with a log and scrap records, and the commands that fill a folder from it."""

import json
import shutil
from pathlib import Path

import mouldlife

RELEASED = Path(__file__).parent / "released" / "format-1"
CASE, LOG, SCRAP = RELEASED / "small.toml", RELEASED / "log.csv", RELEASED / "scrap.csv"
CONTACT, RATE = "stage.solidify.contact", "life.ageing_rate"


def case(values=None):
    return mouldlife.load_case(CASE, values)


def run(out, values=None, **options):
    return mouldlife.run(case(values), out, **options)


def sweep(out, values=None, walls=(50, 60), **options):
    return mouldlife.sweep(case(values), {"mould.wall": walls}, out, mesh_check=False, **options)


def fit_log(out, values=None, **options):
    return mouldlife.calibrate(case(values), LOG, [CONTACT], out, **options)


def fit_scrap(out, values=None, **options):
    return mouldlife.calibrate(case(values), SCRAP, [RATE], out, **options)


def released(name, folder):
    """A copy of a folder that the first release wrote."""
    return shutil.copytree(RELEASED / name, folder / name)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def edit_json(path, **values):
    path.write_text(json.dumps(json.loads(path.read_text(encoding="utf-8")) | values), encoding="utf-8")


def truncate(path):
    content = path.read_bytes()
    path.unlink()  # another process may have it mapped
    path.write_bytes(content[: len(content) // 2])


def codes(result):
    return {notice.code for notice in result.warnings}


def forbid_solves(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("a mesh was made, so a solve was begun")

    monkeypatch.setattr("mouldlife.pipeline.preview.MeshJob.__init__", refuse)
