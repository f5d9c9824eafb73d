"""Warnings that are stored with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """One warning. The code is stable; the message is for people."""

    code: str
    message: str
