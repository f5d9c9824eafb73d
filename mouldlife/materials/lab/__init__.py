"""Reducing test data to material constants: from arrays in `static` and `fatigue`, and from files in `readers`."""

from mouldlife.materials.lab.compact import Compact
from mouldlife.materials.lab.static import ductile_toughness, plane_strain_toughness, tensile_test

__all__ = ["Compact", "ductile_toughness", "plane_strain_toughness", "tensile_test"]
