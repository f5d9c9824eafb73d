"""The thickness of the ingot's frozen shell."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import surface_rule
from mouldlife.core.locate import depth_below
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.materials import Material
from mouldlife.parallel import Comm
from mouldlife.solver.heat.freezing import liquid_fraction
from mouldlife.solver.heat.volume_terms import VolumeTerms

_LAYERS = 40
_TRIANGLES_AT_ONCE = 20_000  # on a rank after the first


def shell_thickness(volume: VolumeTerms, mesh: Mesh, melt: Material, fields: list[Array]) -> Array:
    """Return, for each owned field, the thickness (mm) of an even shell that has the volume of the frozen metal.

    The shell grows from the cavity's wall below the hot top, and from the plate. Metal that is nearer to the hot top's
    lining is no part of it, so it ends at the ingot's half-width, or at its depth if that is less.
    """
    space, rule = volume.space, volume.space.mass_rule
    in_melt = volume.body == MELT
    positions = rule.shape @ space.points[space.cells[in_melt]]
    from_chill = _distance(space.comm, mesh, ("cavity", "melt_bottom"), positions)
    from_lining = _distance(space.comm, mesh, ("hot_top",), positions)
    counted = np.zeros(rule.weights.shape, dtype=bool)
    counted[in_melt] = from_chill <= from_lining
    depth = from_chill[counted[in_melt]]

    thicknesses = np.linspace(0, max(space.max(depth), 0), _LAYERS + 1)
    layer_volumes, _ = np.histogram(depth, thicknesses, weights=rule.weights[counted])
    shell_volumes = np.concatenate([[0.0], np.cumsum(space.sum(layer_volumes))])

    frozen_volumes = []
    for field in fields:
        solid_fraction = 1 - liquid_fraction(melt, volume.at_points(field))
        frozen_volumes.append(volume.integrate(solid_fraction * counted)[MELT])
    return np.interp(frozen_volumes, shell_volumes, thicknesses)


def _distance(comm: Comm, mesh: Mesh, roles: tuple[str, ...], positions: Array) -> Array:
    """Return the distance from each of `positions` (cells, points, 3) to the contacts of these roles; inf if none."""
    triangles = np.concatenate([mesh.triangles(), *(each.here for each in mesh.contacts if each.role in roles)])
    starts = range(0, comm.bcast(len(triangles)), _TRIANGLES_AT_ONCE)
    pieces = (comm.bcast(surface_rule(mesh.points, triangles[start:][:_TRIANGLES_AT_ONCE])) for start in starts)
    return depth_below(pieces, positions.reshape(-1, 3)).reshape(positions.shape[:2])
