"""Probes as weights on nodes. Rank 0 finds each in the whole mesh, so none is counted twice or lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.locate import Locator
from mouldlife.core.mesh import BODIES, Mesh
from mouldlife.geometry import Probe


@dataclass(frozen=True)
class LocatedProbes:
    """Where each probe lies in the mesh."""

    body: Array  # (probes,)
    nodes: Array  # (probes, 10), of its cell
    weights: Array  # (probes, 10), the shape functions there
    images: Array  # (probes, 3, 3): the matrix that takes the meshed part to where the probe is


def locate_probes(mesh: Mesh, probes: Sequence[Probe]) -> LocatedProbes:
    """Return the cell and the weights of each probe, in its own body. Not collective."""
    bodies = np.array([BODIES[probe.body] for probe in probes], dtype=int)
    places = np.array([probe.at for probe in probes], dtype=float).reshape(-1, 3)
    folded = mesh.fold(places)
    nodes = np.zeros((len(probes), 10), dtype=int)
    weights = np.zeros((len(probes), 10))
    for body in np.unique(bodies):
        locate = Locator(mesh.points, mesh.cells[mesh.body == body])
        within = bodies == body
        nodes[within], weights[within], _ = locate(folded[within])
    return LocatedProbes(bodies, nodes, weights, mesh.sector.image_at(places))
