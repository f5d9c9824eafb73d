"""What a calibration found: the content of calibration.json."""

from dataclasses import dataclass, field
from typing import Literal

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice

FORMAT = 1
CALIBRATION, CALIBRATED, SOLVES = "calibration.json", "calibrated.toml", "solves"
HEADING = "Calibrated against"  # how calibrated.toml begins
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
    """A design's median life in pours, before and after the fit, and over the fitted value's interval."""

    name: str
    source: str
    start: float
    life: float
    low: float
    high: float
    failed: tuple[float, ...] = ()
    in_service: tuple[float, ...] = ()


@dataclass(frozen=True)
class LifeScatter:
    """The standard deviation of the logarithm of the life, from mould to mould."""

    spread: float
    assumed: bool


@dataclass(frozen=True)
class Calibration:
    """A fit to a log fills `probes` and the errors; one to scrap records fills `designs` and `scatter`."""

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

    @property
    def free(self) -> dict[str, Estimate]:
        """One estimate for each free value, however many keys share it."""
        return {estimate.name: estimate for estimate in self.parameters.values()}


@dataclass(frozen=True)
class FitCurve:
    """For the report: a channel's history against the log's time, or a design's life against the fitted key."""

    x: Array
    fitted: Array
    start: Array | None = None
    measured: Array | None = None
