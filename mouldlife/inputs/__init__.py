"""Reading what users write: text, TOML, units and tables."""

from typing import TYPE_CHECKING

from mouldlife.released_paths import attribute_finder

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
