"""The thickness of the ingot's frozen shell."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.locate import depth_below
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.materials import Material
from mouldlife.solver.heat.freezing import liquid_fraction
from mouldlife.solver.heat.volume_terms import VolumeTerms

_LAYERS = 40


def shell_thickness(volume: VolumeTerms, mesh: Mesh, melt: Material, fields: list[Array]) -> Array:
    """Return, for each owned field, the thickness (mm) of an even shell that has the volume of the frozen metal.

    The shell grows from the cavity's wall below the hot top, and from the plate.
    """
    space, rule = volume.space, volume.space.mass_rule
    in_melt = volume.body == MELT
    chilled = [contact.here for contact in mesh.contacts if contact.role in ("cavity", "melt_bottom")]
    positions = rule.shape @ space.points[space.cells[in_melt]]
    depth = depth_below(mesh, np.concatenate(chilled), positions.reshape(-1, 3))

    thicknesses = np.linspace(0, space.max(depth), _LAYERS + 1)
    layer_volumes, _ = np.histogram(depth, thicknesses, weights=rule.weights[in_melt].ravel())
    shell_volumes = np.concatenate([[0.0], np.cumsum(space.sum(layer_volumes))])

    frozen_volumes = []
    for field in fields:
        solid_fraction = 1 - liquid_fraction(melt, volume.at_points(field))
        frozen_volumes.append(volume.integrate(solid_fraction)[MELT])
    return np.interp(frozen_volumes, shell_volumes, thicknesses)
