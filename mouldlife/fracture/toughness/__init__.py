"""Toughness calculators. Most were made for steel, and refuse grey iron where they do not hold."""

from mouldlife.fracture.toughness.conversions import charpy, constraint, convert, plastic_zone, required
from mouldlife.fracture.toughness.metal import Metal

__all__ = ["Metal", "charpy", "constraint", "convert", "plastic_zone", "required"]
