"""Lab tables as files: which columns each test has. Keywords `decimal`, `sheet` and `encoding` go to the reader."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import ROOT_M, Findings, check
from mouldlife.core.notices import Notice
from mouldlife.core.options import advice
from mouldlife.inputs.tables import Column, DataTable, listed, read_table
from mouldlife.materials.lab import fatigue, static
from mouldlife.materials.lab.compact import Compact
from mouldlife.materials.tables import AGEING_COLUMNS

_STRAIN = ("strain", "engineering strain", "tensile strain", "eps", "ε", "odkształcenie")
_STRESS = ("stress", "engineering stress", "tensile stress", "sigma", "σ", "naprężenie")
_LOAD = ("load", "force", "P", "F", "siła")
_OPENING = ("opening", "COD", "CMOD", "displacement", "extension", "V", "rozwarcie")
_CYCLES = ("cycles", "N", "Nf", "cycles to failure", "life", "cykle")
_CRACK = ("crack", "a", "crack length")
_DELTA_K, _RATE = ("dK", "delta K", "ΔK"), ("rate", "da/dN")
_AMPLITUDE = ("strain amplitude", "eps_a", "ε_a")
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


@contextlib.contextmanager
def _naming_file(table: DataTable) -> Iterator[None]:
    """Put the file's name on a refusal of its numbers."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def _with(notices: tuple[Notice, ...], result: Findings) -> Findings:
    return replace(result, notices=notices + result.notices)


def _labelled(table: DataTable, column: Column, example: str) -> Column:
    """Return the column, or refuse it if it states no unit. For quantities that labs give in two similar units."""
    if table.readings(column)[1] is None:
        raise InputError(
            f"{table.source}: column '{column.heading}' states no unit. Head it '{column.name} {example}'."
        )
    return column


def read_tensile(path: str | Path, area: float | None = None, gauge: float | None = None, **reading: Any) -> Findings:
    """Reduce a tensile test from columns of strain and stress.

    Columns of extension over the `gauge` length in mm, and of load on the `area` in mm², serve too.
    """
    table, strain, stress, notices = tensile_record(path, area, gauge, **reading)
    with _naming_file(table):
        return _with(notices, static.tensile_test(strain, stress))


def tensile_record(
    path: str | Path, area: float | None = None, gauge: float | None = None, **reading: Any
) -> tuple[DataTable, Array, Array, tuple[Notice, ...]]:
    """Return a tensile test's table, its strain, its stress in MPa, and the reader's notices."""
    table = read_table(path, (*_STRAIN, *_STRESS, *_LOAD, *_OPENING), **reading)
    strain, stress = table.find(*_STRAIN), table.find(*_STRESS)
    if strain is None and table.find(*_OPENING):
        first, length = (table.column(*_OPENING), "mm"), check("gauge", gauge, "mm")
    else:
        first, length = (table.column(*_STRAIN), ""), 1.0
    if stress is None and table.find(*_LOAD):
        second, section = (table.column(*_LOAD), "N"), check("area", area, "mm²")
    else:
        second, section = (table.column(*_STRESS), "MPa"), 1.0
    (x, y), notices = table.series(first, second)
    return table, x / length, y / section, notices


def read_strain_life(path: str | Path, modulus: float, **reading: Any) -> Findings:
    """Fit strain-life constants to a table of fatigue tests.

    Its columns are strain amplitude or range, cycles or reversals to failure and, if measured, stress amplitude or
    range.
    """
    table = read_table(path, (*_AMPLITUDE, *_CYCLES, "strain range", "reversals", "stress amplitude"), **reading)

    def whole_or_half(names: tuple[str, ...], *doubled: str) -> tuple[Column, float]:
        twice = None if table.find(*names) else table.find(*doubled)
        return (twice, 0.5) if twice else (table.column(*names, *doubled), 1.0)

    parts = [(*whole_or_half(_AMPLITUDE, "strain range"), ""), (*whole_or_half(_CYCLES, "reversals", "2Nf", "2N"), "")]
    if table.find("stress amplitude", "sigma_a", "σ_a", "stress range"):
        parts.append((*whole_or_half(("stress amplitude", "sigma_a", "σ_a"), "stress range"), "MPa"))
    arrays, notices = table.series(*((column, unit) for column, _, unit in parts))
    strain, cycles, *stress = (array * part[1] for array, part in zip(arrays, parts, strict=True))
    with _naming_file(table):
        return _with(notices, fatigue.strain_life_fit(strain, cycles, modulus, stress[0] if stress else None))


def read_growth(
    path: str | Path, specimen: Compact | None = None, load: float | None = None, ratio: float = 0.1, **reading: Any
) -> Findings:
    """Fit Paris's law to columns of dK and rate, or of cycles and crack length under a greatest `load` in N."""
    table = read_table(path, (*_CYCLES, *_CRACK, *_DELTA_K, *_RATE), **reading)
    if table.find(*_DELTA_K) and (column := table.find(*_RATE)):
        unit = _labelled(table, column, "[mm/cycle]").unit
        column = replace(column, unit=unit and unit.partition("/")[0].strip())
        (delta_k, rate), notices = table.series((table.column(*_DELTA_K), ROOT_M), (column, "mm"))
        with _naming_file(table):
            return _with(notices, fatigue.paris_fit(delta_k, rate, ratio))
    wanted = [(table.column(*_CYCLES), ""), (table.column(*_CRACK), "mm")]
    if specimen is None:
        needed = advice(command="the compact specimen's --width and --thickness", python="a `specimen`")
        raise InputError(f"{table.source}: crack lengths need {needed}.")
    if load is None and (column := table.find(*_LOAD, "max load", "P_max")):
        wanted.append((column, "N"))
    (cycles, crack, *loads), notices = table.series(*wanted)
    load_range = (loads[0] if loads else check("load", load, "N", high=1e8)) * (1 - check("ratio", ratio, "", 0, 0.9))
    with _naming_file(table):
        delta_k, rate = fatigue.growth_rates(cycles, crack, specimen, load_range)
        if stalled := len(crack) - 1 - len(rate):
            notices += (Notice("growth-stalled", f"{stalled} readings show no advance, and join the next interval."),)
        return _with(notices, fatigue.paris_fit(delta_k, rate, ratio))


def _load_record(path: str | Path, reading: dict[str, Any]) -> tuple[DataTable, list[Array], tuple[Notice, ...]]:
    table = read_table(path, (*_LOAD, *_OPENING), **reading)
    return table, *table.series((table.column(*_OPENING), "mm"), (table.column(*_LOAD), "N"))


def read_toughness(
    path: str | Path, specimen: Compact, crack: float, yield_strength: float, **reading: Any
) -> Findings:
    """Return K_Q from columns of opening and load."""
    table, (opening, load), notices = _load_record(path, reading)
    with _naming_file(table):
        return _with(notices, static.plane_strain_toughness(opening, load, specimen, crack, yield_strength))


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
    table, (opening, load), notices = _load_record(path, reading)
    with _naming_file(table):
        result = static.ductile_toughness(opening, load, specimen, crack, yield_strength, modulus, poisson, offset)
    return _with(notices, result)


def read_properties(path: str | Path, **reading: Any) -> Findings:
    """Return properties against temperature, or cold properties against pours. Repeated tests are averaged."""
    names = [name for key, (_, *aliases) in _PROPERTIES.items() for name in (key, *aliases)]
    table = read_table(path, ("temperature", "pours", "cycles", *names), **reading)
    age, heat = table.find("pours", "cycles", "N", "age"), table.find("temperature", "T")
    axis = age or heat
    if axis is None or (age and heat):
        raise InputError(f"{table.source}: give a column 'temperature' or a column 'pours', and not both.")
    at = table.numbers(axis, "" if age else "°C")
    curves: dict[str, tuple[Array, Array]] = {}
    used, notices = [axis], list(table.notices)
    for key in AGEING_COLUMNS if age else _CURVES:
        unit, *aliases = _PROPERTIES[key]
        if column := table.find(key, *aliases):
            column = _labelled(table, column, "[%]") if key == "elongation" else column
            (x, y), _ = table.series((axis, "" if age else "°C"), (column, unit))
            points, slot = np.unique(x, return_inverse=True)
            curves[key] = points, np.bincount(slot, y) / np.bincount(slot)
            used.append(column)
    if not curves:
        known = [_PROPERTIES[key][1] for key in (AGEING_COLUMNS if age else _CURVES)]
        raise InputError(f"{table.source}: no column holds a property. Name them among {listed(known)}.")
    if ignored := [column.heading for column in table.columns if column not in used]:
        notices.append(Notice("columns-ignored", f"{table.source}: ignored {listed(ignored)}."))
    values: dict[str, Any] = {key: {"temperature": x.tolist(), "value": y.tolist()} for key, (x, y) in curves.items()}
    if age:
        pours = np.unique(at[np.isfinite(at)])
        if gappy := [key for key, (x, _) in curves.items() if len(x) < len(pours)]:
            notices.append(Notice("ageing-gaps", f"Gaps in {listed(gappy)} were filled from the tests beside them."))
        values = {"ageing": {"pours": pours.tolist(), **{k: np.interp(pours, *c).tolist() for k, c in curves.items()}}}
    return Findings(f"{', '.join(curves)} against {'pours' if age else 'temperature'}", (), tuple(notices), values)
