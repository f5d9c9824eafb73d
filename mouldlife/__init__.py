"""Pours to failure of cast-iron ingot moulds. docs/api.md lists what is public."""

import importlib
from typing import TYPE_CHECKING, Any

from mouldlife.released_paths import attribute_finder

__version__ = "0.1.0"

if TYPE_CHECKING:  # what type checkers and editors see
    from mouldlife.calibration import calibrate as calibrate
    from mouldlife.case import Case as Case
    from mouldlife.case import load_case as load_case
    from mouldlife.cluster.doctor import doctor as doctor
    from mouldlife.cluster.slurm import submit as submit
    from mouldlife.core.errors import InputError as InputError
    from mouldlife.core.errors import Interrupted as Interrupted
    from mouldlife.core.errors import MouldlifeError as MouldlifeError
    from mouldlife.fracture import load_crack as load_crack
    from mouldlife.fracture import run_crack as run_crack
    from mouldlife.materials import load_material as load_material
    from mouldlife.pipeline import check as check
    from mouldlife.pipeline import init as init
    from mouldlife.pipeline import life as life
    from mouldlife.pipeline import run as run
    from mouldlife.pipeline.assess_crack import assess as assess
    from mouldlife.results.result import Result as Result
    from mouldlife.results.run import Run as Run
    from mouldlife.results.store import load_result as load_result
    from mouldlife.results.store import open_run as open_run
    from mouldlife.results.study import Study as Study
    from mouldlife.studies.compare import compare as compare
    from mouldlife.studies.optimise import optimise as optimise
    from mouldlife.studies.sweep import sweep as sweep
    from mouldlife.verification import verify as verify
    from mouldlife.verification.calculix import export as export
else:  # the same names, each imported on first use so that the command starts quickly
    _HOMES = {
        "Case": "case",
        "InputError": "core.errors",
        "Interrupted": "core.errors",
        "MouldlifeError": "core.errors",
        "Result": "results.result",
        "Run": "results.run",
        "Study": "results.study",
        "assess": "pipeline.assess_crack",
        "calibrate": "calibration",
        "check": "pipeline",
        "compare": "studies.compare",
        "doctor": "cluster.doctor",
        "export": "verification.calculix",
        "init": "pipeline",
        "life": "pipeline",
        "load_case": "case",
        "load_crack": "fracture",
        "load_material": "materials",
        "load_result": "results.store",
        "open_run": "results.store",
        "optimise": "studies.optimise",
        "run": "pipeline",
        "run_crack": "fracture",
        "submit": "cluster.slurm",
        "sweep": "studies.sweep",
        "verify": "verification",
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"mouldlife.{_HOMES[name]}"), name)
        return attribute_finder(__name__)(name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
