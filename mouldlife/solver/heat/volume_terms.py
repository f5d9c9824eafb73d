"""Heat stored in, and conducted through, the bodies: dH(T)/dt = div(k(T) grad T)."""

from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import MELT, Mesh
from mouldlife.materials import Material
from mouldlife.solver import forms
from mouldlife.solver.space import Space

NARROWEST_FREEZING = 1.0  # K; a pure metal's latent heat is spread over this much
_LOW, _HIGH, _PER_KELVIN = -300.0, 3200.0, 8


def freezing_range(material: Material) -> tuple[float, float]:
    assert material.freezing is not None
    solidus, liquidus = material.freezing.solidus, material.freezing.liquidus
    widen = max(0.0, NARROWEST_FREEZING - (liquidus - solidus)) / 2
    return solidus - widen, liquidus + widen


def liquid_fraction(material: Material, temperature: Array) -> Array:
    solidus, liquidus = freezing_range(material)
    return np.clip((temperature - solidus) / (liquidus - solidus), 0, 1)


class Conduction:
    """Enthalpy, latent heat included, is a function of temperature, so a step of any size conserves energy."""

    def __init__(self, space: Space, mesh: Mesh, materials: dict[int, Material]) -> None:
        self.space = space
        self.body = mesh.body[space.cell_ids]
        self.latent = any(material.freezing for material in materials.values())
        # One even grid for all bodies makes each look-up an index, with no search.
        grid = np.linspace(_LOW, _HIGH, int((_HIGH - _LOW) * _PER_KELVIN) + 1)
        enthalpy, conductivity = np.zeros((2, 3, len(grid)))
        for body, material in materials.items():
            heat = material.specific_heat((grid[1:] + grid[:-1]) / 2) / _PER_KELVIN
            enthalpy[body, 1:] = np.cumsum(np.broadcast_to(heat, len(grid) - 1))
            if material.freezing:
                enthalpy[body] += material.freezing.latent_heat * liquid_fraction(material, grid)
            enthalpy[body] *= material.density * 1e-9
            conductivity[body] = material.conductivity(grid) * 1e-3
        self._enthalpy, self._conductivity = _with_slope(enthalpy), _with_slope(conductivity)
        self._offset = (self.body.astype(np.intp) * len(grid))[:, None]
        self._last = len(grid) - 2
        self._storage, self._conduction = forms.storage(space), forms.conduction(space)
        self.assemblies = 0
        self._divergence = space.gradient.T
        self.set_melt(True)

    def set_melt(self, present: bool) -> None:
        """An ingot that is out of the mould conducts nothing, so its nodes stay as they are."""
        self._assembled: dict[forms.Bilinear, Array] = {}
        self._conducts = np.ones((len(self.body), 1)) if present else (self.body != MELT)[:, None].astype(float)

    def _locate(self, temperature: Array) -> tuple[Array, Array]:
        position = (temperature - _LOW) * _PER_KELVIN
        index = np.clip(position.astype(np.intp), 0, self._last)
        position -= index
        index += self._offset
        return index, position

    def _look_up(self, table: tuple[Array, Array], temperature: Array) -> Array:
        index, fraction = self._locate(temperature)
        fraction *= table[1].take(index)
        fraction += table[0].take(index)
        return fraction

    def at_points(self, temperature: Array) -> Array:
        """Owned nodal values, at the points of the fine rule."""
        return self.space.spread(temperature)[self.space.cells] @ self.space.fine.shape.T

    def by_body(self, density: Array) -> Array:
        """The integral over each body of values at the points of the fine rule."""
        return self.space.sum(np.bincount(self.body, (density * self.space.fine.weights).sum(axis=1), 3))

    def energy(self, temperature: Array) -> Array:
        """The enthalpy of each body, J."""
        return self.by_body(self._look_up(self._enthalpy, self.at_points(temperature)))

    def terms(self, temperature: Array) -> tuple[Array, Array]:
        """Each owned node's share of the enthalpy, and of the heat conducted away from it."""
        space = self.space
        local = space.spread(temperature)
        by_cell = local[space.cells]
        stored = self._look_up(self._enthalpy, by_cell @ space.fine.shape.T)
        stored *= space.fine.weights
        conductance = self._look_up(self._conductivity, by_cell @ space.coarse.shape.T)
        conductance *= space.coarse.weights * self._conducts
        flux = (space.gradient @ local).reshape(3, -1)
        flux *= conductance.ravel()
        return space.collect(space.add_to_nodes(stored @ space.fine.shape)), space.collect(
            self._divergence @ flux.ravel()
        )

    def jacobians(self, temperature: Array, slack: float) -> tuple[Any, Any]:
        """Of the enthalpy, and of the conduction less the slope of k, which keeps it symmetric.

        A matrix is assembled again only once its coefficient has moved somewhere by more than the fraction `slack`.
        """
        space = self.space
        by_cell = space.spread(temperature)[space.cells]
        capacity = self._enthalpy[1].take(self._locate(by_cell @ space.fine.shape.T)[0]) * _PER_KELVIN
        conductivity = self._look_up(self._conductivity, by_cell @ space.coarse.shape.T) * self._conducts
        for form, values in ((self._storage, capacity), (self._conduction, conductivity)):
            if form not in self._assembled or space.max(np.abs(values - self._assembled[form]) - slack * values) > 0:
                form.assemble(values)
                self._assembled[form] = values
                self.assemblies += 1
        return self._storage.matrix, self._conduction.matrix


def _with_slope(table: Array) -> tuple[Array, Array]:
    return table.ravel(), np.diff(table, append=table[:, -1:]).ravel()
