"""The life methods. To add one, write a module here with a subclass of `base.LifeMethod`, and register it below."""

from mouldlife.core.errors import InputError
from mouldlife.fracture.methods import ageing, published
from mouldlife.fracture.methods.base import LifeMethod

METHODS: dict[str, LifeMethod] = {}


def register(method: LifeMethod) -> None:
    """Make `method` a choice for `life.method`. Results list the methods in the order of these calls."""
    METHODS[method.name] = method


def find_method(name: str) -> LifeMethod:
    """Return the method of this name, or raise an InputError that lists the choices."""
    if name not in METHODS:
        raise InputError(f"{name!r} is not a life method; use one of: {', '.join(METHODS)}")
    return METHODS[name]


def reported_methods(headline: str) -> list[LifeMethod]:
    """Return the methods that a run computes: that named `headline`, and those that are always reported."""
    return [method for method in METHODS.values() if method.always_reported or method.name == headline]


register(ageing.AgeingMethod())
register(published.PublishedMethod())
