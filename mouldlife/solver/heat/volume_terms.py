"""The dx terms of `weak_form`, evaluated in NumPy, and their Jacobians, assembled by DOLFINx."""

from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.mesh import BODIES, MELT, Mesh
from mouldlife.materials import Material
from mouldlife.solver.forms import MatrixAssembler
from mouldlife.solver.heat import weak_form
from mouldlife.solver.heat.freezing import liquid_fraction
from mouldlife.solver.space import Space

# Properties are tabulated on one even grid of temperature, so that a look-up is an index and needs no search.
_COLDEST, _HOTTEST = -300.0, 3200.0
_PER_KELVIN = 8
_GRID = np.linspace(_COLDEST, _HOTTEST, int((_HOTTEST - _COLDEST) * _PER_KELVIN) + 1)


class _PropertyTable:
    """One property of every body on the grid. Temperatures are shaped (cells, points)."""

    def __init__(self, by_body: dict[int, Array], body_of_cell: Array) -> None:
        table = np.zeros((len(BODIES), len(_GRID)))
        for body, values in by_body.items():
            table[body] = values
        self._values = table.ravel()
        self._rises = np.diff(table, append=table[:, -1:]).ravel()
        self._offset = len(_GRID) * body_of_cell.astype(np.intp)[:, None]

    def __call__(self, temperature: Array) -> Array:
        index, result = self._locate(temperature)
        result *= self._rises.take(index)  # in place: this is the heat solve's innermost loop
        result += self._values.take(index)
        return result

    def slope(self, temperature: Array) -> Array:
        """Return the derivative with respect to temperature."""
        index, _ = self._locate(temperature)
        return self._rises.take(index) * _PER_KELVIN

    def _locate(self, temperature: Array) -> tuple[Array, Array]:
        """Return the index of each temperature's interval, and the fraction of the way through it."""
        position = (temperature - _COLDEST) * _PER_KELVIN
        index = np.clip(position.astype(np.intp), 0, len(_GRID) - 2)
        position -= index
        index += self._offset
        return index, position


class VolumeTerms:
    """The heat stored in, and conducted through, the bodies. Temperatures are owned arrays, in °C."""

    def __init__(self, space: Space, mesh: Mesh, materials: dict[int, Material]) -> None:
        self.space = space
        self.body = mesh.body[space.cell_ids]  # of each of this rank's cells
        self.assemblies = 0
        enthalpies = {body: _enthalpy_on_grid(material) for body, material in materials.items()}
        conductivities = {body: weak_form.PER_MM * material.conductivity(_GRID) for body, material in materials.items()}
        self._enthalpy = _PropertyTable(enthalpies, self.body)
        self._conductivity = _PropertyTable(conductivities, self.body)
        self._storage_matrix = weak_form.storage_matrix(space)
        self._conduction_matrix = weak_form.conduction_matrix(space)
        self._divergence = space.gradient.T
        self.set_melt_present(True)

    def set_melt_present(self, present: bool) -> None:
        """Start a stage. An ingot that is out of the mould conducts nothing, so its nodes stay as they are."""
        self._conducts = np.where(self.body == MELT, float(present), 1.0)[:, None]
        self._assembled_with: dict[MatrixAssembler, Array] = {}

    def evaluate(self, temperature: Array) -> tuple[Array, Array]:
        """Return, for each owned node's shape function v: ∫ H(T) v dx in J, and ∫ k grad T · grad v dx in W."""
        space = self.space
        mass, stiffness = space.mass_rule, space.stiffness_rule
        local = space.scatter_forward(temperature)
        by_cell = local[space.cells]

        enthalpy = self._enthalpy(mass.interpolate(by_cell))
        enthalpy *= mass.weights
        stored = space.assemble_cells(enthalpy @ mass.shape)

        k = self._conductivity(stiffness.interpolate(by_cell))
        k *= stiffness.weights * self._conducts
        flux = (space.gradient @ local).reshape(3, -1)
        flux *= k.ravel()
        conducted = space.scatter_reverse_add(self._divergence @ flux.ravel())
        return stored, conducted

    def jacobians(self, temperature: Array, allowed_change: float) -> tuple[Any, Any]:
        """Return the PETSc matrices of `weak_form.storage_matrix` and `weak_form.conduction_matrix`.

        Each is assembled again only if its coefficient has moved somewhere by more than the fraction `allowed_change`.
        """
        space = self.space
        by_cell = space.scatter_forward(temperature)[space.cells]
        capacity = self._enthalpy.slope(space.mass_rule.interpolate(by_cell))
        k = self._conductivity(space.stiffness_rule.interpolate(by_cell)) * self._conducts
        for assembler, values in ((self._storage_matrix, capacity), (self._conduction_matrix, k)):
            before = self._assembled_with.get(assembler)
            if before is None or space.max(np.abs(values - before) - allowed_change * values) > 0:
                assembler.assemble(values)
                self._assembled_with[assembler] = values
                self.assemblies += 1
        return self._storage_matrix.matrix, self._conduction_matrix.matrix

    def at_points(self, temperature: Array) -> Array:
        """Return the temperature at the points of the mass rule, shaped (cells, points)."""
        by_cell = self.space.scatter_forward(temperature)[self.space.cells]
        return self.space.mass_rule.interpolate(by_cell)

    def integrate(self, density: Array) -> Array:
        """Return the integral over each body, shaped (3,), of values at the points of the mass rule."""
        by_cell = (density * self.space.mass_rule.weights).sum(axis=1)
        return self.space.sum(np.bincount(self.body, by_cell, len(BODIES)))

    def energy(self, temperature: Array) -> Array:
        """Return the enthalpy of each body, J."""
        return self.integrate(self._enthalpy(self.at_points(temperature)))


def _enthalpy_on_grid(material: Material) -> Array:
    """Return H(T), J/mm³, counted from the coldest point of the grid."""
    midpoints = (_GRID[1:] + _GRID[:-1]) / 2
    rises = material.specific_heat(midpoints) / _PER_KELVIN
    per_kg = np.concatenate([[0.0], np.cumsum(rises)])
    if material.freezing:
        per_kg += material.freezing.latent_heat * liquid_fraction(material, _GRID)
    return per_kg * (material.density * weak_form.PER_MM3)
