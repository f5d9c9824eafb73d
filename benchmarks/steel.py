"""The 6 t steel moulds, against the first release and against tight tolerances.

python benchmarks/steel.py [square] [round] [accuracy] [calibration] [--ranks 2]

With no part named it runs all four, which takes about 25 minutes. It needs the repository's history.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from tools import CASES, measure, median_run, mouldlife

from mouldlife.results.store import open_run

RELEASE = "1890711"
WARM_UP = ("mesh.size=200", "repeat.periodic=false", "solver.tolerance=20")  # to compile the forms and the package
TIGHT = ("solver.tolerance=0.015", "repeat.tolerance=0.5", "repeat.accelerate=false")
TRUTH = {"stage.solidify.contact": 1000, "stage.cool.emissivity": 0.65}  # the case has 1500 and 0.8


def options(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def unpack_release(folder):
    """Return the command of the first release, unpacked under `folder`."""
    source = folder / "release"
    source.mkdir(exist_ok=True)
    archive = subprocess.run(
        ["git", "archive", RELEASE, "mouldlife"], cwd=CASES.parent, capture_output=True, check=True
    )
    subprocess.run(["tar", "x", "-C", source], input=archive.stdout, check=True)
    return ["env", f"PYTHONPATH={source}", sys.executable, "-P", "-m", "mouldlife"]


def against_release(folder, name, ranks):
    """Print the cost of a whole run, report included, now and in the first release."""
    # Format 1 differs only in which life method is the headline.
    (folder / "release.toml").write_text((CASES / name).read_text().replace("format = 2", "format = 1"))
    commands = {
        RELEASE: [*unpack_release(folder), "run", "release.toml"],
        "now": [sys.executable, "-m", "mouldlife", "run", CASES / name],
    }
    seconds = {}
    print(f"\n{name} on {ranks} ranks")
    for label, command in commands.items():
        measure([*command, *options(*WARM_UP), "-n", ranks, "-o", f"warm-{label}", "--force"], folder)
        command = [*command, "-n", ranks]
        cost = measure([*command, "-o", label], folder) if label == RELEASE else median_run(command, folder, label)
        result = json.loads((folder / label / "result.json").read_text())
        seconds[label], thermal, stages = cost.seconds, result["thermal"], result["timings"]
        stages["start and exit"] = cost.seconds - stages.pop("total")
        print(f"  {label:8}{cost.seconds:6.1f} s, and {cost.largest:.0f} MB in the largest process")
        print("          " + ", ".join(f"{stage} {value:.1f} s" for stage, value in stages.items()))
        print(
            f"          {result['mesh']['cells']} cells, {result['counts']['heat_assemblies']} Jacobians and "
            f"{result['counts']['heat_solves']} linear solves of heat; peak {thermal['peak']:.1f} °C, "
            f"shell {thermal['shell_at_stripping']:.1f} mm, life by `ageing` {result['methods']['ageing']['total']:.1f}"
        )
    print(f"  ratio   {seconds[RELEASE] / seconds['now']:6.1f}", flush=True)


def usual_and_tight(folder, ranks):
    """Return two runs of the square mould: with the default tolerances, and with tight ones."""
    for label, more in (("usual", ()), ("tight", TIGHT)):
        arguments = *options(*more), "-n", ranks, "-o", label, "--force"
        mouldlife(folder, "run", CASES / "steel-6t.toml", *arguments)
    return open_run(folder / "usual"), open_run(folder / "tight")


def print_change(name, usual, tight):
    print(f"  {name:42}{usual:9.1f} against {tight:.1f}: {usual / tight - 1:+.2%}", flush=True)


def accuracy(folder, ranks):
    """Print how far the square mould's answers move when the tolerances are tight."""
    print(f"\nsteel-6t.toml against {', '.join(TIGHT)}")
    usual, tight = usual_and_tight(folder, ranks)
    shared, ours, theirs = np.intersect1d(usual.solution.time, tight.solution.time, return_indices=True)
    nodes = usual.fields()["temperature"][ours] - tight.fields()["temperature"][theirs]
    probes = usual.solution.probes.temperature[ours] - tight.solution.probes.temperature[theirs]
    print(
        f"  largest difference at {len(shared)} instants: {np.abs(nodes).max():.2f} K at any node of the mould,",
        end=" ",
    )
    print(f"{np.nanmax(np.abs(probes)):.2f} K at a probe")
    print_change("life, pours", usual.result.life.total, tight.result.life.total)
    print_change("shell at stripping, mm", *(run.result.thermal.shell_at_stripping for run in (usual, tight)))
    print_change("freezing time, s", *(run.result.thermal.solidification_time for run in (usual, tight)))


def write_log(run, path):
    """Write a run's probes as a log of the whole cycle, with 1 K of noise."""
    probes = run.solution.probes
    readings = probes.temperature + np.random.default_rng(0).normal(0, 1, probes.temperature.shape)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("time (s)", *probes.names), *np.column_stack([probes.time, readings]).round(2)])


def calibration(folder, ranks):
    """Print the cost and the outcome of fitting two values of the round mould to a log from a run with tight steps."""
    case, truth = CASES / "steel-6t-round.toml", (f"{key}={value}" for key, value in TRUTH.items())
    mouldlife(folder, "run", case, *options(*truth, *TIGHT, "solver.sampling=3"), "-o", "truth", "--force")
    write_log(open_run(folder / "truth"), folder / "log.csv")
    fitted = [word for key in TRUTH for word in ("--fit", key)]
    cost = mouldlife(folder, "calibrate", case, "log.csv", *fitted, "-n", ranks, "-o", "fit", "--force")
    result = json.loads((folder / "fit" / "calibration.json").read_text())
    print(f"\ncalibration of steel-6t-round.toml on {ranks} ranks: {cost.seconds:.1f} s, {result['solves']} solves")
    for key, value in TRUTH.items():
        found = result["parameters"][key]
        interval = f"{found['low']:.4g} to {found['high']:.4g}"
        print(f"  {key}: from {found['start']:g} to {found['value']:.4g} ({interval}); the truth is {value:g}")


PARTS = {
    "square": lambda folder, ranks: against_release(folder, "steel-6t.toml", ranks),
    "round": lambda folder, ranks: against_release(folder, "steel-6t-round.toml", ranks),
    "accuracy": accuracy,
    "calibration": calibration,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", choices=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--ranks", type=int, default=2)
    given = parser.parse_args()
    for part in given.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch), given.ranks)
