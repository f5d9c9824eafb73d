"""Fields for ParaView: the mould's history as a .pvd series, and its surface with the life map."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.files import atomic, write_text
from mouldlife.core.mesh import MOULD_ROLES
from mouldlife.core.solution import DISPLACEMENT, STRAIN, STRESS, TEMPERATURE
from mouldlife.postprocess.critical_plane import first_principal
from mouldlife.results.store import LIFE_FIELD, SERIES, Run

__all__ = ["write_fields"]

KEY_INSTANTS = 8
UNBOUNDED = 1e12  # ParaView cannot scale a colour bar to infinity
_CELL_TYPES = {6: 22, 10: 24}  # VTK's quadratic triangle and tetrahedron
_TYPES = {"f": ("Float32", "<f4"), "i": ("Int32", "<i4"), "u": ("UInt8", "u1")}


def write_fields(run: Run) -> None:
    """Write fields/mould.pvd, a .vtu file for each of its instants, and fields/life.vtu."""
    if run.case.output.fields == "none":
        return
    folder, solution, history = run.folder / "fields", run.solution, run.fields()
    instants = range(len(solution.time)) if run.case.output.fields == "all" else key_instants(run)
    names = {f"mould_{instant:04d}.vtu": instant for instant in instants}
    points, cells = solution.mesh.mould_points, solution.mesh.mould_cells
    for name, instant in names.items():
        state = np.array(history[instant])
        fields = {
            "temperature": state[:, TEMPERATURE],
            "displacement": state[:, DISPLACEMENT],
            "stress": state[:, STRESS],
            "first_principal_stress": first_principal(state[:, STRESS]),
            "strain": state[:, STRAIN],
        }
        _write_grid(folder / name, points, cells, fields)
    entries = "".join(f'<DataSet timestep="{solution.time[i]:.10g}" file="{name}"/>\n' for name, i in names.items())
    write_text(run.folder / SERIES, f'<VTKFile type="Collection">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n')
    _write_life_map(run)


def _write_life_map(run: Run) -> None:
    mesh, surface = run.solution.mesh, run.solution.surface
    position = np.full(len(mesh.points), -1)
    position[surface.nodes] = np.arange(len(surface.nodes))
    triangles = position[mesh.triangles(*MOULD_ROLES)]
    fields = {
        "initiation": np.minimum(run.life_map, UNBOUNDED),
        "crazing": surface.crazing.astype(np.uint8),
        "strain_range": surface.cycle.strain_max - surface.cycle.strain_min,
        "peak_stress": surface.peak_stress,
        "peak_stress_time": surface.peak_time,
        "peak_temperature": surface.cycle.peak_temperature,
        "crack_normal": surface.normal,
    }
    _write_grid(run.folder / LIFE_FIELD, mesh.points[surface.nodes], triangles[triangles.min(1) >= 0], fields)


def key_instants(run: Run) -> list[int]:
    """The peaks of stress and temperature, the stripping and the cycle's ends; then the middles of the widest gaps."""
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
    """Raw appended data: several times quicker than the encoded kind that meshio writes."""
    groups = {
        "Points": {"points": points},
        "Cells": {
            "connectivity": cells.ravel().astype(np.int32),
            "offsets": cells.shape[1] * np.arange(1, len(cells) + 1),
            "types": np.full(len(cells), _CELL_TYPES[cells.shape[1]], dtype=np.uint8),
        },
        "PointData": fields,
    }
    lines = [
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">',
    ]
    blocks, offset = [], 0
    for group, arrays in groups.items():
        lines.append(f"<{group}>")
        for name, array in arrays.items():
            kind, dtype = _TYPES[array.dtype.kind]
            blocks.append(np.ascontiguousarray(array, dtype=dtype))
            width = f' NumberOfComponents="{array.shape[1]}"' if array.ndim > 1 else ""
            lines.append(f'<DataArray type="{kind}" Name="{name}"{width} format="appended" offset="{offset}"/>')
            offset += 8 + blocks[-1].nbytes
        lines.append(f"</{group}>")
    lines.append('</Piece></UnstructuredGrid>\n<AppendedData encoding="raw">\n_')
    with atomic(path) as scratch, scratch.open("wb") as file:
        file.write("\n".join(lines).encode())
        for block in blocks:
            file.write(block.nbytes.to_bytes(8, "little"))
            file.write(block.data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
