"""Cleavage toughness of ferritic steel: the Master Curve and its maximum-likelihood fit.

Equation numbers are those of Dzioba (2012). K is in MPa √m, lengths are in mm and temperatures in °C.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check, findings
from mouldlife.core.notices import Notice
from mouldlife.fracture.toughness.metal import Metal
from mouldlife.inputs.tables import read_table

FLOOR = 20.0  # the least toughness of the Weibull law
STANDARD = 25.0  # the thickness to which the curve refers
SLOPE = 0.019  # 1/K
_HIGHEST_LIKELY_T0 = 100.0  # °C. A T0 in kelvin is above it.
_MEDIAN = math.log(2) ** 0.25  # of the Weibull law, over its scale
_CLEAVED = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}


def scale_thickness(k: ArrayLike, thickness: ArrayLike, to: float = STANDARD) -> Array:
    """Return the toughness `k` measured at one `thickness`, at another: equation (4.15).

    A longer crack front holds more places where cleavage can start, and so is less tough.
    """
    factor = (np.asarray(thickness, float) / to) ** 0.25
    return np.asarray(FLOOR + (np.asarray(k, float) - FLOOR) * factor)


def _weibull_scale(above_t0: ArrayLike) -> Array:
    """Return K0 - 20 of the Weibull law (4.16) whose median is the Master Curve (4.23), at T - T0."""
    median = 30 + 70 * np.exp(SLOPE * np.asarray(above_t0))
    return np.asarray((median - FLOOR) / _MEDIAN)


def _quantile(k0: float, probability: float, thickness: float) -> float:
    """Return the toughness that a share `probability` of fronts of length `thickness` fall short of: (4.18)."""
    check("probability", probability, "(a fraction)", high=0.999)
    k = FLOOR + (k0 - FLOOR) * (-math.log1p(-probability)) ** 0.25
    return float(scale_thickness(k, STANDARD, check("thickness", thickness, "mm")))


def _check_metal(metal: Metal) -> list[Notice]:
    """Refuse a metal that is no ferritic steel, and return a notice if its strength is out of the curve's range."""
    metal.require_steel("The Master Curve")
    if metal.yield_strength is None or 275 <= metal.yield_strength <= 825:
        return []
    message = f"The Master Curve is for yield strengths of 275 to 825 MPa, not {metal.yield_strength:g}."
    return [Notice("master-curve-steel", message)]


def master_curve(
    metal: Metal, t0: float, temperature: float, *, thickness: float = STANDARD, probability: float = 0.05
) -> Findings:
    """Return the toughness that a share `probability` of crack fronts of length `thickness` fall short of.

    The median comes with it. `t0` is the reference temperature, at which the median for 25 mm is 100 MPa √m.
    """
    notices = _check_metal(metal)
    above = check("temperature", temperature, "°C", -273, 600) - check("t0", t0, "°C", -273, 400)
    if abs(above) > 50:
        shelf = ": the curve has no upper shelf, where tearing takes over" if above > 0 else ""
        notices.append(Notice("master-curve-range", f"{temperature:g} °C is more than 50 K from T0{shelf}."))
    k0 = FLOOR + float(_weibull_scale(above))
    return findings(
        f"Master Curve at {temperature:g} °C, for a crack front of {thickness:g} mm",
        ("K", _quantile(k0, probability, thickness), ROOT_M, f"Toughness at a {100 * probability:g} % risk"),
        ("median", _quantile(k0, 0.5, thickness), ROOT_M, "Median"),
        notices=notices,
    )


def fit(
    metal: Metal,
    k: ArrayLike,
    temperature: ArrayLike,
    specimen_thickness: ArrayLike = STANDARD,
    *,
    cleaved: ArrayLike = True,
    ligament: ArrayLike | None = None,
    thickness: float = STANDARD,
    probability: float = 0.05,
) -> Findings:
    """Return T0 from K_JC tests. Tests at one temperature also get SINTAP's three stages and a design value.

    `k` has one entry a test, and `temperature`, `specimen_thickness`, `cleaved` and `ligament` broadcast with it.
    A specimen that did not cleave, or passed the capacity of its ligament, counts only as having survived that far.
    """
    notices = _check_metal(metal)
    k, temperature, size, valid = np.broadcast_arrays(
        np.atleast_1d(np.asarray(k, float)), temperature, specimen_thickness, np.asarray(cleaved, bool)
    )
    plausible = (k > FLOOR) & (k < 2000) & (size > 0) & (np.abs(temperature) < 400)
    if not plausible.all():
        raise InputError(
            "The Master Curve needs K_JC above its floor of 20 MPa √m, a thickness above 0 and temperatures in °C. "
            "Check the units; lower values are those of cast iron, which it does not describe."
        )
    if ligament is None:
        notices.append(Notice("capacity-unchecked", "No ligament was given, so the specimens' capacity is unchecked."))
    else:
        check("ligament", float(np.asarray(ligament).min()), "mm", 0.5)
        # ASTM E1921's, in plane strain as K_JC is. Equation (4.19) has E for E'.
        capacity = np.sqrt(metal.stiffness() * np.asarray(ligament) / 1000 * metal.proof / 30)
        valid = valid & (k <= capacity)
        k = np.minimum(k, capacity)
    if valid.sum() < 3:
        raise InputError(f"The fit needs 3 or more valid cleavage results, and there are {valid.sum()}. Test colder.")
    k = scale_thickness(k, size)
    t0 = _reference_temperature(k, temperature, valid)
    weight = float(_weights(temperature[valid] - t0).sum())
    if weight < 1 - 1e-9:
        message = (
            f"T0 rests on {valid.sum()} valid results, whose weights add up to {weight:.2f}. ASTM E1921 asks for 1: "
            "six tests near T0, or up to eight colder ones."
        )
        notices.append(Notice("master-curve-few", message))
    if t0 > _HIGHEST_LIKELY_T0:
        message = (
            f"T0 is {t0:.0f} °C, which is far above that of any sound steel. The temperatures, {temperature.min():g} "
            f"to {temperature.max():g}, look like kelvin but were taken as °C. In a table, head them 'temperature [K]'."
        )
        notices.append(Notice("kelvin-suspected", message))
    if far := int((np.abs(temperature - t0) > 50).sum()):
        message = f"{far} tests are more than 50 K from T0. They were used; ASTM E1921 would leave them out."
        notices.append(Notice("master-curve-range", message))
    stages = _sintap_stages(k, valid, probability, thickness) if np.ptp(temperature) == 0 else []
    return findings(
        f"Master Curve fitted to {len(k)} tests",
        ("T0", t0, "°C", "Reference temperature T0"),
        ("valid", valid.sum(), "", "Valid cleavage results"),
        ("weight", weight, "", "Their weighted count; 1 is enough"),
        *stages,
        notices=notices,
    )


def _weights(above_t0: Array) -> Array:
    """Return ASTM E1921's weight of a valid result, by T - T0 to the nearest kelvin. Colder tests fix T0 less well."""
    above = np.round(above_t0)
    return np.select([above > 50, above >= -14, above >= -35, above >= -50], [0, 1 / 6, 1 / 7, 1 / 8], 0)


def _reference_temperature(k: Array, temperature: Array, valid: Array) -> float:
    """Return the T0 of greatest likelihood for results `k` at 25 mm. Those that are not `valid` are censored."""
    from scipy.optimize import brentq

    def slope(t0: float) -> float:
        """Return the derivative of the log-likelihood, but for a constant factor."""
        scale = _weibull_scale(temperature - t0)
        weight = np.exp(SLOPE * (temperature - t0)) / scale
        cumulative_hazard = ((k - FLOOR) / scale) ** 4
        return float(np.sum(weight * (valid - cumulative_hazard)))

    low, high = temperature.min() - 400, temperature.max() + 300
    if slope(low) * slope(high) >= 0:
        raise InputError("The results lie on the lower shelf, near 30 MPa √m or below, and fix no T0. Test warmer.")
    return float(brentq(slope, low, high))


def _fit_k0(k: Array, valid: Array) -> float:
    """Return the K0 of greatest likelihood for results at one temperature: equation (4.17)."""
    fourth_powers = np.sum((k - FLOOR) ** 4)
    return FLOOR + float(fourth_powers / valid.sum()) ** 0.25


def _sintap_stages(k: Array, valid: Array, probability: float, thickness: float) -> list[tuple[str, float, str, str]]:
    """Return the findings of SINTAP's three stages: K0 of all the results, of their lower tail and of the weakest.

    With fewer than ten tests, the weakest may decide (4.20), and K0 is lowered for the small sample (4.21).
    """
    first = _fit_k0(k, valid)
    median = _quantile(first, 0.5, STANDARD)
    lower_tail = valid & (k <= median)
    second = first
    if lower_tail.any():
        second = min(first, _fit_k0(np.minimum(k, median), lower_tail))
    least = float(k[valid].min())
    weakest = FLOOR + (least - FLOOR) * (len(k) / math.log(2)) ** 0.25
    final = second
    if len(k) < 10:
        chosen = weakest if weakest < 0.9 * second else second
        small_sample = 1 + 0.25 / math.sqrt(valid.sum())
        final = FLOOR + (chosen - FLOOR) / small_sample
    design = f"Design toughness at a {100 * probability:g} % risk, {thickness:g} mm front"
    return [
        ("K0_all", first, ROOT_M, "K0 of all results, at 25 mm"),
        ("median", median, ROOT_M, "Their median"),
        ("K0_lower_tail", second, ROOT_M, "K0 of the lower tail"),
        ("K0_weakest", weakest, ROOT_M, "K0 of the weakest result"),
        ("K0", final, ROOT_M, "K0 for design"),
        ("K", _quantile(final, probability, thickness), ROOT_M, design),
    ]


def fit_table(
    metal: Metal, path: str | Path, *, thickness: float = STANDARD, probability: float = 0.05, **reading: Any
) -> Findings:
    """Return `fit` of a table with K_JC or J, temperature, thickness and, if known, ligament and cleaved (yes/no)."""
    metal.require_steel("The Master Curve")
    names = ("K_JC", "K", "J", "J_C", "temperature", "T", "thickness", "B", "ligament", "cleaved", "cleavage", "valid")
    table = read_table(path, names, **reading)
    energy = table.named("J", "J_C") or (None if table.find("K_JC", "K") else table.only("J_C", "J"))
    wanted = {"J": (energy, "kJ/m²")} if energy else {"K_JC": (table.required("K_JC", "K"), ROOT_M)}
    wanted["temperature"] = table.required("temperature", "T"), "°C"
    wanted["thickness"] = table.required("thickness", "B"), "mm"
    if ligament := table.only("ligament"):
        wanted["ligament"] = ligament, "mm"
    (values, temperature, size, *rest), notices = table.series(*wanted.values())
    origins = table.origins(wanted)
    cleaved = np.ones(len(table.lines), bool)
    if column := table.only("cleaved", "cleavage") or table.only("valid"):
        origins += (table.origin("cleaved", column),)
        for row, word in enumerate(table.text(column)):
            if word.lower() not in _CLEAVED:
                raise InputError(f"{path}: line {table.lines[row]}: write yes or no under '{column.heading}'.")
            cleaved[row] = _CLEAVED[word.lower()]
    whole = np.isfinite([table.numbers(*pair) for pair in wanted.values()]).all(axis=0)
    k = np.sqrt(np.maximum(values, 0) * metal.stiffness() / 1000) if energy else values
    result = fit(
        metal,
        k,
        temperature,
        size,
        cleaved=cleaved[whole],
        ligament=rest[0] if rest else None,
        thickness=thickness,
        probability=probability,
    )
    labelled = table.readings(wanted["temperature"][0])[1]
    notices += tuple(notice for notice in result.notices if not (labelled and notice.code == "kelvin-suspected"))
    return Findings(result.title, result.items, notices, origins=origins)
