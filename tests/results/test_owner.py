"""A results folder admits one command at a time, and loses nothing that a user put there."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from folder_samples import CASE, CONTACT, LOG, case, contents, edit, fit_log, fit_scrap, released, run, sweep, truncate
from solver_samples import command

import mouldlife
from mouldlife import InputError, MouldlifeError
from mouldlife.parallel import mpiexec
from mouldlife.results.store import open_run

WORDS = {
    run: ["run", CASE],
    sweep: ["sweep", CASE, "--vary=mould.wall=50,60", "--no-mesh-check"],
    fit_log: ["calibrate", CASE, LOG, "--fit", CONTACT],
}
USERS_FILES = ["notes.txt", "fields/view.pvsm", "fields/mould_9999.vtu", "histories/plot.py", "checkpoint/why.txt"]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("owner") / "run"
    run(folder)
    return folder


@pytest.fixture
def copy(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "run")


def once(action):
    """A progress callback that acts at its first call, and the list that takes the outcome."""
    outcomes = []

    def progress(*_):
        if not outcomes:
            outcomes.append(action())

    return progress, outcomes


def add_files(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    return {name: name.encode() for name in names}


@pytest.mark.parametrize("first", WORDS)
@pytest.mark.slow
def test_a_second_command_is_refused_while_the_first_runs(tmp_path, first):
    progress, outcomes = once(lambda: command(*WORDS[first], "-o", tmp_path, "--force"))
    first(tmp_path, progress=progress)
    assert outcomes[0].returncode == 1 and "another mouldlife command is running here" in outcomes[0].stderr
    assert (tmp_path / "report.html").exists()
    if first is run:
        assert open_run(tmp_path).fields().size


@pytest.mark.slow
def test_a_busy_folder_refuses_two_ranks_and_the_life_command(copy):
    line = [mpiexec(), "-n", "2", sys.executable, "-m", "mouldlife", "run", CASE, "-o", copy]
    progress, outcomes = once(
        lambda: (subprocess.run(line, capture_output=True, text=True, timeout=60, check=False), command("life", copy))
    )
    run(copy, progress=progress)
    assert [(done.returncode, done.stderr.count("running here")) for done in outcomes[0]] == [(1, 1), (1, 1)]


@pytest.mark.parametrize("origin", ["this release", "the first release", "a copy without hidden files"])
@pytest.mark.slow
def test_a_users_files_survive_every_way_of_rewriting_a_run(copy, tmp_path, origin):
    folder = released("full-run", tmp_path) if origin == "the first release" else copy
    if origin == "a copy without hidden files":
        for hidden in folder.glob(".*"):
            hidden.unlink()
    theirs = add_files(folder, USERS_FILES)
    for rewrite in (
        lambda: mouldlife.life(folder),
        lambda: run(folder),
        lambda: run(folder, {"mould.wall": 70, "output.fields": "none"}, force=True, report=False),
    ):
        rewrite()
        assert theirs.items() <= contents(folder).items()
    ours = {"result.json", "case.toml", "probes.csv", "histories/solution.npz", "histories/life.npy"}
    assert {name for name in contents(folder) if not name.startswith(".")} == ours | theirs.keys()


@pytest.mark.slow
def test_a_users_files_survive_a_forced_study_and_a_forced_calibration(tmp_path):
    study, fit = released("sweep", tmp_path), released("log-fit", tmp_path)
    in_study = add_files(study, ["best.toml", "variants/wall=60/fields/view.pvsm", "variants/read me.txt"])
    in_fit = add_files(fit, ["notes.txt", "solves/mine.npz"])
    sweep(study, {"melt.temperature": 1450}, walls=[60], force=True)
    fit_scrap(fit, force=True)
    assert in_study.items() <= contents(study).items() and in_fit.items() <= contents(fit).items()
    assert [path.name for path in fit.glob("solves/*.npz")] == ["mine.npz"]


@pytest.mark.parametrize(("fill", "name"), [(run, "report.html"), (sweep, "study.csv"), (fit_log, "calibrated.toml")])
def test_force_does_not_replace_a_file_that_mouldlife_did_not_write(tmp_path, fill, name):
    theirs = add_files(tmp_path, [name])
    with pytest.raises(InputError, match=f"its {name} would be overwritten"):
        fill(tmp_path, force=True)
    assert contents(tmp_path) == theirs


def test_an_output_that_the_user_edited_is_kept_under_another_name(copy):
    original = (copy / "probes.csv").read_bytes()
    for number in (1, 2):
        edit(copy / "probes.csv", "outer", f"thermocouple {number}")
        mouldlife.life(copy, report=False)
        assert f"thermocouple {number}" in (copy / f"probes.kept-{number}.csv").read_text()
    assert (copy / "probes.csv").read_bytes() == original


def test_a_failed_run_does_not_switch_the_guard_off(tmp_path):
    def fail(task, _):
        if task == "output":
            raise MouldlifeError("failed")

    with pytest.raises(MouldlifeError, match="failed"):
        run(tmp_path, progress=fail)
    (tmp_path / ".unfinished").mkdir(exist_ok=True)
    theirs = add_files(tmp_path, ["case.toml", "report.html"])
    with pytest.raises(InputError, match="would be overwritten"):
        run(tmp_path)
    assert theirs.items() <= contents(tmp_path).items()


@pytest.mark.slow
def test_a_command_does_not_overwrite_its_own_input(tmp_path):
    search, fit = tmp_path / "op", released("log-fit", tmp_path)
    options = ["--vary=mould.wall=60:70", "--free-cavity", "--budget=4", "-o", search]
    assert command("optimise", CASE, *options).returncode == 0
    before = contents(tmp_path)
    for words in (
        ["optimise", search / "best.toml", *options],
        ["calibrate", fit / "calibrated.toml", LOG, "--fit", CONTACT, "-o", fit],
    ):
        done = command(*words, "--force")
        assert done.returncode == 2 and "is an input of this command" in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_plain_run_replaces_a_converged_one_only_by_force(tmp_path):
    converged = run(tmp_path, converge=True, report=False)
    done = command("run", CASE, "-o", tmp_path)
    assert done.returncode == 2 and "made with --converge" in done.stderr
    assert mouldlife.life(tmp_path, report=False).convergence == converged.convergence
    assert run(tmp_path, force=True, report=False).convergence is None


@pytest.mark.usefixtures("flags")
def test_a_plain_fit_does_not_replace_one_that_left_probes_out(tmp_path):
    fit = released("log-fit", tmp_path)
    written = json.loads((fit / "calibration.json").read_text(encoding="utf-8"))
    (fit / "calibration.json").write_text(json.dumps(written | {"leave_one_out": {"worst": 0.1, "mean": 0.1}}))
    with pytest.raises(InputError, match="made with --leave-one-out"):
        fit_log(fit)


@pytest.mark.parametrize(("held", "fill"), [("sweep", run), ("log-fit", run), ("log-fit", sweep), ("run", fit_log)])
def test_one_kind_of_result_never_replaces_another(tmp_path, held, fill):
    folder = released(held, tmp_path)
    before = contents(folder)
    with pytest.raises(InputError, match=r"holds a (study|calibration|single run)"):
        fill(folder, force=True)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["histories/solution.npz", "histories/life.npy", "case.toml"])
def test_a_damaged_variant_is_solved_again(tmp_path, name):
    out = tmp_path / "sweep"
    lives = [row.total for row in sweep(out).rows]
    truncate(out / "variants/wall=50" / name)
    study = sweep(out)
    assert (study.counts["solved"], study.counts["reused"]) == (1, 1)
    assert [row.total for row in study.rows] == pytest.approx(lives, rel=0.01)
    assert open_run(out / "variants/wall=50").case.mould.wall == 50


@pytest.mark.slow
def test_a_kill_at_any_rename_leaves_a_folder_that_the_next_command_completes(solved, tmp_path, monkeypatch):
    class Killed(BaseException):
        pass

    def dying(function):
        def act(*arguments, **options):
            if Path(arguments[-1]).is_relative_to(folder) and next(calls) >= fatal:
                raise Killed
            return function(*arguments, **options)

        return act

    old, values, depths = mouldlife.load_result(solved), {"life.crack_depth": 3}, set()
    new = mouldlife.life(solved, values, tmp_path / "whole", report=False)
    lives = {case().life.crack_depth: old.life, 3: new.life}
    for fatal in itertools.count(0, 3):
        folder, calls = shutil.copytree(solved, tmp_path / str(fatal)), itertools.count()
        theirs = add_files(folder, USERS_FILES)
        with monkeypatch.context() as patch:
            for name in ("rename", "replace", "unlink"):
                patch.setattr(os, name, dying(getattr(os, name)))
            try:
                mouldlife.life(folder, values, report=False)
                break
            except Killed:
                pass
        life, depth = mouldlife.life(folder, report=False).life, open_run(folder).case.life.crack_depth
        assert life == lives[depth] and open_run(folder).fields().size
        assert theirs.items() <= contents(folder).items() and not list(folder.rglob("*.kept-*"))
        depths.add(depth)
    assert depths == lives.keys()
