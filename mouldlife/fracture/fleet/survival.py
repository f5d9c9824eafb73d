"""The lives of a design's moulds under competing risks: each mould is scrapped by whichever comes first.

The doubt is carried by DRAWS possible fleets. Each has one alternative method, and its own scale and spread for every
risk. The draws are the same for every design, so two designs are compared draw by draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.fracture.fleet.alternatives import AlternativeLives
from mouldlife.fracture.fleet.tables import CAUSES, COUNT, Fleet, Risk
from mouldlife.fracture.initiation.strain_life import NEVER
from mouldlife.fracture.monte_carlo import PROBABILITIES, latin_hypercube
from mouldlife.fracture.results import Scatter

DRAWS = 8 * COUNT
_STEPS = 200  # in the age, for each draw
_LAST_DEVIATE = {True: 4.3, False: 2.45}  # one mould in 100 000 lasts longer: if log-normal, and if Weibull


@dataclass(frozen=True)
class Survival:
    """Each draw's failures against age. `pours` and `failed` are (draws, steps), and `weight` adds up to 1."""

    weight: Array
    pours: Array
    failed: Array  # the share of the moulds that fail at about that age
    causes: dict[str, float]  # the share of all moulds that each cause ends

    @property
    def means(self) -> Array:
        """The mean life in each draw."""
        mean = (self.pours * self.failed).sum(axis=1)
        return np.where(mean < NEVER, mean, np.inf)

    def quantiles(self, probabilities: Sequence[float] | Array) -> Array:
        """Return the ages by which these shares of new moulds have failed, over all the draws."""
        pours = weighted_quantiles(self.pours, self.weight[:, None] * self.failed, probabilities)
        return np.where(pours < NEVER, pours, np.inf)


def weighted_quantiles(values: Array, weights: Array, probabilities: Sequence[float] | Array) -> Array:
    """Return the least of `values` that each share of the weight does not exceed."""
    return np.quantile(values.ravel(), probabilities, weights=weights.ravel(), method="inverted_cdf")


def refitted(fleet: Fleet, lives: AlternativeLives) -> tuple[AlternativeLives, Array]:
    """Return the lives by each alternative with its own fitted factors, and the weight of each."""
    if fleet.refits is None:
        return lives, np.ones(COUNT)
    refits = fleet.refits
    return AlternativeLives(lives.crack * refits.crack, lives.crazing * refits.crazing), np.array(refits.weight)


def survival(fleet: Fleet, lives: AlternativeLives) -> Survival:
    """Return the survival in this fleet of the design that has these `lives`."""
    lives, weight = refitted(fleet, lives)
    deviates = latin_hypercube(2 * len(CAUSES), DRAWS, seed=0).reshape(len(CAUSES), 2, DRAWS)
    drawn = [(risk, *_draw(risk, lives, deviates[CAUSES.index(risk.cause)])) for risk in fleet.risk]

    log_oldest = np.min([centre + _LAST_DEVIATE[risk.modelled] * spread for risk, centre, spread in drawn], axis=0)
    ages = np.exp(log_oldest) * np.linspace(1e-6, 1, _STEPS + 1) ** 2
    hazards = np.array([cumulative_hazard(risk.modelled, (np.log(ages) - at) / by) for risk, at, by in drawn])
    surviving = np.exp(-hazards.sum(axis=0))
    surviving[:, 0], surviving[:, -1] = 1.0, 0.0
    failed = -np.diff(surviving)

    weight = np.resize(weight, DRAWS)
    weight = weight / weight.sum()
    rises = np.diff(hazards) + 1e-300
    shares = (rises / rises.sum(axis=0) * failed).sum(axis=2) @ weight
    causes: dict[str, float] = {risk.cause: float(share) for risk, share in zip(fleet.risk, shares, strict=True)}
    return Survival(weight, (ages[:, :-1] + ages[:, 1:]) / 2, failed, causes)


def cumulative_hazard(lognormal: bool, deviate: Array) -> Array:
    """Return minus the logarithm of the share that survives to `deviate` spreads from the scale, in log life."""
    from scipy.special import log_ndtr

    return np.asarray(-log_ndtr(-deviate) if lognormal else np.exp(np.minimum(deviate, 300)))


def fleet_scatter(fleet: Fleet, lives: AlternativeLives, method: str) -> Scatter:
    """Return the error bars of a design in this fleet."""
    found = survival(fleet, lives)
    pours = found.quantiles(PROBABILITIES)
    p10, p50, p90 = pours[[9, 49, 89]].tolist()
    unbounded = float(found.weight @ np.isinf(found.means))
    return Scatter(method, DRAWS, 0, p10, p50, p90, unbounded, (), PROBABILITIES, pours, causes=found.causes)


def _draw(risk: Risk, lives: AlternativeLives, deviates: Array) -> tuple[Array, Array]:
    """Return the logarithm of the scale in pours, and the spread, of a risk in each draw: both (DRAWS, 1)."""
    spread = risk.spread * np.exp(risk.spread_error * deviates[0])
    at_pivot = np.log(risk.scale) + risk.pivot * risk.spread + risk.scale_error * spread / risk.spread * deviates[1]
    centre = at_pivot - risk.pivot * spread
    if risk.modelled:
        model = lives.crack if risk.cause == "crack" else lives.crazing
        centre = centre + np.log(np.clip(np.resize(model, DRAWS), 1e-3, 1e3 * NEVER))
    return centre[:, None], spread[:, None]
