"""What the heat solve returns: the temperature history of the last pour, and its summary."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mouldlife.case.limits import MAX_INSTANTS
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.locate import isotherm_depth
from mouldlife.core.mesh import BODIES, MELT, MOULD, Mesh
from mouldlife.core.notices import Notice
from mouldlife.core.solution import Curves, Thermal
from mouldlife.parallel import on_root
from mouldlife.solver.heat.quench import limit_quenches
from mouldlife.solver.heat.shell import shell_thickness
from mouldlife.solver.heat.snapshots import clip_conserving_energy, select_instants
from mouldlife.solver.heat.state import HeatState
from mouldlife.solver.heat.time_loop import TimeLoop
from mouldlife.solver.heat.trbdf2 import lagrange_weights

ISOTHERM = 700.0  # °C
_ANY_TEMPERATURE = -273.0, 3000.0


@dataclass(frozen=True)
class Schedule:
    """The time steps of a solve, for another to repeat."""

    step_ends: Sequence[Sequence[float]]  # by pour
    coarse_pours: int = 0


@dataclass(frozen=True)
class ProbeTrace:
    """The probes' temperatures in the last pour, as continuous functions of time."""

    schedule: Schedule
    readings: Array  # (steps of the last pour, 3 stages, probes)

    @classmethod
    def of(cls, state: HeatState) -> Self:
        """Return the trace up to the time that the solve has reached."""
        schedule = Schedule([*state.earlier_step_ends, state.step_ends], state.coarse_pours)
        return cls(schedule, np.array(state.probe_readings))

    def at(self, times: Array) -> Array:
        """Return the temperatures, shaped (times, probes). Times outside the solved span take its end values."""
        ends = np.array([0.0, *self.schedule.step_ends[-1]])
        times = np.clip(times, 0, ends[-1])
        step = np.clip(np.searchsorted(ends, times) - 1, 0, len(ends) - 2)
        fraction = (times - ends[step]) / np.diff(ends)[step]
        weights = np.array(lagrange_weights(fraction))
        return np.asarray(np.einsum("kt,tkp->tp", weights, self.readings[step]))


@dataclass(frozen=True)
class HeatHistory:
    """The assessed pour, in s and °C. `fields` is distributed, and `hottest` is empty except on rank 0."""

    time: Array  # (instants,)
    fields: list[Array]  # an owned array for each instant
    probes: Array  # (instants, probes)
    trace: ProbeTrace
    thermal: Thermal
    curves: Curves
    hottest: Array  # the temperature of each of the mould's nodes, at `thermal.peak_time`
    extremes: dict[int, tuple[float, float]]  # of each body's temperature
    notices: tuple[Notice, ...]
    counts: dict[str, int]


@dataclass(frozen=True)
class _Snapshots:
    """The chosen instants, with the fields clipped to their physical range."""

    time: Array
    fields: list[Array]
    has_melt: Array  # (instants,)
    low: Array  # (instants, bodies)
    high: Array
    overshoot: float  # the most that a node of the mould was clipped, K


def make_history(
    loop: TimeLoop, state: HeatState, mesh: Mesh, keep: Array, sampling: float, notices: Sequence[Notice]
) -> HeatHistory:
    """Return the history of a finished pour. `keep` marks those of `loop.instants` that must stay."""
    snapshots = _choose_snapshots(loop, state, keep, sampling)
    ranges = {body: _ranges(loop, snapshots, body) for body in loop.pour.materials}
    curves = _curves(loop, mesh, snapshots, ranges[MOULD])
    peak = int(curves.hottest.argmax())
    mould_nodes = len(mesh.mould_points)
    hottest = loop.space.gather(snapshots.fields[peak])[:mould_nodes]
    envelope = loop.space.gather(functools.reduce(np.maximum, snapshots.fields))[:mould_nodes]
    shell = curves.shell[np.isfinite(curves.shell)]
    thermal = Thermal(
        peak=float(curves.hottest[peak]),
        peak_time=float(snapshots.time[peak]),
        peak_at=on_root(loop.space.comm, lambda: mesh.points[hottest.argmax()]),
        isotherm_depth=on_root(loop.space.comm, lambda: isotherm_depth(mesh, envelope, ISOTHERM)),
        energy_error=_energy_error(loop, state),
        steps=len(state.step_ends),
        start=float(curves.mean[0]),
        end=float(curves.mean[-1]),
        pours=state.pour,
        limited=snapshots.overshoot,
        solidification_time=state.solidification_time,
        shell_at_stripping=float(shell[-1]) if shell.size else None,
    )
    return HeatHistory(
        time=snapshots.time,
        fields=snapshots.fields,
        probes=_probe_temperatures(loop, snapshots),
        trace=ProbeTrace.of(state),
        thermal=thermal,
        curves=curves,
        hottest=hottest,
        extremes={body: (float(values.min()), float(values.max())) for body, values in ranges.items()},
        notices=tuple(notices),
        counts={
            "heat_assemblies": loop.newton.jacobian.assemblies,
            "heat_solves": loop.newton.linear_solves,
            "heat_iterations": loop.newton.linear_iterations,
        },
    )


def _choose_snapshots(loop: TimeLoop, state: HeatState, keep: Array, sampling: float) -> _Snapshots:
    space, times = loop.space, loop.instants
    bounds = np.array([state.bounds[loop.pour.stage_at(time)] for time in times])  # (instants, 2)
    limited = limit_quenches(loop, state)

    in_mould = loop.body == MOULD
    clipped, overshoot = [], 0.0
    for solved, field, (least, greatest) in zip(state.snapshots, limited, bounds, strict=True):
        clipped.append(np.clip(field[in_mould], least, greatest))
        overshoot = max(overshoot, space.max(np.abs(solved[in_mould] - clipped[-1])))

    keep = keep.copy()
    keep[np.argmax([space.max(field) for field in clipped])] = True
    chosen = select_instants(space, times, clipped, keep, sampling)
    if len(chosen) > MAX_INSTANTS:
        raise MouldlifeError(
            f"the cycle needs {len(chosen)} instants, past the limit of {MAX_INSTANTS}; lower solver.sampling"
        )

    times = times[chosen]
    poured, stripped = loop.pour.melt_span
    has_melt = (times >= poured) & (times <= stripped)
    low, high = (np.outer(bound, np.ones(len(BODIES))) for bound in bounds[chosen].T)
    unbounded = ~has_melt | (times == poured)  # the bounds of a stage without the melt do not hold for the melt
    low[unbounded, MELT], high[unbounded, MELT] = _ANY_TEMPERATURE
    fields = [
        clip_conserving_energy(loop.volume, loop.body, limited[index], low[row], high[row])
        for row, index in enumerate(chosen)
    ]
    return _Snapshots(times, fields, has_melt, low, high, overshoot)


def _ranges(loop: TimeLoop, snapshots: _Snapshots, body: int) -> Array:
    """Return a body's least and greatest temperature, shaped (instants, 2)."""
    within = (field[loop.body == body] for field in snapshots.fields)
    return np.array([(loop.space.min(values), loop.space.max(values)) for values in within])


def _curves(loop: TimeLoop, mesh: Mesh, snapshots: _Snapshots, mould_range: Array) -> Curves:
    volume = loop.volume
    integrals = np.array([volume.integrate(volume.at_points(field)) for field in snapshots.fields])
    means = integrals / np.maximum(volume.integrate(np.ones(1)), 1e-30)
    shell = np.full(len(snapshots.time), np.nan)
    melt = loop.pour.materials.get(MELT)
    if melt and melt.freezing:
        with_melt = [snapshots.fields[index] for index in np.flatnonzero(snapshots.has_melt)]
        shell[snapshots.has_melt] = shell_thickness(volume, mesh, melt, with_melt)
    return Curves(
        hottest=mould_range[:, 1],
        mean=means[:, MOULD],
        coldest=mould_range[:, 0],
        melt=np.where(snapshots.has_melt, means[:, MELT], np.nan),
        shell=shell,
    )


def _energy_error(loop: TimeLoop, state: HeatState) -> float:
    """Return the mismatch between each body's stored heat and what crossed its faces, over the heat moved."""
    initial = loop.volume.energy(state.start_temperature)
    imbalance = loop.volume.energy(state.temperature) - initial + state.heat_lost
    return float(np.abs(imbalance).sum() / max(state.heat_moved, 1e-6 * initial.sum()))


def _probe_temperatures(loop: TimeLoop, snapshots: _Snapshots) -> Array:
    """Return the probes' temperatures, shaped (instants, probes); NaN in an ingot that is out of the mould."""
    body = loop.probes.body
    readings = [loop.read_probes(field) for field in snapshots.fields]
    clipped = np.clip(readings, snapshots.low[:, body], snapshots.high[:, body])
    clipped[np.ix_(~snapshots.has_melt, body == MELT)] = np.nan
    return np.asarray(clipped)
