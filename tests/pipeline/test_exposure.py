"""The exposure method in a run: its maps, its zones, and runs that were stored before it."""

import html
import json
import shutil

import meshio
import numpy as np
import pytest
from folder_samples import SCRAP, case, codes, released, sweep
from scipy.spatial import KDTree
from solver_samples import command, tube

import mouldlife
from mouldlife.case.schema import build_case
from mouldlife.parallel import call
from mouldlife.results.store import open_run

SQUARE = {"shape": "square", "material": "mould-iron", "height": 420, "inner_width": 300, "wall": 70}
SQUARE |= {"corner_radius": 90, "cavity_corner_radius": 30}


def square(values=None):
    data = tube({"format": 2}).to_dict() | {"mould": SQUARE, "probe": [], "life": {}}
    practice = {"stage.solidify.contact": 800, "stage.solidify.duration": 3600, "solver.tolerance": 1, "mesh.size": 60}
    return build_case(data, "square.toml", values=practice | (values or {}))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exposure") / "run"
    mouldlife.run(square(), folder)
    return open_run(folder)


def page(folder):
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))


def test_the_zones_are_the_peaks_of_the_map_and_each_place_is_listed_once(solved):
    zones, surface = solved.result.zones, solved.solution.surface
    soonest = solved.maps.initiation[surface.cycle.tension_dominates(3)].min()
    assert min(zone.life.initiation for zone in zones) == pytest.approx(soonest, rel=1e-3)
    assert not codes(solved.result) & {"zone-missed", "hot-face-tension", "newer-method"}
    folded = np.array([[*sorted(zone.at[:2]), zone.at[2]] for zone in zones])  # in the square's diagonal
    apart = np.linalg.norm(folded[:, None] - folded, axis=2)[np.triu_indices(len(zones), 1)]
    assert apart.min() > 25
    foot = next(zone for zone in zones if zone.place == "foot, middle of an outer side")
    assert foot.orientation == "vertical"  # hoop stress opens it


def test_crazing_starts_where_the_metal_is_hottest_for_longest(solved):
    crazing, surface = solved.result.crazing, solved.solution.surface
    assert crazing.peak_temperature == pytest.approx(solved.result.thermal.peak, abs=50)  # the strain counts too
    assert crazing.initiation == solved.maps.crazing.min() < crazing.total and crazing.depth == 10
    cool = surface.cycle.peak_temperature < np.quantile(surface.cycle.peak_temperature, 0.25)
    assert solved.maps.crazing[cool].min() > 1.2 * crazing.initiation


def test_the_maps_are_in_the_fields_and_the_report(solved):
    fields = meshio.read(solved.folder / "fields" / "life.vtu").point_data
    mesh, nodes = solved.solution.mesh, solved.solution.surface.nodes
    points = meshio.read(solved.folder / "fields" / "life.vtu").points
    rows = KDTree(points).query(mesh.points[nodes])[1]  # the file holds their mirror images too
    assert fields["ageing_per_pour"][rows] == pytest.approx(solved.maps.ageing_per_pour, rel=1e-6)
    assert fields["crazing_pours"][rows] == pytest.approx(solved.maps.crazing, rel=1e-6)
    assert fields["initiation"].min() == pytest.approx(solved.maps.initiation.min(), rel=1e-6)
    text = page(solved.folder)
    assert "Local age." in text and "Pours until it is 10 mm deep" in text
    assert f"A <b>{solved.result.zones[0].orientation} crack</b> starts after" in text


@pytest.mark.slow
def test_two_ranks_give_the_same_maps_and_lives(solved, tmp_path):
    result = call(2, mouldlife.run, square(), tmp_path, report=False, timeout=250)
    maps = open_run(tmp_path).maps
    assert 1 / maps.stacked() == pytest.approx(1 / solved.maps.stacked(), rel=0.02, abs=1e-5)
    assert [zone.life.total for zone in result.zones] == pytest.approx(
        [zone.life.total for zone in solved.result.zones], rel=0.01
    )
    assert result.crazing.total == pytest.approx(solved.result.crazing.total, rel=0.01)
    assert mouldlife.life(tmp_path, report=False).life == result.life  # from the history that rank 0 gathered
    assert open_run(tmp_path).maps.stacked() == pytest.approx(maps.stacked(), rel=1e-6)


def test_the_older_methods_keep_their_own_zones_and_numbers(solved, tmp_path):
    old = mouldlife.life(solved.folder, {"life.method": "ageing"}, tmp_path / "old", report=False)
    assert old.methods == {name: solved.result.methods[name] for name in ("ageing", "published")}
    (pointer,) = (notice.message for notice in old.warnings if notice.code == "newer-method")
    assert 'life.method = "exposure"' in pointer and len(pointer) < 106  # one line of the terminal
    assert mouldlife.life(tmp_path / "old", {"life.method": "exposure"}, report=False).life == solved.result.life


@pytest.mark.slow
def test_crazing_ends_a_life_only_once_it_has_a_factor(solved, tmp_path):
    before = solved.result
    factor = 0.25 * before.life.total / before.crazing.total
    done = command("life", solved.folder, "-o", tmp_path, "--set", f"life.crazing_factor={factor}")
    assert "when crazing has grown too deep" in done.stdout and "Crazing</b> ends its life" in page(tmp_path)
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert result["life"]["end"] == "crazing" and result["life"] == result["methods"]["exposure"]
    assert result["life"]["total"] == result["crazing"]["total"] == pytest.approx(0.25 * before.life.total)
    assert result["scatter"]["p10"] < result["life"]["total"] < result["scatter"]["p90"] < before.scatter.p50

    longer = mouldlife.life(tmp_path, {"life.crazing_factor": 1000, "life.factor": 2}, report=False)
    assert (longer.life.end, longer.life.total) == (before.life.end, pytest.approx(2 * before.life.total, rel=1e-4))


def test_a_crack_is_assessed_by_the_runs_own_method_even_on_the_hot_face(solved):
    zone = solved.result.zones[0]
    found = mouldlife.assess(solved.folder, at=1, depth=2, age=zone.life.initiation)
    assert 0.8 * zone.life.propagation < found.forecast.pours_left <= zone.life.propagation * (1 + 1e-6)
    assert "assess-method" not in codes(found)
    hottest = mouldlife.assess(solved.folder, at=solved.result.thermal.peak_at, depth=5, length=20, age=10)
    assert hottest.wall == pytest.approx(70, abs=1) and hottest.point.toughness < found.point.toughness * 1.2


def test_the_factor_is_fitted_to_scrap_records(solved):
    fit = mouldlife.calibrate(solved.folder, SCRAP, ["life.factor"])
    (design,) = fit.designs
    assert design.life == pytest.approx(fit.parameters["life.factor"].value * solved.result.life.total, rel=1e-3)
    assert design.life == pytest.approx(np.exp(np.log(design.failed).mean()), rel=0.1)


@pytest.mark.slow
def test_a_run_of_the_first_release_gives_the_life_of_a_new_run(tmp_path):
    new = mouldlife.run(case({"life.method": "exposure", "mesh.max_copies": 4}))  # on the same mesh
    folder = released("full-run", tmp_path)
    bare = shutil.copytree(folder, tmp_path / "bare")
    result = mouldlife.life(folder, {"life.method": "exposure"}, report=False)
    assert open_run(folder).case.life.criterion == "coffin" and "zones-outdated" not in codes(result)
    assert (result.life.total, result.crazing.total) == pytest.approx((new.life.total, new.crazing.total), rel=0.01)

    (bare / "histories" / "fields.npy").unlink()
    rough = mouldlife.life(bare, {"life.method": "exposure"})
    assert "zones-outdated" in codes(rough) and rough.life.total >= 0.99 * new.life.total


@pytest.mark.slow
def test_a_sweep_of_the_first_release_is_solved_again_for_it(tmp_path):
    study = sweep(released("sweep", tmp_path), {"life.method": "exposure"}, force=True)
    assert study.counts["solved"] == 2 and not any("zones-outdated" in codes(row) for row in study.rows)
