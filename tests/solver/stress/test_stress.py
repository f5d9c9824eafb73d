import numpy as np
import pytest

from mouldlife.case.schema import StressSettings
from mouldlife.materials import load_material
from mouldlife.parallel import world
from mouldlife.solver import forms, preconditioners
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form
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
    """The UFL residual, its derivative and a fresh factorisation, with none of the short cuts."""
    import dolfinx.fem.petsc
    import ufl
    from petsc4py import PETSc

    with Space(world(), mesh.points, mesh.cells) as space:
        u, T = dolfinx.fem.Function(space.vector), dolfinx.fem.Function(space.scalar)
        T.x.array[:] = field[space.nodes]
        residual = weak_form.residual(space, mesh, IRON, StressSettings(), u, T, ufl.zero(3, 3), 0, 0)
        matrix = forms.MatrixAssembler(space, ufl.derivative(residual, u)).assemble()
        load, solution = space.create_vec(3), space.create_vec(3)
        load.array[:] = -forms.assemble_vector(space, compile_form(space, residual)).ravel()
        fixed = np.flatnonzero(Supports(space, mesh, held=on_planes(mesh, 2, 0)).fixed).astype(PETSc.IntType)
        matrix.zeroRowsColumns(fixed)
        load.array[fixed] = 0
        pc = space.destroy_on_exit(PETSc.PC().create(space.comm))
        preconditioners.use_cholesky(space, pc)
        pc.setOperators(matrix)
        pc.apply(load, solution)
        return space.gather(solution.array.reshape(-1, 3).copy())


@pytest.mark.parametrize(("kind", "limit"), [("direct", 10**9), ("multigrid", 10**9), ("multigrid", 0)])
def test_the_short_cuts_give_the_plain_answer(kind, limit, monkeypatch):
    monkeypatch.setattr(preconditioners, "COARSE_DIRECT_LIMIT", limit)  # 0 puts algebraic multigrid on the coarse level
    mesh = tube_mesh(3)
    fields, held = heated_layers(mesh, 50), on_planes(mesh, 2, 0)  # more than the basis holds
    fast = history(world(), mesh, IRON, fields, held, kind)
    monkeypatch.setattr("mouldlife.solver.stress.equilibrium.TOLERANCE", 1e-8)
    exact = history(world(), mesh, IRON, [fields[20], fields[-1]], held, "direct")
    plain = plain_displacement(mesh, fields[-1])
    assert exact["displacement"][-1] == pytest.approx(plain, abs=1e-6 * np.abs(plain).max())
    assert np.abs(fast["stress"][[21, -1]] - exact["stress"][1:]).max() < 5e-4 * np.abs(exact["stress"]).max()


def test_a_rebuilt_multigrid_forgets_its_first_matrix():
    """Four times the stiffness has a quarter of the inverse."""
    mesh = tube_mesh(3)
    with Space(world(), mesh.points, mesh.cells) as space:
        fixed = Supports(space, mesh, held=on_planes(mesh, 2, 0)).fixed
        inverse, form = preconditioners.Preconditioner(space, fixed, "multigrid"), weak_form.elastic_stiffness(space)
        force, moved = np.random.default_rng(0).normal(size=(space.num_owned, 3)) * ~fixed, []
        for modulus in (1.0, 4.0):
            matrix = form.assemble(*np.full((2, space.stiffness_rule.weights.size), modulus))
            matrix.zeroRowsColumns(np.flatnonzero(fixed).astype(np.int32), modulus)
            inverse.update(matrix)
            moved.append(modulus * inverse(force))
    assert moved[1] == pytest.approx(moved[0], abs=1e-6 * np.abs(moved[0]).max())


def test_pins_make_no_hot_spot_without_symmetry():
    """A temperature that is linear in space bends a free body and does not stress it."""
    mesh = block((np.linspace(0, 300, 4), [0, 100, 200], [0, 50, 100]), {"z-": "bottom"})
    record = history(world(), mesh, STEEL, [20 + mesh.points @ [0.5, 1, 2]])[1]
    assert np.abs(record["stress"]).max() < 1e-3


def test_self_weight_stands_on_the_bed():
    mesh = block(([0, 100], [0, 100], np.linspace(0, 1000, 6)), {"z-": "bottom"})
    record = history(world(), mesh, STEEL, [], gravity=True)[0]
    assert record["stress"][:, 2] == pytest.approx(-7850 * 9.80665e-9 * (1000 - mesh.points[:, 2]), abs=1e-3)


@pytest.mark.parametrize("mirrors", [(0, 1), ()])
def test_a_bowed_beam_lifts_off_and_carries_its_own_weight(mirrors):
    """Hotter on top, it arches and rests on its ends: a simply supported beam."""
    start = 0 if mirrors else -1
    along = np.interp(np.linspace(start, 1, 21 - 20 * start), [-1, -0.8, 0.8, 1], [-2000, -1960, 1960, 2000])
    mesh = block((along, [25 * start, 25], [0, 100]), {"z-": "bottom"}, mirrors=mirrors)
    record = history(world(), mesh, STEEL, [20 + 2 * mesh.points[:, 2]], gravity=True, support_stiffness=1000)[1]
    weight, middle = 7850 * 9.80665e-9 * 100, node_at(mesh, 0, 0, 0)
    assert record["stress"][middle, 0] == pytest.approx(6 * weight * 4000**2 / 8 / 100**2, rel=0.02)
    sag = 5 * weight * 4000**4 / 384 / (2e5 * 100**3 / 12)
    assert record["displacement"][middle, 2] == pytest.approx(2e-5 * 4000**2 / 8 - sag, rel=0.01)


def test_the_melt_stretches_a_thin_tube_as_a_boiler():
    lines = [500, 520], np.linspace(0, np.pi / 2, 13), np.linspace(0, 1000, 11)
    mesh = block(lines, {"x-": "cavity", "z-": "bottom"}, revolve, (0, 1))
    with Space(world(), mesh.points, mesh.cells) as space:
        loading = Loading(np.arange(2), lambda _: np.full(len(space.nodes), 20.0), np.array([0.0, 1.0]), 7000)
        solved = solve_stress(space, mesh, STEEL, loading, StressSettings(melt_pressure=True))
        hoop = solved.fetch(np.array([node_at(mesh, 510, 0, 500)]))["stress"][:, 0, 1]
    assert hoop == pytest.approx([0, 7000 * 9.80665e-9 * 500 * 500 / 20], rel=0.01, abs=1e-6)
