"""The pours that the whole mould has left, which limit those allowed for any one crack in it."""

import math
from dataclasses import replace

import numpy as np

from mouldlife.fracture.assessment.results import Forecast, MouldLeft
from mouldlife.fracture.results import Life, Scatter

_PLANNED_RISK = 0.1  # as for P10


def mould_left(life: Life, scatter: Scatter | None, age: float, end: str) -> MouldLeft:
    """Return what is left of a mould that has lasted `age` pours. `end` says in words how its life ends.

    In a fitted fleet the best estimate is the median of the moulds that reach this age; otherwise it is what is left
    of the model's life. The pours allowed are those by which one in ten of the moulds of this age has failed.
    """
    total, best = life.total, max(life.total - age, 0.0)
    if scatter and scatter.causes:
        total, best = scatter.p50, _further_pours(scatter, age, 0.5)
    allowed = max(_further_pours(scatter, age, _PLANNED_RISK), 1.0) if scatter else best
    return MouldLeft(total, best, min(allowed, best), end)


def _further_pours(scatter: Scatter, age: float, share: float) -> float:
    """Return the pours after which `share` of the moulds that are in service at `age` have failed."""
    bounded = np.isfinite(scatter.pours)
    pours, failed = np.r_[0.0, scatter.pours[bounded]], np.r_[0.0, scatter.probability[bounded]]
    before = float(np.interp(age, pours, failed))
    after = before + share * (1 - before)
    if after > failed[-1] and not bounded.all():
        return math.inf
    return max(float(np.interp(after, failed, pours)) - age, 0.0)


def cut_short(forecast: Forecast, pours_left: float) -> Forecast:
    """Return the forecast, ended after `pours_left` if it would go on for longer."""
    if forecast.pours_left <= pours_left:
        return forecast
    end = forecast.pours[0] + pours_left
    pours = np.r_[forecast.pours[forecast.pours < end], end]
    depth, length = (np.asarray(np.interp(pours, forecast.pours, size)) for size in (forecast.depth, forecast.length))
    return replace(forecast, pours_left=pours_left, pours=pours, depth=depth, length=length)
