"""calibrated.toml: the user's own file, comments and all, with the values that changed."""

import contextlib
import os
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from mouldlife.case import Case
from mouldlife.case.schema import build_case
from mouldlife.core.errors import InputError
from mouldlife.inputs.text import read_text
from mouldlife.materials import library_names, load_material
from mouldlife.results.store import case_toml

type Place = tuple[str | int, ...]

_LABELS = ("name", "description", "sources")  # of a material; they change when one is built on another


def calibrated_toml(case: Case, folder: Path, heading: list[str]) -> str:
    """Return the text of a file for `folder` that loads as `case`.

    If the case's source cannot be edited into that, the case is written out in full.
    """
    lines = "".join(f"# {''.join(c if c.isprintable() else ' ' for c in line)}\n" for line in heading) + "\n"
    with contextlib.suppress(InputError, TOMLKitError, LookupError, TypeError, ValueError):
        source, wanted = Path(case.source), case.to_dict()
        document = tomlkit.parse(read_text(source))
        _rebase(document, source.parent.resolve(), folder.resolve())
        edits, ending = _split_off_records(document, wanted)
        for place, value in list(_changes(_load(document.as_string(), folder), edits)):
            _put(document, place, value)
        if not any(_changes(_load(text := document.as_string() + ending, folder), wanted)):
            return lines + text
    return lines + case_toml(case)


def _split_off_records(document: Any, wanted: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Return `wanted` without the tables that only calibrations write, and those as text for the end of the file.

    Older ones are removed from the document. An inline `life` table cannot be added to later, so it keeps its fleet.
    """
    edits = {**wanted, "life": dict(wanted["life"])}
    tables = {"fitted": edits.pop("fitted")} if "fitted" in edits else {}
    document.pop("fitted", None)
    if "fleet" in edits["life"] and not isinstance(document.get("life"), InlineTable):
        tables["life"] = {"fleet": edits["life"].pop("fleet")}
        document.get("life", {}).pop("fleet", None)
    return edits, f"\n{tomlkit.dumps(tables)}" if tables else ""


def _load(text: str, folder: Path) -> dict[str, Any]:
    return build_case(tomlkit.parse(text).unwrap(), "calibrated.toml", folder.resolve()).to_dict()


def _rebase(document: Any, old: Path, new: Path) -> None:
    """Point relative paths at the same files from the new folder."""
    tables = [document[name] for name in ("mould", "melt", "plate") if name in document]
    tables += [table["material"] for table in tables if isinstance(table.get("material"), Mapping)]
    for table in tables:
        for key in ("file", "material", "base", "ageing"):
            given = table.get(key)
            if isinstance(given, str) and (key == "file" or given.strip().lower() not in library_names()):
                path = Path(given.strip().replace("\\", "/")).expanduser()
                if not path.is_absolute() and old != new:
                    table[key] = Path(os.path.relpath(old / path, new)).as_posix()


def _changes(have: Any, want: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Yield the place and the new value of each smallest part that differs."""
    if isinstance(have, dict) and isinstance(want, dict):
        if place[-1:] == ("material",):
            if _family(have) != _family(want) and _bare(have) != _bare(want):
                same = [name for name in library_names() if _is(want, name)]
                yield place, same[0] if same else want
                return
            have, want = _bare(have), _bare(want)
        for key in {**have, **want}:
            yield from _changes(have.get(key), want.get(key), (*place, key))
    elif isinstance(have, list) and isinstance(want, list) and len(have) == len(want) and "material" not in place:
        for index, pair in enumerate(zip(have, want, strict=True)):
            yield from _changes(*pair, (*place, index))
    elif have != want:
        yield place, want


def _bare(material: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in material.items() if key not in _LABELS}


def _family(material: dict[str, Any]) -> str:
    return str(material.get("name", "")).replace(", modified", "")


def _is(material: dict[str, Any], name: str) -> bool:
    return _bare(load_material(name).model_dump(mode="json", exclude_none=True)) == _bare(material)


def _put(node: Any, place: Place, value: Any) -> None:
    """Set a value in the document. New tables are inline, so that the comments below keep their places."""
    for part in place[:-1]:
        if isinstance(node, MutableMapping):
            if part not in node:
                node[part] = tomlkit.table() if isinstance(node, tomlkit.TOMLDocument) else tomlkit.inline_table()
            elif part == "material" and isinstance(node[part], str):
                _replace(node, part, {"base": str(node[part])})
        node = node[part]
    if value is None:
        node.pop(place[-1], None)
    else:
        _replace(node, place[-1], value)


def _replace(node: Any, key: Any, value: Any) -> None:
    if isinstance(value, dict) and not isinstance(node, tomlkit.TOMLDocument):
        table = tomlkit.inline_table()
        table.update(value)
        value = table
    node[key] = value
