"""The tray's heat and stress cycle in mouldlife and in CalculiX, on the same mesh, instants and cores.

python benchmarks/calculix.py [--cores 2] [--set KEY=VALUE]...      needs `ccx` (Debian's calculix-ccx)
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tools import CASES, difference, measure, mouldlife, read_frd

from mouldlife.results.store import open_run


def main(folder, cores, settings):
    case = [CASES / "tray.toml", *(word for setting in settings for word in ("--set", setting))]
    mouldlife(folder, "export", *case, "-o", folder, "--force")
    mouldlife(folder, "run", *case, "--set", "mesh.size=200", "-o", "warm", "--force")  # fills the form cache
    ours = mouldlife(folder, "run", *case, "-n", cores, "-o", "run", "--force")
    heat, stress = (measure(["ccx", deck], folder, threads=cores) for deck in ("heat", "stress"))

    run = open_run(folder / "run")
    fields, timings = run.fields()[1:], run.result.timings
    theirs = read_frd(folder / "heat.frd", "NDTEMP")[..., 0]
    # Just after the pour CalculiX's field dips below the starting temperature, which is no reference for ours.
    sound = theirs.min(axis=1) > run.solution.thermal.start - 0.5
    last = run.solution.time[1:][~sound].max(initial=0)
    hot = difference(fields["temperature"][sound], theirs[sound])
    strained = difference(fields["stress"], read_frd(folder / "stress.frd", "STRESS"))
    print(f"{run.result.mesh.dofs} unknowns of stress, {len(fields)} instants, {cores} cores")
    print(f"largest difference at any node and instant, over the peak: temperature {hot:.2%}, stress {strained:.2%}")
    print(
        f"left out of the temperatures: {(~sound).sum()} instants up to {last:g} s, "
        f"when CalculiX falls to {theirs.min():.0f} °C; with them, {difference(fields['temperature'], theirs):.2%}"
    )
    print(f"{'':34}{'mouldlife':>10}{'CalculiX':>10}{'ratio':>8}")
    for name, mine, theirs in (
        ("whole process, s", ours.seconds, heat.seconds + stress.seconds),
        ("heat stage, s", timings["heat"], heat.seconds),
        ("stress stage, s", timings["stress"], stress.seconds),
        ("peak memory of all processes, MB", ours.megabytes, max(heat.megabytes, stress.megabytes)),
    ):
        print(f"{name:34}{mine:10.1f}{theirs:10.1f}{theirs / mine:8.1f}")
    print("mouldlife's whole process also meshes, finds the life and writes the report:")
    print(", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in timings.items()))
    if hot > 0.01 or strained > 0.02:
        sys.exit("the solvers disagree by more than 1 % in temperature or 2 % in stress")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work in this folder, and leave it")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        work = (options.keep or Path(scratch)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        main(work, options.cores, options.set)
