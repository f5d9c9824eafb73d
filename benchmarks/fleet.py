"""Fit both factors to seeded synthetic fleets of 30 moulds, and count how often the intervals hold.

    python benchmarks/fleet.py [FLEETS] [RUN]

RUN is a run's folder to fit; by default the tray is solved first.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mouldlife

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from fleet_samples import HEADER, PLANTS  # noqa: E402

KEYS = ["life.factor", "life.crazing_factor"]


def trial(run, plant, rng, records):
    """Return the share of new moulds covered, each key over its truth, whether each is covered, and the time."""
    result = mouldlife.load_result(run)
    truths = plant.crack / result.life.total, plant.crazing / result.crazing.total
    records.write_text(HEADER + plant.rows(rng), encoding="utf-8")
    start = time.perf_counter()
    fit = mouldlife.calibrate(run, records, KEYS)
    seconds = time.perf_counter() - start
    found = [(fit.parameters[key], truth) for key, truth in zip(KEYS, truths, strict=True)]
    ratios = [estimate.value / truth for estimate, truth in found]
    held = [estimate.low <= truth <= estimate.high for estimate, truth in found]
    return plant.covered(rng, fit.designs[0].p10, fit.designs[0].p90), *ratios, *held, seconds


def main():
    fleets = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(sys.argv[2] if len(sys.argv) > 2 else Path(scratch, "tray"))
        if len(sys.argv) <= 2:
            mouldlife.run(mouldlife.load_case(ROOT / "cases/tray.toml"), run, report=False)
        solve = mouldlife.load_result(run).timings["total"]
        print("| Plant | New moulds within P10 to P90 | `life.factor` | `life.crazing_factor` | Fit over one run |")
        print("|---|---|---|---|---|")
        for seed, (name, plant) in enumerate(PLANTS.items()):
            rng = np.random.default_rng(seed)
            table = np.array([trial(run, plant, rng, Path(scratch, "scrap.csv")) for _ in range(fleets)])
            keys = [
                f"{np.median(ratio):.2f} ({np.quantile(ratio, 0.1):.2f} to {np.quantile(ratio, 0.9):.2f}), {held:.0%}"
                for ratio, held in zip(table[:, 1:3].T, table[:, 3:5].mean(axis=0), strict=True)
            ]
            covered = f"{table[:, 0].mean():.1%} ± {table[:, 0].std():.0%}"
            print(f"| {name} | {covered} | {' | '.join(keys)} | {np.median(table[:, 5]) / solve:.2f} |", flush=True)


if __name__ == "__main__":
    main()
