"""Frozen dataclasses to and from files, with no pickle in them."""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.files import atomic, to_jsonable
from mouldlife.core.options import option
from mouldlife.inputs.text import read_text

FORMAT = 1


def from_json(kind: Any, data: Any, arrays: Any = None) -> Any:
    """Return a value of type `kind`, undoing `to_jsonable`. A null where a number is due is an unbounded one."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Array or origin is np.ndarray:
        if isinstance(data, str):
            return arrays[data]
        values = np.array(data)
        return (
            np.where(np.equal(values, np.array(None)), math.inf, values).astype(float)
            if values.dtype == object
            else values
        )
    if isinstance(kind, typing.TypeAliasType):
        return from_json(kind.__value__, data, arrays)
    if origin in (types.UnionType, typing.Union):
        return None if data is None else from_json(next(a for a in arguments if a is not type(None)), data, arrays)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        present = [field for field in dataclasses.fields(kind) if field.init and _stored_key(field) in data]
        return kind(**{f.name: from_json(hints[f.name], data[_stored_key(f)], arrays) for f in present})
    if origin is dict:
        return {
            arguments[0](key) if arguments[0] in (int, float) else key: from_json(arguments[1], value, arrays)
            for key, value in data.items()
        }
    if origin is tuple and arguments[-1] is not Ellipsis:
        return tuple(from_json(argument, item, arrays) for argument, item in zip(arguments, data, strict=True))
    if origin in (tuple, list):
        return origin(from_json(arguments[0], item, arrays) for item in data)
    return math.inf if kind is float and data is None else data


def _stored_key(field: dataclasses.Field[Any]) -> str:
    """Return a field's key in a file. A renamed field keeps its released key as `stored_as` in its metadata."""
    return str(field.metadata.get("stored_as", field.name))


def save(path: Path, value: Any) -> None:
    """One .npz file: the arrays, and the structure that names them as JSON."""
    arrays: dict[str, Any] = {}

    def extract_arrays(item: Any) -> Any:
        if isinstance(item, np.ndarray) and item.ndim:
            arrays[name := f"a{len(arrays)}"] = item
            return name
        if dataclasses.is_dataclass(item):
            return {_stored_key(field): extract_arrays(getattr(item, field.name)) for field in dataclasses.fields(item)}
        if isinstance(item, dict):
            return {key: extract_arrays(inner) for key, inner in item.items()}
        return [extract_arrays(inner) for inner in item] if isinstance(item, list | tuple) else to_jsonable(item)

    structure = json.dumps({"format": FORMAT, "value": extract_arrays(value)})
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, structure=np.frombuffer(structure.encode(), dtype=np.uint8), **arrays)


def load[T](kind: type[T], path: Path) -> T:
    try:
        with np.load(path) as arrays:
            structure = json.loads(arrays["structure"].tobytes())
            check_format(structure, path)
            return from_json(kind, structure["value"], arrays)  # type: ignore[no-any-return]
    except (InputError, MemoryError):
        raise
    except Exception:  # damaged archives and array headers raise many kinds
        raise damaged(path) from None


def load_json[T](path: Path, convert: Callable[[Any], T], remedy: str) -> T:
    """Return what `convert` makes of a result's JSON file. If it cannot, refuse the file with this `remedy`."""
    text = read_text(path, 200_000_000)
    try:
        data = json.loads(text)
        check_format(data, path)
        return convert(data)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: not a result that mouldlife wrote. {remedy}") from None


def damaged(path: Path) -> InputError:
    """Return the error for a stored file that cannot be read."""
    return InputError(f"{path}: missing or damaged. Run the case again, with {option('force', True)}.")


def check_format(data: Any, path: Path) -> None:
    if data["format"] != FORMAT:
        raise InputError(f"{path}: format: this release reads format {FORMAT}, not {data['format']}; upgrade mouldlife")
