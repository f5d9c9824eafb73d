"""The heat solve: pours repeated as asked, then the temperature history of the last."""

from collections.abc import Sequence

import numpy as np

from mouldlife.case.schema import Repeat, SolverSettings
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.geometry import Probe
from mouldlife.parallel import on_root
from mouldlife.solver.checkpoint import Checkpoint
from mouldlife.solver.heat import periodic
from mouldlife.solver.heat.history import HeatHistory, ProbeTrace, Schedule, make_history
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.snapshots import candidate_instants, required_instants
from mouldlife.solver.heat.state import HeatState
from mouldlife.solver.heat.time_loop import TimeLoop
from mouldlife.solver.petsc_options import naming_users_options
from mouldlife.solver.probes import locate_probes
from mouldlife.solver.space import Space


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
    """Return the temperature history of the last pour. `space` covers every body of `mesh`.

    `schedule` repeats the time steps of an earlier solve, so that the two differ smoothly. `instants`, which must
    start at 0, replaces the automatic choice of when to keep the field.
    """
    settings = settings or SolverSettings()
    if instants is None:
        instants = candidate_instants(pour, settings.sampling)
        keep = np.isin(instants, required_instants(pour))
    else:
        keep = np.ones(len(instants), dtype=bool)
    with naming_users_options(), space.scope():
        located = on_root(space.comm, lambda: locate_probes(mesh, probes))
        loop = TimeLoop(space, mesh, pour, located, instants, settings.tolerance)
        state, notices = _run_pours(loop, repeat, progress, checkpoint or Checkpoint(space.comm), schedule)
        return make_history(loop, state, mesh, keep, settings.sampling, notices)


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
    """Return the probes' temperatures alone, with no fields kept. A single pour stops just past the time `until`."""
    with naming_users_options(), space.scope():
        located = on_root(space.comm, lambda: locate_probes(mesh, probes))
        loop = TimeLoop(space, mesh, pour, located, np.zeros(1), settings.tolerance)
        state, _ = _run_pours(loop, repeat, silent, Checkpoint(space.comm), schedule, until)
        return ProbeTrace.of(state)


def _run_pours(
    loop: TimeLoop,
    repeat: Repeat | None,
    progress: Progress,
    checkpoint: Checkpoint,
    schedule: Schedule | None,
    until: float = np.inf,
) -> tuple[HeatState, list[Notice]]:
    """Return the state at the end of the last pour, and a notice if the cycle did not become periodic."""
    nodes, reused = loop.space.owned_nodes, loop.body != MELT
    repeat = repeat if repeat and repeat.periodic else None
    state = HeatState.resume(checkpoint, nodes) or _first_pour(loop, repeat, schedule)

    def after_step() -> None:
        progress("heat" if state.pour == 1 else f"heat, pour {state.pour}", _fraction_done(loop.pour, state))
        checkpoint.save_if_due("heat", lambda: state.for_checkpoint(nodes))

    notices = []
    while True:
        replay = schedule.step_ends[state.pour - 1] if schedule else ()
        loop.run(state, after_step, replay, np.inf if repeat else until)
        if repeat is None or (schedule and state.pour == len(schedule.step_ends)):
            break
        drift = loop.space.max(np.abs(periodic.drifts(state, reused)[-1]))
        if drift <= repeat.tolerance and not (schedule or state.is_coarse):
            break
        if state.pour == repeat.max_pours:
            message = f"After {state.pour} pours the mould still starts each up to {drift:.1f} K from the last. "
            notices.append(Notice("not-periodic", message + "Raise repeat.max_pours."))
            break
        state = _next_pour(loop, state, repeat, schedule)
    checkpoint.save_finished("heat", lambda: state.for_checkpoint(nodes))
    return state, notices


def _first_pour(loop: TimeLoop, repeat: Repeat | None, schedule: Schedule | None) -> HeatState:
    """Return the start of the first pour, which is coarse if others are to follow."""
    state = loop.initial_state()
    if schedule:
        state.coarse_pours = schedule.coarse_pours
    elif repeat and repeat.accelerate and repeat.max_pours > 1:
        state.coarse_pours = 1
    return state


def _next_pour(loop: TimeLoop, last: HeatState, repeat: Repeat, schedule: Schedule | None) -> HeatState:
    """Return the start of a fresh melt in the warm mould, after the pour that ended in `last`."""
    space, reused = loop.space, loop.body != MELT
    state = loop.initial_state(periodic.next_start(space, last, reused))
    state.pour = last.pour + 1
    state.earlier_step_ends = [*last.earlier_step_ends, last.step_ends]
    state.coarse_pours = last.coarse_pours
    if last.is_coarse and not schedule and not periodic.may_be_last(space, last, reused, repeat):
        state.coarse_pours += 1
    if repeat.accelerate:
        state.earlier_starts = [*last.earlier_starts, last.start_temperature][-periodic.MEMORY :]
        state.earlier_ends = [*last.earlier_ends, last.temperature][-periodic.MEMORY :]
    return state


def _fraction_done(pour: Pour, state: HeatState) -> float:
    """Return the share of a pour's work that is done. Steps lengthen within a stage, hence the square root."""
    index = state.stage_index
    of_stage = (state.time - pour.starts[index]) / pour.stages[index].duration
    return float(min(1.0, (index + round(of_stage, 9) ** 0.5) / len(pour.stages)))
