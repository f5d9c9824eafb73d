"""The ds terms of `weak_form`, evaluated in NumPy, and their Jacobian."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mouldlife.case.stages import evaluate
from mouldlife.core.arrays import Array
from mouldlife.core.elements import TRIANGLE_POINTS, shape, surface_rule
from mouldlife.core.mesh import INNER_ROLES, Mesh
from mouldlife.solver.heat import surface_laws
from mouldlife.solver.heat.boundaries import Boundaries, Boundary, Interface, melt_heights
from mouldlife.solver.heat.cavity_radiation import Cavity
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_laws import black_body
from mouldlife.solver.heat.weak_form import PER_MM2
from mouldlife.solver.space import Halo, Space

type ByBoundary = dict[Boundary, Array]  # at the quadrature points of this rank's triangles

_SHAPE = shape(TRIANGLE_POINTS)  # (points, 6)
_SHAPE_PRODUCTS = np.einsum("qi,qj->qij", _SHAPE, _SHAPE).reshape(len(_SHAPE), -1)


@dataclass(frozen=True)
class _LocalPart:
    """This rank's triangles of one boundary. The last three arrays are shaped (triangles, quadrature points)."""

    nodes: Array  # (triangles, 6)
    area: Array  # m²
    height: Array  # mm
    half_width: Array  # mm; see `surface_laws.gap_resistance`


class SurfaceTerms:
    """The heat that crosses the bodies' faces. Temperatures are owned arrays, and times are since the cycle began.

    A triangle belongs to the rank that owns its first middle node. Both triangles of a contact go to the same rank.
    """

    def __init__(self, space: Space, mesh: Mesh, pour: Pour) -> None:
        self.space = space
        self.mesh = mesh
        self.pour = pour
        self.boundaries = boundaries = Boundaries(space.comm, mesh)
        self._melt_heights = melt_heights(space.comm, mesh)

        geometry = {boundary: boundary.triangles for boundary in boundaries.all}
        geometry |= {pair.there: pair.here.triangles for pair in boundaries.interfaces}
        self._parts = {each: self._local_part(each, geometry[each]) for each in boundaries.all}
        # All the parts, one after another, so that one product serves them all.
        nodes, slots = np.unique(np.concatenate([part.nodes for part in self._parts.values()]), return_inverse=True)
        self._halo, self._halo_size = Halo(space, nodes), len(nodes)
        self._slots = slots.reshape(-1, 6)  # each triangle's nodes' places in the halo
        self._area = np.concatenate([part.area for part in self._parts.values()])
        ends = np.cumsum([len(part.nodes) for part in self._parts.values()]).tolist()
        self._spans = dict(zip(self._parts, itertools.starmap(slice, itertools.pairwise([0, *ends])), strict=True))

        self._blocks = [(boundary, boundary) for boundary in boundaries.all]  # of the Jacobian: its rows and columns
        self._blocks += [(pair.here, pair.there) for pair in boundaries.interfaces]
        self._blocks += [(pair.there, pair.here) for pair in boundaries.interfaces]
        all_rows = space.rows(nodes)[self._slots]
        rows = {boundary: all_rows[span] for boundary, span in self._spans.items()}
        self.pattern = [(rows[a], rows[b]) for a, b in self._blocks]  # as `Jacobian` takes it
        self._loses_heat = True
        self.set_stage(0)

    def set_stage(self, stage_index: int) -> None:
        """Apply the conditions of this stage from now on."""
        self._stage_index = stage_index
        self._stage = self.pour.stages[stage_index]
        self._start = self.pour.starts[stage_index]
        self.active = self.boundaries.active(self.pour, stage_index)
        # Faces that have only the stage's own conditions are evaluated together, as each call has a fixed cost.
        special = [each for each in self.active.free if self._has_own_conditions(each)]
        plain = [each for each in self.active.free if each not in special]
        self._free_groups: list[tuple[Boundary, Any]] = [(each, self._spans[each]) for each in special]
        if plain:
            self._free_groups.append((plain[0], np.r_[*(self._spans[each] for each in plain)]))

    def _has_own_conditions(self, boundary: Boundary) -> bool:
        return boundary.role in self._stage.face or boundary.role.startswith("melt") or boundary in self.active.cavity

    def driving_temperatures(self) -> list[float]:
        """Return every temperature towards which this stage drives a face."""
        roles = {boundary.role for boundary in self.active.free}
        return [value for role in roles for value in surface_laws.driving_temperatures(self._stage, role)]

    @contextlib.contextmanager
    def without_losses(self) -> Iterator[None]:
        """Within this context, a free face may gain heat but loses none."""
        self._loses_heat = False
        try:
            yield
        finally:
            self._loses_heat = True

    def greatest_loss(self, time: float, temperature: Array, weight: Array) -> dict[str, float]:
        """Return, for each free role, the greatest outward flux (W/m²) times `weight`, which is an owned array."""
        T = self._at_points(temperature)
        flux = self._free_flux(time, T, self._irradiation(time, T))
        weighted = flux * self._halo.scatter_forward(weight)[self._slots[:, 3], None]
        found: dict[str, float] = {}
        for each in self.active.free:
            found[each.role] = max(found.get(each.role, 0.0), self.space.max(weighted[self._spans[each]]))
        return found

    def outflow(self, time: float, temperature: Array) -> Array:
        """Return the heat that leaves each owned node through the faces, W."""
        T = self._at_points(temperature)
        flux = self._free_flux(time, T, self._irradiation(time, T))
        for pair in self.active.closed:
            here, there = self._spans[pair.here], self._spans[pair.there]
            flux[here] = self._conductance(pair, time, T) * (T[here] - T[there])
            flux[there] = -flux[here]

        by_triangle = (flux * self._area) @ _SHAPE
        nodal = np.bincount(self._slots.ravel(), by_triangle.ravel(), self._halo_size)
        return self._halo.scatter_reverse_add(nodal)

    def element_matrices(self, time: float, temperature: Array, out: list[Array]) -> None:
        """Write an approximate derivative of `outflow` to `out`, which is shaped (triangles, 36) for each of `pattern`.

        It holds the irradiation and each contact's conductance fixed, and leaves out a boiling curve's falling branch,
        so that it is symmetric and never negative.
        """
        T = self._at_points(temperature)
        G = self._irradiation(time, T)
        free_slope = np.maximum(self._free_flux(time, T + 0.5, G) - self._free_flux(time, T - 0.5, G), 0)
        slopes = {(each, each): free_slope[self._spans[each]] for each in self.active.free}
        for pair in self.active.closed:
            h = self._conductance(pair, time, T)
            slopes[pair.here, pair.here] = slopes[pair.there, pair.there] = h
            slopes[pair.here, pair.there] = slopes[pair.there, pair.here] = -h

        for (rows, columns), matrices in zip(self._blocks, out, strict=True):
            weighted = slopes.get((rows, columns), 0.0) * self._parts[rows].area
            np.matmul(weighted, _SHAPE_PRODUCTS, out=matrices)

    @functools.cached_property
    def cavity(self) -> Cavity:
        """The walls of `active.cavity`, in that order. They are the same in each stage in which the cavity radiates."""
        triangles = np.concatenate([boundary.triangles for boundary in self.active.cavity])
        return Cavity(self.space, self.mesh, triangles)

    @functools.cached_property
    def _patches(self) -> dict[Boundary, Array]:
        """The patch of each of this rank's triangles, for each wall of the cavity."""
        ends = np.cumsum([len(self._parts[wall].nodes) for wall in self.active.cavity])
        return dict(zip(self.active.cavity, np.split(self.cavity.patch, ends[:-1]), strict=True))

    def _irradiation(self, time: float, T: Array) -> ByBoundary:
        """Return the radiation that falls on the walls of an empty cavity, W/m², shaped (triangles, 1)."""
        if not self.active.cavity:
            return {}
        patch_area = PER_MM2 * self.cavity.area
        integrals = np.zeros((3, len(patch_area)))
        for wall, patch in self._patches.items():
            T_wall = T[self._spans[wall]]
            emissivity = evaluate(self._stage.on(wall.role, "emissivity"), time - self._start, T_wall)
            ambient = evaluate(self._stage.on(wall.role, "ambient"), time - self._start, T_wall)
            emitted = emissivity * black_body(T_wall)
            for row, integrand in enumerate((emitted, emissivity, black_body(ambient))):
                by_triangle = (integrand * self._parts[wall].area).sum(axis=1)
                integrals[row] += np.bincount(patch, by_triangle, len(patch_area))
        by_patch = self.cavity.irradiation(*(self.space.sum(integrals) / patch_area))
        return {wall: by_patch[patch, None] for wall, patch in self._patches.items()}

    def _free_flux(self, time: float, T: Array, G: ByBoundary) -> Array:
        """Return the flux that leaves the free faces, W/m², and 0 on the others. It is shaped as T is."""
        flux = np.zeros_like(T)
        for each, rows in self._free_groups:
            flux[rows] = surface_laws.free_flux(self._stage, each.role, time - self._start, T[rows], G.get(each))
            if each.role.startswith("melt"):
                flux[rows] *= self._wetted(each, time)
        return flux if self._loses_heat else np.minimum(flux, 0)

    def _conductance(self, pair: Interface, time: float, T: Array) -> Any:
        """Return h, W/(m² K): the contact coefficient, in series with the coating, the lining and the air gap."""
        role, gap = pair.here.role, self._stage.air_gap
        given = self.pour.contact(self._stage_index, role) or 0.0
        T_here, T_there = T[self._spans[pair.here]], T[self._spans[pair.there]]
        contact = evaluate(given, time - self._start, T_here)
        resistance: Any = self.pour.resistance(role)
        if gap and role in INNER_ROLES:
            half_width = self._parts[pair.here].half_width
            resistance += surface_laws.gap_resistance(gap, half_width, self.pour.frozen_at, T_there, T_here)
        h = contact / (1 + contact * resistance)
        return h if role == "bottom" else h * self._wetted(pair.here, time)

    def _wetted(self, boundary: Boundary, time: float) -> Any:
        if not self.pour.is_filling(time):
            return 1.0
        floor, top = self._melt_heights
        height = (self._parts[boundary].height - floor) / (top - floor)
        return surface_laws.wetted_fraction(height, self.pour.fill_fraction(time))

    def _at_points(self, temperature: Array) -> Array:
        """Return the temperature on all the parts, shaped (triangles, quadrature points)."""
        return np.asarray(self._halo.scatter_forward(temperature).take(self._slots) @ _SHAPE.T)

    def _local_part(self, boundary: Boundary, geometry: Array) -> _LocalPart:
        """Return a boundary's local part, with the positions and normals of the triangles `geometry`."""
        nodes, points = self.space.from_root(geometry[:, 3], boundary.triangles, self.mesh.points[geometry])
        at, area, normal = surface_rule(points.reshape(-1, 3), np.arange(nodes.size).reshape(-1, 6))
        from_axis = -(at[..., :2] * normal[..., :2]).sum(axis=-1)
        upright = np.abs(normal[..., 2]) < surface_laws.FLOOR_NORMAL
        half_width = np.where(upright, np.maximum(from_axis, 0), 0)
        return _LocalPart(nodes, PER_MM2 * area, at[..., 2], half_width)
