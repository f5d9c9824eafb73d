"""Numbers as a reader wants them. The templates have these as filters."""

import math
from collections.abc import Iterable, Mapping

MISSING = "–"


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant figures, and every figure before the point."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -4 <= int(exponent) < 7:
        return fixed(value, max(digits - 1 - int(exponent), 0))
    return f"{mantissa}×10".replace("-", "−") + str(int(exponent)).translate(
        str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    )


def fixed(value: float | None, decimals: int = 0) -> str:
    """With a true minus sign, and thin spaces between thousands from 10 000 on."""
    if value is None or not math.isfinite(value):
        return number(value)
    grouping = "," if abs(round(value, decimals)) >= 1e4 else ""
    return f"{value:z{grouping}.{decimals}f}".replace(",", "\u202f").replace("-", "−")


def pours(value: float | None) -> str:
    """A life. None is an unbounded one, as in result.json."""
    if value is None or math.isinf(value):
        return "unbounded"
    if 0 < value < 0.05:
        return "<0.1"
    return fixed(value, 1) if value < 9.95 else fixed(value) if value < 1e6 else number(value, 2)


def percent(fraction: float | None, decimals: int = 0) -> str:
    if fraction is None or math.isnan(fraction):
        return MISSING
    return f"{fixed(100 * fraction, decimals)}\u00a0%"


def shares(by_cause: Mapping[str, float]) -> str:
    """Return the causes that end 1 % of the moulds or more, the commonest first."""
    ranked = sorted(by_cause.items(), key=lambda item: -item[1])
    return ", ".join(f"{cause} {percent(share)}" for cause, share in ranked if share >= 0.005)


def duration(seconds: float | None) -> str:
    """In s, min or h, whichever suits."""
    if seconds is None or not math.isfinite(seconds):
        return MISSING
    size, unit = (1, "s") if abs(seconds) < 120 else (60, "min") if abs(seconds) < 3600 else (3600, "h")
    return f"{fixed(seconds / size, 2 if size == 3600 or seconds < 1 else 1).rstrip('0').rstrip('.')}\u00a0{unit}"


def point(at: Iterable[float]) -> str:
    """Coordinates, to the millimetre."""
    return f"({', '.join(fixed(value) for value in at)})"


def printable(text: str, limit: int) -> str:
    """A user's text on one line, cut to `limit` characters."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= limit else text[: limit - 1] + "…"
