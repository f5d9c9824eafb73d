"""Strain-life and Paris constants from tests given as arrays."""

import numpy as np
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check, findings
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.materials.kinds import MODULUS_RANGES, greatest_elongation, percentage_remedy
from mouldlife.materials.lab.compact import Compact
from mouldlife.materials.manson import manson

THRESHOLD_RATE = 1e-7  # mm a cycle


def _constants(title: str, sf: float, ef: float, b: float, c: float, notices: list[Notice]) -> Findings:
    if b >= 0 or c >= 0:
        raise InputError(
            f"{title} gives b = {b:.3f} and c = {c:.3f}, but both must be negative, or life would rise with strain. "
            "The metal is too brittle for it, or the tests too scattered. Leave strain_life out: the life method "
            "then anchors the curve on the tensile test."
        )
    if c > b:
        message = f"c = {c:.3f} is flatter than b = {b:.3f}: the curve is outside its range, and lives are unreliable."
        notices.append(Notice("strain-life-flat", message))
    return findings(
        title,
        ("strength", sf, "MPa", "Fatigue strength coefficient"),
        ("ductility", ef, "", "Fatigue ductility coefficient"),
        ("b", b, "", "b"),
        ("c", c, "", "c"),
        notices=notices,
        material={"strain_life": {"strength": sf, "ductility": ef, "b": b, "c": c}},
    )


def manson_constants(tensile_strength: float, modulus: float, elongation: float, kind: str | None = None) -> Findings:
    """Return strain-life constants from a tensile test, by Manson's four-point correlation.

    The `kind` of metal shows when the elongation is a percentage. Without it, one that is not as stiff as steel is
    checked as cast iron.
    """
    check("tensile_strength", tensile_strength, "MPa", 1, 1e4)
    check("modulus", modulus, "MPa", 1000, 1.5e6)
    check("elongation", elongation, '(a fraction, or "1.07 %")', high=0.999)
    likely = kind or ("steel" if modulus >= MODULUS_RANGES["steel"][0] else "cast-iron")
    notices = []
    if elongation > greatest_elongation(likely, modulus):
        message = f"{option('elongation')}: {percentage_remedy(elongation, likely)}."
        if kind or elongation > greatest_elongation("ductile-iron", modulus):
            raise InputError(message)
        notices.append(Notice("elongation-percent", message))  # a light alloy may stretch so far
    sf, ef, b, c = manson(tensile_strength, modulus, elongation)
    if np.isnan(c):
        raise InputError("Manson's correlation has no answer for so high an Rm/E. Check both, or fit fatigue tests.")
    return _constants("Manson's four-point correlation", sf, ef, b, c, notices)


def _power_law(amplitude: Array, reversals: Array, what: str) -> tuple[float, float]:
    """Fit amplitude = coefficient reversals^exponent, with life as the variable that scatters.

    Return both constants.
    """
    if len(amplitude) < 2 or np.ptp(amplitude) == 0 or np.ptp(reversals) == 0:
        raise InputError(f"The fit needs tests at two or more levels of {what}. Add tests at higher strains.")
    slope, intercept = np.polyfit(np.log(amplitude), np.log(reversals), 1)
    return float(np.exp(-intercept / slope)), float(1 / slope)


def strain_life_fit(strain: ArrayLike, cycles: ArrayLike, modulus: float, stress: ArrayLike | None = None) -> Findings:
    """Fit strain-life constants to fully reversed tests.

    `strain` is the amplitude of total strain, and `stress`, if it was measured, that of the stress at half life.
    """
    check("modulus", modulus, "MPa", 1000, 1.5e6)
    strain, reversals = np.asarray(strain, float), 2 * np.asarray(cycles, float)
    if not (np.all(reversals > 0) and np.all((strain > 0) & (strain < 0.08))):
        raise InputError("Lives must be above 0, and strain amplitudes between 0 and 0.08. Mark per cent with [%].")
    notices = []
    if stress is None:
        sf, ef, b, c = _both_lines(strain, reversals, modulus)
        message = "With no stress column the four constants are loosely fixed; trust the curve only within the tests."
        notices.append(Notice("strain-life-loose", message))
    else:
        stress = np.asarray(stress, float)
        check("stress", float(stress.min()), "MPa")
        plastic = strain - stress / modulus
        yielded = plastic > 0.02 * strain  # less is lost in the error of E
        sf, b = _power_law(stress, reversals, "stress")
        ef, c = _power_law(plastic[yielded], reversals[yielded], "plastic strain")
        if not yielded.all():
            notices.append(Notice("strain-life-elastic", f"{(~yielded).sum()} nearly elastic tests are left out of c."))
    if len(strain) < 6:
        notices.append(Notice("strain-life-few", f"Only {len(strain)} tests lie behind these constants."))
    return _constants("The strain-life fit", sf, ef, b, c, notices)


def _both_lines(strain: Array, reversals: Array, modulus: float) -> tuple[float, float, float, float]:
    """Fit the elastic and plastic lines together to total strains, and return sf, ef, b and c."""
    from scipy.optimize import least_squares

    if len(np.unique(strain)) < 4:
        raise InputError("Four constants need tests at 4 or more strains. Add tests, or a column of stress amplitude.")
    life, level = np.log(reversals), np.log(strain)

    def misfit(p: Array) -> Array:
        log_elastic, log_ductility, b, c = p
        log_strain = np.logaddexp(log_elastic + b * life, log_ductility + c * life)
        return np.asarray(log_strain - level)

    start = [np.min(level + 0.09 * life), np.min(level + 0.6 * life), -0.09, -0.6]
    # The bounds keep the elastic line the flatter one.
    low = [-np.inf, -np.inf, -0.25, -1.5]
    high = [np.inf, np.inf, -0.01, -0.25]
    log_elastic, log_ductility, b, c = least_squares(misfit, start, bounds=(low, high)).x
    return modulus * float(np.exp(log_elastic)), float(np.exp(log_ductility)), float(b), float(c)


def growth_rates(cycles: ArrayLike, crack: ArrayLike, specimen: Compact, load_range: ArrayLike) -> tuple[Array, Array]:
    """Return dK and the secant rate in mm a cycle (ASTM E647). A reading with no advance joins the next interval."""
    cycles, crack, loads = np.broadcast_arrays(np.asarray(cycles, float), np.asarray(crack, float), load_range)
    if np.any(np.diff(cycles) <= 0):
        raise InputError("The cycles must rise from each row to the next. Keep one specimen in a table, in order.")
    advanced = np.flatnonzero(np.diff(np.maximum.accumulate(crack), prepend=-np.inf) > 0)
    cycles, crack = cycles[advanced], crack[advanced]
    mean_crack = (crack[1:] + crack[:-1]) / 2
    delta_k = specimen.intensity(loads[advanced][1:], mean_crack)
    return delta_k, np.diff(crack) / np.diff(cycles)


def paris_fit(delta_k: ArrayLike, rate: ArrayLike, ratio: float = 0.1) -> Findings:
    """Fit Paris's C and m as a straight line in logarithms. The threshold is the dK that gives 1e-7 mm a cycle."""
    check("ratio", ratio, "", 0, 0.9)
    delta_k, rate = np.asarray(delta_k, float), np.asarray(rate, float)
    if len(rate) < 3 or any(values.min() <= 0 or np.ptp(values) == 0 for values in (delta_k, rate)):
        raise InputError("The fit needs 3 or more different growth rates, with dK and the rate above 0. Add readings.")
    x, y = np.log(delta_k), np.log(rate)
    m, log_c = np.polyfit(x, y, 1)
    if not 0.5 <= m <= 30:
        raise InputError(f"The readings give m = {m:.2f}, outside 0.5 to 30. They need to span a wider range of dK.")
    if delta_k.max() < 0.5:
        raise InputError(f'dK is at most {delta_k.max():.2g} MPa √m. State the load\'s unit, as in "5 kN".')
    threshold = np.exp((np.log(THRESHOLD_RATE) - log_c) / m)
    r_squared = np.corrcoef(x, y)[0, 1] ** 2
    notices = []
    if rate.min() > 10 * THRESHOLD_RATE:
        message = f"The slowest rate is {rate.min():.1e} mm a cycle, so the threshold is extrapolated, and likely low."
        notices.append(Notice("threshold-extrapolated", message))
    if r_squared < 0.8:
        notices.append(Notice("paris-scatter", f"The line explains only {r_squared:.0%} of the scatter in the rate."))
    growth = {"C": float(np.exp(log_c)), "m": float(m), "ratio": ratio, "threshold": float(threshold)}
    return findings(
        f"Paris line through {len(rate)} rates, dK from {delta_k.min():.3g} to {delta_k.max():.3g} MPa √m",
        ("C", growth["C"], "mm", "C, growth in a cycle at dK = 1"),
        ("m", m, "", "m"),
        ("threshold", threshold, ROOT_M, "Threshold, at 1e-7 mm a cycle"),
        ("r_squared", r_squared, "", "R² of the fit"),
        notices=notices,
        material={"growth": growth},
    )
