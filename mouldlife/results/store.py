"""A run's folder. result.json is written last, so a folder that has one is finished."""

import json
import os
import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from mouldlife.case import Case
from mouldlife.case.fingerprint import Inputs, changed_keys, hash_inputs, solve_inputs
from mouldlife.case.schema import build_case
from mouldlife.core.errors import InputError
from mouldlife.core.files import atomic, write_csv, write_json, write_text
from mouldlife.core.mesh import MELT, PLATE
from mouldlife.core.options import advice, function, option
from mouldlife.core.solution import Probes, Solution
from mouldlife.fracture.methods import METHODS
from mouldlife.fracture.results import LifeMaps
from mouldlife.inputs.keys import flatten
from mouldlife.inputs.text import read_toml
from mouldlife.results import records, released
from mouldlife.results.dataframes import PROBE_HEADER, probe_rows
from mouldlife.results.result import Result
from mouldlife.results.run import KEYS_NAMED, Run

RESULT, CASE, PROBES, REPORT = "result.json", "case.toml", "probes.csv", "report.html"
SOLUTION, LIFE_MAP = "histories/solution.npz", "histories/life.npy"
SHAPES, CHECKPOINT = "histories/shape", "checkpoint"
SERIES, LIFE_FIELD = "fields/mould.pvd", "fields/life.vtu"
XDMF = "fields/mould.xdmf", "fields/mould.h5"  # in place of SERIES, if the case asks
BODY_SERIES = {MELT: "fields/ingot.pvd", PLATE: "fields/plate.pvd"}
CASE_HEADER = "# The case as resolved: mm, s, °C, MPa, degrees and W/(m² K).\n"

type Source = str | Path | Result | Run
"""A finished run: its folder, its result, or itself."""


def case_toml(case: Case, file: str | None = None) -> str:
    """`file` replaces the path of an imported shape."""
    data = case.to_dict()
    if file:
        data["mould"]["file"] = file
    return CASE_HEADER + tomlkit.dumps(data)


def write_probes(path: Path, probes: Probes) -> None:
    rows = ([time, name, *(float(f"{value:.6g}") + 0.0 for value in rest)] for time, name, *rest in probe_rows(probes))
    write_csv(path, PROBE_HEADER, rows)


def save_histories(run: Run) -> None:
    """Everything but result.json, the report and the fields."""
    records.save(run.folder / SOLUTION, run.solution)
    with atomic(run.folder / LIFE_MAP) as scratch, scratch.open("wb") as file:
        np.save(file, run.maps.stacked())
    copy = None
    for source in run.case.mould.files:  # the folder must still open once the drawing has moved or changed
        copy = f"{SHAPES}/{source.name}"
        with atomic(run.folder / copy) as scratch:
            shutil.copyfile(source, scratch)
    write_text(run.folder / CASE, case_toml(run.case, copy))
    write_probes(run.folder / PROBES, run.solution.probes)


def save_result(run: Run) -> None:
    write_json(run.folder / RESULT, run.result)


def load_result(folder: str | Path) -> Result:
    """Return the result of a finished run, from its folder."""
    path = Path(folder) / RESULT
    if not path.is_file():
        raise InputError(f"{folder}: there is no {RESULT} here. Give the folder of a finished {function('run')}.")
    return records.load_json(path, _result, f"Run the case again, with {option('force', True)}.").stored_in(folder)


def _result(data: Any) -> Result:
    if data["versions"].get("mouldlife") == released.VERSION:
        data.setdefault("solver_revision", released.SOLVER_REVISION)
    return records.from_json(Result, data)  # type: ignore[no-any-return]


def load_stored_case(folder: Path) -> Case:
    """Return a run's case. It lists its defaults too, so a default criterion is not taken for the user's choice."""
    data = read_toml(folder / CASE)
    life = data.get("life")
    method = METHODS.get(str(life.get("method"))) if isinstance(life, dict) else None
    if isinstance(life, dict) and method and life.get("criterion") == method.criterion:
        del life["criterion"]
    return build_case(data, str(folder / CASE), folder.resolve())


def folder_of(source: Source) -> Path:
    """Return the folder of a run. Raises InputError for a result whose run is no longer there."""
    if isinstance(source, str | os.PathLike):
        return Path(source)
    if not isinstance(source, Result | Run):
        raise InputError(f"a {type(source).__name__} is not a run. Give what `mouldlife.run` returns, or its folder.")
    result, folder = source.result if isinstance(source, Run) else source, source.folder
    if folder is None or not (folder / RESULT).is_file():
        raise InputError(
            f"the run of the result '{result.name}' is no longer stored. To keep one after its program has ended, "
            "give `out` to `mouldlife.run`."
        )
    stored = load_result(folder)
    if (stored.fingerprint, stored.mesh) != (result.fingerprint, result.mesh):
        raise InputError(f"{folder}: another run has replaced that of this result. Give the folder to use the new one.")
    return folder


def open_run(folder: Source) -> Run:
    """Return a finished `Run`, from its folder or from its `Result`, which need not have been given a folder.

    Raises InputError if it is damaged, or if its case.toml is not the case that was solved.
    """
    source, folder = folder, folder_of(folder)
    if isinstance(source, Run):
        return source
    result = source if isinstance(source, Result) else load_result(folder)
    case = load_stored_case(folder)
    solution = records.load(Solution, folder / SOLUTION)
    try:
        maps = LifeMaps(*np.atleast_2d(np.load(folder / LIFE_MAP)))
    except (OSError, ValueError, EOFError, TypeError):
        raise records.damaged(folder / LIFE_MAP) from None
    inputs = _solved_inputs(folder, case, solution, result)
    _check_unedited(folder / CASE, inputs, solve_inputs(case))
    solution = replace(solution, inputs=inputs, revision=result.solver_revision, versions=result.versions)
    return Run(folder.absolute(), case, solution, result, maps).noting_files()


def _solved_inputs(folder: Path, case: Case, solution: Solution, result: Result) -> Inputs:
    if not solution.inputs:
        if solved := released.solved_case(case, result.solve_fingerprint):
            return solve_inputs(solved)
        raise InputError(
            f"{folder / CASE}: was edited after the solve, and the release that wrote this folder did not record "
            f"the values that it solved. Compare it with the inputs in {REPORT}. {_edit_remedy(folder / CASE)}"
        )
    if hash_inputs(solution.inputs) != result.solve_fingerprint:
        raise InputError(
            f"{folder / SOLUTION}: is not the solve of {RESULT}. Run the case again, with {option('force', True)}."
        )
    return solution.inputs


def _check_unedited(path: Path, solved: Inputs, present: Inputs) -> None:
    """Raise an InputError with a line for each key that differs."""
    values, lines = dict(flatten(solved)), []
    for key in changed_keys(solved, present)[:KEYS_NAMED]:
        if key == "mould.file":
            lines.append(f"{path}: {key}: that file has changed since the solve.")
        else:
            before = f", which was made with {json.dumps(values[key])[:60]}" if key in values else ""
            lines.append(f"{path}: {key}: was edited after the solve{before}.")
    if lines:
        raise InputError("\n".join([*lines, _edit_remedy(path)]))


def _edit_remedy(path: Path) -> str:
    return "Undo the edit, or solve the edited case: " + advice(
        command=f"mouldlife run {shlex.quote(str(path))} -o NEW_FOLDER",
        python=f"mouldlife.run(mouldlife.load_case({str(path)!r}), NEW_FOLDER)",
    )
