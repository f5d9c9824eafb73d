"""The nodal forces of the mould's weight and of the melt's head, assembled from `weak_form`."""

import functools
from typing import Any

import dolfinx
import numpy as np
import ufl

from mouldlife.case.schema import StressSettings
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Mesh
from mouldlife.solver import forms
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.quadrature import STIFFNESS_DEGREE
from mouldlife.solver.space import Space
from mouldlife.solver.stress import weak_form


class Loads:
    """The loads that `settings` turns on. Densities are in kg/m³."""

    def __init__(self, space: Space, mesh: Mesh, settings: StressSettings, density: float, melt_density: float) -> None:
        self._space = space
        self._has_pressure = settings.melt_pressure
        self._melt_density = melt_density
        self._wetted = mesh.triangles("cavity", "hot_top")
        self._heights = mesh.points[self._wetted, 2]
        self._level = dolfinx.fem.Constant(space.mesh, 0.0)
        self._pressure_at: dict[float, Array] = {}  # for the last fill fraction, which most instants share
        self._weight = np.zeros((space.num_owned, 3))
        if settings.gravity:
            v = ufl.TestFunction(space.vector)
            work = weak_form.weight(dolfinx.fem.Constant(space.mesh, float(density)), v)
            dx = forms.cell_measure(space, STIFFNESS_DEGREE)
            self._weight = forms.assemble_vector(space, compile_form(space, work * dx))

    def __call__(self, fill_fraction: float) -> Array:
        """Return the forces, N, shaped (owned nodes, 3), with the melt at this fraction of its final depth."""
        if not (self._has_pressure and fill_fraction):
            return self._weight
        if fill_fraction not in self._pressure_at:
            floor, top = self._space.min(self._heights), self._space.max(self._heights)
            self._level.value = floor + fill_fraction * (top - floor)
            self._pressure_at = {fill_fraction: forms.assemble_vector(self._space, self._pressure_form)}
        return self._weight + self._pressure_at[fill_fraction]

    @functools.cached_property
    def _pressure_form(self) -> Any:
        space = self._space
        density = dolfinx.fem.Constant(space.mesh, float(self._melt_density))
        work = weak_form.melt_pressure(space, density, self._level, ufl.TestFunction(space.vector))
        ds = forms.facet_measure(space, [self._wetted])
        return compile_form(space, work * ds(0))
