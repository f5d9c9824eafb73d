"""Fitting each way of failing to a fleet's lives.

The risks are taken as independent, so each is fitted alone: a mould that another cause ended has survived this one.
Lives are given as logarithms, less that of the model's life for a modelled risk.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.fracture.fleet.survival import cumulative_hazard
from mouldlife.fracture.fleet.tables import COUNT, Cause, Refits, Risk

LEAST_SPREAD = 0.02  # pours are whole numbers, so equal lives do not mean no scatter
ASSUMED_SPREAD = 0.2
_BY_CHANCE = ("handling", "other")  # these are expected to strike at any age, which is a spread of 1
_PRIOR_WIDTH = 1.0  # of the logarithm of a spread, about the expected one; it matters only with few failures
_UNTESTED_ERROR = 0.4  # in log life, of a model's life that the records do not come near
_LEAST_ALTERNATIVES = 12  # that share the weight, so that a close fit by one does not hide the doubt
_STEP = 1e-3


@dataclass(frozen=True)
class Lives:
    """One risk's records. `failed` is 1 for a mould that it ended, and otherwise 0."""

    log: Array
    failed: Array
    lognormal: bool = True

    @classmethod
    def about(cls, pours: Array, model: Array, failed: Array) -> "Lives":
        """Return the log-normal lives of records with these `pours`, about the `model`'s life for each."""
        return cls(np.log(pours / np.clip(model, 1e-3, 1e9)), 1.0 * failed)

    def with_half_failure(self) -> "Lives":
        """Return these lives; if none failed, with half a failure at the oldest, which gives a cautious estimate."""
        if self.failed.any():
            return self
        return Lives(self.log, 0.5 * (np.arange(len(self.log)) == self.log.argmax()), self.lognormal)

    def cost(self, centre: float, spread: float) -> float:
        """Return the negative log-likelihood, less a constant."""
        z = (self.log - centre) / spread
        hazard = cumulative_hazard(self.lognormal, z)
        minus_log_density = math.log(spread) + (z**2 / 2 if self.lognormal else hazard - z)
        return float(self.failed @ minus_log_density + (1 - self.failed) @ hazard)

    def best_centre(self, spread: float) -> float:
        """Return the centre of greatest likelihood at this spread."""
        from scipy.optimize import minimize_scalar

        bounds = self.log[self.failed > 0].min() - spread, self.log.max() + 20 * spread
        return float(minimize_scalar(self.cost, bounds=bounds, args=(spread,), options={"xatol": 1e-7}).x)


def fit_risk(cause: Cause, lives: Lives, spread: float | None) -> Risk:
    """Return a risk with its standard errors, by Laplace's approximation. `spread` fixes the spread.

    The spread is estimated with the centre integrated out, which for complete lives is the usual divisor n - 1.
    """
    from scipy.optimize import minimize_scalar

    counted = lives.with_half_failure()
    expected = 1.0 if cause in _BY_CHANCE else ASSUMED_SPREAD

    def cost(centre: float, log_spread: float) -> float:
        prior = ((log_spread - math.log(expected)) / _PRIOR_WIDTH) ** 2 / 2
        return counted.cost(centre, math.exp(log_spread)) - log_spread + prior

    def profile(log_spread: float) -> float:
        return cost(counted.best_centre(math.exp(log_spread)), log_spread)

    spread_error, pivot = 0.0, 0.0
    if spread is None:
        log_spread = float(minimize_scalar(profile, bounds=(math.log(LEAST_SPREAD), 1.5)).x)
        spread = math.exp(log_spread)
        spread_error = _standard_error(profile, log_spread, 50 * _STEP, _PRIOR_WIDTH)
        # The best centre moves with the spread so as to keep the log life at the pivot where it is.
        pivot = (counted.best_centre(0.95 * spread) - counted.best_centre(1.05 * spread)) / (0.1 * spread)
    centre = counted.best_centre(spread)
    scale_error = _standard_error(lambda at: counted.cost(at, spread), centre, 10 * _STEP * spread, 10)
    if counted is not lives and centre < 0:  # nothing failed, and the model says that nothing should have
        centre, scale_error = 0.0, max(scale_error, min(-centre / 2, _UNTESTED_ERROR))
    numbers = {
        "scale": min(max(math.exp(centre), 1e-12), 1e12),
        "spread": spread,
        "scale_error": scale_error,
        "spread_error": spread_error,
        "pivot": min(max(pivot, -50), 50),
    }
    return Risk(cause=cause, modelled=lives.lognormal, **{key: _rounded(value) for key, value in numbers.items()})


def refit(risks: Sequence[tuple[Risk, Lives, Array]]) -> Refits | None:
    """Return each alternative method's factors and weight; None if none of them explains the records.

    Each modelled risk comes with its lives, and with the same by each alternative: shape (COUNT, records).
    """
    costs, log_factors = np.zeros(COUNT), {"crack": np.zeros(COUNT), "crazing": np.zeros(COUNT)}
    for risk, lives, by_alternative in risks:
        counted = lives.with_half_failure()
        own_centre = counted.best_centre(risk.spread)
        for index, log in enumerate(by_alternative):
            if not np.isfinite(log[counted.failed > 0]).all():  # it never fails a design that did fail
                costs[index] = np.inf
                continue
            changed = Lives(np.maximum(log, -50), counted.failed)
            centre = changed.best_centre(risk.spread)
            log_factors[risk.cause][index] = centre - own_centre
            costs[index] += changed.cost(centre, risk.spread)
    if np.isinf(costs).all():
        return None
    factors = {cause: tuple(map(_rounded, np.exp(logs.clip(-25, 25)))) for cause, logs in log_factors.items()}
    return Refits(weight=tuple(round(weight, 3) for weight in _weights(costs).tolist()), **factors)


def _weights(costs: Array) -> Array:
    """Return the relative likelihoods, to the greatest power up to 1 at which enough alternatives count."""
    for power in np.geomspace(1, 1e-4, 40):
        weights = np.exp(-power * (costs - costs.min()))
        if weights.sum() ** 2 >= _LEAST_ALTERNATIVES * (weights**2).sum():
            break
    return np.asarray(weights)


def _standard_error(cost: Callable[[float], float], at: float, step: float, at_most: float) -> float:
    curvature = (cost(at - step) - 2 * cost(at) + cost(at + step)) / step**2
    return float(max(curvature, at_most**-2) ** -0.5)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
