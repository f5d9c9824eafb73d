"""What a run's report says, for ordinary results and odd ones."""

import dataclasses
import datetime
import html
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from mouldlife.case import load_case
from mouldlife.core.notices import NOTES, Notice
from mouldlife.core.solution import Convergence, Refined
from mouldlife.fracture.results import LifeMaps
from mouldlife.pipeline.life_stage import life_stage
from mouldlife.report import listing, views
from mouldlife.report.clock import Clock
from mouldlife.report.run import _crazing_in_tension, write_report

ROOT = Path(__file__).parents[2]


def written(run, folder):
    write_report(run, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


def words(page):
    body = re.sub(r"</?(b|i|a|code)\b[^>]*>", "", page[page.index("<body>") :])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def reassessed(run, values=None, convergence=None, **changes):
    case, solution = run.case.with_values(values or {}), dataclasses.replace(run.solution, **changes)
    result, maps = life_stage(case, solution, convergence, 1)
    return dataclasses.replace(run, case=case, solution=solution, result=result, maps=maps)


def assert_clean(page):
    assert not re.findall(r"\b(?:nan|inf|None|Undefined)\b", words(page))
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r'id="([^"]+)"', page))


@pytest.fixture(scope="module")
def page(run, tmp_path_factory):
    return written(run, tmp_path_factory.mktemp("page"))


def test_the_verdict_comes_first_and_agrees_with_result_json(run, page):
    result = json.loads((run.folder / "result.json").read_text(encoding="utf-8"))
    first = words(page[: page.index("<img")])
    assert float(re.search(r"should last about ([\d.]+) pours", first)[1]) == pytest.approx(
        result["life"]["total"], abs=0.5
    )
    assert result["zones"][0]["place"] in first
    for name in ("p10", "p50", "p90"):
        shown = re.search(name.upper() + r", pours ([\d.]+)", words(page))[1]
        assert float(shown) == pytest.approx(result["scatter"][name], abs=0.5)
    assert_clean(page)


def test_the_first_page_has_one_answer_one_picture_and_the_title_block(run, tmp_path):
    given = {"date": datetime.date(2031, 5, 6), "drawing": 4711, "customer": "<A & B>", "author": "C", "checker": "D"}
    titled = reassessed(run, {"report": given})
    assert titled.result.fingerprint == run.result.fingerprint
    page = written(titled, tmp_path)
    first = page[: page.index("<nav>")]
    assert "Date 2031-05-06 Drawing 4711 Customer <A & B> Author C Checked by D" in words(first)
    assert first.count("<img") == 1 and f"{run.result.zones[0].orientation} crack" in words(first)
    assert "no blind test" in words(first) and "published" not in words(first)
    assert "published" in words("<body>" + page[page.index('id="appendix"') :])


def test_warnings_that_need_action_are_on_the_first_page_and_notes_are_not(run, tmp_path):
    notices = Notice("not-periodic", "Do this."), Notice("spray-law", "Know that."), Notice("a-script's-own", "Mine.")
    first, later = written(reassessed(run, notices=notices), tmp_path).split("<nav>")
    assert [text in first for text in ("Needs action", "Do this.", "Mine.", "Know that.")] == [True, True, True, False]
    assert "Know that." in later and "Do this." not in later


def test_every_code_among_the_notes_is_one_that_is_raised():
    source = "".join(p.read_text(encoding="utf-8") for p in (ROOT / "mouldlife").rglob("*.py"))
    assert {code for code in NOTES if f'"{code}"' not in source} == {"melt-data-range"}  # whose name is built


def test_two_sentences_say_why_the_methods_differ(page):
    text = re.search(r'<p id="methods">(.*?)</p>', page, re.S)[1]
    ageing, published, rest = text.split(".")
    assert "ageing" in ageing and "published" in published and not rest.strip()


def test_it_is_one_file_and_users_text_stays_text(run, page):
    assert all(target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert page.count("<script") == 1 and "<i>warm" not in page and "<img src=x" not in page
    for text in (run.case.name, run.case.notes, "<i>warm", "_<T1>"):
        assert text in words(page)


def test_it_has_every_picture_and_every_warning(run, page):
    titles = set(re.findall(r'alt="([^"]*)"', page))
    assert titles >= {
        "Life",
        "Temperature",
        "Stress",
        "Probes",
        "Gauges",
        "Stress against depth",
        "Crack depth against pours",
    }
    assert run.result.warnings
    for notice in run.result.warnings:
        assert notice.message.replace("`", "") in words(page)


def test_a_gauge_reads_along_its_own_axis(run, page):
    outward = -run.solution.probes.displacement[:, 2, 0]
    assert outward.max() > 1
    assert f"(-2, 0, 0) {outward.max():.2f}" in words(page)


def test_inputs_carry_their_units(page):
    for entry in (
        "length 1200 mm",
        "draft 0°",
        "contact 250, 200 W/(m² K) at 0, 60 s",
        "convection 12 W/(m² K)",
        "ambient 20 °C",
        "duration 18000 s",
        "crack_depth 2 mm",
        "density 7000 kg/m³",
        "tensile_strength 107, 80, 19, 11, 3 MPa at 20, 400, 750, 1000, 1160 °C",
    ):
        assert entry in words(page)


@pytest.mark.parametrize("path", sorted((ROOT / "cases").glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_case_is_listed_whole_and_without_its_folder(path):
    case = load_case(path)
    groups = {group.title: dict(group.rows) for group in listing.case_groups(case)}
    assert {key.split(".")[0] for key in groups["Mould"]} >= {k for k, v in case.to_dict()["mould"].items() if v != {}}
    assert str(ROOT) not in str(groups)


def test_time_counts_from_the_pour(run):
    clock = Clock(run.case)
    assert clock.when(1200) == "10\u00a0min after the pour"
    assert clock.when(0) == "10\u00a0min before the pour"
    start, peak, end = clock.x([600, 1000, 22200])
    assert (peak - start) / (end - start) > 0.1  # a linear axis would give the early peak 2 %


def test_no_zones_no_melt_and_no_probes(run, tmp_path):
    case = run.case.model_copy(update={"melt": None, "probe": ()})
    bare = reassessed(run, zones=(), hot_face=None)
    page = written(
        dataclasses.replace(bare, case=case, maps=LifeMaps(np.full_like(run.maps.initiation, math.inf))), tmp_path
    )
    assert "No through crack is predicted" in words(page)
    assert "after the pour" not in words(page) and "zone 1" not in words(page)
    assert_clean(page)


@pytest.mark.parametrize(
    ("values", "end", "verdict"),
    [
        ({"life.crack_depth": 0.01}, "arrest", "A crack starts but stops"),
        ({"life.isotherm": 30, "life.method": "published"}, "isotherm", "passes 30 °C and carries nothing"),
    ],
)
def test_other_ends_are_told_in_words(run, tmp_path, values, end, verdict):
    other = reassessed(run, values)
    assert other.result.life.end == end
    page = written(other, tmp_path)
    assert verdict in words(page)
    assert_clean(page)


def test_a_zone_where_no_crack_starts(run, tmp_path):
    zone = run.zones[0]
    calm = {name: 1e-4 * getattr(zone.cycle, name) for name in ("strain_max", "strain_min", "total_range")}
    other = reassessed(run, zones=(dataclasses.replace(zone, cycle=dataclasses.replace(zone.cycle, **calm)),))
    assert other.result.life.end == "no-initiation"
    page = written(other, tmp_path)
    assert "The strain is too small to start one" in words(page)
    assert_clean(page)


def test_plasticity_freezing_and_convergence_are_shown(run, tmp_path):
    solution = run.solution
    other = reassessed(
        run,
        {"life.scatter.samples": 0},
        Convergence((Refined(900, 5000, 2e-3, 50), Refined(2000, 9000, 2.1e-3, 45)), 0.048, 0.111, False),
        model="plastic",
        residual_stress=61.2,
        thermal=dataclasses.replace(solution.thermal, solidification_time=1800.0, shell_at_stripping=104.0),
        curves=dataclasses.replace(solution.curves, shell=np.sqrt(solution.time)),
        zones=tuple(dataclasses.replace(zone, mesh_dependent=True, at=np.array([90, 90, 0])) for zone in run.zones[:1]),
        notices=(Notice("own", "<b>`x` & y"),),
    )
    page = written(other, tmp_path)
    for text in (
        "Residual tension once cooled 61 MPa",
        "solid 30 min after the pour",
        "Shell at stripping 104 mm",
        "has not settled",
        "Life. From below.",
        "about 11.1 % of mesh error",
        "Zone 1 is on a sharp inside edge",
        "<b>x & y",
    ):
        assert text in words(page)
    assert "P10" not in words(page)
    assert_clean(page)


def test_shared_scales_cover_every_run(run):
    hotter = dataclasses.replace(run, solution=dataclasses.replace(run.solution, hottest=run.solution.hottest + 500))
    shared = views.scales(each for each in (run, hotter))
    assert shared["temperature"].edges[0] <= run.solution.hottest.min()
    assert shared["temperature"].edges[-1] >= run.solution.hottest.max() + 500
    one, two = (views.pictures(each, shared, width=300) for each in (run, hotter))
    assert one["temperature"] != two["temperature"] and one["life"] == two["life"]


def test_the_manual_names_every_key_of_the_result(run):
    def keys(value):
        if dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                yield field.name
                yield from keys(getattr(value, field.name))
        elif isinstance(value, dict | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from keys(item)

    quoted = set(
        re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs/results.md").read_text("utf-8"))))
    )
    assert {*keys(run.result), *keys(Convergence((Refined(1, 1, 1, 1),), 0, 0, True))} - quoted == set()


def test_crazing_under_tension_is_pointed_out(run):
    surface = run.solution.surface
    for strain_min, expected in ((0 * surface.cycle.strain_min - 1, False), (0 * surface.cycle.strain_min + 1, True)):
        changed = dataclasses.replace(surface, cycle=dataclasses.replace(surface.cycle, strain_min=strain_min))
        other = dataclasses.replace(run, solution=dataclasses.replace(run.solution, surface=changed))
        assert _crazing_in_tension(other) is expected
