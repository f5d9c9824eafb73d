"""How a message names an option: by its flag in a command, and by its argument in a Python program."""

import contextlib
from collections.abc import Iterator, Mapping

# Any other flag is its argument's name, with hyphens.
_FLAGS = {"out": "-o", "ranks": "-n", "values": "--set", "neighbours": "--neighbour", "columns": "--column"}
_in_command = False


@contextlib.contextmanager
def as_command() -> Iterator[None]:
    """Make the messages of this block name flags."""
    global _in_command
    before, _in_command = _in_command, True
    try:
        yield
    finally:
        _in_command = before


def advice(*, command: str, python: str) -> str:
    """Return the one of two wordings that suits the caller."""
    return command if _in_command else python


def option(name: str, value: object = None) -> str:
    """Return the argument `name`, with any value, as the caller writes it: `--time-unit min` or `time_unit='min'`."""
    if not _in_command:
        return f"`{name}`" if value is None else f"{name}={_plain(value)!r}"
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {key}={entry}" for key, entry in value.items())
    return f"{flag} {value:g}" if isinstance(value, float) else f"{flag} {value}"


def function(name: str) -> str:
    """Return a command, or the function of the same name: `mouldlife run` or `mouldlife.run`."""
    return advice(command=f"`mouldlife {name}`", python=f"`mouldlife.{name}`")


def setting() -> str:
    """Return the way to change a key of a case."""
    return advice(command="--set", python="`Case.with_values`")


def _plain(value: object) -> object:
    """Return a value whose `repr` is what a user would type: a path as text, and a NumPy number as Python's."""
    if hasattr(value, "__fspath__"):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
