"""What a calibration found: the content of calibration.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from mouldlife.case.fitted import Fitted
from mouldlife.core.arrays import Array
from mouldlife.core.display import Summarised, notice_codes
from mouldlife.core.notices import Notice
from mouldlife.core.origins import Origin
from mouldlife.fracture.fleet.tables import Cause

FORMAT = 1
CALIBRATION, CALIBRATED, SOLVES = "calibration.json", "calibrated.toml", "solves"
HEADING = "Calibrated against"  # how calibrated.toml begins
OFFSET = "log.offset"  # the one fitted key that is not the case's
RULE = 0.10  # the error accepted on each peak


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its 95 % interval, which ends at the bounds. Tied keys have the same `name`."""

    value: float
    low: float
    high: float
    start: float
    bounds: tuple[float, float]
    name: str


@dataclass(frozen=True)
class ProbeFit:
    """One channel's peak, in `unit`. An error is (model - measured) / |measured|; `rms` is over all its readings."""

    probe: str
    quantity: str
    unit: str
    readings: int
    measured: float
    start: float
    fitted: float
    error: float
    passes: bool
    rms: float
    left_out: float | None = None  # its error when the fit is repeated without this probe


@dataclass(frozen=True)
class Errors:
    """The size of the errors on the peaks, as fractions."""

    worst: float
    mean: float


@dataclass(frozen=True)
class DesignLife:
    """A design's life in pours by the model, before and after the fit, with the 95 % interval of the second."""

    name: str
    source: str
    start: float
    life: float
    low: float
    high: float
    failed: tuple[float, ...] = ()
    in_service: tuple[float, ...] = ()
    causes: tuple[Cause, ...] = ()  # of `failed`
    p10: float | None = None  # these three are of new moulds, with every cause counted
    p50: float | None = None
    p90: float | None = None
    shares: dict[str, float] = field(default_factory=dict)  # of new moulds, by the cause that ends them


@dataclass(frozen=True)
class CauseFit:
    """One cause of scrap. For a background risk, `p10` is the pours by which it alone would end one mould in ten."""

    cause: Cause
    failures: int
    modelled: bool
    spread: float
    assumed: bool  # whether the spread is
    p10: float | None = None


@dataclass(frozen=True)
class LifeScatter:
    """The standard deviation of the logarithm of the life, from mould to mould."""

    spread: float
    assumed: bool


@dataclass(frozen=True, repr=False)
class Calibration(Summarised):
    """A fit to a log fills `probes` and the errors; one to scrap records fills `designs`, `scatter` and `causes`."""

    format: int
    name: str
    kind: Literal["histories", "peaks", "scrap"]
    data: str
    parameters: dict[str, Estimate]
    correlations: dict[str, dict[str, float]]
    converged: bool
    warnings: tuple[Notice, ...]
    probes: tuple[ProbeFit, ...] = ()
    errors: Errors | None = None
    start_errors: Errors | None = None
    leave_one_out: Errors | None = None
    designs: tuple[DesignLife, ...] = ()
    scatter: LifeScatter | None = None
    solves: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    fingerprint: str = ""
    causes: tuple[CauseFit, ...] = ()
    origins: tuple[Origin, ...] = ()  # the column that each quantity of `data` was read from

    @property
    def free(self) -> dict[str, Estimate]:
        """One estimate for each free value, however many keys share it."""
        return {estimate.name: estimate for estimate in self.parameters.values()}

    def fitted(self) -> list[Fitted]:
        """Return the entries that this calibration adds to a case's `fitted` table."""
        return [
            Fitted(key=key, value=estimate.value, start=estimate.start, data=Path(self.data).name)
            for key, estimate in self.parameters.items()
            if key != OFFSET
        ]

    def _summary(self) -> dict[str, str]:
        fitted = {name: f"{e.value:.4g} ({e.low:.4g} to {e.high:.4g})" for name, e in self.free.items()}
        return {"name": self.name, "data": Path(self.data).name} | fitted | notice_codes(self.warnings)


@dataclass(frozen=True)
class FitCurve:
    """For the report: a channel's history against the log's time, or a design's survival against its pours."""

    x: Array
    fitted: Array
    start: Array | None = None
    measured: Array | None = None
