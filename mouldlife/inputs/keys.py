"""Dotted keys such as `stage.solidify.contact`: lists of tables go by name, other lists by position from 0."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping, MutableMapping
from typing import Any

from mouldlife.core.errors import InputError, suggest


def parse_value(text: str) -> Any:
    """Return a value from the command line: TOML where it parses, and otherwise the text, so `2 h` needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Return the values of `--set KEY=VALUE` options."""
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set mould.wall=120")
        values[key.strip()] = parse_value(text)
    return values


def flatten(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each dotted key below `node` with its value. A list of numbers is one value."""
    if isinstance(node, list) and all(isinstance(item, dict) and "name" in item for item in node):
        node = {item["name"]: {part: inner for part, inner in item.items() if part != "name"} for item in node}
    if isinstance(node, dict):
        for part, item in node.items():
            yield from flatten(item, f"{key}.{part}" if key else part)
    else:
        yield key, node


def _position(items: list[Any], part: str, key: str) -> int:
    names = [str(item["name"]) for item in items if isinstance(item, Mapping) and "name" in item]
    if len(names) == len(items) and part in names:
        return names.index(part)
    if part.isdecimal() and int(part) < len(items):
        return int(part)
    raise InputError(f"{key}: there is no '{part}'; {suggest(part, names or map(str, range(len(items))))}")


def get_key(data: Mapping[str, Any], key: str) -> Any:
    """Return the value at a dotted key, or refuse one that has none."""
    node: Any = data
    for part in key.split("."):
        if isinstance(node, list):
            node = node[_position(node, part, key)]
        elif isinstance(node, Mapping) and part in node:
            node = node[part]
        else:
            known = node if isinstance(node, Mapping) else ()
            raise InputError(f"{key}: '{part}' has no value here; give it one in the file, or {suggest(part, known)}")
    return node


def set_key(data: MutableMapping[str, Any], key: str, value: Any) -> None:
    """Set a value in place, making tables on the way. Works on plain data and on a tomlkit document."""
    parts = key.split(".")
    node: Any = data
    for depth, part in enumerate(parts):
        if not isinstance(node, list | MutableMapping):
            parent = ".".join(parts[:depth])
            raise InputError(f"{key}: {parent} is a single value, with no '{part}' in it; set {parent} itself")
        slot = _position(node, part, key) if isinstance(node, list) else part
        if depth == len(parts) - 1:
            node[slot] = value  # type: ignore[index]
            return
        if isinstance(node, MutableMapping):
            if part not in node:
                node[part] = {}
            elif part == "material" and isinstance(node[part], str):
                node[part] = {"base": str(node[part])}
        node = node[slot]  # type: ignore[index]
