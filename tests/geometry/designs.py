"""Designs from plain tables, and what every mesh must satisfy."""

from pathlib import Path

import numpy as np
import pytest

from mouldlife.core.mesh import BODIES, MOULD, MOULD_ROLES, ROLES
from mouldlife.geometry import AnyMould, Design, Melt, MeshSettings, Plate, Probe, check_design
from mouldlife.inputs.schema import Table, validate

CASES = Path(__file__).parents[2] / "cases"
TRAY = {
    "shape": "tray",
    "length": 2570,
    "width": 1290,
    "height": 405,
    "corner_radius": 100,
    "wall": 140,
    "cavity_depth": 208,
    "draft": 20,
    "cavity_corner_radius": 100,
}
TUBE = {"shape": "round", "height": 400, "inner_diameter": 300, "wall": 80}
BOX = {"shape": "square", "height": 400, "inner_width": 300, "wall": 80}


class Tables(Table):
    mould: AnyMould
    melt: Melt | None = None
    plate: Plate | None = None
    mesh: MeshSettings = MeshSettings()
    probe: tuple[Probe, ...] = ()

    def model_post_init(self, _):
        check_design(self.design)

    @property
    def design(self):
        return Design(self.mould, self.melt, self.plate, self.mesh, self.probe)


def tables(mould, melt=(), folder=CASES, **others):
    """`melt=None` leaves the melt out."""
    data = {"mould": {"material": "mould-iron", **mould}, **others}
    if melt is not None:
        data["melt"] = {"material": "ingot-steel", "temperature": 1500, **dict(melt)}
    return validate(Tables, data, "case.toml", folder)


def design(*args, **kwargs):
    return tables(*args, **kwargs).design


def jacobians(mesh, at):
    """Each cell's Jacobian at a point of the reference cell, from VTK's own shape functions."""
    from vtkmodules.vtkCommonDataModel import vtkQuadraticTetra

    slopes = [0.0] * 30
    vtkQuadraticTetra.InterpolationDerivs(list(at), slopes)
    return np.linalg.det(np.reshape(slopes, (3, 10)) @ mesh.points[mesh.cells])


def mesh_volumes(mesh):
    """In m³, by the five-point rule, which is exact for the cubic Jacobian."""
    corners = np.vstack([np.zeros(3), np.eye(3)])
    mean = -0.8 * jacobians(mesh, [0.25] * 3) + 0.45 * sum(jacobians(mesh, 1 / 6 + at / 3) for at in corners)
    return {
        name: mean[mesh.body == body].sum() / 6 * mesh.copies * 1e-9
        for name, body in BODIES.items()
        if (mesh.body == body).any()
    }


def area_vectors(mesh, triangles):
    """Exact for curved triangles: the flat one, and two thirds of a parallelogram for each parabolic edge."""
    p = mesh.points[triangles]
    edges = sum(np.cross(p[:, 3 + i] - p[:, i], p[:, (i + 1) % 3] - p[:, i]) for i in range(3))
    return np.cross(p[:, 1] - p[:, 0], p[:, 2] - p[:, 0]) / 2 + 2 / 3 * edges


def area(mesh, *roles):
    return np.linalg.norm(area_vectors(mesh, mesh.triangles(*roles)), axis=1).sum() * mesh.copies


def check_mesh(meshed, tolerance=2e-3):
    mesh = meshed.mesh
    for at in [*np.eye(3), np.zeros(3), *np.random.default_rng(0).dirichlet([0.4] * 4, 8)[:, :3]]:
        assert jacobians(mesh, at).min() > 0
    assert mesh_volumes(mesh) == pytest.approx({k: v for k, v in meshed.volumes.items() if k in BODIES}, rel=tolerance)

    owner = np.full(len(mesh.points), -1)
    owner[mesh.cells] = mesh.body[:, None]
    assert (owner[mesh.cells] == mesh.body[:, None]).all()
    assert owner[0] == MOULD and (np.diff(owner) >= 0).all() and (np.diff(mesh.body) >= 0).all()
    assert (mesh.sector.normals @ mesh.points.T > -1e-9).all()

    assert set(mesh.faces) <= set(ROLES)
    for body, roles in enumerate((MOULD_ROLES, ("melt_top", "melt_bottom", "melt_side"), ("plate",))):
        skin = mesh.triangles(*roles)
        assert (owner[skin] == body).all()
        # The skin is closed but for the mirror planes, so its edges pair up, in opposite directions.
        edges = {(a, b) for a, b in skin[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2).tolist()}
        assert len(edges) == 3 * len(skin)
        for a, b in edges - {(b, a) for a, b in edges}:
            assert mesh.sector.on_planes(mesh.points[[a, b]], 1e-6).all(axis=1).any()
    assert (area_vectors(mesh, mesh.faces["bottom"])[:, 2] < 0).all()

    for contact in mesh.contacts:
        assert (mesh.points[contact.here] == mesh.points[contact.there]).all()
        assert (owner[contact.here] < owner[contact.there]).all()
        assert (contact.here == mesh.faces[contact.role]).all()
    touching = {"cavity", "hot_top"} | ({"bottom", "melt_bottom"} if "plate" in mesh.faces else set())
    assert {contact.role for contact in mesh.contacts} == touching & set(mesh.faces)
    assert len(mesh.triangles("cavity", "hot_top")) == len(mesh.triangles("melt_side"))
