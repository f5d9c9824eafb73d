"""The state of the heat solve at the end of a step."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.solver.checkpoint import Checkpoint, State

_LISTS = ("snapshots", "earlier_starts", "earlier_ends")
_NODAL = ("start_temperature", "temperature", "enthalpy", "rate", *_LISTS)


@dataclass
class HeatState:
    """All that is needed to go on. Arrays are owned ones, and times are in s since this pour's cycle began."""

    start_temperature: Array
    temperature: Array
    enthalpy: Array
    rate: Array  # of the temperature, K/s; zero at the start of a stage
    snapshots: list[Array]  # the temperature at each wanted instant so far
    pour: int = 1
    coarse_pours: int = 0  # the first this many take long steps
    earlier_starts: list[Array] = field(default_factory=list)  # the temperature, in the last few pours
    earlier_ends: list[Array] = field(default_factory=list)
    stage_index: int = 0
    time: float = 0.0
    dt: float = 1.0  # the length to try for the next step
    heat_lost: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])  # J by body, through its faces
    heat_moved: float = 0.0  # J, in or out
    bounds: list[list[float]] = field(default_factory=list)  # the least and greatest temperature possible, by stage
    step_ends: list[float] = field(default_factory=list)
    earlier_step_ends: list[list[float]] = field(default_factory=list)  # by pour
    probe_readings: list[list[list[float]]] = field(default_factory=list)  # by step, its three stages, and probe
    melt_peak: float = 0.0  # the melt's greatest temperature
    solidification_time: float | None = None  # since the pour

    @property
    def is_coarse(self) -> bool:
        """Whether this pour only leads to the next, so that its end alone matters."""
        return self.pour <= self.coarse_pours

    def for_checkpoint(self, nodes: Array) -> State:
        """Return the state as a checkpoint takes it. `nodes` are the owned nodes."""
        scalars = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        scalars |= {name: np.reshape(scalars[name], (len(scalars[name]), len(nodes))).T for name in _LISTS}
        fields = {name: (nodes, scalars.pop(name)) for name in _NODAL}
        return scalars, fields

    @classmethod
    def resume(cls, checkpoint: Checkpoint, nodes: Array) -> Self | None:
        """Return the saved state at these nodes, or None if there is none."""
        saved = checkpoint.load("heat", dict.fromkeys(_NODAL, nodes))
        if saved is None:
            return None
        scalars, fields = saved
        values: dict[str, Any] = scalars | fields
        values |= {name: [np.ascontiguousarray(column) for column in fields[name].T] for name in _LISTS}
        return cls(**values)
