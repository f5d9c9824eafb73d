"""The stress stage: the mould through its temperature history."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.case.schema import StressSettings
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import Mesh
from mouldlife.core.progress import Progress, silent
from mouldlife.core.solution import DISPLACEMENT, STRESS, TEMPERATURE, WIDTH
from mouldlife.materials import Material
from mouldlife.solver.checkpoint import Checkpoint, State
from mouldlife.solver.space import Space
from mouldlife.solver.stress.constitutive import Elastic, Plastic
from mouldlife.solver.stress.equilibrium import Equilibrium, NotConverged
from mouldlife.solver.stress.reduced_basis import Basis
from mouldlife.solver.stress.supports import GRAVITY, Supports, melt_load

LARGEST_INCREMENT = 100.0  # K; yield depends on the path, so a longer jump between instants is divided


@dataclass(frozen=True)
class Loading:
    """`temperature(i)` is collective, and gives instant i on this rank's nodes of the mould, ghosts included."""

    time: Array
    temperature: Callable[[int], Array]
    filled: Array | None = None  # the melt's level at each instant, as a fraction
    melt_density: float = 0.0


@dataclass(frozen=True)
class StressHistory:
    """Distributed: `records` is shaped (instants, this rank's nodes, WIDTH).

    `cold` is one more record, elasto-plastic only: the mould back at its starting temperature after the last cycle.
    """

    space: Space
    records: Array
    cold: Array | None
    counts: dict[str, int]

    def fetch(self, nodes: Array) -> Array:
        """Collective: the history of a few nodes, on every rank."""
        rows = self.space.row[nodes] - self.space.first
        mine = (rows >= 0) & (rows < self.space.owned)
        history = np.zeros((len(self.records), len(nodes), WIDTH))
        history[:, mine] = self.records[:, rows[mine]]
        return self.space.sum(history)

    def gather(self, instant: int) -> Array | None:
        """Collective: one instant of every node, on rank 0."""
        parts = self.space.comm.gather(self.records[instant])
        return None if parts is None else np.concatenate(parts)[self.space.row]


def solve_stress(
    space: Space,
    mesh: Mesh,
    material: Material,
    loading: Loading,
    settings: StressSettings,
    *,
    linear: str = "auto",
    held: Array | None = None,
    progress: Progress = silent,
    checkpoint: Checkpoint | None = None,
) -> StressHistory:
    """`held` fixes further components, shaped (nodes, 3). The stress-free state is any uniform temperature."""
    with space.scope():
        return _Cycles(space, mesh, material, loading, settings, linear, held).run(
            progress, checkpoint or Checkpoint(space.comm)
        )


class _Cycles:
    def __init__(
        self,
        space: Space,
        mesh: Mesh,
        material: Material,
        loading: Loading,
        settings: StressSettings,
        linear: str,
        held: Array | None,
    ) -> None:
        self.space, self.loading, nodes = space, loading, space.owned_nodes
        plastic, seated = settings.model == "plastic", settings.gravity or settings.melt_pressure
        supports = Supports(mesh, settings.support_stiffness if seated else 0.0, held)
        self.law = Plastic(material, space.coarse.weights.size) if plastic else Elastic(material)
        # Without its weight nothing would hold the mould down, so the bed then pulls as well.
        self.equilibrium = Equilibrium(space, self.law, supports, linear, lifts=settings.gravity)
        self.drift = supports.drift(nodes)
        self.weight = np.zeros((space.owned, 3))
        if settings.gravity:
            volume = space.collect(space.add_to_nodes(space.coarse.weights @ space.coarse.shape))
            self.weight[:, 2] = -material.density * 1e-9 * GRAVITY * volume
        self.head = functools.lru_cache(2)(lambda filled: melt_load(mesh, loading.melt_density, filled)[nodes])
        self.filled = loading.filled if settings.melt_pressure and loading.filled is not None else 0 * loading.time
        # The preconditioner serves the whole cycle best when it is made at the cycle's mean temperature.
        count = len(loading.time)
        self.equilibrium.heat(sum(loading.temperature(index) for index in range(count)) / count)  # type: ignore[arg-type]
        self.basis = None if plastic else Basis(self.equilibrium, supports.rocking[:, nodes] if seated else np.empty(0))
        self.equilibrium.factorise()
        self.order = [*range(count)] * (settings.cycles if plastic else 1) + [0] * plastic
        self.records = np.zeros((count + plastic, space.owned, WIDTH), dtype=np.float32)
        self.displacement, self.done = np.zeros((space.owned, 3)), 0

    def _conditions(self, index: int) -> tuple[Array, Array]:
        filled = float(self.filled[index])
        return self.loading.temperature(index), self.weight + self.head(filled) if filled else self.weight

    def _state(self) -> State:
        nodes = self.space.owned_nodes
        fields = {"records": (nodes, self.records.transpose(1, 0, 2)), "displacement": (nodes, self.displacement)}
        if isinstance(self.law, Plastic):
            fields["plastic"] = self.space.cell_ids, self.law.plastic_strain.T.reshape(len(self.space.cell_ids), -1)
        return {"done": self.done, "scale": self.equilibrium.scale}, fields

    def _resume(self, checkpoint: Checkpoint) -> None:
        if saved := checkpoint.load("stress", {name: ids for name, (ids, _) in self._state()[1].items()}):
            scalars, fields = saved
            self.done, self.equilibrium.scale = scalars["done"], scalars["scale"]
            self.records[:], self.displacement = fields["records"].transpose(1, 0, 2), fields["displacement"]
            if isinstance(self.law, Plastic):
                self.law.plastic_strain[:] = fields["plastic"].reshape(-1, 6).T

    def run(self, progress: Progress, checkpoint: Checkpoint) -> StressHistory:
        self._resume(checkpoint)
        count = len(self.loading.time)
        while self.done < len(self.order):
            index = self.order[self.done]
            temperature, load = self._conditions(index)
            if self.basis:
                strain, stress = self._elastic(self.basis, temperature, load)
            else:
                strain, stress = self._plastic(self._conditions(self.order[max(self.done - 1, 0)]), (temperature, load))
            self.done += 1
            record = self.records[count if self.done == len(self.order) and not self.basis else index]
            modes, measures = self.drift
            drifted = self.space.sum(np.einsum("anc,nc->a", measures, self.displacement))
            record[:, TEMPERATURE] = temperature[: self.space.owned]
            record[:, DISPLACEMENT] = self.displacement - np.tensordot(drifted, modes, 1)
            record[:, STRESS.start :] = self.equilibrium.at_nodes(stress, self.law.mechanical(strain))
            progress("stress", self.done / len(self.order))
            checkpoint.offer("stress", self._state)
        records, preconditioner = self.records[:count], self.equilibrium.preconditioner
        records[:, :, DISPLACEMENT] -= records[0, :, DISPLACEMENT].copy()
        counts = {"stress_instants": len(self.order), "stress_iterations": self.equilibrium.iterations}
        counts["stress_factorisations" if preconditioner.direct else "stress_multigrid_setups"] = preconditioner.updates
        counts["stress_ghost_nodes"] = max(self.space.comm.allgather(len(self.space.nodes) - self.space.owned))
        return StressHistory(self.space, records, None if self.basis else self.records[count], counts)

    def _elastic(self, basis: Basis, temperature: Array, load: Array) -> tuple[Array, Array]:
        self.equilibrium.heat(temperature)
        guess = basis.guess(load)
        self.displacement, strain, stress = self._solve(guess, load)
        basis.learn(self.displacement - guess)
        return strain, stress

    def _plastic(self, before: tuple[Array, Array], after: tuple[Array, Array]) -> tuple[Array, Array]:
        self.equilibrium.heat(before[0])
        parts = max(1, int(np.ceil(self.space.max(np.abs(after[0] - before[0])) / LARGEST_INCREMENT)))
        for part in range(1, parts + 1):
            temperature, load = (a + part / parts * (b - a) for a, b in zip(before, after, strict=True))
            self.displacement, strain, stress = self._solve(
                self.equilibrium.predict(self.displacement, temperature, load), load
            )
            self.law.commit()
        return strain, stress

    def _solve(self, guess: Array, load: Array) -> tuple[Array, Array, Array]:
        try:
            return self.equilibrium.solve(guess, load)
        except NotConverged as failure:
            time = self.loading.time[self.order[self.done]]
            raise MouldlifeError(f"the stress solve did not converge at {time:.6g} s: {failure}") from None
