"""The uncertainty of the fitted values, when residuals are neither independent nor few.

A channel's error is white noise, plus a drift whose correlation decays exponentially, plus an offset and a gain error
that all its readings share. The drift's share and time and the shared errors' size are unknown, and a few probes fix
them poorly. So the fit's sandwich covariance is found for each on a grid, and these are mixed by their restricted
likelihood. The overall size is integrated out, which gives Student's t.
"""

from dataclasses import dataclass

import numpy as np

from mouldlife.calibration.fitting import SLOPE_ERROR, Data, Fit, influence, scales
from mouldlife.core.arrays import Array

_DRIFT_SHARES = np.array([0.15, 0.4, 0.7, 0.9, 0.98, 0.999])
_DRIFT_TIMES = 9
_SHARED = np.r_[0.0, np.geomspace(0.1, 100, 13)] ** 2  # variances, over that of the noise
_WHITE_PRIOR, _UNSHARED_PRIOR = 0.5, 0.5


@dataclass(frozen=True)
class Uncertainty:
    """`half_width` is of the 95 % interval in the fit's coordinates, and inf where the data say nothing.

    `shift` is how far the values would move if the model's own numerical error were taken out.
    """

    half_width: Array
    shift: Array
    correlation: Array
    assumed: bool = False  # no readings were left over to show the size of the errors


def uncertainty(data: Data, fit: Fit, model_error: Array | float = 0.0) -> Uncertainty:
    """Return the intervals and correlations of the fitted values. `model_error` is each reading's numerical error."""
    from scipy.special import stdtrit

    residual = fit.model - data.value
    scale = scales(data, residual)
    slopes, errors = fit.slopes / scale[:, None], influence(residual / scale)
    norms = np.maximum(np.linalg.norm(slopes, axis=0), 1e-30)
    padded = np.vstack([slopes / norms, np.zeros((len(norms), len(norms)))])
    left, singular, right = np.linalg.svd(padded, full_matrices=False)
    seen = singular > SLOPE_ERROR
    basis, gain = left[: len(errors), seen], right[seen].T / singular[seen] / norms[:, None]
    blind = (right[~seen] ** 2).sum(axis=0) > 0.01
    spare = len(errors) - int(seen.sum())
    errors = errors - basis @ (basis.T @ errors)
    # Residuals below the model's own noise prove nothing.
    least = float(np.mean((data.resolution / scale) ** 2)) + 1e-20
    if spare < 1:
        covariance = gain @ gain.T
        half_width = 1.96 * np.sqrt(np.diag(covariance))
    elif data.time is None or not seen.any():
        covariance = gain @ gain.T * max(errors @ errors / spare, least)
        half_width = stdtrit(spare, 0.975) * np.sqrt(np.diag(covariance))
    else:
        weights, inner = _mixture(data, fit.model / scale, errors, basis, spare, least)
        each = gain @ inner @ gain.T
        covariance = np.tensordot(weights, each, 1)
        half_width = _quantile(weights, np.sqrt(np.einsum("gii->gi", each)), spare)
    # What is not seen is as good as free, and that decides its correlations.
    covariance = covariance * np.outer(norms, norms)
    covariance += 1e6 * max(np.trace(covariance), 1e-12) * (blind * right[~seen]).T @ (blind * right[~seen])
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, 1.0)
    shift = gain @ (basis.T @ (model_error / scale))
    return Uncertainty(np.where(blind, np.inf, half_width), shift, correlation, spare < 1)


def _mixture(data: Data, model: Array, errors: Array, basis: Array, spare: int, least: float) -> tuple[Array, Array]:
    """Return each noise model's probability, and the covariance that it gives the errors along `basis`."""
    assert data.time is not None
    channels = [np.flatnonzero(data.channel == channel) for channel in np.unique(data.channel)]
    span = max(float(np.ptp(data.time)), 1e-9)
    times = np.geomspace(min(0.5 * span / max(map(len, channels)), span), span, _DRIFT_TIMES)
    shared = [_shared_shapes(model[rows]) for rows in channels]
    noise = np.array([_unexplained(errors[rows], shapes) for rows, shapes in zip(channels, shared, strict=True)])
    pooled = max(float(np.mean(noise)), 1e-20)
    levels = 0.75 * noise / pooled + 0.25 if pooled > 1e-20 else np.ones(len(noise))
    count, both = basis.shape[1], np.column_stack([basis, errors])
    parts = [
        _channel(data.time[rows], both[rows], shapes, level, times)
        for rows, shapes, level in zip(channels, shared, levels, strict=True)
    ]
    squares, logdet, sandwich = (np.sum(terms, axis=0) for terms in zip(*parts, strict=True))
    normal, cross = squares[..., :count, :count], squares[..., :count, count:]
    left = squares[..., count, count] - (cross * np.linalg.solve(normal, cross)).sum(axis=(-2, -1))
    variance = np.maximum(left / spare, least)
    score = -0.5 * (logdet + np.linalg.slogdet(normal)[1] + spare * np.log(variance))
    drift = np.r_[_WHITE_PRIOR, np.full(len(score) - 1, (1 - _WHITE_PRIOR) / (len(score) - 1))]
    common = np.r_[_UNSHARED_PRIOR, np.full(len(_SHARED) - 1, (1 - _UNSHARED_PRIOR) / (len(_SHARED) - 1))]
    weights = (np.exp(score - score.max()) * np.outer(drift, common)).ravel()
    covariances = (variance[..., None, None] * sandwich).reshape(-1, count, count)
    return weights / weights.sum(), covariances


def _shared_shapes(model: Array) -> Array:
    """Return two columns: an offset, and an error in proportion to the rise."""
    rise = model - model[0]
    return np.column_stack([np.ones(len(model)), rise / max(np.abs(rise).max(), 1e-12)])


def _unexplained(errors: Array, shapes: Array) -> float:
    return float(np.mean((errors - shapes @ np.linalg.lstsq(shapes, errors)[0]) ** 2))


def _channel(time: Array, both: Array, shapes: Array, level: float, times: Array) -> tuple[Array, Array, Array]:
    """Return both' S⁻¹ both, log |S| and basis' S basis for one channel's covariance S, by drift and shared error."""
    width, columns = both.shape[1], np.column_stack([both, shapes])
    inverse, logdet = [(columns.T @ columns / level)[None]], [np.array([len(time) * np.log(level)])]
    direct = [(level * columns.T @ columns)[None]]
    for decay in times:
        values, vectors = np.linalg.eigh(np.exp(-np.abs(time[:, None] - time) / decay))
        spectrum, turned = level * (1 + _DRIFT_SHARES[:, None] * (values - 1)), vectors.T @ columns
        inverse.append((turned.T / spectrum[:, None]) @ turned)
        direct.append((turned.T * spectrum[:, None]) @ turned)
        logdet.append(np.log(spectrum).sum(axis=1))
    solved, size = np.concatenate(inverse)[:, None], _SHARED[:, None, None]
    # Woodbury's identity adds the two shared shapes.
    small = np.eye(2) + size * solved[..., width:, width:]
    coupling = solved[..., width:, :width]
    squares = solved[..., :width, :width] - size * coupling.swapaxes(-1, -2) @ np.linalg.solve(small, coupling)
    along = shapes.T @ both[:, :-1]
    sandwich = np.concatenate(direct)[:, None, : width - 1, : width - 1] + size * (along.T @ along)
    return squares, np.concatenate(logdet)[:, None] + np.linalg.slogdet(small)[1], sandwich


def _quantile(weights: Array, spreads: Array, spare: int) -> Array:
    """Return the half-width that holds 95 % of a mixture of Student's t distributions, for each column of `spreads`."""
    from scipy.special import stdtr, stdtrit

    likely = weights > 1e-6
    weights, spreads = weights[likely] / weights[likely].sum(), np.maximum(spreads[likely], 1e-300)
    low, high = np.log(stdtrit(spare, 0.975) * np.array([spreads.min(axis=0), spreads.max(axis=0)]))
    for _ in range(18):
        middle = (low + high) / 2
        enough = weights @ stdtr(spare, np.exp(middle) / spreads) >= 0.975
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(np.exp(high))
