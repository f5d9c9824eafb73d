"""Both solves of a case on one mesh, reduced to what the life stage and the report need."""

import dataclasses
import importlib.metadata
import platform
import time
from collections.abc import Callable

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from mouldlife import __version__
from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MOULD, Mesh
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import DISPLACEMENT, SOLVER_REVISION, STRESS, WIDTH, MeshSummary, Probes, Solution
from mouldlife.geometry import MeshResult
from mouldlife.parallel import Comm
from mouldlife.postprocess.critical_plane import first_principal, join, reduce_surface
from mouldlife.postprocess.notices import heat_notices
from mouldlife.postprocess.sections import SectionExtractor
from mouldlife.postprocess.zones import find_zones
from mouldlife.solver.checkpoint import Checkpoint
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import HeatHistory, Schedule, solve_heat
from mouldlife.solver.probes import place
from mouldlife.solver.space import Halo, Space
from mouldlife.solver.stress.solve import Loading, StressHistory, solve_stress

type Gather = Callable[[int], Array | None]
"""Collective: one instant of the mould's nodal history, on rank 0."""


def analyse(
    comm: Comm, case: Case, meshed: MeshResult, progress: Progress, checkpoint: Checkpoint
) -> tuple[Solution, Gather]:
    mesh, material, clock = meshed.mesh, case.mould.material, [time.perf_counter()]
    with Space(comm, mesh.points, mesh.cells) as bodies:
        heat = solve_heat(
            bodies, mesh, Pour.of(case), case.probe, case.solver, case.repeat, progress=progress, checkpoint=checkpoint
        )
        clock.append(time.perf_counter())
        stress = stress_after(heat, bodies, mesh, case, progress, checkpoint)
    clock.append(time.perf_counter())

    nodes, plastic = stress.space.owned_nodes, stress.cold is not None
    surface = join(comm.allgather(reduce_surface(mesh, heat.time, nodes, stress.records, material, plastic)))
    walls = SectionExtractor(mesh, heat.time, surface, stress.fetch)
    hot = mesh.triangles("cavity", "hot_top")
    # The section behind an edge of the hot face would run along another face, not through the wall.
    open_face = np.isin(surface.nodes, np.setdiff1d(hot, mesh.triangles("top", "outer", "bottom")))
    compression = np.where(open_face & ~np.isin(surface.nodes, mesh.sharp), -surface.cycle.strain_min, -np.inf)
    residual = None
    if stress.cold is not None and hot.size:
        residual = stress.space.max(first_principal(stress.cold[np.isin(nodes, hot)][:, STRESS]))
    solution = Solution(
        mesh=mesh,
        summary=MeshSummary.of(mesh, meshed.size),
        volumes=meshed.volumes,
        time=heat.time,
        thermal=heat.thermal,
        curves=heat.curves,
        hottest=heat.hottest,
        surface=surface,
        zones=tuple(walls.zone(row) for row in find_zones(mesh, surface, material)),
        hot_face=walls.zone(int(compression.argmax())) if open_face.any() else None,
        probes=read_probes(mesh, case, heat, stress),
        model=case.stress.model,
        residual_stress=residual,
        notices=(*meshed.notices, *heat.notices, *heat_notices(case, heat.thermal, heat.extremes)),
        counts=heat.counts | stress.counts,
        versions=versions(),
        revision=SOLVER_REVISION,
    )
    timings = np.diff([*clock, time.perf_counter()]).tolist()
    return dataclasses.replace(
        solution, timings=dict(zip(("heat", "stress", "surface"), timings, strict=True))
    ), stress.gather


def solve_probes(
    bodies: Space, mesh: Mesh, case: Case, schedule: Schedule | None = None, instants: Array | None = None
) -> tuple[Probes, HeatHistory]:
    """The probes' displacements and stresses as well as their temperatures, with no life stage."""
    heat = solve_heat(
        bodies, mesh, Pour.of(case), case.probe, case.solver, case.repeat, schedule=schedule, instants=instants
    )
    return read_probes(mesh, case, heat, stress_after(heat, bodies, mesh, case)), heat


def stress_after(
    heat: HeatHistory,
    bodies: Space,
    mesh: Mesh,
    case: Case,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
) -> StressHistory:
    """The mould is partitioned again on its own, so that the ranks share its work evenly."""
    pour = Pour.of(case)
    with bodies.scope(), Space(bodies.comm, mesh.mould_points, mesh.mould_cells) as mould:
        halo = Halo(bodies, mould.nodes)
        filled = np.array([pour.filled(instant) for instant in heat.time])
        loading = Loading(
            heat.time, lambda i: halo.read(heat.fields[i]), filled, case.melt.material.density if case.melt else 0
        )
        return solve_stress(
            mould,
            mesh,
            case.mould.material,
            loading,
            case.stress,
            linear=case.solver.linear,
            progress=progress,
            checkpoint=checkpoint,
        )


def read_probes(mesh: Mesh, case: Case, heat: HeatHistory, stress: StressHistory) -> Probes:
    placed = place(mesh, case.probe)
    solid = placed.body == MOULD
    values = np.full((len(heat.time), len(case.probe), WIDTH), np.nan)
    history = stress.fetch(placed.nodes[solid].ravel()).reshape(len(heat.time), solid.sum(), 10, WIDTH)
    values[:, solid] = np.einsum("tpnw,pn->tpw", history, placed.weights[solid])
    signs = placed.signs
    tensor_signs = np.hstack([signs * signs, signs * signs[:, [1, 2, 0]]])
    names = tuple(probe.name for probe in case.probe)
    return Probes(names, heat.time, heat.probes, values[..., DISPLACEMENT] * signs, values[..., STRESS] * tensor_signs)


def versions() -> dict[str, str]:
    vendor, release = MPI.get_vendor()
    petsc, mpi = (".".join(map(str, parts)) for parts in (PETSc.Sys.getVersion(), release))
    found = {"mouldlife": __version__, "python": platform.python_version(), "dolfinx": dolfinx.__version__}
    found |= {"petsc": petsc, "mpi": f"{vendor} {mpi}"}
    for name in ("gmsh", "numpy", "scipy"):
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:  # conda's Gmsh has no metadata
            found[name] = "unknown"
    return found
