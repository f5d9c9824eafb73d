"""Heat crossing the bodies' faces: to the surroundings, and from body to body."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from mouldlife.case.stages import Varying, evaluate
from mouldlife.core.arrays import Array
from mouldlife.core.elements import TRIANGLE_POINTS, shape, surface_rule
from mouldlife.core.mesh import INNER_ROLES, MELT, Mesh
from mouldlife.solver.heat import cavity_radiation
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_laws import black_body, free_flux, gap_resistance
from mouldlife.solver.space import Halo, Space

_SHAPE = shape(TRIANGLE_POINTS)
_PRODUCTS = np.einsum("qi,qj->qij", _SHAPE, _SHAPE).reshape(len(_SHAPE), -1)


@dataclass(frozen=True, eq=False)
class _Side:
    """This rank's share of some triangles of one role. Arrays are by triangle, then by quadrature point."""

    role: str
    whole: Array  # every rank's triangles
    mine: Array  # which of them are this rank's
    slots: Array  # their nodes' places in the halo
    area: Array  # m²
    height: Array
    reach: Array  # the horizontal distance from the axis, against the normal


class Boundary:
    """Bodies share no nodes, so contact is a term in the jump of temperature between paired triangles."""

    def __init__(self, space: Space, mesh: Mesh, pour: Pour) -> None:
        self.space, self.mesh, self.pour = space, mesh, pour
        self._owned = np.zeros(len(mesh.points), dtype=bool)
        self._owned[space.owned_nodes] = True
        paired = [(c.role, c.here, c.there) for c in mesh.contacts]
        touching = np.concatenate([np.empty((0, 6), int), *(t for _, here, there in paired for t in (here, there))])
        taken = set(map(bytes, np.sort(touching[:, 3:], axis=1)))
        free = {
            role: triangles[[bytes(key) not in taken for key in np.sort(triangles[:, 3:].astype(int), axis=1)]]
            for role, triangles in mesh.faces.items()
        }
        shares = [t[self._owned[t[:, 3]]] for t in free.values()]
        shares += [t[self._owned[here[:, 3]]] for _, here, there in paired for t in (here, there)]
        self._nodes = np.unique(np.concatenate(shares))
        self._halo = Halo(space, self._nodes)
        self._free = [self._side(role, triangles, triangles) for role, triangles in free.items() if len(triangles)]
        self._pairs = [
            (self._side(role, here, here), self._side("melt_side" if role in INNER_ROLES else "plate", there, here))
            for role, here, there in paired
        ]
        self._sides = [*self._free, *(side for pair in self._pairs for side in pair)]
        self._blocks = [(s, s) for s in self._sides] + self._pairs + [(b, a) for a, b in self._pairs]
        rows = space.row[self._nodes]
        self.matrix = space.keep(PETSc.Mat().createAIJ(((space.owned, None),) * 2, comm=space.comm))
        self.matrix.setPreallocationCOO(
            np.concatenate([np.repeat(rows[a.slots], 6, axis=1).ravel() for a, _ in self._blocks]),
            np.concatenate([np.tile(rows[b.slots], 6).ravel() for _, b in self._blocks]),
        )
        heights = mesh.points[mesh.cells[mesh.body == MELT], 2]
        self._melt_span = (heights.min(), heights.max()) if heights.size else (0.0, 0.0)
        self.enter(0)

    def _side(self, role: str, triangles: Array, leader: Array) -> _Side:
        mine = self._owned[leader[:, 3]]
        at, area, normal = surface_rule(self.mesh.points, leader[mine])
        upright = np.abs(normal[..., 2]) < 0.9  # the ingot's weight keeps it on the floor
        reach = np.maximum(-(at[..., :2] * normal[..., :2]).sum(axis=-1), 0) * upright
        return _Side(
            role, triangles, mine, np.searchsorted(self._nodes, triangles[mine]), area * 1e-6, at[..., 2], reach
        )

    def enter(self, index: int) -> None:
        """Decide what touches what in this stage."""
        self._stage, self._start, full = self.pour.stages[index], self.pour.starts[index], self.pour.full(index)
        self._contact = {here: self.pour.contact(index, here.role) for here, _ in self._pairs}
        self._closed = [pair for pair in self._pairs if self._contact[pair[0]] is not None]
        covered = [side for pair in self._closed for side in pair]
        self._open = [s for s in self._sides if s not in covered and (full or not s.role.startswith("melt"))]
        radiating = any(self._stage.on(role, "emissivity") for role in INNER_ROLES)
        self._cavity = [s for s in self._sides if s.role in INNER_ROLES] if radiating and not full else []

    def surroundings(self) -> list[float]:
        """Every temperature that this stage drives a face towards."""
        found: list[float] = []
        for role in {side.role for side in self._open}:
            ambient, spray = self._stage.on(role, "ambient"), self._stage.on(role, "spray")
            found += [
                *(ambient.value if isinstance(ambient, Varying) else [ambient]),
                *([spray.temperature] if spray else []),
            ]
        return found

    @functools.cached_property
    def _view(self) -> tuple[Array, list[Array], Array]:
        """The view factors, each inner side's patches, and the patches' areas."""
        triangles = np.concatenate([side.whole for side in self._cavity])
        corners = self.mesh.points[triangles[:, :3]]
        patch, area = cavity_radiation.patches(corners), surface_rule(self.mesh.points, triangles)[1].sum(axis=1)
        factors = cavity_radiation.view_factors(self.space.comm, corners, patch, area, self.mesh.mirrors)
        pieces = np.split(patch, np.cumsum([len(side.whole) for side in self._cavity])[:-1])
        return (
            factors,
            [p[side.mine] for p, side in zip(pieces, self._cavity, strict=True)],
            np.bincount(patch, area) * 1e-6,
        )

    def _irradiation(self, time: float, skin: dict[_Side, Array]) -> dict[_Side, Array]:
        if not self._cavity:
            return {}
        factors, patches, area = self._view
        sums = np.zeros((3, len(area)))
        for side, patch in zip(self._cavity, patches, strict=True):
            emissivity, ambient = (
                evaluate(self._stage.on(side.role, k), time, skin[side]) for k in ("emissivity", "ambient")
            )
            for row, value in zip(
                sums, (emissivity * black_body(skin[side]), emissivity, black_body(ambient)), strict=True
            ):
                row += np.bincount(patch, (value * side.area).sum(axis=1), len(area))
        falling = cavity_radiation.irradiation(factors, *(self.space.sum(sums) / area))
        return {side: falling[patch, None] for side, patch in zip(self._cavity, patches, strict=True)}

    def _conductance(self, here: _Side, time: float, near: Array, far: Array) -> Any:
        pour, gap = self.pour, self._stage.air_gap
        h = evaluate(self._contact[here] or 0.0, time, near)
        resistance: Any = pour.resistance(here.role)
        if gap and here.role in INNER_ROLES:
            freezing = pour.materials[MELT].freezing
            frozen_at = freezing.solidus if freezing else pour.temperatures[MELT]
            resistance = resistance + gap_resistance(gap, here.reach, frozen_at, far, near)
        h = h / (1 + h * resistance)
        return h if here.role == "bottom" else h * self._wetted(here, time)

    def _wetted(self, side: _Side, time: float) -> Any:
        """1 below the rising level and 0 above it, with a ramp between so that the flux is continuous in time."""
        if not self.pour.fill_time or (filled := self.pour.filled(self._start + time)) == 1:
            return 1.0
        (floor, top), ramp = self._melt_span, 0.1
        return np.clip((filled * (1 + ramp) - (side.height - floor) / (top - floor)) / ramp, 0, 1)

    def _free_flux(self, side: _Side, time: float, skin: Array, falling: dict[_Side, Array]) -> Array:
        flux = free_flux(self._stage, side.role, time, skin, falling.get(side))
        return flux * self._wetted(side, time) if side.role.startswith("melt") else flux

    def _skin(self, temperature: Array) -> dict[_Side, Array]:
        nodal = self._halo.read(temperature)
        active = (*self._open, *(side for pair in self._closed for side in pair))
        return {side: nodal[side.slots] @ _SHAPE.T for side in active}

    def outflow(self, time: float, temperature: Array) -> Array:
        """The heat leaving each owned node through the faces, W."""
        time -= self._start
        skin = self._skin(temperature)
        falling = self._irradiation(time, skin)
        fluxes = {side: self._free_flux(side, time, skin[side], falling) for side in self._open}
        for here, there in self._closed:
            fluxes[here] = self._conductance(here, time, skin[here], skin[there]) * (skin[here] - skin[there])
            fluxes[there] = -fluxes[here]
        nodal = np.zeros(len(self._nodes))
        for side, flux in fluxes.items():
            nodal += np.bincount(side.slots.ravel(), ((flux * side.area) @ _SHAPE).ravel(), len(nodal))
        return self._halo.add(nodal)

    def jacobian(self, time: float, temperature: Array) -> Any:
        """Symmetric and never negative: it leaves out the irradiation's slope, and a boiling curve's falling branch."""
        time -= self._start
        skin = self._skin(temperature)
        falling = self._irradiation(time, skin)
        slopes: dict[tuple[_Side, _Side], Any] = {}
        for side in self._open:
            hotter, colder = (self._free_flux(side, time, skin[side] + change, falling) for change in (0.5, -0.5))
            slopes[side, side] = np.maximum(hotter - colder, 0)
        for here, there in self._closed:
            h = self._conductance(here, time, skin[here], skin[there])
            slopes |= {(here, here): h, (there, there): h, (here, there): -h, (there, here): -h}
        values = [((slopes.get((a, b), 0.0) * a.area) @ _PRODUCTS).ravel() for a, b in self._blocks]
        self.matrix.setValuesCOO(np.concatenate(values))
        return self.matrix
