"""What the stress solve returns: the mould's nodal fields through the cycle, distributed over the ranks."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.solver.space import Space


@dataclass(frozen=True)
class StressHistory:
    """The assessed pour. `core.fields` describes the arrays."""

    space: Space
    fields: Array  # (instants, owned nodes)
    cold: Array | None  # (owned nodes,), back at the starting temperature; None for a linear law
    counts: dict[str, int]

    def fetch(self, nodes: Array) -> Array:
        """Return the history of a few nodes, shaped (instants, nodes), on every rank."""
        space = self.space
        index = space.row[nodes] - space.first_row
        mine = np.flatnonzero((index >= 0) & (index < space.num_owned))
        history = np.empty((len(self.fields), len(nodes)), self.fields.dtype)
        for columns, values in space.comm.allgather((mine, self.fields[:, index[mine]])):
            history[:, columns] = values
        return history

    def gather(self, instant: int) -> Array | None:
        """Return one instant of every node on rank 0, and None on the other ranks."""
        return self.space.gather(self.fields[instant])
