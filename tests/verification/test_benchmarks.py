import numpy as np
import pytest
from scipy.optimize import brentq
from solver_samples import heat

import mouldlife
from mouldlife.parallel import world
from mouldlife.solver.heat.history import Schedule
from mouldlife.verification import stress as mechanics
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.checks import Comparison, table


@pytest.mark.slow
def test_public_benchmarks_pass_alike_on_one_and_two_ranks():
    one, two = mouldlife.verify(), mouldlife.verify(ranks=2)
    assert all(row.passed for row in (*one, *two)), table([*one, *two])
    assert {"NAFEMS T2", "NAFEMS T3", "NAFEMS T4", "NAFEMS LE11", "Thick tube"} <= {
        r.problem.split(",")[0] for r in one
    }
    assert [row.value for row in two] == pytest.approx([row.value for row in one], rel=1e-3, abs=1e-3)


def test_a_miss_is_shown_as_one():
    assert "FAIL" in table([Comparison("p", "q", 1.02, 1.0, 0.01, "s")])


def cooling_slab(x, time):
    """A half-thickness of 100 mm from 500 °C to 0 °C at a Biot number of 2: the series solution."""
    roots = [brentq(lambda z: z * np.tan(z) - 2, n * np.pi, n * np.pi + 1.5707) for n in range(30)]
    fourier = 50 / (7850 * 500) * time / 0.1**2
    return 500 * sum(
        4 * np.sin(z) / (2 * z + np.sin(2 * z)) * np.cos(z * x / 100) * np.exp(-z * z * fourier) for z in roots
    )


def slab_error(cells, steps):
    mesh = block((np.linspace(0, 100, cells + 1), [0, 100 / cells], [0, 100 / cells]), {"x+": "outer"})
    stages, schedule = (
        [{"duration": 200, "convection": 1000, "ambient": 0}],
        Schedule([np.linspace(0, 200, steps + 1)[1:].tolist()]),
    )
    _, fields = heat(mesh, metal(), 500, stages, tolerance=1e-4, schedule=schedule, instants=np.array([0, 200.0]))
    return np.sqrt(np.mean((fields[-1] - cooling_slab(mesh.points[:, 0], 200)) ** 2))


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def test_heat_is_third_order_in_space():
    errors = [slab_error(cells, 300) for cells in (2, 4, 8)]
    assert 2.7 < order((2, 4, 8), errors) < 4.3, errors


def test_heat_is_second_order_in_time():
    errors = [slab_error(32, steps) for steps in (8, 16, 32)]
    assert order((8, 16, 32), errors) == pytest.approx(2, abs=0.15), errors


def test_stress_is_second_order_and_displacement_third():
    """A tube in plane strain with a steady gradient (Timoshenko and Goodier)."""
    a, b, nu, alpha, modulus = 300, 700, 0.3, 1e-5, 2e5
    stress_errors, displacement_errors = [], []
    for n in (3, 6, 12):
        lines = np.linspace(a, b, n + 1), np.linspace(0, np.pi / 2, 2 * n + 1), [0, 400 / n]
        mesh = block(lines, {"z-": "bottom"}, mechanics.revolve, (0, 1))
        r = np.hypot(*mesh.points[:, :2].T)
        rise = 100 * np.log(r / a)
        moment, whole = (100 * (x * x / 2 * np.log(x / a) - (x * x - a * a) / 4) for x in (r, b))
        hoop = alpha * modulus / (1 - nu) / r**2 * ((r * r + a * a) / (b * b - a * a) * whole + moment - rise * r * r)
        radial = (1 + nu) / (1 - nu) * alpha / r * (moment + ((1 - 2 * nu) * r * r + a * a) / (b * b - a * a) * whole)
        material, held = metal(modulus=modulus, poisson=nu, expansion=alpha), mechanics.on_planes(mesh, 2, 0, 400 / n)
        record, edge = mechanics.history(world(), mesh, material, [20 + rise], held)[1], mesh.points[:, 1] == 0
        stress_errors.append(np.sqrt(np.mean((record["stress"][edge, 1] - hoop[edge]) ** 2)))
        displacement_errors.append(np.sqrt(np.mean((record["displacement"][edge, 0] - radial[edge]) ** 2)))
    assert order((3, 6, 12), stress_errors) > 1.7, stress_errors
    assert order((3, 6, 12), displacement_errors) > 2.7, displacement_errors
