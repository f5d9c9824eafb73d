import math

import numpy as np
import pytest
from study_samples import TRAY, small

from mouldlife.case import load_case
from mouldlife.core.errors import InputError
from mouldlife.studies.optimise import plan_search
from mouldlife.studies.surrogate_search import SurrogateSearch
from mouldlife.studies.variants import label


def plan(case, vary, **changes):
    options = {
        "objective": "life",
        "budget": 60,
        "hold_cavity": True,
        "max_mass": "base",
        "min_wall": None,
        "population": None,
        "seed": 0,
    }
    return plan_search(case, vary, **options | changes)


@pytest.mark.slow
def test_a_cylinder_keeps_its_volume_and_its_mass_limit(tmp_path):
    space = plan(small(tmp_path), {"mould.inner_diameter": (200, 300), "mould.wall": (40, 80)}).space
    assert space.held == "mould.height"
    for shares in np.random.default_rng(0).random((10, 2)).tolist():
        candidate = space.at(shares)
        bore, wall, height = candidate.values.values()
        assert 0 <= height - 200 * (240 / bore) ** 2 < 0.0101
        assert candidate.excess == pytest.approx(max((bore + wall) * wall * height / (300 * 60 * 200) - 1, 0), abs=1e-6)


def test_a_corner_may_not_be_cut_to_a_sliver():
    vary = {"mould.wall": (100, 180), "mould.corner_radius": (50, 450), "mould.cavity_corner_radius": (131, 350)}
    space = plan(load_case(TRAY), vary, population=5).space
    assert space.min_wall == 90
    across_the_corner = math.sqrt(2) * 100 - (math.sqrt(2) - 1) * (450 - 131)
    assert 90 * (1 - space.at([0, 1, 0]).excess) == pytest.approx(across_the_corner, abs=0.5)
    assert space.at([0, 1, 1]).excess == 0


@pytest.mark.parametrize("seed", range(2))
def test_the_search_finds_a_known_optimum_through_noise(tmp_path, seed):
    vary = {"mould.wall": (40, 80), "stage.cool.convection": (10, 30)}
    search = plan(small(tmp_path), vary, seed=seed, hold_cavity=False)

    def life(values):  # 35 for the base; greatest at a wall of 70, but the mass limit stops it at 60, with 45
        return 50 - (values["mould.wall"] - 70) ** 2 / 20 - (values["stage.cool.convection"] - 22) ** 2 / 10

    noise, costs, tried = np.random.default_rng(seed), {}, {}
    surrogate = SurrogateSearch(search.space, search.first, search.population, seed)
    while len(costs) < 20 and (designs := surrogate.next_designs(costs)):
        for values in designs:
            assert label(values) not in costs
            costs[label(values)] = (math.exp(-life(values) / 45) * noise.normal(1, 0.01),)
            tried[label(values)] = values
    assert all(40 <= values["mould.wall"] <= 60 for values in tried.values())
    assert life(tried[min(costs, key=costs.get)]) > 35 + 0.9 * (45 - 35)


def test_a_search_with_few_designs_to_try_ends(tmp_path):
    search, costs = plan(small(tmp_path), {"life.degree": (2, 4)}), {}
    surrogate = SurrogateSearch(search.space, search.first, search.population, 0)
    while designs := surrogate.next_designs(costs):
        costs |= {label(values): (values["life.degree"],) for values in designs}
    assert sorted(costs) == ["degree=2", "degree=3", "degree=4"]


@pytest.mark.parametrize(("population", "written"), [(None, 8), (4, 8), (8, 8), (5, 5)])
def test_a_search_has_the_identity_that_the_first_release_wrote(tmp_path, population, written):
    search = plan(small(tmp_path), {"mould.wall": (40, 80)}, max_mass=500, hold_cavity=False, population=population)
    assert search.traits[-1] == f"({{'mould.wall': (40.0, 80.0)}}, None, 500.0, 36, 'life', 0, {written})"


@pytest.mark.parametrize(
    ("vary", "changes", "message"),
    [
        ({"mould.wall": "160:120"}, {}, "must be below"),
        ({"mould.wal": "120:160"}, {}, "did you mean 'wall'"),
        ({"mould.wall": "120:160"}, {"budget": 3}, "--budget"),
        ({"mould.wall": "120:160"}, {"population": 0}, "--population"),
        ({"mould.wall": "120:160"}, {"objective": "mass"}, "life, iron"),
        ({"mould.wall": "120:160"}, {"max_mass": "heavy"}, "--max-mass"),
        ({"mould.wall": "120:160"}, {"max_mass": "1 t", "hold_cavity": False}, "misses a limit"),
        ({"mould.wall": "120:160"}, {"min_wall": -1}, "--min-wall"),
        ({"mould.wall": "700:800"}, {}, "none is possible"),
        ({"mould.wall": "120:160"}, {"hold_cavity": "mould.wall"}, "also varied"),
        ({"mould.wall": "120:160"}, {"hold_cavity": "mould.corner_radius"}, "does not change the cavity"),
        ({"life.method": ("ageing", "published")}, {}, "not a number"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(vary, changes, message):
    with pytest.raises(InputError, match=message):
        plan(load_case(TRAY), vary, **changes)
