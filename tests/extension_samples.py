"""Checks of the examples in docs/architecture.md. Each runs in a copy of the package to which those were applied."""

import math
from pathlib import Path

import meshio
import numpy as np
import pytest
import weak_form_samples
from solver_samples import heat, stopped_run, tube

import mouldlife
from mouldlife.parallel import call, world
from mouldlife.results.store import open_run
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.stress import history, on_planes

COARSE = {"mesh.size": 70, "solver.tolerance": 2}


def family():
    result = mouldlife.run(tube(COARSE | {"mould.shape": "block"}), report=False)
    volume = (0.36**2 - math.pi * 0.12**2) * 0.2
    assert result.mass_kg == pytest.approx(volume * tube().mould.material.density, rel=1e-3)
    assert 0 < result.life.total < math.inf


def boundary_law():
    # A thin plate at one temperature: dθ/dt = −C θ^(4/3) / (ρ c L).
    plate = block(([0, 10], [0, 10], [0, 10]), {"x+": "outer"})
    solved, fields = heat(
        plate, metal(conductivity=1000), 820, [{"duration": 3000, "natural_convection": 1.5}], (), 0.01
    )
    excess = (800 ** (-1 / 3) + 1.5 * solved.time / (3 * 7850 * 500 * 0.01)) ** -3
    assert fields.mean(axis=1) == pytest.approx(20 + excess, rel=1e-3)

    weak_form_samples.HEAT_CASE["stage.cool.natural_convection"] = 15
    for storage, conduction, surface, residual in weak_form_samples.heat_terms(1, 900.0, seeds=(0,)):
        assert storage + conduction + surface == pytest.approx(residual, abs=1e-6 * np.abs(storage).max())
    with pytest.raises(mouldlife.InputError, match="natural_convection: the decks cannot express"):
        mouldlife.export(tube({"stage.cool.natural_convection": 1.5}), "decks")


def material_law():
    # A bar between rigid ends, heated by 100 K in the first second and then held: its stress falls as exp(−t/600).
    bar = block(([0, 30], [0, 10], [0, 10]), {"z-": "bottom"})
    material = metal(modulus=1e5, poisson=0.3, expansion=1e-5)
    fields = history(
        world(), bar, material, [np.array(120.0)] * 200, on_planes(bar, 0, 0, 30), model="maxwell", cycles=1
    )
    left = np.exp(-np.arange(1, 201) / 600)
    assert fields["stress"][1:, 0, 0] == pytest.approx(-100 * left, rel=1e-3)
    assert fields["creep_strain"][1:, 0, 0] == pytest.approx(-1e-3 * (1 - left), rel=2e-3)

    case = tube(COARSE | {"stress.model": "maxwell", "stress.cycles": 1, "mesh.max_copies": 4})
    mouldlife.run(case, "whole")
    with pytest.raises(mouldlife.Interrupted):
        call(2, stopped_run, case, "resumed", "stress", 0.5, timeout=100)
    mouldlife.run(case, "resumed", report=False)
    whole, resumed = (open_run(name).fields()["creep_strain"] for name in ("whole", "resumed"))
    assert np.abs(whole - resumed).max() < 1e-3 * np.abs(whole).max()
    last = sorted(Path("whole/fields").glob("mould_*.vtu"))[-1]
    assert np.array_equal(meshio.read(last).point_data["creep_strain"], whole[-1])
    assert "viscoelastic" in Path("whole/report.html").read_text(encoding="utf-8")


def life_method():
    result = mouldlife.run(tube(COARSE | {"life.method": "coffin", "life.scatter.samples": 50}), "run")
    assert result.life.initiation == pytest.approx((0.0107 / result.zones[0].strain_range) ** 2)
    assert (result.life.method, result.scatter.method) == ("coffin", "coffin")
    assert "Coffin" in Path("run/report.html").read_text(encoding="utf-8")
