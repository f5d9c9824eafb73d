"""The dx terms of `weak_form` and their element matrices, evaluated in NumPy."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.elements import shape_gradient
from mouldlife.core.mesh import BODIES, MELT, Mesh
from mouldlife.materials import Material
from mouldlife.solver.heat import weak_form
from mouldlife.solver.heat.freezing import liquid_fraction, widened_slope
from mouldlife.solver.space import Space

# Properties are tabulated on one even grid of temperature, so that a look-up is an index and needs no search.
_COLDEST, _HOTTEST = -300.0, 3200.0
_PER_KELVIN = 8
_GRID = np.linspace(_COLDEST, _HOTTEST, int((_HOTTEST - _COLDEST) * _PER_KELVIN) + 1)


class _PropertyTable:
    """One property of every body on the grid. Temperatures are shaped (points, cells)."""

    def __init__(self, by_body: dict[int, Array], body_of_cell: Array) -> None:
        table = np.zeros((len(BODIES), len(_GRID)))
        for body, values in by_body.items():
            table[body] = values
        slopes = np.diff(table, append=table[:, -1:]) * _PER_KELVIN
        self._slopes = slopes.ravel()
        self._intercepts = (table - slopes * _GRID).ravel()
        self._offset = len(_GRID) * body_of_cell.astype(float) - _COLDEST * _PER_KELVIN

    def __call__(self, temperature: Array) -> Array:
        index = self._interval(temperature)
        result = self._slopes.take(index)
        result *= temperature  # in place: this is the heat solve's innermost loop
        result += self._intercepts.take(index)
        return result

    def _interval(self, temperature: Array) -> Array:
        """Return the index of each temperature's interval. Beyond the grid, that is its first or its last."""
        if not _COLDEST < temperature.min(initial=0) <= temperature.max(initial=0) < _HOTTEST:
            temperature = np.clip(np.nan_to_num(temperature), _COLDEST, _GRID[-2])
        position = temperature * _PER_KELVIN
        position += self._offset
        return position.astype(np.intp)


class VolumeTerms:
    """The heat stored in, and conducted through, the bodies. Temperatures are owned arrays, in °C."""

    def __init__(self, space: Space, mesh: Mesh, materials: dict[int, Material]) -> None:
        self.space = space
        self.body = space.scatter_cells(mesh.body)  # of each of this rank's cells
        enthalpies = {body: _enthalpy_on_grid(material) for body, material in materials.items()}
        conductivities = {body: weak_form.PER_MM * material.conductivity(_GRID) for body, material in materials.items()}
        capacities = {body: _capacity_on_grid(material) for body, material in materials.items()}
        self._enthalpy = _PropertyTable(enthalpies, self.body)
        self._capacity = _PropertyTable(capacities, self.body)
        self._conductivity = _PropertyTable(conductivities, self.body)
        self.rows = space.local_rows[space.cells]  # of the Jacobian, for each cell

        # The cells are the last axis of these, so that NumPy's inner loops are long.
        self._cell_nodes = np.ascontiguousarray(space.cells.T)
        self._mass_weights = np.ascontiguousarray(space.mass_rule.weights.T)
        self._metric = space.metric()

        # The shape functions N and their gradients dN/dξ, in the reference cell, and the products of each pair.
        N, dN = space.mass_rule.shape, shape_gradient(space.stiffness_rule.points)
        nodes = N.shape[1]
        self._reference_gradient = dN.transpose(2, 0, 1).reshape(-1, nodes)
        storage_products = np.einsum("qi,qj->qij", N, N).reshape(-1, nodes**2)
        conduction_products = np.einsum("qia,qjb->abqij", dN, dN).reshape(-1, nodes**2)
        self._products = np.concatenate([storage_products, conduction_products])
        self.set_melt_present(True)

    def set_melt_present(self, present: bool) -> None:
        """Start a stage. An ingot that is out of the mould conducts nothing, so its nodes stay as they are."""
        self._conducts = np.where(self.body == MELT, float(present), 1.0)

    def evaluate(self, temperature: Array) -> tuple[Array, Array]:
        """Return, for each owned node's shape function v: ∫ H(T) v dx in J, and ∫ k grad T · grad v dx in W."""
        N, dN = self.space.mass_rule.shape, self._reference_gradient
        by_cell = self._by_cell(temperature)

        enthalpy = self._enthalpy(N @ by_cell)
        enthalpy *= self._mass_weights
        stored = enthalpy.T @ N

        gradient = (dN @ by_cell).reshape(self._metric.shape[1:])  # dT/dξ
        flux = np.einsum("abqc,bqc->aqc", self._metric, gradient)
        flux *= self._k(by_cell)
        conducted = flux.reshape(len(dN), -1).T @ dN
        return self.space.assemble_cells(stored), self.space.assemble_cells(conducted)

    def evened(self, temperature: Array, enthalpy: Array, body: Array) -> Array:
        """Return the temperature's own nodal enthalpy, plus what `enthalpy` has more, spread evenly over each body.

        `body` is that of each owned node.
        """
        space, mass = self.space, self.space.mass_rule
        own, _ = self.evaluate(temperature)
        excess = space.sum(np.bincount(body, enthalpy - own, len(BODIES)))
        per_volume = excess / np.maximum(self.integrate(np.ones(1)), 1e-30)
        return np.asarray(own + per_volume[body] * space.assemble_cells(mass.weights @ mass.shape))

    def element_matrices(self, temperature: Array, dt: float, out: Array) -> None:
        """Write each cell's matrix of `weak_form.volume_jacobian` to `out`, which is shaped (cells, nodes²)."""
        by_cell = self._by_cell(temperature)
        capacity = self._capacity(self.space.mass_rule.shape @ by_cell)
        storage = capacity * self._mass_weights / dt
        conduction = self._metric * self._k(by_cell)
        coefficients = np.concatenate([storage, conduction.reshape(len(self._products) - len(storage), -1)])
        np.matmul(coefficients.T, self._products, out=out)

    def _by_cell(self, temperature: Array) -> Array:
        """Return the temperature at each cell's nodes, shaped (nodes, cells)."""
        return self.space.scatter_forward(temperature).take(self._cell_nodes)

    def _k(self, by_cell: Array) -> Array:
        """Return the conductivity at the points of the stiffness rule, shaped (points, cells)."""
        return self._conductivity(self.space.stiffness_rule.shape @ by_cell) * self._conducts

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
        return self.integrate(self._enthalpy(self.at_points(temperature).T).T)


def _enthalpy_on_grid(material: Material) -> Array:
    """Return H(T), J/mm³, counted from the coldest point of the grid."""
    midpoints = (_GRID[1:] + _GRID[:-1]) / 2
    rises = material.specific_heat(midpoints) / _PER_KELVIN
    per_kg = np.concatenate([[0.0], np.cumsum(rises)])
    if material.freezing:
        per_kg += material.freezing.latent_heat * liquid_fraction(material, _GRID)
    return per_kg * (material.density * weak_form.PER_MM3)


def _capacity_on_grid(material: Material) -> Array:
    """Return `weak_form.capacity`, J/(mm³ K)."""
    per_kg = material.specific_heat(_GRID)
    if material.freezing:
        per_kg = per_kg + material.freezing.latent_heat * widened_slope(material, _GRID)
    return np.asarray(per_kg * (material.density * weak_form.PER_MM3))
