"""From the stepped temperatures to the fields that are reported and that load the stress solve."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.materials import Material
from mouldlife.postprocess.locate import depth_below
from mouldlife.solver.heat.volume_terms import Conduction, liquid_fraction
from mouldlife.solver.space import Space

CHORD_ERROR = 0.01  # of the greatest temperature difference in the mould


def bounded(conduction: Conduction, body: Array, field: Array, low: Array, high: Array) -> Array:
    """Bring each body's nodal temperatures within its physical range, keeping its energy.

    Quadratic elements overshoot next to a layer thinner than a cell. The heat that clipping adds or removes is
    made good in that layer, where (T - low)(high - T) is greatest.
    """
    clipped = np.clip(field, low[body], high[body])
    if conduction.space.max(np.abs(clipped - field)) < 1e-2:
        return clipped
    wanted, span = conduction.energy(field), np.maximum(high - low, 1e-9)
    room = (clipped - low[body]) * (high[body] - clipped) / span[body]
    held = conduction.energy(clipped)
    slope = (conduction.energy(clipped + 0.01 * room) - held) / 0.01
    share = np.clip(np.divide(wanted - held, slope, out=np.zeros(3), where=slope > 0), -1, 1)
    return np.asarray(clipped + share[body] * room)


def thin(space: Space, times: Array, fields: list[Array], keep: Array, sampling: float) -> list[int]:
    """The instants between which the field is a straight line in time, to within CHORD_ERROR; so is the stress.

    `fields` are on the mould's owned nodes, and `keep` marks the instants that must stay.
    """
    allowed = CHORD_ERROR / sampling**2 * max(space.max(field) + space.max(-field) for field in fields) + 1e-6
    chosen = [0]
    for index in range(1, len(times) - 1):
        first, last = chosen[-1], index + 1
        shares = (times[first + 1 : last] - times[first]) / (times[last] - times[first])
        gaps = [
            np.abs(fields[first] + share * (fields[last] - fields[first]) - fields[first + 1 + step]).max(initial=0)
            for step, share in enumerate(shares)
        ]
        if keep[index] or space.max(np.array(gaps)) > allowed:
            chosen.append(index)
    return [*chosen, len(times) - 1]


class Shell:
    """The thickness of an even skin, grown from the mould and the plate, with the volume of the frozen metal."""

    def __init__(self, conduction: Conduction, mesh: Mesh, material: Material) -> None:
        self._conduction, self._material, space = conduction, material, conduction.space
        melt = conduction.body == MELT
        chill = np.concatenate([c.here for c in mesh.contacts if c.role in ("cavity", "melt_bottom")])
        depth = depth_below(mesh, chill, (space.fine.shape @ space.points[space.cells[melt]]).reshape(-1, 3))
        self._depths = np.linspace(0, space.max(depth), 41)
        layers = np.histogram(depth, self._depths, weights=space.fine.weights[melt].ravel())[0]
        self._volumes = np.concatenate([[0.0], np.cumsum(space.sum(layers))])

    def __call__(self, field: Array) -> float:
        solid = 1 - liquid_fraction(self._material, self._conduction.at_points(field))
        return float(np.interp(self._conduction.by_body(solid)[MELT], self._volumes, self._depths))
