"""The time loop through the stages of one pour, with each step sized by its error."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from mouldlife.case.limits import MAX_STEPS
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import BODIES, MELT, Mesh
from mouldlife.solver.heat.freezing import freezing_range
from mouldlife.solver.heat.newton import NewtonSolver, StageValue, StepFailed
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.state import HeatState
from mouldlife.solver.heat.surface_laws import WETTING_RAMP
from mouldlife.solver.heat.surface_terms import SurfaceTerms
from mouldlife.solver.heat.trbdf2 import Step, take_step
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.probes import LocatedProbes
from mouldlife.solver.space import Halo, Space

# The error of a short step is in thin layers, and fades before the cycle ends. So in a coarse pour, a step that is
# shorter than this share of the cycle may err by more in proportion, up to a limit.
LASTING_STEP = 0.1
COARSEST = 32.0  # K
FREEZING_STEP = 0.01  # of the time since the pour: the longest step within which the last of the melt may freeze

_SAME_TIME = 1e-7  # s
_INACCURATE = "no step is short enough to meet solver.tolerance. Smooth any jump in its tables, or raise that key."


class TimeLoop:
    """Advances a `HeatState`, and takes a snapshot of the temperature at each of `instants`."""

    def __init__(
        self, space: Space, mesh: Mesh, pour: Pour, probes: LocatedProbes, instants: Array, tolerance: float
    ) -> None:
        self.space = space
        self.pour = pour
        self.probes = probes
        self.instants = instants
        self.tolerance = tolerance
        self.body = space.scatter(lambda: mesh.node_body)[: space.num_owned].astype(int)  # of each owned node
        self.volume = VolumeTerms(space, mesh, pour.materials)
        self.surface = SurfaceTerms(space, mesh, pour)
        self.newton = NewtonSolver(self.volume, self.surface, self.body)
        self._probe_halo = Halo(space, probes.nodes.ravel())

    def initial_state(self, warm: Array | None = None) -> HeatState:
        """Return the start of a pour, with the mould and the plate as the case gives them, or else as in `warm`."""
        by_body = [self.pour.temperatures.get(body, 0.0) for body in range(len(BODIES))]
        temperature = np.array(by_body, dtype=float)[self.body]
        if warm is not None:
            temperature = np.where(self.body == MELT, temperature, warm)
        enthalpy, _ = self.volume.evaluate(temperature)
        return HeatState(temperature, temperature, enthalpy, np.zeros_like(temperature), [temperature])

    def read_probes(self, temperature: Array) -> Array:
        """Return the temperature at each probe, on every rank."""
        by_probe = self._probe_halo.scatter_forward(temperature).reshape(-1, 10)
        return np.asarray((by_probe * self.probes.weights).sum(axis=1))

    def run(
        self, state: HeatState, after_step: Callable[[], None], replay: Sequence[float] = (), until: float = np.inf
    ) -> None:
        """Advance to the end of the cycle, or just past `until`. `replay` gives the ends of the steps to take."""
        while state.stage_index < len(self.pour.stages):
            self._start_stage(state)
            value = self.newton.evaluate(state.time, state.temperature)
            value = dataclasses.replace(value, enthalpy=state.enthalpy)
            for stop in self.pour.breakpoints(state.stage_index):
                while state.time < stop:
                    if state.time >= until:
                        return
                    step = self._replayed_step(state, value, stop, replay) or self._adaptive_step(state, value, stop)
                    self._accept(state, step)
                    value = step.end
                    after_step()
            state.stage_index += 1

    def _start_stage(self, state: HeatState) -> None:
        index = state.stage_index
        self.surface.set_stage(index)
        self.volume.set_melt_present(self.pour.has_melt(index))
        if len(state.bounds) > index:
            return  # resumed within the stage
        state.bounds.append(self._bounds(state))
        state.dt = min(max(1.0, state.dt / 10), self.pour.stages[index].duration / 20)
        state.rate = np.zeros_like(state.rate)

    def _bounds(self, state: HeatState) -> list[float]:
        """Return the range that no temperature can leave during this stage, by the maximum principle."""
        has_melt = self.pour.has_melt(state.stage_index)
        present = state.temperature if has_melt else state.temperature[self.body != MELT]
        low, high = self.space.min(present), self.space.max(present)
        just_poured = has_melt and not self.pour.has_melt(state.stage_index - 1)
        if state.bounds and not just_poured:  # the last stage's overshoot must not widen the range
            last_low, last_high = state.bounds[-1]
            low, high = max(low, last_low), min(high, last_high)
        driving = self.surface.driving_temperatures()
        return [min([low, *driving]), max([high, *driving])]

    def _replayed_step(self, state: HeatState, start: StageValue, stop: float, replay: Sequence[float]) -> Step | None:
        """Return the next step of `replay`, whatever its error; None if there is none, or if it does not converge."""
        end = next((end for end in replay if end > state.time + _SAME_TIME), None)
        if end is not None:
            with contextlib.suppress(StepFailed):
                step = self._step(state, start, stop if end > stop - _SAME_TIME else end)
                state.dt = step.length
                return step
        return None

    def _adaptive_step(self, state: HeatState, start: StageValue, stop: float) -> Step:
        """Return a step towards `stop` that meets the tolerance, and leave in `state.dt` the length for the next."""
        cause = _INACCURATE
        while state.dt > 1e-13 * (state.time + 1000):
            if len(state.step_ends) >= MAX_STEPS:
                cause = f"it reached the limit of {MAX_STEPS} steps. Raise solver.tolerance, or shorten its tables."
                break
            end = _step_end(state.time, state.dt, stop)
            tolerance = self._allowed_error(state, end)
            try:
                step = self._step(state, start, end)
            except StepFailed as failure:
                state.dt = 0.25 * (end - state.time)
                cause = str(failure)
                continue
            growth = 0.85 * (tolerance / max(step.error, 1e-12)) ** (1 / 3)  # the local error goes as dt³
            state.dt = min(step.length * max(growth, 0.15), 4 * state.dt)
            cause = _INACCURATE
            if self._misses_freezing_time(state, step):
                state.dt = min(state.dt, step.length / 3)
            elif step.error <= tolerance:
                return step
        raise MouldlifeError(
            f"the heat solve stalled in stage '{self.pour.stages[state.stage_index].name}' at {state.time:.6g} s, "
            f"after {len(state.step_ends)} steps, and did not converge: {cause}"
        )

    def _step(self, state: HeatState, start: StageValue, end: float) -> Step:
        """Return the step to the time `end`, or raise StepFailed."""
        earlier, latest = [0.0, 0.0, *state.step_ends[-2:]][-2:]
        if end - state.time < (latest - earlier) / 2:
            # The enthalpy carries what Newton's method left of the last step. A much shorter step could not conduct
            # that away from a small cell, so it is spread over the body.
            start = dataclasses.replace(
                start, enthalpy=self.volume.evened(start.temperature, start.enthalpy, self.body)
            )
        # While the level rises, the latent heat limits what one Newton iteration gains, however well it is solved.
        self.newton.rough = state.is_coarse or self._level_rises(state, end)
        return take_step(self.newton, start, end, state.rate, self._allowed_error(state, end))

    def _allowed_error(self, state: HeatState, end: float) -> float:
        """Return the error allowed in a step to the time `end`, K."""
        if state.is_coarse:
            lasting = LASTING_STEP * float(self.pour.starts[-1])
            return max(self.tolerance, min(self.tolerance * lasting / (end - state.time), COARSEST))
        if self._level_rises(state, end):
            # At first the error is all in a band at the foot, which is too narrow to count fully in a norm.
            width = self.pour.fill_fraction(end) / WETTING_RAMP
            return self.tolerance * min(max(width, 0.25), 1)
        return self.tolerance

    def _level_rises(self, state: HeatState, time: float) -> bool:
        return self.pour.has_melt(state.stage_index) and self.pour.is_filling(time)

    def _accept(self, state: HeatState, step: Step) -> None:
        """Move the state to the end of a step, and record what is wanted from within it."""
        start, end = step.start, step.end
        within = (self.instants > start.time) & (self.instants <= end.time)
        state.snapshots += [step.temperature_at(time) for time in self.instants[within]]
        lost = self.space.sum(np.bincount(self.body, step.heat_lost, len(BODIES)))
        state.heat_lost = (lost + state.heat_lost).tolist()
        state.heat_moved += float(np.abs(lost).max())
        state.step_ends.append(end.time)
        readings = [self.read_probes(value.temperature).tolist() for value in (start, step.middle, end)]
        state.probe_readings.append(readings)
        self._note_solidification(state, step)

        state.time = end.time
        state.temperature = end.temperature
        state.enthalpy = end.enthalpy
        state.rate = step.end_rate

    def _melt_peak(self, state: HeatState, step: Step) -> tuple[float, float] | None:
        """Return the melt's greatest temperature at the step's end, and its solidus; None if it is not freezing."""
        if state.solidification_time is not None or not self.pour.has_melt(state.stage_index):
            return None
        melt = self.pour.materials[MELT]
        if melt.freezing is None:
            return None
        solidus, _ = freezing_range(melt)
        return self.space.max(step.end.temperature[self.body == MELT]), solidus

    def _misses_freezing_time(self, state: HeatState, step: Step) -> bool:
        """Return whether the last of the melt freezes within a step that is too long to say when."""
        if state.is_coarse or (found := self._melt_peak(state, step)) is None:
            return False
        peak, solidus = found
        poured, _ = self.pour.melt_span
        return peak <= solidus < state.melt_peak and step.length > FREEZING_STEP * (step.end.time - poured)

    def _note_solidification(self, state: HeatState, step: Step) -> None:
        """Record the time at which the melt's hottest node falls to the solidus, if that is within this step."""
        if (found := self._melt_peak(state, step)) is None:
            return
        before, (after, solidus) = state.melt_peak, found
        state.melt_peak = after
        if after <= solidus:
            fraction = (before - solidus) / (before - after) if before > solidus else 0.0
            poured, _ = self.pour.melt_span
            state.solidification_time = step.start.time + fraction * step.length - poured


def _step_end(time: float, dt: float, stop: float) -> float:
    """Return the end of a step of about dt. The last few before `stop` are made equal, so that none is very short."""
    steps_left = math.ceil((stop - time) / dt - 0.1)
    if steps_left <= 1:
        return stop
    return time + ((stop - time) / steps_left if steps_left < 4 else dt)
