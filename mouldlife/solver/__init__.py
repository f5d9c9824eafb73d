"""Heat and stress by finite elements: the only code that imports DOLFINx and PETSc.

`heat.weak_form` and `stress.weak_form` define the physics, and `stages` solves a case. Lengths are in mm, forces in N,
power in W and energy in J. A function that takes a `Space` or a communicator is collective unless it says otherwise.

The whole `Mesh` is read on rank 0 alone, as DOLFINx's Gmsh reader does. The other ranks may pass `Mesh.emptied()`.
"""

import importlib.util

from mouldlife.parallel.mpi_settings import prepare_for_mpi

prepare_for_mpi()
if importlib.util.find_spec("dolfinx_solver"):  # the PyPI build must load MPI first; conda's and Spack's need not
    importlib.import_module("dolfinx_solver")

import petsc4py  # noqa: E402

petsc4py.init(["mouldlife", "-no_signal_handler"])  # PETSc would turn SIGTERM into an abort, with no checkpoint
