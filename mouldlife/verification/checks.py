"""A computed value beside its reference, and a table of them."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """`tolerance` and `error` are fractions of the reference or, where that is zero, absolute."""

    problem: str
    quantity: str
    value: float
    reference: float
    tolerance: float
    source: str

    @property
    def error(self) -> float:
        return self.value / self.reference - 1 if self.reference else self.value

    @property
    def passed(self) -> bool:
        return abs(self.error) <= self.tolerance


def table(rows: Sequence[Comparison]) -> str:
    """Aligned for a terminal, and valid Markdown."""
    cells = [["Problem", "Quantity", "Value", "Reference", "Error", "Allowed", "Result", "Source"]]
    for row in rows:
        error = f"{round(100 * row.error, 3) + 0.0:+.3f} %" if row.reference else f"{row.error:.0e}"
        allowed = f"{100 * row.tolerance:g} %" if row.reference else f"{row.tolerance:g}"
        value = f"{row.value:.6g}" if row.reference else f"{row.value:.3f}"
        cells.append(
            [
                row.problem,
                row.quantity,
                value,
                f"{row.reference:.6g}",
                error,
                allowed,
                "pass" if row.passed else "FAIL",
                row.source,
            ]
        )
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells)
