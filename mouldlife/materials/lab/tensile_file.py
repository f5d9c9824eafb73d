"""A tensile test from a testing machine's export."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.findings import Findings
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.tables import DataTable, read_table
from mouldlife.inputs.tabular.messages import column_option, dropped, listed
from mouldlife.materials.kinds import MODULUS_RANGES
from mouldlife.materials.lab.static import LEAST_MODULUS, tensile_test
from mouldlife.materials.lab.tensile_columns import NAMES, Measure, read_strain, read_stress


@dataclass(frozen=True)
class TensileRecord:
    """One specimen's strain, NaN where the gauge gave none, and stress in MPa, with the test's findings."""

    strain: Array
    stress: Array
    findings: Findings


def read_tensile(
    path: str | Path,
    area: float | None = None,
    gauge: float | None = None,
    *,
    specimen: int | None = None,
    kind: str = "other",
    **reading: Any,
) -> Findings:
    """Reduce a tensile test from columns of strain and stress.

    Columns of extension over the `gauge` length in mm, and of load on the `area` in mm², serve too. `specimen`
    counts from 1 in a file that has several. The modulus is checked against the `kind` of metal.
    """
    return tensile_record(path, area, gauge, specimen=specimen, kind=kind, **reading).findings


def tensile_record(
    path: str | Path,
    area: float | None = None,
    gauge: float | None = None,
    *,
    specimen: int | None = None,
    kind: str = "other",
    **reading: Any,
) -> TensileRecord:
    """Return the curve that `read_tensile` reduces, with its findings."""
    if kind not in MODULUS_RANGES:
        raise InputError(f"{option('kind', kind)}: unknown; {suggest(kind, MODULUS_RANGES)}")
    table = read_table(path, NAMES, **reading)
    stress = read_stress(table, area)
    strain = read_strain(table, stress.values, gauge)
    loaded = np.isfinite(stress.values)
    rows = _specimen_rows(table, np.flatnonzero(loaded), strain.values, stress.values, specimen)
    x, y = strain.values[rows], stress.values[rows]
    _check_strain_unit(table, strain, x, y)
    try:
        result = tensile_test(x, y)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    notices = table.notices + dropped(table.source, table.lines[~loaded], "with no load") + strain.notices
    result = replace(result, notices=notices + stress.notices + result.notices, origins=strain.origins + stress.origins)
    return TensileRecord(x, y, _with_modulus_checked(result, strain, kind))


def _specimen_starts(strain: Array, stress: Array) -> list[int]:
    """Return the first row of each specimen in a record. One ends where its load or its strain drops in one row.

    A loop of unloading and reloading is gradual, and so does not end a specimen.
    """
    loaded = stress > 0.3 * stress.max()
    slack = stress < 0.15 * stress.max()
    starts, peak, least = [0], None, None
    for row in np.flatnonzero(loaded | slack).tolist():
        if slack[row]:
            least = row if peak is not None and (least is None or stress[row] <= stress[least]) else least
            continue
        if peak is not None and least is not None:
            falls = slice(peak, row)
            lost_load = -np.diff(stress[falls]).min() > 0.4 * stress[peak]
            reach = np.nanmax(np.r_[strain[starts[-1] : row], 0.0])
            resets = np.flatnonzero(-np.diff(strain[falls]) > 0.5 * reach)
            if resets.size or lost_load:
                starts.append(peak + 1 + int(resets[-1]) if resets.size else least)
            peak = None
        peak, least = row if peak is None or stress[row] >= stress[peak] else peak, None
    return starts


def _specimen_rows(table: DataTable, rows: Array, strain: Array, stress: Array, specimen: int | None) -> Array:
    """Return those of the rows that belong to the specimen, or refuse a table of several if none is chosen."""
    if not len(rows):
        raise InputError(f"{table.source}: no row has a load or a stress. Check the export.")
    parts = np.split(rows, _specimen_starts(strain[rows], stress[rows])[1:])
    if specimen is None and len(parts) > 1:
        raise InputError(
            f"{table.source}: holds {len(parts)} specimens, one after another, from lines "
            f"{listed(table.lines[part[0]] for part in parts)}. Choose one, as in {option('specimen', 1)}."
        )
    if specimen is not None and not 1 <= specimen <= len(parts):
        raise InputError(f"{table.source}: {option('specimen', specimen)}: give a number from 1 to {len(parts)}.")
    return parts[(specimen or 1) - 1]


def _check_strain_unit(table: DataTable, measure: Measure, strain: Array, stress: Array) -> None:
    """Refuse a strain that states no unit and is too large to be a fraction."""
    known = np.isfinite(strain)
    strain, stress = strain[known], stress[known]
    if measure.unit_stated or len(stress) < 2:
        return
    low, high = (int(np.argmax(stress >= share * stress.max())) for share in (0.1, 0.4))
    low = min(low, max(high - 1, 0))
    if stress[high] - stress[low] < LEAST_MODULUS * (strain[high] - strain[low]):
        origin = measure.origins[0]
        raise InputError(
            f"{table.source}: column '{origin.heading}' states no unit, and as a fraction its strain is too large for "
            f"any metal. If it is in per cent, head it 'strain [%]' or give "
            f"{column_option('strain', f'#{origin.column} [%]')}; microstrain is [µm/m]."
        )


def _with_modulus_checked(result: Findings, strain: Measure, kind: str) -> Findings:
    """Return the findings with a warning if E is unlikely, and without E and A as material data if it is wrong."""
    modulus, (low, high) = result["modulus"], MODULUS_RANGES[kind]
    softest, stiffest = MODULUS_RANGES["other"]
    wrong = strain.from_crosshead or not softest <= modulus <= stiffest
    if strain.from_crosshead:
        code = "strain-from-crosshead"
        message = (
            f"'{strain.origins[0].heading}' is the crosshead's travel, which includes the machine's own stretch. "
            "E is therefore too low and A too high. Test with an extensometer."
        )
    elif not low <= modulus <= high:
        code = "modulus-unlikely"
        metal = "structural metals" if kind == "other" else kind.replace("-", " ")
        message = (
            f"E = {modulus / 1000:.3g} GPa is outside the {low / 1000:g} to {high / 1000:g} GPa of {metal}. Check "
            "that the strain is an extensometer's, and check the area, the gauge length and the kind of metal."
        )
    else:
        return result
    material = {key: value for key, value in result.material.items() if not wrong or key.endswith("strength")}
    message += " Neither E nor A is put in a material file." if wrong else ""
    return replace(result, notices=(*result.notices, Notice(code, message)), material=material)
