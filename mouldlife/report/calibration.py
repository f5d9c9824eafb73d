"""A calibration's report: measured against fitted."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mouldlife.report.page import render
from mouldlife.report.plots import BLUE, GREEN, GREY, INK, RED, chart, label, legend, plot
from mouldlife.report.scrap import scrap_page
from mouldlife.results.calibration import RULE, Calibration, FitCurve, ProbeFit

__all__ = ["calibration_page"]

_MOST_CHARTS = 48


def _title(probe: ProbeFit) -> str:
    return probe.probe if probe.quantity == "temperature" else f"{probe.probe} {probe.quantity}"


@plot
def _history(probe: ProbeFit, curve: FitCurve) -> Figure:
    assert curve.measured is not None and curve.start is not None
    size, unit = (3600, "h") if curve.x[-1] > 7200 else (60, "min")
    figure = Figure((4.8, 3.6))
    figure.subplots_adjust(0.16, 0.14, 0.97, 0.96, hspace=0.1)
    axes, below = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    time = curve.x / size
    axes.plot(time, curve.measured, "o", color=INK, markersize=2.5, markeredgewidth=0, label="Measured")
    axes.plot(time, curve.start, "--", color=GREY, linewidth=1, label="Before")
    axes.plot(time, curve.fitted, color=RED, linewidth=1.3, label="Fitted")
    axes.set_ylabel(f"{'Temperature' if probe.unit == '°C' else 'Movement'}, {probe.unit}")
    below.axhline(0, color=GREY, linewidth=0.8)
    below.plot(time, curve.fitted - curve.measured, color=BLUE, linewidth=0.9)
    below.set(xlabel=f"The log's time, {unit}", ylabel=f"Error, {probe.unit}")
    legend(axes)
    return figure


@plot
def _errors(probes: Sequence[ProbeFit]) -> Figure:
    figure, axes = chart("", "Error on the peak, %", wide=len(probes) > 8, fit=True)
    place, measured = np.arange(len(probes)), np.array([probe.measured for probe in probes])
    before = (np.array([probe.start for probe in probes]) - measured) / np.maximum(np.abs(measured), 1e-6)
    axes.axhspan(-100 * RULE, 100 * RULE, color=GREEN, alpha=0.12, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(place, 100 * before, "o", color=GREY, markerfacecolor="none", label="Before")
    axes.plot(place, [100 * probe.error for probe in probes], "o", color=RED, label="Fitted")
    if probes[0].left_out is not None:
        axes.plot(place, [100 * (probe.left_out or 0) for probe in probes], "x", color=BLUE, label="Left out")
    names = [label(_title(probe), 18) for probe in probes]
    axes.set_xticks(place, names, rotation=90 if sum(map(len, names)) > 40 else 0)
    axes.set_xlim(-0.5, len(probes) - 0.5)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@plot
def _parity(probes: Sequence[ProbeFit]) -> Figure:
    figure, axes = chart(f"Measured peak, {probes[0].unit}", f"Fitted peak, {probes[0].unit}")
    peaks = np.array([(probe.measured, probe.fitted) for probe in probes])
    margin = 0.08 * np.abs(peaks).max()
    line = np.linspace(peaks.min() - margin, peaks.max() + margin, 41)
    axes.fill_between(line, line * (1 - RULE), line * (1 + RULE), color=GREEN, alpha=0.12, linewidth=0)
    axes.plot(line, line, color=GREY, linewidth=0.8)
    axes.plot(*peaks.T, "o", color=RED)
    for index, probe in enumerate(probes):
        if (np.abs(peaks[:index] - peaks[index]) > [0.15, 0.04] * np.ptp(line, keepdims=True)).any(axis=1).all():
            axes.annotate(label(probe.probe, 14), tuple(peaks[index]), (5, -3), textcoords="offset points")
    return figure


def calibration_page(result: Calibration, notes: str, curves: Sequence[FitCurve]) -> str:
    """One HTML file that works offline. `curves` go with the result's probes, or with its designs."""
    if result.kind == "scrap":
        return scrap_page(result, notes, curves)
    pairs = list(zip(result.probes, curves, strict=False))
    if len(pairs) > _MOST_CHARTS:
        pairs = sorted(pairs, key=lambda pair: -abs(pair[0].error))[:_MOST_CHARTS]
    alike = [probe for probe in result.probes if probe.unit == "°C"] or result.probes
    return render(
        "calibration/log.html",
        result=result,
        notes=notes,
        rule=RULE,
        title_of=_title,
        errors=_errors(result.probes),
        parity=_parity(alike),
        histories=[(_title(probe), _history(probe, curve)) for probe, curve in pairs],
    )
