"""From tetrahedra whose bodies share nodes to the solver's mesh: faces by role, contacts and sharp edges."""

from dataclasses import dataclass, field, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import MELT, MOULD, PLATE, Contact, Mesh
from mouldlife.core.notices import Notice
from mouldlife.core.sector import Sector
from mouldlife.geometry import surface, tets
from mouldlife.geometry.bisection import Solid, split_degenerate_cells


@dataclass(frozen=True)
class RawMesh:
    """A mesh of all bodies, with the level of the cavity's brim and of the hot top's lower edge, if there are any.

    `named` overrides the roles found by shape, with rows of three corner nodes; "cavity" means the whole inside.
    """

    points: Array
    cells: Array
    body: Array
    sector: Sector
    brim: float | None
    lining: float | None = None
    named: dict[str, Array] = field(default_factory=dict)
    sharp_angle: float = 20.0


def assemble(raw: RawMesh) -> tuple[Mesh, list[Notice]]:
    """Return the solver's mesh, in which each body has its own nodes, and a notice if cells were straightened."""
    points = raw.sector.symmetric_part(raw.points, raw.points, surface.FLAT)  # exactly onto the planes
    points[np.abs(points[:, 2]) < surface.FLAT, 2] = 0.0
    solid = split_degenerate_cells(Solid(points, tets.oriented(points, raw.cells), raw.body, raw.named))
    order = np.argsort(solid.body, kind="stable")
    points, cells, body = solid.points, solid.cells[order], solid.body[order]
    if tets.straight_volumes(points, cells).min() <= 0:
        raise MouldlifeError("the mesh has a cell with no volume; try a slightly different mesh.size")
    closed = [tets.boundary(cells[body == b]) for b in range(3)]
    skins = [surface.without_mirrors(points, triangles, raw.sector) for triangles in closed]
    sharp = surface.sharp_nodes(points, skins[MOULD], raw.sector, raw.sharp_angle)
    faces = _mould_faces(replace(raw, named=solid.named), points, skins)
    wetting = tets.rows_in(skins[MELT][:, :3], skins[MOULD][:, :3])
    under = surface.on_plane(points, skins[MELT], 2)
    melt = {"melt_top": ~wetting & ~under, "melt_bottom": ~wetting & under, "melt_side": wetting}
    faces |= {role: skins[MELT][chosen] for role, chosen in melt.items()} | {"plate": skins[PLATE]}

    # Number the nodes body by body, in the order that the cells use them.
    number, nodes = np.full((3, len(points)), -1), np.empty(0, dtype=np.int64)
    for b in range(3):
        used, first = np.unique(cells[body == b], return_index=True)
        number[b, used[np.argsort(first)]] = len(nodes) + np.arange(len(used))
        nodes = np.concatenate([nodes, used[np.argsort(first)]])
    owner = {role: PLATE if role == "plate" else MELT if role in melt else MOULD for role in faces}
    contacts = []
    for role, other in (("cavity", MELT), ("hot_top", MELT), ("bottom", PLATE), ("melt_bottom", PLATE)):
        touching = faces[role][tets.rows_in(faces[role][:, :3], skins[other][:, :3])]
        if len(touching):
            contacts.append(Contact(role, number[owner[role], touching], number[other, touching]))

    points, shifts = tets.untangle(points, cells, np.unique(np.concatenate(closed)))
    mesh = Mesh(
        points=points[nodes],
        cells=number[body[:, None], cells],
        body=body,
        faces={role: number[owner[role], triangles] for role, triangles in faces.items() if len(triangles)},
        contacts=tuple(contacts),
        sharp=np.sort(number[MOULD, sharp]),
        sector=raw.sector,
    )
    return mesh, _straightened(points, shifts * (number[MOULD] >= 0))


def _mould_faces(raw: RawMesh, points: Array, skins: list[Array]) -> dict[str, Array]:
    """Return the triangles of the mould's skin by role."""
    skin = skins[MOULD]
    centres, normals = points[skin[:, :3]].mean(axis=1), tets.areas(points, skin)
    brim = points[skin, 2].max() if raw.brim is None else raw.brim
    role = np.full(len(skin), "outer", dtype="U10")
    upward = normals[:, 2] > 0.7 * np.linalg.norm(normals, axis=1)
    middle = raw.sector.unfold(centres).mean(axis=(0, 1))
    inward = (normals * (centres - middle))[:, :2]
    above = points[skin[:, :3], 2].min(axis=1) > brim - surface.FLAT
    role[above & (upward | (inward.sum(axis=1) < -1e-6))] = "top"
    role[surface.on_plane(points, skin, 2)] = "bottom"
    if raw.brim is not None and "cavity" not in raw.named:
        role[surface.cavity_faces(points, skin, brim)] = "freeboard"
    for name, triangles in raw.named.items():
        role[tets.rows_in(skin[:, :3], triangles)] = "freeboard" if name == "cavity" else name
    role[tets.rows_in(skin[:, :3], skins[PLATE][:, :3])] = "bottom"
    wetted = tets.rows_in(skin[:, :3], skins[MELT][:, :3])
    role[wetted] = "cavity"
    if raw.lining is not None:
        role[wetted & (centres[:, 2] > raw.lining)] = "hot_top"
    return {name: skin[role == name] for name in ("cavity", "hot_top", "freeboard", "top", "outer", "bottom")}


def _straightened(points: Array, shifts: Array) -> list[Notice]:
    if shifts.max() < 1.0:
        return []
    place = ", ".join(f"{value:.0f}" for value in points[shifts.argmax()])
    return [
        Notice(
            "mesh-straightened",
            f"Some cells were too coarse to follow a radius, and were straightened by up to {shifts.max():.1f} mm, "
            f"at [{place}]. If a zone lies there, use a smaller mesh.size.",
        )
    ]
