"""The mould, its melt and its plate: their tables in a case, and their mesh."""

from typing import TYPE_CHECKING

from mouldlife.geometry import families  # noqa: F401  (registers the shapes)
from mouldlife.geometry.build import build_mesh, cell_size, estimate_cells, masses, measure
from mouldlife.geometry.checks import check_design
from mouldlife.geometry.design import Design, Melt, MeshResult, MeshSettings, Plate, Probe, Refinement
from mouldlife.geometry.examples import example_files
from mouldlife.geometry.mould import SHAPES, AnyMould, Mould
from mouldlife.released_paths import attribute_finder, released_names

__all__ = [
    "SHAPES",
    "AnyMould",
    "Design",
    "Melt",
    "MeshResult",
    "MeshSettings",
    "Mould",
    "Plate",
    "Probe",
    "Refinement",
    "build_mesh",
    "cell_size",
    "check_design",
    "estimate_cells",
    "example_files",
    "masses",
    "measure",
]

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
    __all__ += released_names(__name__)
