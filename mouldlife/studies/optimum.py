"""What a search is, and what it found: the winner, its gain on both meshes, and the notices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.notices import Notice
from mouldlife.fracture.methods import find_method
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.study import FORMAT, MeshCheck, Objective, Optimum, Row, Study
from mouldlife.studies import decision, ranking, variants
from mouldlife.studies.design_space import DesignSpace
from mouldlife.studies.output import study_folder
from mouldlife.studies.rows import RowReader
from mouldlife.studies.runner import Runner
from mouldlife.studies.surrogate_search import POPULATION
from mouldlife.studies.typed import TypedRange
from mouldlife.studies.variants import Variant

BASE = "base"


@dataclass(frozen=True)
class Search:
    """Everything that decides which designs an optimisation tries."""

    space: DesignSpace
    objective: Objective
    budget: int
    seed: int
    population: int  # the most designs in a batch
    first: Array  # the designs to start from, as shares of each range
    base: Variant
    ranges: dict[str, TypedRange]

    @property
    def traits(self) -> tuple[str, ...]:
        """What identifies the search in its folder. The budget is left out, so that a larger one extends it."""
        space = self.space
        # The default is written as the first release's default was, so that its folders open. It allowed none so small.
        population = max(8, 2 * len(space.bounds)) if self.population == POPULATION else self.population
        rules = space.bounds, space.held, space.max_mass, space.min_wall, self.objective, self.seed, population
        return "optimise", space.base.fingerprint("output"), repr(rules)

    def folder(self, out: Path, force: bool) -> ResultsFolder:
        """Return the study's results folder."""
        return study_folder(out, self.traits, [self.space.base], force, best=True)


def _base_allowed(search: Search) -> bool:
    return search.space.start() is not None and not search.space.excess(search.space.base)


def choose_winner(search: Search, rows: Sequence[Row]) -> Row:
    """Return the best design within the bounds, or the base if that ties with it."""
    allowed = [row for row in rows if row.life and (row.name != BASE or _base_allowed(search))]
    if not allowed:
        raise MouldlifeError(f"every design within the bounds failed. {rows[-1].name}: {rows[-1].message}")
    if all(row.overheated for row in allowed):
        raise MouldlifeError(
            "every design tried is overheated: the mould passes its own solidus. Allow thicker walls, or change the "
            "practice; `mouldlife run` on the case gives its temperature."
        )
    best = min(allowed, key=lambda row: ranking.order_key(row, search.objective))
    return next((row for row in allowed if row.name == BASE and ranking.is_tie(row, best, search.objective)), best)


def _gain(base: Row, winner: Row, objective: Objective) -> float | None:
    """Return the winner's gain as a fraction of the base, or None if either life is zero or unbounded."""
    before, after = base.objective(objective), winner.objective(objective)
    if not (0 < before < math.inf and 0 < after < math.inf):
        return None
    return before / after - 1 if objective == "life" else 1 - after / before


def summarise(
    search: Search,
    tried: Sequence[Variant],
    rows: Sequence[Row],
    reader: RowReader,
    pairs: Sequence[tuple[Variant, Variant]],
    runner: Runner,
) -> Study:
    """Return the study of the designs `tried`. `pairs` holds the base and the winner, each with its finer mesh."""
    space, objective = search.space, search.objective
    found = [ranking.check_mesh(*pair, runner.out, runner.faults) for pair in pairs]
    checks = tuple(check for check in found if isinstance(check, MeshCheck))
    error = max((check.error for check in checks), default=None)
    winner = choose_winner(search, rows)
    fine_reader = RowReader(runner.out, runner.faults, reader.crazing)  # its rows have the same names
    fine = [fine_reader.read(variant) for _, variant in pairs]
    gains = _gain(rows[0], winner, objective), _gain(fine[0], fine[-1], objective)
    confirmed = len(checks) == 2 and all(gain is not None and gain > (error or 0) for gain in gains)
    solves = len(rows) + len(pairs)
    rules = space.bounds, space.held, space.max_mass, space.min_wall
    typed = {key: " to ".join(map(each.text, each.bare)) for key, each in search.ranges.items()}
    assumed = reader.crazing.nominal if reader.crazing else None
    optimum = Optimum(objective, *rules, search.budget, solves, winner.name, *gains, confirmed, typed, assumed)
    notices = [*_winner_notices(search, optimum, rows[0], winner), *_crazing_notices(optimum, rows[0])]
    notices += [*ranking.winner_notices(rows, BASE, winner.name), *ranking.notices(rows)]
    notices += [*variants.stripping_notices(tried), *runner.notices()]
    notices += [notice for notice in found if isinstance(notice, Notice)]
    ranked, reference = ranking.rank(rows, BASE, error, objective)
    ranked = decision.with_differences(ranked, reference, reader.draws, error)
    about = space.base.name, space.keys, ranked, reference, error, checks, optimum, tuple(notices), runner.counts
    return Study(FORMAT, "optimise", *about, objective, _choice(search, ranked, winner.name))


def _choice(search: Search, ranked: Sequence[Row], best: str) -> str | None:
    """Return the best design, or the base if the best is not shown to outlast it; None if it is disqualified."""
    base, winner = ranked[0], next(row for row in ranked if row.name == best)
    if winner.disqualified:
        return None
    base_can_win = _base_allowed(search) and not base.disqualified
    return BASE if search.objective == "life" and base_can_win and not decision.is_proven(winner, "life") else best


def _crazing_notices(optimum: Optimum, base: Row) -> list[Notice]:
    if factor := optimum.crazing_factor:
        why = ", so that the base crazes just as it cracks" if factor > 1 else ""
        message = (
            f"The case has no life.crazing_factor, so the search assumed {factor:.3g}{why}. A design's life is the "
            "shorter of those by cracking and by crazing. Fit the factor to scrap records to replace that assumption."
        )
        return [Notice("crazing-assumed", message)]
    if base.crazing_counted or base.life is None or find_method(base.life.method).assesses_hot_face:
        return []
    message = (
        f"The `{base.life.method}` method does not follow crazing, so the search may favour a wall that is too thin "
        "and hot. Add --set life.method=exposure."
    )
    return [Notice("crazing-not-counted", message)]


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
