"""What a comparison and a sweep share: a fixed list of variants, and running it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.parallel import catch_signals, launched_size, world
from mouldlife.parallel.jobs import check_group_size, quietly_on_root
from mouldlife.parallel.launch import call_with_progress
from mouldlife.results.folder import ResultsFolder, folder_or_temporary
from mouldlife.results.study import FORMAT, Kind, MeshCheck, Study
from mouldlife.studies import decision, ranking, variants
from mouldlife.studies.output import begin_study, publish, study_folder
from mouldlife.studies.rows import RowReader
from mouldlife.studies.runner import Runner
from mouldlife.studies.variants import Variant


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
        """The variants, and the one on a finer mesh if there is a mesh check."""
        return [*self.variants, *([self.check[1]] if self.check else [])]

    def folder(self, out: Path, force: bool) -> ResultsFolder:
        """Return the study's results folder."""
        return study_folder(out, self.traits, (variant.base for variant in self.variants), force)

    def part(self, index: int, count: int) -> list[Variant]:
        """Return the variants of share `index` of `count`, from 1. Those that share a solve stay together."""
        possible = sorted((variant for variant in self.runs if not variant.fault), key=lambda variant: -variant.cells)
        solves = set(list(dict.fromkeys(variant.solve for variant in possible))[index - 1 :: count])
        return [variant for variant in possible if variant.solve in solves]


def possible_variants(found: Sequence[Variant]) -> list[Variant]:
    """Return the variants that have no fault, or refuse a study that has none."""
    if possible := [variant for variant in found if not variant.fault]:
        return possible
    raise InputError(f"{found[0].base.source}: {found[0].fault}\nNo variant is possible; that was {found[0].name}.")


def mesh_check_pair(possible: Sequence[Variant], chosen: Variant) -> tuple[Variant, Variant] | None:
    """Return the chosen variant and the same on a finer mesh, or None if all variants share one solve."""
    one_mesh = len({variant.solve for variant in possible}) == 1
    return None if one_mesh else (chosen, variants.finer(chosen))


def launch(
    plan: Plan, out: str | Path | None, ranks: int, group_size: int | None, force: bool, progress: Progress
) -> Study:
    """Execute the plan on the ranks that are running, or else on `ranks` new ones."""
    check_group_size(group_size)
    if ranks != 1 and launched_size() == 1:
        return call_with_progress(ranks, partial(execute, plan, out, group_size, force), progress)
    return execute(plan, out, group_size, force, progress)


def execute(
    plan: Plan, out: str | Path | None, group_size: int | None = None, force: bool = False, progress: Progress = silent
) -> Study:
    """Collective: run the plan and write its table and report."""
    comm = world()
    with catch_signals(), folder_or_temporary(comm, out) as path, begin_study(comm, folder := plan.folder(path, force)):
        runner = Runner(comm, path, group_size, progress)
        runner.run(plan.runs)
        base = plan.variants[0].base
        return quietly_on_root(comm, lambda: publish(_summarise(plan, runner), folder if out else None, progress, base))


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
    """Return the ranked study, from the results in the runner's folder."""
    found = ranking.check_mesh(*plan.check, runner.out, runner.faults) if plan.check else None
    checks = (found,) if isinstance(found, MeshCheck) else ()
    error = checks[0].error if checks else None
    reader = RowReader(runner.out, runner.faults)
    rows = [reader.read(variant) for variant in plan.variants]
    by = ranking.ranking_measure(rows)
    ranked, reference = ranking.rank(rows, plan.reference, error, by)
    ranked = decision.with_differences(ranked, reference, reader.draws, error)
    winner = decision.choose(ranked, reference, by)
    notices = (
        *ranking.notices(rows),
        *ranking.winner_notices(rows, reference, winner),
        *variants.stripping_notices(plan.variants),
        *runner.notices(),
        *([found] if isinstance(found, Notice) else []),
    )
    about = FORMAT, plan.kind, plan.name, plan.keys
    return Study(*about, ranked, reference, error, checks, None, notices, runner.counts, by, winner)
