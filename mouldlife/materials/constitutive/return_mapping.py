"""The yield surface of grey iron, the backward-Euler return to it, and the consistent tangent.

**Surface.** The relative stress is ξ = σ − H ε_p. The metal is elastic while

    each principal value of ξ ≤ the yield strength in tension       (Rankine), and
    |dev ξ| ≤ √(2/3) × the yield strength in compression            (von Mises).

**Return.** A plastic increment Δε_p lowers ξ from its trial value by A : Δε_p, where A = C + H I is isotropic, with the
bulk modulus K + H/3 and the shear modulus μ + H/2. Flow is normal to the surface, so ξ is the admissible point nearest
to ξ_trial in the metric A⁻¹. Everything is isotropic, so the principal axes stay and only three values move. Flow on
von Mises' surface scales the deviator by a factor θ ≤ 1. For a given θ Rankine's return has a closed form, which leaves
one scalar equation for θ.

**Consistent tangent.** Differentiating the return with the same surfaces active gives dξ = S A⁻¹ dξ_trial. S is A with
its shear modulus times θ, which accounts for the curvature of von Mises' surface, and with each active normal n
projected out: S ← S − (S n)(S n)ᵀ / (n·S n). Since dξ_trial = C dε and σ = σ_trial − C A⁻¹ (ξ_trial − ξ),

    dσ = [C − P (C − S P)] dε,    with P = C A⁻¹,

for the principal values. A shear strain in the plane (i, j) only turns the principal axes, which scales that component
of ξ by r = (ξ_i − ξ_j) / (ξ_trial,i − ξ_trial,j). Its stiffness is 2μ − 2μ (1 − r) μ / (μ + H/2).
"""

from typing import NamedTuple

import numpy as np

from mouldlife.core import mandel
from mouldlife.core.arrays import Array

_ROOT_TWO_THIRDS = np.sqrt(2 / 3)
_BISECTIONS = 42  # which find θ to 2e-13


class Constants(NamedTuple):
    """The properties at each point, in MPa, each shaped (points,)."""

    lame: Array
    shear: Array
    hardening: Array  # H
    tension: Array  # the yield strength in tension
    compression: Array

    def at(self, points: Array) -> "Constants":
        """Return those of some of the points."""
        return Constants(*(values[points] for values in self))

    @property
    def bulk(self) -> Array:
        """K."""
        return self.lame + 2 * self.shear / 3

    @property
    def hardened_bulk(self) -> Array:
        """The bulk modulus of A."""
        return self.bulk + self.hardening / 3

    @property
    def hardened_shear(self) -> Array:
        """The shear modulus of A."""
        return self.shear + self.hardening / 2

    @property
    def radius(self) -> Array:
        """The largest |dev ξ|."""
        return np.asarray(_ROOT_TWO_THIRDS * self.compression)


def may_yield(relative: Array, constants: Constants) -> Array:
    """Return a mask that includes every yielding point, with no eigenvalues. `relative` is ξ, shaped (6, points)."""
    mean = relative[:3].mean(axis=0)
    squared = np.einsum("ip,ip->p", relative, relative)
    deviator = np.sqrt(np.maximum(squared - 3 * mean**2, 0))
    principal_bound = mean + _ROOT_TWO_THIRDS * deviator
    return np.asarray((principal_bound > constants.tension) | (deviator > constants.radius))


def return_map(relative: Array, constants: Constants) -> tuple[Array, Array, Array]:
    """Return which points yield and, at those, Δε_p (yielding, 6) and C less the tangent (yielding, 6, 6).

    `relative` is ξ_trial as Mandel vectors, shaped (points, 6).
    """
    tensor = (relative / mandel.WEIGHTS)[:, mandel.AS_MATRIX]
    rising, axes = np.linalg.eigh(tensor)
    trial = rising[:, ::-1]
    yielding = (trial[:, 0] > constants.tension) | _outside_von_mises(trial, constants)
    trial, constants = trial[yielding], constants.at(yielding)

    theta = _deviator_factor(trial, constants)
    returned, at_limit = _rankine_return(trial, theta, constants)
    compliance = _isotropic(1 / (3 * constants.hardened_bulk), 1 / (2 * constants.hardened_shear))  # A⁻¹
    flow = np.einsum("pij,pj->pi", compliance, trial - returned)

    softening = np.zeros((len(trial), 6, 6))
    softening[:, :3, :3] = _principal_softening(returned, at_limit, theta, compliance, constants)
    softening[:, [3, 4, 5], [3, 4, 5]] = _shear_softening(trial, returned, at_limit, theta, constants)

    rotation = _rotation(axes[yielding, :, ::-1])
    flow = np.einsum("pij,pj->pi", rotation[:, :, :3], flow)
    softening = rotation @ softening @ rotation.transpose(0, 2, 1)
    return yielding, flow, softening


def _rankine_return(trial: Array, theta: Array, constants: Constants) -> tuple[Array, Array]:
    """Return ξ for a given θ, and which of its values are at the tensile limit. All are (points, 3), largest first.

    With its deviator scaled, ξ_i falls by 2μ' γ_i + λ' Σγ, where γ_i is the flow along axis i and μ', λ' are Lamé's
    constants of A with its shear modulus times θ. If the largest m values are at the limit, summing over them gives
    Σγ = Σ(excess) / (2μ' + m λ'). The right m is the one with the largest Σγ.
    """
    limit = constants.tension[:, None]
    scaled = trial - (1 - theta[:, None]) * _deviator(trial)
    twice_shear = 2 * constants.hardened_shear * theta
    lame = constants.hardened_bulk - twice_shear / 3
    stiffness = twice_shear[:, None] + np.outer(lame, [1, 2, 3])
    excess = np.cumsum(scaled - limit, axis=1)
    total_flow = np.maximum((excess / stiffness).max(axis=1), 0)
    lowered = scaled - (lame * total_flow)[:, None]
    return np.minimum(lowered, limit), lowered > limit


def _deviator_factor(trial: Array, constants: Constants) -> Array:
    """Return θ: 1 where Rankine's return alone is admissible, and else the value that ends on von Mises' surface."""
    theta = np.ones(len(trial))
    returned, _ = _rankine_return(trial, theta, constants)
    points = np.flatnonzero(_outside_von_mises(returned, constants))
    radial = np.linalg.norm(_deviator(trial[points]), axis=1)
    theta[points] = constants.radius[points] / radial

    _, at_limit = _rankine_return(trial[points], theta[points], constants.at(points))
    on_both = points[at_limit.any(axis=1)]
    if len(on_both):
        theta[on_both] = _bisect(trial[on_both], theta[on_both], constants.at(on_both))
    return theta


def _bisect(trial: Array, low: Array, constants: Constants) -> Array:
    """Return the θ, between `low` and 1, that ends on the edge where the two surfaces meet."""
    high = np.ones(len(low))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        returned, _at_limit = _rankine_return(trial, middle, constants)
        outside = _outside_von_mises(returned, constants)
        low = np.where(outside, low, middle)
        high = np.where(outside, middle, high)
    return low


def _principal_softening(
    returned: Array, at_limit: Array, theta: Array, compliance: Array, constants: Constants
) -> Array:
    """Return P (C − S P), shaped (points, 3, 3)."""
    rankine_normals = [at_limit * axis for axis in np.eye(3)]
    unit_deviator = _deviator(returned) / constants.radius[:, None]
    von_mises_normal = np.where(theta[:, None] < 1, unit_deviator, 0)

    S = _isotropic(3 * constants.hardened_bulk, 2 * constants.hardened_shear * theta)
    for normal in (*rankine_normals, von_mises_normal):
        Sn = np.einsum("pij,pj->pi", S, normal)
        nSn = np.einsum("pi,pi->p", Sn, normal)
        nSn[nSn <= 1e-12 * constants.shear] = np.inf  # that surface is not active, or its normal is not a new one
        S -= np.einsum("pi,pj->pij", Sn, Sn) / nSn[:, None, None]

    C = _isotropic(3 * constants.bulk, 2 * constants.shear)
    P = C @ compliance
    return np.asarray(P @ (C - S @ P))


def _shear_softening(trial: Array, returned: Array, at_limit: Array, theta: Array, constants: Constants) -> Array:
    """Return 2μ (1 − r) μ / (μ + H/2) for the three shear components, shaped (points, 3)."""
    i, j = np.array(mandel.SHEAR_AXES).T
    trial_gap = np.maximum(trial[:, i] - trial[:, j], 1e-300)
    returned_gap = returned[:, i] - returned[:, j]
    # r is θ unless Rankine's return has cut the larger value. Saying so avoids 0/0 between equal values.
    cut = np.minimum(returned_gap / trial_gap, theta[:, None])
    r = np.where(at_limit[:, i], cut, theta[:, None])
    greatest = 2 * constants.shear**2 / constants.hardened_shear
    return np.asarray(greatest[:, None] * (1 - r))


def _deviator(principal: Array) -> Array:
    return np.asarray(principal - principal.mean(axis=1, keepdims=True))


def _outside_von_mises(principal: Array, constants: Constants) -> Array:
    return np.asarray(np.linalg.norm(_deviator(principal), axis=1) > constants.radius)


def _isotropic(spherical: Array, deviatoric: Array) -> Array:
    """Return the matrices on principal values that have these two eigenvalues, shaped (points, 3, 3)."""
    coupling = (spherical - deviatoric) / 3
    return np.asarray(coupling[:, None, None] + deviatoric[:, None, None] * np.eye(3))


def _rotation(axes: Array) -> Array:
    """Return the matrices (points, 6, 6) that turn Mandel vectors from the principal axes, the columns of `axes`."""
    i, j = np.array([(0, 0), (1, 1), (2, 2), *mandel.SHEAR_AXES]).T
    first_row, second_row = axes[:, i], axes[:, j]
    direct = first_row[..., i] * second_row[..., j]
    crossed = first_row[..., j] * second_row[..., i]
    weight = mandel.WEIGHTS / mandel.ROOT2
    return np.asarray((direct + crossed) * np.outer(weight, weight))
