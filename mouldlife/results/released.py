"""Reading a solve by the first release, which stored a hash of its inputs, and its fields without their names."""

import contextlib
import math
from collections.abc import Iterator

from mouldlife.case import Case
from mouldlife.case.fingerprint import UNSOLVED_TABLES, case_inputs, content_hashes, serialise, short_hash
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.fields import history_dtype
from mouldlife.inputs.keys import flatten, set_key
from mouldlife.materials import library_names

VERSION, SOLVER_REVISION = "0.1.0", 1
_BLANK = "\0"  # stands for the number that is being tried


def name_fields(columns: Array) -> Array:
    """Return a view with names of a history shaped (instants, nodes, 16)."""
    dtype = history_dtype({"temperature": (), "displacement": (3,), "stress": (6,), "strain": (6,)})
    return columns.view(dtype).reshape(columns.shape[:2])


def solve_fingerprint(case: Case) -> str:
    """Return the solve fingerprint as the first release made it, which covers whole materials."""
    return case.fingerprint(*UNSOLVED_TABLES)


def solved_case(case: Case, fingerprint: str) -> Case | None:
    """Return the case that has this released solve fingerprint: `case`, or `case` with an edit undone.

    The library's material is tried, and then each number at any value of three figures. None means that none fits.
    """
    if solve_fingerprint(case) == fingerprint:
        return case
    if (name := case.mould.material.name) in library_names():
        restored = case.with_values({"mould.material": name})
        if solve_fingerprint(restored) == fingerprint:
            return restored
    inputs, files = case_inputs(case, UNSOLVED_TABLES), content_hashes(case.mould.files)
    for key, value in list(flatten(inputs)):
        if type(value) not in (int, float):
            continue
        with contextlib.suppress(InputError):  # a probe's name may hold a dot
            set_key(inputs, key, _BLANK)
            before, _, after = serialise(inputs).partition(rb'"\u0000"')
            set_key(inputs, key, value)
            for number in _round_numbers(value):
                if short_hash(before + repr(number).encode() + after + files) == fingerprint:
                    return case.with_values({key: number})
    return None


def _round_numbers(near: float) -> Iterator[float]:
    """Yield zero and the numbers of three figures in the decade of `near` and those next to it, of the same type."""
    decade = math.floor(math.log10(abs(near) or 10))
    yield type(near)(0)
    for exponent in range(decade - 3, decade):
        for figures in range(100, 1000):
            yield type(near)(math.copysign(float(f"{figures}e{exponent}"), near))
