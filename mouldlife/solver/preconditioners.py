"""Preconditioners: a Cholesky factor, or multigrid from quadratic to linear elements."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.elements import dimension, half_edges
from mouldlife.core.failures import MEMORY_REMEDY
from mouldlife.solver.petsc_failures import check_factorisation
from mouldlife.solver.petsc_options import STRESS, Options, chosen, configure
from mouldlife.solver.space import Space

# In unknowns: where multigrid overtakes a factor, for the whole problem and for its coarse level.
DIRECT_LIMIT = 20_000
COARSE_DIRECT_LIMIT = 120_000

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


def rigid_modes(points: Array) -> Array:
    """Return three translations and three rotations about the origin, shaped (6, points, 3)."""
    axes = np.eye(3)[:, None, :]
    translations = np.broadcast_to(axes, (3, *points.shape))
    return np.concatenate([translations, np.cross(axes, points)])


def use_cholesky(space: Space, pc: Any) -> None:
    """Make a PETSc preconditioner of the stiffness a Cholesky factor by MUMPS."""
    configure(space, pc, STRESS, _CHOLESKY)


class Multigrid:
    """Smooths on the quadratic elements, and corrects on their corner nodes, by a factor or algebraic multigrid."""

    def __init__(self, space: Space, pc: Any, prefix: str, fixed: Array) -> None:
        """Set up `pc`. `fixed` marks the constrained unknowns, shaped (owned nodes, components)."""
        self._space = space
        self._pc = pc
        self._components = fixed.shape[1]
        self._coarse_matrix: Any = None

        is_corner = np.zeros(len(space.nodes), dtype=bool)
        is_corner[space.cells[:, : dimension(space.cells) + 1]] = True
        owned_corners = np.flatnonzero(is_corner[: space.num_owned])
        self._fixed = fixed[owned_corners].ravel()
        self._points = space.points[owned_corners]
        self._prolongation = _prolongation(space, owned_corners, fixed)

        small = self._prolongation.size[1] < COARSE_DIRECT_LIMIT
        coarse = _CHOLESKY if small else _ALGEBRAIC_MULTIGRID
        configure(space, pc, prefix, _TWO_LEVELS | {f"mg_coarse_{key}": value for key, value in coarse.items()})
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
                coarse.setNearNullSpace(_rigid_null_space(self._space, self._points, diagonal))
        diagonal.destroy()
        coarse.setOption(PETSc.Mat.Option.SPD, True)
        solver = self._pc.getMGCoarseSolve()
        solver.setOperators(coarse)
        solver.destroy()


def _rigid_null_space(space: Space, points: Array, like: Any) -> Any:
    """Return the rigid modes of these owned points, made orthonormal. `like` is a vector of their displacements."""
    modes: list[Any] = []
    for values in rigid_modes(points):
        mode = space.destroy_on_exit(like.duplicate())
        mode.array[:] = values.ravel()
        for earlier in modes:
            mode.axpy(-mode.dot(earlier), earlier)
        mode.normalize()
        modes.append(mode)
    return space.destroy_on_exit(PETSc.NullSpace().create(vectors=modes, comm=space.comm))


def _prolongation(space: Space, owned_corners: Array, fixed: Array) -> Any:
    """Return the matrix P that gives each node the mean of its two parents, and nothing to or from a fixed unknown.

    The parents of a middle node are the ends of its edge, and a corner is twice its own parent.
    """
    components = fixed.shape[1]
    ends, middles = half_edges(space.cells).T.reshape(2, 2, -1)
    parents = np.repeat(np.arange(len(space.nodes))[:, None], 2, axis=1)
    parents[middles[0]] = ends.T
    parents = parents[: space.num_owned]

    first_coarse_row = space.comm.exscan(len(owned_corners)) or 0
    coarse_row = np.zeros(space.num_owned)
    coarse_row[owned_corners] = first_coarse_row + np.arange(len(owned_corners))
    coarse_row = space.scatter_forward(coarse_row)

    parent_is_fixed = space.scatter_forward(fixed)[parents].astype(bool)
    free = ~parent_is_fixed & ~fixed[:, None]  # (nodes, 2, components)
    weights = np.where(free, 0.5, 0.0)
    component = np.arange(components)
    rows = components * space.local_rows[: space.num_owned, None, None] + component
    rows = np.broadcast_to(rows, weights.shape).astype(PETSc.IntType)
    columns = (components * coarse_row[parents, None] + component).astype(PETSc.IntType)

    sizes = (components * space.num_owned, None), (components * len(owned_corners), None)
    matrix = space.destroy_on_exit(PETSc.Mat().createAIJ(sizes, bsize=components, comm=space.comm))
    matrix.setPreallocationCOO(rows.ravel(), columns.ravel())
    matrix.setValuesCOO(weights.ravel())
    return matrix


class Preconditioner:
    """An approximate inverse of a stiffness matrix. `kind` is the case's `solver.linear`."""

    def __init__(self, space: Space, fixed: Array, kind: str) -> None:
        small = kind == "direct" or (kind == "auto" and 3 * space.index_map.size_global < DIRECT_LIMIT)
        self.direct = chosen(STRESS, "pc_type", "cholesky" if small else "mg") in ("cholesky", "lu")
        self.updates = 0
        self._comm = space.comm
        self._pc = space.destroy_on_exit(PETSc.PC().create(space.comm))
        two_levels = not self.direct and chosen(STRESS, "pc_type", "mg") == "mg"
        self._multigrid = Multigrid(space, self._pc, STRESS, fixed) if two_levels else None
        if not two_levels:
            use_cholesky(space, self._pc)
        self._residual = space.create_vec(3)
        self._correction = space.create_vec(3)
        if not (self.direct or two_levels):
            self._null_space = _rigid_null_space(space, space.points[: space.num_owned], self._residual)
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
            if not self.direct:  # the user's choice, which may be algebraic multigrid
                matrix.setNearNullSpace(self._null_space)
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
