"""Writing a run's folder."""

import contextlib
import dataclasses
import functools
import importlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.core.files import from_os_error
from mouldlife.core.notices import Notice
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.parallel import Comm, on_root
from mouldlife.parallel.ranks import side_by_side
from mouldlife.postprocess.notices import overheating
from mouldlife.results import kinds, store
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.result import Result
from mouldlife.results.store import Run


def finished(case: Case, out: str | Path) -> Result | None:
    """Return the stored result, if the folder holds this very case and this release would give the same."""
    try:
        result = store.load_result(out)
    except InputError:
        return None
    return result if result.fingerprint == case.fingerprint() and is_current(case, result) else None


def is_current(case: Case, result: Result) -> bool:
    """Return whether a stored result of `case` is by this solver, and has the verdict that it would get now."""
    overheated = overheating(case, result.thermal) is not None
    return result.solver_revision == SOLVER_REVISION and overheated == (result.life.end == "overheated")


def run_folder(case: Case, out: Path, converge: bool, force: bool, report: bool = True) -> ResultsFolder:
    """Return the results folder for a run of this case."""
    traits = case.fingerprint(), *([kinds.CONVERGE] if converge else [])
    outputs = [store.RESULT, store.CASE, store.PROBES, store.SOLUTION, store.LIFE_MAP]
    outputs += [store.REPORT] if report else []
    outputs += [store.FIELDS, store.SERIES, store.LIFE_FIELD] if case.output.fields != "none" else []
    # A finished run's own case.toml may be run again in place.
    inputs = () if (out / store.RESULT).exists() else (Path(case.source),)
    return ResultsFolder(out, kinds.RUN, traits, tuple(outputs), inputs, force)


def publish(
    run: Run, folder: ResultsFolder, comm: Comm, gather: Callable[[int], Array | None], report: bool, start: float
) -> Result:
    """Collective: write the run to the staging folder, move it into place, and return its result with the timings."""
    began = time.perf_counter()
    staged = dataclasses.replace(run, folder=on_root(comm, folder.clear_staging))
    if run.case.output.fields != "none":
        _write_history(staged, comm, gather)

    written = write_views(staged, report, comm).result

    def finish() -> Result:
        now = time.perf_counter()
        result = dataclasses.replace(written, timings=written.timings | {"output": now - began, "total": now - start})
        store.save_result(dataclasses.replace(staged, result=result))
        folder.commit()
        folder.remove_scratch(kinds.CHECKPOINT_FILES)
        return result

    return on_root(comm, finish)


def _write_history(run: Run, comm: Comm, gather: Callable[[int], Array | None]) -> None:
    """Write the nodal fields as one .npy file, an instant at a time so that no rank holds them all."""
    path, instants = run.folder / store.FIELDS, len(run.solution.time)

    def append(fields: Any) -> None:
        try:
            path.parent.mkdir(exist_ok=True)
            with path.open("ab") as file:
                if not file.tell():
                    header = np.lib.format.header_data_from_array_1_0(fields)
                    np.lib.format.write_array_header_1_0(file, header | {"shape": (instants, len(fields))})
                file.write(fields.tobytes())
        except OSError as error:
            raise from_os_error(error, path) from None

    for instant in range(instants):
        on_root(comm, functools.partial(append, gather(instant)))


def load_report() -> None:
    """Load the report's modules and templates, which takes about a second. A fault shows when the report is written."""
    with contextlib.suppress(Exception):
        from mouldlife.report.page import compile_templates

        importlib.import_module("mouldlife.report.run")
        compile_templates("run")


def write_views(run: Run, report: bool, comm: Comm = None) -> Run:
    """Write all but result.json, and return the run. With a `comm` it is collective, and the ranks share the work."""
    data, charts, pictures = side_by_side(
        comm,
        lambda: _write_data(run),
        lambda: _draw(_charts, run) if report else None,
        lambda: _draw(_pictures, run) if report else None,
    )
    page = None
    if isinstance(charts, dict) and isinstance(pictures, dict):
        # The second rank has the templates.
        _, page = side_by_side(comm, lambda: None, lambda: _draw(_write_report, run, charts, pictures))
    faults = [outcome for outcome in (data, charts, pictures, page) if isinstance(outcome, Notice)]
    warnings = (*run.result.warnings, *faults[:1])
    return dataclasses.replace(run, result=dataclasses.replace(run.result, warnings=warnings))


def _write_data(run: Run) -> Notice | None:
    from mouldlife.report.paraview import write_fields

    store.save_histories(run)
    return _draw(write_fields, run) if (run.folder / store.FIELDS).exists() else None


def _charts(run: Run) -> dict[str, Any]:
    from mouldlife.report.run import draw_charts

    return draw_charts(run)


def _pictures(run: Run) -> dict[str, str]:
    from mouldlife.report.views import draw_pictures

    return draw_pictures(run)


def _write_report(run: Run, charts: dict[str, Any], pictures: dict[str, str]) -> None:
    from mouldlife.report.run import write_drawn_report

    write_drawn_report(run, run.folder / store.REPORT, pictures, charts)


def _draw[T](work: Callable[..., T], *arguments: Any) -> T | Notice:
    """Return the work's value, or a notice if it has a fault, so that the solve is kept."""
    try:
        return work(*arguments)
    except (MouldlifeError, OSError):
        raise
    except Exception as error:
        return Notice("no-report", f"The report or the fields could not be drawn ({error!r}); the numbers stand.")
