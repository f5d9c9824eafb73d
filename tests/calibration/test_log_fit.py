"""Whole calibrations of a round mould against the independent radial solver."""

import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from radial import CASE, DURATION, noise, radial, write_log

import mouldlife
from mouldlife import InputError

pytestmark = pytest.mark.slow

CONTACT, CONVECTION = "stage.solidify.contact", "stage.solidify.convection"
TIMES = np.arange(0, DURATION + 1, 60)
QUICK = {"mesh.size": 80, "mesh.hot_face": 1, "solver.tolerance": 1}


def command(folder, out, *more):
    files = [folder / "round.toml", folder / "log.csv"]
    return [sys.executable, "-m", "mouldlife", "calibrate", *files, "--fit", CONTACT, CONVECTION, "-o", out, *more]


def stored(out):
    return json.loads((out / "calibration.json").read_text(encoding="utf-8"))


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The case starts at a contact of 120 and a convection of 40; the truth is 300 and 18."""
    folder = tmp_path_factory.mktemp("round")
    (folder / "round.toml").write_text(CASE, encoding="utf-8")
    clean = radial(300, 18, TIMES)
    write_log(folder / "log.csv", TIMES, clean + noise(np.random.default_rng(0), clean.shape, 2, 0.5))
    subprocess.run(command(folder, folder / "out", "-n", "2"), check=True, timeout=280)
    return folder


def test_contact_and_convection_come_back_within_3_percent_on_two_ranks(folder):
    result = stored(folder / "out")
    for key, truth in ((CONTACT, 300), (CONVECTION, 18)):
        found = result["parameters"][key]
        assert 0.97 * truth < found["low"] < truth < found["high"] < 1.03 * truth
        assert mouldlife.load_case(folder / "out" / "calibrated.toml").get(key) == found["value"]
    assert result["format"] == 1
    assert result["converged"]
    assert result["warnings"] == []
    assert result["solves"] <= 16
    assert [probe["rms"] for probe in result["probes"]] == pytest.approx([2, 2, 2], rel=0.2)
    report = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "Every peak is met" in report
    assert [origin["column"] for origin in result["origins"]] == [1, 2, 3, 4]
    assert all(origin["reading"] in report for origin in result["origins"])


def test_a_fit_that_is_stopped_and_killed_resumes_to_the_same_answer_on_one_rank(folder, tmp_path):
    kept = {}
    for stop, status in ((signal.SIGTERM, 1), (signal.SIGKILL, -9)):
        with subprocess.Popen(command(folder, tmp_path), stderr=subprocess.PIPE, text=True) as process:
            while len(list(tmp_path.glob("solves/[!.]*"))) < len(kept) + 2 and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(stop)
            said = process.communicate(timeout=100)[1]
        assert process.returncode == status
        assert stop == signal.SIGKILL or "the same command resumes" in said
        assert not (tmp_path / "calibration.json").exists()
        kept |= {path: path.stat().st_mtime_ns for path in tmp_path.glob("solves/[!.]*") if path not in kept}
    result = mouldlife.calibrate(folder / "round.toml", folder / "log.csv", [CONTACT, CONVECTION], tmp_path)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    for key, two in stored(folder / "out")["parameters"].items():
        one = result.parameters[key]
        assert [one.value, one.low, one.high] == pytest.approx([two["value"], two["low"], two["high"]], rel=5e-4)


def test_a_fit_with_an_idle_rank_resumes_from_kept_solves(folder, tmp_path):
    """Rank 0 reads the kept solves alone, and the two slopes then leave the third rank with nothing to do."""
    shutil.copytree(folder / "out" / "solves", tmp_path / "solves")
    for path in sorted((tmp_path / "solves").iterdir(), key=lambda path: path.stat().st_mtime_ns)[-4:]:
        path.unlink()
    with subprocess.Popen(command(folder, tmp_path, "-n", "3")) as process:
        try:
            assert process.wait(120) == 0
        finally:
            process.send_signal(signal.SIGINT)
    found, expected = (stored(out)["parameters"][CONTACT] for out in (tmp_path, folder / "out"))
    assert found["value"] == pytest.approx(expected["value"], rel=5e-4)


def test_a_different_calibration_is_not_overwritten(folder):
    before = stored(folder / "out")
    with pytest.raises(InputError, match="different calibration"):
        mouldlife.calibrate(folder / "round.toml", folder / "log.csv", [CONTACT], folder / "out")
    refused = subprocess.run(command(folder, folder / "out", "--fit", "log.offset"), capture_output=True, text=True)
    assert refused.returncode == 2
    assert "--force" in refused.stderr
    assert stored(folder / "out") == before


def test_with_no_noise_the_intervals_still_hold_the_error_of_the_time_steps(case, tmp_path):
    log = write_log(tmp_path / "log.csv", TIMES, radial(300, 18, TIMES))
    contact = mouldlife.calibrate(case.with_values(QUICK | {CONVECTION: 18}), log, [CONTACT]).parameters[CONTACT]
    assert 294 < contact.low < 300 < contact.high < 306
    assert contact.high - contact.value > 1.2 * (contact.value - contact.low)


def test_a_late_pour_and_the_knots_of_a_table_are_found_by_ranks_that_python_starts(case, tmp_path):
    case = case.with_values(QUICK | {CONTACT: {"time": [0, 3000], "value": [200, 400]}, CONVECTION: 18})
    log = write_log(tmp_path / "log.csv", TIMES, radial(300, 18, TIMES - 420))
    result = mouldlife.calibrate(case, log, [CONTACT, "log.offset", "melt.hot_top_conductance"], ranks=2)
    assert [each.value for each in result.parameters.values()] == pytest.approx([300, 300, 420, 10], rel=0.03)
    assert "no-effect" in codes(result)  # though the solves that are compared ran on different numbers of ranks


def test_a_wall_is_found_with_a_probe_on_its_moving_face(case, tmp_path):
    case = case.with_values(QUICK | {CONTACT: 300, CONVECTION: 18})
    log = write_log(tmp_path / "log.csv", TIMES, radial(300, 18, TIMES, 0.1, [0.02, 0.05, 0.1]))
    assert mouldlife.calibrate(case, log, ["mould.wall"], tmp_path / "out").free["mould.wall"].value == pytest.approx(
        100, 0.01
    )
    assert mouldlife.load_case(tmp_path / "out" / "calibrated.toml").probe[2].at[0] == pytest.approx(250, abs=1)


def test_peaks_alone_with_a_bad_probe_left_out_and_a_key_that_does_nothing(case, tmp_path):
    name = "<b>$x^$"
    case = case.with_values(QUICK | {CONVECTION: 18, "probe.outer.name": name})
    peaks = radial(300, 18, TIMES).max(axis=0) * [1, 1, 0.8]
    log = tmp_path / "peaks.csv"
    log.write_text(
        "probe,peak [C]\n" + "".join(f"{p.name},{peak}\n" for p, peak in zip(case.probe, peaks, strict=True))
    )
    fit = [CONTACT, "melt.hot_top_conductance"]
    result = mouldlife.calibrate(case, log, fit, tmp_path / "out", leave_one_out=True)
    assert result.kind == "peaks"
    assert [probe.passes for probe in result.probes] == [True, True, False]
    assert result.probes[2].left_out == pytest.approx(1 / 0.8 - 1, abs=0.005)
    assert {"no-effect", "probe-error"} <= codes(result)
    idle = result.parameters[fit[1]]
    assert (idle.low, idle.value, idle.high) == (0.5, 10, 200)
    assert name not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_gauge_finds_the_contact_from_the_growth_of_the_tube(case, tmp_path):
    """With constant E and alpha, a free tube's outer face moves by its radius times the mean thermal strain."""
    elastic = {"mould.material.expansion": 12e-6, "mould.material.modulus": 70000, "probe.outer.direction": [1, 0, 0]}
    depths, times = np.linspace(0, 0.08, 41), TIMES[::6]
    mean = np.trapezoid(radial(300, 18, times, depths=depths) * (0.15 + depths), depths) / (0.19 * 0.08)
    log = write_log(tmp_path / "log.csv", times, 230 * 12e-6 * (mean - 20), ["outer"], "mm")
    result = mouldlife.calibrate(case.with_values(QUICK | elastic | {CONVECTION: 18}), log, [CONTACT])
    assert result.parameters[CONTACT].value == pytest.approx(300, rel=0.03)


def test_a_contact_and_a_coating_in_series_cannot_be_told_apart(case, folder):
    case = case.with_values(QUICK | {CONTACT: 400, CONVECTION: 18, "coating.resistance": 0.001})
    result = mouldlife.calibrate(case, folder / "log.csv", [CONTACT, "coating.resistance"])
    contact, coating = result.parameters.values()
    assert 1 / (1 / contact.value + coating.value) == pytest.approx(300, rel=0.03)
    assert (contact.low, contact.high) == contact.bounds
    assert "not-identifiable" in codes(result)


def test_a_duration_is_fitted_and_a_bound_that_binds_is_reported(case, folder):
    first, second = ({**case.to_dict()["stage"][0], "contact": 300.0, "convection": 18.0} for _ in range(2))
    stages = [first | {"duration": 4000}, second | {"name": "blown", "convection": 60, "duration": 9000}]
    case = case.with_values(QUICK | {"stage": stages})
    result = mouldlife.calibrate(case, folder / "log.csv", {"stage.solidify.duration": (2000, 8000)})
    assert result.parameters["stage.solidify.duration"].value == pytest.approx(8000, rel=2e-3)
    assert "at-bound" in codes(result)
