"""The driving force along a crack's path, tabulated over age and load so that any number of moulds share it."""

from itertools import pairwise

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.fracture.growth import creep
from mouldlife.fracture.growth.crack_path import Path
from mouldlife.fracture.growth.integrate import HORIZON, Field
from mouldlife.fracture.growth.rate import Kinetics, growth_data
from mouldlife.fracture.intensity.weight_functions import THROUGH, mean_weights, weights
from mouldlife.fracture.scatter_factors import Moulds
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, along
from mouldlife.materials import Material

SLAB_CHANGE = 0.15  # in the logarithm of the growth rate, across one slab
_STILL = 1e-40  # the speed of a crack that does not grow


def slab_edges(material: Material, settings: LifeSettings, start: float) -> Array:
    """Ages in pours, from `start` to the horizon, between which the metal is taken not to change."""
    edges = [np.array([start, HORIZON])]
    if material.ageing and settings.ageing_rate:
        knots, m = np.array(material.ageing.pours), max(growth_data(material).m.value)
        keys = [key for key in ("toughness", "modulus", "yield_strength", "tensile_strength") if material.has(key)]
        change = np.abs(np.diff(np.log([material.at_age(key, knots) for key in keys]))).max(axis=0)
        for (low, high), count in zip(pairwise(knots), np.ceil(m * change / SLAB_CHANGE), strict=True):
            edges.append(np.linspace(low, high, int(min(max(count, 4), 200)) + 1) / settings.ageing_rate)
    if material.creep and material.creep.m:  # primary creep slows with time
        edges.append(np.geomspace(1e-3, 1e9, 160))
    merged = np.unique(np.concatenate(edges))
    return merged[(merged >= start) & (merged <= HORIZON)]


def _ages(material: Material, wall: Wall, first: float) -> Array:
    """Where K is worked out; between the rows of the ageing table it is almost linear."""
    if wall.origin == "given" or material.ageing is None or first >= material.last_age:
        return np.array([first])
    knots = np.array(material.ageing.pours)
    ages = np.union1d(knots, (knots[1:] + knots[:-1]) / 2)
    return np.r_[first, ages[ages > first]]


class Driving:
    """K, and the creep growth in a pour, at every (level, age, node); and from them the speed of each mould's crack."""

    def __init__(
        self, path: Path, wall: Wall, material: Material, settings: LifeSettings, moulds: Moulds, start: float
    ) -> None:
        self.path, self.material, self.moulds, self.rate = path, material, moulds, settings.ageing_rate
        self.edges = slab_edges(material, settings, start)
        self.ages, levels = _ages(material, wall, start * self.rate), moulds.levels()
        self.level = np.interp(moulds.level, levels, np.arange(len(levels)))
        self.root_area = path.root_area
        unit = weights(path.crack, path.a, path.c, wall, settings.finite_width)
        temperature = path.peak_temperature(wall)
        if len(levels) > 1 and not material.creep:
            wall = wall.instants(_governing(unit, wall.aged(material, self.ages[[0, -1]], levels[[0, -1], None])))
        stress = wall.aged(material, self.ages, levels[:, None])
        history = (stress @ unit.reshape(-1, unit.shape[-1]).T).reshape(*stress.shape[:-1], *unit.shape[:-1])
        high, low = history.max(axis=2), history.min(axis=2)
        self.peak = high.max(axis=2)
        span = high - np.maximum(low, 0.0)
        if path.evolves:
            driver = np.stack([span[:, :, :-1].argmax(axis=2), np.full(self.peak.shape, len(unit) - 1)], axis=2)
            self.lengths = 2 * np.array([path.a, path.c])
        else:  # the worse tip drives
            driver, self.lengths = span.argmax(axis=2)[:, :, None], np.exp(path.size)[None]
            at_length = driver[int(np.argmin(np.abs(levels - 1))), 0] == len(unit) - 1
            temperature = np.where(at_length, temperature[1], temperature[0])
        self.kinetics = Kinetics.at(material, settings, temperature)
        columns = [np.take_along_axis(values, driver, axis=2) for values in (high, low)]
        if material.creep:
            columns += self._creep(wall, stress, history)
        # (columns, tips, levels, ages, nodes), with one more level and age so that interpolation needs no guard.
        table = np.array([np.broadcast_to(self.peak[:, :, None], driver.shape), *columns]).transpose(0, 3, 1, 2, 4)
        self.table = np.pad(table, [(0, 0), (0, 0), (0, 1), (0, 1), (0, 0)], mode="edge")
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.slab_age = np.interp(self.middles * self.rate, self.ages, np.arange(len(self.ages)))
        self.toughness = material.at_age("toughness", self.middles * self.rate)

    def _creep(self, wall: Wall, stress: Array, history: Array) -> list[Array]:
        """Growth in a pour by steady creep, and by primary creep in the first pour: (levels, ages, tips, nodes)."""
        law, path = self.material.creep, self.path
        assert law is not None
        reach = np.minimum(path.a + (path.crack.centre or 0.0), wall.thickness)
        if path.crack.shape in THROUGH:
            lost = path.c / wall.half_width
        else:  # the crack's share of a strip that is one wall wider than it on each side
            lost = path.a / wall.thickness / (1 + wall.thickness / path.c)
        reference = (stress @ mean_weights(reach, wall.depth).T / (1 - np.minimum(lost, 0.99)))[..., None, :]
        intensity = np.stack([history[..., :-1, :].max(axis=-2), history[..., -1, :]], axis=-2)
        temperature = path.temperature(wall)
        hours = wall.hours[:, None, None] * (temperature > self.material.creep_onset)
        rates = (
            creep.steady_rate(law, reference, temperature),
            creep.primary_rate(law, reference, temperature, np.maximum(hours.sum(axis=0), 1e-9)),
        )
        growth = [(hours * creep.crack_speed(law, creep.c_star(intensity, reference, r))).sum(axis=2) for r in rates]
        return growth if path.evolves else [values.max(axis=2, keepdims=True) for values in growth]

    def _state(self, moulds: Array, slab: Array, node: Array) -> tuple[Array, Array]:
        """log(d log size/dN) and log(K_max/K_IC); the three index arrays broadcast, and have two axes."""
        level, age = self.level[moulds], self.slab_age[slab]
        i, j = level.astype(int), age.astype(int)

        def at_level(row: Array) -> Array:
            young = self.table[:, :, row, j, node]
            return np.asarray(young + (age - j) * (self.table[:, :, row, j + 1, node] - young))

        values = at_level(i)
        if self.table.shape[2] > 2:
            values += (level - i) * (at_level(i + 1) - values)
        peak, high, low = values[:3] * self.moulds.strength[moulds]
        toughness, pours = self.toughness[slab] * self.moulds.toughness[moulds], self.middles[slab]
        scale, turn = self.kinetics.toughness / toughness, self.moulds.paris_m[moulds]
        table, area = self.kinetics.table[:, :, node], self.root_area[node]
        rate = self.moulds.paris_c[moulds] * self.kinetics.rate(table, high, low, pours * self.rate, scale, area, turn)
        if law := self.material.creep:
            stronger, decay = self.moulds.strength[moulds], creep.primary_decay(law)
            q = law.q or creep.ENVELOPE[1]
            steady, primary = values[3] * stronger ** (q * (law.n + 1)), values[4] * pours**decay
            rate = rate + np.maximum(steady, primary * stronger ** (q * (law.n / (1 - law.m) + 1)))
        speed = np.clip((rate / self.lengths[:, node]).sum(axis=0), _STILL, 1e30)
        return np.log(speed), np.log(np.maximum(peak[0], 1e-30) / toughness)

    def field(self) -> Field:
        if len(self.level) > 1:
            return lambda moulds, slab, cell: np.concatenate(
                self._state(moulds[None], slab[None], np.array([cell, cell + 1]))
            )
        # For one crack, all the cells at once cost less than the few hundred that it visits, one by one.
        speed, load = self._state(
            np.zeros((1, 1), int), np.arange(len(self.middles))[:, None], np.arange(len(self.path.size))[None]
        )
        ends = np.array([speed[:, :-1], speed[:, 1:], load[:, :-1], load[:, 1:]])
        return lambda _, slab, cell: ends[:, slab, cell]

    def greatest(self, pours: Array) -> Array:
        """K_max of the nominal mould, shape (nodes, pours)."""
        return along(self.peak[0].T, self.ages, pours * self.rate)


def _governing(unit: Array, stress: Array) -> Array:
    """The instants at which K is greatest or least, for any tip and size, in any of these stress histories."""
    history = stress @ unit.reshape(-1, unit.shape[-1]).T
    return np.union1d(history.argmax(axis=-2), history.argmin(axis=-2))
