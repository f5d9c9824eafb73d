"""Fields for ParaView: the mould's history as a .pvd series, and its surface with the life map."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.fields import field_names
from mouldlife.core.files import atomic, write_text
from mouldlife.core.mesh import MOULD_ROLES
from mouldlife.core.unfolding import Unfolded, transformed, unfold
from mouldlife.postprocess.critical_plane import first_principal
from mouldlife.results.store import LIFE_FIELD, SERIES, Run

__all__ = ["write_fields"]

KEY_INSTANTS = 8
UNBOUNDED = 1e12  # ParaView cannot scale a colour bar to infinity
_CELL_TYPES = {6: "triangle6", 10: "tetra10"}


def write_fields(run: Run) -> None:
    """Write fields/mould.pvd, a .vtu file for each of its instants, and fields/life.vtu."""
    if run.case.output.fields == "none":
        return
    folder, solution, history = run.folder / "fields", run.solution, run.fields()
    instants = range(len(solution.time)) if run.case.output.fields == "all" else key_instants(run)
    names = {f"mould_{instant:04d}.vtu": instant for instant in instants}
    unfolded = unfold(solution.mesh)  # ParaView's Reflect filter can then make the whole
    points, cells = unfolded.mesh.mould_points, unfolded.mesh.mould_cells
    for name, instant in names.items():
        fields = {field: unfolded.field(history[field][instant], slice(len(points))) for field in field_names(history)}
        fields["first_principal_stress"] = first_principal(fields["stress"])
        _write_grid(folder / name, points, cells, fields)
    entries = "".join(f'<DataSet timestep="{solution.time[i]:.10g}" file="{name}"/>\n' for name, i in names.items())
    write_text(run.folder / SERIES, f'<VTKFile type="Collection">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n')
    _write_life_map(run, unfolded)


def _write_life_map(run: Run, unfolded: Unfolded) -> None:
    mesh, surface = unfolded.mesh, run.solution.surface
    nodes = np.flatnonzero(np.isin(unfolded.source, surface.nodes))
    rows = np.searchsorted(surface.nodes, unfolded.source[nodes])
    position = np.full(len(mesh.points), -1)
    position[nodes] = np.arange(len(nodes))
    triangles = position[mesh.triangles(*MOULD_ROLES)]
    fields = {
        "initiation": np.minimum(run.maps.initiation, UNBOUNDED),
        "crazing": run.no_through_crack.astype(np.uint8),
        "strain_range": surface.cycle.strain_max - surface.cycle.strain_min,
        "peak_stress": surface.peak_stress,
        "peak_stress_time": surface.peak_time,
        "peak_temperature": surface.cycle.peak_temperature,
        "crack_normal": surface.normal,
    }
    if run.maps.crazing is not None:
        fields["crazing_pours"] = np.minimum(run.maps.crazing, UNBOUNDED)
    if run.maps.ageing_per_pour is not None:
        fields["ageing_per_pour"] = run.maps.ageing_per_pour
    fields = {name: transformed(values[rows], unfolded.image[nodes]) for name, values in fields.items()}
    _write_grid(run.folder / LIFE_FIELD, mesh.points[nodes], triangles[triangles.min(1) >= 0], fields)


def key_instants(run: Run) -> list[int]:
    """Return the instants to write: the peaks, the stripping and the cycle's ends, then some in the widest gaps."""
    time, result = run.solution.time, run.result
    ends = np.cumsum([stage.duration for stage in run.case.stage])
    full = [end for end, stage in zip(ends, run.case.stage, strict=True) if not stage.stripped]
    wanted = [time[0], time[-1], result.stress.peak_time, result.thermal.peak_time, *full[-1:]]
    wanted += [zone.time for zone in result.zones[:2]]
    chosen = sorted({int(np.abs(time - moment).argmin()) for moment in wanted})
    while len(chosen) < min(KEY_INSTANTS, len(time)):
        widest = int(np.diff(chosen).argmax())
        chosen.insert(widest + 1, (chosen[widest] + chosen[widest + 1]) // 2)
    return chosen


def _write_grid(path: Path, points: Array, cells: Array, fields: Mapping[str, Array]) -> None:
    """Write a .vtu file in single precision, without compression, which would take several times as long."""
    import meshio

    point_data = {name: _single_precision(values) for name, values in fields.items()}
    blocks = [(_CELL_TYPES[cells.shape[1]], cells.astype(np.int32))]
    grid = meshio.Mesh(_single_precision(points), blocks, point_data=point_data)
    with atomic(path) as scratch:
        meshio.vtu.write(scratch, grid, compression=None)


def _single_precision(values: Array) -> Array:
    return np.ascontiguousarray(values, dtype=np.float32) if values.dtype.kind == "f" else values
