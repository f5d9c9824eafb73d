"""Units mean what an engineer means by them."""

import csv
from pathlib import Path

import pytest

from mouldlife import load_case
from mouldlife.core.errors import InputError
from mouldlife.core.files import write_csv
from mouldlife.inputs.units import convert
from mouldlife.materials.lab.fatigue import manson_constants

TRAY = load_case(Path(__file__).parents[2] / "cases/tray.toml")


@pytest.mark.parametrize("text", ["12 cycles", "12 cycle", "12 pours", "12 heats", "12 Cycles"])
def test_cycles_and_pours_are_counts(text):
    assert convert(text, "") == 12
    assert TRAY.with_values({"life.initiation": text}).life.initiation == 12


def test_a_rate_for_each_cycle():
    assert convert("2e-8 m/cycle", "mm") == pytest.approx(2e-5)


@pytest.mark.parametrize(
    ("text", "unit"), [("5 turns", ""), ("5 rad", ""), ("5 deg", ""), ("5 %", "degree"), ("1 cycle", "degree")]
)
def test_an_angle_is_no_plain_number(text, unit):
    with pytest.raises(ValueError, match="cannot be converted"):
        convert(text, unit)


@pytest.mark.parametrize("text", ["3 °C", "3 C", "3 degC", "3 K", "5.4 °F", "3", 3])
@pytest.mark.parametrize("table", ["repeat", "solver"])
def test_a_tolerance_in_degrees_is_a_difference(table, text):
    assert getattr(TRAY.with_values({f"{table}.tolerance": text}), table).tolerance == pytest.approx(3)


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        (
            "mould.material.elongation",
            0.7,
            'elongation: 0.7 would be 70 %, which no grey iron reaches.*"0.7 %" or 0.007',
        ),
        ("mould.material.elongation", 1.2, 'write "1.2 %"'),
        ("mould.material.ageing.elongation", [0.9, 0.7, 0.5, 0.4, 0.4, 0.3, 0.3], 'ageing.elongation.*"0.9 %"'),
        ("stage.solidify.emissivity", 85, 'write "85 %"'),
    ],
)
def test_a_bare_percentage_is_refused(key, value, remedy):
    with pytest.raises(InputError, match=remedy):
        TRAY.with_values({key: value})


def test_an_elongation_that_the_metal_can_have():
    assert TRAY.with_values({"mould.material.elongation": "0.7 %"}).mould.material.elongation == pytest.approx(0.007)
    for other in ({"mould.material.kind": "ductile-iron"}, {"mould.material.modulus": 170_000}):
        assert TRAY.with_values(other | {"mould.material.elongation": 0.18}).mould.material.elongation == 0.18


def test_manson_doubts_a_percentage():
    for elongation, kind in ((0.9, None), (0.3, "grey-iron")):
        with pytest.raises(InputError, match="If it is a percentage"):
            manson_constants(107, 72_000, elongation, kind)
    assert manson_constants(300, 72_000, 0.3).notices[0].code == "elongation-percent"


@pytest.mark.parametrize("name", ["a;=2*3", "a\t+1", "a,@SUM(1)", "=1", " -1", 'a;"=1', "a\n=1", "a|-1", "a\r=1"])
def test_a_name_stays_text_whatever_the_separator(tmp_path, name):
    write_csv(path := tmp_path / "probes.csv", ["time", "probe", "T"], [[0.0, name, 20.5]])
    for separator in ",;\t|":
        with path.open(newline="") as file:
            rows = list(csv.reader(file, delimiter=separator))
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for row in rows for cell in row)
        if separator == ",":
            assert [rows[1][0], rows[1][1].replace("'", ""), rows[1][2]] == ["0", name.replace("\r", " "), "20.5"]
