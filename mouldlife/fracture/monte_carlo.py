"""Error bars on the life, from the scatter of the metal, the crack and the strain."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.core.notices import Notice
from mouldlife.fracture.initiation.strain_life import NEVER
from mouldlife.fracture.methods import find_method
from mouldlife.fracture.results import Driver, Scatter
from mouldlife.fracture.scatter_factors import ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.zone import check_life, least_total, zone_starts
from mouldlife.materials import Material

_LABELS = {
    "strength": "strength",
    "toughness": "toughness",
    "paris_c": "Paris coefficient",
    "paris_m": "Paris exponent",
    "crack_depth": "initial crack depth",
    "strain": "strain level",
    "heat_share": "share of ageing by heat",
    "activation_energy": "activation energy",
}
PROBABILITIES = np.arange(1, 100) / 100  # of the curve of failures against age
_CHUNK = 20_000  # samples; bounds the memory


def scatter(
    zones: Sequence[tuple[Cycle, Section]],
    material: Material,
    settings: LifeSettings,
    *,
    crazing: Sequence[Section] = (),
) -> Scatter | None:
    """Return the distribution of the least total life over the zones, by the headline method.

    Each input of `[life.scatter]` gets a lognormal factor with the median 1, from a Latin hypercube. With no samples,
    return None. Where `life.crazing_factor` is given, crazing along any of the sections `crazing` ends a life too.
    """
    samples, seed = settings.scatter.samples, settings.scatter.seed
    if not samples:
        return None
    check_life(material, settings)
    names = find_method(settings.method).scattered
    spreads = np.array([getattr(settings.scatter, name) for name in names])
    sampled = latin_hypercube(len(spreads), samples, seed)
    # After the samples come the moulds that have one input at its 10th percentile, then those with it at its 90th.
    one_at_a_time = NormalDist().inv_cdf(0.9) * np.eye(len(spreads))
    deviates = np.hstack([sampled, -one_at_a_time, one_at_a_time])
    multipliers = np.exp(spreads[:, None] * deviates)
    unsampled = dict.fromkeys(_LABELS, np.ones(multipliers.shape[1]))
    factors = ScatterFactors(**unsampled | dict(zip(names, multipliers, strict=True)))

    totals = np.empty(len(factors))
    for first in range(0, len(factors), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        totals[chunk] = _least_life(zones, crazing, material, settings, factors[chunk])
    lives = totals[:samples]
    low_and_high = totals[samples:].reshape(2, -1)

    pours = np.quantile(lives, PROBABILITIES, method="inverted_cdf")
    p10, p50, p90 = pours[[9, 49, 89]].tolist()
    return Scatter(
        method=settings.method,
        samples=samples,
        seed=seed,
        p10=p10,
        p50=p50,
        p90=p90,
        unbounded=float(np.isinf(lives).mean()),
        drivers=_drivers(names, spreads, low_and_high),
        probability=PROBABILITIES,
        pours=pours,
        notices=tuple(_notices(material, settings, p90)),
    )


def class_middles(count: int) -> Array:
    """Return the standard normal deviates in the middle of `count` equally likely classes, in rising order."""
    normal = NormalDist()
    return np.array([normal.inv_cdf((index + 0.5) / count) for index in range(count)])


def latin_hypercube(inputs: int, samples: int, seed: int) -> Array:
    """Return standard normal deviates, shape (inputs, samples).

    Each input takes the middles of equally likely classes, in its own random order.
    """
    ordered = np.tile(class_middles(samples), (inputs, 1))
    return np.random.default_rng(seed).permuted(ordered, axis=1)


def _least_life(
    zones: Sequence[tuple[Cycle, Section]],
    crazing: Sequence[Section],
    material: Material,
    settings: LifeSettings,
    factors: ScatterFactors,
) -> Array:
    """Return each sampled mould's least total life over the zones, in pours: shape (samples,)."""
    method = find_method(settings.method)
    crazed = np.full(len(factors), np.inf)
    for section in crazing if settings.crazing_factor else ():
        crazed = np.minimum(crazed, method.crazing(section, material, settings, factors))
    starts = zone_starts(method, zones, material, settings, factors)
    return least_total(method, starts, material, settings, factors, crazed)


def _drivers(names: Sequence[str], spreads: Array, low_and_high: Array) -> tuple[Driver, ...]:
    """Return the inputs, strongest first, from the lives (2, inputs) with each at its 10th and 90th percentile.

    An input's share is in proportion to the square of the change in the logarithm of the life.
    """
    log_low, log_high = np.log(np.clip(low_and_high, 1e-3, NEVER))
    variance = (log_high - log_low) ** 2
    shares = variance / variance.sum() if variance.sum() > 1e-18 else np.zeros_like(variance)
    rows = np.column_stack([spreads, *low_and_high, shares]).tolist()
    drivers = [Driver(name, _LABELS[name], *row) for name, row in zip(names, rows, strict=True)]
    return tuple(sorted(drivers, key=lambda driver: -driver.share))


def _notices(material: Material, settings: LifeSettings, p90: float) -> Iterator[Notice]:
    if settings.scatter.samples < 100:
        yield Notice("few-samples", "With under 100 samples, P10 and P90 are rough; raise life.scatter.samples.")
    yield from find_method(settings.method).scatter_notices(material, settings, p90)
