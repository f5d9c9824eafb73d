"""The shipped trays, run as a user would.

The peak temperature, the mass and the two rim stresses are from a separate solve of the same design, made before this
solver was written: elastic, quadratic tetrahedra of 33 and 50 mm, convection on every free face, and no support.
The `ageing` and `published` lives are those of the first release (commit 1890711), and the `exposure` life is from a
separate, plain calculation. They do not show that a life is right: docs/validation.md compares them with service.
"""

import csv
import json

import numpy as np
import pytest
from life_samples import strained
from solver_samples import TRAY, command

import mouldlife
from mouldlife.fracture import zone_total
from mouldlife.results.store import open_run

SOLVER_TOLERANCE = 2e-3  # of a life: a solve on other ranks, or another build of Gmsh, may move it this much


def test_the_tray_from_its_case_to_an_assessed_crack(tmp_path):
    done = command("run", TRAY, "-n", 2, cwd=tmp_path, timeout=280)
    assert done.returncode == 0, done.stderr
    assert (
        done.stdout.count("by the exposure method") == 1 and "heat: 100 %" in done.stderr and "\x1b" not in done.stderr
    )
    folder = tmp_path / "results" / "tray"
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))

    assert result["thermal"]["peak"] == pytest.approx(576, rel=0.02)
    assert result["thermal"]["energy_error"] < 0.005
    assert not [warning for warning in result["warnings"] if warning["needs_action"]]
    assert result["mass_kg"] == pytest.approx(6365, rel=0.002)
    short, long = (
        next(z for z in result["zones"] if z["place"] == f"rim of the {side} side") for side in ("short", "long")
    )
    assert (short["stress"], long["stress"]) == pytest.approx((172, 135), rel=0.05)
    assert short["at"] == pytest.approx([1285, 0, 405], abs=60)
    assert long["at"] == pytest.approx([780, 645, 405], abs=80)
    assert (short["crack"], long["crack"], short["thickness"]) == ("corner", "corner", pytest.approx(140, abs=0.5))
    life = result["life"]
    assert life == result["methods"]["exposure"] == result["zones"][0]["life"]
    assert life["total"] == pytest.approx(life["initiation"] + life["propagation"]) and life["end"] == "toughness"
    assert (life["initiation"], life["total"]) == pytest.approx((48, 56), rel=0.15)
    assert result["scatter"]["p90"] < 4 * result["scatter"]["p10"]
    assert result["crazing"]["peak_temperature"] == pytest.approx(result["thermal"]["peak"], abs=5)
    ageing = result["methods"]["ageing"]
    assert (ageing["initiation"], ageing["total"]) == pytest.approx((18.934, 40.116), rel=SOLVER_TOLERANCE)
    assert result["methods"]["published"]["total"] == pytest.approx(12.476, rel=SOLVER_TOLERANCE)

    run = open_run(folder)
    zone, iron = run.zones[0], run.case.mould.material
    for key, value, most in (("aspect", 1, 0.3), ("crack_depth", 1, 0.2), ("crack_depth", 3, 0.2)):
        assumed = run.case.life.model_copy(update={key: value})
        assert zone_total(zone.cycle, zone.section, iron, assumed) == pytest.approx(life["total"], rel=most)
    by_mireks_ratio = zone_total(zone.cycle, strained(zone.section, 48.93 / 55.50), iron, run.case.life)
    assert by_mireks_ratio / life["total"] == pytest.approx(72 / 56, rel=0.05)

    with (folder / "probes.csv").open(newline="") as file:
        rim = [row for row in csv.DictReader(file) if row["probe"] == "rim"]
    assert set(range(0, 7201, 300)) <= {float(row["time_s"]) for row in rim}
    assert max(float(row["sxx_MPa"]) for row in rim) == pytest.approx(135, rel=0.05)
    assert (folder / "report.html").stat().st_size > 100_000 and list(folder.glob("fields/*.pvd"))

    # K is about 60 MPa × sqrt(π a): 3 MPa √m at 1 mm and 26 at 60 mm, against a toughness of 11 at this age.
    for depth, verdict in ((1, "YOU CAN POUR."), (60, "DO NOT POUR. WITHDRAW THE MOULD.")):
        answer = command("assess", folder, "--at", "rim", "--depth", depth, "--age", 25)
        assert answer.returncode == 0 and verdict in answer.stdout, answer.stdout + answer.stderr


@pytest.mark.slow
def test_the_life_of_the_redesign():
    case = mouldlife.load_case(TRAY.with_name("tray-redesign.toml"), {"format": 1, "life.scatter.samples": 0})
    assert mouldlife.run(case, report=False).life.total == pytest.approx(38.739, rel=SOLVER_TOLERANCE)


@pytest.mark.slow
def test_the_early_peak_is_caught_and_the_steps_are_small_enough(tmp_path):
    case = mouldlife.load_case(TRAY, {"mesh.size": 140, "life.scatter.samples": 0})
    usual = mouldlife.run(case, tmp_path / "a", report=False)
    dense = mouldlife.run(
        case.with_values({"solver.sampling": 4, "solver.tolerance": 0.01}), tmp_path / "b", report=False
    )
    assert usual.stress.peak == pytest.approx(dense.stress.peak, rel=0.005)
    assert usual.thermal.peak == pytest.approx(dense.thermal.peak, rel=0.002)
    a, b = (open_run(tmp_path / name).solution.surface.peak_stress for name in "ab")
    assert np.abs(a - b).max() < 0.02 * b.max()
