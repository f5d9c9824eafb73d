"""The base of every TOML table, and its errors in the user's terms."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo, model_validator

from mouldlife.core.errors import InputError, suggest


class BadKey(ValueError):
    """Raised in a table's validator to name one of its keys (a dotted path below that table)."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    """A frozen TOML table that refuses unknown keys. A string under a field is its entry in the reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise BadKey(str(key), f"unknown key; {suggest(str(key), cls.model_fields)}")
        return data


FORMAT = 2  # the newest. It differs from format 1 only in the default of `life.method`


def _format(value: object) -> object:
    if not isinstance(value, int) or isinstance(value, bool):
        raise ValueError(f"must be a whole number with no quotes; write format = {FORMAT}")
    if not 1 <= value <= FORMAT:
        raise ValueError(f"this release reads formats 1 and 2, not {value!r}; upgrade mouldlife, or write one of those")
    return value


Format = Annotated[int, BeforeValidator(_format)]


def resolve(path: str | Path, info: ValidationInfo) -> Path:
    """Return a path written in a file, taken from that file's folder."""
    folder: Path = (info.context or {}).get("folder", Path())
    return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()


def validate[T: BaseModel](model: type[T], data: Mapping[str, Any], source: object, folder: Path = Path()) -> T:
    """Build `model`, or raise an InputError with a line `source: key: remedy` for each fault."""
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        lines = dict.fromkeys(f"{source}: {_describe(fault, data)}" for fault in error.errors())
        raise InputError("\n".join(list(lines)[:10])) from None


def _describe(fault: Any, data: Any) -> str:
    path = []
    for part in fault["loc"]:
        try:
            data = data[part]
        except (KeyError, IndexError, TypeError):
            data = None
        named = isinstance(part, int) and isinstance(data, Mapping) and isinstance(data.get("name"), str)
        path.append(data["name"] if named else str(part))
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        path.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = f"missing; add format = {FORMAT} at the top" if path == ["format"] else "missing; add it"
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"should be a table, written under [{'.'.join(path)}] or as {{ key = value }}"
    elif fault["type"] in ("tuple_type", "list_type"):
        message = f"should be a list, written as [a, b] or, for tables, under [[{'.'.join(path)}]]"
    else:
        message = f"{fault['msg'].removeprefix('Input ').replace('Tuple', 'the list')}; got {repr(fault['input'])[:60]}"
        limit = fault.get("ctx", {}).get("le") or fault.get("ctx", {}).get("lt")
        if limit and limit <= 1 and isinstance(data, int | float) and data / 100 <= limit:
            message += f'. If it is a percentage, write "{data:g} %"'
    return f"{'.'.join(path)}: {message}" if path else message
