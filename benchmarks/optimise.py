"""The solves that `optimise` and SciPy's differential evolution need to come equally near the longest life.

    python benchmarks/optimise.py [--seeds N] [--within PERCENT] [--population N] [--noise SHARE]
    python benchmarks/optimise.py --tray DIR [--seeds N] [--within PERCENT] [--limit SOLVES]

The first form searches closed-form stand-ins for a mould. A search sees their lives with noise. It has arrived when the
best design that it has seen has a life, without noise, that near the optimum. Figures are medians over the seeds.

The second form solves the tray, and takes the best life that the surrogate found as the optimum, which favours the
surrogate. DIR keeps the solves, so a run that was stopped carries on.
"""

import argparse
import contextlib
import functools
import itertools
import math
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.stats import qmc
from tools import CASES, row

from mouldlife.case import load_case
from mouldlife.parallel import world
from mouldlife.results.store import load_result
from mouldlife.studies import variants
from mouldlife.studies.design_cost import design_costs
from mouldlife.studies.design_space import Candidate, DesignSpace
from mouldlife.studies.first_designs import first_designs
from mouldlife.studies.optimise import plan_search
from mouldlife.studies.rows import CrazingFactors, RowReader
from mouldlife.studies.runner import Runner
from mouldlife.studies.surrogate_search import POPULATION, SurrogateSearch

BOUNDS = {"wall": (100, 180), "corner": (50, 450), "inner": (50, 350), "floor": (140, 260), "draft": (0, 40)}
BASE = {"wall": 140, "corner": 100, "inner": 100, "floor": 200, "draft": 20}
TRAY = {"mould.wall": (100, 180), "mould.corner_radius": (50, 450), "mould.cavity_corner_radius": (50, 350)}


def relative_mass(wall, corner, inner, floor, draft):
    walls = 0.45 * wall / 140 + 0.002 * (draft - 20)
    corners = 0.04 * (inner**2 - 100**2) / 350**2 - 0.09 * (corner**2 - 100**2) / 450**2
    return walls + corners + 0.55 * floor / 200


def cracking(wall, corner, inner, floor, draft):
    """A life that rises with the thickness, so that the limit on mass holds it, and has a peak in each other key."""
    thickness = (wall / 140) ** 1.2 * (floor / 200) ** 1.4
    outer = ((corner - 300) / 400) ** 2
    mismatch = ((inner - 0.5 * corner - 40) / 300) ** 2
    taper = ((draft - 12) / 40) ** 2
    return 60 * thickness * math.exp(-0.8 * outer - 1.2 * mismatch - 0.6 * taper)


def crazing(wall, corner, inner, floor, draft):
    return 56 * (140 / wall) ** 1.1 * (floor / 200) ** 0.5 * (1 + 0.1 * corner / 450 - 0.08 * inner / 350)


def two_zones(**design):
    """A life with a kink within one cause, as where the worst zone changes. The search is not told of that kink."""
    return min(cracking(**design), crazing(**design))


def two_peaks(**design):
    """A life with a lower peak near the base, where a search may stop."""
    near = math.exp(-(((design["corner"] - 90) / 70) ** 2))
    return cracking(**design) * (1 + 0.22 * near)


CAUSES = {
    "Smooth": (cracking,),
    "Cracking or crazing": (cracking, crazing),
    "Two zones": (two_zones,),
    "Two peaks": (two_peaks,),
}


def true_life(causes, values):
    return min(cause(**BASE | values) for cause in causes)


@dataclass(frozen=True)
class StandIn(DesignSpace):
    """The designs of the first few keys in BOUNDS that are no heavier than BASE."""

    @classmethod
    def of(cls, keys):
        return cls(BASE, dict(itertools.islice(BOUNDS.items(), keys)), set(), None, 1.0, 0.0)

    def check(self, varied):
        return Candidate(dict(varied), (relative_mass(**BASE | varied) - 1,))


def longest_life(space, life):
    """Return the optimum with neither noise nor rounding, by SLSQP from many starts."""
    low, high = np.array(list(space.bounds.values())).T

    def design(shares):
        return BASE | dict(zip(space.bounds, low + shares * (high - low), strict=True))

    limit = {"type": "ineq", "fun": lambda shares: 1 - relative_mass(**design(shares))}
    found = (
        minimize(lambda x: -math.log(life(design(x))), start, bounds=[(0, 1)] * len(low), constraints=limit).x
        for start in qmc.Halton(len(low), rng=0).random(30)
    )
    return max(life(design(shares)) for shares in found if limit["fun"](shares) > -1e-6)


class Ended(Exception):
    """The search has had all its solves, or has reached its target."""


class Record:
    """One search's costs by label, and the life of its best design after each solve."""

    def __init__(self, solve, limit, target=math.inf):
        self.solve, self.limit, self.target = solve, limit, target
        self.costs, self.lives, self.best = {}, [], (math.inf, 0.0)

    def add(self, designs):
        for values in designs:
            if (name := variants.label(values)) not in self.costs:
                self.costs[name], life = self.solve(values)
                self.best = min(self.best, (max(self.costs[name]), life))
                self.lives.append(self.best[1])
                if len(self.lives) == self.limit or self.lives[-1] >= self.target:
                    raise Ended


def by_surrogate(space, record, seed, population):
    """Return the record's lives after a search by the surrogate."""
    search = SurrogateSearch(space, first_designs(space, population, seed), population, seed)
    with contextlib.suppress(Ended):
        while designs := search.next_designs(record.costs):
            record.add(designs)
    return record.lives


def by_evolution(space, record, seed):
    """Return the record's lives after a search by differential evolution, with the first release's settings.

    Designs past a limit, and repeats, cost no solve.
    """
    keys, idle = len(space.bounds), 0
    size = max(8, 2 * keys)
    draws = qmc.Halton(keys, rng=seed).random(6 * size) * 1.2 - 0.1  # past the bounds, so that it can land on them
    first = sorted([space.start(), *draws.tolist()], key=lambda shares: space.at(shares).excess)[:size]

    def cost(candidate):
        if candidate.excess:
            return 1e20 * (1 + candidate.excess)
        return min(max(record.costs[variants.label(candidate.values)]), 1e20)

    def generation(columns):
        nonlocal idle
        candidates, before = [space.at(shares) for shares in columns.T.tolist()], len(record.lives)
        record.add(each.values for each in candidates if not each.excess)
        idle = idle + 1 if len(record.lives) == before else 0
        return np.array([cost(each) for each in candidates])

    with contextlib.suppress(Ended):
        differential_evolution(
            generation,
            [(-0.1, 1.1)] * keys,
            init=np.array(first),
            rng=seed,
            callback=lambda intermediate_result: idle >= 30,
            maxiter=1_000_000,
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
    return record.lives


def median_solves(runs, target):
    """Return the median of the solves to reach the target, and the number of runs that never did."""
    counts = [next((count for count, life in enumerate(lives, 1) if life >= target), math.inf) for lives in runs]
    return np.median(counts), counts.count(math.inf)


def compare(name, space, solve, options, optimum=None):
    """Print a row. `solve(seed, values)` gives a design's costs as a search sees them, and its true life."""
    solvers = {seed: functools.partial(solve, seed) for seed in range(options.seeds)}
    ours = [by_surrogate(space, Record(f, options.limit), seed, options.population) for seed, f in solvers.items()]
    optimum = optimum or max(lives[-1] for lives in ours)
    target = (1 - options.within / 100) * optimum
    theirs = [by_evolution(space, Record(f, options.limit, target), seed) for seed, f in solvers.items()]
    evolution, evolution_misses = median_solves(theirs, target)
    surrogate, surrogate_misses = median_solves(ours, target)
    ratio = f"{surrogate / evolution:.2f}" if math.isfinite(surrogate + evolution) else "–"
    stop = np.median([len(lives) for lives in ours])
    solves = (count if math.isfinite(count) else "never" for count in (evolution, surrogate))
    row(name, *solves, ratio, f"{evolution_misses}, {surrogate_misses}", stop)


def solve_stand_in(causes, noise, seed, values):
    """Return the costs by cause, with noise that is fixed for each design as remeshing's is, and the true life."""
    random = np.random.default_rng([seed, zlib.crc32(variants.label(values).encode())])
    costs = tuple(math.exp(random.normal(0, noise)) / cause(**BASE | values) for cause in causes)
    return costs, true_life(causes, values)


def stand_ins(options):
    for (name, causes), keys in itertools.product(CAUSES.items(), (2, 3, 5)):
        space = StandIn.of(keys)
        optimum = longest_life(space, functools.partial(true_life, causes))
        if true_life(causes, BASE) < (1 - options.within / 100) * optimum:  # or else both arrive at the first solve
            solve = functools.partial(solve_stand_in, causes, options.noise)
            compare(f"{name}, {keys} keys", space, solve, options, optimum)


def tray(options):
    case, out = load_case(CASES / "tray.toml", {"mesh.size": 70}), options.tray
    plan = plan_search(case, TRAY, "life", 60, True, "base", None, None, 0)
    out.mkdir(parents=True, exist_ok=True)
    runner = Runner(world(), out)
    runner.run([plan.base])
    reader = RowReader(out, runner.faults, CrazingFactors.cautious(load_result(out / plan.base.folder)))

    def solve(_, values):
        variant = plan.base if values == plan.base.values else variants.vary(case, values)
        runner.run([variant])
        costs = design_costs(reader.read(variant), "life", reader.lives[variant.name])
        return costs, 1 / max(costs)

    compare("Tray, 3 keys", plan.space, solve, options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=9, help="searches by each method")
    parser.add_argument("--within", type=float, default=2, help="how near the optimum to come, in per cent")
    parser.add_argument("--limit", type=int, default=300, help="the most solves in a search")
    parser.add_argument("--population", type=int, default=POPULATION, help="of the surrogate search")
    parser.add_argument("--noise", type=float, default=0.01, help="the standard deviation of a stand-in's life")
    parser.add_argument("--tray", type=Path, metavar="DIR", help="solve the tray there, in place of the stand-ins")
    options = parser.parse_args()
    heads = f"Solves to within {options.within:g} %: evolution", "Surrogate", "Ratio"
    row("Life", *heads, f"Seeds of {options.seeds} that never arrive: evolution, surrogate", "Surrogate stops after")
    print("|---" * 6 + "|")
    if options.tray:
        tray(options)
    else:
        stand_ins(options)


if __name__ == "__main__":
    main()
