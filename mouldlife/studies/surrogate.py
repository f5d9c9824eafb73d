"""Surrogates: SciPy's radial basis functions, fitted to values at points of the unit cube."""

import itertools
from collections.abc import Callable

import numpy as np

from mouldlife.core.arrays import Array

type Surrogate = Callable[[Array], Array]  # from points (n, keys) to values (n, ...)

_SHAPES = (0.5, 1.0, 2.0, 4.0)  # the inverse of the kernel's width
_SMOOTHINGS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)


def _multiquadric(points: Array, values: Array, shape: float, smoothing: float) -> Surrogate:
    """Return the fit. It has no linear term, so it exists even if all points lie on one bound."""
    from scipy.interpolate import RBFInterpolator

    fit: Surrogate = RBFInterpolator(points, values, kernel="multiquadric", epsilon=shape, smoothing=smoothing)
    return fit


def interpolate(points: Array, values: Array) -> Surrogate:
    """Return a surrogate through values that have no noise."""
    return _multiquadric(points, values, shape=1.0, smoothing=1e-7)


def _leave_one_out_error(points: Array, values: Array, shape: float, smoothing: float) -> float:
    """Return the mean error at each point of the fit to all the others. One fit gives it, as the fit is linear."""
    hat = _multiquadric(points, np.eye(len(points)), shape, smoothing)(points)
    residuals = values - hat @ values
    left_out = residuals / np.maximum(1 - np.diag(hat), 1e-12)
    return float(np.abs(left_out).mean())


def smooth(points: Array, values: Array) -> Surrogate:
    """Return a surrogate of noisy values, with the width and the smoothing that cross-validate best."""
    choices = itertools.product(_SHAPES, _SMOOTHINGS)
    shape, smoothing = min(choices, key=lambda choice: _leave_one_out_error(points, values, *choice))
    return _multiquadric(points, values, shape, smoothing)
