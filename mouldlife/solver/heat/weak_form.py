"""The heat problem in UFL. This is the definition of the physics.

In each body, dH(T)/dt = div(k(T) grad T). Every implicit stage of a time step solves, for all v,

    ∫ (H(T) − H_known) / dt v dx + ∫ k(T) grad T · grad v dx + ∫ q(T) v ds + ∫ h (T − T_opposite) v ds = 0.

q is the heat that leaves a free face, and h the conductance of a contact. Bodies share no nodes, so a contact is a pair
of exterior faces, and not a dS term.

A run evaluates these forms by `volume_terms` and `surface_terms`, which are faster, and which
tests/solver/heat/test_weak_form.py holds to `residual` and `volume_jacobian`.
"""

from typing import Any

import dolfinx
import ufl
from ufl import dot, grad

from mouldlife.case.stages import AirGap, Varying, evaluate
from mouldlife.core.mesh import INNER_ROLES, MELT, Mesh
from mouldlife.materials import Material
from mouldlife.solver import forms
from mouldlife.solver.forms import Expr
from mouldlife.solver.heat import surface_laws
from mouldlife.solver.heat.boundaries import Boundaries, Interface, melt_heights
from mouldlife.solver.heat.freezing import WIDENING, freezing_range
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_laws import KELVIN, STEFAN_BOLTZMANN
from mouldlife.solver.quadrature import MASS_DEGREE, STIFFNESS_DEGREE
from mouldlife.solver.space import Halo, Space

# Properties are in SI units, and the mesh is in mm.
PER_MM, PER_MM2, PER_MM3 = 1e-3, 1e-6, 1e-9


def residual(
    space: Space,
    mesh: Mesh,
    pour: Pour,
    stage_index: int,
    time: float,
    T: Any,
    known_enthalpy: dict[int, Expr],
    dt: float,
    irradiation: Expr,
) -> Any:
    """Return the whole residual, in W, at a time (s) since the cycle began, for the Function T (°C).

    `known_enthalpy` (J/mm³, by body) and `dt` (s) come from `trbdf2`. `irradiation` (W/m²) is what falls on the walls
    of an empty cavity. It depends on T at every other point of them, so it comes from `cavity_radiation`.
    """
    v = ufl.TestFunction(space.scalar)
    boundaries = Boundaries(space.comm, mesh)
    active = boundaries.active(pour, stage_index)
    fluxes = _Fluxes(space, mesh, pour, stage_index, time)
    dx_mass = forms.cell_measure(space, MASS_DEGREE, mesh.body)
    dx = dx_mass(degree=STIFFNESS_DEGREE)
    ds = forms.facet_measure(space, [boundary.triangles for boundary in boundaries.all])
    n = ufl.FacetNormal(space.mesh)

    F = 0
    for body, material in pour.materials.items():
        rate = (enthalpy(material, T) - known_enthalpy[body]) / dt
        F += storage(rate, v) * dx_mass(body)
        if body != MELT or pour.has_melt(stage_index):  # a stripped ingot stays as it is
            F += conduction(conductivity(material, T), T, v) * dx(body)

    for boundary in active.free:
        q = fluxes.free(boundary.role, T, irradiation if boundary in active.cavity else None)
        F += PER_MM2 * q * v * ds(boundary.marker)

    for interface in active.closed:
        T_here, T_there = _both_sides(space, T, interface)
        h = fluxes.conductance(interface.here.role, T, T_there, n)
        F += PER_MM2 * h * (T - T_there) * v * ds(interface.here.marker)
        h = fluxes.conductance(interface.here.role, T_here, T, -n)
        F += PER_MM2 * h * (T - T_here) * v * ds(interface.there.marker)
    return F


def storage(enthalpy_rate: Expr, v: Expr) -> Expr:
    """Return the integrand of the heat that is stored."""
    return enthalpy_rate * v


def conduction(k: Expr, T: Expr, v: Expr) -> Expr:
    """Return the integrand of the heat that is conducted away."""
    return k * dot(grad(T), grad(v))


def enthalpy(material: Material, T: Expr) -> Expr:
    """Return H(T) = ρ (∫ c dT + L f), in J/mm³, with f the liquid fraction. Only its changes matter."""
    c = material.specific_heat
    per_kg = forms.piecewise_linear_integral(T, c.temperature, c.value)
    if material.freezing:
        liquid_fraction = forms.ramp(T, *freezing_range(material))
        per_kg += material.freezing.latent_heat * liquid_fraction
    return PER_MM3 * material.density * per_kg


def capacity(material: Material, T: Expr) -> Expr:
    """Return the Jacobian's dH/dT, in J/(mm³ K). Its latent heat is that of `freezing.widened_slope`."""
    c = material.specific_heat
    per_kg = forms.piecewise_linear(T, c.temperature, c.value)
    if material.freezing:
        solidus, liquidus = freezing_range(material)
        width = liquidus - solidus
        rise = forms.ramp(T, solidus - WIDENING * width, solidus)
        fall = forms.ramp(T, liquidus, liquidus + WIDENING * width)
        per_kg += material.freezing.latent_heat * (rise - fall) / width
    return PER_MM3 * material.density * per_kg


def conductivity(material: Material, T: Expr) -> Expr:
    """Return k(T), in W/(mm K)."""
    k = material.conductivity
    return PER_MM * forms.piecewise_linear(T, k.temperature, k.value)


class _Fluxes:
    """The boundary conditions of one stage at one time, in SI units."""

    def __init__(self, space: Space, mesh: Mesh, pour: Pour, stage_index: int, time: float) -> None:
        self.pour = pour
        self.stage_index = stage_index
        self.stage = pour.stages[stage_index]
        self.stage_time = time - pour.starts[stage_index]
        self.x = ufl.SpatialCoordinate(space.mesh)
        self.wetted = 1.0
        if pour.is_filling(time):  # 1 below the rising melt and 0 above it
            floor, top = melt_heights(space.comm, mesh)
            height = (self.x[2] - floor) / (top - floor)
            front = pour.fill_fraction(time) * (1 + surface_laws.WETTING_RAMP)
            self.wetted = 1 - forms.ramp(height, front - surface_laws.WETTING_RAMP, front)

    def free(self, role: str, T: Expr, irradiation: Expr | None) -> Expr:
        """Return q: convection, radiation and spray. With no `irradiation` the face sees only the ambient."""
        T_ambient = self._value(self.stage.on(role, "ambient"), T)
        h = self._value(self.stage.on(role, "convection"), T)
        q = h * (T - T_ambient)

        emissivity = self._value(self.stage.on(role, "emissivity"), T)
        G = _black_body(T_ambient) if irradiation is None else irradiation
        q += emissivity * (_black_body(T) - G)

        if spray := self.stage.on(role, "spray"):
            water = self._value(spray.flux, T)
            h_spray = 1570 * water**0.55 * (1 - 0.0075 * spray.temperature) / spray.divisor
            q += h_spray * (T - spray.temperature)
        return q * self.wetted if role.startswith("melt") else q

    def conductance(self, role: str, T_here: Expr, T_there: Expr, normal: Expr) -> Expr:
        """Return h: the contact coefficient, in series with the coating, the hot top's lining and the air gap."""
        contact = self._value(self.pour.contact(self.stage_index, role), T_here)
        resistance = self.pour.resistance(role)
        if self.stage.air_gap and role in INNER_ROLES:
            resistance += self._gap_resistance(self.stage.air_gap, T_here, T_there, normal)
        h = contact / (1 + contact * resistance)
        return h if role == "bottom" else h * self.wetted

    def _gap_resistance(self, gap: AirGap, T_mould: Expr, T_ingot: Expr, n: Expr) -> Expr:
        """Return the resistance of gas and radiation in parallel, across the gap that the shrinking skin leaves."""
        half_width = ufl.max_value(-self.x[0] * n[0] - self.x[1] * n[1], 0)
        skin_cooling = ufl.max_value(self.pour.frozen_at - T_ingot, 0) / 2
        width = gap.initial + gap.shrinkage * half_width * skin_cooling
        opens = ufl.And(abs(n[2]) < surface_laws.FLOOR_NORMAL, half_width > 0)
        width = PER_MM * ufl.conditional(opens, width, 0)

        a, b = T_ingot + KELVIN, T_mould + KELVIN
        h_radiation = STEFAN_BOLTZMANN * (a**2 + b**2) * (a + b) / (2 / gap.emissivity - 1)
        return width / (gap.gas_conductivity + h_radiation * width)

    def _value(self, given: Any, T: Expr) -> Expr:
        """Return a case's number, or its table of time or of the surface's temperature."""
        if isinstance(given, Varying) and given.temperature:
            return forms.piecewise_linear(T, given.temperature, given.value)
        return evaluate(given, self.stage_time, T)


def _black_body(T: Expr) -> Expr:
    return STEFAN_BOLTZMANN * (T + KELVIN) ** 4


def _both_sides(space: Space, T: Any, interface: Interface) -> tuple[Any, Any]:
    """Return two copies of T: with the values of `here` put on the nodes of `there`, and the other way round."""
    copies = []
    here, there = interface.here.triangles, interface.there.triangles
    for source, target in ((here, there), (there, here)):
        targets, sources = space.from_root(target.ravel(), target.ravel(), source.ravel())
        owned = T.x.array[: space.num_owned].copy()
        owned[space.rows(targets) - space.first_row] = Halo(space, sources).scatter_forward(owned)
        copy = dolfinx.fem.Function(space.scalar)
        copy.x.array[:] = space.scatter_forward(owned)
        copies.append(copy)
    return copies[0], copies[1]


def volume_jacobian(space: Space, C: Expr, k: Expr, dt: float) -> Any:
    """Return the derivative of the dx terms with k held, which keeps it symmetric. C is from `capacity`."""
    dT, v = ufl.TrialFunction(space.scalar), ufl.TestFunction(space.scalar)
    dx_mass = forms.cell_measure(space, MASS_DEGREE)
    dx = forms.cell_measure(space, STIFFNESS_DEGREE)
    return storage(C * dT / dt, v) * dx_mass + conduction(k, dT, v) * dx
