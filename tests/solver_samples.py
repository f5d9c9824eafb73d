"""Small problems for the solver's tests, and the functions that those run on several ranks."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np

import mouldlife
from mouldlife.case.schema import SolverSettings, build_case
from mouldlife.case.stages import Stage
from mouldlife.core.errors import InputError
from mouldlife.core.mesh import MOULD
from mouldlife.parallel import abort_on_partial_failure, on_root, world
from mouldlife.parallel.ranks import side_by_side
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.solve import solve_heat
from mouldlife.solver.space import Space

ROOT = Path(__file__).resolve().parents[1]
TRAY = ROOT / "cases" / "tray.toml"


def tube(values=None):
    data = {
        "format": 1,
        "name": "tube",
        "mould": {"shape": "round", "material": "mould-iron", "height": 200, "inner_diameter": 240, "wall": 60},
        "melt": {"material": "ingot-steel", "temperature": 1500},
        "stage": [
            {"name": "solidify", "duration": 900, "contact": 500, "convection": 12},
            {"name": "cool", "duration": 3600, "stripped": True, "convection": 12},
        ],
        "mesh": {"size": 50, "hot_face": 1},
        "life": {"scatter": {"samples": 0}},
        "probe": [{"name": "out", "at": [180, 0, 100]}, {"name": "in", "at": [0, 120, 100]}],
    }
    return build_case(data, "tube.toml", values=values)


# Every optional piece of physics at once.
EVERYTHING = {
    "melt.material": "carbon-steel",
    "melt.temperature": 1560,
    "melt.fill": 180,
    "melt.fill_time": 30,
    "melt.hot_top": 40,
    "plate.thickness": 50,
    "coating.resistance": 2e-4,
    "stage.solidify.duration": 600,
    "stage.solidify.plate_contact": 300,
    "stage.solidify.air_gap": {},
    "stage.solidify.emissivity": 0.8,
    "stage.cool.emissivity": 0.8,
    "stage.cool.convection": {"temperature": [20, 600], "value": [8, 20]},
    "stage.cool.face.outer.spray.flux": {"time": [0, 600], "value": [0, 0.2]},
    "repeat.tolerance": 60,
    "stress.gravity": True,
    "stress.melt_pressure": True,
    "mesh.size": 70,
    "solver.tolerance": 1,
}


# The tube is stripped with its wall hot and uneven, and put into water.
QUENCH = {
    "mould.temperature": 400,
    "stage.solidify.contact": 1500,
    "stage.solidify.duration": 200,
    "stage.cool.convection": 5000,
    "stage.cool.duration": 300,
    "mesh.size": 70,
}


def heat(mesh, material, start, stages, probes=(), tolerance=0.25, **options):
    """The history, and each instant's whole field."""
    stages = tuple(Stage.model_validate({"name": str(i), "convection": 0} | each) for i, each in enumerate(stages))
    with Space(world(), mesh.points, mesh.cells) as space:
        pour = Pour(stages, {MOULD: material}, {MOULD: start})
        history = solve_heat(space, mesh, pour, probes, SolverSettings(tolerance=tolerance), **options)
        return history, np.array([space.gather(field) for field in history.fields])


def command(*words, cwd=None, timeout=200):
    line = [sys.executable, "-m", "mouldlife", *map(str, words)]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, timeout=timeout, check=False)


def stopped_run(case, out, task, fraction):
    """Run until the last rank gets SIGTERM, this far through a task."""

    def progress(name, done):
        if name == task and done >= fraction and world().rank == world().size - 1:
            os.kill(os.getpid(), signal.SIGTERM)

    return mouldlife.run(case, out, report=False, progress=progress)


def root_refuses():
    def refuse():
        raise InputError("case.toml: key: refused")

    on_root(world(), refuse)


def two_works(refusing=None):
    def work(index):
        if index == refusing:
            raise InputError("case.toml: key: refused")
        return index, world().rank

    return side_by_side(world(), lambda: work(0), lambda: work(1))


def last_rank_fails():
    with abort_on_partial_failure(world(), grace=0.5):
        if world().rank == 1:
            raise ZeroDivisionError("only here")
        world().Barrier()
