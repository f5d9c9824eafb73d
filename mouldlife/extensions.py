"""Adding a mould family, a growth law or a life method from a script, and the classes to build them on.

What is registered lasts until the script ends, and is sent to the processes that mesh and to the ranks that `ranks`
starts. A case's fingerprint holds its name and not its code: after you edit it, give it a new name or a new folder.
"""

import re
from collections.abc import Callable, Mapping

from mouldlife.core.arrays import Array
from mouldlife.core.child_process import repeat_in_children
from mouldlife.core.errors import InputError
from mouldlife.fracture import methods
from mouldlife.fracture.growth.laws import LAWS, Constant, Law, Tip
from mouldlife.fracture.methods.ageing import AgeingMethod
from mouldlife.fracture.methods.base import LifeMethod
from mouldlife.fracture.methods.exposure import ExposureMethod
from mouldlife.geometry import mould
from mouldlife.geometry.families import Polygonal, Round, Slab, Square, Tray
from mouldlife.geometry.families.base import Dimensioned
from mouldlife.geometry.outline import Outline, circle, rectangle

__all__ = [
    "AgeingMethod",
    "ExposureMethod",
    "LifeMethod",
    "Outline",
    "Polygonal",
    "Round",
    "Slab",
    "Square",
    "Tip",
    "Tray",
    "circle",
    "rectangle",
    "register_family",
    "register_growth_law",
    "register_life_method",
]

_SHIPPED = {"family": set(mould.SHAPES), "growth law": set(LAWS), "life method": set(methods.METHODS)}


def register_family(family: type[Dimensioned]) -> None:
    """Make a subclass of a mould family a choice for `mould.shape`, under the default of its own `shape`."""
    if not (isinstance(family, type) and issubclass(family, Dimensioned)):
        raise InputError(f"family: {family!r} is not a family; give a subclass of Round, Square or another one")
    name = family.model_fields["shape"].default
    _check_name("family", name, 'a field such as shape: Literal["mine"] = "mine"')
    repeat_in_children(("family", name), register_family, family)
    mould.register(family)


def register_growth_law(name: str, law: Callable[..., Array], constants: Mapping[str, float] | None = None) -> None:
    """Make a function a choice for `life.law`.

    `law(tip, m, **constants)` returns da/dN over the coefficient C, in arrays like those of the `Tip`. `constants`
    gives the law's own constants and their defaults, which `life.constants` can change. Unless `C` and `m` are set
    there too, the law is made to meet the material's Paris line.
    """
    _check_name("growth law", name, "a `name` of its own")
    if not callable(law):
        raise InputError(f"law: {law!r} is not a function; give one that takes a Tip and the exponent m")
    repeat_in_children(("growth law", name), register_growth_law, name, law, constants)
    LAWS[name] = Law(law, {key: Constant(-1e30, 1e30, default) for key, default in (constants or {}).items()})


def register_life_method(method: LifeMethod) -> None:
    """Make an instance of a subclass of `LifeMethod` a choice for `life.method`, under its `name`."""
    if not isinstance(method, LifeMethod):
        raise InputError(f"method: {method!r} is not a life method; give an instance of a subclass of LifeMethod")
    _check_name("life method", getattr(method, "name", None), "a class attribute `name`")
    if "always_reported" not in vars(type(method)):  # a subclass of a shipped method would join every run
        method.always_reported = False
    repeat_in_children(("life method", method.name), register_life_method, method)
    methods.register(method)


def _check_name(kind: str, name: object, remedy: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise InputError(f"the {kind} needs a name of letters, digits and hyphens; give it {remedy}")
    if name in _SHIPPED[kind]:
        raise InputError(f"'{name}' is a {kind} of mouldlife's own, and cannot be replaced; give yours {remedy}")
