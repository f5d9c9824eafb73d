"""The released Python interface as data: `python interface.py > format-N/names.json` records that of a release."""

import ast
import dataclasses
import importlib
import inspect
import json
from pathlib import Path


def parameters(function):
    """Return the parameters in order, as `name` or `name=default`, with a leading * where it must be a keyword."""
    marks = {
        inspect.Parameter.KEYWORD_ONLY: "*",
        inspect.Parameter.VAR_POSITIONAL: "...",
        inspect.Parameter.VAR_KEYWORD: "**",
    }
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        shown = repr(default) if isinstance(default, str | int | float | tuple | None) else "object"
        found.append(marks.get(parameter.kind, "") + name + ("" if default is parameter.empty else f"={shown}"))
    return found


def describe(value):
    """Return the parameters of a function or class under "()", and those of each public member under its name."""
    if inspect.isfunction(value):
        return {"()": parameters(value)}
    if not inspect.isclass(value) or issubclass(value, BaseException):
        return {}
    if hasattr(value, "model_rebuild"):  # until it is first used, a pydantic model's signature is only **data
        value.model_rebuild()
    names = {name for base in value.__mro__ if base.__module__.startswith("mouldlife") for name in vars(base)}
    names |= set(getattr(value, "model_fields", ()))
    names |= {field.name for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
    found = {"()": parameters(value)}
    for name in sorted(name for name in names if not name.startswith(("_", "model_"))):
        member = getattr(value, name, None)
        found[name] = parameters(member) if inspect.isroutine(member) and callable(member) else []
    return found


def modules_with_all():
    root = Path(importlib.import_module("mouldlife").__file__).parent
    for path in sorted(root.rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if any(isinstance(node, ast.Name) and node.id == "__all__" for node in nodes):
            yield ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")


if __name__ == "__main__":
    lines = []
    for module in map(importlib.import_module, modules_with_all()):
        lines += [
            f'"{module.__name__}:{name}": {json.dumps(describe(getattr(module, name)))}' for name in module.__all__
        ]
    print("{\n" + ",\n".join(lines) + "\n}")
