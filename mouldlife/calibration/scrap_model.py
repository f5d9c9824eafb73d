"""The model's lives for the designs in a fit to scrap records. A trial needs only their stored zones."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mouldlife.calibration.risks import Lives
from mouldlife.calibration.scrap_designs import LifeStudy
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.fracture.fleet.alternatives import AlternativeLives
from mouldlife.fracture.fleet.tables import CAUSES, COUNT, Cause
from mouldlife.fracture.settings import LifeSettings
from mouldlife.pipeline.lives import crack_life, crazing_life, lives_by_alternatives
from mouldlife.postprocess.notices import overheating
from mouldlife.results import store


class ScrapModel:
    """The records, and each design's life by each modelled cause."""

    def __init__(self, study: LifeStudy, folders: Sequence[Path]) -> None:
        self.designs = study.designs
        self.solutions = [store.open_run(folder).solution for folder in folders]
        self.overheated: dict[int, Notice] = {}
        for index, (design, solution) in enumerate(zip(self.designs, self.solutions, strict=True)):
            if notice := overheating(design.case, solution.thermal):
                if design.records:
                    source = design.case.source
                    raise InputError(f"{source}: is overheated, so no records can be fitted. {notice.message}")
                self.overheated[index] = Notice(notice.code, f"{design.case.name}: {notice.message}")
        records = [record for design in self.designs for record in design.records]
        self.owner = np.array([index for index, design in enumerate(self.designs) for _ in design.records])
        self.pours = np.array([record.pours for record in records])
        self.failed = {cause: np.array([record.cause == cause for record in records]) for cause in CAUSES}
        self._known: dict[tuple[Cause, int, str], float] = {}

    def life(self, cause: Cause, index: int, settings: LifeSettings) -> float:
        """Return a design's pours to failure by one cause. The factors only multiply it, so they need no new trial."""
        if index in self.overheated:
            return 0.0
        factor = (settings.crazing_factor or 1.0) if cause == "crazing" else settings.factor
        if cause == "crack" and settings.initiation is not None:  # a given age at initiation takes no factor
            factor = 1.0
        else:
            settings = settings.model_copy(update={"factor": 1.0, "crazing_factor": None})
        if (known := (cause, index, repr(settings))) not in self._known:
            inputs = self.solutions[index], self.designs[index].case.mould.material, settings
            self._known[known] = crazing_life(*inputs) if cause == "crazing" else crack_life(*inputs)[0]
        return factor * self._known[known]

    def by_record(self, cause: Cause, settings: LifeSettings) -> Array:
        """Return `life` for the design of each record."""
        lives = [self.life(cause, index, settings) if d.records else 0.0 for index, d in enumerate(self.designs)]
        return np.asarray(np.array(lives)[self.owner])

    def log_lives(self, cause: Cause, settings: LifeSettings) -> Lives:
        """Return the logarithm of each record's pours over the model's life by this cause."""
        return Lives.about(self.pours, self.by_record(cause, settings), self.failed[cause])

    def alternatives(self, index: int, settings: LifeSettings) -> AlternativeLives:
        """Return a design's lives by each alternative method."""
        if index in self.overheated:
            return AlternativeLives(*np.zeros((2, COUNT)))
        return lives_by_alternatives(self.solutions[index], self.designs[index].case.mould.material, settings)
