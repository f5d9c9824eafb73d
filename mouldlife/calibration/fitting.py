"""Bounded, robust least squares for a model that is costly to run. Any forward model will do.

Each iteration linearises the model, and SciPy solves that cheap problem in full, inside a trust region. The model is
run only to test the step and to renew the slopes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError

KNEE = 2.0  # scales; past it a residual counts by its size, not by its square
SLOPE_ERROR = 0.01  # of a forward difference; a combination of values that does less than this is not seen
MAX_ITERATIONS = 40
_LONG_STEP, _SHORT_STEP, _NO_STEP = 0.1, 0.02, 2e-4

type Forward = Callable[[Sequence[Array], Array | None], list[Array | MouldlifeError]]
"""The model's readings at each point, or why it cannot be run there.

The second argument is an earlier point whose discretisation is to be copied, so that differences are smooth.
"""


@dataclass(frozen=True)
class Data:
    """Readings, one entry each. Those of one `kind` share a unit, and those of one `channel` a sensor."""

    value: Array
    time: Array | None  # None for peaks, whose scales are then fixed
    channel: Array
    kind: Array
    scale: Array  # the least size of an ordinary residual
    resolution: Array  # the model's numerical noise

    def __getitem__(self, rows: Array) -> Self:
        return replace(self, **{name: array[rows] for name, array in vars(self).items() if array is not None})


@dataclass(frozen=True)
class Box:
    """Bounds and difference steps, in coordinates where 1 is a large change."""

    low: Array
    high: Array
    step: Array


@dataclass(frozen=True)
class Fit:
    """`model` and `slopes` cover every reading, fitted or not. The slopes were taken at `sloped_at`."""

    point: Array
    model: Array
    anchor: Array
    slopes: Array
    sloped_at: Array
    converged: bool = False
    obstacle: MouldlifeError | None = None


def begin(forward: Forward, data: Data, box: Box, point: Array) -> Fit:
    """Return a fit that holds the model and its slopes at the starting point."""
    (model,) = forward([point], None)
    if isinstance(model, MouldlifeError):
        raise model
    return Fit(point, model, point, _slopes(forward, data, box, point, model, point), point)


def minimise(forward: Forward, data: Data, box: Box, fit: Fit, rows: Array | None = None) -> Fit:
    """Go on from `fit` to the best point for the readings in `rows`, by default all."""
    rows = np.arange(len(data.value)) if rows is None else rows
    used, radius, obstacle = data[rows], 1.0, None
    for _ in range(MAX_ITERATIONS):
        residual, slopes = fit.model[rows] - used.value, fit.slopes[rows]
        reach = np.maximum(box.low - fit.point, -radius), np.minimum(box.high - fit.point, radius)
        step, scale = _linear_step(used, residual, slopes, reach)
        cost = _cost(residual / scale)
        gain, size = cost - _cost((residual + slopes @ step) / scale), float(np.abs(step).max())
        # A gain of 0.01 variances is a step of a tenth of a standard error.
        if size < _NO_STEP or gain < 0.01 * cost / max(len(rows) - len(step), 1):
            return replace(fit, converged=obstacle is None, obstacle=obstacle)
        point, fresh = np.clip(fit.point + step, box.low, box.high), size > _LONG_STEP
        (model,) = forward([point], None if fresh else fit.anchor)
        if isinstance(model, MouldlifeError):
            radius, obstacle = size / 3, model
            continue
        achieved = (cost - _cost((model[rows] - used.value) / scale)) / gain
        if achieved <= 0:
            if size < _SHORT_STEP / 4:  # what is left is below the model's own noise
                return replace(fit, converged=True, obstacle=None)
            radius = size / 3
            continue
        if achieved < 0.25:
            radius = size / 2
        elif achieved > 0.7:
            radius = min(max(radius, 2 * size), 3.0)
        obstacle = obstacle if size > 0.45 * radius else None
        fit = replace(fit, point=point, model=model, anchor=point if fresh else fit.anchor)
        if np.abs(point - fit.sloped_at).max() > _SHORT_STEP:
            fit = replace(fit, slopes=_slopes(forward, data, box, point, model, fit.anchor), sloped_at=point)
    return replace(fit, converged=False, obstacle=obstacle)


def scales(data: Data, residual: Array) -> Array:
    """Return the size of an ordinary residual of each reading's kind."""
    scale = data.scale.copy()
    for kind in np.unique(data.kind) if data.time is not None else ():
        size = np.abs(residual[data.kind == kind])
        # A fit can pass through half of a few readings, which would make their median nothing.
        usual = 1.4826 * np.median(size) if len(size) >= 30 else np.sqrt(np.mean(size**2))
        scale[data.kind == kind] = np.maximum(scale[data.kind == kind], usual)
    return scale


def influence(scaled: Array) -> Array:
    """Return Huber's pseudo-residuals: ordinary least squares on these has the robust fit's covariance."""
    weight = (1 + (scaled / KNEE) ** 2) ** -0.5
    return np.asarray(scaled * weight / np.mean(weight**3))


def _cost(scaled: Array) -> float:
    """Return SciPy's `soft_l1` loss, scaled to match a sum of squares."""
    return float(2 * KNEE**2 * (np.sqrt(1 + (scaled / KNEE) ** 2) - 1).sum())


def _linear_step(data: Data, residual: Array, slopes: Array, reach: tuple[Array, Array]) -> tuple[Array, Array]:
    """Return the best step for the linearised model, and the scales that its residuals imply."""
    from scipy.optimize import least_squares

    step, live = np.zeros(slopes.shape[1]), slopes.any(axis=0)
    scale = scales(data, residual)
    if not live.any():
        return step, scale
    for _ in range(3):
        scale = scales(data, residual + slopes @ step)
        scaled = slopes[:, live] / scale[:, None]
        # The extra rows keep the step small along what the slopes cannot resolve.
        matrix = np.vstack([scaled, np.diag(SLOPE_ERROR / 2 * np.linalg.norm(scaled, axis=0))])
        offset = np.r_[residual / scale, np.zeros(live.sum())]
        # Its first trust region is as large as the starting point, so the step is solved for about 1, not 0.
        found = least_squares(
            lambda s, matrix=matrix, offset=offset: offset + matrix @ (s - 1),
            step[live] + 1,
            lambda s, matrix=matrix, offset=offset: matrix.copy(),
            (reach[0][live] + 1 - 1e-12, reach[1][live] + 1 + 1e-12),
            loss="soft_l1",
            f_scale=KNEE,
            max_nfev=200,
        )
        step[live] = np.clip(found.x - 1, reach[0][live], reach[1][live])
    return step, scale


def _slopes(forward: Forward, data: Data, box: Box, point: Array, model: Array, anchor: Array) -> Array:
    """Return the slopes (readings, values) by forward differences, all asked for at once.

    A difference is backward where a bound or an impossible case is in the way.
    """
    size = np.minimum(box.step, (box.high - box.low) / 2)
    steps = np.diag(np.where(point + size <= box.high, size, -size))
    columns = []
    for index, found in enumerate(forward(list(point + steps), anchor)):
        if isinstance(found, MouldlifeError):
            steps[index] *= -1
            (found,) = forward([point + steps[index]], anchor)
        if isinstance(found, MouldlifeError):
            raise found
        seen = (np.abs(found - model) > data.resolution).any()
        columns.append(seen * (found - model) / steps[index, index])
    return np.column_stack(columns)
