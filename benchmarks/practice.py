"""How the `exposure` life answers to design and shop practice, as the tables of docs/validation.md.

    python benchmarks/practice.py [PART ...] [--out DIR]

It takes over an hour on two cores. With --out the solves are kept, and a second call reuses them.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from tools import CASES, row

import mouldlife
from mouldlife.fracture import LifeSettings, zone_total
from mouldlife.pipeline.lives import total_life
from mouldlife.results.store import open_run

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from life_samples import IRON, cycle_of, nudged_lives, random_section, strained
from practice_samples import BORES, VARIANTS, mould, variants

HEAT_SHARE = "mould.material.ageing.heat_share"
MIREK_RATIO = 48.93 / 55.50  # of his surface stresses, redesign over base


def solve(cases, folder):
    """Return each case's run by its name. Every shape is meshed as a quarter, on a rectangular plate."""
    quarters = [case.with_values({"mesh.max_copies": 4}) for case in cases]
    study = mouldlife.compare(quarters, folder, ranks=2, group_size=1, mesh_check=False, force=True)
    return {each.name: open_run(folder / each.folder) for each in study.rows}


def life_with(run, values):
    """Return the life of a run with these keys set."""
    case = run.case.with_values(values)
    return total_life(run.solution, case.mould.material, case.life)


def trends(crack, crazing):
    """Each trend's ratio of lives, and the range that practice expects of it, from the lives by variant."""
    return {
        "stripped at 8 h over 1.5 h": (crack["stripped at 8 h"] / crack["stripped at 1.5 h"], 0, 0.9),
        "sprayed over base": (crack["sprayed"] / crack["base"], 0, 1),
        "quenched over sprayed": (crack["quenched"] / crack["sprayed"], 0, 1),
        "70 mm over 130 mm": (crack["wall 70 mm"] / crack["base"], 0, 0.75),
        "220 mm over 130 mm": (crack["wall 220 mm"] / crack["base"], 1, 1.25),
        "350 °C over 20 °C": (crack["poured at 350 °C"] / crack["poured at 20 °C"], 0, 1.15),
        "350 °C over 20 °C, crazing": (crazing["poured at 350 °C"] / crazing["poured at 20 °C"], 0, 1),
    }


def show_lives(title, runs):
    print(f"\n{title}")
    row("", "life", "start", "grow", "crack", "its peak, °C", "crazing", "ageing method", "life stage, s")
    for name, run in runs.items():
        result, peak = run.result, run.zones[0].cycle.peak_temperature[0]
        life, zone = result.life, result.zones[0]
        others = peak, result.crazing.total, result.methods["ageing"].total, result.timings["life"]
        row(name, life.total, life.initiation, life.propagation, f"{zone.orientation}; {zone.place}", *others)


def show_trends(title, runs):
    show_lives(title, runs)
    crack = {name: run.result.life.total for name, run in runs.items()}
    mostly_by_heat = {name: life_with(run, {HEAT_SHARE: 0.9}) for name, run in runs.items()}
    crazing = {name: run.result.crazing.total for name, run in runs.items()}
    row("ratio of lives", "found", "expected", "", "crack lives with w = 0.9")
    for name, (ratio, low, high) in trends(crack, crazing).items():
        other = "" if "crazing" in name else trends(mostly_by_heat, crazing)[name][0]
        row(name, ratio, f"{low:g} to {high:g}", "met" if low < ratio < high else "NOT MET", other)


def moulds(folder):
    for shape in BORES:
        show_trends(shape, solve(variants(shape, {}), folder / shape))


def corner(folder):
    """Two remedies for the inner corner of the square mould's foot."""
    remedies = {
        "band": {"mould.foot_band": {"height": 200, "thickness": 40}},
        "radius 150": {"mould.cavity_corner_radius": 150, "mould.corner_radius": 280},
    }
    cases = [
        mould("square", values | {"name": f"{name}, stripped at {hours}"}, stripping=hours)
        for name, values in remedies.items()
        for hours in ("1.5 h", "8 h")
    ]
    show_lives("square, with a changed foot or corner", solve(cases, folder / "corner"))


def plastic(folder):
    """The elasto-plastic life beside the elastic one."""
    print("\nelastic and elasto-plastic")
    for shape in BORES:
        names = [name for name in VARIANTS if name not in ("wall 220 mm", "poured at 20 °C")]
        elastic = solve(variants(shape, {}), folder / shape)
        cases = variants(shape, {"stress.model": "plastic"}, names if shape == "square" else ["base", "sprayed"])
        for name, run in solve(cases, folder / f"{shape}-plastic").items():
            lives = elastic[name].result.life.total, run.result.life.total
            row(shape, name, *lives, lives[1] / lives[0], run.result.zones[0].place)


def tray(folder):
    cases = [mouldlife.load_case(CASES / "tray.toml", {"name": m, "stress.model": m}) for m in ("elastic", "plastic")]
    runs = solve(cases, folder / "tray")
    show_lives("tray; about 40 pours in service", runs)
    run = runs["elastic"]
    base, spread = run.result.life.total, run.result.scatter
    row("P10, P50, P90, P90/P10", spread.p10, spread.p50, spread.p90, spread.p90 / spread.p10)
    row(*(f"{driver.label} {driver.share:.0%}" for driver in spread.drivers))
    seeds = [
        mouldlife.life(run.folder, {"life.scatter.seed": seed}, folder / "seed", force=True, report=False)
        for seed in range(10)
    ]
    percentiles = np.array([[each.scatter.p10, each.scatter.p50, each.scatter.p90] for each in seeds])
    row("their standard deviation over ten seeds, %", *(100 * percentiles.std(axis=0) / percentiles.mean(axis=0)))

    def show(name, life):
        row(name, life, f"{life / base - 1:+.0%}")

    zone = run.zones[0]
    relieved = zone_total(zone.cycle, strained(zone.section, MIREK_RATIO), IRON, run.case.life)
    show("Mirek's ratio of stresses; the plant gained 20 to 30 %", relieved)
    settings = {"aspect": [1], "crack_depth": [1, 3], "flake": [0.5], "ageing_rate": [2, 4], "evolve": [True]}
    settings |= {"criterion": ["swt", "morrow"], "law": ["elber", "forman", "nasgro"]}
    keys = {f"life.{key}": values for key, values in settings.items()}
    keys |= {HEAT_SHARE: [0, 0.9, 1], "mould.material.ageing.activation_energy": [122]}
    for key, values in keys.items():
        for value in values:
            show(f"{key} = {value}", life_with(run, {key: value}))


def sections(_):
    def life(section, **keys):
        return zone_total(cycle_of(section), section, IRON, LifeSettings(method="exposure", **keys))

    lives, changes, lengthened = [], [], 0
    for section in map(random_section, range(200)):
        by_strain = [life(strained(section, factor)) for factor in (0.5, 0.8, 1, 1.01, 1.4, 2)]
        by_ageing = [life(section, ageing_rate=rate) for rate in (0, 0.3, 1, 1.01, 4, 50, 1000)]
        lengthened += any(each != sorted(each, reverse=True) for each in (by_strain, by_ageing))
        lives.append(life(section))
        changes.append(np.abs(np.array(nudged_lives(section)) / lives[-1] - 1).max())
    lives, changes = np.array(lives), np.array(changes)
    print(f"\n{len(lives)} random sections, of {lives.min():.0f} to {lives.max():.0f} pours")
    row("lengthened by more strain or faster ageing", lengthened)
    row("moved over 5 % by 1 % of an input", (changes > 0.05).sum(), "the most, %", 100 * changes.max())
    row("the shortest of those lives", lives[changes > 0.05].min(initial=np.inf))


PARTS = {part.__name__: part for part in (moulds, corner, plastic, tray, sections)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", choices=list(PARTS), metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--out", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts or PARTS:
            PARTS[name](arguments.out or Path(scratch))
