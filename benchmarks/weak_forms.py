"""The NumPy operators against DOLFINx's assembly of the same UFL residuals, on one rank.

python benchmarks/weak_forms.py [CASE]      by default the tray

Each time is the least of several calls. Compiling a form, which the UFL way needs for every new set of numbers, is timed
apart. The last lines compare the reduced basis with one that has to multiply each of its vectors by the stiffness.
"""

import os
import sys
import tempfile
import time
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
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form as stress_form
from mouldlife.solver.stress.equilibrium import Equilibrium
from mouldlife.solver.stress.reduced_basis import KEPT, ReducedBasis
from mouldlife.solver.stress.supports import Supports


def seconds(work):
    return min(timeit.repeat(work, number=1, repeat=15))


def function(function_space, values):
    import dolfinx

    made = dolfinx.fem.Function(function_space)
    made.x.array[:] = values.ravel()
    return made


def compare(name, space, fast, form):
    start = time.perf_counter()
    compiled = compile_form(space, form)
    compiling = time.perf_counter() - start
    ours, theirs = seconds(fast), seconds(lambda: forms.assemble_vector(space, compiled))
    apart = difference(fast().ravel(), forms.assemble_vector(space, compiled).ravel())
    print(f"{name}: NumPy {1e3 * ours:.1f} ms, UFL {1e3 * theirs:.1f} ms, ratio {theirs / ours:.1f}; ", end="")
    print(f"compiling {compiling:.1f} s; they differ by {apart:.0e}")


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
        compare("heat residual", space, fast, form)


def stress(case, mesh, random):
    material, settings = case.mould.material, type(case.stress)()
    with Space(world(), mesh.mould_points, mesh.mould_cells) as space:
        law = settings.law(material, space.stiffness_rule.weights.size)
        equilibrium = Equilibrium(space, law, Supports(mesh, 0.0), can_lift=False)
        operators = equilibrium.operators
        temperature = random.uniform(20, 800, space.num_owned)
        displacement = random.normal(0, 0.05, (space.num_owned, 3))
        equilibrium.set_temperature(temperature)

        import ufl

        # The UFL way is given its properties at the quadrature points too, as they do not change within a solve.
        lame, shear = (forms.quadrature_function(space, 2) for _ in range(2))
        forms.set_at_points(lame, law.lame)
        forms.set_at_points(shear, law.shear)
        u, v = function(space.vector, displacement), ufl.TestFunction(space.vector)
        sigma = stress_form.hooke(lame, shear, stress_form.strain(u))
        form = ufl.inner(sigma, stress_form.strain(v)) * forms.cell_measure(space, 2)

        def product():
            return operators.internal_force(law.tangent(operators.strain(displacement)))

        compare("stiffness times a vector", space, product, form)

        basis, load = ReducedBasis(equilibrium, np.empty(0)), np.zeros_like(displacement)
        for _ in range(KEPT):
            basis.enrich(random.normal(0, 0.05, displacement.shape))
        ours, theirs = seconds(lambda: basis.project(load)), KEPT * seconds(product)
        print(f"a guess from {KEPT} vectors: {1e3 * ours:.1f} ms; their products with the stiffness: ", end="")
        print(f"{1e3 * theirs:.1f} ms, ratio {theirs / ours:.1f}")


if __name__ == "__main__":
    case = mouldlife.load_case(sys.argv[1] if len(sys.argv) > 1 else CASES / "tray.toml")
    mesh = build_mesh(case.design).mesh
    print(f"{len(mesh.cells)} cells")
    with tempfile.TemporaryDirectory() as cache, threadpool_limits(1):
        os.environ["XDG_CACHE_HOME"] = cache
        heat(case, mesh, np.random.default_rng(0))
        stress(case, mesh, np.random.default_rng(0))
