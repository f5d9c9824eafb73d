"""The two finite-element stages of a case, and what its probes read."""

import importlib.metadata
import platform
from collections.abc import Callable

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from mouldlife import __version__
from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.fields import interpolate
from mouldlife.core.mesh import MELT, MOULD, Mesh
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import Probes
from mouldlife.core.unfolding import transformed
from mouldlife.parallel import on_root
from mouldlife.solver.checkpoint import Checkpoint
from mouldlife.solver.heat.history import HeatHistory, Schedule
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import solve_heat
from mouldlife.solver.probes import locate_probes
from mouldlife.solver.space import Halo, Space
from mouldlife.solver.stress.history import StressHistory
from mouldlife.solver.stress.solve import Loading, solve_stress


def heat_stage(
    space: Space,
    mesh: Mesh,
    case: Case,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
    *,
    schedule: Schedule | None = None,
    instants: Array | None = None,
) -> HeatHistory:
    """Return a case's temperature history. `space` covers every body; `solve_heat` explains the last two arguments."""
    return solve_heat(
        space,
        mesh,
        Pour.of(case),
        case.probe,
        case.solver,
        case.repeat,
        progress=progress,
        checkpoint=checkpoint,
        schedule=schedule,
        instants=instants,
    )


def stress_stage(
    space: Space,
    mesh: Mesh,
    case: Case,
    heat: HeatHistory,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
) -> StressHistory:
    """Return the mould's fields through the temperature history `heat`, which was solved on `space`."""
    pour = Pour.of(case)
    # The mould is partitioned again on its own, so that the ranks share its work evenly.
    with space.scope(), Space(space.comm, mesh.mould_points, mesh.mould_cells) as mould:
        halo = Halo(space, mould.nodes)
        loading = Loading(
            time=heat.time,
            temperature=lambda instant: halo.scatter_forward(heat.fields[instant]),
            fill_fraction=np.array([pour.fill_fraction(time) for time in heat.time]),
            melt_density=case.melt.material.density if case.melt else 0.0,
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


def other_bodies(space: Space, mesh: Mesh, heat: HeatHistory) -> Callable[[int], Array] | None:
    """Return a function that gives this rank's block of an instant's temperature, at the nodes after the mould's.

    It is NaN in a melt that is not in the mould. Return None if there is only the mould.
    """
    if list(heat.extremes) == [MOULD]:
        return None
    body = space.block(space.scatter(lambda: mesh.node_body)[: space.num_owned])

    def block(instant: int) -> Array:
        temperature = space.block(heat.fields[instant].astype(np.float32))
        if np.isnan(heat.curves.melt[instant]):
            temperature[body == MELT] = np.nan
        return temperature[body != MOULD]

    return block


def read_probes(mesh: Mesh, case: Case, heat: HeatHistory, stress: StressHistory) -> Probes:
    """Return each probe's temperature, displacement and stress, mirrored to where it is in the whole mould."""
    probes = on_root(stress.space.comm, lambda: locate_probes(mesh, case.probe))
    in_mould = probes.body == MOULD
    values = stress.serve(lambda fetch: interpolate(fetch(probes.nodes[in_mould].ravel()), probes.weights[in_mould]))

    displacements = np.full((*heat.probes.shape, 3), np.nan)
    stresses = np.full((*heat.probes.shape, 6), np.nan)
    displacements[:, in_mould] = transformed(values["displacement"], probes.images[in_mould])
    stresses[:, in_mould] = transformed(values["stress"], probes.images[in_mould])
    names = tuple(probe.name for probe in case.probe)
    return Probes(names, heat.time, heat.probes, displacements, stresses)


def versions() -> dict[str, str]:
    """Return the version of each program that a solve depends on."""
    vendor, release = MPI.get_vendor()
    found = {
        "mouldlife": __version__,
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": f"{vendor} {'.'.join(map(str, release))}",
    }
    for name in ("gmsh", "numpy", "scipy"):
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:  # conda's Gmsh has no metadata
            found[name] = "unknown"
    return found
