"""Searching for the longest life, or the least iron per tonne."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, MouldlifeError, suggest
from mouldlife.core.notices import Notice
from mouldlife.core.progress import Progress, silent
from mouldlife.inputs.units import convert
from mouldlife.parallel import call, catch_signals, launched_size, world
from mouldlife.parallel.jobs import check_group_size, quietly_on_root
from mouldlife.results.folder import ResultsFolder, folder_or_temporary
from mouldlife.results.study import FORMAT, MeshCheck, Objective, Optimum, Row, Study
from mouldlife.studies import differential_evolution, ranking, variants
from mouldlife.studies.design_space import DesignSpace, cavity_key, mass, usual_min_wall
from mouldlife.studies.output import begin_study, publish, study_folder
from mouldlife.studies.runner import Runner
from mouldlife.studies.variants import Variant
from mouldlife.studies.vary import MAX_VARIANTS

BASE = "base"
_CONFIRMATIONS = 2  # the base and the winner, on the finer mesh


@dataclass(frozen=True)
class Search:
    """Everything that decides which designs an optimisation tries."""

    space: DesignSpace
    objective: Objective
    budget: int
    seed: int
    first: Array  # the first generation
    base: Variant

    @property
    def traits(self) -> tuple[str, ...]:
        """What identifies the search in its folder. The budget is left out, so that a larger one extends it."""
        space = self.space
        rules = space.bounds, space.held, space.max_mass, space.min_wall, self.objective, self.seed, len(self.first)
        return "optimise", space.base.fingerprint("output"), repr(rules)

    def folder(self, out: Path, force: bool) -> ResultsFolder:
        """Return the study's results folder."""
        return study_folder(out, self.traits, [self.space.base], force, best=True)


def optimise(
    case: Case,
    vary: Mapping[str, str | Sequence[Any]],
    out: str | Path | None = None,
    *,
    objective: Objective = "life",
    budget: int = 60,
    hold_cavity: str | bool = True,
    max_mass: float | str | None = "base",
    min_wall: float | str | None = None,
    population: int | None = None,
    seed: int = 0,
    ranks: int = 1,
    group_size: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Study:
    """Search between the (low, high) bounds in `vary` for the longest "life" or the least "iron" per tonne cast.

    `budget` counts every solve: the case as given, the designs tried, and two on a finer mesh. `hold_cavity` is the
    dimension that is solved to keep the cavity's volume; True chooses one, and False lets the volume change.
    `max_mass` is in kg, "base" or None. `min_wall` is the least thickness anywhere; by default, nine tenths of the
    thinnest that the base or the bounds have. The study's `optimum` names the winner, whose case is `out`/best.toml.
    """
    check_group_size(group_size)
    search = plan_search(case, vary, objective, budget, hold_cavity, max_mass, min_wall, population, seed)
    if ranks != 1 and launched_size() == 1:
        return call(ranks, execute, search, out, group_size, force)
    return execute(search, out, group_size, force, progress)


def plan_search(
    case: Case,
    vary: Mapping[str, str | Sequence[Any]],
    objective: str,
    budget: int,
    hold_cavity: str | bool,
    max_mass: float | str | None,
    min_wall: float | str | None,
    population: int | None,
    seed: int,
) -> Search:
    """Check the options of `optimise`, and return the search with its first generation."""
    if objective not in ("life", "iron"):
        raise InputError(f"--objective {objective}: {suggest(objective, ('life', 'iron'))}")
    if objective == "iron" and case.melt is None:
        raise InputError(f"{case.source}: melt: missing, so nothing is cast; add it, or use --objective life")
    if not _CONFIRMATIONS + 2 <= budget <= MAX_VARIANTS:
        raise InputError(
            f"--budget {budget}: give 4 to {MAX_VARIANTS} solves; one is for the base and two for the finer mesh"
        )
    if population is not None and not 5 <= population <= 1000:
        raise InputError(f"--population {population}: give 5 to 1000 designs")
    bounds, whole = variants.numeric_bounds(case, vary)
    least = usual_min_wall(case, bounds) if min_wall is None else _quantity("--min-wall", min_wall, "mm")
    space = DesignSpace(case, bounds, whole, cavity_key(case, bounds, hold_cavity), _mass_limit(case, max_mass), least)
    base = variants.vary(case, {}, name=BASE)
    if base.fault:
        raise InputError(f"{case.source}: {base.fault}")
    base = replace(base, values={key: variants.resolved(case, key) for key in space.keys})
    first = differential_evolution.first_generation(space, population or max(8, 2 * len(bounds)), seed)
    return Search(space, "iron" if objective == "iron" else "life", budget, seed, first, base)


def _mass_limit(case: Case, given: float | str | None) -> float | None:
    if given in (None, "none"):
        return None
    if given == BASE:
        return mass(case)
    if limit := _quantity("--max-mass", given, "kg"):
        return limit
    raise InputError("--max-mass 0: give a mass in kg, or `base`, or `none`")


def _quantity(option: str, given: object, unit: str) -> float:
    try:
        value = convert(given, unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if value < 0:
        raise InputError(f"{option} {given}: must not be negative")
    return value


def execute(
    search: Search, out: str | Path | None, group_size: int | None, force: bool, progress: Progress = silent
) -> Study:
    """Collective: search, confirm the winner, and write the table, the report and the winning case."""
    comm = world()
    with (
        catch_signals(),
        folder_or_temporary(comm, out) as path,
        begin_study(comm, folder := search.folder(path, force)),
    ):
        runner = Runner(comm, path, group_size, progress)
        runner.expected = search.budget
        tried, rows = _explore(search, runner)
        winner = tried[_winner(search, rows).name]
        pairs = [(variant, variants.finer(variant)) for variant in variants.distinct((search.base, winner))]
        runner.run([fine for _, fine in pairs])
        progress("variants", 1.0)

        def finish() -> Study:
            given = search.space.base
            best = winner.case().with_values({"name": f"{given.name[:480]}, optimised", "output": dict(given.output)})
            return publish(_summarise(search, rows, pairs, runner), folder if out else None, progress, best)

        return quietly_on_root(comm, finish)


def _explore(search: Search, runner: Runner) -> tuple[dict[str, Variant], list[Row]]:
    """Run generations until the budget is spent or the search settles. Return the variants by name, and their rows.

    Rank 0 proposes each generation, so that all ranks follow one search.
    """
    space, base = search.space, search.base
    tried: dict[str, Variant] = {}
    rows: list[Row] = []
    costs: dict[str, float] = {}
    start = variants.label(base.values)

    def read(batch: Sequence[Variant]) -> list[Row]:
        return [ranking.read_row(variant, runner.out, runner.faults) for variant in batch]

    while room := search.budget - _CONFIRMATIONS - len(tried):
        propose = functools.partial(differential_evolution.next_designs, space, search.first, costs, search.seed)
        designs = [values for values in quietly_on_root(runner.comm, propose) if variants.label(values) != start]
        batch = [*([] if tried else [base]), *(variants.vary(space.base, values) for values in designs)][:room]
        if not batch:
            break
        runner.run(batch)
        if fault := runner.faults.get(base.folder):
            raise MouldlifeError(f"{space.base.source}: {fault}\nThe case as given must run before it can be improved.")
        for variant, row in zip(batch, quietly_on_root(runner.comm, functools.partial(read, batch)), strict=True):
            tried[variant.name] = variant
            costs[variants.label(variant.values)] = ranking.cost(row, search.objective)
            rows.append(row)
    return tried, rows


def _base_allowed(search: Search) -> bool:
    return search.space.start() is not None and not search.space.excess(search.space.base)


def _winner(search: Search, rows: Sequence[Row]) -> Row:
    allowed = [row for row in rows if row.life and (row.name != BASE or _base_allowed(search))]
    if not allowed:
        raise MouldlifeError(f"every design within the bounds failed. {rows[-1].name}: {rows[-1].message}")
    if all(row.overheated for row in allowed):
        raise MouldlifeError(
            "every design tried is overheated: the mould passes its own solidus. Allow thicker walls, or change the "
            "practice; `mouldlife run` on the case gives its temperature."
        )
    return min(allowed, key=lambda row: (ranking.cost(row, search.objective), row.mass_kg))


def _gain(base: Row, winner: Row, objective: Objective) -> float | None:
    """Return the winner's gain as a fraction of the base, or None if either life is zero or unbounded."""
    before, after = ranking.cost(base, objective), ranking.cost(winner, objective)
    if not (0 < before < math.inf and 0 < after < math.inf):
        return None
    return before / after - 1 if objective == "life" else 1 - after / before


def _summarise(search: Search, rows: list[Row], pairs: Sequence[tuple[Variant, Variant]], runner: Runner) -> Study:
    space, objective = search.space, search.objective
    found = [ranking.check_mesh(*pair, runner.out, runner.faults) for pair in pairs]
    checks = tuple(check for check in found if isinstance(check, MeshCheck))
    error = max((check.error for check in checks), default=None)
    winner = _winner(search, rows)
    fine = [ranking.read_row(variant, runner.out, runner.faults) for _, variant in pairs]
    gains = _gain(rows[0], winner, objective), _gain(fine[0], fine[-1], objective)
    confirmed = len(checks) == 2 and all(gain is not None and gain > (error or 0) for gain in gains)
    solves = len(rows) + len(pairs)
    rules = space.bounds, space.held, space.max_mass, space.min_wall
    optimum = Optimum(objective, *rules, search.budget, solves, winner.name, *gains, confirmed)
    notices = [*_winner_notices(search, optimum, rows[0], winner), *ranking.notices(rows), *runner.notices()]
    notices += [notice for notice in found if isinstance(notice, Notice)]
    ranked, reference = ranking.rank(rows, BASE, error, objective)
    name = space.base.name
    return Study(
        FORMAT, "optimise", name, space.keys, ranked, reference, error, checks, optimum, tuple(notices), runner.counts
    )


def _winner_notices(search: Search, optimum: Optimum, base: Row, winner: Row) -> list[Notice]:
    if winner.name == BASE:
        return [Notice("no-gain", "No design tried beats the base. Widen the bounds, or raise the budget.")]
    found = []
    if not optimum.confirmed:
        text = "The winner does not beat the base by more than the mesh error on both meshes: its gain is not proven."
        found.append(Notice("gain-unconfirmed", text))
    if not _base_allowed(search):
        found.append(Notice("base-excluded", "The base is outside the bounds or the limits, so it cannot win."))
    # A search tends to end where the life method is least reliable, so new notices are passed on.
    usual = {notice.code for notice in base.warnings}
    for notice in winner.warnings:
        if notice.code not in usual:
            found.append(Notice(notice.code, f"The winner has a warning that the base has not. {notice.message}"))
    if edges := [key for key, ends in optimum.bounds.items() if winner.values[key] in ends]:
        found.append(Notice("at-bound", f"The winner is at a bound of {', '.join(edges)}; wider bounds may do better."))
    return found
