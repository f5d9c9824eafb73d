"""What a script gets from a run: arrays, grids, pictures and tables, with a folder and without."""

import copy
import csv
import dataclasses
import gc
import math
import pickle
import shutil
import sys
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from solver_samples import ROOT, tube

import mouldlife
from mouldlife import InputError
from mouldlife.core.errors import DiskFull
from mouldlife.core.fields import at_time

# Off the mirror planes, and in different images of the meshed sector.
PLACES = [(150, 40, 60), (-40, 150, 140), (-120, -100, 100), (70, -140, 30)]
PROBES = [{"name": f"p{index}", "at": list(at)} for index, at in enumerate(PLACES)]
PROBES += [
    {"name": "core", "at": [-30, 20, 100], "body": "melt"},
    {"name": "base", "at": [9, -50, -20], "body": "plate"},
]
SQUARE = {"shape": "square", "material": "mould-iron", "height": 200, "inner_width": 200, "wall": 80}
SQUARE |= {"corner_radius": 0, "cavity_corner_radius": 20}
VALUES = {"mould": SQUARE, "plate.thickness": 50, "stage.solidify.plate_contact": 300, "probe": PROBES}
VALUES |= {"mesh.size": 70, "solver.tolerance": 2, "name": "<b>square</b>", "life.method": "exposure"}


@pytest.fixture(scope="module")
def result():
    return mouldlife.run(tube(VALUES))


@pytest.fixture(scope="module")
def run(result):
    return mouldlife.open_run(result)


def at_points(grid, points, name):
    import pyvista

    return pyvista.PolyData(np.array(points, dtype=float)).sample(grid, tolerance=1e-6)[name]


def test_the_grid_is_the_whole_mould_in_one_piece(run):
    grid = run.to_pyvista(time=600)
    assert run.solution.mesh.copies == 8 and grid.bounds == pytest.approx((-180, 180, -180, 180, 0, 200))
    assert grid.compute_cell_sizes()["Volume"].min() > 0
    assert grid.volume == pytest.approx(200 * (360**2 - 200**2 + (4 - math.pi) * 20**2), rel=2e-3)
    # An image that was not joined to its neighbours would add its mirror planes to the surface.
    area = 2 * (360**2 - 200**2 + (4 - math.pi) * 20**2) + 200 * (4 * 360 + 4 * 160 + 40 * math.pi)
    assert grid.extract_surface(algorithm="dataset_surface").area == pytest.approx(area, rel=5e-3)
    assert {"temperature", "displacement", "stress", "strain"} <= set(grid.point_data)


def test_vtk_reads_in_every_image_what_the_probes_read(run):
    instant = int(np.abs(run.time - 600).argmin())
    grid = run.to_pyvista(run.time[instant])
    for name in ("temperature", "displacement", "stress"):
        expected = getattr(run.probes, name)[instant, :4]
        assert at_points(grid, PLACES, name) == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


def test_the_heated_mould_moves_outward_all_round(run):
    grid = run.to_pyvista(900)
    assert (np.einsum("ij,ij->i", grid.points[:, :2], grid["displacement"][:, :2]) > 0).all()


def test_the_ingot_and_the_plate_come_on_request(run):
    instant = int(np.abs(run.time - 600).argmin())
    grid = run.to_pyvista(run.time[instant], ingot=True, plate=True)
    found = at_points(grid, [probe["at"] for probe in PROBES[4:]], "temperature")
    assert found == pytest.approx(run.probes.temperature[instant, 4:], abs=1)
    ingot = grid.extract_cells(grid["body"] == 1)
    assert ingot.volume == pytest.approx(200 * (200**2 - (4 - math.pi) * 20**2), rel=2e-3)
    assert np.isnan(ingot["stress"]).all()
    assert [set(run.to_pyvista(t, ingot=True, plate=True)["body"]) for t in (900, 901)] == [{0, 1, 2}, {0, 2}]


def test_arrays_have_the_shapes_and_the_peaks_of_the_result(run, result):
    assert run.field("stress").shape == (len(run.time), len(run.points), 6)
    assert run.field("temperature").max() == pytest.approx(result.thermal.peak, rel=1e-6)
    zone, section = result.zones[0], run.sections[0]
    node = np.linalg.norm(run.points - zone.at, axis=1).argmin()
    assert run.field("first_principal_stress", zone.time)[node] == pytest.approx(zone.stress, rel=1e-4)
    assert run.life_maps["initiation"][node] == pytest.approx(zone.life.initiation, rel=1e-2)
    assert section.stress.shape == (len(run.time), len(section.depth))
    assert np.isnan(run.life_maps["initiation"]).any()
    assert np.nanmax(run.to_pyvista(life_maps=True)["initiation"]) <= 1e12


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6))
def test_a_time_between_instants_is_interpolated_linearly(seed):
    random = np.random.default_rng(seed)
    instants, history = np.cumsum(random.uniform(0.1, 500, 9)), random.normal(size=(9, 2))
    time = random.uniform(instants[0], instants[-1])
    assert at_time(history, instants, time) == pytest.approx([np.interp(time, instants, each) for each in history.T])


def test_a_picture_is_returned_and_saved(result, tmp_path):
    cold, hot = (result.plot(time=time, limits=(0, 800)) for time in (0, 900))
    red, _, blue = (np.asarray(hot, dtype=float) - np.asarray(cold)).mean(axis=(0, 1))
    assert red > 20 and red > blue
    picture = result.plot("initiation", below=True, screenshot=tmp_path / "new/life.png")
    assert np.array_equal(Image.open(tmp_path / "new/life.png"), picture)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run: run.field("stres"), "name='stres'.*did you mean 'stress'"),
        (lambda run: run.to_pyvista(time=5000), "time=5000: give seconds from 0 to 4500"),
        (lambda run: run.to_pyvista(time=math.nan), "time=nan"),
        (lambda run: run.field("strain", "10 min"), "give seconds"),
        (lambda run: run.plot("life"), "field='life'.*initiation"),
        (lambda run: run.plot("initiation", 600), "a map of the whole cycle"),
        (lambda run: run.plot(limits=(5, 1)), "the lower first"),
        (lambda run: run.plot(screenshot="picture"), r"ends in \.png"),
        (lambda run: run.to_dataframe("probe"), "did you mean 'probes'"),
        (lambda run: mouldlife.open_run(run.case), "a Case is not a run"),
        (lambda run: mouldlife.Case.from_dict([]), "give a dictionary"),
    ],
)
def test_refusals(run, call, words):
    with pytest.raises(InputError, match=words):
        call(run)


def test_tables_are_flat_and_agree_with_the_files(run, result):
    with (run.folder / "probes.csv").open() as file:
        header, *rows = csv.reader(file)
    probes = result.to_dataframe("probes")
    assert list(probes.columns) == header and len(probes) == len(rows)
    assert probes["temperature_C"].tolist() == pytest.approx(
        [float(r[2] or "nan") for r in rows], rel=1e-5, nan_ok=True
    )
    zones = result.to_dataframe()
    assert zones["total"].min() == result.life.total and zones["zone"][0] == 1
    assert all(np.isscalar(value) for value in zones.iloc[0])


def test_pandas_is_optional(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mouldlife.MouldlifeError, match="pip install pandas"):
        result.to_dataframe()


def test_results_are_short_at_the_prompt_and_text_in_a_notebook(run, result):
    assessment = mouldlife.assess(result, depth=3, length=9, age=5, at=1)
    for shown in (result, run, run.case, result.zones[0], assessment):
        assert len(repr(shown)) < 400 and "\n" not in repr(shown) and "<b>" not in shown._repr_html_()
    assert "&lt;b&gt;square" in result._repr_html_() and result.zones[0].place in repr(result)


def test_life_and_assess_take_a_result_and_leave_its_run_alone(result):
    doubled = mouldlife.life(result, {"life.factor": 2})
    assert doubled.life.total == pytest.approx(2 * result.life.total)
    assert mouldlife.load_result(result.folder) == result != doubled
    assert np.array_equal(doubled.to_pyvista(600, ingot=True).points, result.to_pyvista(600, ingot=True).points)
    by_folder, by_result = (mouldlife.assess(each, depth=3, age=5) for each in (result.folder, result))
    assert by_folder.point == by_result.point


def test_a_temporary_run_lasts_as_long_as_its_result(result):
    other = mouldlife.life(result)
    folder, pickled, run = other.folder, pickle.dumps(other), mouldlife.open_run(copy.deepcopy(other))
    del other
    gc.collect()
    assert run.field("temperature", 0) == pytest.approx(20)
    del run
    gc.collect()
    assert not folder.exists()
    with pytest.raises(InputError, match="no longer stored"):
        pickle.loads(pickled).to_pyvista()
    with pytest.raises(InputError, match="no longer stored"):
        mouldlife.open_run(dataclasses.replace(result))


def test_a_replaced_run_is_not_read_as_the_old_one(result, tmp_path):
    stored = mouldlife.life(result, out=tmp_path / "run", report=False)
    opened = mouldlife.open_run(stored)
    mouldlife.life(tmp_path / "run", {"life.factor": 2}, report=False)
    assert opened.field("temperature", 0) == pytest.approx(20)  # the solve is the same
    with pytest.raises(InputError, match="another run has replaced"):
        stored.to_pyvista()
    fields = tmp_path / "run/histories/fields.npy"
    shutil.copyfile(fields, tmp_path / "newer.npy")
    (tmp_path / "newer.npy").replace(fields)
    with pytest.raises(InputError, match="replaced or removed"):
        opened.field("temperature")


def test_a_full_temporary_disk_costs_only_the_fields(monkeypatch):
    def refuse(run):
        raise DiskFull("full")

    monkeypatch.setattr("mouldlife.results.store.save_histories", refuse)
    result = mouldlife.run(tube({"mesh.size": 100, "solver.tolerance": 10}))
    assert result.life.total > 0 and result.warnings[-1].code == "fields-not-kept"


def test_a_run_without_fields_still_has_its_maps(result):
    run = mouldlife.open_run(mouldlife.life(result, {"output.fields": "none"}))
    assert run.plot("peak_stress").width == 1000
    with pytest.raises(InputError, match=r"output\.fields"):
        run.plot("temperature")


def test_a_dictionary_gives_the_case_of_its_file():
    path = ROOT / "cases/steel-6t.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    del data["format"]
    data["mould"]["wall"], data["probe"][0]["at"] = np.int64(130), np.array([452.0, 0, 1000])
    before = copy.deepcopy(data["stage"])
    assert mouldlife.Case.from_dict(data).fingerprint() == mouldlife.load_case(path).fingerprint()
    assert mouldlife.load_case(data, {"stage.cool.convection": 9}).stage[1].convection == 9 and data["stage"] == before


@pytest.mark.slow
def test_two_ranks_report_their_progress_and_give_the_same_fields(run):
    seen = []
    result = mouldlife.run(tube(VALUES), ranks=2, progress=lambda *told: seen.append(told))
    heat = [fraction for task, fraction in seen if task == "heat"]
    assert seen[0] == ("mesh", 0) and ("stress", 1) in seen and len(heat) > 5 and heat == sorted(heat)
    one, two = (each.to_pyvista(600, ingot=True, plate=True) for each in (run, result))
    assert two["temperature"] == pytest.approx(one["temperature"], abs=0.05)
    assert two["stress"] == pytest.approx(one["stress"], abs=0.05, nan_ok=True)
