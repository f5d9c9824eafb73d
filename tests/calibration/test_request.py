"""What is asked for, what is read and what is written, with no solve."""

import re
import shutil

import numpy as np
import pytest
from radial import CASE, write_log

import mouldlife
from mouldlife import InputError
from mouldlife.calibration import parameters, readings
from mouldlife.calibration.casefile import calibrated_toml
from mouldlife.calibration.parameters import parse
from mouldlife.calibration.run_calibration import plan
from mouldlife.calibration.scrap_designs import ScrapDesign
from mouldlife.geometry import example_files

CONTACT = "stage.solidify.contact"
COOL = '\n[[stage]]\nname = "cool"\nduration = "2 h"\nstripped = true\nconvection = 12\n'


def planned(case, log, fit=(CONTACT,), skip=(), **reading):
    return plan(ScrapDesign(case, None), log, fit, skip, False, (), None, reading)


def test_bounds_have_defaults_and_may_carry_units(case):
    keys = [CONTACT, "stage.solidify.duration=1 h:4 h", "stage.solidify.emissivity", "log.offset=-5 min:10 min"]
    found = [(p.start, p.low, p.high) for p in parse(case, keys)]
    assert found == [(120, 6, 2400), (10800, 3600, 14400), (0, 0, 1), (0, -300, 600)]
    assert parse(case, {CONTACT: (200, 800)})[0].start == 400
    assert parse(case, ["stage.solidify.face.outer.convection"])[0].start == 40
    assert len(parse(case, [f"{CONTACT},stage.solidify.convection"])) == 2


def test_keys_can_share_a_value_and_a_table_stands_for_its_knots(case_file):
    case_file.write_text(CASE + COOL, encoding="utf-8")
    case = mouldlife.load_case(case_file, {CONTACT: {"time": [0, 600], "value": [500, 100]}})
    both = ("stage.solidify.convection", "stage.cool.convection")
    assert parse(case, ["stage.*.convection"])[0].keys == parse(case, ["+".join(both)])[0].keys == both
    knots = [(p.keys, p.start) for p in parse(case, ["stage.*.contact"])]
    assert knots == [((f"{CONTACT}.value.0",), 500), ((f"{CONTACT}.value.1",), 100)]


def test_a_dimension_is_bounded_by_buried_probes_and_carries_those_on_its_face(case):
    (wall,) = parse(case, ["mould.wall"])
    assert 48 <= wall.low < 50  # `middle` is 50 mm deep
    thicker = parameters.with_values(case, {"mould.wall": 100})
    assert [probe.at for probe in thicker.probe] == [(170, 0, 20), (0, 200, 20), pytest.approx((250, 0, 20), abs=0.01)]
    on_rim = case.with_values({"probe.outer.at": [0, -230, 40]})
    moved = parameters.with_values(on_rim, {"mould.height": 70, "mould.inner_diameter": 280})
    assert moved.probe[2].at == pytest.approx((0, -220, 70), abs=0.01)


@pytest.mark.parametrize(
    ("fit", "said"),
    [
        ([], "at least one key"),
        (["stage.solidfy.contact"], "did you mean 'solidify'"),
        (["stage.solidify.contcat"], "did you mean 'contact'"),
        (["stage.solidify.contcat=1:2"], "did you mean 'contact'"),
        (["mould.shape"], "not a number"),
        (["mould.shape=1:2"], "not a number"),
        (["stage.solidify.stripped"], "not a number"),
        (["mould"], "such as mould."),
        (["mesh.size"], "--set"),
        ([f"{CONTACT}=300"], "LOW:HIGH"),
        ([f"{CONTACT}=300:100"], "below the high"),
        ([f"{CONTACT}=-5:100"], "cannot take the bound '-5'"),
        ([f"{CONTACT}=1:nan"], "cannot take the bound"),
        ([f"{CONTACT}=1,5:300"], "comma"),
        (["stage.solidify.face.top.convection"], "add bounds"),
        ([CONTACT, "stage.*.contact"], "twice"),
        ([CONTACT, "stage.0.contact"], "twice"),
        ([CONTACT, "life.ageing_rate"], "on its own"),
        (["life.aspect"], "life.ageing_rate or"),
        (["time_offset"], "log.offset"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_a_bad_request_is_refused_with_its_remedy(case, fit, said):
    with pytest.raises(InputError, match=re.escape(said)):
        parse(case, fit)


def test_a_long_log_is_averaged_without_its_spikes_or_what_lies_outside_the_cycle(case, tmp_path):
    times = np.arange(-100.0, 12000)
    values = np.column_stack([20 + times / 30] * 3)
    values[5000, 1] = 1300
    study = planned(case, write_log(tmp_path / "log.csv", times, values), skip=["outer"])
    kept, notices = readings.within(study.channels, case, 0.0, "log")
    data = readings.gather(kept, 0.25)
    assert [notice.code for notice in (*study.notices, *notices)] == ["log-spikes", "log-outside-cycle"]
    assert [len(series.time) for series in kept] == [10801, 10800]
    assert len(data.value) == 400
    assert data.value == pytest.approx(20 + data.time / 30, abs=1e-3)


def test_the_pour_time_allows_for_preheating(case, tmp_path):
    stages = [{"name": "warm", "duration": 900, "stripped": True, "convection": 9}, *case.to_dict()["stage"]]
    log = write_log(tmp_path / "log.csv", [0, 600, 1200], np.full((3, 3), 25))
    assert planned(case.with_values({"stage": stages}), log, pour_time="10 min").channels[0].time.tolist() == [
        300,
        900,
        1500,
    ]


def test_only_gauges_call_for_a_stress_solve(case, tmp_path):
    log = tmp_path / "probes.csv"
    log.write_text("time_s,probe,temperature_C,ux_mm,uy_mm,uz_mm\n0,outer,20,0,0,0\n300,outer,90,0.2,0,0.1\n")
    assert [series.quantity for series in planned(case, log).channels] == ["temperature"]
    gauged = case.with_values({"probe.outer.direction": [2, 0, 0]})
    assert len(planned(gauged, log).channels) == 4
    log.write_text("time [s],outer\n0,0\n300,0.2\n")
    assert planned(gauged, log).channels[0].axis.tolist() == [1, 0, 0]
    assert str(planned(gauged, log).origins[1]).startswith("outer displacement: column 2, 'outer'; read in mm")
    log.write_text("time [s],outer [mm]\n0,0\n300,0.2\n")
    with pytest.raises(InputError, match="have a direction"):
        planned(case, log)


def test_a_log_that_cannot_serve_is_refused(case, tmp_path):
    late = write_log(tmp_path / "late.csv", [20000, 21000], np.full((2, 3), 25))
    peaks = tmp_path / "peaks.csv"
    peaks.write_text("probe,peak [C]\nouter,500\n")
    for log, options, said in (
        (late, {}, "within the case's cycle"),
        (peaks, {"fit": ["log.offset"]}, "no offset"),
        (peaks, {"skip": ["outr"]}, "did you mean 'outer'"),
        (peaks, {"skip": ["outer"]}, "no readings"),
        (peaks, {"pour_tim": 3}, "did you mean 'pour_time'"),
    ):
        with pytest.raises(InputError, match=said):
            planned(case, log, **options)


def rewritten(case, out):
    out.mkdir(parents=True)
    text = calibrated_toml(case, out, ["a heading\nformat = 2"])
    (out / "calibrated.toml").write_text(text, encoding="utf-8")
    return text, mouldlife.load_case(out / "calibrated.toml")


@pytest.mark.parametrize(
    "values",
    [
        {CONTACT: 300.5, "stage.solidify.face.outer.convection": 7, "stage.solidify.face.top.convection": 1},
        {CONTACT: {"time": [0, 600], "value": [500, 100]}, "life.ageing_rate": 1.2, "life.scatter.seed": 3},
        {"mould.wall": 85, "probe.outer.at.0": 235, "coating.resistance": 0.001},
        {"melt.material": "carbon-steel"},
        {"mould.material.conductivity.value.1": 45.5, "mould.material.density": 7100},
    ],
)
def test_the_calibrated_case_keeps_every_comment_and_loads_as_the_fitted_one(case_file, tmp_path, values):
    case_file.write_bytes(CASE.replace("\n", "\r\n").encode("utf-16"))
    case = mouldlife.load_case(case_file).with_values(values)
    text, again = rewritten(case, tmp_path / "out")
    assert all(comment in text for comment in re.findall("#.*", CASE))
    assert 'duration = "3 h"' in text
    labels = {"mould": {"material": {"name", "sources"}}}
    assert again.model_dump(exclude=labels) == case.model_dump(exclude=labels)


def test_relative_paths_still_lead_to_their_files(tmp_path):
    source = mouldlife.init("step", tmp_path / "cases" / "lugs.toml")
    shutil.copy(example_files("step")[0], source.parent)
    (source.parent / "iron.toml").write_text('format = 1\nbase = "mould-iron"\ndensity = 7100\n')
    source.write_text(source.read_text(encoding="utf-8").replace('"mould-iron"', '"iron.toml"'), encoding="utf-8")
    case = mouldlife.load_case(source)
    text, again = rewritten(case, tmp_path / "a" / "b")
    assert '"../../cases/iron.toml"' in text
    assert '"../../cases/lugs.step"' in text
    assert again.fingerprint() == case.fingerprint()


def test_a_case_whose_file_has_gone_is_written_in_full(case, case_file, tmp_path):
    case_file.unlink()
    assert rewritten(case, tmp_path / "out")[1].fingerprint() == case.fingerprint()
