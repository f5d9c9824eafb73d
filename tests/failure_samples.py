"""Runs in which one part of a solver is made to fail. Each can be started on several ranks."""

import contextlib
import importlib
import sys
from unittest import mock

import numpy as np
from folder_samples import run

from mouldlife.parallel import abort_on_partial_failure, world


def stress_with(fault, out, values=None):
    """Run with the stress solver's preconditioner spoilt. Only the `once` fault ends when it is rebuilt."""
    from mouldlife.solver.preconditioners import Preconditioner

    sound = Preconditioner.__call__

    def spoilt(self, residual):
        if fault == "slow":  # positive definite, with a condition number of 1e12
            return residual * 10 ** np.random.default_rng(0).uniform(-17, -5, residual.shape)
        if fault == "once":
            return sound(self, residual) * (-1 if self.updates == 1 else 1)
        return sound(self, residual) * {"indefinite": -1, "zero": 0, "nan": np.nan}[fault]

    with mock.patch.object(Preconditioner, "__call__", spoilt):
        return run(out, values, report=False)


def heat_with_one_iteration(out, failures=sys.maxsize):
    """Run with the first of the heat solver's linear solves stopped after one iteration."""
    from petsc4py import PETSc

    from mouldlife.solver.heat.newton import NewtonSolver

    sound = NewtonSolver.solve_linear

    def solve(self, right, tolerance):
        def test(ksp, iteration, norm):
            if not iteration:
                first.append(norm)
            if iteration and self.linear_solves < failures:
                return PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT
            return norm <= tolerance * first[0]

        first = []
        self._ksp.setConvergenceTest(test)
        return sound(self, right, tolerance)

    with mock.patch.object(NewtonSolver, "solve_linear", solve):
        return run(out, report=False)


def mumps_with_one_megabyte(out, values, heat_multigrid):
    """Run with MUMPS's own limit on memory, ICNTL(23), at its least."""
    from petsc4py import PETSc

    from mouldlife.solver.heat import newton

    database = PETSc.Options()
    names = [f"mouldlife_{pc}_mat_mumps_icntl_23" for pc in ("stress", "stress_mg_coarse", "heat_mg_coarse")]
    limit = 0 if heat_multigrid else newton.MULTIGRID_FROM
    with contextlib.ExitStack() as stack, mock.patch.object(newton, "MULTIGRID_FROM", limit):
        for name in names:
            database[name] = 1
            stack.callback(database.delValue, name)
        return run(out, values, report=False)


@contextlib.contextmanager
def _lacking_memory(rank, within):
    """Raise MemoryError on that rank alone, in the function named, and give the other less time to fail too."""
    importlib.import_module("mouldlife.solver.stages")  # PETSc must start on all ranks at once
    failing = mock.patch(f"mouldlife.solver.{within}", side_effect=MemoryError)
    with (
        mock.patch.object(abort_on_partial_failure.__wrapped__, "__defaults__", (0.5,)),
        failing if world().rank == rank else contextlib.nullcontext(),
    ):
        yield


def one_rank_lacks_memory(rank, within):
    with _lacking_memory(rank, within):
        return run(None, report=False)


def first_rank_lacks_memory_in_fetch():
    """Run, and say so if a rank leaves `serve`, whose last broadcasts would not match the other rank's exchange."""
    from mouldlife.solver.stress.history import StressHistory

    sound = StressHistory.serve

    def serve(self, work):
        try:
            with _lacking_memory(0, "space.Space.route_to_owners"):
                return sound(self, work)
        finally:
            print("left serve", file=sys.stderr, flush=True)

    with mock.patch.object(StressHistory, "serve", serve):
        return run(None, report=False)
