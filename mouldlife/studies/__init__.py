"""Design studies: `compare`, `sweep` and `optimise`."""

from typing import TYPE_CHECKING

from mouldlife.released_paths import attribute_finder

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
