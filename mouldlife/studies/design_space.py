"""The designs that a search may try: within bounds, with the cavity held, and neither too heavy nor too thin."""

import functools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.options import advice, option
from mouldlife.geometry import masses, measure
from mouldlife.geometry.families.base import Dimensioned
from mouldlife.studies.variants import check_keys
from mouldlife.studies.vary import decimals, tidy

_CAVITY_KEYS = ("cavity_depth", "height", "length", "width", "inner_length", "inner_diameter")
_STEPS = 50  # at least this many values between a key's bounds
_DECIMALS = 2  # of the dimension that holds the cavity
_THINNER = 0.9  # the default least wall, as a share of the thinnest that the base or the bounds have
IMPOSSIBLE = 1e3
MARGIN = 0.1  # random shares range this far past each bound, so that some land on it


@dataclass(frozen=True)
class Candidate:
    """A design's values, and its `overruns` of the limits as `DesignSpace.overruns` gives them; None if impossible."""

    values: dict[str, float]
    overruns: tuple[float, ...] | None

    @property
    def excess(self) -> float:
        """0 if the design is allowed; otherwise how far it is past a limit, or IMPOSSIBLE."""
        return IMPOSSIBLE if self.overruns is None else _excess(self.overruns)


def _excess(overruns: Sequence[float]) -> float:
    worst = max(overruns)
    return worst if worst > 1e-9 else 0.0


def _past_bounds(shares: Array | list[float]) -> Array:
    """Return the shares with those on a bound moved past it, so that rounding cannot take them off it."""
    given = np.asarray(shares)
    return np.where(given <= 0, -1.0, np.where(given >= 1, 2.0, given))


def _shaped(base: Case, values: Mapping[str, float]) -> Case:
    """Return the case with these values and without its probes, which need not stay in the metal."""
    return base.with_values({**values, "probe": []})


def cavity(case: Case) -> float:
    """Return the cavity's volume in m³."""
    return measure(case.design)["cavity"]


def mass(case: Case) -> float:
    """Return the mould's mass in kg."""
    return masses(case.design, measure(case.design))["mould"]


def thinnest(case: Case) -> float:
    """Return the least thickness of the walls, their corners and the floor; infinite for a shape that does not say."""
    if not isinstance(case.mould, Dimensioned):
        return math.inf
    shape = case.mould.exact_shape()
    return min(shape.thinnest()[0], shape.floor if shape.cavity and shape.floor else math.inf)


def usual_min_wall(base: Case, bounds: Mapping[str, tuple[float, float]]) -> float:
    """Return the default least wall in mm.

    Without one, a search thins a corner to a sliver, which carries little stress and which no foundry could cast.
    """
    walls = [low for key, (low, _) in bounds.items() if re.fullmatch(r"mould\.(\w*wall\w*|floor)", key)]
    least = min([thinnest(base), *walls])
    return max(round(_THINNER * least), 0) if math.isfinite(least) else 0.0


def cavity_key(base: Case, varied: Mapping[str, object], asked: str | bool) -> str | None:
    """Return the dimension to solve for: the one `asked` for, or the first that suits.

    None if nothing is to be held.
    """

    def moves_cavity(key: str) -> bool:
        try:
            value = base.get(key)
            return isinstance(value, float) and abs(cavity(_shaped(base, {key: 0.99 * value})) / target - 1) > 1e-6
        except InputError:
            return False

    if asked is False:
        return None
    target = cavity(base)
    if isinstance(asked, str):
        check_keys(base, {asked: 0.0})
        if asked in varied:
            raise InputError(
                f"{option('hold_cavity', asked)}: is also varied; "
                f"choose another dimension, or take it from {option('vary')}"
            )
        if not target or not moves_cavity(asked):
            raise InputError(
                f"{option('hold_cavity', asked)}: does not change the cavity's volume; choose a dimension that does"
            )
        return asked
    if not target or not any(key.startswith("mould.") and not key.startswith("mould.material") for key in varied):
        return None
    for key in (f"mould.{name}" for name in _CAVITY_KEYS):
        if key not in varied and moves_cavity(key):
            return key
    raise InputError(
        f"{base.source}: no dimension is left to hold the cavity's volume with. Name one with "
        f"{option('hold_cavity', 'KEY')}, or let the volume change with "
        f"{advice(command='--free-cavity', python='hold_cavity=False')}."
    )


@dataclass(frozen=True)
class DesignSpace:
    """The designs within `bounds`.

    Keys in `whole` are integers, and `held` is solved for to keep the cavity's volume.
    """

    base: Case
    bounds: dict[str, tuple[float, float]]
    whole: set[str]
    held: str | None
    max_mass: float | None
    min_wall: float
    _known: dict[tuple[float, ...], Candidate] = field(default_factory=dict)

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that differ between designs: those that are varied, then the one that holds the cavity."""
        return (*self.bounds, *([self.held] if self.held else []))

    @functools.cached_property
    def _cavity(self) -> float:
        return cavity(self.base)

    def start(self) -> list[float] | None:
        """Return the base's own place, as a share of each range, if it is within the bounds."""
        try:
            shares = [(self.base.get(key) - low) / (high - low) for key, (low, high) in self.bounds.items()]
        except InputError:  # the base leaves a key to its default
            return None
        return shares if all(0 <= share <= 1 for share in shares) else None

    def overruns(self, case: Case) -> tuple[float, float]:
        """Return the fractions by which the case is too heavy and too thin. They are -1 to 0 within the limits."""
        heavy = mass(case) / self.max_mass - 1 if self.max_mass else -1.0
        thin = 1 - thinnest(case) / self.min_wall if self.min_wall else -1.0
        return heavy, max(thin, -1.0)

    def excess(self, case: Case) -> float:
        """Return the larger fraction by which the case is too heavy or too thin, or 0."""
        return _excess(self.overruns(case))

    def rounded(self, shares: Array) -> Array:
        """Return the shares, (designs, keys), of the values that `at` gives for these. It builds no shape."""
        columns = []
        for (key, (low, high)), share in zip(self.bounds.items(), shares.T, strict=True):
            value = low + _past_bounds(share) * (high - low)
            if key in self.whole:
                value = np.clip(np.round(value), math.ceil(low), math.floor(high))
            else:
                value = np.clip(np.round(value, decimals(low, high, _STEPS)), low, high)
            columns.append((value - low) / (high - low))
        return np.column_stack(columns)

    def at(self, shares: list[float]) -> Candidate:
        """Return the design at these shares of each range. Shares of 0, 1 or beyond give the bound."""
        point = tuple(
            tidy(low + share * (high - low), low, high, _STEPS, key in self.whole)
            for (key, (low, high)), share in zip(self.bounds.items(), _past_bounds(shares).tolist(), strict=True)
        )
        if point not in self._known:
            self._known[point] = self.check(dict(zip(self.bounds, point, strict=True)))
        return self._known[point]

    def check(self, varied: Mapping[str, float]) -> Candidate:
        """Return the design with these values of the varied keys. Building its shapes can take a tenth of a second."""
        values = dict(varied)
        try:
            if self.held:
                values[self.held] = self._hold(self.held, values)
            return Candidate(values, self.overruns(_shaped(self.base, values)))
        except (InputError, ArithmeticError):
            return Candidate(values, None)

    def _hold(self, key: str, values: Mapping[str, float]) -> float:
        """Return the value of `key` that gives the base's cavity, rounded so that the cavity is never the smaller."""
        from scipy.optimize import newton

        @functools.cache
        def gap(value: float) -> float:
            return cavity(_shaped(self.base, {**values, key: float(value)})) / self._cavity - 1

        start = self.base.get(key)
        if abs(gap(start)) < 1e-12:
            return float(start)
        try:
            root = float(newton(lambda x: gap(float(x)), start, x1=0.999 * start, tol=1e-3, maxiter=20))
        except RuntimeError as error:
            raise ArithmeticError from error
        below = math.floor(root * 10**_DECIMALS)
        return max((below / 10**_DECIMALS, (below + 1) / 10**_DECIMALS), key=gap)
