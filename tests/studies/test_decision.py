"""What a study advises."""

import base64
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from study_samples import small, small_file, table
from typer.testing import CliRunner

import mouldlife
from mouldlife.case.prices import Prices
from mouldlife.cli.app import app
from mouldlife.fracture import Life
from mouldlife.fracture.fleet.survival import DRAWS
from mouldlife.report import study_charts
from mouldlife.report.ranking import ranking_table
from mouldlife.report.verdict import verdict
from mouldlife.results.study import Row, Study
from mouldlife.studies import decision, ranking
from mouldlife.studies.compare import plan_comparison
from mouldlife.studies.rows import CrazingFactors, Draws
from mouldlife.studies.sweep import plan_sweep

NORMAL = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS))
LIQUID = "the ingot is not frozen at stripping"


def row(name, total, **more):
    life = Life("exposure", total, 0.0, total, "toughness")
    return Row(name, name, {"k": len(name)}, "ok", life=life, mass_kg=1000.0, solve=name, **more)


def study_of(*rows, doubts=None, error=None):
    """The first row is the reference. A doubt is the standard deviation of a row's log life against it."""
    draws = {
        each.name: Draws(np.ones(DRAWS), each.pours * np.exp(doubts.get(each.name, 0) * NORMAL), None)
        for each in (rows if doubts is not None else ())
    }
    by = ranking.ranking_measure(rows)
    ranked, reference = ranking.rank(rows, rows[0].name, error, by)
    ranked = decision.with_differences(ranked, reference, draws, error)
    winner = decision.choose(ranked, reference, by)
    return Study(1, "sweep", "", ("k",), ranked, reference, error, (), None, (), {}, by, winner)


@pytest.mark.parametrize(("doubt", "error"), [(0.1, None), (0, 0.1), (0.06, 0.08)])
def test_the_gain_has_the_interval_and_the_chance_of_a_log_normal(doubt, error):
    gain = study_of(row("a", 50), row("b", 55), doubts={"b": doubt}, error=error).row("b").gain
    expected = stats.lognorm(0.1, scale=1.1)
    assert [gain.low, gain.value, gain.high] == pytest.approx(expected.ppf([0.1, 0.5, 0.9]) - 1, abs=0.015)
    assert gain.chance == pytest.approx(expected.sf(1), abs=0.025)


def test_only_a_proven_gain_wins():
    rows = row("a", 50), row("bold", 70), row("sure", 60)
    assert study_of(*rows, doubts={"bold": 0.1, "sure": 0.05}).winner == "bold"
    assert study_of(*rows, doubts={"bold": 0.5, "sure": 0.05}).winner == "sure"
    doubtful = study_of(*rows, doubts={"bold": 0.5, "sure": 0.5})
    assert doubtful.winner == "a" and verdict(doubtful)[0].startswith("No variant is shown to be better than a")


def test_a_tie_has_no_winner_and_no_chart_magnifies_it():
    study = study_of(row("a", 42.0), row("bb", 42.00004), row("ccc", 42.00002), doubts={})
    assert study.winner is None and verdict(study) == ["No effect: every variant lasts 42.0 pours."]
    assert [line[0] for line in ranking_table(study, study.rows)[1]] == ["=1"] * 3
    assert [each.no_effect for each in study.rows] == [False, True, True]
    for uri in (study_charts.against(study, "k"), study_charts.front(study, study.rows)):
        texts = re.findall(r">([^<>]+)</text>", base64.b64decode(uri.partition(",")[2]).decode())
        assert {"38", "46"} <= set(texts) and "Chosen" not in texts


def test_a_disqualified_variant_ranks_last_and_never_wins():
    early = row("early", 90, disqualified=LIQUID)
    study = study_of(row("a", 50), early, row("b", 60))
    assert [each.name for each in study.ranked] == ["b", "a", "early"] and study.winner == "b"
    assert not study.row("early").on_front and ranking_table(study, study.ranked)[1][-1][0] == "out"
    assert study_of(early, row("a", 50)).winner == "a"
    none = study_of(early, replace(early, name="earlier"))
    assert none.winner is None and verdict(none)[0].startswith("Every variant is disqualified")


def test_with_prices_the_cheapest_tonne_wins():
    assert Prices(casting=1400, scrap=300, per_mould=150).mould(2000) == 2350
    study = study_of(
        row("a", 50, cost_per_tonne=40.0), row("long", 70, cost_per_tonne=45.0), row("b", 48, cost_per_tonne=35.0)
    )
    assert study.winner == "b" and study.row("b").saving.value == 5
    assert "long lasts 70.0 pours, but costs 45.0 a tonne cast." in verdict(study)


def test_a_winner_that_crazes_sooner_or_is_very_light_is_warned_of():
    def said(**more):
        rows = (
            row("a", 50, crazing=40.0, weight_ratio=0.9),
            row("b", 60, **{"crazing": 40.0, "weight_ratio": 0.8} | more),
        )
        return [notice.code for notice in ranking.winner_notices(rows, "a", "b")]

    assert said() == said(crazing=20.0, crazing_counted=True) == []
    assert said(crazing=20.0, weight_ratio=0.5) == ["crazes-sooner", "light-mould"]


@pytest.mark.parametrize(("crack", "crazing", "factor"), [(30, 15, 2), (60, 75, 1), (np.inf, 75, 1)])
def test_a_search_assumes_that_the_base_does_not_craze_before_it_cracks(crack, crazing, factor):
    net = SimpleNamespace(total=crazing, depth=10, factor=None)
    base = SimpleNamespace(life=SimpleNamespace(total=crack), crazing=net, alternatives=None)
    assert CrazingFactors.cautious(base).nominal == factor
    net.factor = 3
    assert CrazingFactors.cautious(base) is None


def test_values_keep_the_unit_that_was_typed(tmp_path):
    key = "stage.cool.duration"
    listed = plan_sweep(small(tmp_path), {key: "1 h,8 h"}, mesh_check=False).variants
    assert [(each.label, each.name) for each in listed][1] == ("duration=8 h", "duration=28800")
    sampled = plan_sweep(small(tmp_path), {key: "1 h:5 h"}, samples=2, mesh_check=False).variants
    assert {each.label for each in sampled} == {"duration=2 h", "duration=4 h"}
    late = small_file(tmp_path, "late.toml")
    late.write_text(late.read_text().replace("3600", '"8 h"'))
    cases = [small(tmp_path), mouldlife.load_case(late), mouldlife.load_case(late, {key: 100})]
    assert [each.typed for each in plan_comparison(cases, mesh_check=False).variants] == [{}, {key: "8 h"}, {}]


@pytest.mark.slow
def test_the_terminal_disqualifies_a_liquid_ingot(tmp_path):
    words = [
        "sweep",
        str(small_file(tmp_path)),
        "--set",
        "melt.material=carbon-steel",
        "--set",
        "melt.temperature=1560",
    ]
    words += ["--vary", "stage.solidify.duration=1 min,2 h", "--no-mesh-check", "-o", str(tmp_path / "out")]
    said = CliRunner().invoke(app, words, catch_exceptions=False).stdout
    assert f"Disqualified, because {LIQUID}: duration=1 min." in said and "7200" not in said
    assert [line["disqualified"] for line in table(tmp_path / "out")] == [LIQUID, ""]


@pytest.mark.slow
def test_a_search_does_not_choose_a_wall_that_crazes_sooner(tmp_path):
    values = {
        "life.method": "exposure",
        "stage.solidify.duration": 1800,
        "stage.solidify.contact": 600,
        "mesh.size": 40,
    }
    study = mouldlife.optimise(small(tmp_path, values), {"mould.wall": (35, 60)}, budget=7, objective="iron")
    factor = study.optimum.crazing_factor
    for each in study.ranked:
        assert each.pours == pytest.approx(min(each.total, factor * each.crazing))
    thinnest = min(study.ranked, key=lambda each: each.mass_kg)
    assert thinnest.mode == "crazing" and thinnest.name != study.winner
    assert min(study.ranked, key=lambda each: each.mass_kg / each.total) is thinnest  # by cracks alone it would win
