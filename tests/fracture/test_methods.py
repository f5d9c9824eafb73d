"""A new life method needs its own class and one call of `register`, and nothing else."""

import html
import json
import re
import shutil
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
from life_samples import IRON, uniform_zone

import mouldlife
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.fracture import CrackFile, LifeSettings, initiation, run_crack, scatter, zone_life, zone_total
from mouldlife.fracture.methods import METHODS, register
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.results import CrackHistory, CrackState, Growth, Life, Profile
from mouldlife.fracture.scatter_factors import NOMINAL
from mouldlife.inputs.schema import validate
from mouldlife.results.store import open_run

RUN = Path(__file__).parents[1] / "released" / "format-1" / "run"
ZONE = uniform_zone(0.002)  # 140 mm thick


class Steady(LifeMethod):
    name = "steady"
    description = "starts a crack when the strain ranges add up to 0.1, and grows it by 4 mm a pour."

    def initiation(self, cycle, material, settings, factors):
        return 0.1 / (factors.strain * (cycle.strain_max - cycle.strain_min))

    def total_pours(self, crack, wall, material, settings, start, factors):
        return start + (wall.thickness - factors.crack_depth * crack.depth) / 4

    def grow(self, crack, wall, material, settings, age):
        total = float(self.total_pours(crack, wall, material, settings, age, NOMINAL)[0])
        life = Life(self.name, age, total - age, total, "through-wall")
        initial, final = (CrackState(a, a / settings.aspect, 0, 0) for a in (crack.depth, wall.thickness))
        return Growth(life, initial, final, CrackHistory.empty(), Profile(*np.empty((3, 0))))


class FromHistory(Steady):
    """Uses the optional parts of the interface."""

    crack_shapes = ("corner", "surface")

    def zone_initiation(self, cycle, section, material, settings, factors):
        return section.time[-1] / 20 / factors.strain

    def initiation_notices(self, cycle, material, settings, pours):
        yield Notice("toy", f"It starts after {pours:g} pours.")


@pytest.fixture(autouse=True)
def registered():
    register(Steady())
    yield
    del METHODS["steady"]


def crack_file(shape):
    crack, stress = {"shape": shape, "thickness": 50, "depth": 10}, {"depth": [0], "max": 50}
    life = {"method": "steady", "initiation": 3}
    return validate(CrackFile, {"format": 1, "material": IRON, "crack": crack, "stress": stress, "life": life}, "file")


def test_a_case_accepts_it_and_a_refusal_lists_it():
    case = mouldlife.load_case(RUN / "case.toml")
    assert case.with_values({"life.method": "steady"}).life.method == "steady"
    with pytest.raises(InputError, match=r"life\.method: 'stedy' is not a life method; use one of: ageing, .*, steady"):
        case.with_values({"life.method": "stedy"})
    with pytest.raises(InputError, match="'stedy' is not a life method"):
        initiation(ZONE[0], IRON, LifeSettings(), "stedy")


def test_a_zone_reports_it_only_when_it_is_chosen():
    chosen = LifeSettings(method="steady")
    lives = zone_life(*ZONE, IRON, chosen).methods
    assert list(lives) == ["ageing", "published", "steady"]
    assert (lives["steady"].initiation, lives["steady"].propagation) == pytest.approx((50, 34.5))
    assert zone_total(*ZONE, IRON, chosen) == pytest.approx(84.5)
    assert list(zone_life(*ZONE, IRON, LifeSettings()).methods) == ["ageing", "published"]


def test_its_error_bars():
    result = scatter([ZONE], IRON, LifeSettings(method="steady", scatter={"samples": 105, "crack_depth": 0}))
    deviates = NormalDist().inv_cdf(0.9) * np.array([-1, 0, 1])  # the middles of classes 11, 53 and 95 of 105
    assert [result.p10, result.p50, result.p90] == pytest.approx(50 * np.exp(0.1 * deviates) + 34.5)
    assert (result.method, result.drivers[0].name, result.drivers[0].share) == ("steady", "strain", 1)


def test_it_grows_the_crack_of_a_crack_file():
    assert run_crack(crack_file("edge")).life == Life("steady", 3, 10, 13, "through-wall")


def test_it_may_use_the_history_of_a_zone_and_have_its_own_notices_and_shapes():
    register(FromHistory())
    chosen = LifeSettings(method="steady", scatter={"strain": 0, "crack_depth": 0})
    zone = zone_life(*ZONE, IRON, chosen)
    assert zone.methods["steady"].total == scatter([ZONE], IRON, chosen).p50 == 600 / 20 + 34.5
    assert Notice("toy", "It starts after 30 pours.") in zone.notices
    with pytest.raises(
        InputError, match=r'the steady method knows "corner" and "surface"; use method = "ageing" or "exposure"$'
    ):
        crack_file("edge")


def test_a_stored_run_gives_its_life_in_the_result_and_the_report(tmp_path):
    folder = shutil.copytree(RUN, tmp_path / "run")
    stored = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    expected = min(0.1 / zone["strain_range"] + (zone["thickness"] - 2) / 4 for zone in stored["zones"])
    assert mouldlife.life(folder, {"life.method": "steady"}).life.total == pytest.approx(expected)

    written = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    assert written["life"] == written["methods"]["steady"]
    assert (written["life"]["total"], written["scatter"]["method"]) == (pytest.approx(expected), "steady")
    for name in ("ageing", "published"):
        assert written["methods"][name] == pytest.approx(stored["methods"][name])
    assert open_run(folder).result.life.method == "steady"

    page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    assert f"about <b>{expected:.0f} pours</b>" in page
    assert "steady (headline)" in page and f"The <i>steady</i> method {Steady.description}" in page
    assert re.findall(r">(\w+)</th>", page.split("Life of each zone")[1].split("</thead>")[0])[1:3] == [
        "ageing",
        "published",
    ]
