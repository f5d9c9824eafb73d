"""Six figures of merit for thermal fatigue, as collected by Mirek (2025), equations 2-7. Higher is better."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mouldlife.core.errors import InputError, suggest
from mouldlife.core.findings import check
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.materials.model import ROOM, Material

__all__ = ["FORMULAS", "Merit", "Ranking", "figures_of_merit", "rank"]

FORMULAS = {
    "colloud": "Rm/(HB E)",
    "kadlec": "Z = Rm k/(alpha E)",
    "kattus": "Z A",
    "fatigue": "Z (1 - nu) Rp0.2/Rm",
    "shock": "Z (1 - nu)",
    "propagation": "K_IC k (1 - nu)/(alpha E)",
}


@dataclass(frozen=True)
class Merit:
    """A material's figures at an age in pours. Those that it lacks the data for are left out."""

    name: str
    age: float
    figures: dict[str, float]


@dataclass(frozen=True)
class Ranking:
    """Best first. A score is the geometric mean, over the figures in `by`, of the share of the best value."""

    by: tuple[str, ...]
    merits: tuple[Merit, ...]
    scores: tuple[float, ...]
    notices: tuple[Notice, ...]


def figures_of_merit(material: Material, age: float = 0.0) -> Merit:
    """Return a `Merit`: the [figures of merit](lab-data.md#looking-at-materials) after `age` pours."""
    check("age", age, "pours", 0)

    def cold(key: str) -> float:
        return float(material.at_age(key, age)) if material.has(key) else np.nan

    strength, modulus = cold("tensile_strength"), cold("modulus")
    expansion = float(material.expansion(ROOM)) if material.expansion else 0.0
    flux = cold("conductivity") / (expansion * modulus) if expansion > 0 else np.nan
    biaxial = np.nan if material.poisson is None else flux * (1 - material.poisson)
    values = (
        strength / (cold("hardness") * modulus),
        strength * flux,
        strength * flux * cold("elongation"),
        cold("yield_strength") * biaxial,
        strength * biaxial,
        cold("toughness") * biaxial,
    )
    return Merit(material.name, age, {key: v for key, v in zip(FORMULAS, values, strict=True) if np.isfinite(v)})


def rank(materials: Iterable[Material], ages: Iterable[float] = (0.0,), by: str | None = None) -> Ranking:
    """Return a `Ranking` of each material at each age, by one figure or by all those that they share."""
    if by is not None and (by := by.lower()) not in FORMULAS:
        raise InputError(f"{option('by', by)}: {suggest(by, FORMULAS)}")
    ages, merits, notices = list(dict.fromkeys(ages)), [], []
    for material in materials:
        found = [figures_of_merit(material, age) for age in ages]
        if not found[0].figures or (by and by not in found[0].figures):
            notices.append(Notice("merit-no-data", f"{material.name} lacks the mechanical data, and is left out."))
            continue
        merits += found
        if max(ages) > material.last_age:
            message = (
                f"{material.name} has no tests past {material.last_age:g} pours, so it is flattered at {max(ages):g}."
            )
            notices.append(Notice("age-beyond-tests", message))
    shared = tuple(key for key in FORMULAS if by in (None, key) and all(key in merit.figures for merit in merits))
    if not merits or not shared:
        raise InputError("These materials share no figure of merit. `mouldlife material show NAME` lists their data.")
    values = np.array([[merit.figures[key] for key in shared] for merit in merits])
    scores = np.exp(np.log(values / values.max(axis=0)).mean(axis=1))
    order = np.argsort(-scores, kind="stable")
    return Ranking(shared, tuple(merits[i] for i in order), tuple(scores[order].tolist()), tuple(notices))
