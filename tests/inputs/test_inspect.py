"""`mouldlife inspect` shows how a file would be read, and the other commands say how it was."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mouldlife.cli.app import app
from mouldlife.core.errors import InputError

pytestmark = pytest.mark.usefixtures("flags")

CASES = Path(__file__).parents[2] / "cases"
CURVE = "Crosshead [mm],Extensometer [mm],Force [kN]\n" + "".join(
    f"{stress / 100},{50 * (stress / 1e5 + 0.002 * (stress / 190) ** 12)},{stress / 10}\n"
    for stress in range(0, 221, 5)
)


def command(*words):
    return " ".join(CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout.split())


@pytest.fixture
def write(tmp_path):
    def write(text):
        (path := tmp_path / "file.csv").write_text(text, encoding="utf-8")
        return path

    return write


def test_a_log_with_no_case(write):
    said = command("inspect", write("Scan,Time,101 <rim> (F),Alarm 101\n1,10:00:00,68,0\n2,10:02:00,212,0\n"))
    for part in (
        "text split at commas, in the layout of BenchLink 2 rows of data, on lines 2 to 3",
        "3 101 <rim> (F) rim or 101 °F 68 212",
        "from 0 to 120 s",
        "rim temperature 2 20 20 100 °C",
        "time: column 2, 'Time'; clock times, counted from the first row",
    ):
        assert part in said


def test_a_log_against_a_case_asks_what_calibrate_would(write):
    words = "inspect", write("time [min],A\n0,68\n60,752\n"), "--case", CASES / "slab-rig.toml"
    with pytest.raises(InputError, match="nothing is named after a probe"):
        command(*words)
    with pytest.raises(InputError, match="looks like Fahrenheit"):
        command(*words, "--column", "T1=A")
    assert "T1 temperature 2 20 20 400 °C" in command(*words, "--column", "T1=A [°F]")


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (CURVE, "extension: column 2, 'Extensometer [mm]'; in mm, from the extensometer load: column 3"),
        ("mould,pours,status\n1,40,scrapped\n2,12,in service\nTotal,52,\n", "1 moulds scrapped and 1 in service"),
        ("T,E [GPa]\n20,100\n400,80\n", "2 E [GPa] E GPa 100 80"),
        ("time [s],probe,temperature [°C]\n0,a,20\n0,b,21\n5,a,30\n5,b,41\n", "b temperature 2 21 21 41 °C"),
    ],
)
def test_other_tables(write, text, part):
    assert part in command("inspect", write(text))


def test_a_mesh():
    assert "tetrahedra" in command("inspect", CASES / "square.msh")


@pytest.mark.parametrize(("given", "cause"), [(["T1"], "write NAME=HEADING"), (["T1=a", "T1=b"], "Give it once")])
def test_a_choice_that_is_not_one(write, given, cause):
    with pytest.raises(InputError, match=cause):
        command("inspect", write("time [s],a,b\n0,1,2\n"), *(f"--column={text}" for text in given))


def test_a_result_and_a_material_file_say_where_their_numbers_came_from(write, tmp_path):
    words = "material", "tensile", write(CURVE), "--area", 100, "--gauge", 50
    result = json.loads(command(*words, "--json", "--into", tmp_path / "mine.toml", "--base", "mould-iron"))
    assert result["values"]["modulus"] == pytest.approx(1e5, rel=1e-3)
    assert [(origin["quantity"], origin["column"]) for origin in result["origins"]] == [("extension", 2), ("load", 3)]
    assert "extension from column 2, 'Extensometer [mm]'" in (tmp_path / "mine.toml").read_text(encoding="utf-8")
    assert "GPa of steel" in command(*words, "--kind", "steel")
