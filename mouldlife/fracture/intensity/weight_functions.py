"""K for any stress profile. Each crack shape gives weights w, so that K = sum of w times the stress at each depth.

Cracks open to the face use weight functions of Shen and Glinka's form, fitted to two handbook solutions and
integrated exactly against a piecewise-linear stress. Uniform and linear stresses thus give the handbook's K.
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.fracture.intensity import handbook
from mouldlife.fracture.intensity.handbook import Factors
from mouldlife.fracture.wall import Wall, along

Shape = Literal["corner", "surface", "edge", "embedded", "through", "through-edge"]
THROUGH = ("through", "through-edge")
_POWERS = np.array([-0.5, 0.0, 0.5, 1.0])
_METRES = 1e-3


@dataclass(frozen=True)
class Crack:
    """A crack of `depth` a and `half_length` c, in mm.

    An `edge` crack is straight and needs no length. A `through` crack needs no depth; `through-edge` is one that runs
    in from the rim, with the length c. An `embedded` crack has the semi-axes a and c, and its `centre` below the face.
    """

    shape: Shape
    depth: float
    half_length: float | None = None
    centre: float | None = None

    def __post_init__(self) -> None:
        if self.shape not in get_args(Shape):
            raise InputError(f"{self.shape!r} is not a crack shape; {suggest(self.shape, get_args(Shape))}")
        needed = {"edge": ["depth"], "embedded": ["depth", "half_length", "centre"]}
        for key in needed.get(self.shape, ["half_length"] if self.shape in THROUGH else ["depth", "half_length"]):
            if not 0 < (getattr(self, key) or 0) < math.inf:
                raise InputError(f"a crack of shape '{self.shape}' needs a {key} above 0")


def weights(crack: Crack, a: Array, c: Array, wall: Wall, finite_width: str = "feddersen") -> Array:
    """Shape (tips, sizes, depths) for cracks like `crack` with the sizes a and c. The last tip is the one at c."""
    share = np.minimum(c / wall.half_width, 1.0) if crack.shape != "edge" else 0 * a
    if crack.shape in THROUGH:
        central = crack.shape == "through"
        factor = handbook.THROUGH_CRACK[finite_width](share) if central else handbook.edge_crack(share).uniform
        return np.asarray(_linearised(wall.depth)[:, None] * (factor * np.sqrt(np.pi * c * _METRES))[:, None])
    if crack.shape == "embedded":
        return _embedded(a, c, share, crack.centre or 0.0, wall)
    x = np.minimum(a / wall.thickness, 1.0)
    if crack.shape == "edge":
        return np.stack([_deepest(handbook.edge_crack(x), np.ones_like(a), a, wall.depth)] * 2)
    deepest, surface = (handbook.corner_crack if crack.shape == "corner" else handbook.surface_crack)(a / c, x, share)
    q = handbook.shape_factor(a / c)
    return np.stack([_deepest(deepest, q, a, wall.depth), _surface(surface, q, a, wall.depth)])


def _from_ramps(uniform: Array, ramps: Array, depth: Array) -> Array:
    """Weights on nodal stresses, from the responses to a stress of 1 and to max(y - depth, 0) at each node."""
    steps = -np.diff(ramps, axis=-1) / np.diff(depth)
    return -np.diff(steps, axis=-1, prepend=uniform[..., None], append=0.0)


def _twice_integrated(terms: Array, upto: Array) -> Array:
    """The sum over the powers p of terms[p] upto^(p+2)/((p+1)(p+2))."""
    k, root = (terms / ((_POWERS + 1) * (_POWERS + 2))[:, None])[..., None], np.sqrt(upto)
    return np.asarray(upto * root * (k[0] + root * (k[1] + root * (k[2] + root * k[3]))))


def _deepest(g: Factors, q: Array, a: Array, depth: Array) -> Array:
    k, one = np.pi / np.sqrt(2 * q), np.ones_like(a)
    terms = np.array([one, 2 * k * (3 * g.linear - g.uniform) - 4.8, 3 * one, 6 * k * (g.uniform - 2 * g.linear) + 1.6])
    terms *= np.sqrt(2 * a * _METRES / np.pi)
    ramps = a[:, None] * _twice_integrated(terms, np.maximum(1 - depth / a[:, None], 0.0))
    return _from_ramps(1 / (_POWERS + 1) @ terms, ramps, depth)


def _surface(g: Factors, q: Array, a: Array, depth: Array) -> Array:
    k, g0, g1 = np.pi / np.sqrt(q), g.uniform, g.linear
    terms = np.array(
        [np.ones_like(a), 3 * k * (2 * g0 - 5 * g1) - 8, 15 * k * (3 * g1 - g0) + 15, 3 * k * (3 * g0 - 10 * g1) - 8]
    )
    terms *= 2 * np.sqrt(a * _METRES / np.pi)
    uniform, start = 1 / (_POWERS + 1) @ terms, np.minimum(depth / a[:, None], 1.0)
    ramps = (1 / (_POWERS + 2) @ terms)[:, None] - start * uniform[:, None] + _twice_integrated(terms, start)
    return _from_ramps(uniform, np.where(start < 1, a[:, None] * ramps, 0.0), depth)


def mean_weights(a: Array, depth: Array) -> Array:
    """Weights for the mean stress from the face to each depth a."""
    return _from_ramps(np.ones_like(a), np.maximum(a[:, None] - depth, 0.0) ** 2 / (2 * a[:, None]), depth)


def _linearised(depth: Array) -> Array:
    """Weights for the membrane plus bending stress at the far face and at the outer face."""
    t = depth[-1]
    rest = (t - depth) / t
    membrane, bending = t * rest**2 / 2, t * rest**2 * (2 * rest - 3) / 2
    return _from_ramps(np.ones(2), np.array([membrane - bending, membrane + bending]), depth)


def _embedded(a: Array, c: Array, share: Array, centre: float, wall: Wall) -> Array:
    """The handbook's K for a mean stress, weighted towards each tip as for a long buried crack."""
    x = np.minimum(a / max(min(centre, wall.thickness - centre), 1e-9), 1.0)
    tip, side = handbook.embedded_crack(a / c, x, share)
    offset = np.cos(np.pi * (np.arange(16) + 0.5) / 16)  # Gauss-Chebyshev
    nodal = along(np.eye(len(wall.depth)), wall.depth, centre + a[:, None] * offset)
    means = np.einsum("dnq,tq->tnd", nodal, np.array([1 - offset, 1 + offset, 2 * (1 - offset**2)]) / 16)
    scale = np.array([tip, tip, side]) * np.sqrt(np.pi * a * _METRES / handbook.shape_factor(a / c))
    return np.asarray(means * scale[..., None])
