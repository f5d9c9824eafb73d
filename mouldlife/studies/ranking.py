"""From finished variants to a ranked table, with the mesh error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mouldlife.core.notices import Notice
from mouldlife.results.store import load_result
from mouldlife.results.study import NO_EFFECT, MeshCheck, RankedBy, Row, mixes_ageing, mixes_fleets
from mouldlife.studies.variants import Variant

_CRAZES_SOONER = 0.9  # of the reference's pours
_LIGHT = 0.7  # of the ingot's weight
ORDER = 2  # of the strain's error, with quadratic elements


def is_tie(one: Row, other: Row, by: RankedBy) -> bool:
    """Return whether two rows with bounded lives differ too little to matter."""
    low, high = sorted((one.objective(by), other.objective(by)))
    return low > 0 and high < (1 + NO_EFFECT) * low and one.disqualified == other.disqualified


def order_key(row: Row, by: RankedBy) -> tuple[bool, bool, float, float]:
    """Return a key that sorts the best row first, and disqualified ones last."""
    return row.overheated, bool(row.disqualified), row.objective(by), row.mass_kg or 0.0


def ranking_measure(rows: Sequence[Row]) -> RankedBy:
    """Return "cost" if every row with a life has one in the same currency, and otherwise "life"."""
    assessed = [row for row in rows if row.life and not row.overheated]
    priced = all(row.cost_per_tonne is not None for row in assessed)
    return "cost" if priced and len({row.currency for row in assessed}) == 1 else "life"


def mesh_error(size: float, life: float, fine_size: float, fine_life: float) -> float:
    """Return Richardson's estimate of the error in `life`, as a fraction of it."""
    return abs(fine_life / life - 1) / (1 - (fine_size / size) ** ORDER)


def check_mesh(variant: Variant, fine: Variant, out: Path, faults: Mapping[str, str]) -> MeshCheck | Notice:
    """Return the mesh error of one variant, or the reason that it is not known."""
    if fault := faults.get(variant.folder) or faults.get(fine.folder):
        why = f"it could not be solved on both meshes ({' '.join(fault.split())})"
    else:
        usual, finer = load_result(out / variant.folder), load_result(out / fine.folder)
        lives = usual.life.total, finer.life.total
        if finer.mesh.cells <= usual.mesh.cells or finer.mesh.size >= usual.mesh.size:
            why = "a smaller mesh.size does not refine its mesh"
        elif not all(0 < life < math.inf for life in lives):
            why = "its life is unbounded, or zero, on one mesh or both"
        else:
            error = mesh_error(usual.mesh.size, lives[0], finer.mesh.size, lives[1])
            return MeshCheck(variant.name, usual.mesh.size, finer.mesh.size, *lives, error)
    return Notice("mesh-error-unknown", f"The mesh error of {variant.name} is not known: {why}.")


def rank(
    rows: Sequence[Row], reference: str | None, error: float | None, objective: RankedBy = "life"
) -> tuple[tuple[Row, ...], str | None]:
    """Return the rows with their places and marks, and the reference: the best row, unless the one asked for has a
    result.
    """
    order = sorted((row for row in rows if row.life), key=lambda row: order_key(row, objective))
    if not order:
        return tuple(rows), None
    datum = next((row for row in order if row.name == reference), order[0])
    front = _front(order)

    def close(one: Row, other: Row, by: RankedBy) -> bool:
        # Rows that share a solve share its error, so their difference is real.
        low, high = sorted((one.objective(by), other.objective(by)))
        return error is not None and one.solve != other.solve and low > 0 and high / low - 1 < error

    marked, leader = {}, (1, order[0])  # the first of the rows that tie, and its place
    for place, (row, above) in enumerate(zip(order, [None, *order], strict=False), start=1):
        leader = leader if is_tie(row, leader[1], objective) else (place, row)
        marked[row.name] = replace(
            row,
            rank=leader[0],
            change=row.total / datum.total - 1 if 0 < datum.total < math.inf and row.total < math.inf else None,
            within_mesh_error=close(row, datum, "life"),
            tied=above is not None and close(row, above, objective),
            on_front=row.name in front,
        )
    return tuple(marked.get(row.name, row) for row in rows), datum.name


def _front(rows: Sequence[Row]) -> set[str]:
    """Return the names on the Pareto front: the rows that outlast every lighter one."""
    front, longest = set(), -math.inf
    for row in sorted(rows, key=lambda row: (round(row.mass_kg or 0, 3), -row.pours)):
        if row.pours > (1 + NO_EFFECT) * longest and not row.disqualified:
            front.add(row.name)
            longest = row.pours
    return front


def notices(rows: Sequence[Row]) -> list[Notice]:
    """Return the notices about the ranking as a whole."""
    found = []
    if failed := sum(row.status == "failed" for row in rows):
        found.append(Notice("failed-variants", f"{failed} of the {len(rows)} variants failed, and are not ranked."))
    if overheated := [row.title for row in rows if row.overheated]:
        names = _some(overheated)
        found.append(Notice("overheated-variants", f"These pass their own solidus, and have no life: {names}."))
    if liquid := [row.title for row in rows if row.disqualified and not row.overheated]:
        message = f"These are stripped before the ingot is frozen, and rank after the others: {_some(liquid)}."
        found.append(Notice("liquid-variants", message))
    if mixes_fleets(rows):
        message = "The cases are not all fitted to the same scrap records. Give them one fit with --calibration."
        found.append(Notice("mixed-calibration", message))
    if any(row.cost_per_tonne is not None for row in rows) and ranking_measure(rows) != "cost":
        message = "The cases do not all have [prices] in one currency, so they are ranked by life and not by cost."
        found.append(Notice("mixed-prices", message))
    for code in ("calibration-not-used", "calibration-mismatch", "fleet-missing"):
        warned = [(row.title, notice) for row in rows for notice in row.warnings if notice.code == code]
        found += [Notice(code, f"{title}: {notice.message}") for title, notice in warned[:1]]
    if len({row.life.method for row in rows if row.life}) > 1:
        found.append(Notice("mixed-methods", "The lives come from different methods, so they do not rank the designs."))
    if mixes_ageing(rows):
        names = _some([row.title for row in rows if row.life and not row.ages])
        found.append(
            Notice(
                "mixed-ageing",
                f"These have no ageing data, so they keep the strength of new metal while the others weaken: {names}. "
                'That alone can make a life many times as long. To compare like with like, write ageing = "mould-iron" '
                "in their material.",
            )
        )
    if borrowed := [row.title for row in rows if any(notice.code == "borrowed-ageing" for notice in row.warnings)]:
        found.append(Notice("borrowed-ageing", f"These rest on another material's ageing tests: {_some(borrowed)}."))
    cavities = [row.cavity_m3 for row in rows if row.cavity_m3]
    if cavities and max(cavities) > 1.01 * min(cavities):
        found.append(
            Notice(
                "cavities-differ",
                f"The cavities range from {min(cavities):.3g} to {max(cavities):.3g} m³, so a pour is not the same "
                "amount in each. Kilograms of mould per tonne cast allow for that; pours do not.",
            )
        )
    return found


def winner_notices(rows: Sequence[Row], reference: str | None, winner: str | None) -> Iterator[Notice]:
    """Yield notices on what the ranking leaves out: earlier crazing, and the faults of a very light mould."""
    if winner is None or reference is None:
        return
    named = {row.name: row for row in rows}
    best, usual = named[winner], named[reference]
    if not best.crazing_counted and best.crazing and usual.crazing and best.crazing < _CRAZES_SOONER * usual.crazing:
        yield Notice(
            "crazes-sooner",
            f"{best.title} crazes {1 - best.crazing / usual.crazing:.0%} sooner than the reference, and the ranking "
            "counts only cracks. If your moulds are scrapped for crazing, fit life.crazing_factor before you choose.",
        )
    if (
        best.weight_ratio
        and best.weight_ratio < _LIGHT
        and (best is usual or best.weight_ratio < (usual.weight_ratio or 0))
    ):
        yield Notice(
            "light-mould",
            f"{best.title} weighs only {best.weight_ratio:.2f} of its ingot, where about 1 is usual. The ranking does "
            "not count distortion, faster erosion or the ingot's quality, which may rule it out.",
        )


def _some(names: Sequence[str]) -> str:
    """Return the first five names, and a count of the rest."""
    return "; ".join(names[:5]) + (f"; and {len(names) - 5} more" if len(names) > 5 else "")
