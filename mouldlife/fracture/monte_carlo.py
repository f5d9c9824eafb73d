"""Error bars on the life, from the scatter of the metal, the crack and the strain."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.core.notices import Notice
from mouldlife.fracture.initiation.strain_life import NEVER
from mouldlife.fracture.results import Driver, Scatter
from mouldlife.fracture.scatter_factors import Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.zone import check_life, finish, start
from mouldlife.materials import Material

_LABELS = {
    "strength": "strength",
    "toughness": "toughness",
    "paris_c": "Paris coefficient",
    "paris_m": "Paris exponent",
    "crack_depth": "initial crack depth",
    "strain": "strain level",
}
_CHUNK = 20_000  # moulds; bounds the memory


def scatter(zones: Sequence[tuple[Cycle, Section]], material: Material, settings: LifeSettings) -> Scatter | None:
    """The spread of the least total life over the zones, by the headline method; None if it is turned off."""
    plan = settings.scatter
    if not plan.samples:
        return None
    check_life(material, settings)
    spreads = np.array([getattr(plan, name) for name in _LABELS])
    # Behind the samples come the moulds that have one input at its 10th percentile, then those with it at its 90th.
    alone = NormalDist().inv_cdf(0.9) * np.eye(len(spreads))
    deviates = np.hstack([_latin_normal(len(spreads), plan.samples, plan.seed), -alone, alone])
    moulds = Moulds(**dict(zip(_LABELS, np.exp(spreads[:, None] * deviates), strict=True)))
    parts = [moulds[first : first + _CHUNK] for first in range(0, deviates.shape[1], _CHUNK)]
    totals = np.concatenate([_least(zones, material, settings, part) for part in parts])
    lives, swings = totals[: plan.samples], totals[plan.samples :].reshape(2, -1)
    probability = np.arange(1, 100) / 100
    pours = np.quantile(lives, probability, method="inverted_cdf")
    p10, p50, p90 = pours[[9, 49, 89]].tolist()
    return Scatter(
        settings.method, plan.samples, plan.seed, p10, p50, p90, float(np.isinf(lives).mean()),
        _drivers(spreads, swings), probability, pours, _notices(material, settings, p90),
    )  # fmt: skip


def _latin_normal(inputs: int, samples: int, seed: int) -> Array:
    """A Latin hypercube: each input takes the middles of equally likely classes, in its own random order."""
    normal = NormalDist()
    middles = [normal.inv_cdf((index + 0.5) / samples) for index in range(samples)]
    return np.random.default_rng(seed).permuted(np.tile(middles, (inputs, 1)), axis=1)


def _least(zones: Sequence[tuple[Cycle, Section]], material: Material, settings: LifeSettings, moulds: Moulds) -> Array:
    least = np.full(len(moulds.strain), np.inf)
    starts = [(start(cycle, material, settings, settings.method, moulds), section) for cycle, section in zones]
    for pours, section in sorted(starts, key=lambda entry: entry[0].min()):
        rivals = np.flatnonzero(pours < least)  # elsewhere the mould is scrap before this zone cracks
        if len(rivals):
            least[rivals] = np.minimum(
                least[rivals], finish(section, material, settings, pours[rivals], moulds[rivals])
            )
    return least


def _drivers(spreads: Array, swings: Array) -> tuple[Driver, ...]:
    """Shares go by the squared swing in the logarithm of the life."""
    variance = np.diff(np.log(np.clip(swings, 1e-3, NEVER)), axis=0)[0] ** 2
    shares = variance / variance.sum() if variance.sum() > 1e-18 else 0 * variance
    rows = zip(_LABELS.items(), spreads.tolist(), *swings.tolist(), shares.tolist(), strict=True)
    drivers = [Driver(name, label, *numbers) for (name, label), *numbers in rows]
    return tuple(sorted(drivers, key=lambda driver: -driver.share))


def _notices(material: Material, settings: LifeSettings, p90: float) -> tuple[Notice, ...]:
    notices = []
    if settings.scatter.samples < 100:
        notices.append(
            Notice("few-samples", "With under 100 samples, P10 and P90 are rough; raise life.scatter.samples.")
        )
    if settings.method == "ageing" and settings.ageing_rate and 0 < material.last_age < p90 * settings.ageing_rate:
        message = (
            "P90 lies past the last tested age, where the metal is taken not to weaken further; it may be too long."
        )
        notices.append(Notice("scatter-beyond-tested-age", message))
    return tuple(notices)
