"""Distinct hot spots on the surface, chosen without the life settings so that any of those can reuse them."""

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
    """sqrt(strain range × greatest strain) over the elastic strain at which the metal breaks; 0 for crazing."""
    cycle, at = surface.cycle, surface.cycle.temperature_at_max
    strain = np.sqrt((cycle.strain_max - cycle.strain_min) * np.maximum(cycle.strain_max, 0))
    ratio = strain * material.curve("modulus")(at) / material.curve("tensile_strength")(at)
    return np.where(surface.crazing | (strain < LEAST_STRAIN), 0.0, ratio)


def find_zones(mesh: Mesh, surface: Surface, material: Material) -> list[int]:
    """Rows of `surface`, the most severe first. Each is the worst point within a mean wall thickness of itself."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    triangles = mesh.triangles(*MOULD_ROLES)
    at, area, normal = surface_rule(mesh.points, triangles)
    wall = 2 * ((at * normal).sum(axis=-1) * area).sum() / 3 / area.sum()  # twice the volume over the area
    middles = triangles[:, [3, 4, 4, 5, 5, 3]].reshape(-1, 2)
    edges = np.searchsorted(surface.nodes, np.vstack([half_edges(triangles), middles]))
    points, height = mesh.points[surface.nodes], severity(surface, material)
    faces = sum(2**bit * np.isin(surface.nodes, mesh.triangles(role)) for bit, role in enumerate(MOULD_ROLES))
    # The strain at a sharp edge means little, so it must not hide a real zone or set the bar for one.
    singular = np.isin(surface.nodes, mesh.sharp)
    open_ = height > LEAST_SEVERITY * height[~singular].max()
    a, b = edges.T
    open_[np.where(height[a] < height[b], a, b)] = False
    chosen: list[int] = []
    for row in np.argsort(-height, kind="stable").tolist():
        if len(chosen) == MAX_ZONES or not open_.any():
            break
        if not open_[row]:
            continue
        open_[row] = False
        near = np.linalg.norm(points - points[row], axis=1) < wall
        if height[near & (singular == singular[row])].max() > height[row]:
            continue
        chosen.append(row)
        joined = edges[height[edges].min(axis=1) > PLATEAU * height[row]]
        graph = coo_array((np.ones(len(joined)), joined.T), shape=(len(height),) * 2)
        island = connected_components(graph, directed=False)[1]
        open_[(island == island[row]) & (faces == faces[row])] = False  # type: ignore[index]
    return chosen
