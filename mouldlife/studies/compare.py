"""Comparing given cases."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.core.options import function
from mouldlife.core.progress import Progress, silent
from mouldlife.inputs.keys import flatten
from mouldlife.results.calibrated import Calibrations, calibrated_together
from mouldlife.results.study import Study
from mouldlife.studies.plan import Plan, launch, mesh_check_pair, possible_variants
from mouldlife.studies.typed import typed_in_file
from mouldlife.studies.variants import NOT_VARIED, Variant, complete, folder_name, output_settings
from mouldlife.studies.vary import check_count


def compare(
    cases: Sequence[Case],
    out: str | Path | None = None,
    *,
    ranks: int = 1,
    group_size: int | None = None,
    mesh_check: bool = True,
    fields: bool = False,
    force: bool = False,
    calibration: Calibrations = None,
    progress: Progress = silent,
) -> Study:
    """Return the `Study` that ranks the cases. Changes are measured from the first. The options are `sweep`'s."""
    plan = plan_comparison(calibrated_together(cases, calibration), mesh_check=mesh_check, fields=fields)
    return launch(plan, out, ranks, group_size, force, progress)


def plan_comparison(cases: Sequence[Case], *, mesh_check: bool = True, fields: bool = False) -> Plan:
    """Check the cases, and return a plan with one variant for each."""
    if len(cases) < 2:
        raise InputError(f"compare needs two cases or more; for one, use {function('run')}")
    check_count(len(cases))
    keys, found = _side_by_side(cases, fields)
    possible = possible_variants(found)
    traits = ("compare", *(case.fingerprint("output") for case in cases))
    check = mesh_check_pair(possible, possible[0]) if mesh_check else None
    others = found[1].name if len(found) == 2 else f"{len(found) - 1} others"
    title = f"{found[0].name} against {others}"
    return Plan("compare", title, keys, tuple(found), traits, found[0].name, check)


def _side_by_side(cases: Sequence[Case], fields: bool) -> tuple[tuple[str, ...], list[Variant]]:
    """Return the keys that differ between these cases, and a variant for each case."""
    flat = [_compared_values(case) for case in cases]
    every = dict.fromkeys(key for leaves in flat for key in leaves)
    differing = [key for key in every if any(leaves.get(key) != flat[0].get(key) for leaves in flat)]
    keys = tuple(key for key in differing if not _within_another_material(key, differing))
    variants = [
        Variant(
            name, f"variants/{folder_name(name)}", {key: leaves.get(key) for key in keys}, case, output_settings(fields)
        )
        for name, case, leaves in zip(_names(cases), cases, flat, strict=True)
    ]
    return keys, [complete(replace(variant, typed=typed_in_file(variant.base, keys))) for variant in variants]


def _within_another_material(key: str, differing: Sequence[str]) -> bool:
    """Return whether the key is a property of two differently named materials.

    Those differ in nearly every property, so only their names are shown.
    """
    table, found, _ = key.partition(".material.")
    return bool(found) and key != f"{table}.material.name" and f"{table}.material.name" in differing


def _compared_values(case: Case) -> dict[str, Any]:
    tables = {key: table for key, table in case.to_dict().items() if key not in (*NOT_VARIED, "probe")}
    return {key: value for key, value in flatten(tables) if not re.search(r"\.material\.sources\.|^life\.fleet\.", key)}


def _names(cases: Sequence[Case]) -> list[str]:
    """Return each case's own name; where two share one, the file's; and failing that, a number after it."""
    titles = [case.name for case in cases]
    stems = [Path(case.source).stem for case in cases]
    paths = ["/".join(Path(case.source).with_suffix("").parts[-2:]) for case in cases]
    names: list[str] = []
    for index in range(len(cases)):
        unique = (found[index] for found in (titles, stems, paths) if found[index] and found.count(found[index]) == 1)
        name = stem = next(unique, titles[index] or stems[index])
        number = 1
        while folder_name(name) in map(folder_name, names):
            number += 1
            name = f"{stem} ({number})"
        names.append(name)
    return names
