"""Which columns of a testing machine's export are the specimen's strain and its stress."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import check
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.origins import Origin
from mouldlife.inputs.tables import Column, DataTable
from mouldlife.inputs.tabular import entries
from mouldlife.inputs.tabular.makers import instron
from mouldlife.inputs.tabular.messages import column_option, listed, two_columns
from mouldlife.inputs.units import convert

STRAIN = ("strain", "engineering strain", "tensile strain", "axial strain", "eps", "ε", "odkształcenie", "Dehnung")
STRESS = ("stress", "engineering stress", "tensile stress", "axial stress", "sigma", "σ", "naprężenie", "Spannung")
LOAD = ("load", "force", "P", "F", "siła", "Kraft", "axial force", "axial load", "standard force", "Standardkraft")
EXTENSION = (
    "extension", "elongation", "tensile extension", "wydłużenie", "Verlängerung", "Längenänderung",
    "deformation", "Verformung", "opening", "COD", "CMOD", "V", "rozwarcie",
)  # fmt: skip
NAMES = (*STRAIN, *STRESS, *LOAD, *EXTENSION, "displacement")

# What measured a column, by the words of its heading, and the best first. The names are those of Bluehill
# (`Strain 1`, `Tensile strain (Extension)`), testXpert (`Standard travel`) and MTS (`Axial Displacement`).
_EXTENSOMETER = re.compile(r"\bstrain ?\d\b|\bave ?\d?\b|\bvideo\b|standard ?(travel|weg|extension)|gauge")
_CROSSHEAD = re.compile(
    r"crosshead|cross head|traverse|stroke|actuator|position|grip|nomin(al|elle)|\b(verfahr)?weg\b|"
    r"(axial|\d) displacement|(strain|displacement) (extension|displacement)"
)
_NOT_AXIAL = re.compile(r"true|wahre|transv|lateral|quer|width|\brate\b|speed|plastic|command|error|length|\bat\b")
_SENSORS = ("the extensometer", "", "the crosshead")
_FORCES = ("N", "kN", "MN", "lbf", "kip", "kgf")
_ROUNDING = 2e-3  # of a column's range
_IN_TITLE = {
    "area": ("mm²", r"(?:specimen |initial )?(?:area|cross.?section(?:al area)?|querschnitt|s0)"),
    "gauge": ("mm", r"(?:extensometer |initial |axial |strain 1 )?(?:ga[u]?ge length|messlänge|l0)"),
}


@dataclass(frozen=True)
class Measure:
    """A strain, or a stress in MPa, for each row of the table, with where it came from."""

    values: Array
    origins: tuple[Origin, ...]
    notices: tuple[Notice, ...] = ()
    unit_stated: bool = True
    from_crosshead: bool = False


def is_tensile(table: DataTable) -> bool:
    """Return whether a table has the columns of a tensile test."""
    keys = set(map(entries.key, STRESS + LOAD))
    loaded = table.named(*STRESS, *LOAD) or any(c.keys & keys or c.unit in _FORCES for c in table.columns)
    return bool(loaded and (table.named(*STRAIN, *EXTENSION) or any(_rank(table, c) is not None for c in table.free)))


def tensile_origins(table: DataTable) -> tuple[tuple[Origin, ...], tuple[Notice, ...]]:
    """Return the columns that a tensile test would be read from, and the notices of that choice."""
    known = {name: None if _in_title(table, name) else 1.0 for name in _IN_TITLE}  # no size changes the choice
    stress = read_stress(table, known["area"] if _stress_column(table)[1] else None)
    strain = read_strain(table, stress.values, known["gauge"])
    return strain.origins + stress.origins, strain.notices


def _stress_column(table: DataTable) -> tuple[Column, bool]:
    """Return the column of stress or of load, and whether it is a load."""
    given = table.named(*LOAD) if not table.named(*STRESS) else None
    forces = [column.heading for column in table.free if column.unit in _FORCES]
    column = given or table.only(*STRESS) or table.only(*LOAD) or table.only("load", *forces) or table.required(*STRESS)
    named_load = bool(given) or (not table.named(*STRESS) and not column.keys.isdisjoint(map(entries.key, LOAD)))
    return column, column.unit in _FORCES or (named_load and not (column.unit or "").endswith(("Pa", "si")))


def read_stress(table: DataTable, area: float | None) -> Measure:
    """Return the engineering stress, from a column of it or from the load on the `area`."""
    column, is_load = _stress_column(table)
    if is_load:
        area, origins, notices = _dimension(table, "area", area)
        return Measure(table.numbers(column, "N") / area, (table.origin("load", column, "N"), *origins), notices)
    message = (
        f"{table.source}: {option('area')} was not used, as column '{column.heading}' gives the stress. "
        f"To use it, give {column_option('load')}."
    )
    notices = () if area is None else (Notice("area-unused", message),)
    return Measure(table.numbers(column, "MPa"), (table.origin("stress", column, "MPa"),), notices)


def _strain_column(table: DataTable, load: Array, has_gauge: bool) -> tuple[Column, str, tuple[Notice, ...]]:
    """Return the best column of strain or extension, what measured it if its heading says, and notices.

    Columns that do not rise with the `load` are passed over, as a machine also logs gauges that are not fitted.
    """
    if given := table.named(*STRAIN, *EXTENSION, "displacement"):
        return given, "", ()
    ranked = [(rank, _without_source(column)) for column in table.free if (rank := _rank(table, column)) is not None]
    if not ranked:
        return table.required("strain", "extension"), "", ()
    values = {column.number: table.readings(replace(column, fault=None))[0] for _, column in ranked}
    live = [(rank, column) for rank, column in ranked if _rises(values[column.number], load)] or ranked
    rank = min(rank for rank, _ in live)
    equals = [column for its_rank, column in live if its_rank == rank]
    best = _one_of(table, [column for column in equals if not _is_extension(table, column)] or equals)
    if _is_extension(table, best) and not has_gauge:  # the machine may have divided by the gauge length already
        strains = (c for _, c in live if not _is_extension(table, c))
        best = next((c for c in strains if _proportional(values[best.number], values[c.number])), best)
    idle = [column.heading for its_rank, column in ranked if its_rank < rank]
    message = f"{table.source}: {listed(idle)} does not rise with the load, and was not used."
    for crosshead in (values[column.number] for its_rank, column in live if its_rank == 2):
        # A machine with no extensometer fitted fills its strain, or its `Standard travel`, from the crosshead.
        own = values[best.number]
        if _proportional(own, crosshead) and (rank == 1 or abs(_span(own) / _span(crosshead) - 1) < _ROUNDING):
            rank = 2
    return best, _SENSORS[rank], (Notice("gauge-idle", message),) if idle else ()


def _one_of(table: DataTable, columns: list[Column]) -> Column:
    """Return one of several strains, or of several extensions, or refuse them if they differ.

    After an extensometer is taken off, a machine may carry its strain on from the crosshead in another column. The
    two then agree for as long as both rise, and the one that stops is the measured one.
    """
    if len(columns) == 1:
        return columns[0]
    unit = "mm" if _is_extension(table, columns[0]) else ""
    values = [np.nan_to_num(table.numbers(column, unit), nan=-np.inf) for column in columns]
    first = int(np.argmin([np.argmax(each) for each in values]))
    rows = np.flatnonzero(np.isfinite(values).all(axis=0)[: np.argmax(values[first]) + 1])
    for column, each in zip(columns, values, strict=True):
        if len(rows) < 2 or np.ptp(each[rows] - values[first][rows]) > _ROUNDING * np.ptp(each[rows]):
            other = column if column is not columns[first] else columns[first - 1]
            left, right = sorted((columns[first], other), key=columns.index)
            raise InputError(two_columns(table.source, "strain", left, right))
    return columns[first]


def read_strain(table: DataTable, stress: Array, gauge: float | None) -> Measure:
    """Return the engineering strain, from a column of it or from the extension of the `gauge` length."""
    column, sensor, notices = _strain_column(table, stress, gauge is not None or _in_title(table, "gauge") is not None)
    remark, crosshead = sensor and f"from {sensor}", sensor == _SENSORS[2]
    if not _is_extension(table, column):
        origin = table.origin("strain", column, "", remark)
        return Measure(table.numbers(column), (origin,), notices, table.readings(column)[1] is not None, crosshead)
    gauge, origins, doubts = _dimension(table, "gauge", gauge)
    origins = (table.origin("extension", column, "mm", remark), *origins)
    return Measure(table.numbers(column, "mm") / gauge, origins, notices + doubts, True, crosshead)


def _rank(table: DataTable, column: Column) -> int | None:
    """Return the index in `_SENSORS` of what measured a column, or None if it is no strain or extension."""
    text = " ".join(entries.words(column.heading))
    other_unit = entries.known_unit(column.unit or "") not in (None, "", "%", "µm/m", *entries.LENGTHS)
    if other_unit or _NOT_AXIAL.search(text):
        return None
    if "extensometer" in text:
        return 0
    if _CROSSHEAD.search(text) or (table.maker == instron.MAKER and text.endswith(("extension", "displacement"))):
        return 2
    if _EXTENSOMETER.search(text):
        return 0
    if entries.key(column.name) == "displacement":
        return 1 if not any(c.keys & set(map(entries.key, EXTENSION)) for c in table.columns) else 2
    return 1 if column.keys & set(map(entries.key, STRAIN + EXTENSION)) else None


def _without_source(column: Column) -> Column:
    """Return the column without the `Strain 1` of `Tensile strain (Strain 1)` as its unit."""
    names_source = column.unit and re.search(r"strain|extens|displacement|ave", column.unit, re.IGNORECASE)
    return replace(column, unit=None) if names_source and entries.known_unit(column.unit or "") is None else column


def _is_extension(table: DataTable, column: Column) -> bool:
    """Return whether a column is a length, by its unit or else by its name."""
    unit = column.unit if column.unit is not None else table.readings(column)[1]
    if unit is not None:
        return unit in entries.LENGTHS
    if any(given is column for given in table.chosen.values()):
        return table.named(*STRAIN) is not column
    return not ("strain" in entries.words(column.heading) or column.keys & set(map(entries.key, STRAIN)))


def _rises(values: Array, load: Array) -> bool:
    """Return whether the values rise with the load, up to 60 % of the greatest."""
    if not np.isfinite(load).any():
        return True
    early = np.arange(len(load)) <= np.argmax(load >= 0.6 * np.nanmax(load))
    early &= np.isfinite(values) & np.isfinite(load)
    if early.sum() < 2 or np.ptp(values[early]) == 0 or np.ptp(load[early]) == 0:
        return False
    return bool(np.corrcoef(values[early], load[early])[0, 1] > 0.5)


def _span(values: Array) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _proportional(first: Array, second: Array) -> bool:
    """Return whether one column is the other in another unit or from another zero, to within their rounding."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 3 or np.ptp(first[both]) == 0 or np.ptp(second[both]) == 0:
        return False
    line = np.polynomial.Polynomial.fit(first[both], second[both], 1)
    return bool(np.abs(line(first[both]) - second[both]).max() <= _ROUNDING * np.ptp(second[both]))


def _dimension(
    table: DataTable, name: str, given: float | None
) -> tuple[float, tuple[Origin, ...], tuple[Notice, ...]]:
    """Return the specimen's `area` or `gauge` length: as given, or else as the title states it."""
    unit, stated = _IN_TITLE[name][0], _in_title(table, name)
    if given is None and stated:
        return check(name, stated[1], unit), (Origin(name, table.source, 0, stated[0], f"{stated[1]:g} {unit}"),), ()
    given = check(name, given, unit)
    if stated and abs(stated[1] / given - 1) > 0.01:
        message = (
            f"{table.source}: {option(name, given)} was used, but the file's '{stated[0]}' is {stated[1]:g} {unit}."
        )
        return given, (), (Notice("specimen-differs", message),)
    return given, (), ()


def _in_title(table: DataTable, name: str) -> tuple[str, float] | None:
    """Return the label and value of a dimension, if the title gives one value for it, with its unit."""
    unit, label = _IN_TITLE[name]
    line = rf"^(?:[^:\n]*: *)?({label})[ :=]+(?:[(\[](\S+)[)\]] +)?(\d+(?:[.,]\d+)?) *(\S*) *$"
    found = {}
    for text, before, number, after in re.findall(line, table.title, re.IGNORECASE | re.MULTILINE):
        try:
            if before or after:
                found[convert(f"{number.replace(',', '.')} {before or after}", unit)] = text
        except ValueError:
            continue
    return next((text, value) for value, text in found.items()) if len(found) == 1 else None
