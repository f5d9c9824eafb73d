"""Colour scales in bands, whose edges are round numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array

NO_VALUE = (205, 209, 214)
_COOL = ("#3f6fb5", "#7fa9d6", "#c4d9ea", "#f4f3ee")
_WARM = ("#f4f3ee", "#fbdc8c", "#f5a04c", "#dc4f2f", "#9c1127")
_RAMPS = {
    "temperature": ("#34508f", "#7160a8", "#b95f94", "#ea7360", "#fba63f", "#fde28a"),
    "life": ("#a3122a", "#e0562f", "#f7a650", "#fbe3a0", "#c8e0dc", "#8bb8d6", "#5a8ac2"),
}


@dataclass(frozen=True)
class Scale:
    """Give several pictures the same Scale to compare them. The range is widened to round numbers.

    `stress` is blue in compression and red in tension. `life` is logarithmic, and red where it is short.
    Values past either end, infinite ones too, take the end's colour.
    """

    kind: Literal["temperature", "stress", "life"]
    label: str
    low: float
    high: float
    bands: int = 14  # about the most that a linear scale has

    @cached_property
    def edges(self) -> Array:
        low, high = (float(np.clip(np.nan_to_num(value), -1e12, 1e12)) for value in (self.low, self.high))
        if self.kind == "life":
            return _log_edges(max(low, 0.1), max(high, 2 * low, 1))
        span = high - low if high - low > 1e-3 * max(abs(low), abs(high), 1) else 1.0
        steps = 10.0 ** math.floor(math.log10(span / self.bands)) * np.array([1, 2, 2.5, 5, 10])
        step = steps[np.argmax(steps >= span / self.bands)]
        return step * np.arange(math.floor(low / step + 1e-3), math.ceil((low + span) / step - 1e-3) + 1)  # type: ignore[no-any-return]

    def position(self, values: Array) -> Array:
        """Along the scale, counted in bands."""
        values, edges = np.clip(values, self.edges[0], self.edges[-1]), self.edges
        if self.kind == "life":
            values, edges = np.log(values), np.log(edges)
        return np.interp(values, edges, np.arange(len(edges)))  # type: ignore[no-any-return]

    def band(self, position: Array) -> Array:
        """The row of the palette; NaN gets the row after its last."""
        bands = len(self.edges) - 1
        return np.fmin(position.clip(0, bands - 0.5), bands).astype(np.uint8)

    def palette(self) -> Array:
        """The colour of each band, as red, green and blue from 0 to 255."""
        if self.kind != "stress":
            return _blend(_RAMPS[self.kind], np.linspace(0, 1, len(self.edges) - 1))
        middle = (self.edges[1:] + self.edges[:-1]) / 2
        warm = _blend(_WARM, middle / np.abs(middle).max())
        return np.where(middle[:, None] < 0, _blend(_COOL, 1 + 0.85 * middle / np.abs(middle[0]) - 0.15), warm)


def _log_edges(low: float, high: float) -> Array:
    """The finest series of round numbers that covers the range in a dozen bands or so."""
    for series in ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
        edges = np.outer(10.0 ** np.arange(-1, 14), series).ravel()
        edges = edges[np.searchsorted(edges, low * 1.0001) - 1 : np.searchsorted(edges, high * 0.9999) + 1]
        if len(edges) <= 13:
            break
    return edges


def _blend(colours: tuple[str, ...], at: Array) -> Array:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    return np.stack([np.interp(at, np.linspace(0, 1, len(colours)), channel) for channel in channels], axis=1)
