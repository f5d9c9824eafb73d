"""`mouldlife material tensile | growth | ...`: each reads one lab table, and can add its result to a material file."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mouldlife.cli.findings import Json, quantity, say_findings
from mouldlife.cli.table_options import Columns, Decimal, Encoding, Sheet, reading

if TYPE_CHECKING:
    from mouldlife.core.findings import Findings
    from mouldlife.materials import Material

LabTable = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or xlsx file.")]
_INTO = typer.Option(metavar="FILE", help="Add the result to this material file.")
Into = Annotated[Path | None, _INTO]
Base = Annotated[str | None, typer.Option(metavar="NAME", help="The material that gives whatever is not measured.")]
Modulus = Annotated[float | None, quantity("MPa", "E, if not the material's")]
Yield = Annotated[float | None, quantity("MPa", "Rp0.2, if not the material's")]
_WIDTH = quantity("mm", "The compact specimen's W, from the load line")
Width = Annotated[float | None, _WIDTH]
_THICKNESS = quantity("mm", "Its thickness B")
Thickness = Annotated[float | None, _THICKNESS]
Net = Annotated[float | None, quantity("mm", "Its thickness between side grooves")]
Crack = Annotated[float, quantity("mm", "Its crack length a, from the load line")]


def _material(into: Path | None, base: str | None) -> "Material | None":
    """Return the material being built, if there is one."""
    from mouldlife.materials import load_material

    source = into if into and into.exists() else base
    return load_material(source) if source else None


def _known(key: str, given: float | None, into: Path | None, base: str | None) -> float:
    """An option's value, or else that of the material being built."""
    from mouldlife.core.findings import check

    if given is None and (material := _material(into, base)) and material.has(key):
        return float(material.at_age(key))
    return check(key, given, high=1e7)


def _finish(result: "Findings", source: str, into: Path | None, base: str | None, as_json: bool) -> None:
    from mouldlife.core.errors import InputError
    from mouldlife.materials.lab.saving import save_findings

    if columns := "; ".join(f"{origin.quantity} from {origin.place}" for origin in result.origins):
        source += f" ({columns})"
    try:
        if into:
            result = replace(result, notices=result.notices + save_findings(result, into, source, base))
    except InputError:
        if not as_json:
            say_findings(result, False)
        raise
    say_findings(result, as_json)
    if into:
        print(f"Wrote {', '.join(result.material)} to {into}", file=sys.stderr)


def tensile(
    table: LabTable,
    area: Annotated[float | None, quantity("mm²", "The cross-section, for a column of load")] = None,
    gauge: Annotated[float | None, quantity("mm", "The gauge length, for a column of extension")] = None,
    specimen: Annotated[int | None, typer.Option(metavar="N", help="Which specimen, if the file has several.")] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="The kind of metal, to check E against, if not the material's.")
    ] = None,
    into: Into = None,
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """E, Rp0.2, Rm and A from a cold tensile curve."""
    from mouldlife.materials.lab.readers import read_tensile

    kind = kind or (material.kind if (material := _material(into, base)) else "other")
    result = read_tensile(table, area, gauge, specimen=specimen, kind=kind, **reading(decimal, sheet, encoding, column))
    _finish(result, f"Tensile test in {table.name}", into, base, json)


def strain_life(
    table: LabTable,
    modulus: Modulus = None,
    into: Into = None,
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """Strain-life constants from fatigue tests."""
    from mouldlife.materials.lab.readers import read_strain_life

    modulus = _known("modulus", modulus, into, base)
    result = read_strain_life(table, modulus, **reading(decimal, sheet, encoding, column))
    _finish(result, f"Fitted to the fatigue tests in {table.name}", into, base, json)


def manson(
    tensile_strength: Annotated[float | None, quantity("MPa", "Rm, if not the material's")] = None,
    modulus: Modulus = None,
    elongation: Annotated[float | None, quantity("", "The strain at fracture, if not the material's")] = None,
    into: Into = None,
    base: Base = None,
    json: Json = False,
) -> None:
    """Strain-life constants from tensile values, by Manson's correlation."""
    from mouldlife.materials.lab.fatigue import manson_constants

    given = {"tensile_strength": tensile_strength, "modulus": modulus, "elongation": elongation}
    known = {key: _known(key, value, into, base) for key, value in given.items()}
    material = _material(into, base)
    result = manson_constants(**known, kind=material.kind if material else None)
    _finish(result, "Estimated by Manson's four-point correlation, not measured", into, base, json)


def growth(
    table: LabTable,
    width: Width = None,
    thickness: Thickness = None,
    net_thickness: Net = None,
    load: Annotated[float | None, quantity("N", "The greatest load in a cycle")] = None,
    ratio: Annotated[float, quantity("", "The least load over the greatest, R")] = 0.1,
    into: Into = None,
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """Paris constants and the threshold from crack length against cycles."""
    from mouldlife.materials.lab.readers import Compact, read_growth

    specimen = Compact(width, thickness, net_thickness) if width and thickness else None
    result = read_growth(table, specimen, load, ratio, **reading(decimal, sheet, encoding, column))
    _finish(result, f"Fitted to the crack growth test in {table.name}", into, base, json)


def toughness(
    table: LabTable,
    width: Annotated[float, _WIDTH],
    thickness: Annotated[float, _THICKNESS],
    crack: Crack,
    net_thickness: Net = None,
    yield_strength: Yield = None,
    into: Into = None,
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """K_Q, its validity and Rs from a record of load against opening."""
    from mouldlife.materials.lab.readers import Compact, read_toughness

    specimen, proof = Compact(width, thickness, net_thickness), _known("yield_strength", yield_strength, into, base)
    result = read_toughness(table, specimen, crack, proof, **reading(decimal, sheet, encoding, column))
    _finish(result, f"Compact specimen in {table.name}: {result.title}", into, base, json)


def j_integral(
    table: LabTable,
    width: Annotated[float, _WIDTH],
    thickness: Annotated[float, _THICKNESS],
    crack: Crack,
    net_thickness: Net = None,
    offset: Annotated[float, quantity("mm", "How far the gauge is in front of the load line")] = 0.0,
    yield_strength: Yield = None,
    modulus: Modulus = None,
    poisson: Annotated[float, quantity("", "Poisson's ratio")] = 0.3,
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """J and CTOD from a record of load against opening."""
    from mouldlife.materials.lab.readers import Compact, read_j

    metal = _known("yield_strength", yield_strength, None, base), _known("modulus", modulus, None, base), poisson
    specimen = Compact(width, thickness, net_thickness)
    say_findings(read_j(table, specimen, crack, *metal, offset, **reading(decimal, sheet, encoding, column)), json)


def properties(
    table: LabTable,
    into: Annotated[Path, _INTO],
    base: Base = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
) -> None:
    """Add a table of properties against temperature or pours to a material file."""
    from mouldlife.materials.lab.readers import read_properties

    result = read_properties(table, **reading(decimal, sheet, encoding, column))
    _finish(result, f"Tests in {table.name}", into, base, False)


COMMANDS = (tensile, strain_life, manson, growth, toughness, j_integral, properties)
