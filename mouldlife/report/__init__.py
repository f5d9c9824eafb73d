"""HTML reports, pictures and ParaView fields. Import the module that you need: each is slow to load in its own way."""

from typing import TYPE_CHECKING

from mouldlife.released_paths import attribute_finder

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
