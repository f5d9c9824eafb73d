"""The data of the report's 3D view, which templates/view/*.js draws with plotly.js."""

import base64
import functools
import gzip
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.postprocess.critical_plane import first_principal
from mouldlife.report import views
from mouldlife.report.clock import Clock
from mouldlife.report.numbers import pours
from mouldlife.report.paraview import key_instants
from mouldlife.report.scene import Scale, camera, is_tall
from mouldlife.report.view_mesh import view_mesh
from mouldlife.results.result import Zone
from mouldlife.results.run import Run

# These bound the size of a page, whatever the meshes: its histories take under 5 MB even if they do not compress.
NODES, TRIANGLES = 20_000, 90_000  # on one page
VALUES = 600_000  # nodes times instants, on one page
_BANDS = 24  # more than a still picture has, as one scale serves the whole cycle
_NO_VALUE = -(2**15)
_UNBOUNDED = 1e9  # pours


@dataclass(frozen=True)
class _Field:
    label: str
    unit: str
    kind: str  # of its Scale
    values: Array  # (instants, nodes), with one row if it is a map of the whole cycle; NaN where there is none


@functools.cache
def library() -> str:
    """Return plotly.js from the installed plotly package, as `_packed` text."""
    from plotly.offline import get_plotlyjs

    return _packed(get_plotlyjs().encode())


def view_data(runs: Sequence[Run], titles: Sequence[str] = ("",)) -> dict[str, Any]:
    """Return the content of the view of these runs, side by side. Each field has one scale for all of them."""
    moulds, fields = zip(*(_mould(run, len(runs)) for run in runs), strict=True)
    names = [name for name in fields[0] if all(name in each for each in fields)]
    scales = {name: _scale([each[name] for each in fields]) for name in names}
    for mould, title, own in zip(moulds, titles, fields, strict=True):
        mould["title"] = title
        mould["fields"] = {name: _encoded(own[name]) for name in names}
    extents = np.array([_bounds(run) for run in runs])
    low, high = extents[:, 0].min(axis=0), extents[:, 1].max(axis=0)
    return {
        "moulds": moulds,
        "fields": {name: _legend(fields[0][name], scales[name]) for name in names},
        "low": low.tolist(),
        "high": high.tolist(),
        "towards": camera(runs[0].solution.mesh)[2].tolist(),
        "start": runs[0].result.thermal.peak_time - Clock(runs[0].case).pour,
    }


def _mould(run: Run, sharing: int) -> tuple[dict[str, Any], dict[str, _Field]]:
    """Return one mould's cells, instants and zones, and its fields. It has one of `sharing` parts of the page."""
    mesh, clock = run.solution.mesh, Clock(run.case)
    flat = view_mesh(mesh, NODES // sharing, round(TRIANGLES / math.sqrt(sharing)))
    instants = _instants(run, VALUES // sharing // len(flat.nodes))
    stages = np.searchsorted(clock.ends[1:-1], run.time[instants])
    content = {
        "images": mesh.sector.images.tolist(),
        "points": _packed(mesh.points[flat.nodes].astype("<f4").tobytes()),
        **{
            name: _packed(getattr(flat, name).astype("<u2").tobytes())
            for name in ("tetrahedra", "triangles", "creases")
        },
        "spacing": round(flat.spacing),
        "times": (run.time[instants] - clock.pour).tolist(),
        "when": [
            f"{clock.when(t)} ({run.case.stage[i].name})" for t, i in zip(run.time[instants], stages, strict=True)
        ],
        "zones": [_zone(run, zone) for zone in run.result.zones],
    }
    return content, _histories(run, instants, flat.nodes) | _maps(run, flat.nodes)


def _instants(run: Run, most: int) -> Array:
    """Return up to `most` instants: the key ones, and others evenly among those that were solved."""
    key = key_instants(run)
    if len(run.time) <= most:
        return np.arange(len(run.time))
    return np.union1d(key, np.linspace(0, len(run.time) - 1, most - len(key)).round().astype(int))


def _histories(run: Run, instants: Array, nodes: Array) -> dict[str, _Field]:
    """Return the fields that change with time. A run that kept none still has the temperature of its surface."""
    if run.has_fields:
        # Mapped anew for each instant, or the whole file would come to count as this process's memory.
        history = np.array([run.fields()[instant][nodes] for instant in instants])
        return {
            "temperature": _Field("Temperature", "°C", "temperature", history["temperature"]),
            "tension": _Field("First principal stress", "MPa", "stress", first_principal(history["stress"])),
            "compression": _Field("Third principal stress", "MPa", "stress", -first_principal(-history["stress"])),
        }
    found = {}
    if surface := run.solution.surface_history:
        temperature = np.full((len(instants), len(run.points)), np.nan, dtype=np.float32)
        temperature[:, run.solution.surface.nodes] = surface.temperature[instants]
        found["temperature"] = _Field("Temperature", "°C", "temperature", temperature[:, nodes])
    return found | {
        "hottest": _Field("Temperature at its peak", "°C", "temperature", run.solution.hottest[None, nodes])
    }


def _maps(run: Run, nodes: Array) -> dict[str, _Field]:
    maps = {name: values[None, nodes] for name, values in run.life_maps.items()}
    found = {"peak_stress": _Field("Greatest tension in the cycle", "MPa", "stress", maps["peak_stress"])}
    if run.result.life.end == "overheated":
        return found
    # A method that does not assess the hot face starts no through crack where it counts crazing.
    initiation = (
        maps["initiation"] if "crazing_pours" in maps else np.where(maps["crazing"], np.nan, maps["initiation"])
    )
    found["initiation"] = _Field("Pours to start a crack", "pours", "life", initiation)
    if "crazing_pours" in maps:
        found["crazing"] = _Field("Pours to start crazing", "pours", "life", maps["crazing_pours"])
    return found


def _scale(fields: Sequence[_Field]) -> Scale:
    lows = np.array([np.fmin.reduce(field.values, axis=None, initial=np.inf) for field in fields])
    if fields[0].kind == "life":
        return views.life_scale("", lows)
    high = max(np.fmax.reduce(field.values, axis=None) for field in fields)
    return Scale(fields[0].kind, "", lows.min(), high, _BANDS)  # type: ignore[arg-type]


def _legend(field: _Field, scale: Scale) -> dict[str, Any]:
    return {
        "label": field.label,
        "unit": field.unit,
        "isLife": field.kind == "life",
        "changes": len(field.values) > 1,
        "edges": scale.edges.round(6).tolist(),
        "colours": ["#" + bytes(colour).hex() for colour in scale.palette().astype(np.uint8)],
    }


def _encoded(field: _Field) -> dict[str, Any]:
    """Return the values in 16-bit multiples of `step`, each instant as its change from the last, which compresses well.

    A life is stored as its logarithm.
    """
    if field.kind == "life":
        values, step = np.log10(field.values.clip(0.01, _UNBOUNDED)), 0.001
    else:
        size = max(float(np.fmax.reduce(np.abs(field.values), axis=None)), 1e-3)
        values, step = field.values, 10.0 ** math.floor(math.log10(size / 300))
    steps = np.nan_to_num(np.rint(values / step), nan=_NO_VALUE).astype("<i2")
    changes = np.diff(steps, axis=0, prepend=np.zeros_like(steps[:1]))
    return {"step": step, "changes": _packed(changes.tobytes())}


def _zone(run: Run, zone: Zone) -> dict[str, Any]:
    """Return a zone's place on the image that faces the viewer, and the way to look at it."""
    mesh = run.solution.mesh
    radial = np.array([*zone.at[:2], 0.0]) / max(np.hypot(*zone.at[:2]), 1e-9)
    outward = -zone.direction
    is_inside = outward @ radial < -0.3
    level = -radial if is_inside else radial
    is_hidden = is_inside and is_tall(mesh)  # by the opposite wall
    look = level + np.array([0, 0, -0.5 if outward[2] < -0.3 else 0.9 if is_inside and not is_hidden else 0.45])

    images = mesh.sector.images
    image = images[np.argmax(images @ look @ camera(mesh)[2])]
    at = image @ zone.at
    return {
        "at": at.tolist(),
        "outward": (image @ outward).tolist(),
        "look": (image @ look / np.linalg.norm(look)).tolist(),
        "cut": int(np.abs(at[:2]).argmax()) if is_hidden else None,
        "text": f"{zone.place}; {pours(zone.life.total)} pours",
    }


def _bounds(run: Run) -> tuple[Array, Array]:
    surface = run.solution.mesh.sector.unfold(run.points[run.solution.surface.nodes])
    return surface.min(axis=(0, 1)), surface.max(axis=(0, 1))


def _packed(content: bytes) -> str:
    """Return the content compressed by gzip, in base 64."""
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()
