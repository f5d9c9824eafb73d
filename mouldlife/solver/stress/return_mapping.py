"""The yield surface of grey iron, and the backward-Euler return to it.

With xi = sigma - H eps_p, the metal is elastic while no principal value of xi passes the tensile yield strength
(Rankine) and its von Mises value stays below the compressive one. Flow is normal to the surface, so the return is a
projection onto a convex set in the metric (C + H)⁻¹, done here on the principal values.
"""

import numpy as np

from mouldlife.core.arrays import Array

ROOT2 = np.sqrt(2)
PAIRS = ((0, 1), (1, 2), (0, 2))
_RADIUS = np.sqrt(2 / 3)


def may_yield(relative: Array, tension: Array, compression: Array) -> Array:
    """A quick test, on Mandel vectors shaped (6, points), that passes every yielding point."""
    mean = relative[:3].mean(axis=0)
    deviator = np.sqrt(np.maximum(np.einsum("ip,ip->p", relative, relative) - 3 * mean**2, 0))
    return np.asarray((mean + _RADIUS * deviator > tension) | (deviator > _RADIUS * compression))


def _deviator(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _cut_off(trial: Array, scale: Array, bulk: Array, shear: Array, tension: Array) -> tuple[Array, Array]:
    """Rankine's return once the deviator is scaled: the falling principal values, and which are at the limit."""
    values = trial - (1 - scale)[:, None] * _deviator(trial)
    own = 2 * shear * scale
    shared = bulk - own / 3
    totals = np.cumsum(values - tension[:, None], axis=1) / (own[:, None] + shared[:, None] * np.arange(1, 4))
    values = values - (shared * np.maximum(totals.max(axis=1), 0))[:, None]
    return np.minimum(values, tension[:, None]), values > tension[:, None]


def _scale(trial: Array, bulk: Array, shear: Array, tension: Array, radius: Array) -> Array:
    """The factor on the deviator that brings the stress within von Mises' cylinder; 1 if the cut-off alone does."""

    def outside(scale: Array, rows: Array | slice) -> Array:
        values, _ = _cut_off(trial[rows], scale, bulk[rows], shear[rows], tension[rows])
        return np.asarray(np.linalg.norm(_deviator(values), axis=1) > radius[rows])

    scale = np.ones(len(trial))
    rows = np.flatnonzero(outside(scale, slice(None)))
    scale[rows] = radius[rows] / np.linalg.norm(_deviator(trial[rows]), axis=1)
    rows = rows[_cut_off(trial[rows], scale[rows], bulk[rows], shear[rows], tension[rows])[1].any(axis=1)]
    low, high = scale[rows], np.ones(len(rows))  # on the edge where the two surfaces meet
    for _ in range(42 if len(rows) else 0):
        middle = (low + high) / 2
        beyond = outside(middle, rows)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    scale[rows] = low
    return scale


def _rotation(axes: Array) -> Array:
    """From Mandel vectors in the principal axes (the columns of `axes`) to the global ones."""
    i, j = np.array([(0, 0), (1, 1), (2, 2), *PAIRS]).T
    weight = np.array([1 / ROOT2] * 3 + [1.0] * 3)
    products = axes[:, i[:, None], i] * axes[:, j[:, None], j] + axes[:, i[:, None], j] * axes[:, j[:, None], i]
    return np.asarray(products * np.outer(weight, weight))


def flow(
    relative: Array, lame: Array, shear: Array, hardening: Array, tension: Array, compression: Array
) -> tuple[Array, Array, Array]:
    """From trial values of xi, shaped (points, 6): which points yield and, for those, the plastic strain's increment
    and C minus the consistent tangent."""
    tensor = (relative / [1, 1, 1, ROOT2, ROOT2, ROOT2])[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    trial, axes = np.linalg.eigh(tensor)
    trial, axes, radius = trial[:, ::-1], axes[:, :, ::-1], _RADIUS * compression
    yielding = (trial[:, 0] > tension) | (np.linalg.norm(_deviator(trial), axis=1) > radius)
    trial, axes, lame, shear, hardening, tension, radius = (
        values[yielding] for values in (trial, axes, lame, shear, hardening, tension, radius)
    )
    bulk = lame + 2 * shear / 3
    stiff_bulk, stiff_shear = bulk + hardening / 3, shear + hardening / 2
    scale = _scale(trial, stiff_bulk, stiff_shear, tension, radius)
    values, limited = _cut_off(trial, scale, stiff_bulk, stiff_shear, tension)

    def isotropic(volumetric: Array, deviatoric: Array) -> Array:
        return np.asarray((volumetric - deviatoric)[:, None, None] / 3 + deviatoric[:, None, None] * np.eye(3))

    compliance = isotropic(1 / (3 * stiff_bulk), 1 / (2 * stiff_shear))
    increment = np.einsum("pij,pj->pi", compliance, trial - values)

    # d(xi) = sliding : compliance : d(trial), with each active surface's normal projected out of `sliding`.
    sliding = isotropic(3 * stiff_bulk, 2 * stiff_shear * scale)
    for normal in (*(limited * axis for axis in np.eye(3)), _deviator(values) / radius[:, None] * (scale < 1)[:, None]):
        image = np.einsum("pij,pj->pi", sliding, normal)
        size = np.einsum("pi,pi->p", image, normal)
        sliding -= image[:, :, None] * image[:, None, :] / np.where(size > 1e-12 * shear, size, np.inf)[:, None, None]
    elastic = isotropic(3 * bulk, 2 * shear)
    passed = elastic @ compliance
    softening = np.zeros((len(trial), 6, 6))
    softening[:, :3, :3] = passed @ (elastic - sliding @ passed)
    for row, (i, j) in enumerate(PAIRS, start=3):
        gap = np.maximum(trial[:, i] - trial[:, j], 1e-300)
        kept = np.where(limited[:, i], np.minimum((values[:, i] - values[:, j]) / gap, scale), scale)
        softening[:, row, row] = 2 * shear**2 / stiff_shear * (1 - kept)
    rotation = _rotation(axes)
    return (
        yielding,
        np.einsum("pij,pj->pi", rotation[:, :, :3], increment),
        rotation @ softening @ rotation.transpose(0, 2, 1),
    )
