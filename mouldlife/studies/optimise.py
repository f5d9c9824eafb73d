"""Searching for the longest life, or the least iron per tonne."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.errors import InputError, MouldlifeError, suggest
from mouldlife.core.options import option
from mouldlife.core.progress import Progress, silent
from mouldlife.inputs.units import convert
from mouldlife.parallel import catch_signals, launched_size, world
from mouldlife.parallel.jobs import check_group_size, quietly_on_root
from mouldlife.parallel.launch import call_with_progress
from mouldlife.results.calibrated import Calibrations, calibrated
from mouldlife.results.folder import folder_or_temporary
from mouldlife.results.store import load_result
from mouldlife.results.study import Objective, Row, Study
from mouldlife.studies import variants
from mouldlife.studies.design_cost import Costs, design_costs
from mouldlife.studies.design_space import DesignSpace, cavity_key, mass, usual_min_wall
from mouldlife.studies.first_designs import first_designs
from mouldlife.studies.optimum import BASE, Search, choose_winner, summarise
from mouldlife.studies.output import begin_study, publish
from mouldlife.studies.rows import CrazingFactors, RowReader
from mouldlife.studies.runner import Runner
from mouldlife.studies.surrogate_search import POPULATION, SurrogateSearch
from mouldlife.studies.typed import typed_ranges, typed_values
from mouldlife.studies.variants import Variant
from mouldlife.studies.vary import MAX_VARIANTS

_CONFIRMATIONS = 2  # the base and the winner, on the finer mesh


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
    calibration: Calibrations = None,
    progress: Progress = silent,
) -> Study:
    """Search between the (low, high) bounds in `vary` for the longest "life" or the least "iron" per tonne cast.

    `budget` counts every solve: the case as given, the designs tried, and two on a finer mesh. The search ends sooner
    if it settles. `hold_cavity` is the dimension that is solved to keep the cavity's volume; True chooses one, and
    False lets the volume change.
    `max_mass` is in kg, "base" or None. `min_wall` is the least thickness anywhere; by default, nine tenths of the
    thinnest that the base or the bounds have. `population` is the most designs to solve at once. The study's `optimum`
    names the winner, whose case is `out`/best.toml. `calibration` is as for `run`.
    """
    check_group_size(group_size)
    case = calibrated(case, calibration)
    search = plan_search(case, vary, objective, budget, hold_cavity, max_mass, min_wall, population, seed)
    if ranks != 1 and launched_size() == 1:
        return call_with_progress(ranks, partial(execute, search, out, group_size, force), progress)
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
    """Check the options of `optimise`, and return the search with its first designs."""
    if objective not in ("life", "iron"):
        raise InputError(f"{option('objective', objective)}: {suggest(objective, ('life', 'iron'))}")
    if objective == "iron" and case.melt is None:
        raise InputError(
            f"{case.source}: melt: missing, so nothing is cast; add it, or use {option('objective', 'life')}"
        )
    if not _CONFIRMATIONS + 2 <= budget <= MAX_VARIANTS:
        raise InputError(
            f"{option('budget', budget)}: give 4 to {MAX_VARIANTS} solves; "
            "one is for the base and two for the finer mesh"
        )
    if population is not None and not 1 <= population <= 1000:
        raise InputError(f"{option('population', population)}: give 1 to 1000 designs")
    bounds, whole = variants.numeric_bounds(case, vary)
    least = usual_min_wall(case, bounds) if min_wall is None else _quantity(option("min_wall"), min_wall, "mm")
    space = DesignSpace(case, bounds, whole, cavity_key(case, bounds, hold_cavity), _mass_limit(case, max_mass), least)
    base = variants.vary(case, {}, name=BASE)
    if base.fault:
        raise InputError(f"{case.source}: {base.fault}")
    values, ranges = {key: variants.resolved(case, key) for key in space.keys}, typed_ranges(vary, bounds)
    base = replace(base, values=values, typed=typed_values(values, ranges))
    population = population or POPULATION
    first = first_designs(space, population, seed)
    return Search(space, "iron" if objective == "iron" else "life", budget, seed, population, first, base, ranges)


def _mass_limit(case: Case, given: float | str | None) -> float | None:
    if given in (None, "none"):
        return None
    if given == BASE:
        return mass(case)
    if limit := _quantity(option("max_mass"), given, "kg"):
        return limit
    raise InputError(f"{option('max_mass', 0)}: give a mass in kg, or `base`, or `none`")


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
        tried, rows, reader = _explore(search, runner)
        winner = tried[choose_winner(search, rows).name]
        pairs = [(variant, variants.finer(variant)) for variant in variants.distinct((search.base, winner))]
        runner.run([fine for _, fine in pairs])
        progress("variants", 1.0)

        def finish() -> Study:
            given = search.space.base
            best = winner.case().with_values({"name": f"{given.name[:480]}, optimised", "output": dict(given.output)})
            study = summarise(search, list(tried.values()), rows, reader, pairs, runner)
            return publish(study, folder if out else None, progress, given, best)

        return quietly_on_root(comm, finish)


def _explore(search: Search, runner: Runner) -> tuple[dict[str, Variant], list[Row], RowReader]:
    """Run batches until the budget is spent or the search settles.

    Return the variants by name, their rows, and the reader, which has their draws on rank 0. That rank proposes each
    batch, so that all ranks follow one search.
    """
    space, base = search.space, search.base
    tried: dict[str, Variant] = {}
    rows: list[Row] = []
    costs: dict[str, Costs] = {}  # on rank 0
    start = variants.label(base.values)
    reader = RowReader(runner.out, runner.faults)
    surrogate = SurrogateSearch(space, search.first, search.population, search.seed)

    def read(batch: Sequence[Variant]) -> list[Row]:
        if not tried:  # the base is in this first batch
            reader.crazing = CrazingFactors.cautious(load_result(runner.out / base.folder))
        found = [reader.read(variant) for variant in batch]
        for row in found:
            costs[variants.label(row.values)] = design_costs(row, search.objective, reader.lives[row.name])
        return found

    while room := search.budget - _CONFIRMATIONS - len(tried):
        propose = functools.partial(surrogate.next_designs, costs)
        designs = [values for values in quietly_on_root(runner.comm, propose) if variants.label(values) != start]
        batch = [
            *([] if tried else [base]),
            *(variants.vary(space.base, values, ranges=search.ranges) for values in designs),
        ][:room]
        if not batch:
            break
        runner.run(batch)
        if fault := runner.faults.get(base.folder):
            raise MouldlifeError(f"{space.base.source}: {fault}\nThe case as given must run before it can be improved.")
        rows += quietly_on_root(runner.comm, functools.partial(read, batch))
        tried |= {variant.name: variant for variant in batch}
    return tried, rows, reader
