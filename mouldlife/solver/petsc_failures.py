"""Why a PETSc solve or factorisation failed, in the user's terms."""

from typing import Any

from petsc4py import PETSc

from mouldlife.core.errors import MouldlifeError
from mouldlife.core.failures import MEMORY_REMEDY, out_of_memory
from mouldlife.parallel import Comm

_Reason, _Failure = PETSc.KSP.ConvergedReason, PETSc.PC.FailedReason
_REASONS = {
    _Reason.DIVERGED_MAX_IT: "they reached their limit of {iterations} iterations",
    _Reason.DIVERGED_DTOL: "the residual grew without bound",
    _Reason.DIVERGED_NANORINF: "the residual is not a finite number",
    _Reason.DIVERGED_INDEFINITE_MAT: "the matrix is not positive definite",
    _Reason.DIVERGED_INDEFINITE_PC: "the preconditioner is not positive definite",
    _Reason.DIVERGED_PCSETUP_FAILED: "the preconditioner failed",
    _Reason.DIVERGED_BREAKDOWN: "they broke down with a residual left",
}
# MUMPS's INFOG(1) for a failed allocation, too little workspace, or its limit ICNTL(23).
_MUMPS_MEMORY = {-5, -7, -8, -9, -11, -13, -14, -15, -17, -19, -20}


def describe(reason: int, iterations: int) -> str:
    """Return a clause that says why conjugate gradients failed, with PETSc's name for the reason."""
    name = next((name for name in dir(_Reason) if getattr(_Reason, name) == reason), reason)
    cause = _REASONS.get(reason, "PETSc stopped them").format(iterations=iterations)
    return f"conjugate gradients failed, as {cause} (KSP_{name})"


def check_factorisation(comm: Comm, pc: Any, matrix: str, memory_remedy: str = MEMORY_REMEDY) -> None:
    """Collective: raise if the preconditioner, or its coarse level, has failed. `matrix` names it in the message."""
    failures = [failure for failure in comm.allgather(_failure(pc)) if failure]
    if not failures:
        return
    code = next((code for _, code in failures if code), 0)
    detail = f" (MUMPS error {code})" if code else ""
    if any(reason == _Failure.FACTOR_OUTMEMORY or code in _MUMPS_MEMORY for reason, code in failures):
        raise out_of_memory(f"the factorisation of the {matrix} matrix{detail}", memory_remedy)
    raise MouldlifeError(
        f"the {matrix} matrix could not be factorised{detail}. Check that the mould is one connected solid, and that "
        "its material's values are in the right units."
    )


def _failure(pc: Any) -> tuple[int, int] | None:
    """Return PETSc's reason and MUMPS's error code on this rank, or None if nothing has failed."""
    if pc.getType() == "mg":
        solver = pc.getMGCoarseSolve()
        coarse = solver.getPC()
        failure = _failure(coarse)
        coarse.destroy()
        solver.destroy()
        if failure:
            return failure
    if not (reason := pc.getFailedReason()):
        return None
    if pc.getType() != "cholesky":
        return reason, 0
    factor = pc.getFactorMatrix()
    code = factor.getMumpsInfog(1)
    factor.destroy()
    return reason, min(code, 0)
