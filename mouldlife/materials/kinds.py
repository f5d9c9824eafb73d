"""What is plausible for each kind of metal, to catch a wrong unit or a wrong column."""

from typing import Literal

Kind = Literal["grey-iron", "compacted-iron", "ductile-iron", "steel", "austenitic-steel", "other"]

# Cold moduli in MPa. They are our own wide limits, and that of grey iron takes in the aged mould iron of the library.
MODULUS_RANGES: dict[str, tuple[float, float]] = {
    "grey-iron": (45_000, 165_000),
    "compacted-iron": (110_000, 180_000),
    "ductile-iron": (140_000, 195_000),
    "steel": (175_000, 235_000),
    "austenitic-steel": (165_000, 225_000),
    "other": (40_000, 260_000),
}
_STIFF = 150_000.0  # MPa. A stiffer iron has rounded graphite, whatever kind its base material lent it.


def greatest_elongation(kind: str, modulus: float | None) -> float:
    """Return a strain at fracture that is well beyond any for this metal. A greater number is a percentage."""
    if not kind.endswith("-iron"):
        return 1.0
    brittle = kind != "ductile-iron" and (modulus is None or modulus < _STIFF)
    return 0.1 if brittle else 0.5


def percentage_remedy(elongation: float, kind: str) -> str:
    """Return why an elongation above `greatest_elongation` is refused, and what to write."""
    return (
        f"{elongation:g} would be {100 * elongation:g} %, which no {kind.replace('-', ' ')} reaches. "
        f'If it is a percentage, write "{elongation:g} %" or {elongation / 100:g}'
    )
