"""Comparing given cases."""

from collections.abc import Sequence
from pathlib import Path

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.core.progress import Progress, silent
from mouldlife.results.calibrated import Calibrations, calibrated_together
from mouldlife.results.study import Study
from mouldlife.studies import variants
from mouldlife.studies.plan import Plan, launch, mesh_check_pair, possible_variants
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
    """Run the cases and rank them. Changes are measured from the first. The options are those of `sweep`."""
    plan = plan_comparison(calibrated_together(cases, calibration), mesh_check=mesh_check, fields=fields)
    return launch(plan, out, ranks, group_size, force, progress)


def plan_comparison(cases: Sequence[Case], *, mesh_check: bool = True, fields: bool = False) -> Plan:
    """Check the cases, and return a plan with one variant for each."""
    if len(cases) < 2:
        raise InputError("compare needs two cases or more; for one, use `mouldlife run`")
    check_count(len(cases))
    keys, found = variants.side_by_side(cases, fields)
    possible = possible_variants(found)
    traits = ("compare", *(case.fingerprint("output") for case in cases))
    check = mesh_check_pair(possible, possible[0]) if mesh_check else None
    others = found[1].name if len(found) == 2 else f"{len(found) - 1} others"
    title = f"{found[0].name} against {others}"
    return Plan("compare", title, keys, tuple(found), traits, found[0].name, check)
