"""Probes as weights on nodes. Every rank finds the same cell in the whole mesh, so none is counted twice or lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import BODIES, Mesh
from mouldlife.geometry import Probe
from mouldlife.postprocess.locate import Locator


@dataclass(frozen=True)
class Placed:
    """By probe: its body, a cell's nodes and weights, and the sign that each axis takes in its mirror image."""

    body: Array
    nodes: Array
    weights: Array
    signs: Array


def place(mesh: Mesh, probes: Sequence[Probe]) -> Placed:
    body = np.array([BODIES[probe.body] for probe in probes], dtype=int)
    at = np.array([probe.at for probe in probes], dtype=float).reshape(-1, 3)
    nodes, weights = np.zeros((len(probes), 10), dtype=int), np.zeros((len(probes), 10))
    for each in np.unique(body):
        here = body == each
        nodes[here], weights[here], _ = Locator(mesh.points, mesh.cells[mesh.body == each])(mesh.fold(at[here]))
    return Placed(body, nodes, weights, np.where(mesh.fold(at) == at, 1.0, -1.0))
