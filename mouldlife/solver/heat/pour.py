"""The thermal side of a case: its bodies, and its stages in time."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mouldlife.case import Case
from mouldlife.case.stages import Stage, Varying
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import INNER_ROLES, MELT, MOULD, PLATE
from mouldlife.materials import Material


@dataclass(frozen=True)
class Pour:
    """One cycle of the mould. Times are in s since the cycle began."""

    stages: tuple[Stage, ...]
    materials: dict[int, Material]  # by body
    temperatures: dict[int, float]  # by body, at the start
    fill_time: float = 0.0
    coating: float = 0.0  # its resistance, m² K/W
    lining: float = 0.0  # the hot top's conductance, W/(m² K)

    @classmethod
    def of(cls, case: Case) -> Self:
        """Return the pour that a case describes."""
        mould, plate, melt = case.mould, case.plate, case.melt
        materials = {MOULD: mould.material}
        temperatures = {MOULD: mould.temperature}
        if plate:
            materials[PLATE] = plate.material
            temperatures[PLATE] = mould.temperature if plate.temperature is None else plate.temperature
        if melt is None:
            return cls(case.stage, materials, temperatures)
        materials[MELT] = melt.material
        temperatures[MELT] = melt.temperature
        coating = case.coating.resistance if case.coating else 0.0
        return cls(case.stage, materials, temperatures, melt.fill_time, coating, melt.hot_top_conductance)

    @functools.cached_property
    def starts(self) -> Array:
        """The time at which each stage starts, and then that at which the last one ends."""
        return np.cumsum([0.0, *(stage.duration for stage in self.stages)])

    @functools.cached_property
    def melt_span(self) -> tuple[float, float]:
        """The times of the pour and of stripping; (inf, -inf) if there is no melt."""
        indices = [index for index in range(len(self.stages)) if self.has_melt(index)]
        if not indices:
            return np.inf, -np.inf
        poured, stripped = self.starts[[indices[0], indices[-1] + 1]].tolist()
        return poured, stripped

    @property
    def frozen_at(self) -> float:
        """The temperature from which the ingot's skin shrinks: its solidus, or else that at which it is poured."""
        freezing = self.materials[MELT].freezing
        return freezing.solidus if freezing else self.temperatures[MELT]

    def stage_at(self, time: float) -> int:
        """Return the index of the stage that holds a time. The end of a stage belongs to it."""
        return int(np.searchsorted(self.starts[1:-1], time))

    def has_melt(self, stage_index: int) -> bool:
        """Return whether the melt is in the mould during a stage."""
        return MELT in self.materials and not self.stages[stage_index].stripped

    def fill_fraction(self, time: float) -> float:
        """Return the melt's depth as a fraction of its final depth; 0 while the mould is empty."""
        poured, stripped = self.melt_span
        if not poured < time <= stripped:
            return 0.0
        return min(1.0, (time - poured) / self.fill_time) if self.fill_time else 1.0

    def is_filling(self, time: float) -> bool:
        """Return whether the melt rises over a time, and is not at its final depth."""
        return self.fill_time > 0 and self.fill_fraction(time) < 1

    def contact(self, stage_index: int, role: str) -> "float | Varying[Any] | None":
        """Return the coefficient, W/(m² K), between a face and the body against it; None while they are apart."""
        stage = self.stages[stage_index]
        if role != "bottom" and not self.has_melt(stage_index):
            return None
        if role in stage.face and stage.face[role].contact is not None:
            return stage.face[role].contact
        return stage.contact if role in INNER_ROLES else stage.plate_contact

    def resistance(self, role: str) -> float:
        """Return the resistance of the coating and the hot top's lining on a face, m² K/W."""
        coating = self.coating if role in INNER_ROLES else 0.0
        lining = 1 / max(self.lining, 1e-9) if role == "hot_top" else 0.0
        return coating + lining

    def breakpoints(self, stage_index: int) -> list[float]:
        """Return the times in a stage at which a step must end: corners of its tables, the end of filling, its end."""
        start, end = self.starts[stage_index : stage_index + 2].tolist()
        corners = {start + knot for knot in self.stages[stage_index].knots()}
        corners.add(self.melt_span[0] + self.fill_time)
        inside = [time for time in corners if start + 1e-6 < time < end - 1e-6]
        return [*sorted(inside), end]
