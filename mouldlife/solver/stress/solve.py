"""The stress solve: the mould in equilibrium at each instant of its temperature history."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mouldlife.case.schema import StressSettings
from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.fields import STANDARD_FIELDS, history_dtype
from mouldlife.core.mesh import Mesh
from mouldlife.core.progress import Progress, silent
from mouldlife.core.unfolding import transformed
from mouldlife.materials import Material
from mouldlife.solver.checkpoint import Checkpoint, State
from mouldlife.solver.petsc_options import naming_users_options
from mouldlife.solver.space import Space
from mouldlife.solver.stress.equilibrium import Deformation, Equilibrium, NotConverged
from mouldlife.solver.stress.history import StressHistory
from mouldlife.solver.stress.loads import Loads
from mouldlife.solver.stress.reduced_basis import ReducedBasis
from mouldlife.solver.stress.supports import Supports

LARGEST_INCREMENT = 100.0  # K; an inelastic law depends on the path, so a longer jump between instants is divided
WORTH_SAVING = 60.0  # s of unsaved work; a checkpoint at the end writes the whole history once more


@dataclass(frozen=True)
class Loading:
    """What the mould goes through, by instant."""

    time: Array
    temperature: Callable[[int], Array]  # collective: an instant's local array
    fill_fraction: Array | None = None  # the melt's depth over its final depth
    melt_density: float = 0.0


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
    """Return the mould's fields at each instant. `space` covers the mould alone.

    The mould is free of stress at any uniform temperature. `linear` is the case's `solver.linear`, and `held` marks
    further components to fix, shaped (nodes, 3).
    """
    with naming_users_options(), space.scope():
        loop = _InstantLoop(space, mesh, material, loading, settings, linear, held)
        return loop.run(progress, checkpoint or Checkpoint(space.comm))


class _InstantLoop:
    """Solves each instant once for a linear law. Any other goes through the cycle several times, and then to cold."""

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
        self.space = space
        self.loading = loading
        count = len(loading.time)
        on_bed = settings.gravity or settings.melt_pressure
        supports = Supports(space, mesh, settings.support_stiffness if on_bed else 0.0, held)
        self.free_modes = supports.free_rigid_modes
        self.free_mode_measures = supports.free_mode_measures
        self._mirror_planes = list(zip(supports.on_planes, mesh.sector.normals, strict=True))
        self.loads = Loads(space, mesh, settings, material.density, loading.melt_density)
        self.law = law = settings.law(material, space.stiffness_rule.weights.size)
        self.equilibrium = Equilibrium(space, law, supports, linear, can_lift=settings.gravity)

        # The preconditioner serves the whole cycle best when it is made at the cycle's mean temperature.
        total = sum(map(loading.temperature, range(count)), start=np.zeros(len(space.nodes)))
        self.equilibrium.set_temperature(total / count)
        self.equilibrium.rebuild_preconditioner()

        self.instants = list(range(count))  # in the order in which they are solved
        self.slots = list(range(count))  # where each goes in `fields`
        self.basis = None
        if law.LINEAR:
            self.basis = ReducedBasis(self.equilibrium, supports.bed_modes if on_bed else np.empty(0))
        else:
            self.instants = [*self.instants * settings.cycles, 0]
            self.slots = [*self.slots * settings.cycles, count]

        stored = {name: () if law.STATE[name] == 1 else (6,) for name in law.STORED}
        self.fields = np.zeros((max(self.slots) + 1, space.num_owned), history_dtype({**STANDARD_FIELDS, **stored}))
        self.displacement = np.zeros((space.num_owned, 3))
        self.done = 0

    def run(self, progress: Progress, checkpoint: Checkpoint) -> StressHistory:
        """Return the history, going on from a checkpoint if there is one."""
        self._resume(checkpoint)
        while self.done < len(self.instants):
            instant = self.instants[self.done]
            temperature, load = self._conditions(instant)
            try:
                if self.basis:
                    deformation = self._solve_linear(self.basis, temperature, load)
                else:
                    deformation = self._solve_in_increments(temperature, load)
            except NotConverged as failure:
                time = self.loading.time[instant]
                raise MouldlifeError(f"the stress solve did not converge at {time:.6g} s: {failure}") from None
            self._store(self.fields[self.slots[self.done]], temperature, deformation)
            self.done += 1
            progress("stress", self.done / len(self.instants))
            checkpoint.save_if_due("stress", self._for_checkpoint)
        checkpoint.save_finished("stress", self._for_checkpoint, if_longer_than=WORTH_SAVING)

        count = len(self.loading.time)
        cycle = self.fields[:count]
        cycle["displacement"] -= cycle["displacement"][0].copy()
        cold = None if self.law.LINEAR else self.fields[count]
        return StressHistory(self.space, cycle, cold, self._counts())

    def _conditions(self, instant: int) -> tuple[Array, Array]:
        """Return an instant's temperature and its nodal loads."""
        fractions = self.loading.fill_fraction
        fill_fraction = 0.0 if fractions is None else float(fractions[instant])
        return self.loading.temperature(instant), self.loads(fill_fraction)

    def _solve_linear(self, basis: ReducedBasis, temperature: Array, load: Array) -> Deformation:
        self.equilibrium.set_temperature(temperature)
        guess = basis.project(load)
        deformation = self.equilibrium.solve(guess, load)
        self.displacement = deformation.displacement
        basis.enrich(self.displacement - guess)
        return deformation

    def _solve_in_increments(self, temperature: Array, load: Array) -> Deformation:
        """Go from the last instant to this one in equal increments. The return to a cycle's start takes no time."""
        last, instant = self.instants[max(self.done - 1, 0)], self.instants[self.done]
        last_temperature, last_load = self._conditions(last)
        rise = temperature - last_temperature
        increments = max(1, math.ceil(self.space.max(np.abs(rise)) / LARGEST_INCREMENT))
        duration = max(0.0, float(self.loading.time[instant] - self.loading.time[last]))
        self.law.time_step = duration / increments
        self.equilibrium.set_temperature(last_temperature)
        for done in range(1, increments + 1):
            fraction = done / increments
            part_load = last_load + fraction * (load - last_load)
            guess = self.equilibrium.predict(self.displacement, last_temperature + fraction * rise, part_load)
            deformation = self.equilibrium.solve(guess, part_load)
            self.displacement = deformation.displacement
            self.law.commit()
        return deformation

    def _store(self, fields: Array, temperature: Array, deformation: Deformation) -> None:
        """Fill one instant's nodal fields. The foot's mean rigid motion, which only the pins decide, is taken out."""
        at_nodes = self._at_nodes
        amounts = self.space.sum(np.einsum("anc,nc->a", self.free_mode_measures, deformation.displacement))
        fields["temperature"] = temperature[: self.space.num_owned]
        fields["displacement"] = deformation.displacement - np.tensordot(amounts, self.free_modes, 1)
        fields["stress"] = at_nodes(deformation.stress)
        fields["strain"] = at_nodes(self.law.mechanical_strain(deformation.strain))
        for name in self.law.STORED:
            fields[name] = at_nodes(self.law.state[name])

    def _at_nodes(self, values: Array) -> Array:
        """Return `Operators.at_nodes`, with a tensor on a mirror plane averaged over the cells on both of its sides."""
        nodal = self.equilibrium.operators.at_nodes(values)
        for on_plane, normal in self._mirror_planes if nodal.ndim == 2 else ():
            mirror = np.eye(3) - 2 * np.outer(normal, normal)
            nodal[on_plane] = (nodal[on_plane] + transformed(nodal[on_plane], mirror[None])) / 2
        return nodal

    def _counts(self) -> dict[str, int]:
        space, preconditioner = self.space, self.equilibrium.preconditioner
        return {
            "stress_instants": len(self.instants),
            "stress_iterations": self.equilibrium.iterations,
            "stress_factorisations" if preconditioner.direct else "stress_multigrid_setups": preconditioner.updates,
            "stress_ghost_nodes": max(space.comm.allgather(space.index_map.num_ghosts)),
        }

    def _for_checkpoint(self) -> State:
        nodes, cells = self.space.owned_nodes, self.space.cell_ids
        fields = {"fields": (nodes, self.fields.T), "displacement": (nodes, self.displacement)}
        for name, values in self.law.state.items():
            fields[f"law.{name}"] = cells, values.T.reshape(len(cells), -1)
        return {"done": self.done, "peak_energy": self.equilibrium.peak_energy}, fields

    def _resume(self, checkpoint: Checkpoint) -> None:
        _, wanted = self._for_checkpoint()
        saved = checkpoint.load("stress", {name: ids for name, (ids, _) in wanted.items()})
        if saved is None:
            return
        scalars, fields = saved
        self.done = scalars["done"]
        self.equilibrium.peak_energy = scalars["peak_energy"]
        self.fields[:] = fields["fields"].T
        self.displacement = fields["displacement"]
        for name, values in self.law.state.items():
            values[:] = fields[f"law.{name}"].reshape(-1, len(values)).T
