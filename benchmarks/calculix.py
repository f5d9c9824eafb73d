"""A case in mouldlife and in CalculiX, on the same mesh, instants and cores.

python benchmarks/calculix.py [tray | steel] [--ccx PATH]... [--cores 2] [--set KEY=VALUE]...

`tray` compares the heat and stress cycle. `steel` compares the heat flow, with latent heat and radiation.
Each deck runs with the build and the solver that are fastest in a short trial.
"""

import argparse
import itertools
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tools import CASES, difference, measure, median_run, mouldlife, read_dat_temperatures, read_frd, stress_difference

from mouldlife.results.store import open_run
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.probes import locate_probes
from mouldlife.verification.calculix.heat import heat_deck

SOLVERS = ("SPOOLES", "ITERATIVE SCALING", "ITERATIVE CHOLESKY", "PARDISO", "PASTIX")
RESULTS = {"heat": "NDTEMP", "stress": "STRESS"}
SOLVER_ERROR = 0.005  # of the peak: a solver that is further than this from the direct one is not used

# What differs from cases/steel-6t.toml. --set cannot remove a key, so the first stage is given whole.
STEEL_CHANGES = {
    "no air gap, and 4 h in the mould": (
        'stage.solidify={ name = "solidify", duration = "4 h", contact = 1500, plate_contact = 600, convection = 8, '
        "emissivity = 0.8, face.melt_top = { convection = 3, emissivity = 0.05 } }"
    ),
    "13 h of cooling": "stage.cool.duration=46800",
    "no filling time": "melt.fill_time=0",
    "one pour": "repeat.periodic=false",
    "no radiation from the inner faces after stripping": (
        "stage.cool.face={ cavity.emissivity = 0, hot_top.emissivity = 0, freeboard.emissivity = 0 }"
    ),
    "a coarser mesh": "mesh.size=70",
}
SETTLED = 600  # s after the pour; until then the heated layer is thinner than a cell


@dataclass(frozen=True)
class Build:
    path: str
    version: str

    def __str__(self):
        return f"CalculiX {self.version} ({self.path})"


def find_build(name):
    """Return the build of CalculiX at a path, or of that name on the PATH."""
    path = shutil.which(name)
    if path is None:
        sys.exit(f"{name}: no such program. Install CalculiX, or give its path with --ccx.")
    path = str(Path(path).absolute())
    version = re.search(r"Version (\S+)", subprocess.run([path, "-v"], capture_output=True, text=True).stdout)
    if version is None:
        sys.exit(f"{name}: -v does not print a version of CalculiX.")
    return Build(path, version[1])


def with_solver(deck, solver):
    """Return the text of a deck with this solver in every step."""
    return re.sub(r"(?m)^(\*HEAT TRANSFER|\*STATIC)(.*?)(, SOLVER=[A-Z ]+)?$", rf"\1\2, SOLVER={solver}", deck)


def shortened(deck):
    """Return a short deck with typical work: three heat increments of the median length, or two steps of stress."""
    steps = [step + "*END STEP\n" for step in deck.split("*END STEP\n")[:-1]]
    times = re.compile(r"(?m)^(\*HEAT TRANSFER.*\n)(.+), (.+)$")
    lengths = [(float(increment), float(step)) for _, increment, step in times.findall(deck)]
    if not lengths:
        return steps[0] + steps[len(steps) // 2]
    # An iterative solver needs fewer iterations in the short increments with which the deck starts.
    median = np.ceil(np.median([increment for increment, step in lengths for _ in range(round(step / increment))]))
    return times.sub(rf"\g<1>{median:g}, {3 * median:g}", steps[0])


def fastest(folder, name, deck, builds, cores):
    """Return the build and the solver that take the least time over a shortened deck, and print each trial."""
    print(f"trial of the {name} deck: seconds, and the largest difference from the first row over the peak")
    short, seconds, reference = shortened(deck), {}, None
    for solver, build in itertools.product(SOLVERS, builds):
        (folder / "trial.inp").write_text(with_solver(short, solver))
        label = f"  {build.version:6}{solver:20}"
        try:
            cost = measure([build.path, "trial"], folder, threads=cores)
        except SystemExit:
            if reference is None:
                raise
            print(label + ("not linked" if "not linked" in (folder / "log.txt").read_text() else "failed"))
            continue
        answer = read_frd(folder / "trial.frd", RESULTS[name])
        reference = answer if reference is None else reference
        error = difference(answer, reference)
        if error <= SOLVER_ERROR:
            seconds[build, solver] = cost.seconds
        print(f"{label}{cost.seconds:6.1f}{error:9.3%}{'' if error <= SOLVER_ERROR else '  not used'}", flush=True)
    build, solver = min(seconds, key=seconds.get)
    print(f"the {name} deck runs in {build} with {solver}", flush=True)
    return build, solver


def run_deck(folder, name, deck, build, solver, cores):
    """Run the text of a deck as NAME.inp, and return its cost."""
    (folder / f"{name}.inp").write_text(with_solver(deck, solver))
    return measure([build.path, name], folder, threads=cores)


def case_arguments(file, settings):
    return [CASES / file, *(word for setting in settings for word in ("--set", setting))]


def run_case(folder, case, cores):
    """Run a case with a warm form cache, and return its cost and the run."""
    mouldlife(folder, "run", *case, "--set", "mesh.size=200", "-o", "warm", "--force")
    cost = median_run([sys.executable, "-m", "mouldlife", "run", *case, "-n", cores], folder, "run")
    return cost, open_run(folder / "run")


def print_ratios(*rows):
    print(f"{'':34}{'mouldlife':>10}{'CalculiX':>10}{'ratio':>8}")
    for name, ours, theirs in rows:
        print(f"{name:34}{ours:10.1f}{theirs:10.1f}{theirs / ours:8.1f}")


def print_timings(run):
    print(", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in run.result.timings.items()))


def tray(folder, builds, cores, settings):
    """Compare the tray's temperatures, stresses and time."""
    case = case_arguments("tray.toml", settings)
    mouldlife(folder, "export", *case, "-o", folder, "--force")
    decks = {name: (folder / f"{name}.inp").read_text() for name in ("heat", "stress")}
    chosen = {name: fastest(folder, name, deck, builds, cores) for name, deck in decks.items()}
    ours, run = run_case(folder, case, cores)
    heat, stress = (run_deck(folder, name, deck, *chosen[name], cores) for name, deck in decks.items())

    fields, timings = run.fields()[1:], run.result.timings
    theirs = read_frd(folder / "heat.frd", "NDTEMP")[..., 0]
    # Just after the pour CalculiX's field dips below the starting temperature, which is no reference for ours.
    sound = theirs.min(axis=1) > run.solution.thermal.start - 0.5
    last = run.solution.time[1:][~sound].max(initial=0)
    hot = difference(fields["temperature"][sound], theirs[sound])
    strained = stress_difference(run, read_frd(folder / "stress.frd", "STRESS"))
    print(f"{run.result.mesh.dofs} unknowns of stress, {len(fields)} instants, {cores} cores")
    print(f"largest difference at any node and instant, over the peak: temperature {hot:.2%}, stress {strained:.2%}")
    print(
        f"left out of the temperatures: {(~sound).sum()} instants up to {last:g} s, "
        f"when CalculiX falls to {theirs.min():.0f} °C; with them, {difference(fields['temperature'], theirs):.2%}"
    )
    print_ratios(
        ("whole process, s", ours.seconds, heat.seconds + stress.seconds),
        ("heat stage, s", timings["heat"], heat.seconds),
        ("stress stage, s", timings["stress"], stress.seconds),
        ("peak memory of all processes, MB", ours.megabytes, max(heat.megabytes, stress.megabytes)),
    )
    print("mouldlife's whole process also meshes, finds the life and writes the report:")
    print_timings(run)
    if hot > 0.01 or strained > 0.02:
        sys.exit("the solvers disagree by more than 1 % in temperature or 2 % in stress")


def freezing_time(path, instants, pour):
    """Return when the melt's hottest node in a .dat file falls to the solidus; NaN if it has not by stripping."""
    poured, stripped = pour.melt_span
    hottest = np.append(np.inf, read_dat_temperatures(path).max(axis=1))
    frozen = np.flatnonzero((hottest <= pour.frozen_at) & (instants <= stripped))
    if not frozen.size:
        return np.nan
    around = [frozen[0], frozen[0] - 1]
    return np.interp(pour.frozen_at, hottest[around], instants[around]) - poured


def print_differences(run, pour, ours, theirs, halved):
    """Print the largest and the root-mean-square difference between three histories of the mould, K."""
    time, stripped = run.solution.time[1:], pour.melt_span[1]
    probes = locate_probes(run.solution.mesh, run.case.probe)
    pairs = (ours - theirs, ours - halved, theirs - halved)

    def line(name, differences):
        cells = (f"{np.abs(each).max():.1f} ({np.sqrt(np.mean(each**2)):.1f})" for each in differences)
        print(f"{name:38}" + "".join(f"{cell:>20}" for cell in cells))

    titles = ("mouldlife, CalculiX", "mouldlife, halved", "CalculiX, halved")
    print(f"{'largest difference (rms), K':38}" + "".join(f"{title:>20}" for title in titles))
    for name, within in (
        ("all nodes, every instant", time > 0),
        (f"all nodes, before {SETTLED} s", time < SETTLED),
        (f"all nodes, from {SETTLED} s to stripping", (time >= SETTLED) & (time <= stripped)),
        ("all nodes, after stripping", time > stripped),
    ):
        line(name, [pair[within] for pair in pairs])
    for probe, nodes, weights in zip(run.case.probe, probes.nodes, probes.weights, strict=True):
        line(f"{probe.name}, every instant", [pair[:, nodes] @ weights for pair in pairs])
        line(f"{probe.name}, from {SETTLED} s", [pair[time >= SETTLED][:, nodes] @ weights for pair in pairs])


def steel(folder, builds, cores, settings):
    """Compare the steel mould's temperatures, freezing time and time. CalculiX runs again with halved increments."""
    print("changed from cases/steel-6t.toml:")
    for reason, setting in (*STEEL_CHANGES.items(), *(("from the command line", setting) for setting in settings)):
        print(f"  {reason}: --set '{setting}'")
    ours, run = run_case(folder, case_arguments("steel-6t.toml", [*STEEL_CHANGES.values(), *settings]), cores)
    mesh, time, pour = run.solution.mesh, run.solution.time, Pour.of(run.case)
    our_freezing = run.solution.thermal.solidification_time or np.nan

    # The run's instants are 300 s apart, which is too far to find when CalculiX's ingot freezes.
    extra = np.arange(0, pour.melt_span[1], 75)
    instants = np.union1d(time, extra[np.abs(extra - our_freezing) < 450])
    shared = np.isin(instants[1:], time)
    deck, finer = ("\n".join(heat_deck(mesh, pour, instants, refinement)) + "\n" for refinement in (1, 2))
    chosen = fastest(folder, "heat", deck, builds, cores)
    heat, heat_halved = (
        run_deck(folder, name, text, *chosen, cores) for name, text in (("heat", deck), ("halved", finer))
    )

    field = run.fields()["temperature"][1:]
    theirs, halved = (read_frd(folder / f"{name}.frd", "NDTEMP")[shared, :, 0] for name in ("heat", "halved"))
    their_freezing, halved_freezing = (freezing_time(folder / f"{n}.dat", instants, pour) for n in ("heat", "halved"))
    increments = len((folder / "heat.sta").read_text().splitlines()) - 2
    print(f"{len(mesh.cells)} cells, {len(mesh.points)} unknowns of temperature, {len(field)} instants, {cores} cores")
    print(f"mouldlife takes {run.solution.thermal.steps} steps, CalculiX {increments}, and `halved` twice as many")
    print_differences(run, pour, field, theirs, halved)
    for name, history, frozen in (
        ("mouldlife", field, our_freezing),
        ("CalculiX", theirs, their_freezing),
        ("halved", halved, halved_freezing),
    ):
        coldest = history[time[1:] < SETTLED].min()
        print(
            f"{name:10} the ingot is frozen at {frozen:.0f} s; the mould peaks at {history.max():.1f} °C, "
            f"and its coldest node before {SETTLED} s is at {coldest:.0f} °C"
        )
    print_ratios(
        ("heat stage, s", run.result.timings["heat"], heat.seconds),
        ("heat stage against halved, s", run.result.timings["heat"], heat_halved.seconds),
        ("whole process, s", ours.seconds, heat.seconds),
        ("peak memory of all processes, MB", ours.megabytes, heat.megabytes),
    )
    print("CalculiX solves heat alone; mouldlife's whole process also meshes, finds stress and life, and reports:")
    print_timings(run)
    settled = time[1:] >= SETTLED
    if difference(field[settled], theirs[settled]) > 0.02 or abs(their_freezing / our_freezing - 1) > 0.02:
        sys.exit(f"the solvers disagree by more than 2 % in temperature from {SETTLED} s, or in the freezing time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?", choices=("tray", "steel"), default="tray")
    parser.add_argument("--ccx", action="append", metavar="PATH", help="a build of CalculiX; by default `ccx`")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work in this folder, and leave it")
    options = parser.parse_args()
    found = [find_build(name) for name in options.ccx or ["ccx"]]
    print("\n".join(map(str, found)), flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        work = (options.keep or Path(scratch)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        {"tray": tray, "steel": steel}[options.case](work, found, options.cores, options.set)
