"""Splitting every cell into eight, on any number of ranks.

Each node of the finer mesh lies midway, in its parent's reference cell, between two old nodes, which may be the same
one. That pair is its key, and its number is the place of its key among all keys in order. So the mesh does not depend
on the number of ranks, and the mould's nodes still come first. The curved cells keep their shape.
"""

import math
from dataclasses import replace

import numpy as np

from mouldlife.core import elements
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MOULD_ROLES, Contact, Mesh
from mouldlife.core.solution import MeshSummary
from mouldlife.geometry import MeshResult, tets
from mouldlife.parallel import Comm
from mouldlife.parallel.distributed import BlockArray, Route, block_of, even_bounds, gather_blocks, scatter_blocks

_TURN = np.array([1, 2, 0, 3, 5, 6, 4, 8, 9, 7])  # a cell's nodes, turned about its last corner
_TURNS = np.array([np.arange(10), _TURN, _TURN[_TURN]])
_DIAGONAL = [6, 8]  # the edge that the four inner children share


def _child_nodes(children: Array, dim: int) -> tuple[Array, Array]:
    """Return the pair of the parent's nodes behind each distinct new node, and each child's nodes among those."""
    pairs = [(corner, corner) for corner in range(dim + 1)] + list(elements.EDGES[dim])
    distinct, index = np.unique(np.sort(children[:, pairs]).reshape(-1, 2), axis=0, return_inverse=True)
    return distinct, index.reshape(len(children), -1)


_CELL_PAIRS, _CELL_CHILDREN = _child_nodes(elements.FLAT_TETRAHEDRA, 3)
_TRIANGLE_PAIRS, _TRIANGLE_CHILDREN = _child_nodes(elements.FLAT_TRIANGLES, 2)
_NODES = np.vstack([np.eye(4), np.eye(4)[elements.TETRAHEDRON_EDGES].mean(axis=1)])  # barycentric
_SHAPE = elements.shape_at_barycentric(_NODES[_CELL_PAIRS].mean(axis=1))  # (new nodes, 10)


class _Numbering:
    """The new nodes. Each rank numbers those whose lower old node is in its block, and holds their `points`."""

    def __init__(self, comm: Comm, old_nodes: int, pairs: Array, points: Array) -> None:
        self._comm = comm
        self._old_nodes = old_nodes
        route, keys = self._route(pairs)
        self._keys, first, place = np.unique(keys, return_index=True, return_inverse=True)
        self._start = comm.exscan(len(self._keys)) or 0
        self.points = route.send(points.reshape(-1, 3))[first]
        self.numbers = route.reply(self._start + place).reshape(pairs.shape[:-1])  # of `pairs`

    def __call__(self, pairs: Array) -> Array:
        """Collective: return the number of the new node between each pair (..., 2) of old nodes."""
        route, keys = self._route(pairs)
        return route.reply(self._start + np.searchsorted(self._keys, keys)).reshape(pairs.shape[:-1])

    def _route(self, pairs: Array) -> tuple[Route, Array]:
        """Return the route to the ranks that number these pairs, and the keys that arrive here."""
        a, b = pairs.reshape(-1, 2).astype(np.int64).T
        low, high = np.minimum(a, b), np.maximum(a, b)
        route = Route(self._comm, block_of(even_bounds(self._old_nodes, self._comm.size), low))
        return route, route.send(low * self._old_nodes + high)


def subdivided(comm: Comm, mesh: Mesh) -> Mesh:
    """Collective: return the mesh with eight cells for each. Rank 0 holds both, and the others `Mesh.emptied()`."""
    cells = scatter_blocks(comm, mesh.cells)
    points = BlockArray.from_root(comm, mesh.points).take(cells)

    # Splitting along the shortest of a cell's three diagonals gives the best children.
    ends = points[:, _TURNS[:, _DIAGONAL]]
    turn = _TURNS[np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1).argmin(axis=1)]
    each = np.arange(len(cells))[:, None]
    cells, points = cells[each, turn], points[each, turn]

    new_points = np.einsum("pn,cni->cpi", _SHAPE, points)
    number = _Numbering(comm, comm.bcast(len(mesh.points)), cells[:, _CELL_PAIRS], new_points)
    children = number.numbers[:, _CELL_CHILDREN].reshape(-1, 10)

    def split(triangles: Array) -> Array:
        return number(triangles[:, _TRIANGLE_PAIRS])[:, _TRIANGLE_CHILDREN].reshape(-1, 6)

    halves = elements.half_edges(mesh.triangles(*MOULD_ROLES))
    on_sharp_edges = np.vstack([np.column_stack([mesh.sharp] * 2), halves[np.isin(halves[:, 1], mesh.sharp)]])
    return replace(
        mesh,
        points=gather_blocks(comm, number.points),
        cells=gather_blocks(comm, children),
        body=np.repeat(mesh.body, len(_CELL_CHILDREN)),
        faces={role: split(triangles) for role, triangles in mesh.faces.items()},
        contacts=tuple(Contact(each.role, split(each.here), split(each.there)) for each in mesh.contacts),
        sharp=np.unique(number(on_sharp_edges)),
    )


def subdivided_summary(meshed: MeshResult, times: int) -> MeshSummary:
    """Return the summary that a mesh would have if it were subdivided this many times. Not collective."""
    mesh = meshed.mesh
    summary = MeshSummary.of(mesh, meshed.size / 2**times)
    if not times:
        return summary
    nodes, mould_nodes = (_count_nodes(cells, times) for cells in (mesh.cells, mesh.mould_cells))
    return replace(summary, cells=summary.cells * 8**times, dofs=3 * mould_nodes, thermal_dofs=nodes)


def _count_nodes(cells: Array, times: int) -> int:
    """Return the nodes after subdividing: those of Lagrange elements of a higher degree, on the cells as they are."""
    inner = 2 ** (times + 1) - 1  # nodes within an edge
    corners, edges = len(np.unique(cells[:, :4])), len(np.unique(cells[:, 4:]))
    faces = (4 * len(cells) + len(tets.boundary(cells))) // 2
    return corners + inner * edges + math.comb(inner, 2) * faces + math.comb(inner, 3) * len(cells)
