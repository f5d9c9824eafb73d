"""Cleavage toughness of ferritic steel: the Master Curve and its maximum-likelihood fit (Dzioba 2012, 4.15-4.23)."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check, findings
from mouldlife.core.notices import Notice
from mouldlife.fracture.toughness.metal import Metal
from mouldlife.inputs.tables import read_table

FLOOR, STANDARD, SLOPE = 20.0, 25.0, 0.019  # MPa √m, mm, 1/K
_MEDIAN = math.log(2) ** 0.25
_CLEAVED = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}


def scale_thickness(k: ArrayLike, thickness: ArrayLike, to: float = STANDARD) -> Array:
    """A longer crack front meets more weak links: toughness measured at one thickness, at another."""
    return np.asarray(FLOOR + (np.asarray(k, float) - FLOOR) * (np.asarray(thickness, float) / to) ** 0.25)


def _scale(above_t0: ArrayLike) -> Array:
    """K0 - 20 of the Weibull law whose median is the Master Curve."""
    return np.asarray((30 + 70 * np.exp(SLOPE * np.asarray(above_t0)) - FLOOR) / _MEDIAN)


def _quantile(k0: float, probability: float, thickness: float) -> float:
    check("probability", probability, "(a fraction)", high=0.999)
    k = FLOOR + (k0 - FLOOR) * (-math.log1p(-probability)) ** 0.25
    return float(scale_thickness(k, STANDARD, check("thickness", thickness, "mm")))


def _suits(metal: Metal) -> list[Notice]:
    metal.require_steel("The Master Curve")
    if metal.yield_strength is None or 275 <= metal.yield_strength <= 825:
        return []
    message = f"The Master Curve is for yield strengths of 275 to 825 MPa, not {metal.yield_strength:g}."
    return [Notice("master-curve-steel", message)]


def master_curve(
    metal: Metal, t0: float, temperature: float, *, thickness: float = STANDARD, probability: float = 0.05
) -> Findings:
    """The toughness that a share `probability` of crack fronts of length `thickness` fall short of."""
    notices = _suits(metal)
    above = check("temperature", temperature, "°C", -273, 600) - check("t0", t0, "°C", -273, 400)
    if abs(above) > 50:
        shelf = ": the curve has no upper shelf, where tearing takes over" if above > 0 else ""
        notices.append(Notice("master-curve-range", f"{temperature:g} °C is more than 50 K from T0{shelf}."))
    k0 = FLOOR + float(_scale(above))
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
    """T0 from K_JC tests. Tests at one temperature also get SINTAP's three cautious stages and a design value.

    A specimen that did not cleave, or passed the capacity of its ligament, counts only as having survived that far.
    """
    notices = _suits(metal)
    k, temperature, size, valid = np.broadcast_arrays(
        np.atleast_1d(np.asarray(k, float)), temperature, specimen_thickness, np.asarray(cleaved, bool)
    )
    if not (np.all((k > FLOOR) & (k < 2000)) and np.all(size > 0) and np.all(np.abs(temperature) < 400)):
        raise InputError(
            "The Master Curve needs K_JC above its floor of 20 MPa √m, a thickness above 0 and temperatures in °C. "
            "Check the units; lower values are those of cast iron, which it does not describe."
        )
    if ligament is None:
        notices.append(Notice("capacity-unchecked", "No ligament was given, so the specimens' capacity is unchecked."))
    else:
        check("ligament", float(np.asarray(ligament).min()), "mm", 0.5)
        capacity = np.sqrt(metal.modulus * np.asarray(ligament) / 1000 * metal.proof / 30)
        k, valid = np.minimum(k, capacity), valid & (k <= capacity)
    if valid.sum() < 3:
        raise InputError(f"The fit needs 3 or more valid cleavage results, and there are {valid.sum()}. Test colder.")
    k = scale_thickness(k, size)
    t0 = _reference_temperature(k, temperature, valid)
    if valid.sum() < 6:
        notices.append(Notice("master-curve-few", f"T0 rests on {valid.sum()} valid results; ASTM E1921 asks for 6."))
    if far := int((np.abs(temperature - t0) > 50).sum()):
        message = f"{far} tests are more than 50 K from T0. They were used; ASTM E1921 would leave them out."
        notices.append(Notice("master-curve-range", message))
    stages = _stages(k, valid, probability, thickness) if np.ptp(temperature) == 0 else []
    return findings(
        f"Master Curve fitted to {len(k)} tests",
        ("T0", t0, "°C", "Reference temperature T0"),
        ("valid", valid.sum(), "", "Valid cleavage results"),
        *stages,
        notices=notices,
    )


def _reference_temperature(k: Array, temperature: Array, valid: Array) -> float:
    from scipy.optimize import brentq

    def slope(t0: float) -> float:
        """Of the censored Weibull log-likelihood, but for a constant factor."""
        scale = _scale(temperature - t0)
        return float(np.sum(np.exp(SLOPE * (temperature - t0)) / scale * (valid - ((k - FLOOR) / scale) ** 4)))

    low, high = temperature.min() - 400, temperature.max() + 300
    if slope(low) * slope(high) >= 0:
        raise InputError("The results lie on the lower shelf, near 30 MPa √m or below, and fix no T0. Test warmer.")
    return float(brentq(slope, low, high))


def _stages(k: Array, valid: Array, probability: float, thickness: float) -> list[tuple[str, float, str, str]]:
    def estimate(k: Array, valid: Array) -> float:
        return FLOOR + float(np.sum((k - FLOOR) ** 4) / valid.sum()) ** 0.25

    first = estimate(k, valid)
    median = _quantile(first, 0.5, STANDARD)
    low = valid & (k <= median)
    second = min(first, estimate(np.minimum(k, median), low)) if low.any() else first
    weakest = FLOOR + (float(k[valid].min()) - FLOOR) * (len(k) / math.log(2)) ** 0.25
    final = second
    if len(k) < 10:
        chosen = weakest if weakest < 0.9 * second else second
        final = FLOOR + (chosen - FLOOR) / (1 + 0.25 / math.sqrt(valid.sum()))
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
    metal: Metal, path: str | Path, *, thickness: float = STANDARD, probability: float = 0.05, **reading: str | None
) -> Findings:
    """`fit` on a table with K_JC or J, temperature, thickness and, if known, ligament and cleaved (yes or no)."""
    metal.require_steel("The Master Curve")
    table = read_table(path, ("K_JC", "K", "J", "temperature", "thickness", "ligament", "cleaved"), **reading)
    energy = None if table.find("K_JC", "K") else table.find("J_C", "J")
    wanted = [
        (energy, "kJ/m²") if energy else (table.column("K_JC", "K", "J"), ROOT_M),
        (table.column("temperature", "T"), "°C"),
        (table.column("thickness", "B"), "mm"),
    ]
    if ligament := table.find("ligament"):
        wanted.append((ligament, "mm"))
    (values, temperature, size, *rest), notices = table.series(*wanted)
    cleaved = np.ones(len(table.lines), bool)
    if column := table.find("cleaved", "cleavage", "valid"):
        for row, word in enumerate(table.text(column)):
            if word.lower() not in _CLEAVED:
                raise InputError(f"{path}: line {table.lines[row]}: write yes or no under '{column.heading}'.")
            cleaved[row] = _CLEAVED[word.lower()]
    whole = np.isfinite([table.numbers(*pair) for pair in wanted]).all(axis=0)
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
    return Findings(result.title, result.items, notices + result.notices)
