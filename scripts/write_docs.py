"""Write the manual's generated parts: the case and API references and, without --reference, the verification table."""

import ast
import inspect
import itertools
import json
import re
import sys
import textwrap
import typing
from collections.abc import Iterator
from pathlib import Path

from api_reference import api_reference
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import mouldlife
from mouldlife.case.stages import Varying
from mouldlife.geometry import SHAPES
from mouldlife.inputs.units import Unit
from mouldlife.materials import Material
from mouldlife.verification.checks import table

DOCS = Path(__file__).resolve().parent.parent / "docs"
NAMES = {
    "convection": "W/(m² K)",
    "contact": "W/(m² K)",
    "plate_contact": "W/(m² K)",
    "ambient": "°C",
    "flux": "L/(m² s)",
}


def parts(annotation: object) -> Iterator[object]:
    yield annotation
    for inner in typing.get_args(getattr(annotation, "__value__", annotation)):
        yield from parts(inner)


def meanings(model: type[BaseModel]) -> dict[str, str]:
    """Return the string under each field. Pydantic could collect them, but that would slow every command."""
    found = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("mouldlife"):
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
            for field, after in itertools.pairwise(definition.body):
                if isinstance(field, ast.AnnAssign):
                    found[field.target.id] = after.value.value if isinstance(after, ast.Expr) else ""
    return found


def row(name: str, field: FieldInfo, meaning: str) -> str:
    found = [*field.metadata, *parts(field.annotation)]
    unit = NAMES.get(name) or next((part.name for part in found if isinstance(part, Unit)), "")
    default = "required" if field.is_required() else field.get_default(call_default_factory=True)
    if isinstance(default, Material):
        default = default.name
    if not field.is_required():
        default = "" if default in (None, "", (), {}) or isinstance(default, BaseModel) else f"`{json.dumps(default)}`"
    choices = [
        json.dumps(v) for part in found if typing.get_origin(part) is typing.Literal for v in typing.get_args(part)
    ]
    text = " ".join(meaning.split()) + (f" One of {', '.join(choices)}." if len(choices) > 1 else "")
    return f"| `{name}` | {unit} | {default} | {text.strip().replace('|', '/')} |"


def sections(
    title: str, path: str, model: type[BaseModel], seen: set[object], skip: tuple[str, ...] = ()
) -> Iterator[str]:
    """A table of keys for a model, then for each table inside it that has not yet had one."""
    children, rows = [], []
    for name, field in model.model_fields.items():
        inner = [p for p in parts(field.annotation) if isinstance(p, type) and issubclass(p, BaseModel)]
        inner = [p for p in inner if p is not Material and not issubclass(p, Varying)]
        if name not in skip and (path or not inner):
            rows.append(row(name, field, meanings(model).get(name, "")))
        children += [(name, field, child) for child in inner if name not in skip]
    summary = " ".join((model.__doc__ or "").split("\n\n")[0].split()) if path else ""
    yield "\n".join(
        [
            f"## {title}",
            "",
            *([summary, ""] if summary else []),
            "| Key | Unit | Default | Meaning |",
            "|---|---|---|---|",
            *rows,
        ]
    )
    for name, field, child in children:
        if child not in seen:
            seen.add(child)
            key = f"{path}.{name}".strip(".") + (".ROLE" if typing.get_origin(field.annotation) is dict else "")
            yield from sections(
                f"`[[{key}]]`" if typing.get_origin(field.annotation) is tuple else f"`[{key}]`", key, child, seen
            )
            for shape, family in SHAPES.items() if key == "mould" else ():
                yield from sections(f'`[mould]` with `shape = "{shape}"`', key, family, seen, tuple(child.model_fields))


def reference() -> str:
    return "\n\n".join(sections("Top level", "", mouldlife.Case, set()))


def fill(page: str, text: str) -> None:
    before = (DOCS / page).read_text(encoding="utf-8")
    after = re.sub(r"(?s)(<!-- generated[^>]*-->\n).*?(<!-- end -->)", lambda m: f"{m[1]}{text}\n{m[2]}", before)
    (DOCS / page).write_text(after, encoding="utf-8")


if __name__ == "__main__":
    fill("case-reference.md", reference())
    fill("api.md", api_reference())
    if "--reference" not in sys.argv:
        fill("verification.md", table(mouldlife.verify()))
