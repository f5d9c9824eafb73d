"""A sector, a wedge or a section gives the answer of the quarter that it stands for."""

import numpy as np
import pytest
from short_cut_samples import heat_of, probes_of, shaped

from mouldlife.parallel import call

PLASTIC = {"stress.model": "plastic", "stress.cycles": 1, "stage.solidify.contact": 3000}


def assert_close(found, expected, **shares):
    for name, share in shares.items():
        assert found[name] == pytest.approx(expected[name], abs=share * np.abs(expected[name]).max()), name


@pytest.mark.parametrize(
    ("shape", "copies", "values"),
    [
        ("square", 8, {}),
        pytest.param("hexagon", 12, {"solver.linear": "multigrid"}, marks=pytest.mark.slow),
        pytest.param("hexagon", 12, PLASTIC, marks=pytest.mark.slow),
    ],
    ids=["square", "multigrid", "plastic"],
)
def test_a_sector_gives_the_answer_of_its_own_images_on_one_and_two_ranks(shape, copies, values):
    case = shaped(shape, values)
    (in_whole, sector), (in_quarter, quarter) = probes_of(case), probes_of(case, unfolded=True)
    assert (in_whole, in_quarter) == (copies, 4)
    # The cells are the same. Only the time steps and the patches of the cavity's radiation differ.
    assert_close(sector, quarter, temperature=2e-3, displacement=3e-3, stress=0.01)
    assert_close(call(2, probes_of, case, timeout=250)[1], sector, temperature=1e-3, displacement=1e-3, stress=2e-3)


@pytest.mark.slow
def test_a_round_mould_on_a_disc_gives_the_answer_of_a_quarter_on_its_square_plate():
    in_whole, wedge = probes_of(shaped("round", {"mesh.size": 10}))
    in_quarter, quarter = probes_of(shaped("round", {"mesh.size": 15, "mesh.max_copies": 4}))
    assert (in_whole, in_quarter) == (32, 4)
    assert_close(wedge, quarter, temperature=3e-3, displacement=0.01, stress=0.05)


def test_the_section_gives_the_heat_of_the_wedge_on_one_and_two_ranks():
    case = shaped("round", {"mesh.size": 25, "stage.solidify.duration": 1500})
    section, wedge = heat_of(case), heat_of(case, on_section=False)
    settled = section.time > 100  # until then the heated layer is thinner than a cell
    assert section.fields[settled] == pytest.approx(wedge.fields[settled], abs=0.01 * wedge.thermal.peak)
    assert section.thermal.solidification_time == pytest.approx(wedge.thermal.solidification_time, rel=0.03)
    assert section.curves.mean == pytest.approx(wedge.curves.mean, abs=1)
    assert section.thermal.energy_error < 1e-3
    assert call(2, heat_of, case, timeout=250).fields == pytest.approx(section.fields, abs=1e-3 * wedge.thermal.peak)
