"""The fast operators beside the UFL residuals, on seeded random fields. Each can be started on several ranks."""

import numpy as np
from solver_samples import EVERYTHING, tube

from mouldlife.case.schema import StressSettings
from mouldlife.geometry import build_mesh
from mouldlife.materials import load_material
from mouldlife.parallel import world
from mouldlife.solver import forms
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.heat import weak_form as heat_form
from mouldlife.solver.heat.jacobian import Jacobian
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_terms import SurfaceTerms
from mouldlife.solver.heat.volume_terms import VolumeTerms
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form as stress_form
from mouldlife.solver.stress.equilibrium import Equilibrium
from mouldlife.solver.stress.loads import Loads
from mouldlife.solver.stress.supports import Supports
from mouldlife.verification.blocks import block

# The mould, its melt and its plate, with every boundary condition and both kinds of table.
HEAT_CASE = EVERYTHING | {
    "stage.solidify.contact": {"temperature": [300, 900], "value": [900, 400]},
    "stage.solidify.air_gap": {"initial": 0.1},
    "stage.solidify.face.melt_top.ambient": {"time": [0, 100], "value": [900, 300]},
    "stage.cool.face.freeboard.emissivity": 0.5,
}


def function(space, function_space, by_node):
    import dolfinx

    made = dolfinx.fem.Function(function_space)
    made.x.array[:] = by_node[space.nodes].ravel()
    return made


def on_triangles(space, triangles, values):
    """Return a Function with one value on each of these boundary triangles, and the entity map of its mesh."""
    import dolfinx

    tags = forms.facet_tags(space, triangles, np.arange(len(triangles), dtype=np.int32))
    facets, which = tags.indices, tags.values
    surface, entity_map, *_ = dolfinx.mesh.create_submesh(space.mesh, 2, facets)
    for each in (space.mesh, surface):
        each.topology.create_entity_permutations()
    made = dolfinx.fem.Function(dolfinx.fem.functionspace(surface, ("DG", 0)))
    cells = np.arange(len(facets), dtype=np.int32)
    parents = entity_map.sub_topology_to_topology(cells, False)
    made.x.array[made.function_space.dofmap.list[cells, 0]] = values[which][np.searchsorted(facets, parents)]
    return made, entity_map


def irradiation(space, mesh, surface, temperature):
    """Return G on the cavity's walls, from sums made here over the whole mesh, and the entity maps that it needs."""
    from mouldlife.core.elements import TRIANGLE_POINTS, shape, surface_rule
    from mouldlife.solver.heat.cavity_radiation import PATCHES, group_into_patches

    walls = surface.active.cavity
    if not walls:
        return 0, None
    triangles = space.comm.bcast(np.concatenate([wall.triangles for wall in walls]))
    by_wall = [[0.5 if wall.role == "freeboard" else 0.8] * len(wall.triangles) for wall in walls]
    emissivity = space.comm.bcast(np.concatenate(by_wall)[:, None])
    area, cavity = surface_rule(mesh.points, triangles)[1], surface.cavity
    patch = group_into_patches(mesh.points[triangles[:, :3]], PATCHES * min(1, 4 / mesh.copies))
    emitted = emissivity * 5.670374419e-8 * (temperature[triangles] @ shape(TRIANGLE_POINTS).T + 273.15) ** 4
    means = [np.bincount(patch, (value * area).sum(axis=1)) / cavity.area for value in (emitted, emissivity)]
    G, entity_map = on_triangles(space, triangles, cavity.irradiation(*means, 5.670374419e-8 * 293.15**4)[patch])
    return G, [entity_map]


def heat_terms(stage_index, time, seeds=(0, 1, 2)):
    """Return, for each random field: the fast storage, conduction and surface terms, and the UFL residual."""
    case, found = tube(HEAT_CASE), []
    mesh, pour, dt = build_mesh(case.design).mesh, Pour.of(case), 50.0
    with Space(world(), mesh.points, mesh.cells) as space:
        volume, surface = VolumeTerms(space, mesh, pour.materials), SurfaceTerms(space, mesh, pour)
        volume.set_melt_present(pour.has_melt(stage_index))
        surface.set_stage(stage_index)
        for seed in seeds:
            random = np.random.default_rng(seed)
            now, before = random.uniform(450, 1600, (2, len(mesh.points)))
            stored, conducted = volume.evaluate(now[space.owned_nodes])
            stored -= volume.evaluate(before[space.owned_nodes])[0]
            fast = stored / dt, conducted, surface.outflow(time, now[space.owned_nodes])

            T, T_before = function(space, space.scalar, now), function(space, space.scalar, before)
            known = {body: heat_form.enthalpy(material, T_before) for body, material in pour.materials.items()}
            G, maps = irradiation(space, mesh, surface, now)
            residual = heat_form.residual(space, mesh, pour, stage_index, time, T, known, dt, G)
            assembled = forms.assemble_vector(space, compile_form(space, residual, maps))[:, 0]
            found.append([space.gather(values) for values in (*fast, assembled)])
    return np.array(found)


def jacobian_products():
    """Return the volume terms' Jacobian times a random field, from the element matrices and by UFL."""
    import dolfinx
    import ufl

    case, random, dt = tube(HEAT_CASE), np.random.default_rng(0), 50.0
    mesh, pour = build_mesh(case.design).mesh, Pour.of(case)
    temperature, change = random.uniform(450, 1600, (2, len(mesh.points)))
    with Space(world(), mesh.points, mesh.cells) as space:
        volume = VolumeTerms(space, mesh, pour.materials)
        jacobian = Jacobian(space, [(volume.rows, volume.rows)])
        volume.element_matrices(temperature[space.owned_nodes], dt, jacobian.elements[0])
        jacobian.assemble()
        x, y = space.create_vec(), space.create_vec()
        x.array[:] = change[space.owned_nodes]
        jacobian.matrix.mult(x, y)

        T, by_ufl = function(space, space.scalar, temperature), 0
        within = dolfinx.fem.Function(dolfinx.fem.functionspace(space.mesh, ("DG", 0)))
        for body, material in pour.materials.items():
            within.x.array[:] = volume.body == body
            capacity = heat_form.capacity(material, T)
            form = heat_form.volume_jacobian(space, within * capacity, within * heat_form.conductivity(material, T), dt)
            action = ufl.action(form, function(space, space.scalar, change))
            by_ufl += forms.assemble_vector(space, compile_form(space, action))[:, 0]
        return np.array([space.gather(y.array.copy()), space.gather(by_ufl)])


def bulging(x, y, z):
    """Curves every cell but leaves the foot's edges straight, where alone the bed's two rules are the same."""
    return x + 2e-3 * z * z + 2e-5 * y * y * z, y + 1e-3 * x * z, z + 2e-5 * x * y * z


def stress_terms(settings, seeds=(0, 1, 2)):
    """Return, for each random state: the residual, and the tangent times a vector, by the fast operators and by UFL."""
    import dolfinx
    import ufl

    from mouldlife.core import mandel

    lines = np.linspace(0, 90, 3), np.linspace(0, 120, 4), np.linspace(0, 200, 5)
    mesh = block(lines, {"x-": "cavity", "z-": "bottom"}, bulging, (1,))
    iron, settings, found = load_material("mould-iron"), StressSettings(**settings), []
    with Space(world(), mesh.points, mesh.cells) as space:
        supports = Supports(
            space, mesh, settings.support_stiffness if settings.gravity or settings.melt_pressure else 0
        )
        law = settings.law(iron, space.stiffness_rule.weights.size)
        equilibrium = Equilibrium(space, law, supports, can_lift=settings.gravity)
        loads = Loads(space, mesh, settings, iron.density, 7000)
        for seed in seeds:
            random = np.random.default_rng(seed)
            temperature = random.uniform(20, 800, len(mesh.points))
            displacement, change = random.normal(0, 0.05, (2, *mesh.points.shape)) * ~space.comm.bcast(
                space.gather(supports.fixed)
            )
            mine, fill = displacement[space.owned_nodes], random.uniform(0.3, 1)
            equilibrium.set_temperature(temperature[space.nodes])
            _, force = equilibrium.out_of_balance(mine, equilibrium.operators.strain(mine), loads(fill))
            product = equilibrium.apply_tangent(change[space.owned_nodes])

            inelastic = forms.quadrature_function(space, 2, (3, 3))
            for strain in law.state_increment.values():
                forms.set_at_points(inelastic, (strain.T / mandel.WEIGHTS)[:, mandel.AS_MATRIX])
            u, T = function(space, space.vector, displacement), function(space, space.scalar, temperature)
            level = dolfinx.fem.Constant(space.mesh, 200 * fill)
            residual = stress_form.residual(space, mesh, iron, settings, u, T, inelastic, 7000, level)
            if law.LINEAR:
                tangent = ufl.derivative(residual, u, function(space, space.vector, change))
                by_ufl = forms.assemble_vector(space, compile_form(space, tangent))
            else:  # UFL cannot differentiate the return, so this is the matrix that preconditions the solve
                x, y = space.create_vec(3), space.create_vec(3)
                x.array[:] = change[space.owned_nodes].ravel()
                stress_form.tangent_stiffness(space).assemble(law.tangent_matrix()).mult(x, y)
                by_ufl = y.array.reshape(-1, 3)
            assembled = forms.assemble_vector(space, compile_form(space, residual))
            free_part = equilibrium.constraints.free_part
            terms = -force, free_part(assembled), product, free_part(by_ufl)
            found.append([space.gather(values) for values in terms])
    return np.array(found)
