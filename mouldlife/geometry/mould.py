"""The [mould] table: what all shapes share, and the register that picks one by its `shape`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, ValidationInfo

from mouldlife.core.errors import suggest
from mouldlife.inputs.schema import BadKey, Table
from mouldlife.inputs.units import Temperature, Unit
from mouldlife.materials import MaterialRef

LARGEST = 20_000.0


def _at_least(least: float, *, or_zero: bool = False) -> AfterValidator:
    def check(value: float) -> float:
        if value > LARGEST:
            raise ValueError(f"{value:g} mm is more than the limit of {LARGEST:g} mm; bare lengths are in mm")
        if value < 0 or (value == 0 and not or_zero):
            raise ValueError(f"must be {'0 or more' if or_zero else 'more than 0'}; got {value:g}")
        if 0 < value < least:
            raise ValueError(
                f"{value:g} mm is under the least of {least:g} mm, and looks like metres; "
                f'bare lengths are in mm, so write {value * 1000:g} or "{value:g} m"'
            )
        return value

    return AfterValidator(check)


Extent = Annotated[float, Unit("mm"), _at_least(10)]
Thickness = Annotated[float, Unit("mm"), _at_least(2)]
Detail = Annotated[float, Unit("mm"), _at_least(1, or_zero=True)]
Slope = Annotated[float, Field(ge=-60, le=60), Unit("degree")]


class Mould(Table):
    """The casting whose life is wanted. The origin is the centre of its bottom face; z is up, x along its length."""

    shape: str
    """The family of the mould, which decides the other keys."""
    material: MaterialRef
    """A library name, the path of a TOML file, or an inline table."""
    temperature: Temperature = 20.0
    """Its temperature at the pour."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that its geometry is read from. The last is the one that the case names."""
        return ()

    def __reduce__(self) -> Any:
        # By its shape's name: the class of a family that a script registered cannot be imported by another process.
        return _blank, (self.shape,), self.__getstate__()


SHAPES: dict[str, type[Mould]] = {}


def register(family: type[Mould]) -> None:
    """Make a family available under the default of its `shape`."""
    SHAPES[family.model_fields["shape"].default] = family


def _blank(shape: str) -> Mould:
    return object.__new__(SHAPES[shape])


def _by_shape(data: Any, info: ValidationInfo) -> Any:
    if not isinstance(data, Mapping):
        return data
    shape = data.get("shape")
    if shape is None:
        raise BadKey("shape", f"missing; use one of: {', '.join(SHAPES)}")
    if not isinstance(shape, str) or shape not in SHAPES:
        raise BadKey("shape", f"there is no shape {str(shape)[:60]!r}; {suggest(str(shape), SHAPES)}")
    return SHAPES[shape].model_validate(data, context=info.context)


AnyMould = Annotated[SerializeAsAny[Mould], BeforeValidator(_by_shape)]
