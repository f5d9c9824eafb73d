"""`mouldlife toughness ...`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mouldlife.cli.findings import Json, quantity, say_findings
from mouldlife.cli.table_options import Columns, Decimal, Encoding, Sheet, reading

if TYPE_CHECKING:
    from mouldlife.fracture.toughness.metal import Metal

MaterialName = Annotated[
    str | None, typer.Option(metavar="NAME", help="A library material or a file. Default: a ferritic steel.")
]
Age = Annotated[float, quantity("", "The material's age in pours")]
Yield = Annotated[float | None, quantity("MPa", "Re or Rp0.2")]
Modulus = Annotated[float | None, quantity("MPa", "Young's modulus, if not the material's or 210 GPa")]
Poisson = Annotated[float | None, quantity("", "Poisson's ratio, if not the material's or 0.3")]
PlaneStrain = Annotated[bool, typer.Option("--plane-strain/--plane-stress", help="A thick or a thin section.")]
Front = Annotated[float, quantity("mm", "The length of the crack front in the component")]
Risk = Annotated[float, quantity("", "The accepted probability of cleavage")]


def _metal(name: str | None, age: float = 0.0, **given: float | None) -> "Metal":
    from mouldlife.fracture.toughness.metal import Metal
    from mouldlife.materials import load_material

    return Metal.of(None if name is None else load_material(name), age, **given)


def convert(
    k: Annotated[float | None, quantity("MPa √m", "Stress intensity")] = None,
    j: Annotated[float | None, quantity("kJ/m²", "J-integral")] = None,
    ctod: Annotated[float | None, quantity("mm", "Crack-tip opening")] = None,
    factor: Annotated[float | None, quantity("", "m in J = m Re CTOD; 1.5 in plane strain, 1 in plane stress")] = None,
    plane_strain: PlaneStrain = True,
    material: MaterialName = None,
    age: Age = 0.0,
    yield_strength: Yield = None,
    modulus: Modulus = None,
    poisson: Poisson = None,
    json: Json = False,
) -> None:
    """K, J and CTOD from any one of them."""
    from mouldlife.fracture.toughness import conversions

    metal = _metal(material, age, yield_strength=yield_strength, modulus=modulus, poisson=poisson)
    say_findings(conversions.convert(metal, k=k, j=j, ctod=ctod, plane_strain=plane_strain, factor=factor), json)


def plastic_zone(
    stress: Annotated[float, quantity("MPa", "Nominal stress")],
    crack: Annotated[float, quantity("mm", "Crack depth, or half the length of a through crack")],
    shape: Annotated[float, quantity("", "Y in K = Y stress sqrt(pi crack)")] = 1.0,
    plane_strain: PlaneStrain = True,
    material: MaterialName = None,
    age: Age = 0.0,
    yield_strength: Yield = None,
    modulus: Modulus = None,
    json: Json = False,
) -> None:
    """Irwin's and Dugdale's plastic zones, and the corrected K."""
    from mouldlife.fracture.toughness import conversions

    metal = _metal(material, age, yield_strength=yield_strength, modulus=modulus)
    say_findings(conversions.plastic_zone(metal, stress, crack, shape=shape, plane_strain=plane_strain), json)


def charpy(
    energy: Annotated[float, quantity("J", "Charpy-V energy at the service temperature")],
    material: MaterialName = None,
    yield_strength: Yield = None,
    tensile_strength: Annotated[float | None, quantity("MPa", "Rm")] = None,
    modulus: Modulus = None,
    json: Json = False,
) -> None:
    """K_IC and CTOD of steel from a Charpy test."""
    from mouldlife.fracture.toughness import conversions

    metal = _metal(material, yield_strength=yield_strength, tensile_strength=tensile_strength, modulus=modulus)
    say_findings(conversions.charpy(metal, energy), json)


def required(
    thickness: Annotated[float, quantity("mm", "The plate's thickness")],
    material: MaterialName = None,
    yield_strength: Yield = None,
    json: Json = False,
) -> None:
    """The toughness that a steel plate needs."""
    from mouldlife.fracture.toughness import conversions

    say_findings(conversions.required(_metal(material, yield_strength=yield_strength), thickness), json)


def master_curve(
    t0: Annotated[float, quantity("°C", "The steel's reference temperature")],
    temperature: Annotated[float, quantity("°C", "The service temperature")],
    thickness: Front = 25.0,
    probability: Risk = 0.05,
    material: MaterialName = None,
    yield_strength: Yield = None,
    json: Json = False,
) -> None:
    """Cleavage toughness of steel at a temperature and thickness."""
    from mouldlife.fracture.toughness.master_curve import master_curve

    metal = _metal(material, yield_strength=yield_strength)
    say_findings(master_curve(metal, t0, temperature, thickness=thickness, probability=probability), json)


def fit(
    table: Annotated[Path, typer.Argument(help="Columns K_JC or J, temperature, thickness; ligament, cleaved.")],
    thickness: Front = 25.0,
    probability: Risk = 0.05,
    material: MaterialName = None,
    yield_strength: Yield = None,
    modulus: Modulus = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    column: Columns = None,
    json: Json = False,
) -> None:
    """Fit the Master Curve to toughness tests."""
    from mouldlife.fracture.toughness.master_curve import fit_table

    metal = _metal(material, yield_strength=yield_strength, modulus=modulus)
    result = fit_table(
        metal, table, thickness=thickness, probability=probability, **reading(decimal, sheet, encoding, column)
    )
    say_findings(result, json)


def constraint(
    j: Annotated[float, quantity("kJ/m²", "J_IC of a thick, deeply cracked specimen")],
    q: Annotated[float, quantity("", "Q of the component's crack; negative where the constraint is lower")],
    cleavage_stress: Annotated[float, quantity("MPa", "The critical stress for cleavage")],
    hardening: Annotated[float, quantity("", "The Ramberg-Osgood exponent n")],
    material: MaterialName = None,
    yield_strength: Yield = None,
    modulus: Modulus = None,
    json: Json = False,
) -> None:
    """The J-Q correction of a steel's toughness."""
    from mouldlife.fracture.toughness import conversions

    metal = _metal(material, yield_strength=yield_strength, modulus=modulus)
    say_findings(conversions.constraint(metal, j, q, cleavage_stress, hardening), json)


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Toughness conversions, Charpy and the Master Curve.", no_args_is_help=True)
    for command in (convert, plastic_zone, charpy, required, master_curve, fit, constraint):
        group.command()(command)
    app.add_typer(group, name="toughness")
