"""mesh → heat → stress → initiation → growth → result"""

import contextlib
import dataclasses
import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mouldlife import __version__
from mouldlife.case import Case
from mouldlife.case.fingerprint import solve_inputs
from mouldlife.core.failures import plain_errors
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import SOLVER_REVISION, Solution
from mouldlife.geometry import Refinement
from mouldlife.parallel import Comm, call, catch_signals, launched_size, on_root, world
from mouldlife.pipeline import output
from mouldlife.pipeline.life_stage import assess_solution, map_life
from mouldlife.pipeline.mesh_convergence import converge_mesh
from mouldlife.pipeline.preview import MeshJob
from mouldlife.results.result import Result
from mouldlife.results.store import CHECKPOINT, Run

if TYPE_CHECKING:
    from mouldlife.solver.analysis import Gather


def run(
    case: Case,
    out: str | Path | None = None,
    *,
    ranks: int = 1,
    comm: Comm = None,
    force: bool = False,
    converge: bool = False,
    report: bool = True,
    progress: Progress = silent,
) -> Result:
    """Solve a case and return its result, on every rank of `comm` (by default, all that are running).

    With `out`, write the run's folder and keep checkpoints there; a different case's result, or one by `converge`, is
    replaced only with `force`. `ranks` starts that many MPI ranks for this call. `converge` refines the mesh at
    the zones.
    """
    if ranks != 1 and comm is None and launched_size() == 1:
        return call(ranks, run, case, out, force=force, converge=converge, report=report)
    from threadpoolctl import threadpool_limits

    comm, path = world() if comm is None else comm, None if out is None else Path(out)
    start = time.perf_counter()
    folder = output.run_folder(case, path, converge, force, report) if path else None
    held = folder.hold(comm) if folder else contextlib.nullcontext()
    with plain_errors(), held, catch_signals(), threadpool_limits(1):
        if converge:
            solution, gather, study = converge_mesh(case, lambda balls: _solve(comm, case, path, progress, balls))
        else:
            (solution, gather), study = _solve(comm, case, path, progress), None
        life_map = map_life(case, solution, comm)
        result = on_root(comm, lambda: assess_solution(case, solution, life_map, study, comm.size))
        if folder:
            progress("output", 0.0)
            solved = Run(folder.path, case, solution, result, life_map)
            result = output.publish(solved, folder, comm, gather, report, start)
            progress("output", 1.0)
            return result
    return dataclasses.replace(result, timings=result.timings | {"total": time.perf_counter() - start})


def _solve(
    comm: Comm, case: Case, folder: Path | None, progress: Progress, refine: Sequence[Refinement] = ()
) -> "tuple[Solution, Gather]":
    start = time.perf_counter()
    level = f" (refinement {len({ball.size for ball in refine})})" if refine else ""
    progress("mesh" + level, 0.0)
    inputs = solve_inputs(case)
    job = MeshJob(case, refine) if comm.rank == 0 else None
    # These take a second to load, which Gmsh's process can use.
    from mouldlife.solver.analysis import analyse
    from mouldlife.solver.checkpoint import Checkpoint

    meshed = on_root(comm, lambda: job.result())  # type: ignore[union-attr]
    progress("mesh" + level, 1.0)
    meshing = time.perf_counter() - start
    mesh_key = hashlib.sha256(meshed.mesh.points.round(6).tobytes() + meshed.mesh.cells.tobytes()).hexdigest()[:12]
    key = f"{__version__} {SOLVER_REVISION} {case.solve_fingerprint()}"
    checkpoint = Checkpoint(comm, folder and folder / CHECKPOINT / mesh_key, key, case.solver.checkpoint)
    solution, gather = analyse(comm, case, meshed, lambda task, done: progress(task + level, done), checkpoint)
    return dataclasses.replace(solution, timings={"mesh": meshing} | solution.timings, inputs=inputs), gather
