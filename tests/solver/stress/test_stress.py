import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from mouldlife.case.schema import StressSettings
from mouldlife.core.solution import DISPLACEMENT, STRESS
from mouldlife.materials import load_material
from mouldlife.parallel import world
from mouldlife.solver import forms, preconditioners
from mouldlife.solver.space import Space
from mouldlife.solver.stress.constitutive import Plastic
from mouldlife.solver.stress.solve import Loading, solve_stress
from mouldlife.solver.stress.supports import Supports
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.stress import history, node_at, on_planes, revolve, tube_mesh

IRON = load_material("mould-iron")
STEEL = metal(modulus=2e5, poisson=0.3, expansion=1e-5)


def heated_layers(mesh, count):
    """Fields with no low rank: a layer that deepens, and a hot spot that travels."""
    depth, z = np.hypot(*mesh.points[:, :2].T) - 500, mesh.points[:, 2]
    return [
        20 + 700 * s * np.exp(-depth / (30 + 200 * s) - ((z - 2400 * s) / 900) ** 2) for s in np.linspace(0.1, 1, count)
    ]


def plain_displacement(mesh, field):
    """Forms assembled by DOLFINx and a fresh factorisation, with none of the short cuts."""
    import dolfinx.fem.petsc
    import ufl
    from petsc4py import PETSc

    with Space(world(), mesh.points, mesh.cells) as space:
        at = (field[space.nodes][space.cells] @ space.coarse.shape.T).ravel()
        modulus, nu, form = IRON.modulus(at), IRON.poisson, forms.elasticity(space)
        matrix = form.assemble(modulus * nu / ((1 + nu) * (1 - 2 * nu)), modulus / (2 + 2 * nu))
        pressure = forms._at_points(space, 2)
        pressure.x.array[pressure.function_space.dofmap.list.ravel()] = modulus / (1 - 2 * nu) * IRON.thermal_strain(at)
        v = ufl.TestFunction(dolfinx.fem.functionspace(space.mesh, ("Lagrange", 2, (3,))))
        load = space.keep(
            dolfinx.fem.petsc.assemble_vector(forms.compile_form(space, pressure * ufl.div(v) * forms._dx(2)))
        )
        fixed = np.flatnonzero(Supports(mesh, held=on_planes(mesh, 2, 0)).fixed[space.nodes]).astype(PETSc.IntType)
        matrix.zeroRowsColumns(fixed)
        load.array[fixed] = 0
        pc, solution = space.keep(PETSc.PC().create(space.comm)), space.vector(3)
        preconditioners.use_cholesky(space, pc)
        pc.setOperators(matrix)
        pc.apply(load, solution)
        return space.whole(solution.array.reshape(-1, 3).copy())


@pytest.mark.parametrize(("kind", "limit"), [("direct", 10**9), ("multigrid", 10**9), ("multigrid", 0)])
def test_the_short_cuts_give_the_plain_answer(kind, limit, monkeypatch):
    monkeypatch.setattr(preconditioners, "COARSE_DIRECT_LIMIT", limit)  # 0 puts algebraic multigrid on the coarse level
    mesh = tube_mesh(3)
    fields, held = heated_layers(mesh, 50), on_planes(mesh, 2, 0)  # more than the basis holds
    fast = history(world(), mesh, IRON, fields, held, kind)
    monkeypatch.setattr("mouldlife.solver.stress.equilibrium.TOLERANCE", 1e-8)
    exact = history(world(), mesh, IRON, [fields[20], fields[-1]], held, "direct")
    plain = plain_displacement(mesh, fields[-1])
    assert exact[-1, :, DISPLACEMENT] == pytest.approx(plain, abs=1e-6 * np.abs(plain).max())
    assert fast[[21, -1]][..., STRESS] == pytest.approx(
        exact[1:, :, STRESS], abs=5e-4 * np.abs(exact[..., STRESS]).max()
    )


def test_a_rebuilt_multigrid_forgets_its_first_matrix():
    """Four times the stiffness has a quarter of the inverse."""
    mesh = tube_mesh(3)
    with Space(world(), mesh.points, mesh.cells) as space:
        fixed = Supports(mesh, held=on_planes(mesh, 2, 0)).fixed
        inverse, form = preconditioners.Preconditioner(space, fixed, "multigrid"), forms.elasticity(space)
        force, moved = np.random.default_rng(0).normal(size=(space.owned, 3)) * ~fixed[space.owned_nodes], []
        for modulus in (1.0, 4.0):
            matrix = form.assemble(*np.full((2, space.coarse.weights.size), modulus))
            matrix.zeroRowsColumns(np.flatnonzero(fixed[space.owned_nodes]).astype(np.int32), modulus)
            inverse.update(matrix)
            moved.append(modulus * inverse(force))
    assert moved[1] == pytest.approx(moved[0], abs=1e-6 * np.abs(moved[0]).max())


def test_pins_make_no_hot_spot_without_symmetry():
    """A temperature that is linear in space bends a free body and does not stress it."""
    mesh = block((np.linspace(0, 300, 4), [0, 100, 200], [0, 50, 100]), {"z-": "bottom"})
    record = history(world(), mesh, STEEL, [20 + mesh.points @ [0.5, 1, 2]])[1]
    assert np.abs(record[:, STRESS]).max() < 1e-3


def test_self_weight_stands_on_the_bed():
    mesh = block(([0, 100], [0, 100], np.linspace(0, 1000, 6)), {"z-": "bottom"})
    record = history(world(), mesh, STEEL, [], gravity=True)[0]
    assert record[:, STRESS][:, 2] == pytest.approx(-7850 * 9.80665e-9 * (1000 - mesh.points[:, 2]), abs=1e-3)


@pytest.mark.parametrize("mirrors", [(0, 1), ()])
def test_a_bowed_beam_lifts_off_and_carries_its_own_weight(mirrors):
    """Hotter on top, it arches and rests on its ends: a simply supported beam."""
    start = 0 if mirrors else -1
    along = np.interp(np.linspace(start, 1, 21 - 20 * start), [-1, -0.8, 0.8, 1], [-2000, -1960, 1960, 2000])
    mesh = block((along, [25 * start, 25], [0, 100]), {"z-": "bottom"}, mirrors=mirrors)
    record = history(world(), mesh, STEEL, [20 + 2 * mesh.points[:, 2]], gravity=True, support_stiffness=1000)[1]
    weight, middle = 7850 * 9.80665e-9 * 100, node_at(mesh, 0, 0, 0)
    assert record[middle, STRESS][0] == pytest.approx(6 * weight * 4000**2 / 8 / 100**2, rel=0.02)
    sag = 5 * weight * 4000**4 / 384 / (2e5 * 100**3 / 12)
    assert record[middle, DISPLACEMENT][2] == pytest.approx(2e-5 * 4000**2 / 8 - sag, rel=0.01)


def test_the_melt_stretches_a_thin_tube_as_a_boiler():
    lines = [500, 520], np.linspace(0, np.pi / 2, 13), np.linspace(0, 1000, 11)
    mesh = block(lines, {"x-": "cavity", "z-": "bottom"}, revolve, (0, 1))
    with Space(world(), mesh.points, mesh.cells) as space:
        loading = Loading(np.arange(2), lambda _: np.full(len(space.nodes), 20.0), np.array([0.0, 1.0]), 7000)
        solved = solve_stress(space, mesh, STEEL, loading, StressSettings(melt_pressure=True))
        hoop = solved.fetch(np.array([node_at(mesh, 510, 0, 500)]))[:, 0, STRESS][:, 1]
    assert hoop == pytest.approx([0, 7000 * 9.80665e-9 * 500 * 500 / 20], rel=0.01, abs=1e-6)


def law(ratio):
    point = Plastic(
        metal(modulus=7e4, poisson=0.26, expansion=0, yield_strength=80, hardening=3000, compression_ratio=ratio), 1
    )
    point.heat(np.array([20.0]))
    return point


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.5, 3]))
def test_the_tangent_is_consistent(seed, ratio):
    random, point = np.random.default_rng(seed), law(ratio)
    point.stress(random.normal(0, 2e-3, (6, 1)))
    point.commit()
    strain, change = random.normal(0, 3e-3, (6, 1)), random.normal(0, 1e-8, (6, 1))
    difference = (point.stress(strain + change) - point.stress(strain - change)) / 2
    point.stress(strain)
    assert point.tangent(change) == pytest.approx(difference, abs=1e-4 * 7e4 * 1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_return_is_the_nearest_admissible_stress(seed):
    """Against a general optimiser, on principal values."""
    strain, point = np.zeros((6, 1)), law(3)
    strain[:3, 0] = np.random.default_rng(seed).normal(0, 5e-3, 3)
    trial = point.hooke(strain)[:3, 0]
    stiffness = point.lame * np.ones((3, 3)) + 2 * point.shear * np.eye(3)
    metric = np.linalg.inv(stiffness + 3000 * np.eye(3))
    inside = [
        {"type": "ineq", "fun": lambda x: 80 - x},
        {"type": "ineq", "fun": lambda x: 240 - np.sqrt(4.5 * np.var(x) + 1e-12)},
    ]
    best = minimize(lambda x: 100 * (x - trial) @ metric @ (x - trial), np.zeros(3), constraints=inside, tol=1e-13).x
    assert point.stress(strain)[:3, 0] == pytest.approx(trial - stiffness @ metric @ (trial - best), abs=0.02)
