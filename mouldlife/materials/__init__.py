"""Properties against temperature and age, and the library of materials."""

from typing import TYPE_CHECKING

from mouldlife.materials.curve import Curve
from mouldlife.materials.loading import MaterialRef, library_names, load_material
from mouldlife.materials.model import Material
from mouldlife.materials.tensile import Tensile
from mouldlife.released_paths import attribute_finder

__all__ = ["Curve", "Material", "MaterialRef", "Tensile", "library_names", "load_material"]

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
