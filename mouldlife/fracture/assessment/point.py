"""Where cracks of any size and age lie on the diagram, taking the worst tip and the worst instant of a pour."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.fracture.assessment.fad import Strength, limit, reference_stress, rho
from mouldlife.fracture.assessment.loads import LoadedWall
from mouldlife.fracture.intensity.weight_functions import THROUGH, Crack, weights
from mouldlife.fracture.settings import LifeSettings
from mouldlife.materials import Material

_FAR = 1e4  # a reserve beyond this counts as unbounded


@dataclass(frozen=True)
class Point:
    """A crack on the diagram, at the tip and instant with the least reserve. K is in MPa √m."""

    Lr: float
    Kr: float
    limit: float  # f(Lr)
    rho: float
    K_primary: float
    K_secondary: float
    toughness: float
    yield_strength: float
    temperature: float
    tip: str
    load_reserve: float  # the factor on all stresses that puts the point on the curve


@dataclass(frozen=True)
class _State:
    """Arrays that broadcast to (tips, cracks, instants)."""

    primary: Array
    secondary: Array
    lr: Array
    chi: Array
    toughness: Array
    metal: Strength


@dataclass(frozen=True)
class Fitness:
    """One kind of crack in one wall. `measured` stands in for the material's own tensile data."""

    crack: Crack
    wall: LoadedWall
    material: Material
    settings: LifeSettings
    curve: str
    plateau: bool = False
    measured: Strength | None = None

    @property
    def through(self) -> bool:
        return self.crack.shape in THROUGH

    @property
    def size(self) -> float:
        """What grows: the depth, or a through crack's half-length."""
        return self.crack.half_length or 0.0 if self.through else self.crack.depth

    @property
    def largest(self) -> float:
        """The size at which the crack meets a face or an edge."""
        crack, wall = self.crack, self.wall
        if self.through:
            return min(0.95 * wall.half_width, 100 * max(wall.thickness, self.size))
        depth = 0.9 * min(crack.centre, wall.thickness - crack.centre) if crack.centre else wall.thickness
        by_width = math.inf if crack.shape == "edge" else wall.half_width * crack.depth / (crack.half_length or 1.0)
        return max(min(depth, by_width), 0.0)

    @property
    def temperature(self) -> Array:
        """The wall's mean at each instant, which sets its strength."""
        return np.asarray(np.trapezoid(self.wall.temperature, self.wall.depth) / self.wall.thickness)

    def times(self, factor: float) -> "Fitness":
        return replace(self, wall=replace(self.wall, factor=factor))

    def sized(self, size: ArrayLike) -> tuple[Array, Array]:
        """Depths and half-lengths of this crack at other sizes."""
        size = np.atleast_1d(np.asarray(size, float))
        length = math.inf if self.crack.shape == "edge" else (self.crack.half_length or 0.0) / self.size
        return np.full_like(size, self.wall.thickness) if self.through else size, size * length

    def strength(self, pours: ArrayLike, temperature: ArrayLike) -> Strength:
        age = np.asarray(pours) * self.settings.ageing_rate
        return self.measured or Strength.of(self.material, age, temperature, self.plateau)

    def _state(self, a: Array, c: Array, pours: ArrayLike) -> _State:
        wall, pours = self.wall, np.atleast_1d(np.asarray(pours, float))
        age = pours * self.settings.ageing_rate
        unit = weights(self.crack, a, c, wall, self.settings.finite_width)
        secondary = np.maximum((unit[:, :, None] @ wall.secondary(self.material, age).mT)[:, :, 0], 0.0)
        primary = np.maximum(wall.factor * unit @ wall.primary.T, 0.0)
        metal = self.strength(pours[:, None], self.temperature)
        geometry = self.crack.shape, a[:, None], c[:, None], wall.thickness, wall.half_width
        lr = reference_stress(*geometry, *wall.linearised()) / metal.yield_strength
        # Lr/K_P does not depend on the size of the load, so a unit tension gives it where there is no primary load.
        per_k = reference_stress(*geometry, 1.0, 0.0) / metal.yield_strength / unit.sum(axis=-1, keepdims=True)
        chi = secondary * np.where(primary > 0, lr / np.maximum(primary, 1e-30), per_k)
        return _State(primary, secondary, lr, chi, self.material.at_age("toughness", age)[:, None], metal)

    def _excess(self, state: _State, factor: Array | float = 1.0) -> Array:
        """Kr - f(Lr), with all stresses times `factor`."""
        lr = factor * state.lr
        kr = factor * (state.primary + state.secondary) / state.toughness + rho(factor * state.chi, lr)
        return np.asarray(kr - limit(self.curve, lr, state.metal))

    def excess(self, a: Array, c: Array, pours: ArrayLike) -> Array:
        """How far each crack lies outside the curve; an acceptable one gives a negative number."""
        return np.asarray(self._excess(self._state(a, c, pours)).max(axis=(0, 2)))

    def point(self, a: float, c: float, pours: float) -> Point:
        state = self._state(np.array([a]), np.array([c]), pours)
        fails = self._excess(state) >= 0
        low, high = np.where(fails, 1 / _FAR, 1.0), np.where(fails, 1.0, _FAR)
        for _ in range(40):
            middle = np.sqrt(low * high)
            fails = self._excess(state, middle) >= 0
            low, high = np.where(fails, low, middle), np.where(fails, middle, high)
        worst = np.unravel_index(np.argmin(high), high.shape)

        def at(values: Array | float) -> float:
            return float(np.broadcast_to(values, high.shape)[worst])

        lr, k_p, k_s, toughness = at(state.lr), at(state.primary), at(state.secondary), at(state.toughness)
        extra = float(rho(at(state.chi), lr))
        along_face = self.through or (worst[0] == len(high) - 1 and self.crack.shape != "edge")
        return Point(
            lr, (k_p + k_s) / toughness + extra, at(limit(self.curve, state.lr, state.metal)), extra, k_p, k_s,
            toughness, at(state.metal.yield_strength), at(self.temperature), "end" if along_face else "deepest point",
            at(high) if at(high) < _FAR else math.inf,
        )  # fmt: skip

    def critical(self, pours: float) -> tuple[float, bool]:
        """The first failing size above the present one, or from zero if that fails; and whether any size fails.

        It is searched for, as K in a thermal gradient can rise and fall again.
        """
        now = min(self.size, self.largest)
        high = self.largest
        low = now if self.excess(*self.sized(now), pours)[0] < 0 else 1e-4 * now
        for attempt in range(4):
            sizes = np.geomspace(low, high, 16 if attempt else 120)
            failing = np.flatnonzero(self.excess(*self.sized(sizes), pours) >= 0)
            if not failing.size:
                return high, attempt > 0
            if failing[0] == 0:
                return (low if attempt else 0.0), True
            low, high = sizes[failing[0] - 1 : failing[0] + 1].tolist()
        return (low + high) / 2, True
