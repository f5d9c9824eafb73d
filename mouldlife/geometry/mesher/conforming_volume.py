"""Meshing a body that is bounded by given triangles and by planes, so that it matches them node for node."""

import itertools
import math
from collections import defaultdict

import gmsh
import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TETRAHEDRON_FACES, TRIANGLE_SIDES
from mouldlife.geometry import surface, tets
from mouldlife.geometry.mesher import session
from mouldlife.geometry.outline import encloses

type Plane = tuple[int, float]


def fill(points: Array, triangles: Array, planes: list[Plane], size: float) -> tuple[Array, Array]:
    """Mesh the body, and return all points and its quadratic cells.

    Each free edge of the triangles belongs to the first of the planes that it lies in, or else to the last.
    """
    edges = tets.sides(triangles)
    label = tets.labels(edges[:, :2])
    free = edges[np.bincount(label)[label] == 1, :2]
    borders: dict[Plane, list[list[int]]] = {}
    for plane in planes:
        inside = surface.on_plane(points, free, *plane) | (plane == planes[-1])
        borders[plane], free = free[inside].tolist(), free[~inside]
    points = _close(points, borders, size)
    shell = [triangles[:, :3]]
    for plane, border in borders.items():
        if border:
            points, cap = _cap(points, border, plane, size)
            shell.append(cap)
    closed = np.concatenate(shell)
    links = closed[:, TRIANGLE_SIDES[:2, :2]].reshape(-1, 2)  # two sides join all three corners
    part = surface.components(len(points), links)[closed[:, 0]]
    blocks = []
    for root in np.unique(part):
        points, block = _volume(points, closed[part == root], size)
        blocks.append(block)
    points, cells = tets.with_midpoints(points, np.concatenate(blocks), edges)
    return points, tets.oriented(points, cells)


def _close(points: Array, borders: dict[Plane, list[list[int]]], size: float) -> Array:
    """Complete each plane's border with the straight edges along which it meets the others."""
    places = list(points)
    nodes = {plane: {node for edge in border for node in edge} for plane, border in borders.items()}
    crossing = [(p, q) for p, q in itertools.product(borders, repeat=2) if p[0] < q[0]]
    stops = {(p, q): sorted(nodes[p] & nodes[q]) for p, q in crossing}
    corners = list(itertools.product(*([plane for plane in borders if plane[0] == axis] for axis in range(3))))
    # A corner on the mould's axis is in the body only if an edge would otherwise have no end. Decide it last.
    for x, y, z in sorted(corners, key=lambda corner: corner[0][1] == corner[1][1] == 0):
        if x[1] or y[1] or len(stops[x, z]) % 2:
            for pair in ((x, y), (x, z), (y, z)):
                stops[pair].append(len(places))
            places.append(np.array([x[1], y[1], z[1]]))
    for (p, q), ends in stops.items():
        ends.sort(key=lambda node, axis=3 - p[0] - q[0]: places[node][axis])  # type: ignore[misc]
        for a, b in zip(ends[::2], ends[1::2], strict=True):
            segments = math.ceil(math.dist(places[a], places[b]) / size)
            between = np.linspace(places[a], places[b], segments + 1)[1:-1]
            chain = [a, *range(len(places), len(places) + len(between)), b]
            places.extend(between)
            for plane in (p, q):
                borders[plane] += map(list, itertools.pairwise(chain))
    return np.array(places)


def _loops(border: list[list[int]]) -> list[list[int]]:
    beside = defaultdict(list)
    for a, b in border:
        beside[a].append(b)
        beside[b].append(a)
    if any(len(nodes) != 2 for nodes in beside.values()):
        raise ValueError("the edge of a face is not a closed loop")
    loops = []
    while beside:
        start, (node, _) = beside.popitem()
        loop = [start]
        while node != start:
            ahead = next(other for other in beside.pop(node) if other != loop[-1])
            loop.append(node)
            node = ahead
        loops.append(loop)
    return loops


def _start(size: float, extend: int) -> None:
    gmsh.clear()
    session.options({"Mesh.MeshSizeMax": size, "Mesh.MeshSizeExtendFromBoundary": extend, "Mesh.Renumber": 0})


def _cap(points: Array, border: list[list[int]], plane: Plane, size: float) -> tuple[Array, Array]:
    """Mesh the part of a plane that is inside this border, and return all points and its triangles."""
    geo, flat = gmsh.model.geo, np.delete(points, plane[0], axis=1)
    _start(size, 1)
    loops, wires = _loops(border), []
    known: dict[int, int] = {}
    for loop in loops:
        tags = [geo.addPoint(*flat[node], 0) for node in loop]
        known.update(zip(tags, loop, strict=True))
        lines = [geo.addLine(a, b) for a, b in itertools.pairwise([*tags, tags[0]])]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        wires.append(geo.addCurveLoop(lines))
    first_points = flat[[loop[0] for loop in loops]]
    inside = np.column_stack([encloses(flat[loop], first_points) for loop in loops])  # loop i lies in loop j
    np.fill_diagonal(inside, False)
    depth = inside.sum(axis=1)
    for i in np.flatnonzero(depth % 2 == 0):
        holes = np.flatnonzero(inside[:, i] & (depth == depth[i] + 1))
        geo.addPlaneSurface([wires[i], *(wires[j] for j in holes)])
    geo.synchronize()
    gmsh.model.mesh.generate(2)
    old = {int(gmsh.model.mesh.getNodes(0, tag)[0][0]): node for tag, node in known.items()}
    return _adopt(points, np.insert(session.nodes()[:, :2], *plane, axis=1), session.elements(2, 3), old)


def _volume(points: Array, triangles: Array, size: float) -> tuple[Array, Array]:
    """Mesh the inside of closed triangles, and return all points and its 4-node cells."""
    _start(size, 0)
    nodes, local = np.unique(triangles, return_inverse=True)
    face = gmsh.model.addDiscreteEntity(2)
    gmsh.model.mesh.addNodes(2, face, np.arange(len(nodes)) + 1, points[nodes].ravel())
    gmsh.model.mesh.addElementsByType(face, 2, [], local.ravel() + 1)
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([face])])
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(3)
    points, cells = _adopt(points, session.nodes(), session.elements(4, 4), dict(enumerate(nodes.tolist(), 1)))
    if not tets.rows_in(triangles, cells[:, TETRAHEDRON_FACES[:, :3]].reshape(-1, 3)).all():
        raise ValueError("the cells do not match the given triangles")
    return points, cells


def _adopt(points: Array, places: Array, rows: Array, old: dict[int, int]) -> tuple[Array, Array]:
    """Renumber Gmsh's rows: `old` maps the nodes that we had, and the rest join the points."""
    new = np.setdiff1d(rows, list(old))
    number = np.zeros(len(places), dtype=np.int64)
    number[list(old)] = list(old.values())
    number[new] = len(points) + np.arange(len(new))
    return np.concatenate([points, places[new]]), number[rows]
