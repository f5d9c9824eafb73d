"""The thermal side of a case: bodies, stages and the instants to sample."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mouldlife.case import Case
from mouldlife.case.limits import PROBE_INTERVAL
from mouldlife.case.stages import Stage, Varying
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import INNER_ROLES, MELT, MOULD, PLATE
from mouldlife.materials import Material


@dataclass(frozen=True)
class Pour:
    """`materials` and starting `temperatures` go by body."""

    stages: tuple[Stage, ...]
    materials: dict[int, Material]
    temperatures: dict[int, float]
    fill_time: float = 0.0
    coating: float = 0.0  # m² K/W
    lining: float = 0.0  # the hot top's conductance, W/(m² K)

    @classmethod
    def of(cls, case: Case) -> Self:
        materials, temperatures = {MOULD: case.mould.material}, {MOULD: case.mould.temperature}
        if case.plate:
            materials[PLATE] = case.plate.material
            temperatures[PLATE] = case.mould.temperature if case.plate.temperature is None else case.plate.temperature
        if case.melt is None:
            return cls(case.stage, materials, temperatures)
        materials[MELT], temperatures[MELT] = case.melt.material, case.melt.temperature
        coating = case.coating.resistance if case.coating else 0.0
        return cls(case.stage, materials, temperatures, case.melt.fill_time, coating, case.melt.hot_top_conductance)

    @property
    def starts(self) -> Array:
        """When each stage starts, and the last one ends."""
        return np.cumsum([0.0, *(stage.duration for stage in self.stages)])

    def full(self, index: int) -> bool:
        return MELT in self.materials and not self.stages[index].stripped

    def contact(self, index: int, role: str) -> "float | Varying[Any] | None":
        """The coefficient between a face and the body against it in a stage; None while they are apart."""
        stage = self.stages[index]
        if role != "bottom" and not self.full(index):
            return None
        own = stage.face[role].contact if role in stage.face else None
        return own if own is not None else stage.contact if role in INNER_ROLES else stage.plate_contact

    def resistance(self, role: str) -> float:
        """Of the coating and the hot top's lining, m² K/W."""
        return self.coating * (role in INNER_ROLES) + (role == "hot_top") / max(self.lining, 1e-9)

    @property
    def melt_in(self) -> tuple[float, float]:
        """From the pour to stripping; an empty span if there is no melt."""
        full = [index for index in range(len(self.stages)) if self.full(index)]
        return (float(self.starts[full[0]]), float(self.starts[full[-1] + 1])) if full else (np.inf, -np.inf)

    def filled(self, time: float) -> float:
        """The melt's level as a fraction of its final depth."""
        poured, stripped = self.melt_in
        if not poured < time <= stripped:
            return 0.0
        return min(1.0, (time - poured) / self.fill_time) if self.fill_time else 1.0

    def landings(self, index: int) -> list[float]:
        """The times in a stage that steps must land on: corners of its tables, the end of filling, and its end."""
        start, end = self.starts[index : index + 2]
        inner = [*(start + knot for knot in self.stages[index].knots()), self.melt_in[0] + self.fill_time]
        return [*sorted({float(t) for t in inner if start + 1e-6 < t < end - 1e-6}), float(end)]

    def required(self) -> Array:
        """The instants that are always sampled."""
        poured, stripped = self.melt_in
        regular = np.arange(0, max(stripped, 0) + 1e-6, PROBE_INTERVAL)
        regular = regular[regular >= poured]
        apart = np.abs(regular[:, None] - self.starts).min(axis=1) > 1e-6
        return np.union1d(self.starts, regular[apart])

    def candidates(self, sampling: float) -> Array:
        """Instants to choose from. Stress peaks are broad in the logarithm of the time since a change."""
        required, ratio = self.required(), 1.35 ** (1 / sampling)
        times: list[float] = []
        for index, stage in enumerate(self.stages):
            start, first = self.starts[index], min(2.0, stage.duration / 100)
            delays = first * ratio ** np.arange(np.log(stage.duration / first) / np.log(ratio))
            corners = np.array(stage.knots()[:: 1 + len(stage.knots()) // 200])
            for delay in np.unique([float(f"{delay:.3g}") for delay in delays]):
                if delay < stage.duration and np.abs(required - start - delay).min() > 0.45 * (ratio - 1) * delay:
                    times.append(start + delay)
            times.extend(start + corners)
            if len(corners):  # a change that starts at a corner may peak anywhere after it
                times.extend(np.linspace(start, start + stage.duration, int(100 * sampling) + 1)[1:-1].round(3))
        optional = np.unique(np.round(times, 6))
        return np.union1d(required, optional[np.abs(optional[:, None] - required).min(axis=1) > 1e-4])
