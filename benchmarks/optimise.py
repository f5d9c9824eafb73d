"""The solves that `optimise` and SciPy's differential evolution need to come within 2 % and 1 % of the longest life.

    python benchmarks/optimise.py [--seeds N] [--population N] [--noise SHARE]
    python benchmarks/optimise.py --real [--size MM] [--seeds N] [--limit SOLVES] [--out DIR]

The first form searches closed-form stand-ins for a mould. A search sees their lives with noise; it has arrived when the
design that it would name, the best that it has seen, has a life without noise that close to the optimum. Figures are
medians over the seeds. The second form solves the tray, and takes the best life that any search found as the optimum.
"""

import argparse
import contextlib
import functools
import itertools
import math
import tempfile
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

TOLERANCES = (0.02, 0.01)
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


class Spent(Exception):
    """The search has had all its solves."""


class Record:
    """The designs that one search has solved, in order, with their costs by label."""

    def __init__(self, solve, limit):
        self.solve, self.limit, self.designs, self.costs = solve, limit, [], {}

    def add(self, designs):
        for values in designs:
            if variants.label(values) not in self.costs:
                if len(self.designs) == self.limit:
                    raise Spent
                self.costs[variants.label(values)] = self.solve(values)
                self.designs.append(values)

    def totals(self):
        return [max(costs) for costs in self.costs.values()]

    def lives(self, life):
        """Return the life of the design that the search would name, after each solve."""
        costs = self.totals()
        return np.array([life(self.designs[np.argmin(costs[: count + 1])]) for count in range(len(costs))])


def by_surrogate(space, record, seed, population):
    search = SurrogateSearch(space, first_designs(space, population, seed), population, seed)
    while designs := search.next_designs(record.costs):
        record.add(designs)


def by_evolution(space, record, seed, _):
    """Search by SciPy's default strategy from allowed designs. Those past a limit, and repeats, cost no solve."""
    keys = len(space.bounds)
    size = max(8, 2 * keys)
    draws = qmc.Halton(keys, rng=seed).random(6 * size) * 1.2 - 0.1  # past the bounds, so that it can land on them
    allowed = (shares for shares in [space.start(), *draws.tolist()] if not space.at(shares).excess)
    idle = 0

    def cost(candidate):
        if candidate.excess:
            return 1e20 * (1 + candidate.excess)
        return min(max(record.costs[variants.label(candidate.values)]), 1e20)

    def generation(columns):
        nonlocal idle
        candidates, before = [space.at(shares) for shares in columns.T.tolist()], len(record.designs)
        record.add(each.values for each in candidates if not each.excess)
        idle = idle + 1 if len(record.designs) == before else 0
        return np.array([cost(each) for each in candidates])

    differential_evolution(
        generation,
        [(-0.1, 1.1)] * keys,
        init=np.array(list(itertools.islice(allowed, size))),
        rng=seed,
        callback=lambda intermediate_result: idle >= 30,
        maxiter=1_000_000,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
    )


def search_with(method, space, solve, seed, options):
    record = Record(solve, options.limit)
    with contextlib.suppress(Spent):
        method(space, record, seed, options.population)
    return record


def noisy(causes, noise, seed):
    """Return the costs by cause, with noise that is fixed for each design, as remeshing's is."""

    def solve(values):
        random = np.random.default_rng([seed, zlib.crc32(variants.label(values).encode())])
        return tuple(math.exp(random.normal(0, noise)) / cause(**BASE | values) for cause in causes)

    return solve


def solves_to(lives, target):
    return next((count for count, life in enumerate(lives, 1) if life >= target), math.inf)


def compare(name, optimum, evolution, surrogate):
    """Print a row from the lives that each seed of each method had reached after each solve."""
    cells = []
    for tolerance in TOLERANCES:
        target = (1 - tolerance) * optimum
        theirs, ours = (np.median([solves_to(lives, target) for lives in runs]) for runs in (evolution, surrogate))
        counts = ["never" if math.isinf(count) else f"{count:g}" for count in (theirs, ours)]
        cells += [", ".join(counts), f"{ours / theirs:.2f}" if math.isfinite(theirs + ours) else "–"]
    for runs in (evolution, surrogate):
        median, worst = np.quantile([100 * (1 - lives[-1] / optimum) for lives in runs], [0.5, 0.9])
        cells += [f"{np.median([len(lives) for lives in runs]):g}", f"{median:.1f}, {worst:.1f}"]
    row(name, *cells)


def stand_ins(options):
    for (name, causes), keys in itertools.product(CAUSES.items(), (2, 3, 5)):
        life = functools.partial(true_life, causes)
        space, runs = StandIn.of(keys), {by_evolution: [], by_surrogate: []}
        for method, seed in itertools.product(runs, range(options.seeds)):
            record = search_with(method, space, noisy(causes, options.noise, seed), seed, options)
            runs[method].append(record.lives(life))
        compare(f"{name}, {keys} keys", longest_life(space, life), *runs.values())


def tray(options, out):
    case = load_case(CASES / "tray.toml", {"mesh.size": options.size})
    plan = plan_search(case, TRAY, "life", 60, True, "base", None, None, 0)
    runner = Runner(world(), out)
    runner.run([plan.base])
    reader = RowReader(out, runner.faults, CrazingFactors.cautious(load_result(out / plan.base.folder)))

    def solve(values):
        variant = plan.base if values == plan.base.values else variants.vary(case, values)
        runner.run([variant])
        return design_costs(reader.read(variant), "life", reader.lives[variant.name])

    runs = {by_evolution: [], by_surrogate: []}
    for method, seed in itertools.product(runs, range(options.seeds)):
        record = search_with(method, plan.space, solve, seed, options)
        runs[method].append(1 / np.minimum.accumulate(record.totals()))
    optimum = max(lives[-1] for each in runs.values() for lives in each)
    compare(f"Tray, {optimum:.1f} pours", optimum, *runs.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, help="searches by each method; by default 21, or 1 with --real")
    parser.add_argument("--limit", type=int, help="the most solves in a search; by default 300, or 80 with --real")
    parser.add_argument("--population", type=int, default=POPULATION, help="of the surrogate search")
    parser.add_argument("--noise", type=float, default=0.01, help="the standard deviation of a stand-in's life")
    parser.add_argument("--real", action="store_true", help="solve the tray in place of the stand-ins")
    parser.add_argument("--size", type=float, default=70, help="the tray's mesh size")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the tray's solves for the next run")
    options = parser.parse_args()
    options.seeds = options.seeds or (1 if options.real else 21)
    options.limit = options.limit or (80 if options.real else 300)
    heads = [head for each in TOLERANCES for head in (f"Solves to {each:.0%}: evolution, surrogate", "Ratio")]
    for method in ("Evolution", "Surrogate"):
        heads += [f"{method} stops after", "% short then: median, 9 seeds in 10"]
    row("Life", *heads)
    print("|---" * (1 + len(heads)) + "|")
    if options.real:
        with tempfile.TemporaryDirectory(prefix="mouldlife-benchmark-") as name:
            out = options.out or Path(name)
            out.mkdir(parents=True, exist_ok=True)
            tray(options, out)
    else:
        stand_ins(options)


if __name__ == "__main__":
    main()
