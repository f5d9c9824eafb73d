"""The zones: distinct points of high strain, chosen without the life settings so that any of those can reuse them."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import half_edges, surface_rule
from mouldlife.core.mesh import MOULD_ROLES, Mesh
from mouldlife.core.solution import Surface
from mouldlife.materials import Material

MAX_ZONES = 6
LEAST_SEVERITY = 0.4  # of the worst zone's
PLATEAU = 0.9  # of a zone's severity: what joins it above this level, on the same faces, is the same zone
LEAST_STRAIN = 1e-7


def severity(surface: Surface, material: Material) -> Array:
    """Return sqrt(strain range × greatest strain) over the elastic strain at which the metal breaks; 0 for crazing."""
    cycle, at = surface.cycle, surface.cycle.temperature_at_max
    strain = np.sqrt((cycle.strain_max - cycle.strain_min) * np.maximum(cycle.strain_max, 0))
    ratio = strain * material.curve("modulus")(at) / material.curve("tensile_strength")(at)
    return np.where(surface.crazing | (strain < LEAST_STRAIN), 0.0, ratio)


def find_zones(mesh: Mesh, surface: Surface, material: Material) -> list[int]:
    """Return rows of `surface`, the most severe first. Each is the worst point within one mean wall thickness."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    triangles = mesh.triangles(*MOULD_ROLES)
    at, area, normal = surface_rule(mesh.points, triangles)
    wall = 2 * ((at * normal).sum(axis=-1) * area).sum() / 3 / area.sum()  # twice the volume over the area
    middles = triangles[:, [3, 4, 4, 5, 5, 3]].reshape(-1, 2)
    edges = np.searchsorted(surface.nodes, np.vstack([half_edges(triangles), middles]))
    points, severities = mesh.points[surface.nodes], severity(surface, material)
    faces = sum(2**bit * np.isin(surface.nodes, mesh.triangles(role)) for bit, role in enumerate(MOULD_ROLES))
    # The strain at a sharp edge means little, so it must not hide a real zone or set the bar for one.
    singular = np.isin(surface.nodes, mesh.sharp)
    eligible = severities > LEAST_SEVERITY * severities[~singular].max()
    a, b = edges.T
    eligible[np.where(severities[a] < severities[b], a, b)] = False
    chosen: list[int] = []
    for row in np.argsort(-severities, kind="stable").tolist():
        if len(chosen) == MAX_ZONES or not eligible.any():
            break
        if not eligible[row]:
            continue
        eligible[row] = False
        near = np.linalg.norm(points - points[row], axis=1) < wall
        if severities[near & (singular == singular[row])].max() > severities[row]:
            continue
        chosen.append(row)
        joined = edges[severities[edges].min(axis=1) > PLATEAU * severities[row]]
        graph = coo_array((np.ones(len(joined)), joined.T), shape=(len(severities),) * 2)
        plateau = connected_components(graph, directed=False)[1]
        eligible[(plateau == plateau[row]) & (faces == faces[row])] = False  # type: ignore[index]
    return chosen


def find_hot_face_point(mesh: Mesh, surface: Surface) -> int | None:
    """Return the row of `surface` that is most compressed on the hot face; None if there is no hot face."""
    # The section behind an edge of the hot face would run along another face, not through the wall.
    inside_edges = np.setdiff1d(mesh.triangles("cavity", "hot_top"), mesh.triangles("top", "outer", "bottom"))
    on_face = np.isin(surface.nodes, inside_edges)
    if not on_face.any():
        return None
    eligible = on_face & ~np.isin(surface.nodes, mesh.sharp)
    return int(np.where(eligible, -surface.cycle.strain_min, -np.inf).argmax())
