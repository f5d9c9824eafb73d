"""Fields for ParaView: each body's history as a .pvd series, and the mould's surface with the life maps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.files import atomic, write_text
from mouldlife.core.mesh import MOULD_ROLES
from mouldlife.core.unfolding import unfold
from mouldlife.results.grids import all_temperatures, bounded_maps, is_present, part_of
from mouldlife.results.run import OTHER_BODIES, Run
from mouldlife.results.store import BODY_SERIES, LIFE_FIELD, SERIES, XDMF

__all__ = ["write_fields"]

type Grid = tuple[Array, Array, dict[str, Array]]  # points, cells and point arrays

KEY_INSTANTS = 8
_EMPTY_GRID = """<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="0" NumberOfCells="0">
<PointData><DataArray type="Float32" Name="temperature" format="ascii"/></PointData>
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii"/></Points>
<Cells><DataArray type="Int32" Name="connectivity" format="ascii"/>
<DataArray type="Int32" Name="offsets" format="ascii"/><DataArray type="UInt8" Name="types" format="ascii"/></Cells>
</Piece></UnstructuredGrid></VTKFile>
"""
_CELL_TYPES = {6: "triangle6", 10: "tetra10"}


def write_fields(run: Run) -> None:
    """Write a .pvd series for each body, with a .vtu file for each of its instants, and fields/life.vtu."""
    if run.case.output.fields == "none":
        return
    instants = written_instants(run)
    unfolded = unfold(run.solution.mesh)  # ParaView's Reflect filter can then make the whole
    mesh = unfolded.mesh

    def mould(time: float) -> Grid:
        return part_of(unfolded, mesh.mould_cells, {name: run.field(name, time) for name in run.field_names})

    def other_body(body: int, time: float) -> Grid | None:
        temperature = all_temperatures(run, time)
        cells = mesh.cells[mesh.body == body]
        return part_of(unfolded, cells, {"temperature": temperature}) if is_present(run, body, temperature) else None

    if not (run.folder / XDMF[0]).exists():
        _write_series(run.folder / SERIES, run.time, instants, mould)
    for body, series in BODY_SERIES.items():
        if body in mesh.body and (run.folder / OTHER_BODIES).exists():
            _write_series(run.folder / series, run.time, instants, partial(other_body, body))

    points, triangles, maps = part_of(unfolded, mesh.triangles(*MOULD_ROLES), bounded_maps(run))
    _write_grid(run.folder / LIFE_FIELD, points, triangles, maps | {"crazing": maps["crazing"].astype(np.uint8)})


def _write_series(path: Path, time: Array, instants: Iterable[int], grid_at: Callable[[float], Grid | None]) -> None:
    """Write a .pvd file and its instants. One with no grid is empty, or ParaView would go on showing the last."""
    entries = ""
    for instant in instants:
        file = path.with_name(f"{path.stem}_{instant:04d}.vtu")
        if grid := grid_at(time[instant]):
            _write_grid(file, *grid)
        else:
            write_text(file, _EMPTY_GRID)
        entries += f'<DataSet timestep="{time[instant]:.10g}" file="{file.name}"/>\n'
    write_text(path, f'<VTKFile type="Collection">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n')


def written_instants(run: Run) -> Sequence[int]:
    """Return the instants that `output.fields` asks for."""
    return range(len(run.time)) if run.case.output.fields == "all" else key_instants(run)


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
