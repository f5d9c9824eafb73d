"""Preconditioners: a Cholesky factor, or multigrid from quadratic to linear elements."""

import itertools
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.core.elements import half_edges
from mouldlife.core.failures import MEMORY_REMEDY
from mouldlife.solver.petsc_failures import check_factorisation
from mouldlife.solver.space import Space

# In unknowns: where multigrid overtakes a factor, for the whole problem and for its coarse level.
DIRECT_LIMIT, COARSE_DIRECT_LIMIT = 20_000, 120_000
_prefixes = itertools.count()


def rigid_modes(points: Array) -> Array:
    """Three translations and three rotations, shaped (6, points, 3)."""
    axes = np.eye(3)[:, None, :]
    return np.concatenate([np.broadcast_to(axes, (3, *points.shape)), np.cross(axes, points)])


def _configure(space: Space, pc: Any, options: dict[str, object]) -> None:
    """PETSc reads some settings only from its global database, and only when it first uses them."""
    prefix = f"mouldlife{next(_prefixes)}_"
    database = PETSc.Options(prefix)
    for key, value in options.items():
        database[key] = value
        space.callback(database.delValue, key)
    pc.setOptionsPrefix(prefix)
    pc.setFromOptions()


def use_cholesky(space: Space, pc: Any) -> None:
    _configure(space, pc, {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 60})


class Multigrid:
    """Smooths on the quadratic elements, and corrects on their corner nodes, by a factor or algebraic multigrid.

    `fixed` marks the constrained components of every node of the mesh, shaped (nodes, width).
    """

    def __init__(self, space: Space, pc: Any, fixed: Array) -> None:
        self._space, self._pc, self._coarse = space, pc, None
        width = fixed.shape[1]
        corners = np.unique(space.all_cells[:, :4])
        corners = corners[np.argsort(space.row[corners])]
        number = np.full(len(fixed), -1)
        number[corners] = np.arange(len(corners))
        mine = space.owned_nodes[number[space.owned_nodes] >= 0]
        parents = np.repeat(np.arange(len(fixed))[:, None], 2, axis=1)
        ends, middles = half_edges(space.all_cells).T.reshape(2, 2, -1)
        parents[middles[0]] = ends.T
        parents = parents[space.owned_nodes]
        weights = 0.5 * ~fixed[parents] * ~fixed[space.owned_nodes][:, None]
        components = np.arange(width)
        rows = np.broadcast_to(width * space.row[space.owned_nodes][:, None, None] + components, weights.shape)
        columns = width * number[parents][:, :, None] + components
        sizes = (width * space.owned, None), (width * len(mine), None)
        self._prolong = space.keep(PETSc.Mat().createAIJ(sizes, bsize=width, comm=space.comm))
        self._prolong.setPreallocationCOO(rows.ravel().astype(PETSc.IntType), columns.ravel().astype(PETSc.IntType))
        self._prolong.setValuesCOO(weights.ravel())
        self._fixed, self._points = fixed[mine].ravel(), space.all_points[mine]
        self._width = width
        smoother = {"ksp_type": "chebyshev", "ksp_max_it": 2, "pc_type": "jacobi"}
        options: dict[str, object] = {"pc_type": "mg", "pc_mg_levels": 2, "pc_mg_galerkin": "none", "pc_use_amat": 0}
        options |= {f"mg_levels_{key}": value for key, value in smoother.items()}
        if width * len(corners) < COARSE_DIRECT_LIMIT:
            coarse: dict[str, object] = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
            coarse["mat_mumps_icntl_14"] = 60
        else:
            coarse = {"pc_type": "gamg", "pc_gamg_threshold": 0.01, "pc_gamg_coarse_eq_limit": 4000}
            coarse["pc_gamg_aggressive_coarsening"] = 0
            coarse["pc_gamg_reuse_interpolation"] = 0  # levels chosen for one matrix can serve the next badly
        options |= {f"mg_coarse_{key}": value for key, value in {"ksp_type": "preonly", **coarse}.items()}
        _configure(space, pc, options)
        pc.setMGInterpolation(1, self._prolong)

    def update(self, matrix: Any) -> None:
        """Rebuild the coarse level from the matrix that the preconditioner has been given."""
        space, first = self._space, self._coarse is None
        coarse = self._coarse = matrix.ptap(self._prolong, result=self._coarse)
        diagonal = coarse.getDiagonal()
        diagonal.array[self._fixed] = 1.0
        coarse.setDiagonal(diagonal)
        if first:
            space.keep(coarse)
            if self._width == 3:
                modes = [space.keep(diagonal.duplicate()) for _ in range(6)]
                for index, values in enumerate(rigid_modes(self._points)):
                    modes[index].array[:] = values.ravel()
                    for earlier in modes[:index]:
                        modes[index].axpy(-modes[index].dot(earlier), earlier)
                    modes[index].normalize()
                coarse.setNearNullSpace(space.keep(PETSc.NullSpace().create(vectors=modes, comm=space.comm)))
        diagonal.destroy()
        coarse.setOption(PETSc.Mat.Option.SPD, True)
        solver = self._pc.getMGCoarseSolve()
        solver.setOperators(coarse)
        solver.destroy()


class Preconditioner:
    """An approximate inverse of a stiffness matrix, kept for as long as it serves."""

    def __init__(self, space: Space, fixed: Array, kind: str) -> None:
        self.direct = kind == "direct" or (kind == "auto" and fixed.size < DIRECT_LIMIT)
        self._comm, self._pc = space.comm, space.keep(PETSc.PC().create(space.comm))
        self._multigrid = None if self.direct else Multigrid(space, self._pc, fixed)
        if self.direct:
            use_cholesky(space, self._pc)
        self._in, self._out = space.vector(3), space.vector(3)
        self._blocks, self.updates = space.keep(PETSc.Mat()), 0

    def update(self, matrix: Any) -> None:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._multigrid:
            # Smoothing is bound by memory traffic, which half of the matrix in 3 × 3 blocks cuts to a third.
            # It is refilled in place, because PETSc goes on taking residuals with the first matrix it is given.
            matrix.convert("sbaij", self._blocks)
            self._pc.setOperators(self._blocks)
            self._multigrid.update(matrix)
        else:
            self._pc.setOperators(matrix)
        self._pc.setUp()
        self.check()
        self.updates += 1

    def check(self) -> None:
        """Collective: raise if a factorisation has failed."""
        remedy = f'Set solver.linear = "multigrid", which needs less. {MEMORY_REMEDY}' if self.direct else MEMORY_REMEDY
        check_factorisation(self._comm, self._pc, "stiffness", remedy)

    def __call__(self, residual: Array) -> Array:
        self._in.array[:] = residual.ravel()
        self._pc.apply(self._in, self._out)
        return np.array(self._out.array_r).reshape(residual.shape)
