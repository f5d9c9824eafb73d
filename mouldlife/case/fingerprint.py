"""What identifies a case, and the part of it that decides the finite-element solve.

A key added after the first release counts only when it differs from its default, so adding one changes no fingerprint.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from mouldlife.inputs.keys import flatten
from mouldlife.materials import Material
from mouldlife.materials.constitutive import Elastic

if TYPE_CHECKING:
    from mouldlife.case.schema import Case

type Inputs = dict[str, Any]  # nested, as in a case file

UNSOLVED_TABLES = ("name", "notes", "life", "output")
UNREAD_TABLES = ("prices", "fitted", "report")  # no number in a run depends on these

# The first release hashed these keys even at their defaults, by the class that declares them. Never add to this table.
RELEASED_DEFAULTS = {
    "AirGap": "initial shrinkage gas_conductivity emissivity",
    "Case": "name notes stress mesh solver life output probe",
    "Creep": "m transition activation_energy",
    "Curve": "temperature",
    "GrowthData": "ratio threshold threshold_exponent",
    "Hollow": "floor_radius cavity_offset",
    "Imported": "up recentre",
    "LifeSettings": "method criterion law threshold ageing_rate crack_depth aspect evolve breakthrough finite_width "
    "isotherm degree scatter",
    "Material": "format name kind compression_ratio creep_onset sources",
    "Melt": "fill_time hot_top hot_top_conductance",
    "MeshFile": "units mirrors groups",
    "MeshSettings": "hot_face symmetry",
    "Mould": "shape temperature",
    "Output": "fields",
    "Plate": "margin material",
    "Polygonal": "flute_depth cavity_corner_radius outside corner_radius",
    "Probe": "body",
    "Published": "pours",
    "Rectangular": "corner_radius cavity_corner_radius",
    "Repeat": "periodic tolerance max_pours",
    "ScatterSettings": "samples seed strength toughness paris_c paris_m crack_depth strain",
    "SolverSettings": "tolerance sampling linear checkpoint",
    "Spray": "temperature divisor",
    "Stage": "stripped ambient emissivity face",
    "StressSettings": "model cycles gravity melt_pressure support_stiffness",
    "Tray": "draft outer_draft corner_radius cavity_corner_radius",
    "Upright": "taper floor",
    "_Fitting": "side spacing root_radius",
}

# Material keys by their readers. A key that is not listed counts as an input of the solve.
_LABELS = {"format", "name", "kind", "description", "sources"}
_LIFE_DATA = {"elongation", "toughness", "hardness", "vickers", "solidus", "creep_onset"}
_LIFE_TABLES = {"ageing", "strain_life", "growth", "creep", "published"}
_ELASTIC_DATA = {"poisson", "modulus", "expansion", "tensile_strength"}  # the strength chooses the zones
_PLASTIC_DATA = {"yield_strength", "compression_ratio", "hardening"}


def case_inputs(case: "Case", ignored: Collection[str] = ()) -> Inputs:
    """Return the values that decide the result, less the `ignored` tables and the path of an imported shape."""
    data = case.to_dict()
    _drop_later_defaults(case, data)
    del data["solver"]["checkpoint"]
    data["mould"].pop("file", None)
    for probe in data["probe"]:
        probe.pop("follow", None)
    return {key: value for key, value in data.items() if key not in (*ignored, *UNREAD_TABLES)}


def solve_inputs(case: "Case") -> Inputs:
    """Return the values that the heat solve, the stress solve and the choice of zones read."""
    data = case_inputs(case, ("format", *UNSOLVED_TABLES))
    if case.mould.files:
        data["mould"]["file"] = content_hashes(case.mould.files).hex()
    for body in {"mould", "melt", "plate"} & data.keys():
        unread = _LABELS | _LIFE_DATA | _LIFE_TABLES | _PLASTIC_DATA
        if body == "mould":
            unread -= set(case.stress.law.READS)
        else:
            unread |= _ELASTIC_DATA
        data[body]["material"] = {key: value for key, value in data[body]["material"].items() if key not in unread}
    data["mould"]["material"] |= _read_in_part(case.mould.material, case.stress.law)
    return data


def _read_in_part(material: Material, law: type[Elastic]) -> Inputs:
    """Return the parts of the mould's life data that the solve reads too."""
    if "yield_strength" not in law.READS:  # a warning says whether the solve left this table's range
        span = material.curve("yield_strength").span
        return {"yield_strength": {"temperature": list(span)}} if span else {}
    if "hardening" in law.READS and material.hardening is None:
        # The hardening slope then comes from the elongation of new metal.
        return {"elongation": round(float(material.at_age("elongation")), 12)}
    return {}


def changed_keys(before: Inputs, after: Inputs) -> list[str]:
    """Return the dotted keys that differ. A table is named whole if only the order of its entries has changed."""
    old, new = dict(flatten(before)), dict(flatten(after))
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return keys or [table for table in before | after if before.get(table) != after.get(table)]


def content_hashes(files: Iterable[Path]) -> bytes:
    """Return the SHA-256 of each file, joined."""
    hashes = b""
    for path in files:
        with path.open("rb") as file:
            hashes += hashlib.file_digest(file, "sha256").digest()
    return hashes


def hash_inputs(inputs: Inputs) -> str:
    """Return the fingerprint of a solve with these inputs."""
    return short_hash(serialise(inputs))


def serialise(inputs: Inputs) -> bytes:
    """Return the text that is hashed."""
    return json.dumps(inputs, sort_keys=True).encode()


def short_hash(content: bytes) -> str:
    """Return 16 hexadecimal digits of the SHA-256."""
    return hashlib.sha256(content).hexdigest()[:16]


def _drop_later_defaults(value: Any, data: Any) -> None:
    """Remove from `data`, the dump of `value`, each key added since the first release that is at its default."""
    if isinstance(value, tuple | list) and isinstance(data, list):
        for item, dumped in zip(value, data, strict=True):
            _drop_later_defaults(item, dumped)
    elif isinstance(value, Mapping) and isinstance(data, dict):
        for key, dumped in data.items():
            _drop_later_defaults(value[key], dumped)
    elif isinstance(value, BaseModel) and isinstance(data, dict):
        table = type(value)
        released = {key for base in table.__mro__ for key in RELEASED_DEFAULTS.get(base.__name__, "").split()}
        for key in list(data):
            given = getattr(value, key)
            if key not in released and given == table.model_fields[key].get_default(call_default_factory=True):
                del data[key]
            else:
                _drop_later_defaults(given, data[key])
