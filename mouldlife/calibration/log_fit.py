"""Fitting a case to a log of thermocouples and gauges."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.calibration import diagnostics, readings
from mouldlife.calibration.fitting import Box, Data, Fit, begin, minimise
from mouldlife.calibration.forward_solves import ForwardSolver, Job, Response
from mouldlife.calibration.intervals import uncertainty
from mouldlife.calibration.parameters import Parameter, values_at, with_values
from mouldlife.calibration.readings import Series
from mouldlife.case import Case
from mouldlife.case.fitted import record_fitted
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.core.progress import Progress
from mouldlife.inputs.logs import read_log
from mouldlife.results.calibration import FORMAT, OFFSET, Calibration, FitCurve


@dataclass(frozen=True)
class LogStudy:
    """A checked request. Channels are on the log's clock, on which the cycle starts at `log.offset`."""

    case: Case
    source: str
    parameters: tuple[Parameter, ...]
    channels: tuple[Series, ...]
    notices: tuple[Notice, ...]
    leave_one_out: bool
    origins: tuple[Origin, ...] = ()

    def fingerprint(self) -> str:
        """Return a hash of the case, the free values and the readings."""
        digest = hashlib.sha256(f"{self.case.fingerprint()} {self.parameters}".encode())
        for series in self.channels:
            digest.update(f"{series.name} {series.quantity}".encode() + series.values.tobytes())
            digest.update(b"" if series.time is None else series.time.tobytes())
        return digest.hexdigest()[:16]

    def at(self, point: Array) -> tuple[Case, float]:
        """Return the case and the log's offset at a point in the fit's coordinates."""
        values = values_at(self.parameters, point)
        offset = values.pop(OFFSET, 0.0)
        return with_values(self.case, values), offset

    @property
    def start(self) -> Array:
        """The starting point, in the fit's coordinates."""
        return np.array([p.coordinate(p.start) for p in self.parameters])


def log_hints(case: Case) -> dict[str, Any]:
    """Return the keywords of `read_log` by which a case helps to notice a unit that is not stated."""
    warm = None if case.repeat and case.repeat.periodic else case.mould.temperature
    return {"start_temperature": warm, "duration": readings.span(case, "mould")[1]}


def plan(
    case: Case,
    path: Path,
    parameters: tuple[Parameter, ...],
    skip: Collection[str],
    leave_one_out: bool,
    options: Mapping[str, Any],
) -> LogStudy:
    """Read the log, match it to the case's probes, and return the checked request."""
    if not case.probe:
        raise InputError(f"{case.source}: probe: there are none. Add a [[probe]] named after each column of the log.")
    log = read_log(path, [probe.name for probe in case.probe], **log_hints(case), **options)
    if log.time is None and any(OFFSET in p.keys for p in parameters):
        raise InputError(f"{option('fit')} {OFFSET}: {path} holds peaks with no times, so there is no offset to fit")
    if log.time is not None and case.melt and options.get("pour_time") is not None:
        log = replace(log, time=log.time + readings.span(case, "melt")[0])  # the cycle may start with preheating
    channels, notices = readings.select(case, log, str(path), skip)
    origins = readings.origins(log, channels)
    study = LogStudy(case, str(path), parameters, tuple(channels), (*log.notices, *notices), leave_one_out, origins)
    kept, _ = readings.within(channels, *study.at(study.start), study.source)
    if leave_one_out and len({series.probe for series in kept}) < 2:
        raise InputError(f"{option('leave_one_out', True)}: {path} has only one probe to fit, so none can be left out")
    return study


class _Model:
    """The study's readings as a function of the fit's coordinates."""

    def __init__(self, study: LogStudy, solver: ForwardSolver, point: Array) -> None:
        self.study, self.solver = study, solver
        self.channels, self.notices = readings.within(study.channels, *study.at(point), study.source)
        self.data: Data = readings.gather(self.channels, study.case.solver.tolerance)
        earliest = min((p.low for p in study.parameters if OFFSET in p.keys), default=0.0)
        last = max(np.inf if series.time is None else float(series.time[-1]) for series in study.channels)
        self._until, self._stress = max(last - earliest, 1.0), bool(self.data.kind.any())

    def __call__(self, points: Sequence[Array], anchor: Array | None) -> list[Array | MouldlifeError]:
        like = None if anchor is None else self._solve([anchor], None)[0]
        assert not isinstance(like, MouldlifeError)
        return [
            outcome if isinstance(outcome, MouldlifeError) else self._read(outcome, *self.study.at(point))
            for point, outcome in zip(points, self._solve(points, like, anchor), strict=True)
        ]

    def stepping_error(self, fit: Fit) -> Array:
        """Return each reading's error from the time steps, by Richardson's method with steps half as long.

        With a long, clean log it is the largest error.
        """
        case, offset = self.study.at(fit.point)
        finer = case.with_values({"solver.tolerance": max(case.solver.tolerance / 8, 1e-4)})
        (outcome,) = self.solver.solve([Job(finer, self._until, self._stress)])
        if isinstance(outcome, MouldlifeError):
            message = f"The intervals leave out the error of the time steps, as a finer solve failed: {outcome}"
            self.notices.append(Notice("steps-unchecked", message))
            return np.zeros_like(fit.model)
        return 4 / 3 * (fit.model - self._read(outcome, case, offset))

    def _solve(
        self, points: Sequence[Array], like: Response | None, anchor: Array | None = None
    ) -> list[Response | MouldlifeError]:
        anchored = None if anchor is None else self.study.at(anchor)[0].solve_fingerprint()
        jobs: list[Job | MouldlifeError] = []
        for point in points:
            try:
                case = self.study.at(point)[0]
                # A point that differs from the anchor by the offset alone needs no solve of its own.
                jobs.append(
                    Job(case, self._until, self._stress, None if case.solve_fingerprint() == anchored else like)
                )
            except InputError as error:
                jobs.append(error)
        outcomes = iter(self.solver.solve([job for job in jobs if isinstance(job, Job)]))
        return [next(outcomes) if isinstance(job, Job) else job for job in jobs]

    def _read(self, response: Response, case: Case, offset: float) -> Array:
        """Return the model's readings, sampled and averaged as the log's are."""
        ends = np.r_[0.0, response.schedule[-1]]
        dense = np.interp(np.arange(0, len(ends) - 0.99, 1 / 32), np.arange(len(ends)), ends)
        found = []
        for series in self.channels:
            first, last = readings.span(case, case.probe[series.probe].body)
            times = np.clip(dense if series.time is None else series.time - offset, first, last)
            if series.axis is None:
                history = response.temperature(series.probe, times)
            else:
                history = response.displacement(series.probe, series.axis, times)
            if series.time is None:
                found.append(np.array([diagnostics.extreme(history, series)]))
            else:
                found.append(series.averaged(history))
        return np.concatenate(found)


def fit_log(study: LogStudy, solver: ForwardSolver, progress: Progress) -> tuple[Calibration, Case, list[FitCurve]]:
    """Fit the log, and return the result, the calibrated case and the curves to draw. Call it within `solver.lead`."""
    parameters = study.parameters
    box = Box(*np.array([(p.coordinate(p.low), p.coordinate(p.high), p.step) for p in parameters]).T)
    model = _Model(study, solver, study.start)
    fit = minimise(model, model.data, box, begin(model, model.data, box, study.start))
    # A fitted offset or duration changes which readings fall in the cycle.
    again = _Model(study, solver, fit.point)
    if not np.array_equal(again.data.time, model.data.time):  # type: ignore[arg-type]
        model = again
        fit = minimise(model, model.data, box, begin(model, model.data, box, fit.point))
    data, (start,) = model.data, model([study.start], None)
    assert not isinstance(start, MouldlifeError)
    stepping = 0.0 if data.time is None else model.stepping_error(fit)
    progress("fit", 1.0)
    unseen, refit_notices = _left_out(model, box, fit, progress) if study.leave_one_out else (None, [])
    intervals = uncertainty(data, fit, stepping)
    probes = diagnostics.probe_fits(model.channels, data, start, fit.model, unseen)
    estimates = diagnostics.estimates(parameters, fit.point, intervals)
    notices = [
        *diagnostics.of_fit(fit, intervals),
        *diagnostics.of_values(parameters, fit, intervals),
        *diagnostics.of_probes(probes),
        *refit_notices,
        *study.notices,
        *model.notices,
    ]
    names = [parameter.name for parameter in parameters]
    result = Calibration(
        format=FORMAT,
        name=study.case.name,
        kind="peaks" if data.time is None else "histories",
        data=study.source,
        parameters=estimates,
        correlations={
            a: dict(zip(names, row, strict=True)) for a, row in zip(names, intervals.correlation.tolist(), strict=True)
        },
        converged=fit.converged,
        warnings=tuple(notices),
        probes=probes,
        errors=diagnostics.summary([probe.error for probe in probes]),
        start_errors=diagnostics.summary([diagnostics.error(probe.start, probe.measured) for probe in probes]),
        leave_one_out=diagnostics.summary([probe.left_out for probe in probes]),
        solves=solver.count,
        origins=study.origins,
    )
    curves = []
    if data.time is not None:
        for index in range(len(probes)):
            rows = data.channel == index
            curves.append(FitCurve(data.time[rows], fit.model[rows], start[rows], data.value[rows]))
    case = study.at(fit.point)[0]
    return result, case.with_values({"fitted": record_fitted(case, result.fitted())}), curves


def _left_out(model: _Model, box: Box, fit: Fit, progress: Progress) -> tuple[Array, list[Notice]]:
    """Return each probe's readings as predicted by a new fit to all the others."""
    probe = np.array([series.probe for series in model.channels])[model.data.channel]
    unseen, probes, notices = np.empty(len(probe)), np.unique(probe), []
    for count, left in enumerate(probes):
        progress("leave one out", count / len(probes))
        refit = minimise(model, model.data, box, fit, np.flatnonzero(probe != left))
        unseen[probe == left] = refit.model[probe == left]
        if not refit.converged:
            message = (
                f"The fit without {model.study.case.probe[left].name} did not settle, so its left-out error is rough."
            )
            notices.append(Notice("left-out-not-converged", message))
    progress("leave one out", 1.0)
    return unseen, notices
