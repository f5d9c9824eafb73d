"""A calibration from its request to its folder."""

import contextlib
import dataclasses
import os
import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mouldlife import __version__
from mouldlife.calibration import log_fit, output, scrap_designs, scrap_fit
from mouldlife.calibration.forward_solves import ForwardSolver
from mouldlife.calibration.log_fit import LogStudy
from mouldlife.calibration.parameters import LIFE_KEYS, Request, parse
from mouldlife.calibration.scrap_designs import LifeStudy, ScrapDesign
from mouldlife.case import Case
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.failures import plain_errors
from mouldlife.core.options import option
from mouldlife.core.progress import Progress, silent
from mouldlife.parallel import launched_size, world
from mouldlife.parallel.jobs import quietly_on_root
from mouldlife.parallel.launch import call_with_progress
from mouldlife.results.calibrated import Calibrations
from mouldlife.results.calibration import SOLVES, Calibration, FitCurve
from mouldlife.results.folder import folder_or_temporary

_TABLE_OPTIONS = ("decimal", "sheet", "encoding", "columns")
_LOG_OPTIONS = ("pour_time", "time_unit", "time_column", "temperature_unit", "day_first")
_USUAL_ITERATIONS = 4


def calibrate(
    case: Case | str | Path,
    data: str | Path | float,
    fit: Request,
    out: str | Path | None = None,
    *,
    ranks: int = 1,
    force: bool = False,
    skip: Sequence[str] = (),
    leave_one_out: bool = False,
    predict: Sequence[Case | str | Path] = (),
    scatter: float | None = None,
    calibration: Calibrations = None,
    progress: Progress = silent,
    **reading: Any,
) -> Calibration:
    """Fit keys of a case, a case file or a run's folder to the log or the scrap records in the file `data`.

    `fit` lists KEY or KEY=LOW:HIGH, or maps keys to bounds. With `out`, write the folder and resume from it. For a
    log, `skip` names probes to leave out. For scrap records, `predict` gives more designs, and `scatter` the standard
    deviation of log life; a number as `data` is an average life in place of records. `calibration` is an earlier fit
    to start from. `reading` takes the options of `read_table`, and for a log also `pour_time`, `time_unit`,
    `time_column`, `temperature_unit` and `day_first`. It returns a [`Calibration`](calibration.md).
    """
    main = scrap_designs.open_design(case, calibration=calibration)
    study = plan(main, data, fit, skip, leave_one_out, predict, scatter, reading)
    target = None if out is None else Path(out)
    if ranks != 1 and launched_size() == 1:
        return call_with_progress(ranks, partial(execute, study, target, force), progress)
    return execute(study, target, force, progress)


def plan(
    main: ScrapDesign,
    data: str | Path | float,
    fit: Request,
    skip: Sequence[str],
    leave_one_out: bool,
    predict: Sequence[Case | str | Path],
    scatter: float | None,
    reading: Mapping[str, Any],
) -> LogStudy | LifeStudy:
    """Check everything that can be checked with no solve."""
    for name in reading:
        if name not in (known := (*_TABLE_OPTIONS, *_LOG_OPTIONS)):
            raise InputError(f"{name}: calibrate has no such option; {suggest(name, known)}")
    parameters, given = parse(main.case, fit), {name: value for name, value in reading.items() if value is not None}
    data = _path_or_average(data)
    if parameters[0].keys[0] in LIFE_KEYS:
        stray = {"skip": skip, "leave_one_out": leave_one_out} | {name: name in given for name in _LOG_OPTIONS}
        _refuse(stray, "a log, not to scrap records")
        return scrap_designs.plan(main, data, parameters, predict, scatter, given)
    _refuse({"predict": predict, "scatter": scatter is not None}, f"scrap records, of {' or '.join(LIFE_KEYS)}")
    if not isinstance(data, Path):
        raise InputError(f"{data:g}: is no file, and an average life cannot fit {parameters[0].name}; fit life.factor")
    return log_fit.plan(main.case, data, parameters, skip, leave_one_out, given)


def _path_or_average(data: str | Path | float) -> Path | float:
    """Return the file, or the number if that is what was given and no file has it as its name."""
    if isinstance(data, str | Path) and (os.path.exists(data) or not re.fullmatch(r"\d+([.,]\d\d?)?", str(data))):
        return Path(data)
    return float(str(data).replace(",", "."))


def _refuse(options: Mapping[str, object], purpose: str) -> None:
    for name, given in options.items():
        if given:
            raise InputError(f"{option(name)}: belongs to a fit to {purpose}; remove it")


def execute(study: LogStudy | LifeStudy, out: Path | None, force: bool, progress: Progress = silent) -> Calibration:
    """Collective: do the fit on all running ranks, write its folder if there is one, and return the result."""
    from threadpoolctl import threadpool_limits

    comm = world()
    folder = output.calibration_folder(study, out, force) if out else None

    def finish(result: Calibration, case: Case, curves: list[FitCurve], solves: Collection[str] = ()) -> Calibration:
        result = dataclasses.replace(result, versions={"mouldlife": __version__}, fingerprint=study.fingerprint())
        if folder:
            output.publish(folder, result, case, curves, solves)
        return result

    with plain_errors(), folder.hold(comm) if folder else contextlib.nullcontext(), threadpool_limits(1):
        if out:
            (out / SOLVES).mkdir(exist_ok=True)
        if isinstance(study, LifeStudy):
            with folder_or_temporary(comm, out and out / SOLVES) as solves:
                runs = [scrap_designs.solve(design, comm, solves, progress) for design in study.designs]
                return quietly_on_root(comm, lambda: finish(*scrap_fit.fit_records(study, runs)))
        # The number of solves is not known ahead, so the bar nears its end ever more slowly.
        usual, fitting = _USUAL_ITERATIONS * (len(study.parameters) + 1), True

        def show(task: str, done: float) -> None:
            nonlocal fitting
            if fitting or task != "fit":
                progress(task, done)
            fitting = fitting and done < 1

        solver = ForwardSolver(comm, folder, lambda count: show("fit", 0.99 * (1 - 0.2 ** (count / usual))))

        def work() -> Calibration:
            show("fit", 0.0)
            return finish(*log_fit.fit_log(study, solver, show), solves=solver.files)

        return solver.lead(work)
