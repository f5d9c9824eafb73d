"""We found a crack; can we pour again? Lengths are in mm and ages in pours; what is unbounded is inf."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import check
from mouldlife.core.notices import Notice
from mouldlife.fracture.assessment.fad import CURVES, Strength, find_curve, limit, rho
from mouldlife.fracture.assessment.flaws import Neighbour, merge
from mouldlife.fracture.assessment.loads import LoadedWall
from mouldlife.fracture.assessment.point import Fitness, Point
from mouldlife.fracture.intensity.weight_functions import Crack
from mouldlife.fracture.methods.ageing import grow
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall
from mouldlife.materials import Material

type Verdict = Literal["stop", "marginal", "pour"]
_WORST_FIRST = ("stop", "marginal", "pour")


@dataclass(frozen=True)
class Rules:
    """How to assess. `membrane` and `bending` are primary stresses in MPa, added to the wall's own."""

    curve: str = "fitnet-1"
    margin: float = 1.2  # on all stresses, for the pours that are allowed
    membrane: float = 0.0
    bending: float = 0.0
    primary: bool = False  # the wall's own stress comes from a load, not from heat
    plateau: bool = False
    tensile: Strength | None = None

    def __post_init__(self) -> None:
        find_curve(self.curve)
        check("margin", self.margin, "(a factor on the stress)", 1, 10)
        check("membrane", self.membrane, "MPa", -1e4, 1e4)
        check("bending", self.bending, "MPa", -1e4, 1e4)


@dataclass(frozen=True)
class Size:
    """As an inspector measures it: the whole depth, and the whole length along the face."""

    depth: float
    length: float


@dataclass(frozen=True)
class Forecast:
    """The crack from now until it meets the curve or a face."""

    pours_left: float
    pours: Array
    depth: Array
    length: Array


@dataclass(frozen=True)
class Inspection:
    """After how many pours to look again, the size expected then, and the size at which to withdraw the mould."""

    after: int
    expected: Size
    withdraw_at: Size


@dataclass(frozen=True)
class Diagram:
    """The curves by name, and the track of the crack as it is enlarged at the present age."""

    Lr: Array
    curves: dict[str, Array]
    track_Lr: Array
    track_Kr: Array


@dataclass(frozen=True)
class Assessment:
    """`forecast` is the best estimate and `cautious` has the margin; both are None without growth data."""

    verdict: Verdict
    subject: str
    place: str
    material: str
    age: float
    shape: str
    found: Size
    assessed: Size  # after merging
    wall: float  # up to the isotherm
    curve: str
    margin: float
    point: Point
    critical: Size
    critical_by: Literal["diagram", "wall"]
    reserves: dict[str, float]  # on load, toughness and size
    forecast: Forecast | None
    cautious: Forecast | None
    inspection: Inspection | None
    diagram: Diagram
    warnings: tuple[Notice, ...]
    format: int = 1


def assess_crack(
    crack: Crack,
    wall: Wall,
    material: Material,
    settings: LifeSettings,
    age: float,
    rules: Rules | None = None,
    neighbours: Iterable[Neighbour] = (),
) -> Assessment:
    """Assess a crack found after `age` pours. Flaws that do not merge with it are assessed too; the worst counts."""
    rules, neighbours = rules or Rules(), list(neighbours)
    check("age", age, "pours", 0, 1e9)
    material.require("toughness", *(() if rules.tensile else ("yield_strength", *CURVES[rules.curve].needs)))
    if rules.primary and wall.origin != "given":
        raise InputError("--primary: a run's stress is thermal, and so secondary. Add a load with --membrane instead.")
    if (usable := wall.usable(settings.isotherm)) <= 0:
        raise InputError(
            f"The face here passes {settings.isotherm:g} °C, so a crack in it is crazing, which this method does not "
            "assess. Choose a place on the outer face."
        )
    loaded = LoadedWall.of(wall, rules.membrane, rules.bending, rules.primary).upto(usable)
    settings = settings.model_copy(update={"breakthrough": False})
    cracks = merge(crack, neighbours, wall.thickness)
    results = [
        _assess(Fitness(each, loaded, material, settings, rules.curve, rules.plateau, rules.tensile), age, rules.margin)
        for each in cracks
    ]
    worst = min(results, key=_severity)
    found = _size(crack, crack.depth, crack.half_length or math.inf)
    if crack.shape.startswith("through"):
        found = worst.found
    notices = []
    if len(cracks) <= len(neighbours):
        message = f"{len(neighbours) + 1} flaws lie so close that they count as {len(cracks)}."
        notices.append(Notice("flaws-merged", message))
    elif worst is results[0] and not np.allclose([found.depth, found.length], [worst.found.depth, worst.found.length]):
        notices.append(Notice("flaw-enlarged", "The flaw is too narrow or too near the face for K, and is enlarged."))
    if len(cracks) > 1:
        which = "The main crack" if worst is results[0] else "A neighbour, not the main crack,"
        message = f"{which} is the worst of {len(cracks)} separate flaws. Their joining as they grow is not forecast."
        notices.append(Notice("flaws-apart", message))
    return replace(worst, found=found, warnings=(*notices, *worst.warnings))


def _severity(result: Assessment) -> tuple[int, float, float]:
    left = result.cautious.pours_left if result.cautious else math.inf
    return _WORST_FIRST.index(result.verdict), left, result.point.load_reserve


def _size(crack: Crack, a: float, c: float) -> Size:
    from_an_edge = crack.shape in ("corner", "through-edge")
    return Size(float(a) * (2 if crack.shape == "embedded" else 1), float(c) * (1 if from_an_edge else 2))


def _assess(fitness: Fitness, age: float, margin: float) -> Assessment:
    crack, material = fitness.crack, fitness.material

    def size(value: float) -> Size:
        with np.errstate(invalid="ignore"):  # an edge crack of no depth has no length either
            return _size(crack, *np.concatenate(fitness.sized(value)))

    if fitness.largest <= 0:
        raise InputError("The flaw lies in metal that passes the isotherm and carries nothing. Check its cover.")
    a, c = fitness.sized(min(fitness.size, fitness.largest))
    point = fitness.point(a[0], c[0], age)
    critical, by_diagram = fitness.critical(age)
    forecast = cautious = inspection = None
    notices = list(_cautions(fitness, point, age))
    if material.growth:
        forecast, growth_notices = _forecast(fitness, age)
        cautious = _forecast(fitness.times(margin), age)[0]
        notices += growth_notices
        if cautious.pours_left > 1e6:
            message = "These stresses would hardly have made this crack. Check its place, and look for another cause."
            notices.insert(0, Notice("crack-unexplained", message))
    verdict: Verdict = "pour"
    if point.load_reserve <= 1 or fitness.size >= fitness.largest or (forecast and forecast.pours_left < 1):
        verdict = "stop"
    elif point.load_reserve <= margin or (cautious and cautious.pours_left < 1):
        verdict = "marginal"
    elif forecast and cautious and math.isfinite(interval := _interval(fitness, cautious.pours_left)):
        then = age + interval
        expected = Size(*(float(np.interp(then, forecast.pours, v)) for v in (forecast.depth, forecast.length)))
        # A crack far larger than even the cautious forecast shows that the stresses are not what we think.
        sizes = cautious.length if fitness.through else cautious.depth
        unexplained = 2 * fitness.size * float(np.interp(then, cautious.pours, sizes) / sizes[0])
        withdraw_at = min(fitness.times(margin).critical(then)[0], unexplained)
        inspection = Inspection(int(interval), expected, size(withdraw_at))
    k = point.K_primary + point.K_secondary
    reserves = {
        "load": point.load_reserve,
        "toughness": max(point.limit - point.rho, 0.0) * point.toughness / k if k else math.inf if point.limit else 0.0,
        "size": critical / fitness.size,
    }
    warnings = tuple({notice.code: notice for notice in notices}.values())
    return Assessment(
        verdict, "", "", material.name, age, crack.shape, size(fitness.size), size(fitness.size),
        fitness.wall.thickness, fitness.curve, margin, point, size(critical), "diagram" if by_diagram else "wall",
        reserves, forecast, cautious, inspection, _diagram(fitness, point, age, critical), warnings,
    )  # fmt: skip


def _interval(fitness: Fitness, allowed: float) -> float:
    """Half the allowed pours, so that the crack is seen twice; and no longer than between two ageing tests."""
    ageing, rate = fitness.material.ageing, fitness.settings.ageing_rate
    spacing = np.diff(ageing.pours).max() / rate if ageing and rate and len(ageing.pours) > 1 else math.inf
    return max(float(np.floor(min(allowed / 2, spacing))), 1.0)


def _forecast(fitness: Fitness, age: float) -> tuple[Forecast, list[Notice]]:
    """Growth stops where the crack meets the curve, which is no later than where K meets the toughness."""
    crack, material, settings = fitness.crack, fitness.material, fitness.settings
    track, left, notices = np.array([[age], *fitness.sized(fitness.size)]), 0.0, []
    if fitness.size < fitness.largest and fitness.excess(track[1], track[2], age)[0] < 0:
        growth = grow(crack, fitness.wall, material, settings, age)
        track = np.array([growth.history.pours, growth.history.depth, growth.history.half_length])
        left = growth.life.propagation
        if crack.centre:  # its next shape is not on this diagram
            opened = np.flatnonzero(track[1] >= fitness.largest * (1 - 1e-9))
            if opened.size:
                track, left = track[:, : opened[0] + 1], track[0, opened[0]] - age
        excess = fitness.excess(track[1], track[2], track[0])
        if (outside := np.flatnonzero(excess >= 0)).size:
            track = _cut(fitness, track[:, : max(outside[0], 1) + 1])
            left = track[0, -1] - age
        beyond = (age + left) * settings.ageing_rate > material.last_age
        stale = {"crack-transition"} | (set() if beyond else {"beyond-tested-age"})
        notices = [notice for notice in growth.notices if notice.code not in stale]
    whole = _size(crack, 1.0, 1.0)
    return Forecast(float(left), track[0], whole.depth * track[1], whole.length * track[2]), notices


def _cut(fitness: Fitness, track: Array) -> Array:
    """Move a track's last column back to where it crosses the curve."""
    steps = np.array([np.linspace(i, j, 257) if i != j else np.full(257, j) for i, j in track[:, -2:].tolist()])
    excess = fitness.excess(steps[1], steps[2], steps[0])
    return np.column_stack([track[:, :-1], steps[:, max(int(np.argmax(excess >= 0)) - 1, 0)]])


def _diagram(fitness: Fitness, point: Point, age: float, critical: float) -> Diagram:
    metal = fitness.strength(age, point.temperature)
    lr = np.linspace(0, 1.05 * float(np.fmax(metal.cutoff, 1.0)), 211)
    known = [name for name, curve in CURVES.items() if all(np.isfinite(getattr(metal, key)) for key in curve.needs)]
    curves = {name: limit(name, lr, metal) for name in dict.fromkeys([fitness.curve, *known])}
    now = min(fitness.size, fitness.largest)
    a, c = fitness.sized(np.geomspace(now, critical or now, 8))
    track = [fitness.point(*sizes, age) for sizes in zip(a.tolist(), c.tolist(), strict=True)]
    return Diagram(lr, curves, np.array([p.Lr for p in track]), np.array([p.Kr for p in track]))


def _cautions(fitness: Fitness, point: Point, age: float) -> Iterator[Notice]:
    material = fitness.material
    if fitness.size >= fitness.largest:
        yield Notice("crack-at-limit", "The crack has reached a face, an edge or the isotherm; K is that at the limit.")
    if material.kind not in ("steel", "austenitic-steel"):
        message = (
            "The diagram was proved on steels, and the toughness was measured cold; neither is proved for this metal."
        )
        yield Notice("fad-not-steel", message)
    if not material.growth:
        message = f"Material '{material.name}' has no growth data, so only the crack as it stands is assessed."
        yield Notice("no-growth-data", message)
    if 0 < material.last_age < age * fitness.settings.ageing_rate:
        message = f"The mould is past the last tested age of {material.last_age:g} pours, and may be weaker than this."
        yield Notice("beyond-tested-age", message)
    if fitness.curve == "fitnet-3" and not fitness.measured:
        message = "Level 3 needs the whole tensile curve; one was drawn through Rp0.2 and Rm. Give --tensile TABLE."
        yield Notice("fad-curve-assumed", message)
    if point.rho > rho(4.0, point.Lr) > 0:
        yield Notice("fad-rho-range", "The thermal stress is several times the yield strength; rho is only a bound.")
