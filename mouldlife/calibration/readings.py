"""A log's channels as the fit takes them: within the cycle, without spikes, and averaged down to a few hundred."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mouldlife.calibration.fitting import Data
from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.inputs.logs import Channel, Log
from mouldlife.inputs.tabular.messages import listed

MAX_POINTS = 200  # a channel
# The ordinary error of a peak: of its own temperature, or of the largest movement.
PEAK_SCALE, GAUGE_SCALE = 0.025, 0.10
_AXES = {"ux": (1.0, 0.0, 0.0), "uy": (0.0, 1.0, 0.0), "uz": (0.0, 0.0, 1.0)}
_COLDER_THAN_ANY_PEAK = 15.0


@dataclass(frozen=True)
class Series:
    """One channel. `probe` is its place among the case's; a gauge has an `axis`; a peak has no `time`."""

    name: str
    quantity: str
    probe: int
    axis: Array | None
    time: Array | None
    values: Array

    @property
    def unit(self) -> str:
        """The unit of the readings."""
        return "°C" if self.axis is None else "mm"

    def averaged(self, values: Array) -> Array:
        """Return the means of runs of neighbouring readings.

        The model is averaged in the same way, so this adds no bias.
        """
        edges = np.linspace(0, len(values), min(len(values), MAX_POINTS) + 1).round().astype(int)
        return np.asarray(np.add.reduceat(values, edges[:-1]) / np.diff(edges))


def select(case: Case, log: Log, source: str, skip: Collection[str]) -> tuple[list[Series], list[Notice]]:
    """Return the channels to fit."""
    names = [probe.name for probe in case.probe]
    for name in skip:
        if name not in names:
            raise InputError(f"{option('skip')} {name}: the case has no such probe; {suggest(name, names)}")
    found, notices, unused = [], [], []
    for channel in (channel for channel in log.channels if channel.probe not in skip):
        probe = case.probe[names.index(channel.probe)]
        others = {other.quantity for other in log.channels if other.probe == probe.name} - {channel.quantity}
        if channel.quantity in _AXES and len(others) >= 3 and probe.direction is None:
            unused.append(probe.name)  # a run's probes.csv has every quantity for every probe
            continue
        if _is_bare_gauge(channel, bool(probe.direction and not others)):
            notices.append(Notice("gauge-assumed", f"{source}: {probe.name} has a direction, so it was read in mm."))
            channel = replace(channel, quantity="displacement")
        axis = _AXES.get(channel.quantity, probe.direction if channel.quantity == "displacement" else None)
        if channel.quantity != "temperature" and (axis is None or probe.body != "mould"):
            raise InputError(
                f"{source}: '{channel.heading}' is a displacement, so probe.{probe.name} must be in the mould and have "
                "a direction. Add one to the case, as direction = [0, 1, 0], or leave the probe out with "
                f"{option('skip')}."
            )
        good = np.isfinite(channel.values)
        series = Series(
            probe.name,
            channel.quantity,
            names.index(probe.name),
            None if axis is None else np.array(axis) / np.linalg.norm(axis),
            None if log.time is None else log.time[good],
            channel.values[good],
        )
        found.append(_despiked(series, source, notices))
    if unused:
        message = f"{source}: the displacements of {listed(dict.fromkeys(unused))} were not fitted: "
        notices.append(Notice("gauge-unused", message + "a gauge needs a `direction` in the case."))
    if not found:
        raise InputError(f"{source}: {option('skip')} leaves no readings to fit; skip fewer probes")
    return found, notices


def origins(log: Log, selected: Sequence[Series]) -> tuple[Origin, ...]:
    """Return the log's origins, with those corrected that `select` took as gauges for want of a unit."""
    gauges = {series.name for series in selected if series.quantity == "displacement"}
    gauges -= {channel.probe for channel in log.channels if channel.quantity == "displacement"}
    reading = "read in mm, as the probe has a direction"
    return tuple(
        replace(origin, quantity=f"{origin.quantity} displacement", reading=reading)
        if origin.quantity in gauges
        else origin
        for origin in log.origins
    )


def _is_bare_gauge(channel: Channel, has_direction: bool) -> bool:
    """Return whether a channel that was read as °C, for want of a unit, is a gauge's movement in mm."""
    small = np.nanmax(np.abs(channel.values)) < _COLDER_THAN_ANY_PEAK
    return bool(has_direction and channel.quantity == "temperature" and small)


def _despiked(series: Series, source: str, notices: list[Notice]) -> Series:
    """Return the series without its spikes, which would spoil the peak and the means."""
    if series.time is None or len(series.time) < 50:
        return series
    from scipy.ndimage import median_filter

    smooth = median_filter(series.values, 5, mode="nearest")
    noise = 1.4826 * np.median(np.abs(np.diff(series.values, 2))) / np.sqrt(6)
    good = np.abs(series.values - smooth) <= max(6 * noise, 0.05 * np.ptp(smooth), 1e-9)
    if not good.all():
        message = f"{source}: {series.name}: dropped {(~good).sum()} spikes, the first at {series.time[~good][0]:g} s."
        notices.append(Notice("log-spikes", message))
    return replace(series, time=series.time[good], values=series.values[good])


def span(case: Case, body: str) -> tuple[float, float]:
    """Return the times in the cycle from which and until which a body is there."""
    starts = np.cumsum([0.0, *(stage.duration for stage in case.stage)])
    there = [i for i, stage in enumerate(case.stage) if body != "melt" or not stage.stripped]
    return float(starts[there[0]]), float(starts[there[-1] + 1])


def within(channels: Sequence[Series], case: Case, offset: float, source: str) -> tuple[list[Series], list[Notice]]:
    """Return the readings that fall in the cycle, which starts at `offset` on the log's clock."""
    kept, lost = [], 0
    for series in channels:
        if series.time is None:
            kept.append(series)
            continue
        first, last = span(case, case.probe[series.probe].body)
        good = (series.time - offset >= first - 1e-6) & (series.time - offset <= last + 1e-6)
        lost += int((~good).sum())
        if good.any():
            kept.append(replace(series, time=series.time[good], values=series.values[good]))
    length = span(case, "mould")[1]
    if not kept:
        raise InputError(
            f"{source}: no reading falls within the case's cycle of {length:g} s. "
            f"Check {option('pour_time')} and {option('time_unit')}."
        )
    message = f"{source}: dropped {lost} readings from outside the case's cycle of {length:g} s"
    message += ", or from a melt that was not there." if any(p.body == "melt" for p in case.probe) else "."
    return kept, [Notice("log-outside-cycle", message)] if lost else []


def gather(channels: Sequence[Series], tolerance: float) -> Data:
    """Return the channels' averaged readings as one data set. The heat solver's noise is about `tolerance` / 25."""
    values = [series.averaged(series.values) for series in channels]
    channel = np.repeat(np.arange(len(channels)), [len(each) for each in values])
    value, gauge = np.concatenate(values), np.array([series.axis is not None for series in channels])[channel]
    resolution = 0.04 * tolerance * np.where(gauge, 1e-3, 1.0)
    if channels[0].time is None:
        largest = np.abs(value[gauge]).max(initial=0.01)
        scale = np.where(gauge, GAUGE_SCALE * largest, PEAK_SCALE * np.maximum(np.abs(value), 20))
        return Data(value, None, channel, gauge, scale, resolution)
    time = np.concatenate([series.averaged(series.time) for series in channels if series.time is not None])
    return Data(value, time, channel, gauge, np.where(gauge, 1e-3, 0.1), resolution)
