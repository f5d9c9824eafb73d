"""Solves by a short cut and by the plain path. Each can be started on several ranks."""

import dataclasses

import numpy as np
from solver_samples import EVERYTHING, tube

from mouldlife.core.unfolding import unfold
from mouldlife.geometry import build_mesh
from mouldlife.parallel import on_root, world
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.snapshots import candidate_instants
from mouldlife.solver.section import heat_space
from mouldlife.solver.space import Space
from mouldlife.solver.stages import heat_stage, read_probes, stress_stage

# In the wall of any of the moulds below, each in another sector and none on a mirror plane.
PROBES = [
    {"name": str(degrees), "at": [radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees)), z]}
    for degrees, radius, z in ((17, 150, 100), (71, 165, 170), (200, 145, 30), (283, 170, 100))
]
ONE_POUR = EVERYTHING | {"repeat.periodic": False, "probe": PROBES, "melt.fill_time": 0, "solver.tolerance": 0.25}
MOULDS = {
    "square": {"shape": "square", "inner_width": 240, "corner_radius": 60},
    "hexagon": {"shape": "polygonal", "sides": 6, "inner_diameter": 240},
    "round": {"shape": "round", "inner_diameter": 240},
}


def shaped(name, values=None):
    mould = {"material": "mould-iron", "height": 200, "wall": 60} | MOULDS[name]
    return tube({"mould": mould} | ONE_POUR | (values or {}))


def probes_of(case, unfolded=False):
    """The probes' temperatures, displacements and stresses: from the sector, or from its images in a quarter."""
    mesh = on_root(world(), lambda: build_mesh(case.design).mesh)
    mesh = unfold(mesh).mesh if unfolded else mesh
    with heat_space(world(), mesh) as space:
        heat = heat_stage(space, mesh, case, instants=np.array([0, 100, 300, 600, 1000, 4200.0]))
        probes = read_probes(mesh, case, heat, stress_stage(space, mesh, case, heat))
    return mesh.copies, {name: getattr(probes, name) for name in ("temperature", "displacement", "stress")}


def heat_of(case, on_section=True):
    """The history, with the mould's whole field at every candidate instant as its `fields`."""
    mesh = on_root(world(), lambda: build_mesh(case.design).mesh)
    with heat_space(world(), mesh) if on_section else Space(world(), mesh.points, mesh.cells) as space:
        history = heat_stage(space, mesh, case, instants=candidate_instants(Pour.of(case), 1))
        fields = np.array([space.gather(field)[: len(mesh.mould_points)] for field in history.fields])
    return dataclasses.replace(history, fields=fields)
