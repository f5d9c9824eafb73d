"""The failures that a user is told about in plain words, without a traceback."""

import difflib
from collections.abc import Iterable


class MouldlifeError(Exception):
    """Work that could not be finished. Commands exit with status 1."""


class InputError(MouldlifeError, ValueError):
    """Bad input; the message names the file, the key and the remedy. Commands exit with status 2."""


class DiskFull(MouldlifeError):
    """No room to write; going on to other work would be pointless."""


class OutOfMemory(MouldlifeError):
    """An allocation failed; a smaller problem may still fit."""


class Interrupted(MouldlifeError):
    """A signal asked for a stop; what was finished is saved, and the same command resumes."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or all of them."""
    names = list(known)
    lowered = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.7)
    if close:
        return f"did you mean '{lowered[close[0]]}'?"
    return f"use one of: {', '.join(names)}" if names else "there are none to choose from"
