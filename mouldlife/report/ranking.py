"""A study's ranking as text cells, for the terminal and the report alike."""

import collections
import math
from collections.abc import Callable, Sequence

from mouldlife.report.numbers import MISSING, fixed, number, percent, pours
from mouldlife.results.study import NO_EFFECT, Difference, Row, Study


def close_pours(life: float) -> str:
    """Return pours to three figures, as rival designs can be less than a pour apart."""
    return number(life) if life < 1e6 else pours(life)


def row_life(row: Row) -> str:
    """Return a variant's pours, or the word that stands for them."""
    return "overheated" if row.overheated else close_pours(row.pours)


def signed(fraction: float) -> str:
    """Return a fraction in per cent with its sign, and with a decimal if it is small."""
    return ("+" if fraction >= 0.0005 else "") + percent(fraction, 1 if abs(fraction) < 0.0995 else 0)


def money(amount: float | None) -> str:
    """Return an amount to three figures."""
    return number(amount) if amount is None or abs(amount) >= 1 else fixed(amount, 2)


def with_interval(difference: Difference, style: Callable[[float], str]) -> str:
    """Return a difference, and its interval if it has one."""
    if difference.low is None or difference.high is None:
        return style(difference.value)
    low, high = (style(end).removesuffix("\u00a0%") for end in (difference.low, difference.high))
    return f"{style(difference.value)} ({low}\u00a0to\u00a0{high})"


def chance(difference: Difference | None) -> str:
    """Return the chance that a difference is positive. The sampled doubt cannot support more than 95 %."""
    if difference is None or difference.chance is None:
        return MISSING
    if not 0.05 <= difference.chance <= 0.95:
        return f"over {percent(0.95)}" if difference.chance > 0.5 else f"under {percent(0.05)}"
    return percent(difference.chance)


def fails_by(row: Row) -> str:
    """Return the way that a variant fails: in a fleet, the commonest cause with its share."""
    if row.causes and row.mode in row.causes and row.causes[row.mode] == max(row.causes.values()):
        return f"{row.mode} {percent(row.causes[row.mode])}"
    return row.mode or MISSING


def ranking_table(study: Study, rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """Return the headings, and the cells of each of these rows. A column with nothing to say is left out."""
    unit = f"{rows[0].currency}/t" if rows[0].currency else "a tonne"
    places = collections.Counter(row.rank for row in study.rows)
    columns: dict[str, Callable[[Row], str]] = {
        "Rank": lambda row: _rank(row, places[row.rank] > 1),
        "Variant": lambda row: row.title,
        "Pours": row_life,
        "Gain": lambda row: _gain(study, row),
        "Lasts longer": lambda row: MISSING if row.no_effect else chance(row.gain),
        "Fails by": fails_by,
        "Mould/ingot": lambda row: fixed(row.weight_ratio, 2),
        "kg/t": lambda row: number(row.kg_per_tonne),
        f"Cost, {unit}": lambda row: money(row.cost_per_tonne),
        "Costs less": lambda row: MISSING if _same_cost(row) else chance(row.saving),
    }
    cells = {heading: [cell(row) for row in rows] for heading, cell in columns.items()}
    kept = {heading: texts for heading, texts in cells.items() if set(texts) != {MISSING} or heading == "Variant"}
    return list(kept), [list(line) for line in zip(*kept.values(), strict=True)]


def _rank(row: Row, shared: bool) -> str:
    if row.disqualified:
        return "out"
    return f"{'=' if shared else '≈' if row.tied else ''}{row.rank}"


def _gain(study: Study, row: Row) -> str:
    if row.name == study.reference:
        return "reference"
    if row.gain is None or not math.isfinite(row.gain.value):
        return MISSING
    return "no effect" if row.no_effect else f"{'~' * row.within_mesh_error}{with_interval(row.gain, signed)}"


def _same_cost(row: Row) -> bool:
    return row.saving is not None and abs(row.saving.value) <= NO_EFFECT * (row.cost_per_tonne or 0)
