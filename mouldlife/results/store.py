"""A run's folder. result.json is written last, so a folder that has one is finished."""

import json
import shlex
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from mouldlife.case import Case
from mouldlife.case.fingerprint import Inputs, changed_keys, hash_inputs, solve_inputs
from mouldlife.case.schema import build_case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.files import atomic, write_csv, write_json, write_text
from mouldlife.core.options import advice, function, option
from mouldlife.core.solution import Probes, Solution, ZoneHistory
from mouldlife.fracture.methods import METHODS
from mouldlife.fracture.results import LifeMaps
from mouldlife.inputs.keys import flatten
from mouldlife.inputs.text import read_toml
from mouldlife.postprocess.sections import SectionExtractor
from mouldlife.results import records, released
from mouldlife.results.result import Result

RESULT, CASE, PROBES, REPORT = "result.json", "case.toml", "probes.csv", "report.html"
SOLUTION, LIFE_MAP, FIELDS = "histories/solution.npz", "histories/life.npy", "histories/fields.npy"
SHAPES, CHECKPOINT = "histories/shape", "checkpoint"
SERIES, LIFE_FIELD = "fields/mould.pvd", "fields/life.vtu"
CASE_HEADER = "# The case as resolved: mm, s, °C, MPa, degrees and W/(m² K).\n"
PROBE_HEADER = ["time_s", "probe", "temperature_C", "ux_mm", "uy_mm", "uz_mm"]
PROBE_HEADER += [f"s{component}_MPa" for component in ("xx", "yy", "zz", "xy", "yz", "xz")]
_KEYS_NAMED = 8


@dataclass(frozen=True)
class Run:
    """Everything about one run. `maps` has values at each of `solution.surface.nodes`."""

    folder: Path
    case: Case
    solution: Solution
    result: Result
    maps: LifeMaps

    @property
    def zones(self) -> tuple[ZoneHistory, ...]:
        """The stored history of each of `result.zones`, worst first."""
        return tuple(self.solution.sites[zone.site] for zone in self.result.zones)

    @property
    def no_through_crack(self) -> Array:
        """Whether the headline method counts a crack at each surface node as crazing."""
        surface = self.solution.surface
        if self.maps.crazing is None:
            return surface.crazing
        return ~surface.cycle.tension_dominates(self.case.mould.material.compression_ratio)

    def fields(self) -> Array:
        """Return the mould's named fields (see `core.fields`), shaped (instants, nodes) and mapped from disk."""
        try:
            history = np.load(self.folder / FIELDS, mmap_mode="r")
            return history if history.dtype.names else released.name_fields(history)
        except FileNotFoundError:
            raise InputError(
                f"{self.folder}: the fields were not kept, so only its zones are known. Choose a zone, "
                'or run the case again with output.fields = "key".'
            ) from None
        except (OSError, ValueError, EOFError):
            raise records.damaged(self.folder / FIELDS) from None

    def with_case(self, case: Case) -> "Run":
        """Return this run's solve under another case. Raises InputError if that case needs a solve of its own."""
        if keys := changed_keys(self.solution.inputs, solve_inputs(case)):
            raise InputError(
                f"{self.folder}: {', '.join(keys[:_KEYS_NAMED])}: changes the heat or stress solve. "
                f"Use {function('run')} with this value; only `life.` keys and the material's life data can be set "
                "here."
            )
        return replace(self, case=case)

    def zone_at(self, point: Array) -> ZoneHistory:
        """Return the history at the surface node nearest to a point in whole-mould coordinates."""
        fields, solution = self.fields(), self.solution
        sections = SectionExtractor(solution.mesh, solution.time, solution.surface, lambda nodes: fields[:, nodes])
        return sections.zone(sections.nearest(point))


def case_toml(case: Case, file: str | None = None) -> str:
    """`file` replaces the path of an imported shape."""
    data = case.to_dict()
    if file:
        data["mould"]["file"] = file
    return CASE_HEADER + tomlkit.dumps(data)


def write_probes(path: Path, probes: Probes) -> None:
    values = np.concatenate([probes.temperature[..., None], probes.displacement, probes.stress], axis=-1)
    rows = (
        [float(time), name, *(float(f"{value:.6g}") + 0.0 for value in values[instant, index])]
        for instant, time in enumerate(probes.time)
        for index, name in enumerate(probes.names)
    )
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
    """The result of a finished run, from its folder."""
    path = Path(folder) / RESULT
    if not path.is_file():
        raise InputError(f"{folder}: there is no {RESULT} here. Give the folder of a finished {function('run')}.")
    return records.load_json(path, _result, f"Run the case again, with {option('force', True)}.")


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


def open_run(folder: str | Path) -> Run:
    """Read a finished run. Raises InputError if it is damaged, or if its case.toml is not the case that was solved."""
    folder = Path(folder)
    result = load_result(folder)
    case = load_stored_case(folder)
    solution = records.load(Solution, folder / SOLUTION)
    try:
        maps = LifeMaps(*np.atleast_2d(np.load(folder / LIFE_MAP)))
    except (OSError, ValueError, EOFError, TypeError):
        raise records.damaged(folder / LIFE_MAP) from None
    inputs = _solved_inputs(folder, case, solution, result)
    _check_unedited(folder / CASE, inputs, solve_inputs(case))
    solution = replace(solution, inputs=inputs, revision=result.solver_revision, versions=result.versions)
    return Run(folder, case, solution, result, maps)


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
    for key in changed_keys(solved, present)[:_KEYS_NAMED]:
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
