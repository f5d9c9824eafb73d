"""Preconditioners: a Cholesky factor, or multigrid from quadratic to linear elements."""

import itertools
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.elements import dimension, half_edges
from mouldlife.core.failures import MEMORY_REMEDY
from mouldlife.solver.petsc_failures import check_factorisation
from mouldlife.solver.space import Space

# In unknowns: where multigrid overtakes a factor, for the whole problem and for its coarse level.
DIRECT_LIMIT = 20_000
COARSE_DIRECT_LIMIT = 120_000

type Options = dict[str, object]

_CHOLESKY: Options = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 60}
_ALGEBRAIC_MULTIGRID: Options = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.01,
    "pc_gamg_coarse_eq_limit": 4000,
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_reuse_interpolation": 0,  # levels chosen for one matrix can serve the next badly
}
_TWO_LEVELS: Options = {
    "pc_type": "mg",
    "pc_mg_levels": 2,
    "pc_mg_galerkin": "none",
    "pc_use_amat": 0,
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "jacobi",
    "mg_coarse_ksp_type": "preonly",
}
_prefixes = itertools.count()


def rigid_modes(points: Array) -> Array:
    """Return three translations and three rotations about the origin, shaped (6, points, 3)."""
    axes = np.eye(3)[:, None, :]
    translations = np.broadcast_to(axes, (3, *points.shape))
    return np.concatenate([translations, np.cross(axes, points)])


def _configure(space: Space, pc: Any, options: Options) -> None:
    """Set a preconditioner's options. They stay in PETSc's database, as it reads some only when it first uses them."""
    prefix = f"mouldlife{next(_prefixes)}_"
    database = PETSc.Options(prefix)
    for key, value in options.items():
        database[key] = value
        space.call_on_exit(database.delValue, key)
    pc.setOptionsPrefix(prefix)
    pc.setFromOptions()


def use_cholesky(space: Space, pc: Any) -> None:
    """Make a PETSc preconditioner a Cholesky factor by MUMPS."""
    _configure(space, pc, _CHOLESKY)


class Multigrid:
    """Smooths on the quadratic elements, and corrects on their corner nodes, by a factor or algebraic multigrid."""

    def __init__(self, space: Space, pc: Any, fixed: Array) -> None:
        """Set up `pc`. `fixed` marks the constrained unknowns of the whole mesh, shaped (nodes, components)."""
        self._space = space
        self._pc = pc
        self._components = fixed.shape[1]
        self._coarse_matrix: Any = None

        corners = np.unique(space.all_cells[:, : dimension(space.all_cells) + 1])
        corners = corners[np.argsort(space.row[corners])]
        coarse_row = np.full(len(fixed), -1)
        coarse_row[corners] = np.arange(len(corners))
        owned_corners = space.owned_nodes[coarse_row[space.owned_nodes] >= 0]
        self._fixed = fixed[owned_corners].ravel()
        self._points = space.all_points[owned_corners]
        self._prolongation = _prolongation(space, coarse_row, len(owned_corners), fixed)

        small = self._components * len(corners) < COARSE_DIRECT_LIMIT
        coarse = _CHOLESKY if small else _ALGEBRAIC_MULTIGRID
        _configure(space, pc, _TWO_LEVELS | {f"mg_coarse_{key}": value for key, value in coarse.items()})
        pc.setMGInterpolation(1, self._prolongation)

    def update(self, matrix: Any) -> None:
        """Rebuild the coarse level, Pᵀ A P, from the matrix that the preconditioner has been given."""
        first = self._coarse_matrix is None
        coarse = self._coarse_matrix = matrix.ptap(self._prolongation, result=self._coarse_matrix)
        diagonal = coarse.getDiagonal()
        diagonal.array[self._fixed] = 1.0
        coarse.setDiagonal(diagonal)
        if first:
            self._space.destroy_on_exit(coarse)
            if self._components == 3:
                coarse.setNearNullSpace(self._rigid_null_space(diagonal))
        diagonal.destroy()
        coarse.setOption(PETSc.Mat.Option.SPD, True)
        solver = self._pc.getMGCoarseSolve()
        solver.setOperators(coarse)
        solver.destroy()

    def _rigid_null_space(self, like: Any) -> Any:
        """Return the coarse level's rigid modes, made orthonormal. `like` is a vector of that level."""
        space = self._space
        modes: list[Any] = []
        for values in rigid_modes(self._points):
            mode = space.destroy_on_exit(like.duplicate())
            mode.array[:] = values.ravel()
            for earlier in modes:
                mode.axpy(-mode.dot(earlier), earlier)
            mode.normalize()
            modes.append(mode)
        return space.destroy_on_exit(PETSc.NullSpace().create(vectors=modes, comm=space.comm))


def _prolongation(space: Space, coarse_row: Array, owned_corners: int, fixed: Array) -> Any:
    """Return the matrix P that gives each node the mean of its two parents, and nothing to or from a fixed unknown.

    The parents of a middle node are the ends of its edge, and a corner is twice its own parent.
    """
    nodes, components = space.owned_nodes, fixed.shape[1]
    ends, middles = half_edges(space.all_cells).T.reshape(2, 2, -1)
    parents = np.repeat(np.arange(len(fixed))[:, None], 2, axis=1)
    parents[middles[0]] = ends.T
    parents = parents[nodes]

    free = ~fixed[parents] & ~fixed[nodes, None]  # (nodes, 2, components)
    weights = np.where(free, 0.5, 0.0)
    component = np.arange(components)
    rows = components * space.row[nodes, None, None] + component
    rows = np.broadcast_to(rows, weights.shape).astype(PETSc.IntType)
    columns = (components * coarse_row[parents, None] + component).astype(PETSc.IntType)

    sizes = (components * space.num_owned, None), (components * owned_corners, None)
    matrix = space.destroy_on_exit(PETSc.Mat().createAIJ(sizes, bsize=components, comm=space.comm))
    matrix.setPreallocationCOO(rows.ravel(), columns.ravel())
    matrix.setValuesCOO(weights.ravel())
    return matrix


class Preconditioner:
    """An approximate inverse of a stiffness matrix. `kind` is the case's `solver.linear`."""

    def __init__(self, space: Space, fixed: Array, kind: str) -> None:
        self.direct = kind == "direct" or (kind == "auto" and fixed.size < DIRECT_LIMIT)
        self.updates = 0
        self._comm = space.comm
        self._pc = space.destroy_on_exit(PETSc.PC().create(space.comm))
        self._multigrid = None if self.direct else Multigrid(space, self._pc, fixed)
        if self.direct:
            use_cholesky(space, self._pc)
        self._residual = space.create_vec(3)
        self._correction = space.create_vec(3)
        self._blocked_matrix = space.destroy_on_exit(PETSc.Mat())

    def update(self, matrix: Any) -> None:
        """Factorise this matrix, or rebuild the multigrid levels from it."""
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._multigrid:
            # Smoothing is bound by memory traffic, which half of the matrix in 3 × 3 blocks cuts to a third.
            # It is refilled in place, because PETSc goes on taking residuals with the first matrix it is given.
            matrix.convert("sbaij", self._blocked_matrix)
            self._pc.setOperators(self._blocked_matrix)
            self._multigrid.update(matrix)
        else:
            self._pc.setOperators(matrix)
        self._pc.setUp()
        self.check()
        self.updates += 1

    def check(self) -> None:
        """Raise on every rank if a factorisation has failed."""
        remedy = f'Set solver.linear = "multigrid", which needs less. {MEMORY_REMEDY}' if self.direct else MEMORY_REMEDY
        check_factorisation(self._comm, self._pc, "stiffness", remedy)

    def __call__(self, residual: Array) -> Array:
        """Return an approximate displacement for these forces; both are shaped (owned nodes, 3)."""
        self._residual.array[:] = residual.ravel()
        self._pc.apply(self._residual, self._correction)
        return np.array(self._correction.array_r).reshape(residual.shape)
