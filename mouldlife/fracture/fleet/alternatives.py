"""A design's lives with the assumptions of the life method changed: the criterion, the crack's shape, w and Q.

A case's `life.fleet.refits` lists the alternatives in this order. So changing them needs a new case format.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import Cycle, Section
from mouldlife.fracture.fleet.tables import COUNT
from mouldlife.fracture.methods import find_method
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.monte_carlo import class_middles
from mouldlife.fracture.scatter_factors import NOMINAL, ScatterFactors
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.zone import least_total, zone_starts
from mouldlife.materials import Material

CRITERIA = ("coffin", "morrow", "swt")
ASPECTS = (0.4, 1.0)
_ENERGY_CLASS = (3, 6, 0, 5, 2, 7, 1, 4)  # for each of eight equally likely classes of w, the class of Q
SHAPE = len(CRITERIA), len(ASPECTS), len(_ENERGY_CLASS)


@dataclass(frozen=True)
class AlternativeLives:
    """The pours to failure by each alternative, shape (COUNT,). Both have the case's factors in them."""

    crack: Array
    crazing: Array  # inf for a method that does not follow crazing


def alternative_lives(
    zones: Sequence[tuple[Cycle, Section]], crazing: Sequence[Section], material: Material, settings: LifeSettings
) -> AlternativeLives:
    """Return the least life over the `zones`, and over the sections `crazing`, by each alternative."""
    method = find_method(settings.method)
    factors = _ageing_factors(settings)
    by_crack, by_crazing = np.full((2, *SHAPE), np.inf)
    for index, criterion in enumerate(CRITERIA):
        changed = settings.model_copy(update={"criterion": criterion})
        by_crack[index] = _crack_lives(method, zones, material, changed, factors)
        for section in crazing if method.assesses_hot_face else ():
            by_crazing[index] = np.minimum(by_crazing[index], method.crazing(section, material, changed, factors))
    return AlternativeLives(by_crack.reshape(COUNT), by_crazing.reshape(COUNT))


def _ageing_factors(settings: LifeSettings) -> ScatterFactors:
    """Return nominal moulds that differ only in w and Q, with the spreads of `[life.scatter]`."""
    count = len(_ENERGY_CLASS)
    deviates = class_middles(count)
    return replace(
        NOMINAL[np.zeros(count, int)],
        heat_share=np.exp(settings.scatter.heat_share * deviates),
        activation_energy=np.exp(settings.scatter.activation_energy * deviates[list(_ENERGY_CLASS)]),
    )


def _crack_lives(
    method: LifeMethod,
    zones: Sequence[tuple[Cycle, Section]],
    material: Material,
    settings: LifeSettings,
    factors: ScatterFactors,
) -> Array:
    """Return the least life over the zones, shape (ASPECTS, samples)."""
    starts = zone_starts(method, zones, material, settings, factors)
    shapes = [settings.model_copy(update={"aspect": aspect}) for aspect in ASPECTS]
    return np.array([least_total(method, starts, material, each, factors) for each in shapes])
