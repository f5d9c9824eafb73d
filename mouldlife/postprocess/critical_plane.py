"""The plane with the largest range of normal strain, at many surface points at once.

A crack from a free surface opens across a plane that stands at right angles to it, so those are the planes searched.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, PointHistory, hours_of_instants
from mouldlife.core.elements import surface_rule
from mouldlife.core.mesh import MOULD_ROLES, Mesh
from mouldlife.core.solution import Surface
from mouldlife.materials import Material

_ARRAYS = [field.name for field in dataclasses.fields(Cycle) if field.name != "plastic"]
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)  # twice the plane's angle


def normal_component(tensor: Array, a: Array, b: Array) -> Array:
    """Return a · tensor · b, for components xx, yy, zz, xy, yz, xz in the last axis."""
    following = [1, 2, 0]
    shear = a * b[..., following] + a[..., following] * b
    return np.asarray(np.einsum("...i,...i->...", tensor, np.concatenate([a * b, shear], axis=-1)))


def first_principal(tensor: Array) -> Array:
    """Return the greatest eigenvalue, by the trigonometric root of the cubic. The last axis has the six components."""
    xx, yy, zz, xy, yz, xz = np.moveaxis(np.asarray(tensor, dtype=float), -1, 0)
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    shear_squares = xy * xy + yz * yz + xz * xz
    size = np.sqrt((a * a + b * b + c * c + 2 * shear_squares) / 6)
    determinant = a * (b * c - yz * yz)
    determinant -= xy * (xy * c - yz * xz)
    determinant += xz * (xy * yz - b * xz)
    cosine = np.clip(determinant / (2 * size**3 + 1e-300), -1, 1)
    return np.asarray(mean + 2 * size * np.cos(np.arccos(cosine) / 3))


def outward_normals(mesh: Mesh) -> Array:
    """Return the unit normal at each of the mould's nodes: zero inside, and between the faces' normals on an edge."""
    triangles = mesh.triangles(*MOULD_ROLES)
    _, _, at_points = surface_rule(mesh.points, triangles)
    normals = np.zeros_like(mesh.mould_points)
    np.add.at(normals, triangles, at_points.mean(axis=1)[:, None])
    normals = mesh.sector.symmetric_part(normals, mesh.mould_points, mesh.tolerance)
    length = np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray(normals / np.maximum(length, 1e-30))


def critical_normals(strain: Array, outward: Array) -> Array:
    """Return the normal of the critical plane, shaped (points, 3), from strains shaped (instants, points, 6)."""
    first = np.cross(outward, np.eye(3)[np.abs(outward).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    second = np.cross(outward, first)
    along_first = normal_component(strain, first, first)
    along_second = normal_component(strain, second, second)
    shear = normal_component(strain, first, second)
    mean = (along_first + along_second) / 2
    half_difference = (along_first - along_second) / 2

    def normal_strain(angle: Array | float) -> Array:  # Mohr's circle
        return np.asarray(mean + half_difference * np.cos(angle) + shear * np.sin(angle))

    ranges = [np.ptp(normal_strain(angle), axis=0) for angle in _ANGLES]
    angle = _ANGLES[np.argmax(ranges, axis=0)]
    for _ in range(3):  # between two given instants, the best plane is a principal plane of their difference
        high, low = _extremes(normal_strain(angle))
        angle = np.arctan2(shear[high] - shear[low], half_difference[high] - half_difference[low])
    angle = angle[:, None] / 2
    return np.asarray(np.cos(angle) * first + np.sin(angle) * second)


def describe_nodes(mesh: Mesh) -> Array:
    """Return a record for each of the mould's nodes: its `number`, its `outward` normal, and `on_hot_face`."""
    nodes = np.zeros(len(mesh.mould_points), [("number", int), ("outward", float, 3), ("on_hot_face", bool)])
    nodes["number"] = np.arange(len(nodes))
    nodes["outward"] = outward_normals(mesh)
    nodes["on_hot_face"][mesh.triangles("cavity", "hot_top")] = True
    return nodes


def reduce_surface(nodes: Array, time: Array, fields: Array, material: Material, yields: bool) -> Surface:
    """Return the cycle on the critical plane at those of `nodes` that lie on the surface.

    `nodes` is any share of `describe_nodes`, and `fields` their history, shaped (instants, nodes). `yields` is that of
    the constitutive law.
    """
    outward, on_hot_face = nodes["outward"], nodes["on_hot_face"]
    on_surface = np.flatnonzero(outward.any(axis=1))
    parts = []
    for rows in np.array_split(on_surface, 1 + len(on_surface) // 1000):
        temperature, strains, stresses = (
            fields[name][:, rows].astype(float) for name in ("temperature", "strain", "stress")
        )
        normal = critical_normals(strains, outward[rows])
        strain = normal_component(strains, normal, normal)
        stress = normal_component(stresses, normal, normal)
        high, low = _extremes(strain)
        cycle = Cycle(
            strain_max=strain[high],
            strain_min=strain[low],
            stress_max=stress[high],
            stress_min=stress[low],
            temperature_at_max=temperature[high],
            temperature_at_min=temperature[low],
            total_range=np.ptp(strain + material.thermal_strain(temperature), axis=0),
            peak_temperature=temperature.max(axis=0),
            plastic=yields,
        )
        principal = first_principal(stresses)
        peak_time = time[principal.argmax(axis=0)]
        crazing = on_hot_face[rows] | ~cycle.tension_dominates()
        parts.append(Surface(nodes["number"][rows], cycle, normal, principal.max(axis=0), peak_time, crazing))
    return join(parts)


def history_on_planes(surface: Surface, time: Array, nodes: Array, fields: Array) -> PointHistory:
    """Return the history on the critical planes of `surface`, in single precision.

    `fields` is that of `nodes`, shaped (instants, nodes). They must include those of `surface`.
    """
    order = np.argsort(nodes)
    columns = order[np.searchsorted(nodes, surface.nodes, sorter=order)]
    stress, strain, temperature = np.empty((3, len(time), len(columns)), dtype=np.float32)
    for instant in range(len(time)):
        at_surface = fields[instant][columns]
        stress[instant] = normal_component(at_surface["stress"], surface.normal, surface.normal)
        strain[instant] = normal_component(at_surface["strain"], surface.normal, surface.normal)
        temperature[instant] = at_surface["temperature"]
    return PointHistory(stress, strain, temperature, hours_of_instants(time))


def _extremes(history: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """Return the indices of each point's greatest and of its least value, in an array shaped (instants, points)."""
    points = np.arange(history.shape[1])
    return (history.argmax(axis=0), points), (history.argmin(axis=0), points)


def join(parts: Sequence[Surface]) -> Surface:
    """Return the parts as one surface, in the order of node numbers."""
    order = np.argsort(np.concatenate([part.nodes for part in parts]))

    def stack(holders: Sequence[object], name: str) -> Array:
        return np.concatenate([getattr(holder, name) for holder in holders])[order]

    cycles = [part.cycle for part in parts]
    cycle = Cycle(**{name: stack(cycles, name) for name in _ARRAYS}, plastic=cycles[0].plastic)
    names = [field.name for field in dataclasses.fields(Surface) if field.name != "cycle"]
    return Surface(cycle=cycle, **{name: stack(parts, name) for name in names})
