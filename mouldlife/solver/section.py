"""The heat problem of a round mould, on the triangles of its section: the axisymmetric form, with dx = r dθ dr dz.

The section lies in the first mirror plane. Every other node of the wedge shares the row of the section's node at the
same radius and height, so that faces, probes and the stress solve see the wedge as they do any mesh.
"""

import functools
from dataclasses import dataclass

import basix
import numpy as np

from mouldlife.core import elements
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Mesh
from mouldlife.parallel import Comm
from mouldlife.parallel.distributed import BlockArray, scatter_blocks
from mouldlife.parallel.ranks import kept_on_root
from mouldlife.solver.quadrature import Rule
from mouldlife.solver.space import Space

STIFFNESS_DEGREE = 3  # one more than on a tetrahedron, for the factor r
MASS_DEGREE = 6  # with 12 points, about as many as follow the freezing front through a tetrahedron


@dataclass(frozen=True)
class Section:
    """The faces of a mesh's cells that lie in its first mirror plane."""

    triangles: Array  # (triangles, 6)
    cell: Array  # the cell of the mesh behind each triangle
    node: Array  # for each node of the mesh, the section's node at the same radius and height


def heat_space(comm: Comm, mesh: Mesh) -> Space:
    """Return the space of the temperature: on the section of a revolved mesh, or else on all the cells."""
    section = kept_on_root(comm, lambda: find_section(mesh))
    if not comm.bcast(section is not None):
        return Space(comm, mesh.points, mesh.cells)
    return SectionSpace(comm, mesh, section or Section(*(np.empty(shape, dtype=int) for shape in ((0, 6), 0, 0))))


def find_section(mesh: Mesh) -> Section | None:
    """Return the section from which the mesh was revolved; None if it was not, or was mended since. Not collective."""
    if not mesh.sector.revolved:
        return None
    from scipy.spatial import KDTree

    place = np.column_stack([_radius_and_height(mesh.points), mesh.node_body])
    in_plane = mesh.sector.on_planes(mesh.points, mesh.tolerance)[0]
    distance, nearest = KDTree(place[in_plane]).query(place)
    if distance.max() > mesh.tolerance:
        return None
    faces = mesh.cells[:, elements.TETRAHEDRON_FACES]
    cell, face = np.nonzero(in_plane[faces].all(axis=2))
    return Section(faces[cell, face], cell, np.flatnonzero(in_plane)[nearest])


class SectionSpace(Space):
    """A space on a section. Its integrals are over the wedge, and its `cell_ids` are cells of the wedge."""

    def __init__(self, comm: Comm, mesh: Mesh, section: Section) -> None:
        super().__init__(comm, mesh.points, section.triangles)
        self.cell_ids = self.scatter_cells(section.cell)
        self._row_of_node = BlockArray(comm, self.rows(scatter_blocks(comm, section.node)))
        self._angle = mesh.sector.angle
        self._coordinates = _radius_and_height(self.points)[self.cells]  # (cells, 6, 2)

    @functools.cached_property
    def stiffness_rule(self) -> Rule:
        """The rule for terms in gradients."""
        return self._rule(STIFFNESS_DEGREE)

    @functools.cached_property
    def mass_rule(self) -> Rule:
        """The rule for the enthalpy."""
        return self._rule(MASS_DEGREE)

    def metric(self) -> Array:
        """Return G of `quadrature.metric`, shaped (2, 2, points, cells)."""
        rule = self.stiffness_rule
        inverse = np.linalg.inv(self._jacobian(rule.points))
        return np.ascontiguousarray(np.einsum("cqai,cqbi,cq->abqc", inverse, inverse, rule.weights))

    def _rule(self, degree: int) -> Rule:
        points, weights = basix.make_quadrature(basix.CellType.triangle, degree)
        shape = elements.shape(points)
        area = np.abs(np.linalg.det(self._jacobian(points))) * weights
        radius = self._coordinates[..., 0] @ shape.T
        return Rule(points, shape, radius * self._angle * area)

    def _jacobian(self, reference_points: Array) -> Array:
        """Return d(r, z)/dξ, shaped (cells, points, 2, 2)."""
        return np.asarray(np.einsum("cni,qna->cqia", self._coordinates, elements.shape_gradient(reference_points)))


def _radius_and_height(points: Array) -> Array:
    return np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]])
