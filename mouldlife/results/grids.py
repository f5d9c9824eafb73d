"""A run's fields on a mirrored mesh, for PyVista and ParaView."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.fields import at_time
from mouldlife.core.mesh import MELT, MOULD, PLATE
from mouldlife.core.options import option
from mouldlife.core.unfolding import Unfolded, unfold

if TYPE_CHECKING:
    from mouldlife.results.run import Run

UNBOUNDED = 1e12  # VTK cannot scale a colour bar to infinity


def whole_grid(run: "Run", time: float, ingot: bool, plate: bool, life_maps: bool) -> Any:
    """Return the grid that `Run.to_pyvista` describes."""
    mesh = run.solution.mesh
    arrays = {name: run.field(name, time) for name in run.field_names}
    arrays |= bounded_maps(run) if life_maps else {}
    bodies = [MOULD]
    for name, body, wanted in (("ingot", MELT, ingot), ("plate", PLATE, plate)):
        if wanted and body not in mesh.body:
            raise InputError(f"{option(name, True)}: this case has no {name}; leave that out")
        bodies += [body] if wanted else []
    if len(bodies) > 1:
        arrays = {name: _padded(values, len(mesh.points)) for name, values in arrays.items()}
        arrays["temperature"] = all_temperatures(run, time)
        bodies = [body for body in bodies if is_present(run, body, arrays["temperature"])]

    import pyvista

    unfolded = unfold(mesh, whole=True)
    chosen = np.isin(unfolded.mesh.body, bodies)
    points, cells, arrays = part_of(unfolded, unfolded.mesh.cells[chosen], arrays)
    grid = pyvista.UnstructuredGrid({pyvista.CellType.QUADRATIC_TETRA: cells}, points)
    grid.point_data.update(arrays)
    grid.cell_data["body"] = unfolded.mesh.body[chosen]
    grid.field_data["time"] = [float(time)]
    grid.set_active_scalars("temperature")
    return grid


def part_of(unfolded: Unfolded, cells: Array, arrays: dict[str, Array]) -> tuple[Array, Array, dict[str, Array]]:
    """Return the points, the renumbered cells and the arrays of some cells. `arrays` are at the sector's nodes."""
    nodes, renumbered = np.unique(cells, return_inverse=True)
    mirrored = {name: unfolded.field(values, nodes) for name, values in arrays.items()}
    return unfolded.mesh.points[nodes], renumbered.reshape(cells.shape), mirrored


def bounded_maps(run: "Run") -> dict[str, Array]:
    """Return the life maps, with UNBOUNDED in place of inf."""
    return {name: np.minimum(values, UNBOUNDED) for name, values in run.life_maps.items()}


def all_temperatures(run: "Run", time: float) -> Array:
    """Return the temperature at the nodes of every body."""
    return np.concatenate([run.field("temperature", time), at_time(run.other_bodies(), run.time, time)])


def is_present(run: "Run", body: int, temperatures: Array) -> bool:
    """Return whether a body is in place at the instant that has `all_temperatures`."""
    mesh = run.solution.mesh
    return bool(np.isfinite(temperatures[mesh.cells[mesh.body == body, 0]]).any())


def _padded(values: Array, count: int) -> Array:
    return np.concatenate([values, np.full((count - len(values), *values.shape[1:]), np.nan)])
