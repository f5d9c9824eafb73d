"""Lab tables as files: which columns each test has. Further keywords go to `read_table`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check
from mouldlife.core.notices import Notice
from mouldlife.core.options import advice
from mouldlife.inputs.tables import Column, DataTable, read_table
from mouldlife.inputs.tabular.messages import listed
from mouldlife.materials.lab import fatigue, static
from mouldlife.materials.lab.compact import Compact
from mouldlife.materials.lab.tensile_columns import LOAD
from mouldlife.materials.lab.tensile_file import read_tensile as read_tensile
from mouldlife.materials.tables import AGEING_COLUMNS

type Wanted = dict[str, tuple[Column, str]]  # each quantity's column, and the unit of its bare numbers

_OPENING = ("opening", "COD", "CMOD", "V", "clip gauge", "rozwarcie")
_TRAVEL = ("displacement", "extension")  # which serve if there is no clip gauge
_CYCLES = ("cycles", "N", "Nf", "cycles to failure", "life", "cykle")
_REVERSALS = ("reversals", "2Nf", "2N")
_GREATEST_LOAD = (*LOAD, "max load", "P_max")
_STRESS_AMPLITUDE = ("stress amplitude", "sigma_a", "σ_a")
_CRACK = ("crack", "a", "crack length")
_DELTA_K, _RATE = ("dK", "delta K", "ΔK"), ("rate", "da/dN")
_AMPLITUDE = ("strain amplitude", "eps_a", "ε_a")
_AGE = ("pours", "cycles", "N", "age")
_PROPERTIES = {
    "tensile_strength": ("MPa", "Rm", "UTS"),
    "yield_strength": ("MPa", "Rp0.2", "Rp02", "Re", "yield"),
    "modulus": ("MPa", "E"),
    "elongation": ("", "A"),
    "toughness": (ROOT_M, "K_IC"),
    "hardness": ("", "HB"),
    "vickers": ("", "HV"),
    "conductivity": ("W/(m K)", "k", "lambda"),
    "specific_heat": ("J/(kg K)", "cp"),
    "expansion": ("1/K", "alpha"),
}
_CURVES = ("tensile_strength", "yield_strength", "modulus", "conductivity", "specific_heat", "expansion")


def _reduced(table: DataTable, wanted: Wanted, reduce: Callable[..., Findings]) -> Findings:
    """Return what `reduce` finds from the wanted columns, with the reader's notices and the columns' origins."""
    arrays, notices = table.series(*wanted.values())
    try:
        result = reduce(*arrays)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    return replace(result, notices=notices + result.notices, origins=table.origins(wanted))


def _labelled(table: DataTable, column: Column, example: str) -> Column:
    """Return the column, or refuse it if it states no unit. For quantities that labs give in two similar units."""
    if table.readings(column)[1] is None:
        raise InputError(
            f"{table.source}: column '{column.heading}' states no unit. {table.unit_remedy(column, example)}"
        )
    return column


def read_strain_life(path: str | Path, modulus: float, **reading: Any) -> Findings:
    """Fit strain-life constants to a table of fatigue tests.

    Its columns are strain amplitude or range, cycles or reversals to failure and, if measured, stress amplitude or
    range.
    """
    names = (*_AMPLITUDE, *_CYCLES, *_REVERSALS, *_STRESS_AMPLITUDE, "strain range", "stress range")
    table = read_table(path, names, **reading)
    wanted: Wanted = {}
    shares = []
    kinds = [(_AMPLITUDE, ("strain range",), ""), (_CYCLES, _REVERSALS, "")]
    if table.find(*_STRESS_AMPLITUDE, "stress range"):
        kinds.append((_STRESS_AMPLITUDE, ("stress range",), "MPa"))
    for single, doubled, unit in kinds:
        twice = table.named(*doubled) or (None if table.only(*single) else table.only(*doubled))
        wanted[doubled[0] if twice else single[0]] = twice or table.required(*single), unit
        shares.append(0.5 if twice else 1.0)

    def reduce(*arrays: Array) -> Findings:
        strain, cycles, *stress = (array * share for array, share in zip(arrays, shares, strict=True))
        return fatigue.strain_life_fit(strain, cycles, modulus, stress[0] if stress else None)

    return _reduced(table, wanted, reduce)


def read_growth(
    path: str | Path, specimen: Compact | None = None, load: float | None = None, ratio: float = 0.1, **reading: Any
) -> Findings:
    """Fit Paris's law to columns of dK and rate, or of cycles and crack length under a greatest `load` in N."""
    table = read_table(path, (*_CYCLES, *_CRACK, *_DELTA_K, *_RATE, *_GREATEST_LOAD), **reading)
    if (delta_k := table.only(*_DELTA_K)) and (rate := table.only(*_RATE)):
        rates = {"dK": (delta_k, ROOT_M), "da/dN": (_labelled(table, rate, "mm/cycle"), "mm/cycle")}
        return _reduced(table, rates, lambda *arrays: fatigue.paris_fit(arrays[0], arrays[1], ratio))
    wanted = {"cycles": (table.required(*_CYCLES), ""), "crack": (table.required(*_CRACK), "mm")}
    if specimen is None:
        needed = advice(command="the compact specimen's --width and --thickness", python="a `specimen`")
        raise InputError(f"{table.source}: crack lengths need {needed}.")
    if load is None and (column := table.only(*_GREATEST_LOAD)):
        wanted["load"] = column, "N"
    else:
        check("load", load, "N", high=1e8)
    check("ratio", ratio, "", 0, 0.9)

    def reduce(cycles: Array, crack: Array, greatest: Any = load) -> Findings:
        delta_k, rate = fatigue.growth_rates(cycles, crack, specimen, greatest * (1 - ratio))
        result = fatigue.paris_fit(delta_k, rate, ratio)
        if stalled := len(crack) - 1 - len(rate):
            notice = Notice("growth-stalled", f"{stalled} readings show no advance, and join the next interval.")
            return replace(result, notices=(notice, *result.notices))
        return result

    return _reduced(table, wanted, reduce)


def _reduced_record(path: str | Path, reading: dict[str, Any], reduce: Callable[[Array, Array], Findings]) -> Findings:
    """Return what `reduce` finds from a record of opening and load."""
    table = read_table(path, (*LOAD, *_OPENING, *_TRAVEL), **reading)
    opening = table.named(*_TRAVEL) or table.only(*_OPENING) or table.only(*_TRAVEL) or table.required(*_OPENING)
    return _reduced(table, {"opening": (opening, "mm"), "load": (table.required(*LOAD), "N")}, reduce)


def read_toughness(
    path: str | Path, specimen: Compact, crack: float, yield_strength: float, **reading: Any
) -> Findings:
    """Return K_Q from columns of opening and load."""
    return _reduced_record(
        path,
        reading,
        lambda opening, load: static.plane_strain_toughness(opening, load, specimen, crack, yield_strength),
    )


def read_j(
    path: str | Path,
    specimen: Compact,
    crack: float,
    yield_strength: float,
    modulus: float,
    poisson: float = 0.3,
    offset: float = 0.0,
    **reading: Any,
) -> Findings:
    """Return J and CTOD from columns of opening and load."""
    metal = yield_strength, modulus, poisson
    return _reduced_record(
        path, reading, lambda opening, load: static.ductile_toughness(opening, load, specimen, crack, *metal, offset)
    )


def read_properties(path: str | Path, **reading: Any) -> Findings:
    """Return properties against temperature, or cold properties against pours. Repeated tests are averaged."""
    names = [name for key, (_, *aliases) in _PROPERTIES.items() for name in (key, *aliases)]
    table = read_table(path, ("temperature", "T", *_AGE, *names), **reading)
    age, heat = table.only(*_AGE), table.only("temperature", "T")
    axis = age or heat
    if axis is None or (age and heat):
        raise InputError(f"{table.source}: give a column 'temperature' or a column 'pours', and not both.")
    wanted = {"pours": (axis, "")} if age else {"temperature": (axis, "°C")}
    (along,) = wanted.values()
    at = table.numbers(*along)
    curves: dict[str, tuple[Array, Array]] = {}
    notices = list(table.notices)
    if heat and not heat.unit and 280 <= np.nanmin(at, initial=np.inf) <= 305:  # room temperature
        message = (
            f"{table.source}: the temperatures start at {np.nanmin(at):g} and look like kelvin, but were taken as °C."
        )
        notices.append(Notice("kelvin-suspected", f"{message} {table.unit_remedy(heat, 'K')}"))
    for key in AGEING_COLUMNS if age else _CURVES:
        unit, *aliases = _PROPERTIES[key]
        if column := table.only(key, *aliases):
            column = _labelled(table, column, "%") if key == "elongation" else column
            (x, y), _ = table.series(along, (column, unit))
            points, slot = np.unique(x, return_inverse=True)
            curves[key] = points, np.bincount(slot, y) / np.bincount(slot)
            wanted[key] = column, unit
    if not curves:
        known = [_PROPERTIES[key][1] for key in (AGEING_COLUMNS if age else _CURVES)]
        raise InputError(f"{table.source}: no column holds a property. Name them among {listed(known)}.")
    used = {column.number for column, _ in wanted.values()}
    if ignored := [column.heading for column in table.columns if column.number not in used]:
        notices.append(Notice("columns-ignored", f"{table.source}: ignored {listed(ignored)}."))
    values: dict[str, Any] = {key: {"temperature": x.tolist(), "value": y.tolist()} for key, (x, y) in curves.items()}
    if age:
        pours = np.unique(at[np.isfinite(at)])
        if gappy := [key for key, (x, _) in curves.items() if len(x) < len(pours)]:
            notices.append(Notice("ageing-gaps", f"Gaps in {listed(gappy)} were filled from the tests beside them."))
        values = {"ageing": {"pours": pours.tolist(), **{k: np.interp(pours, *c).tolist() for k, c in curves.items()}}}
    title = f"{', '.join(curves)} against {'pours' if age else 'temperature'}"
    return Findings(title, (), tuple(notices), values, table.origins(wanted))
