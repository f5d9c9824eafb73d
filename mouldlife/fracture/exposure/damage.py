"""The fatigue damage of one pour against the metal's age, and the pours until it adds up to 1."""

from collections.abc import Callable

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.cycles import PointHistory
from mouldlife.fracture.initiation.criteria import CRITERIA, Loop
from mouldlife.fracture.initiation.rainflow import Cycles, count_cycles
from mouldlife.fracture.initiation.strain_life import NEVER, aged_constants
from mouldlife.materials import Material
from mouldlife.materials.smooth_ageing import LEAST_ONSET

OLDEST = 1e4  # furnace cycles; older metal is taken to weaken no further
AGES = np.geomspace(LEAST_ONSET, OLDEST + LEAST_ONSET, 59) - LEAST_ONSET  # at which the damage is tabulated
_LEAST_DAMAGE = 1e-40

# From ages and load factors, which broadcast to (..., points), to the stress in MPa: (..., instants, points).
type AgedStress = Callable[[Array, Array], Array]


def log_damage_table(
    history: PointHistory, stress_at: AgedStress, material: Material, criterion: str, load_factors: Array
) -> Array:
    """Return the logarithm of Miner's sum over the rainflow cycles of one pour: shape (load factors, AGES, points).

    Graphite flakes open in tension and close in compression, so a compressive strain counts 1/`compression_ratio`, as
    it does for yield. The strain must therefore be measured from the state that the mould is poured in.

    Older metal is never taken to suffer less than younger metal. The fitted curves alone would say so at low strain,
    because E goes on falling faster than Rm; but E falls as microcracks form, which cannot lengthen a fatigue life.
    """
    strain = np.where(history.strain < 0, history.strain / material.compression_ratio, history.strain)
    point, high, low = cycles = count_cycles(strain)
    strain_max, strain_min = strain[high, point], strain[low, point]
    larger_extreme = np.where(strain_max >= -strain_min, high, low)
    age, load_factor = AGES[:, None], load_factors[:, None, None]
    constants = aged_constants(material, age, history.temperature[larger_extreme, point])

    amplitude = load_factor * (strain_max - strain_min) / 2
    loop = Loop(amplitude, np.zeros(1), np.zeros(1))
    if criterion != "coffin":  # which reads no stress; the stress takes most of the time
        stress_max, stress_min = _stress_extremes(stress_at(age, load_factor), cycles)
        loop = Loop(amplitude, stress_max, (stress_max + stress_min) / 2)

    each_cycle = 1 / CRITERIA[criterion](loop, constants).cycles()
    first_cycles = np.flatnonzero(np.diff(point, prepend=-1))
    damage = np.add.reduceat(each_cycle, first_cycles, axis=-1)
    return np.maximum.accumulate(np.log(damage + _LEAST_DAMAGE), axis=1)


def _stress_extremes(stress: Array, cycles: Cycles) -> tuple[Array, Array]:
    """Return each cycle's greatest and least stress, from `stress` (..., instants, points): both (..., cycles).

    A point's largest cycle takes those of the whole pour. Its strain is nearly level while the mould cools and the
    stress is not, so the stress at the instant of least strain would jump with a few microstrain.
    """
    point, high, low = cycles
    greatest, least = stress[..., high, point], stress[..., low, point]
    largest = np.flatnonzero(np.diff(point, append=point[-1] + 1))
    greatest[..., largest], least[..., largest] = stress.max(axis=-2), stress.min(axis=-2)
    return greatest, least


def pours_to_unit_damage(log_damage: Array, ageing_per_pour: Array) -> Array:
    """Return the pours after which the damage adds up to 1, or inf from NEVER on: shape (points,).

    `log_damage` is that of one pour at each of AGES, shape (AGES, points), and is linear in the pours between them.
    """
    pours = AGES[:, None] / np.maximum(ageing_per_pour, 1e-30)
    damage = np.exp(log_damage)
    rise = np.diff(log_damage, axis=0, append=log_damage[-1:]) + 1e-12  # kept off 0
    length = np.diff(pours, axis=0, append=np.full_like(pours[:1], 1e50))  # the last interval goes on
    in_interval = length * damage * np.expm1(rise) / rise
    before = np.vstack([np.zeros_like(pours[0]), np.cumsum(in_interval[:-1], axis=0)])

    last = (before < 1).sum(axis=0) - 1, np.arange(pours.shape[1])
    slope = rise[last] / length[last]
    at_steady_damage = (1 - before[last]) / damage[last]
    total = pours[last] + np.log1p(slope * at_steady_damage) / slope
    return np.where(total < NEVER, total, np.inf)
