"""Keeps a sudden cooling from warming the inside of the wall in the reported fields.

While the cooled layer is thinner than a cell, quadratic elements overshoot behind it, at the nodes and between them.
The stage's range of temperature misses that in all but the hottest metal. By the comparison principle, each point has a
ceiling of its own: the temperature that it would have if no free face lost heat from the start of the quench.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import EDGES, dimension, half_edges
from mouldlife.core.mesh import MOULD
from mouldlife.solver.heat.state import HeatState
from mouldlife.solver.heat.time_loop import TimeLoop
from mouldlife.solver.space import Halo

# A face is quenched when the fall in temperature that its flux needs across one cell, q L / k, jumps by this share of
# the mould's range. The overshoot is a few hundredths of that fall, so a milder change leaves about 1 % of the range.
SUDDEN = 0.5
SETTLED = 0.25  # α t / L², by which the cooled layer is a cell thick
_LATTICE = 6  # intervals along an edge, between the points at which a cell is checked
_MAX_ROUNDS = 200


def limit_quenches(loop: TimeLoop, state: HeatState) -> list[Array]:
    """Return the snapshots, with the mould held under its ceiling after each quench and its energy unchanged."""
    space, snapshots = loop.space, list(state.snapshots)
    in_mould = loop.body == MOULD
    hottest = max(space.max(field[in_mould]) for field in snapshots)
    coldest = min(low for low, _ in state.bounds)

    iron = loop.pour.materials[MOULD]
    temperatures = np.linspace(coldest, hottest, 20)
    conductivity = float(np.mean(iron.conductivity(temperatures)))
    diffusivity = conductivity / (iron.density * float(np.mean(iron.specific_heat(temperatures))))
    cell = 1e-3 * _cell_sizes(loop)  # m
    duration = SETTLED * space.max(cell) ** 2 / diffusivity

    ceilings: dict[int, list[Array]] = {}
    least_jump = max(SUDDEN * (hottest - coldest), loop.tolerance)
    for onset in list(_onsets(loop, snapshots, cell / conductivity, least_jump)):
        for index, field in enumerate(_without_losses(loop, state, onset, duration), onset + 1):
            ceilings.setdefault(index, []).append(field)
    if ceilings:
        limiter = _Limiter(loop)
        for index, fields in ceilings.items():
            # The earliest goes last, since a later one may have started from a field that overshot.
            for ceiling in reversed(fields):
                snapshots[index] = limiter.under(ceiling, snapshots[index])
    return snapshots


def _mould_cells(loop: TimeLoop) -> Array:
    """Return this rank's cells of the mould: tetrahedra, or the triangles of a section."""
    return loop.space.cells[loop.volume.body == MOULD]


def _cell_sizes(loop: TimeLoop) -> Array:
    """Return the longest edge of the mould's cells at each owned node, mm; 0 in the other bodies."""
    space, cells = loop.space, _mould_cells(loop)
    ends = space.points[cells[:, np.array(EDGES[dimension(cells)])]]
    longest = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1).max(axis=1)
    local = np.zeros(len(space.nodes))
    np.maximum.at(local, cells, longest[:, None])
    return Halo(space, space.nodes).scatter_reverse_max(local)


def _onsets(loop: TimeLoop, snapshots: list[Array], resistance: Array, least_jump: float) -> Iterator[int]:
    """Yield the index of the last instant before each quench. `resistance` is L / k at each owned node, m² K/W."""
    mildest: dict[str, float] = {}  # each role's least fall across a cell since the last onset
    for index, time in enumerate(loop.instants[1 : len(snapshots)]):
        loop.surface.set_stage(loop.pour.stage_at(time))
        # A jump in the conditions shows most before the face has cooled, and one in a boiling curve only after.
        before, after = (loop.surface.greatest_loss(time, field, resistance) for field in snapshots[index : index + 2])
        falls = {role: max(before[role], after[role]) for role in after}
        # Asking for twice the fall too keeps a ramp to a few onsets.
        if any(fall > 2 * mildest.get(role, 0.0) + least_jump for role, fall in falls.items()):
            yield index
            mildest = falls
        else:
            mildest = {role: min(fall, mildest.get(role, 0.0)) for role, fall in falls.items()}


def _without_losses(loop: TimeLoop, state: HeatState, onset: int, duration: float) -> list[Array]:
    """Return the fields at the instants after `onset`, for about `duration`, had no free face lost heat since."""
    time, start = float(loop.instants[onset]), state.snapshots[onset]
    stage = int(np.searchsorted(loop.pour.starts, time, side="right")) - 1
    enthalpy, _ = loop.volume.evaluate(start)
    insulated = HeatState(
        start, start, enthalpy, np.zeros_like(start), [], stage_index=stage, time=time, bounds=state.bounds[:stage]
    )
    with loop.surface.without_losses():
        loop.run(insulated, lambda: None, until=time + duration)
    return insulated.snapshots


def _bernstein_on_lattice(dim: int) -> Array:
    """Return a cell's quadratic Bernstein polynomials at evenly spaced points, shaped (points, nodes)."""
    steps = [each for each in itertools.product(range(_LATTICE + 1), repeat=dim + 1) if sum(each) == _LATTICE]
    barycentric = np.array(steps) / _LATTICE
    middles = 2 * barycentric[:, np.array(EDGES[dim])].prod(axis=2)
    return np.hstack([barycentric**2, middles])


class _Limiter:
    """Works on the depth of a field below its ceiling, as a local array.

    A cell in which the depth is negative anywhere is drawn towards its own mean, as in the limiter of Zhang and Shu.
    In Bernstein's basis each coefficient stands for an equal part of its cell's volume, so sharing the changes among
    the cells at a node keeps both the field continuous and its heat.
    """

    def __init__(self, loop: TimeLoop) -> None:
        self._loop = loop
        space = loop.space
        self._cells = cells = _mould_cells(loop)
        dim = dimension(cells)
        self._basis = _bernstein_on_lattice(dim)
        ends, middles = half_edges(cells).T.reshape(2, 2, -1)
        self._ends, self._middles = ends.T, middles[0]
        corners = space.points[cells[:, : dim + 1]]
        sides = corners[:, 1:] - corners[:, :1]
        self._cell_volumes = np.sqrt(np.linalg.det(sides @ sides.transpose(0, 2, 1)))  # but for a constant factor
        if dim == 2:
            self._cell_volumes *= np.linalg.norm(corners[..., :2].mean(axis=1), axis=1)  # the radius
        volumes = self._sum_at_nodes(cells, np.repeat(self._cell_volumes, cells.shape[1]))
        self._node_volumes = np.where(volumes > 0, volumes, 1.0)  # the other bodies' nodes have none

    def under(self, ceiling: Array, field: Array) -> Array:
        """Return an owned field with the mould nowhere above `ceiling`, and with the same energy."""
        space, volume = self._loop.space, self._loop.volume
        coefficients = self._to_bernstein(space.scatter_forward(ceiling - field))
        if not self._flatten(coefficients):
            return field
        for _ in range(_MAX_ROUNDS):
            if not self._flatten(coefficients):
                break
        owned_depth = np.maximum(self._to_nodal(coefficients)[: space.num_owned], 0)

        # One factor makes up for the change of heat capacity with temperature.
        full, wanted = volume.energy(ceiling)[MOULD], volume.energy(field)[MOULD]
        for _ in range(3):
            reached = volume.energy(ceiling - owned_depth)[MOULD]
            if reached < full:
                owned_depth *= max(full - wanted, 0) / (full - reached)
        return np.where(self._loop.body == MOULD, ceiling - owned_depth, field)

    def _flatten(self, coefficients: Array) -> bool:
        """Draw each cell that passes the ceiling towards its mean, in place. Return whether there was any."""
        allowed = self._loop.tolerance  # the error of the two solves
        suspect = np.flatnonzero(coefficients[self._cells].min(axis=1) < -allowed)
        least = (coefficients[self._cells[suspect]] @ self._basis.T).min(axis=1)
        over, excess = suspect[least < -allowed], -least[least < -allowed]

        by_cell = coefficients[self._cells[over]]
        mean = by_cell.mean(axis=1)
        share = excess / (excess + np.maximum(mean, 0))
        heat = (share * self._cell_volumes[over])[:, None] * (mean[:, None] - by_cell)
        coefficients += self._sum_at_nodes(self._cells[over], heat) / self._node_volumes
        return bool(self._loop.space.sum(over.size))

    def _sum_at_nodes(self, cells: Array, values: Array) -> Array:
        """Return the local array that sums, over all ranks, a value for each node of each of these cells."""
        space = self._loop.space
        local = np.bincount(cells.ravel(), values.ravel(), len(space.nodes)).astype(float)
        return space.scatter_forward(space.scatter_reverse_add(local))

    def _to_bernstein(self, nodal: Array) -> Array:
        coefficients = nodal.copy()
        coefficients[self._middles] = 2 * nodal[self._middles] - nodal[self._ends].mean(axis=1)
        return coefficients

    def _to_nodal(self, coefficients: Array) -> Array:
        nodal = coefficients.copy()
        nodal[self._middles] = (coefficients[self._middles] + coefficients[self._ends].mean(axis=1)) / 2
        return nodal
