"""Conversions between K, J and CTOD, plastic zones, Charpy correlations and constraint.

Lengths are in mm, stresses in MPa, K in MPa √m, J in kJ/m² and Charpy energy in J. After Dzioba (2012) and
Werner, Wojsyk, Rozumek and Zajązkowski; docs/toughness.md has the equations.
"""

import math

from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check, findings
from mouldlife.core.notices import Notice
from mouldlife.core.options import function, option
from mouldlife.fracture.toughness.metal import Metal


def k_from_j(j: float, stiffness: float) -> float:
    """Return K = sqrt(J E'), with the `stiffness` E' in MPa: Dzioba's equation (4.4)."""
    return math.sqrt(j * stiffness / 1000)


def irwin_radius(k: float, yield_strength: float, plane_strain: bool) -> float:
    """Return the radius in mm that Irwin's correction adds to a crack: Dzioba's equation (2.4b)."""
    constraint_factor = 3 if plane_strain else 1
    return 1000 * (k / yield_strength) ** 2 / (2 * math.pi * constraint_factor)


def convert(
    metal: Metal,
    *,
    k: float | None = None,
    j: float | None = None,
    ctod: float | None = None,
    plane_strain: bool = True,
    factor: float | None = None,
) -> Findings:
    """Return K, J and CTOD from any one of them: J = K²/E' = factor Re CTOD, Dzioba's equation (4.14).

    The factor defaults to 1.5 in plane strain and 1 in plane stress. With a yield strength come the least sizes of a
    valid specimen, by his equations (2.5b) and (2.13).
    """
    if sum(value is not None for value in (k, j, ctod)) != 1:
        raise InputError(f"Give exactly one of {option('k')}, {option('j')} and {option('ctod')}.")
    notices = []
    if factor is None and plane_strain and metal.kind != "steel":
        notices.append(
            Notice("ctod-factor", f"CTOD uses the factor 1.5 of structural steel; give {option('factor')} if known.")
        )
    if factor is None:
        factor = 1.5 if plane_strain else 1.0
    factor = check("factor", factor, "", 0.5, 3)
    stiffness = metal.stiffness(plane_strain)
    proof = metal.yield_strength
    if k is not None:
        j = 1000 * check("k", k, ROOT_M) ** 2 / stiffness
    elif ctod is not None:
        j = factor * metal.proof * check("ctod", ctod, "mm", high=100)
    else:
        j = check("j", j, "kJ/m²")
    k = k_from_j(j, stiffness)
    return findings(
        f"Toughness in plane {'strain' if plane_strain else 'stress'}, E = {metal.modulus:g} MPa",
        ("K", k, ROOT_M, "K"),
        ("J", j, "kJ/m²", "J"),
        ("CTOD", proof and j / (factor * proof), "mm", f"CTOD, with J = {factor:g} Re CTOD"),
        ("size_for_K", proof and 2500 * (k / proof) ** 2, "mm", "Least specimen size for a valid K_IC"),
        ("size_for_J", proof and 25 * j / proof, "mm", "Least specimen size for a valid J_IC"),
        notices=notices,
    )


def plastic_zone(
    metal: Metal, stress: float, crack: float, *, shape: float = 1.0, plane_strain: bool = True
) -> Findings:
    """Return Irwin's correction to K = shape stress sqrt(pi crack), and the length and CTOD of Dugdale's strip.

    The strip is that of a through crack of half-length `crack`: equations (5.6) and (5.7) of Yasniy and Yasniy (2018).
    """
    ratio = check("stress", stress, "MPa") / metal.proof
    if ratio >= 1:
        raise InputError(
            f"{option('stress', stress)} reaches the yield strength, so the plastic zone has no end. "
            f"Use {function('assess')}."
        )
    shape = check("shape", shape, high=20)
    crack = check("crack", crack, "mm")
    k = shape * stress * math.sqrt(math.pi * crack / 1000)
    radius = irwin_radius(k, metal.proof, plane_strain)
    k_effective = k * math.sqrt(1 + radius / crack)
    secant = 1 / math.cos(math.pi * ratio / 2)
    strip_length = crack * (secant - 1)
    strip_ctod = 8 * metal.proof * crack / (math.pi * metal.modulus) * math.log(secant)
    notices = []
    if ratio > 0.8:
        message = f"The stress is {ratio:.2f} of yield; above 0.8 a corrected K is not enough. Use `mouldlife assess`."
        notices.append(Notice("large-plastic-zone", message))
    if shape != 1:
        notices.append(Notice("strip-shape", "Dugdale's values are for a through crack in a wide plate, shape = 1."))
    return findings(
        f"Plastic zone at {ratio:.2f} of yield",
        ("K", k, ROOT_M, "Elastic K"),
        ("irwin_radius", radius, "mm", f"Irwin's radius, plane {'strain' if plane_strain else 'stress'}"),
        ("K_effective", k_effective, ROOT_M, "K with that radius added to the crack"),
        ("dugdale_length", strip_length, "mm", "Dugdale's strip, plane stress"),
        ("dugdale_CTOD", strip_ctod, "mm", "Its CTOD"),
        notices=notices,
    )


def charpy(metal: Metal, energy: float) -> Findings:
    """Return four estimates of K_IC and one of CTOD, from the Charpy-V `energy` at the service temperature.

    They are equations (4) to (8) of Werner and others.
    """
    metal.require_steel("A Charpy correlation")
    root = math.sqrt(check("energy", energy, "J", high=500))
    estimates = {
        "sqrt(0.00022 E KV^1.5)": math.sqrt(0.00022 * metal.modulus * energy**1.5),
        "sqrt(0.00137 E KV)": math.sqrt(0.00137 * metal.modulus) * root,
        "14.5 sqrt(KV)": 14.5 * root,
        "0.53 KV + 57.9": 0.53 * energy + 57.9,
    }
    notices = [Notice("charpy-estimate", "None of these is a lower bound; measure K or J where the answer is close.")]
    if not 62 <= energy <= 150:
        message = f"The CTOD formula was checked from 62 to 150 J, and {energy:g} J is outside that."
        iron = " So few joules suggest cast iron, for which none of these holds." if energy < 10 else ""
        notices.append(Notice("charpy-range", message + iron))
    ctod = 0.0024 * energy
    corrected = None
    if metal.yield_strength and metal.tensile_strength:
        ratio = metal.yield_strength / metal.tensile_strength
        if 0.906 <= ratio <= 0.952:  # our refit of the authors' six welds, which span no more than this
            above = ratio - 0.9
            calculated_over_measured = 216.25 * above**2 - 19.647 * above + 0.6143
            corrected = ctod / calculated_over_measured
        error = "from 15 to 83 % too low" if ratio > 0.9 else "up to 24 % too high"
        notices.append(Notice("charpy-ctod", f"At Re/Rm = {ratio:.2f} the CTOD formula was {error} in tests."))
    numbered = enumerate(estimates.items(), start=1)
    return findings(
        f"Toughness from a Charpy energy of {energy:g} J",
        ("K", min(estimates.values()), ROOT_M, "Least of the four estimates of K_IC"),
        *((f"K_{n}", value, ROOT_M, f"  {formula}") for n, (formula, value) in numbered),
        ("CTOD", ctod, "mm", "CTOD, 0.0024 KV"),
        ("CTOD_corrected", corrected, "mm", "CTOD corrected for Re/Rm, from six welds"),
        notices=notices,
    )


def required(metal: Metal, thickness: float) -> Findings:
    """Return the toughness that the Slovak annex to EN 1993-1-10 asks of a plate: (13) of Werner and others.

    Re is to be that at this `thickness`.
    """
    metal.require_steel("The required toughness of EN 1993-1-10")
    flaw = min(max(0.2 * check("thickness", thickness, "mm"), 5.0), 20.0)
    k_c, k_s = 1.5, 2.0
    k_required = metal.proof * math.sqrt(math.pi * flaw / 1000 * k_c * (2 * k_s - 1))
    message = f"The rule's flaw, a fifth of the thickness, runs from 5 to 20 mm; it is held at {flaw:g} mm."
    return findings(
        f"Required toughness of a {thickness:g} mm plate",
        ("K", k_required, ROOT_M, "K_IR"),
        ("flaw", flaw, "mm", "Flaw allowed for"),
        notices=[] if 25 <= thickness <= 100 else [Notice("required-range", message)],
    )


def constraint(metal: Metal, j: float, q: float, cleavage_stress: float, hardening: float) -> Findings:
    """Return the cleavage toughness at the constraint `q`: J_C = J_IC (1 - Q Re/cleavage_stress)^(1 + n).

    This is Dzioba's equation (3.6). `j` is J_IC, and `hardening` is the exponent n of Ramberg and Osgood.
    """
    metal.require_steel("The J-Q correction for cleavage")
    ratio = check("cleavage_stress", cleavage_stress, "MPa", metal.proof) / metal.proof
    exponent = 1 + check("hardening", hardening, "(the Ramberg-Osgood exponent, not its inverse)", 1, 50)
    j = check("j", j, "kJ/m²")
    q = check("q", q, "", -3, 0.5)
    corrected = j * (1 - q / ratio) ** exponent
    notices = []
    if not 3 <= ratio <= 4.5:
        notices.append(Notice("cleavage-stress", f"The cleavage stress is {ratio:.1f} Re; 3 to 4.5 Re is usual."))
    if corrected > 3 * j:
        message = f"The gain is {corrected / j:.1f}-fold; ductile tearing may come first. Confirm it by a test."
        notices.append(Notice("constraint-gain", message))
    return findings(
        f"Toughness at Q = {q:g}",
        ("J", corrected, "kJ/m²", "J_C"),
        ("K", k_from_j(corrected, metal.stiffness()), ROOT_M, "K_JC"),
        ("gain", corrected / j, "", "J_C over J_IC"),
        notices=notices,
    )
