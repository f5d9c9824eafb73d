"""Comparing given cases, and sweeping one case's keys."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.parallel import call, catch_signals, launched_size, world
from mouldlife.parallel.jobs import check_group_size, quietly_on_root
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.study import FORMAT, Kind, MeshCheck, Study
from mouldlife.studies import ranking, variants
from mouldlife.studies.output import begin_study, folder_or_temporary, publish, study_folder
from mouldlife.studies.runner import Runner
from mouldlife.studies.variants import Variant
from mouldlife.studies.vary import check_count, grid, hypercube


@dataclass(frozen=True)
class Plan:
    """Everything that a comparison or a sweep will run."""

    kind: Kind
    name: str
    keys: tuple[str, ...]
    variants: tuple[Variant, ...]
    traits: tuple[str, ...]  # see results.kinds.Kind
    reference: str | None  # None measures changes from the best
    check: tuple[Variant, Variant] | None  # a variant, and the same on a finer mesh

    @property
    def runs(self) -> list[Variant]:
        return [*self.variants, *([self.check[1]] if self.check else [])]

    def folder(self, out: Path, force: bool) -> ResultsFolder:
        return study_folder(out, self.traits, (variant.base for variant in self.variants), force)

    def part(self, index: int, count: int) -> list[Variant]:
        """Share `index` of `count`, from 1. Variants that share a solve stay together."""
        possible = sorted((variant for variant in self.runs if not variant.fault), key=lambda variant: -variant.cells)
        solves = set(list(dict.fromkeys(variant.solve for variant in possible))[index - 1 :: count])
        return [variant for variant in possible if variant.solve in solves]


def compare(
    cases: Sequence[Case],
    out: str | Path | None = None,
    *,
    ranks: int = 1,
    group_size: int | None = None,
    mesh_check: bool = True,
    fields: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> Study:
    """Run the cases and rank them by life. Changes are measured from the first. The options are those of `sweep`."""
    plan = plan_comparison(cases, mesh_check=mesh_check, fields=fields)
    return _start(plan, out, ranks, group_size, force, progress)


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
    progress: Progress = silent,
) -> Study:
    """Run every combination of the values in `vary`, or with `samples`, a Latin hypercube between pairs of bounds.

    Values are lists, or text as for `--vary`. With `out`, the variants, study.csv and report.html are written there,
    and finished variants are reused. `ranks` are split into groups of `group_size`, each taking the next variant.
    `mesh_check` spends one more solve on measuring the mesh error; `fields` keeps each variant's fields for ParaView.
    """
    plan = plan_sweep(case, vary, samples=samples, seed=seed, mesh_check=mesh_check, fields=fields)
    return _start(plan, out, ranks, group_size, force, progress)


def plan_comparison(cases: Sequence[Case], *, mesh_check: bool = True, fields: bool = False) -> Plan:
    if len(cases) < 2:
        raise InputError("compare needs two cases or more; for one, use `mouldlife run`")
    check_count(len(cases))
    keys, found = variants.side_by_side(cases, fields)
    possible = _possible(found)
    traits = ("compare", *(case.fingerprint("output") for case in cases))
    check = _check(possible, possible[0]) if mesh_check else None
    title = f"{found[0].name} against {found[1].name if len(found) == 2 else f'{len(found) - 1} others'}"
    return Plan("compare", title, keys, tuple(found), traits, found[0].name, check)


def plan_sweep(
    case: Case,
    vary: Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int = 0,
    mesh_check: bool = True,
    fields: bool = False,
) -> Plan:
    found = variants.distinct(_vary_all(case, sweep_points(case, vary, samples, seed), fields))
    possible = _possible(found)
    unchanged = _unchanged(case, possible)
    traits = ("sweep", case.fingerprint("output"), *vary)
    check = _check(possible, unchanged or possible[0]) if mesh_check else None
    return Plan("sweep", case.name, tuple(vary), tuple(found), traits, unchanged.name if unchanged else None, check)


def sweep_points(case: Case, vary: Mapping[str, Any], samples: int | None, seed: int) -> list[dict[str, Any]]:
    """The values of each variant. This is quick, and refuses most bad input."""
    if samples is not None:
        bounds, whole = variants.numeric_bounds(case, vary)
        return hypercube(bounds, samples, seed, whole)
    points = grid(vary)
    variants.check_keys(case, points[0])
    return points


def _vary_all(case: Case, points: Sequence[Mapping[str, Any]], fields: bool) -> list[Variant]:
    """Checking thousands of shapes takes minutes, so ranks that are running share it."""
    if launched_size() == 1:
        return [variants.vary(case, values, fields) for values in points]
    comm = world()
    mine = points[comm.rank * len(points) // comm.size : (comm.rank + 1) * len(points) // comm.size]
    shares = comm.allgather([variants.vary(case, values, fields) for values in mine])
    return [replace(variant, base=case) for share in shares for variant in share]


def _possible(found: Sequence[Variant]) -> list[Variant]:
    if possible := [variant for variant in found if not variant.fault]:
        return possible
    raise InputError(f"{found[0].base.source}: {found[0].fault}\nNo variant is possible; that was {found[0].name}.")


def _unchanged(case: Case, found: Sequence[Variant]) -> Variant | None:
    """The variant that is the case as given."""
    solve, life_inputs = case.solve_fingerprint(), _life_inputs(case)
    same_solve = (variant for variant in found if variant.solve == solve)
    return next((variant for variant in same_solve if _life_inputs(variant.case()) == life_inputs), None)


def _life_inputs(case: Case) -> tuple[object, ...]:
    return case.life, case.mould.material.model_dump(exclude={"name", "description", "sources"})


def _check(possible: Sequence[Variant], chosen: Variant) -> tuple[Variant, Variant] | None:
    one_mesh = len({variant.solve for variant in possible}) == 1
    return None if one_mesh else (chosen, variants.finer(chosen))


def _start(
    plan: Plan, out: str | Path | None, ranks: int, group_size: int | None, force: bool, progress: Progress
) -> Study:
    check_group_size(group_size)
    if ranks != 1 and launched_size() == 1:
        return call(ranks, execute, plan, out, group_size, force)
    return execute(plan, out, group_size, force, progress)


def execute(
    plan: Plan, out: str | Path | None, group_size: int | None = None, force: bool = False, progress: Progress = silent
) -> Study:
    """Collective: run the plan and write its table and report."""
    comm = world()
    with catch_signals(), folder_or_temporary(comm, out) as path, begin_study(comm, folder := plan.folder(path, force)):
        runner = Runner(comm, path, group_size, progress)
        runner.run(plan.runs)
        return quietly_on_root(comm, lambda: publish(_summarise(plan, runner), folder if out else None, progress))


def execute_part(
    plan: Plan, out: Path, part: tuple[int, int], group_size: int | None, force: bool, progress: Progress = silent
) -> dict[str, int]:
    """Collective: run one task's share of a job array, with no table or report. Returns the counts."""
    comm = world()
    with catch_signals(), begin_study(comm, plan.folder(out, force), shared=True):
        runner = Runner(comm, out, group_size, progress)
        runner.run(plan.part(*part))
        return runner.counts


def _summarise(plan: Plan, runner: Runner) -> Study:
    found = ranking.check_mesh(*plan.check, runner.out, runner.faults) if plan.check else None
    checks = (found,) if isinstance(found, MeshCheck) else ()
    error = checks[0].error if checks else None
    rows = [ranking.read_row(variant, runner.out, runner.faults) for variant in plan.variants]
    ranked, reference = ranking.rank(rows, plan.reference, error)
    warnings = (*ranking.notices(rows), *runner.notices(), *([found] if isinstance(found, Notice) else []))
    return Study(
        FORMAT, plan.kind, plan.name, plan.keys, ranked, reference, error, checks, None, warnings, runner.counts
    )
