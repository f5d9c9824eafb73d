"""Quadratic elements on a distributed mesh, tied to the node numbers of `core.mesh.Mesh`."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, Self

import basix.ufl
import dolfinx
import numpy as np
import ufl
from mpi4py import MPI
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.parallel import Comm, abort_on_partial_failure
from mouldlife.parallel.distributed import BlockArray, Route, block_of, gather_blocks, scatter_blocks
from mouldlife.parallel.ranks import kept_on_root
from mouldlife.solver import quadrature

_CELL_TYPES = {6: dolfinx.mesh.CellType.triangle, 10: dolfinx.mesh.CellType.tetrahedron}  # by their number of nodes


class Space:
    """A DOLFINx mesh with its P2 function space, and the NumPy view of them that the fast operators use.

    A *node* is a number in the whole mesh, and a *row* its place in a distributed PETSc vector. An *owned* array has an
    entry for each node that this rank owns; a *local* one has the ghosts' entries after those. A *whole* array
    has one for every node, and exists on rank 0 alone.

    Use it in a `with` block, which destroys the PETSc objects made for it. That is collective, so a rank that fails
    alone within the block ends the job first.
    """

    def __init__(self, comm: Comm, points: Array, cells: Array) -> None:
        """Partition rank 0's mesh: points (nodes, 3), and quadratic cells in VTK's order."""
        self._on_exit = contextlib.ExitStack()
        self._before_exit = contextlib.ExitStack()
        self._buffers: dict[int, Any] = {}
        self.comm = comm

        cell_type = _CELL_TYPES[cells.shape[1]]
        from_vtk = dolfinx.cpp.io.perm_vtk(cell_type, cells.shape[1])
        domain = ufl.Mesh(basix.ufl.element("Lagrange", cell_type.name, 2, shape=(3,)))
        my_cells, my_points = scatter_blocks(comm, cells), scatter_blocks(comm, points)
        self.mesh = dolfinx.mesh.create_mesh(comm, my_cells[:, from_vtk], domain, my_points)
        self.scalar = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 2))

        dofmap = self.scalar.dofmap
        self.index_map = dofmap.index_map
        self.num_owned = self.index_map.size_local
        self.first_row = self.index_map.local_range[0]
        # Local indices in VTK's order, of the type that NumPy would otherwise convert them to at each use.
        self.cells = np.ascontiguousarray(dofmap.list[:, np.argsort(from_vtk)], dtype=np.intp)
        self.cell_ids = np.array(self.mesh.topology.original_cell_index)  # in the whole mesh

        geometry = self.mesh.geometry
        in_geometry = np.empty(self.num_owned + self.index_map.num_ghosts, dtype=np.intp)
        in_geometry[dofmap.list] = geometry.dofmaps[0]
        self.nodes = np.asarray(geometry.input_global_indices)[in_geometry]
        self.owned_nodes = self.nodes[: self.num_owned]
        self.points = geometry.x[in_geometry]

        owned_rows = self.first_row + np.arange(self.num_owned)
        self.local_rows = np.concatenate([owned_rows, self.index_map.ghosts]).astype(PETSc.IntType)
        self._row_bounds = np.array([*comm.allgather(self.first_row), self.index_map.size_global])
        self._row_of_node = BlockArray.from_rows(comm, self.owned_nodes, self.local_rows[: self.num_owned])
        self.call_on_exit(PETSc.garbage_cleanup, comm)

    @functools.cached_property
    def vector(self) -> Any:
        """The P2 space of displacements. It is numbered as `scalar` is, so one (nodes, 3) array serves both."""
        vector = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 2, (3,)))
        assert np.array_equal(vector.dofmap.list, self.scalar.dofmap.list)
        return vector

    @functools.cached_property
    def stiffness_rule(self) -> quadrature.Rule:
        """The four-point rule, for terms in gradients."""
        return quadrature.rule(self.points, self.cells, quadrature.STIFFNESS_DEGREE)

    @functools.cached_property
    def mass_rule(self) -> quadrature.Rule:
        """The rule for the enthalpy, which is exact for the product of two shape functions."""
        return quadrature.rule(self.points, self.cells, quadrature.MASS_DEGREE)

    def metric(self) -> Array:
        """Return G of `quadrature.metric`, at the points of `stiffness_rule`."""
        return quadrature.metric(self.points, self.cells, self.stiffness_rule)

    @functools.cached_property
    def gradient(self) -> Any:
        """The sparse matrix from a local array to its gradient at the points of `stiffness_rule`."""
        return quadrature.gradient_operator(self.points, self.cells, self.stiffness_rule)

    def __enter__(self) -> Self:
        self._before_exit.enter_context(abort_on_partial_failure(self.comm))
        return self

    def __exit__(self, *error: Any) -> None:
        with self._on_exit:
            self._before_exit.__exit__(*error)

    def close(self) -> None:
        """Destroy the PETSc objects of a space that is used outside a `with` block."""
        self._on_exit.close()

    def call_on_exit(self, function: Any, *arguments: Any) -> None:
        """Call a function when the innermost `scope`, or else the space's own block, ends."""
        self._on_exit.callback(function, *arguments)

    def destroy_on_exit(self, petsc_object: Any) -> Any:
        """Return a PETSc object that ends with the block. Left to the garbage collector, it leaks a communicator."""
        self.call_on_exit(petsc_object.destroy)
        return petsc_object

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """Destroy the objects made within this block when it ends, so that many solves can share the space."""
        outer, self._on_exit = self._on_exit, contextlib.ExitStack()
        try:
            with self._on_exit, abort_on_partial_failure(self.comm):
                self.call_on_exit(PETSc.garbage_cleanup, self.comm)
                yield
        finally:
            self._on_exit = outer

    def create_vec(self, components: int = 1) -> Any:
        """Return a distributed PETSc vector with this many components at each node."""
        size = self.num_owned * components
        return self.destroy_on_exit(PETSc.Vec().createMPI((size, None), bsize=components, comm=self.comm))

    def scatter_forward(self, owned: Array) -> Array:
        """Return the local array: the owned values, followed by the ghosts'."""
        if self.comm.size == 1:
            return owned
        vector, local = self._buffer(owned.shape[1:])
        local[: self.num_owned] = owned
        vector.scatter_forward()
        return local.copy()

    def scatter_reverse_add(self, contributions: Array) -> Array:
        """Return the owned array that is the sum of every rank's local array."""
        if self.comm.size == 1:
            return contributions
        vector, local = self._buffer(contributions.shape[1:])
        local[:] = contributions
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return local[: self.num_owned].copy()

    def assemble_cells(self, by_cell: Array) -> Array:
        """Return the owned array that is the sum of element vectors, shaped as `cells` is."""
        local = np.bincount(self.cells.ravel(), by_cell.ravel(), len(self.nodes))
        return self.scatter_reverse_add(local.astype(float, copy=False))

    def rows(self, nodes: Array) -> Array:
        """Return the rows of any nodes. Each rank may ask for different ones."""
        return self._row_of_node.take(nodes)

    def route_to_owners(self, nodes: Array) -> Route:
        """Return the route from this rank to the owner of each of these nodes."""
        return Route(self.comm, block_of(self._row_bounds, self.rows(nodes)))

    def from_root(self, at_nodes: Array, *arrays: Array) -> list[Array]:
        """Return this rank's rows of rank 0's arrays. Row i goes to the owner of the node `at_nodes[i]`."""
        count = 0 if self.comm.rank else len(at_nodes)
        route = self.route_to_owners(at_nodes[:count])
        return [route.send(rows[:count]) for rows in arrays]

    def scatter(self, whole: Callable[[], Array]) -> Array:
        """Return the local part of the whole array that this function makes on rank 0."""
        return BlockArray.from_root(self.comm, kept_on_root(self.comm, whole)).take(self.nodes)

    def scatter_cells(self, by_cell: Array) -> Array:
        """Return the entries for this rank's cells, of rank 0's array over all cells."""
        return BlockArray.from_root(self.comm, by_cell).take(self.cell_ids)

    def block(self, owned: Array) -> Array:
        """Return this rank's block of a whole array. The blocks follow each other in the order of the ranks."""
        route, asked = self._route_from_blocks
        return route.reply(owned[asked])

    @functools.cached_property
    def _route_from_blocks(self) -> tuple[Route, Array]:
        rows = self._row_of_node.block
        route = Route(self.comm, block_of(self._row_bounds, rows))
        return route, route.send(rows) - self.first_row

    def gather(self, owned: Array) -> Array:
        """Return a whole array on rank 0, and an empty one on the other ranks."""
        return gather_blocks(self.comm, self.block(owned))

    def sum(self, values: Any) -> Array:
        """Return the sum over the ranks, entry by entry."""
        mine = np.array(values, dtype=float)
        total = np.empty_like(mine)
        self.comm.Allreduce(mine, total)
        return total

    def dot(self, a: Array, b: Array) -> float:
        """Return the dot product of two distributed arrays."""
        return float(self.sum(np.vdot(a, b)))

    def max(self, values: Array) -> float:
        """Return the greatest value on any rank; -inf if there is none."""
        mine = float(np.max(values, initial=-np.inf))
        # MPI leaves the greatest of NaN and a number undefined, and the ranks must agree.
        found = np.array([-np.inf, 1.0] if math.isnan(mine) else [mine, 0.0])
        self.comm.Allreduce(MPI.IN_PLACE, found, MPI.MAX)
        return math.nan if found[1] else float(found[0])

    def min(self, values: Array) -> float:
        """Return the least value on any rank; inf if there is none."""
        return -self.max(-values)

    def _buffer(self, shape: tuple[int, ...]) -> tuple[Any, Array]:
        """Return a DOLFINx vector with values of this shape at each node, and a local array that shares its memory."""
        components = math.prod(shape)
        if components not in self._buffers:
            self._buffers[components] = dolfinx.la.vector(self.index_map, components)
        vector = self._buffers[components]
        return vector, vector.array.reshape(len(self.nodes), *shape)


class Halo:
    """Access to a scalar field at any chosen nodes, whichever rank owns them."""

    def __init__(self, space: Space, nodes: Array) -> None:
        destroy_on_exit = space.destroy_on_exit
        self._field = space.create_vec()
        self._chosen = destroy_on_exit(PETSc.Vec().createSeq(len(nodes), comm=PETSc.COMM_SELF))
        rows = destroy_on_exit(PETSc.IS().createGeneral(space.rows(nodes), comm=PETSc.COMM_SELF))
        self._scatter = destroy_on_exit(PETSc.Scatter().create(self._field, rows, self._chosen, None))

    def scatter_forward(self, owned: Array) -> Array:
        """Return the field's values at the chosen nodes."""
        self._field.array[:] = owned
        self._scatter.scatter(self._field, self._chosen)
        return np.array(self._chosen.array_r)

    def scatter_reverse_add(self, values: Array) -> Array:
        """Return the owned array that is the sum of every rank's values at its chosen nodes."""
        return self._scatter_reverse(values, PETSc.InsertMode.ADD_VALUES)

    def scatter_reverse_max(self, values: Array) -> Array:
        """Return the owned array that is the greatest of every rank's values at its chosen nodes, and at least 0."""
        return self._scatter_reverse(values, PETSc.InsertMode.MAX_VALUES)

    def _scatter_reverse(self, values: Array, mode: Any) -> Array:
        self._chosen.array[:] = values
        self._field.set(0)
        self._scatter.scatter(self._chosen, self._field, addv=mode, mode=True)
        return np.array(self._field.array_r)
