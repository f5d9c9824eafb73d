"""Sweeping the keys of one case."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.progress import Progress, silent
from mouldlife.parallel import launched_size, world
from mouldlife.results.calibrated import Calibrations, calibrated
from mouldlife.results.study import Study
from mouldlife.studies import variants
from mouldlife.studies.plan import Plan, launch, mesh_check_pair, possible_variants
from mouldlife.studies.typed import TypedRange, typed_ranges
from mouldlife.studies.variants import Variant
from mouldlife.studies.vary import grid, hypercube


def sweep(
    case: Case,
    vary: Mapping[str, str | Iterable[Any]],
    out: str | Path | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    ranks: int = 1,
    group_size: int | None = None,
    mesh_check: bool = True,
    fields: bool = False,
    force: bool = False,
    calibration: Calibrations = None,
    progress: Progress = silent,
) -> Study:
    """Return the `Study` of every combination of the values in `vary`, or of `samples` between pairs of bounds.

    The samples are a Latin hypercube. `vary` maps each key to its values.
    Values are lists, or text as for `--vary`. With `out`, the variants, study.csv and report.html are written there,
    and finished variants are reused. `ranks` are split into groups of `group_size`, each taking the next variant.
    `mesh_check` spends one more solve on measuring the mesh error; `fields` keeps each variant's fields.
    `calibration` is as for `run`.
    """
    plan = plan_sweep(
        calibrated(case, calibration), vary, samples=samples, seed=seed, mesh_check=mesh_check, fields=fields
    )
    return launch(plan, out, ranks, group_size, force, progress)


def plan_sweep(
    case: Case,
    vary: Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int = 0,
    mesh_check: bool = True,
    fields: bool = False,
) -> Plan:
    """Check the keys and their values, and return a plan with one variant for each distinct combination."""
    points = sweep_points(case, vary, samples, seed)
    ranges = {} if samples is None else typed_ranges(vary, variants.numeric_bounds(case, vary)[0])
    found = variants.distinct(_vary_all(case, points, fields, ranges))
    possible = possible_variants(found)
    unchanged = _unchanged(case, possible)
    traits = ("sweep", case.fingerprint("output"), *vary)
    check = mesh_check_pair(possible, unchanged or possible[0]) if mesh_check else None
    return Plan("sweep", case.name, tuple(vary), tuple(found), traits, unchanged.name if unchanged else None, check)


def sweep_points(case: Case, vary: Mapping[str, Any], samples: int | None, seed: int) -> list[dict[str, Any]]:
    """Return the values of each variant. This is quick, and refuses most bad input."""
    if samples is not None:
        bounds, whole = variants.numeric_bounds(case, vary)
        return hypercube(bounds, samples, seed, whole)
    points = grid(vary)
    variants.check_keys(case, points[0])
    return points


def _vary_all(
    case: Case, points: Sequence[Mapping[str, Any]], fields: bool, ranges: Mapping[str, TypedRange]
) -> list[Variant]:
    """Return a variant for each point. Checking thousands of shapes takes minutes, so running ranks share it."""
    if launched_size() == 1:
        return [variants.vary(case, values, fields, ranges=ranges) for values in points]
    comm = world()
    mine = points[comm.rank * len(points) // comm.size : (comm.rank + 1) * len(points) // comm.size]
    shares = comm.allgather([variants.vary(case, values, fields, ranges=ranges) for values in mine])
    return [replace(variant, base=case) for share in shares for variant in share]


def _unchanged(case: Case, found: Sequence[Variant]) -> Variant | None:
    """Return the variant that is the case as given."""
    solve, life_inputs = case.solve_fingerprint(), _life_inputs(case)
    same_solve = (variant for variant in found if variant.solve == solve)
    return next((variant for variant in same_solve if _life_inputs(variant.case()) == life_inputs), None)


def _life_inputs(case: Case) -> tuple[object, ...]:
    return case.life, case.prices, case.mould.material.model_dump(exclude={"name", "description", "sources"})
