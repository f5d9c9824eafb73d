"""Quadratic elements on a distributed mesh, tied to the node numbers of `core.mesh.Mesh`."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import basix
import basix.ufl
import dolfinx
import numpy as np
import scipy.sparse
import ufl
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.elements import shape, shape_gradient
from mouldlife.parallel import Comm

STIFFNESS_DEGREE, MASS_DEGREE = 2, 4
_FROM_VTK = dolfinx.cpp.io.perm_vtk(dolfinx.mesh.CellType.tetrahedron, 10)


@dataclass(frozen=True)
class Rule:
    """A quadrature rule on this rank's cells."""

    points: Array
    shape: Array  # (points, 10)
    weights: Array  # (cells, points), mm³


class Space:
    """Nodal arrays hold this rank's `owned` nodes first, then its ghosts. Leaving the block frees what was kept.

    DOLFINx partitions the mesh, numbers the unknowns and assembles matrices. Residuals are needed far more often,
    so the operator from nodes to gradients at the quadrature points is kept for them.
    """

    def __init__(self, comm: Comm, points: Array, cells: Array) -> None:
        self._kept = contextlib.ExitStack()
        self.comm, self.all_points, self.all_cells = comm, points, cells
        domain = ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 2, shape=(3,)))
        my_cells = np.array_split(cells, comm.size)[comm.rank][:, _FROM_VTK]
        self.mesh = dolfinx.mesh.create_mesh(comm, my_cells, domain, np.array_split(points, comm.size)[comm.rank])
        self.scalar = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 2))
        self.index_map = self.scalar.dofmap.index_map
        self.owned, self.first = self.index_map.size_local, self.index_map.local_range[0]
        self.cells = np.ascontiguousarray(self.scalar.dofmap.list[:, np.argsort(_FROM_VTK)])
        self.cell_ids = np.array(self.mesh.topology.original_cell_index)
        self.nodes = np.empty(self.owned + self.index_map.num_ghosts, dtype=np.int64)
        self.nodes[self.cells] = cells[self.cell_ids]
        self.owned_nodes = self.nodes[: self.owned]
        self.points = points[self.nodes]
        self.row = np.empty(len(points), dtype=PETSc.IntType)  # of each node, in a distributed vector
        self.row[np.concatenate(comm.allgather(self.owned_nodes))] = np.arange(len(points))
        self._buffers: dict[int, Any] = {}
        self.callback(PETSc.garbage_cleanup, comm)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kept.close()

    def callback(self, function: Any, *arguments: Any) -> None:
        self._kept.callback(function, *arguments)

    def keep(self, thing: Any) -> Any:
        """Destroy a PETSc object with this space: left to the collector, it would hold on to a communicator."""
        self.callback(thing.destroy)
        return thing

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """Free what is kept within the block when it ends, so that many solves can share this space."""
        outer, self._kept = self._kept, contextlib.ExitStack()
        try:
            with self._kept:
                self.callback(PETSc.garbage_cleanup, self.comm)
                yield
        finally:
            self._kept = outer

    def vector(self, width: int = 1) -> Any:
        return self.keep(PETSc.Vec().createMPI((self.owned * width, None), bsize=width, comm=self.comm))

    def _buffer(self, values: Array) -> tuple[Any, Array]:
        width = int(np.prod(values.shape[1:]))
        if width not in self._buffers:
            self._buffers[width] = dolfinx.la.vector(self.index_map, width)
        return self._buffers[width], self._buffers[width].array.reshape(len(self.nodes), *values.shape[1:])

    def spread(self, owned: Array) -> Array:
        """Owned values, with the ghosts' added."""
        if self.comm.size == 1:
            return owned
        vector, view = self._buffer(owned)
        view[: self.owned] = owned
        vector.scatter_forward()
        return view.copy()

    def collect(self, local: Array) -> Array:
        """Sum every rank's contributions on the owners."""
        if self.comm.size == 1:
            return local
        vector, view = self._buffer(local)
        view[:] = local
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return view[: self.owned].copy()

    def sum(self, values: Any) -> Array:
        mine = np.array(values, dtype=float)
        total = np.empty_like(mine)
        self.comm.Allreduce(mine, total)
        return total

    def dot(self, a: Array, b: Array) -> float:
        return float(self.sum(np.vdot(a, b)))

    def max(self, values: Array) -> float:
        return float(max(self.comm.allgather(float(np.max(values, initial=-np.inf)))))

    def whole(self, owned: Array) -> Array:
        """One field on every rank, by node number."""
        return np.concatenate(self.comm.allgather(owned))[self.row]

    def _jacobians(self, points: Array) -> Array:
        """dx_i/dxi_j, shaped (i, j, cells, points)."""
        reference = shape_gradient(points)
        return np.array([[x[self.cells] @ reference[:, :, j].T for j in range(3)] for x in self.points.T])

    def _rule(self, degree: int) -> Rule:
        points, weights = basix.make_quadrature(basix.CellType.tetrahedron, degree)
        a, b, c = self._jacobians(points)
        return Rule(points, shape(points), np.abs((a * np.cross(b, c, axis=0)).sum(axis=0)) * weights)

    @functools.cached_property
    def coarse(self) -> Rule:
        """Four points, for terms in gradients."""
        return self._rule(STIFFNESS_DEGREE)

    @functools.cached_property
    def fine(self) -> Rule:
        """For heat capacity."""
        return self._rule(MASS_DEGREE)

    @functools.cached_property
    def gradient(self) -> Any:
        """Sparse, from nodal values to derivatives ordered (axis, cell, point of `coarse`)."""
        a, b, c = self._jacobians(self.coarse.points)
        cofactors = np.array([np.cross(b, c, axis=0), np.cross(c, a, axis=0), np.cross(a, b, axis=0)])
        cofactors /= (a * cofactors[0]).sum(axis=0)
        values = np.einsum("ijcq,qnj->icqn", cofactors, shape_gradient(self.coarse.points), optimize=True)
        columns = np.broadcast_to(self.cells[None, :, None, :], values.shape)
        starts = np.arange(0, values.size + 1, 10, dtype=np.int32)
        return scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(starts) - 1, len(self.nodes)))

    def add_to_nodes(self, by_cell: Array) -> Array:
        """Sum values shaped (cells, 10) on this rank's nodes."""
        return np.bincount(self.cells.ravel(), by_cell.ravel(), len(self.nodes)).astype(float, copy=False)


class Halo:
    """Access to any nodes of a scalar field, whichever rank owns them."""

    def __init__(self, space: Space, nodes: Array) -> None:
        self._all = space.vector()
        self._mine = space.keep(PETSc.Vec().createSeq(len(nodes), comm=PETSc.COMM_SELF))
        rows = space.keep(PETSc.IS().createGeneral(space.row[nodes], comm=PETSc.COMM_SELF))
        self._scatter = space.keep(PETSc.Scatter().create(self._all, rows, self._mine, None))

    def read(self, owned: Array) -> Array:
        self._all.array[:] = owned
        self._scatter.scatter(self._all, self._mine)
        return np.array(self._mine.array_r)

    def add(self, values: Array) -> Array:
        """The sum of every rank's values, on the owners."""
        self._mine.array[:] = values
        self._all.set(0)
        self._scatter.scatter(self._mine, self._all, addv=True, mode=True)
        return np.array(self._all.array_r)
