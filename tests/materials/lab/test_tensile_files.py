"""Testing machines' exports of one invented specimen, whose curve is straight to 150 MPa and then a parabola."""

import numpy as np
import pytest

from mouldlife.core.errors import InputError
from mouldlife.fracture.assessment.fad import Strength
from mouldlife.materials.lab.readers import read_properties, read_tensile
from mouldlife.materials.lab.tensile_file import tensile_record

pytestmark = pytest.mark.usefixtures("flags")

AREA, GAUGE = 80, 40
STRESS = np.r_[np.linspace(0, 150, 16), 210, 300 - 90 * np.linspace(1, 0, 40)[1:] ** 2]
STRAIN = np.r_[STRESS[:16] / 120_000, np.linspace(210 / 120_000 + 0.002, 0.012, 40)]
RIGHT = {"modulus": 120_000, "yield_strength": 210, "tensile_strength": 300, "elongation": 0.012}
TIME, LOAD, EXTENSION = np.arange(56) / 2, STRESS * AREA, STRAIN * GAUGE
CROSSHEAD = 1.5 * EXTENSION + LOAD / 40_000  # the grips and the frame stretch too


def rows(*columns, separator=",", mark="."):
    cells = [["" if np.isnan(value) else f"{value:.8g}".replace(".", mark) for value in column] for column in columns]
    return "".join(separator.join(row) + "\n" for row in zip(*cells, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, area=AREA, gauge=GAUGE, **options):
        (path := tmp_path / "test.csv").write_text(text)
        return read_tensile(path, area, gauge, **options)

    return read


def warnings(result):
    return [notice.code for notice in result.notices if notice.needs_action]


BLANK = np.full(56, np.nan)
UNIVERSAL = ",Time,Displacement,Force,Tensile strain (Displacement),Tensile strain (Strain 1)\n,(s),(mm),(kN),(%),(%)\n"
RESULTS = "Results Table 1\n,Force at Break,Tensile stress,Modulus\n,(kN),(MPa),(MPa)\n"
RESULTS += "1,24,300,120000\nMean,24,300,120000\n\n"
MTS_TITLE = "\nData Acquisition\t\t\tTime:\t14,0\ts\t02.05.2026 10:00:00\n"
MTS_HEADER = MTS_TITLE + "Time\tAxial Displacement\tAxial Force\tAxial Extensometer\ns\tmm\tkN\tmm\n"
MTS = [
    rows(*(c[part] for c in (TIME, CROSSHEAD, LOAD / 1e3, EXTENSION)), separator="\t", mark=",")
    for part in (slice(30), slice(30, 56))
]
EXPORTS = {
    "Bluehill 3": (
        "Strain 1",
        "Specimen label,A\n\nTime,Extension,Load,Tensile strain,Strain 1,Strain 2\n(sec),(mm),(N),(%),(mm/mm),(mm/mm)\n"
        + rows(TIME, CROSSHEAD, LOAD, CROSSHEAD * 2, STRAIN, -0.26 * STRAIN),
    ),
    "Bluehill Universal": (
        "Tensile strain (Strain 1)",
        RESULTS
        + "Results Table 2\n"
        + UNIVERSAL
        + rows(BLANK, TIME, CROSSHEAD, LOAD / 1e3, 2 * CROSSHEAD, 100 * STRAIN)
        + RESULTS,
    ),
    "Bluehill in one row": (
        "Tensile strain (Strain 1) (%)",
        "Extension (mm),Load (N),Tensile strain (Strain 1) (%)\n" + rows(CROSSHEAD, LOAD, 100 * STRAIN),
    ),
    "testXpert": (
        "Standard travel",
        '"Specimen no.",3\n"Test time","Crosshead absolute","Standard force","Standard travel"\n"s","mm","N","µm"\n'
        + rows(TIME, 650 + CROSSHEAD, LOAD, 1000 * EXTENSION),
    ),
    "testXpert in German": (
        "Dehnung",
        "Prüfzeit;Traversenweg;Dehnung;Standardkraft\ns;mm;mm;N/mm²\n"
        + rows(TIME, CROSSHEAD, EXTENSION, STRESS, separator=";", mark=","),
    ),
    "MTS 793": (
        "Axial Extensometer",
        "MTS793|MPT|DEU|1|2|,|.|:|49|1|1|A\n"
        + MTS_HEADER
        + MTS[0]
        + MTS_TITLE
        + "Peak\tValley\nkN\tkN\n99,0\t0,1\n"
        + MTS_HEADER
        + MTS[1],
    ),
    "MTS TestSuite": (
        "Extensometer",
        '"Test Run: 1"\n\n"Crosshead","Ch 1 Force","Time","Extensometer"\n"in","lbf","sec","in"\n'
        + rows(CROSSHEAD / 25.4, LOAD / 4.4482216, TIME, EXTENSION / 25.4),
    ),
    "summaries": ("strain [%]", "strain [%],load [N]\n" + rows(100 * STRAIN, LOAD) + "Max,99000\nStd. dev.,5\n"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_extensometer_is_read_from_each_makers_export(read, name):
    heading, text = EXPORTS[name]
    result = read(text, None if "German" in name else AREA, kind="grey-iron")
    assert result.material == pytest.approx(RIGHT, rel=1e-5)
    assert (result.origins[0].heading, warnings(result)) == (heading, [])


def test_the_title_gives_the_area_and_the_gauge_length(read):
    text = '"Cross-section",0.8,"cm2"\nGauge length,(mm),40\nextensometer [mm],load [N]\n' + rows(EXTENSION, LOAD)
    result = read(text, None, None)
    assert result.material == pytest.approx(RIGHT, rel=1e-5)
    assert str(result.origins[-1]) == "area: the title's 'Cross-section'; 80 mm²"
    result = read(text, 100)
    assert (result["tensile_strength"], warnings(result)) == (240, ["specimen-differs"])


@pytest.mark.parametrize("after", ["nothing", "held", "zero", "knocked"])
def test_rm_is_from_the_whole_record_when_the_extensometer_comes_off(read, tmp_path, after):
    strain = STRAIN.copy()
    strain[25:] = {"nothing": np.nan, "held": STRAIN[24], "zero": 0, "knocked": 0.4}[after]
    result = read("strain [%],load [N]\n" + rows(100 * strain, LOAD))
    assert result.material == pytest.approx(
        {"modulus": 120_000, "yield_strength": 210, "tensile_strength": 300}, rel=1e-5
    )
    assert warnings(result) == ["strain-stops"] and "elongation" not in [item.key for item in result.items]
    record = tensile_record(tmp_path / "test.csv", AREA)
    with pytest.raises(InputError, match="needs the whole curve"):
        Strength.from_test(record.strain, record.stress)


def test_an_extensometer_that_comes_off_before_yield_gives_no_proof_stress(read):
    result = read("strain [%],load [N]\n" + rows(np.where(STRESS > 140, np.nan, 100 * STRAIN), LOAD))
    assert result.material == pytest.approx({"modulus": 120_000, "tensile_strength": 300}, rel=1e-5)


def test_a_strain_carried_on_from_the_crosshead_gives_no_elongation(read):
    held, carried = np.minimum(STRAIN, STRAIN[24]), np.where(TIME <= 12, STRAIN, 3 * STRAIN)
    result = read("Load [N],Tensile strain (Strain 1) [%],Strain 1 [-]\n" + rows(LOAD, 100 * carried, held))
    assert warnings(result) == ["strain-stops"]


def test_the_crosshead_alone_gives_strengths_and_a_warning(read):
    result = read("Time,Extension,Load,Strain 1\n(s),(mm),(N),(%)\n" + rows(TIME, CROSSHEAD, LOAD, 0 * TIME))
    assert result["modulus"] == pytest.approx(1 / (1.5 / 120_000 + AREA / GAUGE / 40_000))
    assert warnings(result) == ["gauge-idle", "strain-from-crosshead"]
    assert set(result.material) == {"yield_strength", "tensile_strength"}


@pytest.mark.parametrize(("heading", "scale"), [("Standard travel [mm]", 1), ("Strain [%]", 2)])
def test_a_channel_that_only_repeats_the_crosshead(read, heading, scale):
    result = read(f"Crosshead [mm],{heading},Force [N]\n" + rows(650 + CROSSHEAD, scale * CROSSHEAD, LOAD))
    assert warnings(result) == ["strain-from-crosshead"]


def test_the_modulus_is_checked_against_the_kind_of_metal(read):
    text = "extension [mm],load [N]\n" + rows(EXTENSION, LOAD)
    assert warnings(read(text)) == warnings(read(text, kind="grey-iron")) == []
    steel = read(text, kind="steel")
    assert "outside the 175 to 235 GPa of steel" in steel.notices[0].message and "modulus" in steel.material
    soft = read(text, gauge=10)
    assert warnings(soft) == ["modulus-unlikely"] and "modulus" not in soft.material


@pytest.mark.parametrize(
    ("header", "second", "question", "answer"),
    [
        (
            "Strain 1,Strain 2,load",
            1.1 * STRAIN,
            "--column 'strain=Strain 1' or --column 'strain=Strain 2'",
            {"strain": "Strain 1"},
        ),
        ("strain,force,load", 2 * LOAD, "--column load=force or --column load=load", {"load": "load"}),
        ("strain,strain,load", 2 * STRAIN, "--column 'strain=#1' or", {"strain": "#1"}),
    ],
)
def test_two_plausible_columns_are_a_question(read, header, second, question, answer):
    text = f"{header}\n" + rows(STRAIN, second, LOAD)
    with pytest.raises(InputError, match=question):
        read(text)
    assert read(text, columns=answer).material == pytest.approx(RIGHT, rel=1e-5)


@pytest.mark.parametrize("between", ["", "strain [%],stress [MPa]\n", "1.3,20\n1.4,0\n"])
@pytest.mark.parametrize("second", [0.8, 1.25])
def test_specimens_one_after_another(read, between, second):
    text = "strain [%],stress [MPa]\n" + rows(100 * STRAIN, STRESS) + between + rows(100 * STRAIN, second * STRESS)
    with pytest.raises(InputError, match=r"holds 2 specimens.*--specimen 1"):
        read(text, None)
    for specimen, scale in ((1, 1), (2, second)):
        result = read(text, None, specimen=specimen)
        assert [result[key] for key in RIGHT] == pytest.approx([120_000 * scale, 210 * scale, 300 * scale, 0.012], 1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_a_noisy_preloaded_record_whose_load_falls_slowly_after_the_break(read, seed):
    rng = np.random.default_rng(seed)
    strain = np.linspace(2e-4, 0.012, rng.integers(300, 2000))
    falling = np.linspace(0.93, 0.02, rng.integers(1, 40))
    stress = np.r_[np.interp(strain, STRAIN, STRESS), 300 * falling]
    strain = np.r_[strain, 0.012 - 0.0025 * (1 - falling)] - 2e-4
    noise = rng.normal(0, [[2e-6], [0.2], [1e-4], [1e-6]], (4, len(strain)))
    columns = (
        np.arange(len(strain)),
        60 * strain + stress / 500 + noise[2],
        stress + noise[1],
        strain + noise[0],
        noise[3],
    )
    result = read("Time,Extension,Load,Strain 1,Strain 2\n(s),(mm),(N),(mm/mm),(mm/mm)\n" + rows(*columns), 1)
    assert (result.material, warnings(result)) == (pytest.approx(RIGHT, rel=0.03), [])


def test_a_loop_of_unloading_is_not_a_second_specimen(read):
    loop = STRESS[20] * np.abs(np.linspace(-1, 1, 21))
    stress = np.r_[STRESS[:20], loop, STRESS[21:]]
    strain = np.r_[STRAIN[:20], STRAIN[20] - (STRESS[20] - loop) / 120_000, STRAIN[21:]]
    result = read("strain [%],stress [MPa]\n" + rows(100 * strain, stress), None)
    assert [result[key] for key in ("modulus", "tensile_strength", "elongation")] == pytest.approx(
        [120_000, 300, 0.012]
    )


@pytest.mark.parametrize(("scale", "unit"), [(100, "%"), (1e6, "µm/m")])
def test_a_strain_with_no_unit_that_is_no_fraction(read, scale, unit):
    text = "strain,stress\n" + rows(scale * STRAIN, STRESS)
    with pytest.raises(InputError, match=r"'strain' states no unit.*per cent.*--column 'strain=#1 \[%\]'"):
        read(text, None)
    assert read(text, None, columns={"strain": f"#1 [{unit}]"}).material == pytest.approx(RIGHT, rel=1e-5)


@pytest.mark.parametrize("unit", ["1e-6/K", "10^-6/K", "10⁻⁶ K⁻¹", "x10-6/°C", "µm/(m K)", "ppm/K", "1E-06 1/K"])
@pytest.mark.parametrize("header", ["T [°C],alpha [{}]", "T,alpha\n°C,{}"])
def test_expansion_in_millionths(tmp_path, unit, header):
    (path := tmp_path / "p.csv").write_text(header.format(unit) + "\n20,10.5\n500,13\n")
    assert read_properties(path).material["expansion"]["value"] == pytest.approx([10.5e-6, 13e-6])


def test_properties_against_temperatures_that_look_like_kelvin(tmp_path):
    (path := tmp_path / "p.csv").write_text("temperature,Rm\n293,200\n673,150\n")
    assert warnings(read_properties(path)) == ["kelvin-suspected"]
    result = read_properties(path, columns={"temperature": "#1 [K]"})
    assert (result.material["tensile_strength"]["temperature"], warnings(result)) == (
        pytest.approx([19.85, 399.85]),
        [],
    )
