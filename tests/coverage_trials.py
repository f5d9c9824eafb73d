"""Seeded repeats of a fit to the radial solver, for the tests and benchmarks of the intervals."""

import functools
import itertools

import numpy as np
from radial import DURATION, noise, radial

from mouldlife.calibration.fitting import Box, Data, begin, minimise
from mouldlife.calibration.intervals import uncertainty

TRUTH, TIMES = np.log([300.0, 18.0]), np.linspace(0, DURATION, 61)[1:]
BOX = Box(TRUTH - 1, TRUTH + 1, np.full(2, 0.02))


def _spiky(rng, clean):
    return noise(rng, clean.shape, 2) + (rng.random(clean.shape) < 0.03) * rng.uniform(30, 150, clean.shape)


NOISES = {
    "white": lambda rng, clean: noise(rng, clean.shape, 2),
    "drifting": lambda rng, clean: noise(rng, clean.shape, 2, 0.9),
    "offsets": lambda rng, clean: noise(rng, clean.shape, 2, 0.5) + rng.normal(0, 3, 3),
    "gains": lambda rng, clean: noise(rng, clean.shape, 2) + rng.normal(0, 0.01, 3) * (clean - 20),
    "spikes": _spiky,
}


def _powers(point):
    return np.prod((point - TRUTH) ** np.array([(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]), axis=1)


@functools.cache
def _surface():
    """A quadratic through nine solves about the truth."""
    points = [TRUTH + 0.1 * np.array(step) for step in itertools.product((-1, 0, 1), repeat=2)]
    solved = [radial(*np.exp(point), TIMES, nodes=11).T.ravel() for point in points]
    return np.linalg.lstsq([_powers(point) for point in points], solved)[0]


def forward(points, anchor=None):
    return [_powers(point) @ _surface() for point in points]


def as_data(table):
    """From readings shaped (times, probes)."""
    count = table.size
    channel = np.repeat(np.arange(table.shape[1]), len(table))
    times = np.tile(TIMES, table.shape[1])
    return Data(table.T.ravel(), times, channel, np.zeros(count, bool), np.full(count, 0.1), np.zeros(count))


def trials(name, repeats):
    """For each value: the share covered, the same for textbook intervals, and the median half-width."""
    rng, clean = np.random.default_rng(list(NOISES).index(name)), forward([TRUTH])[0].reshape(3, -1).T
    rows = []
    for _ in range(repeats):
        data = as_data(clean + NOISES[name](rng, clean))
        fit = minimise(forward, data, BOX, begin(forward, data, BOX, TRUTH + 0.05))
        textbook = (
            1.97 * np.std(fit.model - data.value, ddof=2) * np.diag(np.linalg.inv(fit.slopes.T @ fit.slopes)) ** 0.5
        )
        rows.append((np.abs(fit.point - TRUTH), uncertainty(data, fit).half_width, textbook))
    miss, ours, textbook = np.moveaxis(rows, 1, 0)
    return (miss <= ours).mean(axis=0), (miss <= textbook).mean(axis=0), np.median(ours, axis=0)
