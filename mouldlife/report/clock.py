"""Time as the report shows it: from the pour, on an axis that gives the first minutes room."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.report.numbers import duration
from mouldlife.report.plots import GREY, chart, label

_MINUTE, _HOUR = 60, 3600
# In order of preference, where there is not room for all.
_TICKS: tuple[float, ...] = (
    *(0, _HOUR, 10 * _MINUTE, _MINUTE, 2 * _HOUR, 30 * _MINUTE, 12 * _HOUR, 24 * _HOUR, 6 * _HOUR, 4 * _HOUR),
    *(hours * _HOUR for hours in (8, 3, 18, 48, 36, 72, 100, 200, 500, 1000, 2000)),
    *(5 * _MINUTE, 20 * _MINUTE, 3 * _MINUTE, 10, 30, 1, 5, 20, 0.1),
)


@dataclass(frozen=True)
class Clock:
    case: Case

    @property
    def ends(self) -> Array:
        """The start of the cycle, and the end of each stage."""
        return np.cumsum([0, *(stage.duration for stage in self.case.stage)])

    @property
    def pour(self) -> float:
        """When the melt goes in, after any preheating."""
        full = [start for start, stage in zip(self.ends, self.case.stage, strict=False) if not stage.stripped]
        return float(full[0]) if self.case.melt else 0.0

    def when(self, time: float) -> str:
        """An instant of the cycle, in words."""
        if not self.case.melt:
            return f"{duration(time)} into the cycle"
        return f"{duration(abs(time - self.pour))} {'after' if time >= self.pour else 'before'} the pour"

    def x(self, time: ArrayLike) -> Array:
        """Along a chart: the square root of the time since the pour, as heat soaks into a wall."""
        since = np.asarray(time, dtype=float) - self.pour
        return np.sqrt(np.abs(since)) * np.where(since < 0, -0.5, 1)  # type: ignore[no-any-return]

    def chart(self, y: str) -> tuple[Figure, Axes]:
        """Axes against `x`, with the stages shaded and named."""
        figure, axes = chart(f"Time from the {'pour' if self.case.melt else 'start'} (square-root scale)", y)
        edges = self.x(self.ends)
        width = edges[-1] - edges[0]
        for index, stage in enumerate(self.case.stage):
            left, right = edges[index : index + 2]
            if index % 2 == 0 and len(self.case.stage) > 1:
                axes.axvspan(left, right, color="#f1f3f6", linewidth=0, zorder=0)
            if (room := int(68 * (right - left) / width)) >= 4:
                place = axes.get_xaxis_transform()
                axes.text((left + right) / 2, 1.015, label(stage.name, room), transform=place, ha="center", color=GREY)
        ticks: dict[float, str] = {}
        for since in (*_TICKS, *(-tick for tick in _TICKS)):
            at = float(self.x(self.pour + since))
            text = "0" if since == 0 else "1 min" if since == _MINUTE else duration(since)
            clear = all(abs(at - x) > (len(text) + len(other) + 1) * width / 100 for x, other in ticks.items())
            if edges[0] <= at <= edges[-1] and clear:
                ticks[at] = text
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set_xlim(edges[0], edges[-1])
        return figure, axes
