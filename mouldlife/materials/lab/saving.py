"""Putting test results into a material file, keeping what is already there, comments included."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from mouldlife.core.errors import InputError
from mouldlife.core.files import atomic
from mouldlife.core.findings import Findings
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.inputs.keys import set_key
from mouldlife.inputs.text import read_text
from mouldlife.materials.curve import Curve
from mouldlife.materials.loading import library_names, load_material
from mouldlife.materials.model import ROOM, Material
from mouldlife.materials.tables import AGEING_COLUMNS


def save_findings(result: Findings, path: str | Path, source: str, base: str | None = None) -> tuple[Notice, ...]:
    """Add `result` to the material file at `path`, which is started on `base` if it is new. Returns any warnings."""
    path = Path(path)
    if not result.material:
        raise InputError(f"{path}: left as it was, since this result is not fit for a material file.")
    if path.exists():
        before, document = load_material(path), tomlkit.parse(read_text(path))
        if base is not None and document.get("base") != _reference(base, path):
            raise InputError(
                f"{path}: exists already, on another base. Leave out {option('base')}, or name a new file."
            )
    elif base is None:
        raise InputError(
            f"{path}: a new file needs {option('base')} for the data that this test does not give, as in "
            f"{option('base', 'mould-iron')}."
        )
    else:
        before, document = load_material(base), tomlkit.document()
        document.update(format=1, name=path.stem, base=_reference(base, path))
        document["description"] = f"Test results, with all else from {before.name}."
    notices: list[Notice] = []
    for key, value in result.material.items():
        note = source
        if key == "ageing":
            document[key] = _rounded(_ageing(before, value, notices))
        elif isinstance(value, dict) and "temperature" not in value:
            for name, item in value.items():
                set_key(document, f"{key}.{name}", _rounded(item))
        else:
            curve = getattr(before, key)
            if isinstance(curve, Curve) and curve.span and not isinstance(value, dict):
                # A bare number would hold at every temperature.
                scaled = np.array(curve.value) * value / curve(ROOM)
                value = {"temperature": list(curve.temperature), "value": scaled.tolist()}
                note += "; the fall with temperature is the earlier curve's"
            document[key] = _inline(value) if isinstance(value, dict) else _rounded(value)
            if isinstance(curve, Curve) and key != "conductivity" and (column := getattr(before.ageing, key, None)):
                set_key(document, f"ageing.reference.{key}", column[0])  # so that new metal has the measured value
        set_key(document, f"sources.{key}", note)
    if "strain_life" in result.material and before.ageing:
        message = "These constants replace the curve anchored on the aged tensile test; they do not age."
        notices.append(Notice("strain-life-fixed", message))
    with atomic(path) as scratch:
        scratch.write_text(tomlkit.dumps(document), encoding="utf-8")
        try:
            load_material(scratch)
        except InputError as error:
            fault = str(error).replace(str(scratch.resolve()), str(path))
            raise InputError(f"{fault}\n{path} is left as it was. Check the table's units.") from None
    return tuple(notices)


def _reference(base: str, path: Path) -> str:
    """Return a base as the file must name it: paths there count from its own folder."""
    return (
        base
        if base in library_names()
        else Path(os.path.relpath(Path(base).resolve(), path.resolve().parent)).as_posix()
    )


def _ageing(before: Material, columns: dict[str, list[float]], notices: list[Notice]) -> dict[str, Any]:
    """Return the ageing table. Columns that were not measured are carried over to the new pours, which all share."""
    kept = [key for key in AGEING_COLUMNS if key not in columns and getattr(before.ageing, key, None)]
    if kept:
        notices.append(Notice("ageing-kept", f"The ageing of {', '.join(kept)} is still that of {before.name}."))
    for key in ("elongation", "toughness", "hardness", "vickers"):
        if key in columns and (new := getattr(before, key)) and abs(new / columns[key][0] - 1) > 0.001:
            notices.append(Notice("ageing-scaled", f"The {key} column is scaled to start at the material's {new:g}."))
    return {**columns, **{key: before.at_age(key, columns["pours"]).tolist() for key in kept}}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return [_rounded(item) for item in value] if isinstance(value, list) else float(f"{value:.5g}")


def _inline(values: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(_rounded(values))
    return table
