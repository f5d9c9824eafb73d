"""The few constants that the toughness formulas need, and which metals those formulas suit."""

from dataclasses import dataclass

from mouldlife.core.errors import InputError
from mouldlife.core.findings import check
from mouldlife.materials import Material

STEEL_MODULUS = 210_000.0
_WHY_NOT = {
    "grey-iron": "Grey iron cracks along its graphite flakes at any temperature: it has no ductile-to-brittle "
    "transition, absorbs only a few joules, and its whole toughness is near the 20 MPa √m that these fits take as "
    "their floor.",
    "austenitic-steel": "Austenitic steel does not cleave, so it has no ductile-to-brittle transition.",
}


@dataclass(frozen=True)
class Metal:
    """Strengths and modulus in MPa. With nothing given it is a ferritic steel of unknown strength."""

    yield_strength: float | None = None
    tensile_strength: float | None = None
    modulus: float = STEEL_MODULUS
    poisson: float = 0.3
    kind: str = "steel"

    def __post_init__(self) -> None:
        check("modulus", self.modulus, "MPa", 1000, 1.5e6)
        check("poisson", self.poisson, "", 0, 0.499)
        if self.yield_strength is not None:
            check("yield_strength", self.yield_strength, "MPa", 1, 1e4)
        if self.tensile_strength is not None:
            check("tensile_strength", self.tensile_strength, "MPa", self.yield_strength or 1, 1e4)

    @classmethod
    def of(cls, material: Material | None, age: float = 0.0, **given: float | None) -> "Metal":
        """Return a material's cold values after `age` pours, with any of them replaced."""
        values: dict[str, float] = {}
        if material is not None:
            check("age", age, "pours", 0)
            if material.kind != "steel" and given.get("modulus") is None:
                material.require("modulus")
            for key in ("yield_strength", "tensile_strength", "modulus"):
                if material.has(key):
                    values[key] = float(material.at_age(key, age))
            if material.poisson is not None:
                values["poisson"] = material.poisson
        values |= {key: value for key, value in given.items() if value is not None}
        return cls(kind=material.kind if material else "steel", **values)

    @property
    def proof(self) -> float:
        """The yield strength, for a formula that cannot do without it."""
        return check("yield_strength", self.yield_strength, "MPa")

    def stiffness(self, plane_strain: bool = True) -> float:
        """Return E' in MPa: E/(1 - nu²) in plane strain, and E in plane stress."""
        return self.modulus / (1 - self.poisson**2) if plane_strain else self.modulus

    def require_steel(self, method: str) -> None:
        """Refuse a metal that a formula fitted to ferritic steel does not describe."""
        if self.kind == "steel" and self.modulus >= 150_000:
            return
        if self.kind == "steel":
            what = f"as soft as cast iron (E = {self.modulus:g} MPa)"
            why = _WHY_NOT["grey-iron"]
        else:
            what = f"of kind '{self.kind}'"
            why = _WHY_NOT.get(self.kind, "No such data lie behind the fit.")
        raise InputError(
            f"{method} holds for ferritic steel only, and this metal is {what}. {why} "
            "Measure its toughness instead: see `mouldlife material toughness`."
        )
