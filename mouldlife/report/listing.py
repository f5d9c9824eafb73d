"""Every input of a case, by its key and with its unit, read off the schema."""

import collections
import datetime
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from mouldlife.case import Case
from mouldlife.case.fitted import given_value
from mouldlife.case.stages import Varying
from mouldlife.case.title_block import TitleBlock
from mouldlife.inputs.tabular.messages import listed
from mouldlife.inputs.units import Unit
from mouldlife.materials import Curve, Material
from mouldlife.materials.curve import Values

__all__ = ["Group", "case_groups", "material_groups"]

_LONGEST_LIST = 40
_THERMAL = ("density", "conductivity", "specific_heat", "freezing")  # all that counts of a melt or a plate
_NOT_LISTED = ("format", "name", "notes", "description", "sources", "fleet")


@dataclass(frozen=True)
class Group:
    """One table of a case or one material: rows of a key and its value."""

    title: str
    rows: list[tuple[str, str]]
    note: str = ""
    sources: Mapping[str, str] | None = None


def case_groups(case: Case) -> list[Group]:
    """The tables of the case, defaults included. The probes and the title block have their own places."""
    groups = []
    for key, value in case:
        if key == "stage":
            groups += [Group(f"Stage: {stage.name}", list(_rows(stage))) for stage in value]
        elif isinstance(value, BaseModel) and key != "report":
            groups.append(Group(key.capitalize(), list(_rows(value))))
    return groups


def title_block(case: Case) -> list[tuple[str, str]]:
    """Return the name and the value of each entry in the title block."""
    given = case.report or TitleBlock()
    date = given.date or datetime.date.today().isoformat()
    names = "Date", "Drawing", "Customer", "Author", "Checked by"
    return list(zip(names, (date, given.drawing, given.customer, given.author, given.checker), strict=True))


def fitted_lines(case: Case) -> list[str]:
    """Return a line for each log or set of records that the case has fitted values from."""
    content, by_data = case.to_dict(), collections.defaultdict(list)
    for entry in case.fitted:
        if given_value(content, entry.key) == entry.value:
            by_data[entry.data].append(f"{entry.key} = {entry.value:.4g}")
    return [f"{listed(values, 6)}, from {data}" for data, values in by_data.items()]


def material_groups(case: Case) -> list[Group]:
    """Each material once, however many bodies are made of it."""
    materials: list[Material] = []
    for body in (case.mould, case.melt, case.plate):
        if body is not None and body.material not in materials:
            materials.append(body.material)
    groups = []
    for material in materials:
        used = tuple(type(material).model_fields) if material is case.mould.material else _THERMAL
        rows = [row for row in _rows(material) if row[0].split(".")[0] in used]
        sources = {key: source for key, source in material.sources.items() if key.split(".")[0] in used}
        groups.append(Group(material.name, rows, material.description or "", sources))
    return groups


def _rows(table: BaseModel, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, field in type(table).model_fields.items():
        if key not in _NOT_LISTED:
            yield from _entry(prefix + key, getattr(table, key), _unit([*field.metadata, field.annotation]))


def _entry(key: str, value: Any, unit: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, Material):
        yield key, value.name
    elif isinstance(value, Path):
        yield key, value.name  # the folder is no business of whoever is sent the report
    elif isinstance(value, Curve | Varying):
        knots, axis = (value.temperature, "°C") if value.temperature else (getattr(value, "time", ()), "s")
        yield key, _quantity(value.value, unit) + (f" at {_quantity(knots, axis)}" if knots else "")
    elif isinstance(value, BaseModel):
        yield from _rows(value, f"{key}.")
    elif isinstance(value, Mapping):
        for name, item in value.items():
            yield from _entry(f"{key}.{name}", item, unit)
    elif value is not None and value != ():
        yield key, _quantity(value, unit)


def _quantity(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    items = value if isinstance(value, tuple | list) else [value]
    texts = [f"{item:.7g}" if isinstance(item, float) else str(item) for item in items]
    if len(texts) > _LONGEST_LIST:
        texts = [*texts[: _LONGEST_LIST - 1], f"… ({len(texts) - _LONGEST_LIST} more in case.toml)", texts[-1]]
    return ", ".join(texts) + ("°" if unit == "degree" else f"\u00a0{unit}" if unit else "")


def _unit(annotations: typing.Iterable[Any]) -> str:
    """The first unit found in these annotations, however deeply it is wrapped."""
    for annotation in annotations:
        if isinstance(annotation, Unit):
            return annotation.name
        if isinstance(annotation, Values):
            return annotation.unit
        wrapped = [getattr(annotation, name, None) for name in ("__value__", "json_schema_input_type")]
        if unit := _unit([*typing.get_args(annotation), *(inner for inner in wrapped if inner is not None)]):
            return unit
    return ""
