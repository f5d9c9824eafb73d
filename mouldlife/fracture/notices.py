"""Warnings for a life that leans on data or formulas outside their range."""

import math
from collections.abc import Iterator

from mouldlife.core.cycles import Cycle
from mouldlife.core.notices import Notice
from mouldlife.fracture.growth import murakami
from mouldlife.fracture.growth.laws import LAWS
from mouldlife.fracture.growth.rate import growth_data, law_constants
from mouldlife.fracture.initiation.strain_life import published_curve
from mouldlife.fracture.intensity.weight_functions import THROUGH, Crack
from mouldlife.fracture.results import CrackState, Life
from mouldlife.fracture.settings import LifeSettings
from mouldlife.fracture.wall import Wall, along
from mouldlife.materials import Material


def of_ageing(material: Material, settings: LifeSettings, life: Life) -> Iterator[Notice]:
    if material.last_age and settings.ageing_rate and life.total * settings.ageing_rate > material.last_age:
        yield Notice(
            "beyond-tested-age",
            f"The life runs past the last tested age ({material.last_age:g} cycles in the ageing table). The last "
            "values are held from there on; if the metal goes on weakening, the life is shorter.",
        )
    if material.ageing is None and material.kind == "grey-iron":
        yield Notice(
            "no-ageing-data",
            f"Material '{material.name}' has no ageing table, so it keeps the strength of new iron. Grey iron can "
            "lose half of it in ten pours, so the life may be far too long.",
        )


def of_law(material: Material, settings: LifeSettings, root_area: float, age: float) -> Iterator[Notice]:
    given = law_constants(material, settings)
    assumed = [
        f"{name} = {entry.default:g}"
        for name, entry in LAWS[settings.law].constants.items()
        if entry.default is not None and name not in given and "opening" not in given
    ]
    if settings.law != "paris" and "C" not in given:
        assumed.insert(0, "a coefficient that meets the Paris line at its middle")
    if assumed:
        yield Notice(
            "assumed-constants",
            f"The {settings.law} law lacks measured constants, and assumes {', '.join(assumed)}. "
            f"Give your own under [growth.law.{settings.law}] in the material, or as life.constants.",
        )
    if settings.threshold == "murakami":
        hardness = float(murakami.vickers(material, age * settings.ageing_rate))
        if hardness < 150 or root_area > murakami.LARGEST_DEFECT:
            yield Notice(
                "murakami-range",
                f"Murakami's threshold is doubtful near HV 100 and for defects over 1 mm; here HV is {hardness:.0f} "
                f"and sqrt(area) {root_area:.2g} mm. His fatigue limit for this defect is "
                f"{murakami.defect_limit(hardness, root_area):.0f} MPa.",
            )


def of_geometry(first: Crack, last: Crack, states: tuple[CrackState, CrackState], wall: Wall) -> Iterator[Notice]:
    final, faults = states[1], []
    if last.shape != first.shape:
        yield Notice("crack-transition", f"The {first.shape} crack reaches a face and goes on as a {last.shape} crack.")
    if last.shape in ("corner", "surface", "embedded"):
        aspects = [state.depth / state.half_length for state in states]
        if max(aspects) > 2.001 or (last.shape == "corner" and min(aspects) < 0.199):
            faults.append("a/c leaves 0.2 to 2")
    if last.shape not in THROUGH and final.depth > 0.8 * wall.thickness:
        faults.append("the crack passes 0.8 of the usable wall")
    if last.shape != "edge" and final.half_length > (0.7 if last.shape in THROUGH else 0.5) * wall.half_width:
        faults.append("its length nears the width of the wall")
    if faults:
        yield Notice("crack-range", f"K is extrapolated where {' and '.join(faults)}; the final size is rough.")


def of_heat(material: Material, wall: Wall, depth: float) -> Iterator[Notice]:
    """`depth` is how far the crack gets."""
    temperature = along(wall.temperature, wall.depth, [0.0, depth]).max(axis=1)
    peak, hours = float(temperature.max()), float(wall.hours[temperature > material.creep_onset].sum())
    if peak > material.creep_onset:
        dwell = f"for {hours:.1f} h a pour" if hours else "for a time that is not given"
        where = f"The cracked metal stays above {material.creep_onset:g} °C {dwell}, and peaks at {peak:.0f} °C."
        if material.creep is None:
            yield Notice(
                "creep-range", f"{where} It creeps there, but the material has no creep data: none is counted."
            )
        elif not hours:
            yield Notice("creep-range", f"{where} No creep is counted; give stress.duration.")
        elif not material.creep.activation_energy and abs(peak - material.creep.temperature) > 25:
            yield Notice(
                "creep-temperature", f"{where} Creep data for {material.creep.temperature:g} °C are used as they are."
            )
    span = growth_data(material).C.span
    if span and peak > span[1]:
        yield Notice("growth-temperature", f"The crack reaches {peak:.0f} °C; the growth data end at {span[1]:g} °C.")


def of_initiation(cycle: Cycle, material: Material, settings: LifeSettings, pours: float) -> Iterator[Notice]:
    strain = float(cycle.strain_max.max())
    if math.isfinite(pours) and strain > (limit := float(material.at_age("elongation", pours * settings.ageing_rate))):
        yield Notice(
            "strain-beyond-elongation",
            f"A zone's strain of {strain:.2%} is more than the metal's elongation at that age, {limit:.2%}. "
            "It may crack in a single pour, sooner than the fatigue curve says.",
        )
    if material.strain_life and material.ageing:
        yield Notice(
            "strain-life-not-aged", "The measured strain-life constants are used at every age; they do not age."
        )
    curve, fitted = published_curve(material)
    if not fitted:
        yield Notice(
            "published-curve",
            "Manson's correlation fails for this material, so `published` uses the strain-life curve of `ageing` "
            "for new metal.",
        )
    elif curve.c > curve.b and settings.method == "published":
        yield Notice(
            "published-curve",
            f"The strain-life curve of `published` has c = {curve.c:.3f}, flatter than b: it is outside its range of "
            "use, and a few per cent of strain change the pours to initiation severalfold.",
        )


def of_step(life: Life, half: Life, step: float) -> Notice:
    def pours(value: float) -> str:
        return f"{value:.4g} pours" if math.isfinite(value) else "unbounded"

    return Notice(
        "published-step",
        f"The `published` life depends on its step and does not converge as that shrinks: {pours(life.total)} with "
        f"{step:.3g} mm, and {pours(half.total)} with half of that.",
    )
