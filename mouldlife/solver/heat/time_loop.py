"""Marching through the stages of a pour with steps sized by their error."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mouldlife.case.limits import MAX_STEPS
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.solver.checkpoint import State
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_terms import Boundary
from mouldlife.solver.heat.trbdf2 import Point, Step, StepFailed, Stepper
from mouldlife.solver.heat.volume_terms import Conduction, freezing_range
from mouldlife.solver.probes import Placed
from mouldlife.solver.space import Halo, Space

FIELDS = ("origin", "temperature", "enthalpy", "trend")
_INACCURATE = "no step is short enough to meet solver.tolerance. Smooth any jump in its tables, or raise that key."


@dataclass
class March:
    """All that is needed to go on from the end of a step. Arrays are on the owned nodes."""

    origin: Array  # the temperature when this pour's cycle started
    temperature: Array
    enthalpy: Array
    trend: Array
    samples: list[Array]
    pour: int = 1
    stage: int = 0
    time: float = 0.0
    step: float = 1.0
    lost: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])  # J by body, through its faces
    moved: float = 0.0  # J, in or out
    bounds: list[list[float]] = field(default_factory=list)  # the physical range in each stage
    ends: list[float] = field(default_factory=list)  # of the steps
    readings: list[list[list[float]]] = field(default_factory=list)  # by step, its three points, and probe
    earlier: list[list[float]] = field(default_factory=list)  # `ends` of the pours before this one
    melt_peak: float = 0.0
    frozen: float | None = None

    def state(self, nodes: Array) -> State:
        scalars = {
            f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.name not in (*FIELDS, "samples")
        }
        fields = {name: (nodes, getattr(self, name)) for name in FIELDS}
        return scalars, {**fields, "samples": (nodes, np.column_stack(self.samples))}

    @classmethod
    def restore(cls, scalars: dict[str, Any], fields: dict[str, Array]) -> "March":
        samples = [np.ascontiguousarray(column) for column in fields["samples"].T]
        values: dict[str, Any] = {**scalars, **fields, "samples": samples}
        return cls(**values)


class Marcher:
    def __init__(self, space: Space, mesh: Mesh, pour: Pour, probes: Placed, instants: Array, tolerance: float) -> None:
        self.space, self.pour, self.probes, self.instants = space, pour, probes, instants
        body = np.empty(len(mesh.points), dtype=int)
        body[mesh.cells] = mesh.body[:, None]
        self.body = body[space.owned_nodes]
        self.conduction, self.boundary = Conduction(space, mesh, pour.materials), Boundary(space, mesh, pour)
        self.stepper = Stepper(self.conduction, self.boundary, self.body, tolerance)
        self._halo = Halo(space, probes.nodes.ravel())

    def begin(self, before: March | None = None) -> March:
        """The first pour, or a fresh melt in the mould as the one `before` left it."""
        temperature = np.array([self.pour.temperatures.get(body, 0.0) for body in range(3)], dtype=float)[self.body]
        if before:
            temperature = np.where(self.body == MELT, temperature, before.temperature)
        march = March(temperature, temperature, self.conduction.terms(temperature)[0], 0 * temperature, [temperature])
        if before:
            march.pour, march.earlier = before.pour + 1, [*before.earlier, before.ends]
        return march

    def read(self, temperature: Array) -> Array:
        """The temperature at each probe."""
        return np.asarray((self._halo.read(temperature).reshape(-1, 10) * self.probes.weights).sum(axis=1))

    def run(
        self, march: March, after_step: Callable[[], None], replay: Sequence[float] | None = None, until: float = np.inf
    ) -> None:
        """To the end of the cycle, or the first step past `until`. `replay` gives the ends of the steps to take."""
        while march.stage < len(self.pour.stages):
            self._enter(march)
            point = dataclasses.replace(self.stepper.point(march.time, march.temperature), enthalpy=march.enthalpy)
            for landing in self.pour.landings(march.stage):
                while march.time < landing:
                    if march.time >= until:
                        return
                    step = self._step(march, point, landing, replay)
                    self._record(march, step)
                    point = step.end
                    after_step()
            march.stage += 1

    def _enter(self, march: March) -> None:
        full = self.pour.full(march.stage)
        self.boundary.enter(march.stage)
        self.conduction.set_melt(full)
        if len(march.bounds) > march.stage:
            return  # resumed within the stage
        present = march.temperature[(self.body != MELT) | full]
        low, high = -self.space.max(-present), self.space.max(present)
        if march.bounds and full <= self.pour.full(march.stage - 1):
            low, high = max(low, march.bounds[-1][0]), min(high, march.bounds[-1][1])
        driven = self.boundary.surroundings()
        march.bounds.append([min([low, *driven]), max([high, *driven])])
        march.step, march.trend = (
            min(max(1.0, march.step / 10), self.pour.stages[march.stage].duration / 20),
            0 * march.trend,
        )

    def _step(self, march: March, point: Point, landing: float, replay: Sequence[float] | None) -> Step:
        stage, tolerance = self.pour.stages[march.stage], self.stepper.tolerance
        planned = next((end for end in replay or () if end > march.time + 1e-7), None)
        if planned is not None:
            with contextlib.suppress(StepFailed):
                step = self.stepper.advance(point, landing if planned > landing - 1e-7 else planned, march.trend)
                march.step = step.end.time - march.time
                return step
        cause = _INACCURATE
        while march.step > 1e-13 * (march.time + 1000):
            if len(march.ends) >= MAX_STEPS:
                cause = f"it reached the limit of {MAX_STEPS} steps. Raise solver.tolerance, or shorten its tables."
                break
            # Equal steps to the landing, so that the last is not a sliver.
            left = np.ceil((landing - march.time) / march.step - 0.1)
            end = landing if left <= 1 else march.time + ((landing - march.time) / left if left < 4 else march.step)
            try:
                step = self.stepper.advance(point, float(end), march.trend)
            except StepFailed as failure:
                march.step, cause = float(0.25 * (end - march.time)), str(failure)
                continue
            growth = 0.85 * (tolerance / max(step.error, 1e-12)) ** (1 / 3)
            march.step, cause = float(min((end - march.time) * max(growth, 0.15), 4 * march.step)), _INACCURATE
            if step.error <= tolerance:
                return step
        raise MouldlifeError(
            f"the heat solve stalled in stage '{stage.name}' at {march.time:.6g} s, after {len(march.ends)} steps, "
            f"and did not converge: {cause}"
        )

    def _record(self, march: March, step: Step) -> None:
        start, end = step.start, step.end
        for time in self.instants[(self.instants > start.time) & (self.instants <= end.time)]:
            march.samples.append(step.at(time))
        lost = self.space.sum(np.bincount(self.body, step.lost, 3))
        march.lost = (lost + march.lost).tolist()
        march.moved += float(np.abs(lost).max())
        march.ends.append(end.time)
        march.readings.append([self.read(point.temperature).tolist() for point in (start, step.middle, end)])
        if self.pour.full(march.stage) and self.pour.materials[MELT].freezing and march.frozen is None:
            solidus, _ = freezing_range(self.pour.materials[MELT])
            before, march.melt_peak = march.melt_peak, self.space.max(end.temperature[self.body == MELT])
            if march.melt_peak <= solidus:
                share = (before - solidus) / (before - march.melt_peak) if before > solidus else 0.0
                march.frozen = start.time + share * (end.time - start.time) - self.pour.melt_in[0]
        march.trend = step.trend
        march.time, march.temperature, march.enthalpy = end.time, end.temperature, end.enthalpy
