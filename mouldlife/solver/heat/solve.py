"""The heat stage: pours repeated as asked, then the temperature history of the last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.case.limits import MAX_INSTANTS
from mouldlife.case.schema import Repeat, SolverSettings
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import MELT, MOULD, Mesh
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import Curves, Thermal
from mouldlife.geometry import Probe
from mouldlife.postprocess.locate import isotherm_depth
from mouldlife.solver.checkpoint import Checkpoint
from mouldlife.solver.heat import snapshots
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.time_loop import FIELDS, March, Marcher
from mouldlife.solver.heat.trbdf2 import lagrange
from mouldlife.solver.probes import place
from mouldlife.solver.space import Space

ISOTHERM = 700.0

type Schedule = Sequence[Sequence[float]]  # the ends of the time steps, by pour


@dataclass(frozen=True)
class ProbeTrace:
    """The probes' temperatures as continuous functions of time."""

    schedule: Schedule
    readings: Array  # by step of the last pour, its three points, and probe

    def at(self, times: Array) -> Array:
        """Shaped (times, probes). Times outside the solved span take its end values."""
        ends = np.array([0.0, *self.schedule[-1]])
        times = np.clip(times, 0, ends[-1])
        step = np.clip(np.searchsorted(ends, times) - 1, 0, len(ends) - 2)
        weights = np.array(lagrange((times - ends[step]) / (ends[step + 1] - ends[step])))
        return np.asarray(np.einsum("kt,tkp->tp", weights, self.readings[step]))


@dataclass(frozen=True)
class HeatHistory:
    time: Array
    fields: list[Array]  # on this rank's nodes only
    probes: Array  # (instants, probes)
    trace: ProbeTrace
    thermal: Thermal
    curves: Curves
    hottest: Array
    extremes: dict[int, tuple[float, float]]  # of each body's temperature
    notices: tuple[Notice, ...]
    counts: dict[str, int]


def trace_probes(
    space: Space,
    mesh: Mesh,
    pour: Pour,
    probes: Sequence[Probe],
    settings: SolverSettings,
    repeat: Repeat | None = None,
    *,
    schedule: Schedule | None = None,
    until: float = np.inf,
) -> ProbeTrace:
    """The probes alone, with no fields kept. Taking an earlier solve's `schedule` makes the two differ smoothly."""
    with space.scope():
        marcher = Marcher(space, mesh, pour, place(mesh, probes), np.zeros(1), settings.tolerance)
        return _trace(_pours(marcher, repeat, silent, Checkpoint(space.comm), schedule, until)[0])


def solve_heat(
    space: Space,
    mesh: Mesh,
    pour: Pour,
    probes: Sequence[Probe] = (),
    settings: SolverSettings | None = None,
    repeat: Repeat | None = None,
    *,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
    schedule: Schedule | None = None,
    instants: Array | None = None,
) -> HeatHistory:
    """`instants`, which must start at 0, replaces the automatic choice of when to sample the field."""
    settings = settings or SolverSettings()
    times = pour.candidates(settings.sampling) if instants is None else instants
    with space.scope():
        marcher = Marcher(space, mesh, pour, place(mesh, probes), times, settings.tolerance)
        march, notices = _pours(marcher, repeat, progress, checkpoint or Checkpoint(space.comm), schedule)
        keep = np.isin(times, pour.required()) | (instants is not None)
        return _history(marcher, march, mesh, keep, settings.sampling, notices)


def _trace(march: March) -> ProbeTrace:
    return ProbeTrace([*march.earlier, march.ends], np.array(march.readings))


def _pours(
    marcher: Marcher,
    repeat: Repeat | None,
    progress: Progress,
    checkpoint: Checkpoint,
    schedule: Schedule | None,
    until: float = np.inf,
) -> tuple[March, list[Notice]]:
    space, pour, nodes = marcher.space, marcher.pour, marcher.space.owned_nodes
    saved = checkpoint.load("heat", dict.fromkeys((*FIELDS, "samples"), nodes))
    march = March.restore(*saved) if saved else marcher.begin()
    repeat = repeat if repeat and repeat.periodic else None

    def after_step() -> None:
        # Steps lengthen as a stage goes on, so the square root of time is a fair measure of the work done.
        within = (march.time - pour.starts[march.stage]) / pour.stages[march.stage].duration
        task = "heat" if march.pour == 1 else f"heat, pour {march.pour}"
        progress(task, min(1.0, (march.stage + round(within, 9) ** 0.5) / len(pour.stages)))
        checkpoint.offer("heat", lambda: march.state(nodes))

    notices = []
    while True:
        marcher.run(march, after_step, schedule[march.pour - 1] if schedule else None, np.inf if repeat else until)
        if repeat is None or (schedule and march.pour == len(schedule)):
            break
        drift = space.max(np.abs(march.temperature - march.origin)[marcher.body != MELT])
        if drift <= repeat.tolerance and not schedule:
            break
        if march.pour == repeat.max_pours:
            message = f"After {march.pour} pours the mould still starts each up to {drift:.1f} K from the last. "
            notices.append(Notice("not-periodic", message + "Raise repeat.max_pours."))
            break
        march = marcher.begin(march)
    checkpoint.finished("heat", lambda: march.state(nodes))
    return march, notices


def _history(
    marcher: Marcher, march: March, mesh: Mesh, keep: Array, density: float, notices: list[Notice]
) -> HeatHistory:
    space, pour, conduction, times = marcher.space, marcher.pour, marcher.conduction, marcher.instants
    mould, count = marcher.body == MOULD, len(mesh.mould_points)
    ranges = np.array(march.bounds)[np.clip(np.searchsorted(pour.starts, times) - 1, 0, None)]
    poured, stripped = pour.melt_in
    full = (times >= poured) & (times <= stripped)
    limits = np.repeat(ranges[:, :, None], 3, axis=2)
    limits[~full | (times == poured), :, MELT] = -273.0, 3000.0

    clipped = [np.clip(raw[mould], *span) for raw, span in zip(march.samples, ranges, strict=True)]
    limited = max(space.max(np.abs(raw[mould] - field)) for raw, field in zip(march.samples, clipped, strict=True))
    keep = keep | (np.arange(len(times)) == np.argmax([space.max(field) for field in clipped]))
    chosen = snapshots.thin(space, times, clipped, keep, density)
    if len(chosen) > MAX_INSTANTS:
        raise MouldlifeError(
            f"the cycle needs {len(chosen)} instants, past the limit of {MAX_INSTANTS}; lower solver.sampling"
        )
    times, full, limits = times[chosen], full[chosen], limits[chosen]
    fields = [
        snapshots.bounded(conduction, marcher.body, march.samples[i], *span)
        for i, span in zip(chosen, limits, strict=True)
    ]

    volume = conduction.by_body(np.ones(1))
    means = np.array([conduction.by_body(conduction.at_points(field)) for field in fields]) / np.maximum(volume, 1e-30)
    shell = np.full(len(times), np.nan)
    if MELT in pour.materials and pour.materials[MELT].freezing:
        measure = snapshots.Shell(conduction, mesh, pour.materials[MELT])
        shell[full] = [measure(fields[index]) for index in np.flatnonzero(full)]
    spans = {
        body: np.array(
            [(-space.max(-field[marcher.body == body]), space.max(field[marcher.body == body])) for field in fields]
        )
        for body in pour.materials
    }
    peak = int(spans[MOULD][:, 1].argmax())
    hottest = space.whole(fields[peak])[:count]
    imbalance = conduction.energy(march.temperature) - conduction.energy(march.origin) + march.lost
    thermal = Thermal(
        peak=float(hottest.max()),
        peak_time=float(times[peak]),
        peak_at=mesh.points[hottest.argmax()],
        isotherm_depth=isotherm_depth(mesh, space.whole(np.max(fields, axis=0))[:count], ISOTHERM),
        energy_error=float(np.abs(imbalance).sum() / max(march.moved, 1e-6 * conduction.energy(march.origin).sum())),
        steps=len(march.ends),
        start=float(means[0, MOULD]),
        end=float(means[-1, MOULD]),
        pours=march.pour,
        limited=limited,
        solidification_time=march.frozen,
        shell_at_stripping=float(shell[full][-1]) if np.isfinite(shell).any() else None,
    )
    body = marcher.probes.body
    readings = np.clip([marcher.read(field) for field in fields], limits[:, 0, body], limits[:, 1, body])
    readings[np.ix_(~full, body == MELT)] = np.nan
    curves = Curves(
        spans[MOULD][:, 1], means[:, MOULD], spans[MOULD][:, 0], np.where(full, means[:, MELT], np.nan), shell
    )
    extremes = {body: (float(span.min()), float(span.max())) for body, span in spans.items()}
    return HeatHistory(
        times,
        fields,
        readings,
        _trace(march),
        thermal,
        curves,
        hottest,
        extremes,
        tuple(notices),
        marcher.stepper.counts,
    )
