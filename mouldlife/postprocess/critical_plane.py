"""The plane with the largest range of normal strain, at many surface points at once.

A crack from a free surface opens across a plane that stands at right angles to it, so those are the planes searched.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle
from mouldlife.core.elements import surface_rule
from mouldlife.core.mesh import MOULD_ROLES, Mesh
from mouldlife.core.solution import STRAIN, STRESS, TEMPERATURE, Surface
from mouldlife.materials import Material

_ARRAYS = [field.name for field in dataclasses.fields(Cycle) if field.name != "plastic"]
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)  # twice the plane's angle


def normal_component(tensor: Array, a: Array, b: Array) -> Array:
    """a · tensor · b, for components xx, yy, zz, xy, yz, xz in the last axis."""
    shear = a * b[..., [1, 2, 0]] + a[..., [1, 2, 0]] * b
    return np.asarray(np.einsum("...i,...i->...", tensor, np.concatenate([a * b, shear], axis=-1)))


def first_principal(tensor: Array) -> Array:
    """The greatest eigenvalue, from the trigonometric root of the cubic."""
    xx, yy, zz, xy, yz, xz = np.moveaxis(np.asarray(tensor, dtype=float), -1, 0)
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    size = np.sqrt((a * a + b * b + c * c + 2 * (xy * xy + yz * yz + xz * xz)) / 6)
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    return np.asarray(mean + 2 * size * np.cos(np.arccos(np.clip(determinant / (2 * size**3 + 1e-300), -1, 1)) / 3))


def outward_normals(mesh: Mesh) -> Array:
    """At each of the mould's nodes; zero inside. On an edge it lies between the two faces' normals."""
    triangles = mesh.triangles(*MOULD_ROLES)
    normals = np.zeros_like(mesh.mould_points)
    np.add.at(normals, triangles, surface_rule(mesh.points, triangles)[2].mean(axis=1)[:, None])
    for axis in mesh.mirrors:
        normals[np.abs(mesh.mould_points[:, axis]) < 1e-6, axis] = 0
    return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30))


def critical_normals(strain: Array, outward: Array) -> Array:
    """`strain` is shaped (instants, points, 6)."""
    first = np.cross(outward, np.eye(3)[np.abs(outward).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    second = np.cross(outward, first)
    along, aside, shear = (
        normal_component(strain, first, first),
        normal_component(strain, second, second),
        normal_component(strain, first, second),
    )
    mean, half, points = (along + aside) / 2, (along - aside) / 2, np.arange(len(outward))
    ranges = [np.ptp(mean + half * np.cos(angle) + shear * np.sin(angle), axis=0) for angle in _ANGLES]
    angle = _ANGLES[np.argmax(ranges, axis=0)]
    for _ in range(3):  # between two given instants, the best plane is a principal plane of their difference
        normal = mean + half * np.cos(angle) + shear * np.sin(angle)
        high, low = (normal.argmax(axis=0), points), (normal.argmin(axis=0), points)
        angle = np.arctan2(shear[high] - shear[low], half[high] - half[low])
    return np.asarray(np.cos(angle / 2)[:, None] * first + np.sin(angle / 2)[:, None] * second)


def reduce_surface(mesh: Mesh, time: Array, nodes: Array, records: Array, material: Material, plastic: bool) -> Surface:
    """The cycle at those of `nodes` that lie on the surface. `records` is their history; any share of nodes will do."""
    outward, hot = outward_normals(mesh)[nodes], np.isin(nodes, mesh.triangles("cavity", "hot_top"))
    rows = np.flatnonzero(outward.any(axis=1))
    pieces = []
    for piece in np.array_split(rows, 1 + len(rows) // 1000):
        history, points = records[:, piece].astype(float), np.arange(len(piece))
        normal = critical_normals(history[..., STRAIN], outward[piece])
        strain, stress = (normal_component(history[..., columns], normal, normal) for columns in (STRAIN, STRESS))
        temperature, principal = history[..., TEMPERATURE], first_principal(history[..., STRESS])
        high, low = (strain.argmax(axis=0), points), (strain.argmin(axis=0), points)
        cycle = Cycle(
            strain[high],
            strain[low],
            stress[high],
            stress[low],
            temperature[high],
            temperature[low],
            np.ptp(strain + material.thermal_strain(temperature), axis=0),
            temperature.max(axis=0),
            plastic,
        )
        crazing = hot[piece] | (cycle.strain_max < -cycle.strain_min)
        pieces.append(
            Surface(nodes[piece], cycle, normal, principal.max(axis=0), time[principal.argmax(axis=0)], crazing)
        )
    return join(pieces)


def select(cycle: Cycle, rows: Array | Sequence[int]) -> Cycle:
    return dataclasses.replace(cycle, **{name: getattr(cycle, name)[rows] for name in _ARRAYS})


def join(parts: Sequence[Surface]) -> Surface:
    """One surface, in the order of node numbers."""
    order = np.argsort(np.concatenate([part.nodes for part in parts]))

    def stack(holders: Sequence[object], name: str) -> Array:
        return np.concatenate([getattr(holder, name) for holder in holders])[order]

    cycles = [part.cycle for part in parts]
    cycle = Cycle(**{name: stack(cycles, name) for name in _ARRAYS}, plastic=cycles[0].plastic)
    names = [field.name for field in dataclasses.fields(Surface) if field.name != "cycle"]
    return Surface(cycle=cycle, **{name: stack(parts, name) for name in names})
