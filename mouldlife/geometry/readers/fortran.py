"""Numbers as Fortran programs write them."""

import re


def fortran_real(field: str) -> float:
    """Return a field's number, which is 0 if it is blank. The exponent may follow a D, or just its sign as in 1.5-3."""
    try:
        return float(field)
    except ValueError:
        field = field.strip().upper().replace("D", "E")
        return float(re.sub(r"(?<=[\d.])(?=[-+])", "E", field) or 0)
