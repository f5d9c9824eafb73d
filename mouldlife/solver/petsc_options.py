"""PETSc's options for each solver, under the prefixes that docs/solver.md gives users."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from petsc4py import PETSc

from mouldlife.core.errors import InputError
from mouldlife.core.failures import as_plain_error
from mouldlife.solver.space import Space

HEAT, STRESS = "mouldlife_heat_", "mouldlife_stress_"

type Options = dict[str, object]


def chosen(prefix: str, key: str, default: str) -> str:
    """Return the user's value of an option, or else the default."""
    return str(PETSc.Options(prefix).getString(key, default))


def configure(space: Space, solver: Any, prefix: str, defaults: Options) -> None:
    """Set a KSP or a PC from the options with this prefix. One in PETSC_OPTIONS takes the place of its default.

    The defaults stay in PETSc's database until the space's scope ends, as it reads some only when it first uses them.
    """
    database = PETSc.Options(prefix)
    for key, value in defaults.items():
        if key not in database:
            database[key] = value
            space.call_on_exit(database.delValue, key)
    solver.setOptionsPrefix(prefix)
    solver.setFromOptions()


@contextlib.contextmanager
def naming_users_options() -> Iterator[None]:
    """If PETSc fails within the block, and the user has given it options, raise an InputError that names them."""
    try:
        yield
    except PETSc.Error as error:
        given = os.environ.get("PETSC_OPTIONS", "")
        if not given or as_plain_error(error):
            raise
        reason = str(error).splitlines()[-1].partition("] ")[2]
        raise InputError(
            f"PETSC_OPTIONS={given!r}: PETSc failed with it ({reason}). Correct it, or unset it."
        ) from None
