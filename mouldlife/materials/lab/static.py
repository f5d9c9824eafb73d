"""Material constants from test records given as arrays. Strains are fractions, loads N, lengths mm, stresses MPa."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check, findings
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.materials.lab.compact import Compact

LEAST_MODULUS = 5000.0  # MPa. No metal's curve starts with a lower slope.


def _record(x: ArrayLike, y: ArrayLike, what: str) -> tuple[Array, Array]:
    """Return a loading record up to the break, after which a machine logs a falling load and a jumping gauge."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(y) < 5 or y.max() <= 0 or x[np.argmax(y)] <= x[0]:
        raise InputError(f"The record needs 5 or more rows in which {what} rise from the start. Check the columns.")
    peak = int(np.argmax(y))
    sudden_drop = np.diff(y[peak:]) < -0.25 * y[peak]
    unloaded = y[peak + 1 :] < 0.1 * y[peak]
    broken = np.flatnonzero(sudden_drop | unloaded)
    end = peak + 1 + int(broken[0]) if broken.size else len(y)
    return x[:end], y[:end]


def _elastic_line(x: Array, y: Array, low: float, high: float) -> tuple[float, float]:
    """Return the slope of the first loading between two loads, and where that line meets zero load, which removes
    slack.
    """
    rising = np.arange(len(y)) < np.argmax(y > high)
    part = rising & (y >= low)
    part = part if part.sum() >= 2 else rising
    if part.sum() < 2 or np.ptp(x[part]) == 0:
        raise InputError("The record has too few rows on its straight part to give a slope. Export it more finely.")
    slope, intercept = np.polyfit(x[part], y[part], 1)
    if slope <= 0:
        raise InputError("The load falls on what should be the record's straight part. Check the columns.")
    return float(slope), float(-intercept / slope)


def _last_crossing(y: Array, gap: Array) -> tuple[float, int] | None:
    """Return the load where the record leaves a line for good, so that noise near zero does not count, and the row
    before.
    """
    above = np.flatnonzero(gap >= 0)
    if not above.size or above[-1] == len(y) - 1:
        return None
    i = int(above[-1])
    rise = y[i + 1] - y[i]
    closing = gap[i] - gap[i + 1]
    return float(y[i] + rise * gap[i] / closing), i


def tensile_test(strain: ArrayLike, stress: ArrayLike) -> Findings:
    """Return E from 10 to 40 % of the proof stress, Rp0.2, Rm and the strain at fracture, from an engineering curve.

    Rm is from the whole record. If the strain stops before the break, as NaN or as a value that no longer rises,
    what it does not reach is left out.
    """
    strain, stress = np.asarray(strain, float), np.asarray(stress, float)
    strength = float(stress.max(initial=0))
    strain, stress, to_break = _while_gauged(strain, stress)
    proof = float(stress.max())
    for _ in range(3):
        modulus, zero = _elastic_line(strain, stress, 0.1 * proof, 0.4 * proof)
        crossing = _last_crossing(stress, stress - modulus * (strain - zero - 0.002))
        proof = crossing[0] if crossing and crossing[0] > 0 else float(stress.max())
    elongation = float(strain.max() - zero)
    if not LEAST_MODULUS <= modulus <= 1e6 or (to_break and elongation >= 1):
        raise InputError(
            f"The curve gives E = {modulus:.4g} MPa, which no metal has. State the units in the headings, as in "
            "'strain [%]' and 'stress [MPa]', and take the strain from an extensometer."
        )
    values = {"modulus": modulus, "yield_strength": proof, "tensile_strength": strength, "elongation": elongation}
    permanent: float | None = max(elongation - stress[-1] / modulus, 0)
    notices = []
    if not to_break:
        unknown = "A is" if crossing else "Rp0.2 and A are"
        message = (
            f"The strain stops at {100 * elongation:.3g} %, before the break, as when an extensometer is taken off. "
            f"{unknown} therefore not known; Rm is from the whole record."
        )
        notices.append(Notice("strain-stops", message))
        permanent = None
        del values["elongation"]
        if crossing is None:
            del values["yield_strength"]
    elif crossing is None:
        notices.append(Notice("no-proof-stress", "The specimen broke before 0.2 % of set; Rp0.2 is taken as Rm."))
    return findings(
        "Tensile test",
        ("modulus", modulus, "MPa", "E"),
        ("yield_strength", values.get("yield_strength"), "MPa", "Rp0.2"),
        ("tensile_strength", strength, "MPa", "Rm"),
        ("elongation", values.get("elongation"), "", "A, the whole strain at fracture"),
        ("permanent_elongation", permanent, "", "A less its elastic part"),
        notices=notices,
        material=values,
    )


def _while_gauged(strain: Array, stress: Array) -> tuple[Array, Array, bool]:
    """Return the part of a tensile record in which the strain is measured, and whether that lasts to the break."""
    _, stress = _record(np.arange(len(stress)), stress, "strain and stress")
    strain = strain[: len(stress)]
    last = int(np.argmax(np.nan_to_num(strain, nan=-np.inf)))
    later = stress[last + 1 :]
    # Noise may put the greatest strain a little before the break, and the load may take some rows to fall.
    still_loaded = (later > 0.95 * stress[last]).sum() > max(2, 0.03 * len(stress))
    still_rising = later.max(initial=0) > 1.01 * stress[: last + 1].max()
    goes_on = bool(still_loaded or still_rising or np.isnan(strain[last + 1 :]).sum() > 2)
    rows = np.flatnonzero(np.isfinite(strain[: last + 1 if goes_on else None]))
    return *_record(strain[rows], stress[rows], "strain and stress"), not goes_on


def plane_strain_toughness(
    opening: ArrayLike, load: ArrayLike, specimen: Compact, crack: float, yield_strength: float
) -> Findings:
    """Return K_Q by the 5 % secant of ASTM E399, its validity, and the strength ratio Rs.

    A small specimen that is not valid may still be accepted by Rs.
    """
    check("yield_strength", yield_strength, "MPa", 1, 1e4)
    opening, load = _record(opening, load, "opening and load")
    peak = float(load.max())
    slope, zero = _elastic_line(opening, load, 0.15 * peak, 0.5 * peak)
    crossing = _last_crossing(load, load - 0.95 * slope * (opening - zero))
    # A pop-in or fracture before the secant takes its place.
    p_q = max(crossing[0], float(load[: crossing[1] + 1].max())) if crossing else peak
    k_q = float(specimen.intensity(p_q, crack))
    size = 2500 * (k_q / yield_strength) ** 2
    rs = specimen.strength_ratio(peak, crack, yield_strength)
    if not 0.5 <= k_q <= 1000:
        raise InputError(f"The record gives K_Q = {k_q:.3g} MPa √m. State the load's unit, as in 'load [kN]'.")
    faults = []
    if min(specimen.thickness, crack, specimen.width - crack) < size:
        faults.append(f"thickness, crack and ligament should each be {size:.0f} mm or more")
    if peak > 1.1 * p_q:
        faults.append(f"P_max/P_Q is {peak / p_q:.2f}, above 1.10")
    in_range = 0.45 <= round(crack / specimen.width, 6) <= 0.55
    if not in_range:
        faults.append(f"a/W is {crack / specimen.width:.2f}, outside 0.45 to 0.55")
    accepted = not faults or (in_range and rs <= 2)
    verdict = f"It is accepted, as Rs = {rs:.2f} is at most 2." if accepted else "Do not use it as a toughness."
    invalid = Notice("kq-invalid", f"K_Q is no K_IC by ASTM E399: {'; '.join(faults)}. {verdict}")
    return findings(
        "K_Q is a valid K_IC" if not faults else f"K_Q is {'accepted by Rs' if accepted else 'not valid'}",
        ("K_Q", k_q, ROOT_M, "K_Q"),
        ("P_Q", p_q, "N", "P_Q"),
        ("P_max", peak, "N", "P_max"),
        ("size", size, "mm", "Least size, 2.5 (K/Rp0.2)²"),
        ("size_cast_iron", size * 0.6 / 2.5, "mm", "The same for cast iron by GOST 25.506, 0.6 (K/Rp0.2)²"),
        ("Rs", rs, "", "Strength ratio Rs"),
        ("valid", not faults, "", "Valid by ASTM E399 (1 yes, 0 no)"),
        ("accepted", accepted, "", "Valid, or accepted by Rs (1 yes, 0 no)"),
        notices=[invalid] if faults else [],
        material={"toughness": k_q} if accepted else None,
    )


def ductile_toughness(
    opening: ArrayLike,
    load: ArrayLike,
    specimen: Compact,
    crack: float,
    yield_strength: float,
    modulus: float,
    poisson: float = 0.3,
    offset: float = 0.0,
) -> Findings:
    """Return J and CTOD at the greatest load, from the opening `offset` in front of the load line."""
    check("yield_strength", yield_strength, "MPa", 1, 1e4)
    stiffness = check("modulus", modulus, "MPa", 1000, 1.5e6) / (1 - check("poisson", poisson, "", 0, 0.499) ** 2)
    check("offset", offset, "mm", 0, specimen.width)
    opening, load = _record(opening, load, "opening and load")
    end = len(load) - int(np.argmax(load[::-1]))
    opening, load, peak = opening[:end], load[:end], float(load.max())
    slope, zero = _elastic_line(opening, load, 0.15 * peak, 0.5 * peak)
    elastic = 1000 * float(specimen.intensity(peak, crack)) ** 2 / stiffness
    set_ = opening - zero - load / slope
    loaded = slice(int(np.argmax(load >= 0.15 * peak)), None)
    hinge = specimen.hinge(crack)
    work = max(float(np.trapezoid(load[loaded], set_[loaded])), 0.0) * hinge / (hinge + offset)
    j = elastic + specimen.plastic_j(work, crack)
    ctod = elastic / (2 * yield_strength) + specimen.plastic_ctod(max(float(set_[-1]), 0.0), crack, offset)
    size, notices = 25 * j / yield_strength, []
    if min(specimen.thickness, crack, specimen.width - crack) < size:
        message = f"J depends on the size here: thickness, crack and ligament should each be {size:.1f} mm or more."
        notices.append(Notice("j-size", message))
    if not 0.45 <= crack / specimen.width <= 0.65:
        notices.append(Notice("j-crack", f"a/W is {crack / specimen.width:.2f}; the formula is for 0.45 to 0.65."))
    implied = None if offset else specimen.crack(1 / slope, modulus)
    if implied is not None and abs(implied - crack) > 0.05 * specimen.width:
        message = (
            f"The record's slope implies a crack of {implied:.1f} mm. "
            f"Check the units, E and the gauge's {option('offset')}."
        )
        notices.append(Notice("j-compliance", message))
    return findings(
        "Toughness at the greatest load; tearing may have started earlier",
        ("J", j, "kJ/m²", "J"),
        ("J_elastic", elastic, "kJ/m²", "Its elastic part"),
        ("K_J", math.sqrt(j * stiffness / 1000), ROOT_M, "J as a stress intensity"),
        ("CTOD", ctod, "mm", "CTOD"),
        ("load_ratio", peak / specimen.limit_load(crack, yield_strength), "", "Greatest load over the limit load"),
        ("crack_by_compliance", implied, "mm", "Crack length that the slope implies"),
        notices=notices,
    )
