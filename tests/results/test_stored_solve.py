"""A stored solve answers only for its own inputs and its own revision of the solver."""

import json
import shutil

import numpy as np
import pytest
from folder_samples import (
    RATE,
    SCRAP,
    case,
    codes,
    contents,
    edit,
    edit_json,
    fit_log,
    forbid_solves,
    released,
    run,
    sweep,
)
from pydantic import create_model
from solver_samples import command

import mouldlife
from mouldlife import InputError
from mouldlife.core.files import to_jsonable
from mouldlife.results.store import open_run

LIFE_DATA = {
    "mould.material.toughness": 30,
    "mould.material.growth.C": 4e-11,
    "mould.material.growth.m": 8.5,
    "mould.material.ageing.toughness": [21.32, 15, 14, 13, 12, 11, 10],
    "mould.material.description": "Heat 412",
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / "run"
    run(folder, report=False)
    return folder


@pytest.fixture(params=["this release", "the first release"])
def folder(request, solved, tmp_path):
    if request.param == "the first release":
        return released("full-run", tmp_path)
    return shutil.copytree(solved, tmp_path / "run")


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("wall = 60.0", "wall = 75.0", "mould.wall"),
        ("contact = 400.0", "contact = 900.0", "stage.solidify.contact"),
        ("density = 7000.0", "density = 7200.0", "mould.material.density"),
    ],
)
@pytest.mark.slow
def test_an_edited_case_is_refused_by_key(folder, old, new, key):
    edit(folder / "case.toml", old, new)
    before = (folder / "result.json").read_bytes()
    for words in (["life"], ["assess", "--depth=5", "--age=10"], ["life", "-o", folder.parent / "other"]):
        done = command(words[0], folder, *words[1:])
        assert done.returncode == 2 and f"case.toml: {key}: was edited after the solve" in done.stderr
    assert (folder / "result.json").read_bytes() == before and not (folder.parent / "other").exists()


def test_two_edits_are_refused_too(folder):
    edit(folder / "case.toml", "wall = 60.0", "wall = 75.0")
    edit(folder / "case.toml", "height = 200.0", "height = 220.0")
    with pytest.raises(InputError, match="was edited after the solve"):
        mouldlife.life(folder)


@pytest.mark.slow
def test_a_calibration_does_not_take_the_old_solve_of_an_edited_run(folder):
    edit(folder / "case.toml", "wall = 60.0", "wall = 75.0")
    (design,) = mouldlife.calibrate(folder, SCRAP, [RATE]).designs
    assert design.start == pytest.approx(run(None, {"mould.wall": 75}).life.total, rel=1e-6)


def test_another_runs_histories_are_refused(solved, tmp_path):
    run(tmp_path, {"mould.wall": 75}, report=False)
    shutil.copy(solved / "histories/solution.npz", tmp_path / "histories")
    with pytest.raises(InputError, match=r"is not the solve of result\.json"):
        mouldlife.life(tmp_path)


def same_solve(folder):
    """The keys that give a new run the mesh of this one, and how far apart their time steps then leave their lives."""
    return ({}, 1e-3) if open_run(folder).solution.mesh.copies > 4 else ({"mesh.max_copies": 4}, 0.01)


def test_life_data_need_no_solve_and_give_the_life_of_a_new_run(folder, monkeypatch):
    keys, error = same_solve(folder)
    fresh, before = run(None, LIFE_DATA | keys), mouldlife.load_result(folder)
    forbid_solves(monkeypatch)
    crack = {"depth": 5, "length": 15, "age": 10, "at": "outer"}
    given = mouldlife.assess(folder, **crack, values=LIFE_DATA)
    again = mouldlife.life(folder, LIFE_DATA, report=False)
    assert again.life.total == pytest.approx(fresh.life.total, rel=error)
    assert again.life.total > 1.1 * before.life.total
    assert again.solve_fingerprint == case(LIFE_DATA).solve_fingerprint()
    assert to_jsonable(mouldlife.assess(folder, **crack)) == to_jsonable(given)


def test_life_data_can_be_edited_in_the_runs_case(folder):
    keys, error = same_solve(folder)
    edit(folder / "case.toml", "m = 9.231", "m = 8.5")
    expected = run(None, {"mould.material.growth.m": 8.5} | keys).life.total
    assert mouldlife.life(folder, report=False).life.total == pytest.approx(expected, rel=error)


def test_a_sweep_of_life_data_solves_once():
    study = mouldlife.sweep(case(), {"mould.material.toughness": [18, 24, 30]})
    assert (study.counts["solved"], study.counts["shared"]) == (1, 2)
    assert study.rows[0].total < study.rows[1].total < study.rows[2].total


@pytest.mark.parametrize("model", ["elastic", "plastic"])
def test_equal_solve_fingerprints_give_equal_solves(tmp_path, model):
    """Change each number of the materials in turn. Those that leave the fingerprint must leave the solve too."""
    rng, base = np.random.default_rng(0), case({"stress.model": model, "stress.cycles": 1})
    changed = base
    for body in ("mould", "melt"):
        for key, value in numbers(base.to_dict()[body]["material"], f"{body}.material"):
            try:
                trial = changed.with_values({key: (np.array(value) * rng.uniform(0.9, 0.98)).tolist()})
            except InputError:
                continue
            changed = trial if trial.solve_fingerprint() == base.solve_fingerprint() else changed
    assert changed.mould.material.growth.C != base.mould.material.growth.C
    for name, each in (("base", base), ("changed", changed)):
        mouldlife.run(each, tmp_path / name, report=False)
    one, other = open_run(tmp_path / "base"), open_run(tmp_path / "changed")
    assert np.array_equal(one.fields(), other.fields())
    assert to_jsonable(one.solution.zones) == to_jsonable(other.solution.zones)
    assert one.solution.notices == other.solution.notices


def numbers(table, prefix):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from numbers(value, f"{prefix}.{key}")
        elif isinstance(value, float | list):
            yield f"{prefix}.{key}", value


@pytest.mark.parametrize("table", ["", "mould", "melt", "solver", "life", "mould.material"])
def test_a_new_key_changes_no_fingerprint_until_it_is_set(table):
    def extend(model, path, **values):
        """The model as a later release would declare it, with a new number and a new table."""
        kind = type(model)
        if path:
            inner = extend(getattr(model, path[0]), path[1:], **values)
            fields, values = {path[0]: (type(inner), ...)}, {path[0]: inner}
        else:
            practice = create_model("Practice", rest=(float, 2.0))
            fields = {"later": (float, 1.0), "practice": (practice, practice())}
        return create_model(kind.__name__, __base__=kind, **fields).model_construct(**dict(model) | values)

    now, path = case(), table.split(".") if table else []
    later, used = extend(now, path), extend(now, path, later=2.0)
    assert (later.fingerprint(), later.solve_fingerprint()) == (now.fingerprint(), now.solve_fingerprint())
    assert used.fingerprint() != now.fingerprint()
    assert (used.solve_fingerprint() == now.solve_fingerprint()) == (table == "life")


def test_life_keeps_the_revision_and_the_releases_of_the_solve(folder):
    versions = mouldlife.load_result(folder).versions | {"mouldlife": "0.0.1", "numpy": "1.0"}
    edit_json(folder / "result.json", solver_revision=0, versions=versions)
    for _ in range(2):
        result = mouldlife.life(folder, report=False)
        assert result.versions == versions | {"life_stage": mouldlife.__version__}
        assert result.solver_revision == 0 and "solver-revision" in codes(result)
    assert "solver-revision" in codes(mouldlife.assess(folder, depth=5, age=10))


def test_a_study_solves_again_what_another_revision_solved(tmp_path):
    out = tmp_path / "sweep"
    sweep(out)
    edit_json(out / "variants/wall=50/result.json", solver_revision=0)
    study = sweep(out)
    assert (study.counts["solved"], study.counts["reused"]) == (1, 1) and "solved-again" in codes(study)
    assert len({json.loads(path.read_bytes()).get("solver_revision", 1) for path in out.rglob("result.json")}) == 1


@pytest.mark.slow
def test_a_calibration_solves_again_what_another_revision_solved(tmp_path, monkeypatch):
    run_folder, fit = released("full-run", tmp_path), released("log-fit", tmp_path)
    edit_json(run_folder / "result.json", solver_revision=0)
    mouldlife.calibrate(run_folder, SCRAP, [RATE], tmp_path / "scrap")
    assert len(list(tmp_path.glob("scrap/solves/*/result.json"))) == 1

    before = contents(fit / "solves")
    monkeypatch.setattr("mouldlife.calibration.forward_solves.SOLVER_REVISION", 1000)
    fit_log(fit)
    assert contents(fit / "solves") and not before.keys() & contents(fit / "solves").keys()
