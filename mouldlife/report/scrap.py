"""The report of a fit to scrap records: the observed survival against the fitted one."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mouldlife.core.arrays import Array
from mouldlife.report.page import render
from mouldlife.report.plots import BLUE, COLOURS, GREY, INK, chart, label, legend, name_rows, plot
from mouldlife.results.calibration import Calibration, DesignLife, FitCurve

_MOST_DESIGNS = 12
_MARKERS = {"crack": "x", "crazing": "s", "erosion": "v", "handling": "D", "other": "o"}


def scrap_page(result: Calibration, notes: str, curves: Sequence[FitCurve]) -> str:
    """Return the page. `curves` hold the fitted survival of each of the result's designs."""
    pairs = list(zip(result.designs, curves, strict=False))
    recorded = [(design, curve) for design, curve in pairs if design.failed or design.in_service][:_MOST_DESIGNS]
    bounded = [design for design in result.designs if design.p90 and np.isfinite(design.p90)][:_MOST_DESIGNS]
    return render(
        "calibration/scrap.html",
        result=result,
        notes=notes,
        survivals=[(design.name, _survival(design, curve)) for design, curve in recorded],
        ranges=_ranges(bounded) if len(bounded) > 1 else None,
    )


def kaplan_meier(failed: Sequence[float], in_service: Sequence[float]) -> tuple[Array, Array]:
    """Return 0 and each age at which a mould failed, and the estimated share of the moulds that outlast that age."""
    ages, failures = np.unique(failed, return_counts=True)
    everyone = np.sort([*failed, *in_service])
    at_risk = len(everyone) - np.searchsorted(everyone, ages)
    return np.r_[0.0, ages], np.cumprod(np.r_[1.0, 1 - failures / at_risk])


@plot
def _survival(design: DesignLife, curve: FitCurve) -> Figure:
    figure, axes = chart("Pours", "Moulds still in service", wide=True, height=3.8)
    ages, surviving = kaplan_meier(design.failed, design.in_service)
    oldest = max(design.failed + design.in_service)

    def on_steps(pours: Sequence[float]) -> tuple[Array, Array]:
        distinct = np.unique(pours)
        return distinct, surviving[np.searchsorted(ages, distinct, side="right") - 1]

    if design.p10 is not None and design.p90 is not None and np.isfinite(design.p90):
        axes.axvspan(design.p10, design.p90, color=BLUE, alpha=0.08, linewidth=0, label="Fitted P10 to P90")
    axes.plot(np.r_[0, curve.x], np.r_[1, curve.fitted], color=BLUE, label="Fitted")
    axes.step(np.r_[ages, oldest], np.r_[surviving, surviving[-1]], where="post", color=INK, lw=1.1, label="Observed")
    for (cause, marker), colour in zip(_MARKERS.items(), COLOURS[1:], strict=False):
        if pours := [each for each, its in zip(design.failed, design.causes, strict=False) if its == cause]:
            axes.plot(*on_steps(pours), marker, color=colour, fillstyle="none", mew=1.5, clip_on=False, label=cause)
    if design.in_service:
        axes.plot(*on_steps(design.in_service), "|", color=GREY, markersize=10, mew=1.5, label="in service")
    axes.set(xlim=(0, max(1.15 * oldest, min(1.2 * (design.p90 or 0), 3 * oldest))), ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    legend(axes, "lower left")
    return figure


@plot
def _ranges(designs: Sequence[DesignLife]) -> Figure:
    figure, axes = chart("Pours", wide=True, height=0.9 + 0.32 * len(designs), fit=True)
    p10, p50, p90 = np.array([(design.p10, design.p50, design.p90) for design in designs], float).T
    places = range(len(designs))
    axes.errorbar(p50, places, xerr=(p50 - p10, p90 - p50), fmt="o", color=BLUE, capsize=4)
    axes.set_xlim(left=0)
    name_rows(axes, [label(design.name, 60) for design in designs])
    return figure
