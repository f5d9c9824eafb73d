"""Import paths of an earlier release that have since moved. This table is all that keeps them working.

When a released name moves or is renamed, enter it in MOVED. tests/released/test_names.py fails until you do.
"""

import importlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

# Released module: {present module: its released names}. "old=new" marks one that was renamed.
MOVED = {
    "fracture.fad": {"fracture.assessment.fad": "CURVES Strength limit reference_stress rho"},
    "fracture.flaws": {"fracture.assessment.flaws": "Neighbour merge"},
    "fracture.master_curve": {"fracture.toughness.master_curve": "fit fit_table master_curve scale_thickness"},
    "fracture.metal": {"fracture.toughness": "Metal"},
    "geometry": {"geometry": "Meshed=MeshResult"},
    "materials.building": {"materials.lab.saving": "save_findings"},
    "materials.compact": {"materials.lab": "Compact"},
    "materials.findings": {"core.findings": "Finding Findings"},
    "materials.lab_fatigue": {"materials.lab.fatigue": "growth_rates manson_constants paris_fit strain_life_fit"},
    "materials.lab_tables": {
        "materials.lab": "Compact",
        "materials.lab.readers": "read_growth read_j read_properties read_strain_life read_tensile read_toughness",
    },
    "parallel": {"parallel": "together=abort_on_partial_failure"},
    "studies.assess": {"pipeline.assess_crack": "assess", "fracture.assessment.flaws": "Neighbour"},
    "studies.calculix": {"verification.calculix": "export"},
    "studies.calibration": {"calibration": "calibrate"},
    "studies.explore": {"studies.compare": "compare", "studies.sweep": "sweep"},
    "studies.health": {"cluster.doctor": "doctor Finding=Diagnosis"},
    "studies.search": {"studies.optimise": "optimise"},
    "studies.slurm": {"cluster.slurm": "Submission submit"},
    "studies.verification": {"verification": "verify"},
}
_STILL_PRESENT = ("geometry", "parallel")  # only names within these have changed


def released_names(module: str) -> dict[str, tuple[str, str]]:
    """Return the present module and name of each moved name of a released module, given by its full name."""
    found = {}
    for home, entries in MOVED.get(module.removeprefix("mouldlife."), {}).items():
        for entry in entries.split():
            old, _, new = entry.partition("=")
            found[old] = f"mouldlife.{home}", new or old
    return found


def attribute_finder(package: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for a package, which gives its moved names and imports its submodules on first use."""

    def find(name: str) -> Any:
        if target := released_names(package).get(name):
            return _load(*target)
        if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find


def _load(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


class _Importer:
    """Makes each released module that no longer has a file, when it is imported."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package == "mouldlife" and rest in MOVED and rest not in _STILL_PRESENT:
            return importlib.machinery.ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        """Leave Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        names = released_names(module.__name__)
        vars(module).update({name: _load(*target) for name, target in names.items()}, __all__=sorted(names))


# First in line, or the empty folder that an upgrade can leave would be imported in place of a moved package.
sys.meta_path.insert(0, _Importer())  # type: ignore[arg-type]
