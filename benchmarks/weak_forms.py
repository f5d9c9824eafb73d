"""The NumPy operators against DOLFINx's assembly of the same UFL residuals, on one rank.

python benchmarks/weak_forms.py [CASE]      by default the tray

Each time is the least of several calls, and leaves out compiling. The last line compares the reduced basis with one
that must multiply each of its vectors by the stiffness.
"""

import os
import sys
import tempfile
import timeit

import numpy as np
from threadpoolctl import threadpool_limits
from tools import CASES, difference

import mouldlife
from mouldlife.geometry import build_mesh
from mouldlife.parallel import world
from mouldlife.solver import forms
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.heat import weak_form as heat_form
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_terms import SurfaceTerms
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.quadrature import STIFFNESS_DEGREE
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form as stress_form
from mouldlife.solver.stress.equilibrium import Equilibrium
from mouldlife.solver.stress.reduced_basis import KEPT, ReducedBasis
from mouldlife.solver.stress.supports import Supports

# isort: split
# These come after mouldlife.solver, which loads MPI.
import dolfinx
import ufl


def seconds(work):
    return min(timeit.repeat(work, number=1, repeat=15))


def function(function_space, values):
    made = dolfinx.fem.Function(function_space)
    made.x.array[:] = values.ravel()
    return made


def compare(name, by_numpy, by_ufl):
    ours, theirs = seconds(by_numpy), seconds(by_ufl)
    apart = difference(by_numpy().ravel(), by_ufl().ravel())
    print(f"{name}: NumPy {1e3 * ours:.1f} ms, UFL {1e3 * theirs:.1f} ms, ratio {theirs / ours:.1f}; apart {apart:.0e}")


def heat(case, mesh, random):
    pour, dt, at = Pour.of(case), 10.0, case.stage[0].duration / 2
    with Space(world(), mesh.points, mesh.cells) as space:
        volume, surface = VolumeTerms(space, mesh, pour.materials), SurfaceTerms(space, mesh, pour)
        now = random.uniform(100, 1500, space.num_owned)
        known, _ = volume.evaluate(np.full_like(now, 20))

        def fast():
            stored, conducted = volume.evaluate(now)
            return (stored - known) / dt + conducted + surface.outflow(at, now)

        # A known enthalpy that is one number for each body is the cheapest that the UFL way could have.
        known_by_body = {body: heat_form.enthalpy(material, 20.0) for body, material in pour.materials.items()}
        form = heat_form.residual(space, mesh, pour, 0, at, function(space.scalar, now), known_by_body, dt, 0)
        compiled = compile_form(space, form)
        compare("heat residual", fast, lambda: forms.assemble_vector(space, compiled))


def stress(case, mesh, random):
    material, settings = case.mould.material, type(case.stress)()
    with Space(world(), mesh.mould_points, mesh.mould_cells) as space:
        law = settings.law(material, space.stiffness_rule.weights.size)
        equilibrium = Equilibrium(space, law, Supports(space, mesh, 0.0), can_lift=False)
        operators = equilibrium.operators
        temperature = random.uniform(20, 800, space.num_owned)
        displacement = random.normal(0, 0.05, (space.num_owned, 3))
        equilibrium.set_temperature(temperature)

        # The UFL way is given its coefficients at the quadrature points, at no cost.
        v, dx = ufl.TestFunction(space.vector), forms.cell_measure(space, STIFFNESS_DEGREE)
        u = function(space.vector, displacement)
        strain, test_strain = (stress_form.as_mandel(stress_form.strain(each)) for each in (u, v))
        at_points = dolfinx.fem.Expression(strain, space.stiffness_rule.points)
        cells = np.arange(len(space.cells), dtype=np.int32)
        compare(
            "strain",
            lambda: operators.strain(displacement),
            lambda: at_points.eval(space.mesh, cells).reshape(-1, 6).T,
        )

        stress = law.stress(operators.strain(displacement))
        sigma, tangent = (forms.quadrature_function(space, STIFFNESS_DEGREE, shape) for shape in ((6,), (6, 6)))
        forms.set_at_points(sigma, stress.T)
        forms.set_at_points(tangent, law.tangent_matrix())
        force = compile_form(space, ufl.dot(sigma, test_strain) * dx)
        compare("internal force", lambda: operators.internal_force(stress), lambda: forms.assemble_vector(space, force))

        def product():
            return operators.internal_force(law.tangent(operators.strain(displacement)))

        general = compile_form(space, ufl.dot(tangent * strain, test_strain) * dx)
        compare("any law's tangent times a vector", product, lambda: forms.assemble_vector(space, general))
        elastic = stress_form.elastic_action(space)
        elastic.set_coefficients(law.lame, law.shear)
        compare("elastic stiffness times a vector", product, lambda: elastic(displacement))

        basis, load = ReducedBasis(equilibrium, np.empty(0)), np.zeros_like(displacement)
        for _ in range(KEPT):
            basis.enrich(random.normal(0, 0.05, displacement.shape))
        ours, theirs = seconds(lambda: basis.project(load)), KEPT * seconds(lambda: elastic(displacement))
        print(f"a guess from {KEPT} vectors: {1e3 * ours:.1f} ms; their products with the stiffness: ", end="")
        print(f"{1e3 * theirs:.1f} ms, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    case = mouldlife.load_case(sys.argv[1] if len(sys.argv) > 1 else CASES / "tray.toml")
    mesh = build_mesh(case.design).mesh
    print(f"{len(mesh.cells)} cells")
    with tempfile.TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["XDG_CACHE_HOME"] = cache  # these forms are of no use to a run
        heat(case, mesh, np.random.default_rng(0))
        stress(case, mesh, np.random.default_rng(0))
