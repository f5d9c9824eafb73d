"""A fit in the user's terms: values with intervals, each probe's error, and the notices."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mouldlife.calibration.fitting import Data, Fit
from mouldlife.calibration.intervals import Uncertainty
from mouldlife.calibration.parameters import Parameter
from mouldlife.calibration.readings import GAUGE_SCALE, PEAK_SCALE, Series
from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.tabular.messages import listed
from mouldlife.results.calibration import RULE, Errors, Estimate, ProbeFit

_CORRELATED = 0.95
_WIDE, _NARROW = 0.5, 0.05  # half-widths in the fit's coordinates: a factor of 1.65, and 5 %


def extreme(history: Array, series: Series) -> float:
    """Return the greatest temperature, or the furthest movement the way that the gauge went furthest."""
    inward = series.axis is not None and -series.values.min() > series.values.max()
    return float(history.min() if inward else history.max())


def error(model: float, measured: float) -> float:
    """Return the model's error as a fraction of the measured value."""
    return (model - measured) / max(abs(measured), 1e-6)


def summary(errors: Sequence[float | None]) -> Errors | None:
    """Return the worst and the mean size of the errors that are known, or None if none is."""
    sizes = [abs(each) for each in errors if each is not None]
    return Errors(max(sizes), sum(sizes) / len(sizes)) if sizes else None


def probe_fits(
    channels: Sequence[Series], data: Data, start: Array, fitted: Array, unseen: Array | None
) -> tuple[ProbeFit, ...]:
    """Return each channel's peaks and errors. `unseen` holds the readings of the leave-one-out fits."""
    fits = []
    for index, series in enumerate(channels):
        rows = data.channel == index
        measured, first, last = (extreme(values[rows], series) for values in (data.value, start, fitted))
        miss, rms = error(last, measured), float(np.sqrt(np.mean((fitted - data.value)[rows] ** 2)))
        left_out = None if unseen is None else error(extreme(unseen[rows], series), measured)
        about = series.name, series.quantity, series.unit, len(series.values)
        fits.append(ProbeFit(*about, measured, first, last, miss, abs(miss) <= RULE, rms, left_out))
    return tuple(fits)


def estimates(parameters: Sequence[Parameter], point: Array, uncertainty: Uncertainty) -> dict[str, Estimate]:
    """Return each key's value and 95 % interval, widened to hold that of a model with no numerical error."""
    lows = point + np.minimum(uncertainty.shift, 0) - uncertainty.half_width
    highs = point + np.maximum(uncertainty.shift, 0) + uncertainty.half_width
    return {
        key: Estimate(p.value(x), p.value(low), p.value(high), p.start, (p.low, p.high), p.name)
        for p, x, low, high in zip(parameters, point.tolist(), lows.tolist(), highs.tolist(), strict=True)
        for key in p.keys
    }


def at_bound(parameter: Parameter, coordinate: float) -> Iterator[Notice]:
    """Yield a notice if the value has stopped at one of its bounds."""
    for side, bound in (("low", parameter.low), ("high", parameter.high)):
        if abs(coordinate - parameter.coordinate(bound)) < 2e-3:
            yield Notice(
                "at-bound",
                f"{parameter.name} stopped at its {side} bound of {bound:g}, so it is not a measured value. Widen the "
                "bound with KEY=LOW:HIGH if that is physical; if not, something else in the case is wrong.",
            )
            return


def of_fit(fit: Fit, uncertainty: Uncertainty) -> Iterator[Notice]:
    """Yield notices if the fit did not settle, or had no readings to spare."""
    if not fit.converged:
        why = (
            f"Going further gave: {fit.obstacle}" if fit.obstacle else "Fit fewer keys, or start from calibrated.toml."
        )
        yield Notice("not-converged", f"The fit did not settle; these are the best values that it reached. {why}")
    if uncertainty.assumed:
        yield Notice(
            "no-spare-readings",
            "There are no more readings than free values, so a close fit proves nothing. The intervals assume errors "
            f"of {PEAK_SCALE:.1%} on a peak temperature and {GAUGE_SCALE:.0%} on a movement. Fit fewer keys.",
        )


def of_values(parameters: Sequence[Parameter], fit: Fit, uncertainty: Uncertainty) -> Iterator[Notice]:
    """Yield notices for values that the readings do not fix, alone or in pairs."""
    idle = ~fit.slopes.any(axis=0)
    for parameter, x, half, no_effect in zip(parameters, fit.point, uncertainty.half_width, idle, strict=True):
        if no_effect:
            message = f"{parameter.name} has too little effect on these readings for them to fix it."
            yield Notice("no-effect", message + " Leave it out of the fit.")
            continue
        yield from at_bound(parameter, x)
        if half > _WIDE:
            span = f"{parameter.value(x - half):.4g} to {parameter.value(x + half):.4g}"
            yield Notice("poorly-determined", f"The data hardly fix {parameter.name}: it may be anything from {span}.")
    for a, b in itertools.combinations(np.flatnonzero(~idle).tolist(), 2):
        # Two values that are both known closely have been told apart, however their small errors are related.
        correlation = uncertainty.correlation[a, b]
        if abs(correlation) > _CORRELATED and uncertainty.half_width[[a, b]].max() > _NARROW:
            yield Notice(
                "not-identifiable",
                f"The data cannot tell {parameters[a].name} from {parameters[b].name} (correlation "
                f"{correlation:+.3f}): a change in one is made up by the other. Fix one of them, or add a "
                "probe that feels only one.",
            )


def of_probes(probes: Sequence[ProbeFit]) -> Iterator[Notice]:
    """Yield notices for probes whose peak or history is missed."""
    if failed := [f"{probe.probe} ({probe.error:+.1%})" for probe in probes if not probe.passes]:
        yield Notice(
            "probe-error",
            f"The peak is missed by more than {RULE:.0%} at {listed(failed)}. Check the sensor, its place in the case "
            f"and the mould's dimensions; {option('skip')} leaves a probe out.",
        )
    if poor := [p.probe for p in probes if p.passes and p.rms > RULE / 2 * abs(p.measured) and p.readings > 1]:
        message = (
            f"The peak is met but the history is not at {listed(poor)}: it is out by over {RULE / 2:.0%} of the peak."
        )
        yield Notice("history-error", message + " Check the pour's time (fit log.offset) and the stages' durations.")
