"""Writing a run's folder."""

import contextlib
import dataclasses
import functools
import importlib
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import DiskFull, InputError, MouldlifeError
from mouldlife.core.files import from_os_error
from mouldlife.core.mesh import MELT, PLATE
from mouldlife.core.notices import Notice
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.parallel import Comm, on_root
from mouldlife.parallel.ranks import side_by_side
from mouldlife.postprocess.notices import overheating
from mouldlife.report.render_process import NoPictures
from mouldlife.results import kinds, store
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.result import Result
from mouldlife.results.run import FIELDS, Run

type Histories = dict[str, Callable[[int], Array | None]]
"""For each file of a nodal history, a collective function that gives one instant of it on rank 0."""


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
    if case.output.fields != "none":
        outputs += [FIELDS, store.SERIES, store.LIFE_FIELD]
        outputs += [store.BODY_SERIES[body] for body, table in ((MELT, case.melt), (PLATE, case.plate)) if table]
    # A finished run's own case.toml may be run again in place.
    inputs = () if (out / store.RESULT).exists() else (Path(case.source),)
    return ResultsFolder(out, kinds.RUN, traits, tuple(outputs), inputs, force)


def keep(run: Run, comm: Comm, histories: Histories, start: float) -> Result:
    """Collective: store in a temporary folder what `open_run` reads, and return the result with its timings."""
    result = dataclasses.replace(run.result, timings=run.result.timings | {"total": time.perf_counter() - start})

    def save() -> None:
        store.save_histories(run)
        store.save_result(dataclasses.replace(run, result=result))

    try:
        _write_histories(run, comm, histories)
        on_root(comm, save)
    except DiskFull:  # no file was asked for, so the result stands
        on_root(comm, lambda: shutil.rmtree(run.folder, ignore_errors=True))
        message = f"{run.folder.parent} is full, so the fields were not kept. Give `out`, or set TMPDIR."
        return dataclasses.replace(result, warnings=(*result.warnings, Notice("fields-not-kept", message)))
    return result


def publish(run: Run, folder: ResultsFolder, comm: Comm, histories: Histories, report: bool, start: float) -> Result:
    """Collective: write the run to the staging folder, move it into place, and return its result with the timings."""
    began = time.perf_counter()
    staged = dataclasses.replace(run, folder=on_root(comm, folder.clear_staging))
    _write_histories(staged, comm, histories)

    written = write_views(staged, report, comm).result

    def finish() -> Result:
        now = time.perf_counter()
        result = dataclasses.replace(written, timings=written.timings | {"output": now - began, "total": now - start})
        store.save_result(dataclasses.replace(staged, result=result))
        folder.commit()
        folder.remove_scratch(kinds.CHECKPOINT_FILES)
        return result

    return on_root(comm, finish)


def _write_histories(run: Run, comm: Comm, histories: Histories) -> None:
    """Write each nodal history as one .npy file, an instant at a time so that no rank holds it all."""
    if run.case.output.fields == "none":
        return
    instants = len(run.time)

    def append(path: Path, fields: Any) -> None:
        try:
            path.parent.mkdir(exist_ok=True)
            with path.open("ab") as file:
                if not file.tell():
                    header = np.lib.format.header_data_from_array_1_0(fields)
                    np.lib.format.write_array_header_1_0(file, header | {"shape": (instants, len(fields))})
                file.write(fields.tobytes())
        except OSError as error:
            raise from_os_error(error, path) from None

    for name, gather in histories.items():
        for instant in range(instants):
            on_root(comm, functools.partial(append, run.folder / name, gather(instant)))


def load_report() -> None:
    """Load the report's modules and templates, which takes about a second. A fault shows when the report is written."""
    with contextlib.suppress(Exception):
        from mouldlife.report.page import compile_templates

        importlib.import_module("mouldlife.report.run")
        importlib.import_module("mouldlife.report.viewer").library()
        compile_templates("run")


def write_views(run: Run, report: bool, comm: Comm = None) -> Run:
    """Write all but result.json, and return the run. With a `comm` it is collective, and the ranks share the work."""
    with ThreadPoolExecutor(1) as waiting:
        # Rank 0 has the process that renders the pictures. A thread waits for it while the rank does its other work.
        drawing = waiting.submit(_draw, _pictures, run) if report and (comm is None or comm.rank == 0) else None
        data, (charts, view) = side_by_side(
            comm,
            lambda: _write_data(run),
            lambda: (_draw(_charts, run), _draw(_view, run)) if report else (None, None),
        )
        (pictures,) = side_by_side(comm, lambda: drawing and drawing.result())
    if isinstance(pictures, Notice) and pictures.code == "no-pictures":
        run, pictures = run.with_notices([pictures]), {}
    page = None
    if isinstance(charts, dict) and isinstance(pictures, dict) and isinstance(view, dict):
        # The second rank has the templates.
        _, page = side_by_side(comm, lambda: None, lambda: _draw(_write_report, run, charts, pictures, view))
    faults = [outcome for outcome in (data, charts, view, pictures, page) if isinstance(outcome, Notice)]
    return run.with_notices(faults[:1])


def _write_data(run: Run) -> Notice | None:
    from mouldlife.report.paraview import write_fields

    store.save_histories(run)
    return _draw(write_fields, run) if run.has_fields else None


def _charts(run: Run) -> dict[str, Any]:
    from mouldlife.report.run import draw_charts

    return draw_charts(run)


def _view(run: Run) -> dict[str, Any]:
    from mouldlife.report.viewer import view_data

    return view_data([run])


def _pictures(run: Run) -> dict[str, str] | Notice:
    from mouldlife.report.views import draw_pictures

    try:
        return draw_pictures(run)
    except NoPictures as failure:
        return failure.notice


def _write_report(run: Run, charts: dict[str, Any], pictures: dict[str, str], view: dict[str, Any]) -> None:
    from mouldlife.report.run import write_drawn_report

    write_drawn_report(run, run.folder / store.REPORT, pictures, charts, view)


def _draw[T](work: Callable[..., T], *arguments: Any) -> T | Notice:
    """Return the work's value, or a notice if it has a fault, so that the solve is kept."""
    try:
        return work(*arguments)
    except (MouldlifeError, OSError):
        raise
    except Exception as error:
        return Notice("no-report", f"The report or the fields could not be drawn ({error!r}); the numbers stand.")
