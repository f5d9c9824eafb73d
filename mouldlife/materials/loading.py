"""Finding a material by name or path, and building one on another."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from mouldlife.core.errors import InputError, suggest
from mouldlife.inputs.schema import BadKey, validate
from mouldlife.inputs.text import read_toml
from mouldlife.materials.model import Material
from mouldlife.materials.tables import AGEING_COLUMNS, Reference

_LIBRARY = Path(__file__).parent / "library"


def library_names() -> list[str]:
    """The materials that ship with the product."""
    return sorted(path.stem for path in _LIBRARY.glob("*.toml"))


def load_material(name_or_path: str | Path) -> Material:
    """Return a `Material` from the library, or from a [material file](materials.md)."""
    return _load(name_or_path, Path(), ())


@functools.cache
def reference_iron() -> Material:
    """Return `mould-iron`, on whose tests the defaults of the `exposure` method rest. It is read once."""
    return load_material("mould-iron")


def _find(name: str | Path, folder: Path) -> Path:
    if isinstance(name, str) and name.strip().lower() in library_names():
        return _LIBRARY / f"{name.strip().lower()}.toml"
    text = str(name).strip().replace("\\", "/")
    try:
        path = (folder / Path(text).expanduser()).resolve()
        if path.is_file() or path.suffix.lower() == ".toml" or "/" in text:
            return path
    except (OSError, ValueError, RuntimeError):
        pass  # no path either
    raise InputError(f"{text[:80]!r} is neither a library material nor a file; {suggest(text, library_names())}")


def _load(name: str | Path, folder: Path, parents: tuple[Path, ...]) -> Material:
    path = _find(name, folder)
    if path in parents or len(parents) > 20:
        raise InputError(f"{path}: is its own base or lender; end the chain at a material with its own data")
    data = read_toml(path)
    if "format" not in data:
        raise InputError(f"{path}: format: missing; add format = 1 at the top")
    try:
        data = _resolve({"name": path.stem, **data}, path.parent, (*parents, path))
    except BadKey as error:
        raise InputError(f"{path}: {error.key}: {error}") from None
    return validate(Material, data, path, path.parent)


def _merge(base: Any, change: Any) -> Any:
    if isinstance(base, dict) and isinstance(change, Mapping):
        return {**base, **{key: _merge(base.get(key), value) for key, value in change.items()}}
    # A dotted key such as conductivity.value.0 arrives as a table of positions.
    if isinstance(base, list) and isinstance(change, Mapping) and set(change) <= set(map(str, range(len(base)))):
        return [change.get(str(index), item) for index, item in enumerate(base)]
    return change


def _resolve(data: Mapping[str, Any], folder: Path, parents: tuple[Path, ...]) -> dict[str, Any]:
    """Return a material's data with its base, and any borrowed ageing table, written out."""
    resolved = _on_base(data, folder, parents)
    if isinstance(lender := resolved.get("ageing"), str | Path):
        try:
            resolved["ageing"] = borrowed_ageing(_load(lender, folder, parents), resolved)
        except InputError as error:
            raise BadKey("ageing", str(error)) from None
    return resolved


def borrowed_ageing(lender: Material, borrower: Mapping[str, Any]) -> dict[str, Any]:
    """Return the lender's `[ageing]` table for a material with the data `borrower`.

    Each property that the borrower gives starts at its own value, and falls in the lender's proportions.
    """
    if lender.ageing is None:
        raise InputError(f"'{lender.name}' has no [ageing] table to borrow; name one that has, such as mould-iron")
    table = lender.ageing.model_dump(mode="json", exclude_none=True)
    for key in AGEING_COLUMNS:
        if borrower.get(key) is None or key == "conductivity":  # that column is not scaled to the material's own
            table.pop(key, None)
    table["reference"] = {key: table[key][0] for key in Reference.model_fields if key in table}
    table.setdefault("borrowed_from", lender.name)
    return table


def _on_base(data: Mapping[str, Any], folder: Path, parents: tuple[Path, ...]) -> dict[str, Any]:
    change = dict(data)
    if "base" not in change:
        return change
    name = change.pop("base")
    if not isinstance(name, str | Path):
        raise BadKey("base", 'should be a library name or a path in quotes, as in base = "mould-iron"')
    try:
        base = _load(name, folder, parents).model_dump(mode="json", exclude_none=True)
    except InputError as error:
        raise BadKey("base", str(error)) from None
    if change:
        base["name"] += ", modified"
    for key in base["sources"].keys() & change.keys():
        base["sources"][key] = "Changed by the user from: " + base["sources"][key]
    if isinstance(change.get("ageing"), Mapping):
        # The user's own columns belong to the user's own curves.
        for key in change["ageing"]:
            base.get("ageing", {}).get("reference", {}).pop(key, None)
    elif "ageing" in change:
        # The base's table is replaced, so keep the values of new metal that only its columns gave.
        for key in base.get("ageing", {}).keys() & set(AGEING_COLUMNS):
            base.setdefault(key, base["ageing"][key][0])
    merged: dict[str, Any] = _merge(base, change)
    return merged


def _reference(value: Any, info: ValidationInfo) -> Any:
    folder = (info.context or {}).get("folder", Path())
    if isinstance(value, str | Path):
        return _load(value, folder, ())
    if isinstance(value, Mapping):
        return _resolve(value, folder, ())
    if isinstance(value, Material):
        return value
    raise ValueError('write a library name such as "mould-iron", a path to a TOML file, or a table')


MaterialRef = Annotated[Material, BeforeValidator(_reference)]
