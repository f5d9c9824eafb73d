"""Widening the latent heat in the Jacobian changes Newton's iterations, and not their solution."""

import numpy as np
import pytest
from short_cut_samples import heat_of
from solver_samples import tube

from mouldlife import load_material
from mouldlife.solver.heat import freezing, volume_terms


def freezing_over(width):
    return {"latent_heat": 272_000, "solidus": 1480 - width, "liquidus": 1480}


@pytest.mark.parametrize("width", [0.5, *np.random.default_rng(0).uniform(2, 300, 4)])
def test_it_is_never_under_the_true_slope_and_equals_it_within_the_range(width):
    steel = load_material("carbon-steel")
    steel = steel.model_copy(update={"freezing": steel.freezing.model_copy(update=freezing_over(width))})
    edges = np.linspace(1000, 1700, 7001)
    true = np.diff(freezing.liquid_fraction(steel, edges)) / np.diff(edges)
    at_edges = freezing.widened_slope(steel, edges)
    assert np.all(np.maximum(at_edges[1:], at_edges[:-1]) >= true * (1 - 1e-9))
    assert at_edges.max() == pytest.approx(1 / max(width, 1)) and at_edges[0] == at_edges[-1] == 0
    solidus, liquidus = freezing.freezing_range(steel)
    assert at_edges[(edges >= solidus) & (edges <= liquidus)] == pytest.approx(1 / max(width, 1))


@pytest.mark.parametrize("name", ["carbon-steel", "mould-iron"])
def test_away_from_the_widening_the_capacity_is_the_slope_of_the_enthalpy(name):
    material, grid = load_material(name), volume_terms._GRID
    slope = np.diff(volume_terms._enthalpy_on_grid(material)) / np.diff(grid)
    capacity, middles = volume_terms._capacity_on_grid(material), (grid[1:] + grid[:-1]) / 2
    kept = np.ones(len(middles), dtype=bool)
    if material.freezing:
        solidus, liquidus = freezing.freezing_range(material)
        outside = np.maximum(solidus - middles, middles - liquidus)
        kept = (outside < 0) | (outside > freezing.WIDENING * (liquidus - solidus))
    assert ((capacity[1:] + capacity[:-1]) / 2)[kept] == pytest.approx(slope[kept], rel=1e-4)


@pytest.mark.parametrize("width", [pytest.param(1, marks=pytest.mark.slow), 60, 300])
def test_the_temperatures_are_those_of_the_true_slope(width, monkeypatch):
    material = {"base": "carbon-steel", "freezing": freezing_over(width)}
    case = tube({"melt.material": material, "melt.fill_time": 30, "stage.cool.duration": 10})
    widened = heat_of(case)
    monkeypatch.setattr(freezing, "WIDENING", 1e-9)
    plain = heat_of(case)
    assert widened.fields == pytest.approx(plain.fields, abs=1)
    assert widened.thermal.energy_error < 1e-3
