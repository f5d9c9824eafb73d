"""The content of result.json. An unbounded life is `inf` here and `null` there."""

import math
from dataclasses import dataclass
from typing import Literal

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.core.solution import Convergence, MeshSummary, Thermal
from mouldlife.fracture import Life, Scatter, ZoneLife
from mouldlife.fracture.fleet.alternatives import AlternativeLives

FORMAT = 1


@dataclass(frozen=True)
class Zone:
    """A place where a through crack starts. Its mirror images are not listed."""

    at: Array
    place: str
    site: int  # its position in `Solution.sites`
    crack: Literal["corner", "surface"]
    normal: Array
    direction: Array
    thickness: float
    strain_range: float
    stress: float  # the peak first principal stress, as solved
    time: float  # of that peak
    temperature: float  # at the greatest strain
    mesh_dependent: bool
    life: Life
    detail: ZoneLife
    orientation: str = ""  # of the crack: vertical, horizontal or diagonal; empty in a result of the first release
    ageing_per_pour: float | None = None  # in furnace cycles, by a method that ages each point on its own


@dataclass(frozen=True)
class Crazing:
    """The net of shallow cracks on the hot face. It ends a life only where `life.crazing_factor` is given."""

    initiation: float
    at: Array
    strain_range: float
    peak_temperature: float
    total: float = math.inf  # the pours until it is `depth` deep
    depth: float | None = None  # None for a method that does not follow it below the surface
    factor: float | None = None  # the case's `life.crazing_factor`, which is in the pours


@dataclass(frozen=True)
class StressSummary:
    model: str
    peak: float  # first principal, off the hot face
    peak_time: float
    peak_at: Array
    residual: float | None


@dataclass(frozen=True)
class Result:
    format: int
    name: str
    life: Life
    methods: dict[str, Life]
    scatter: Scatter | None
    zones: tuple[Zone, ...]  # worst first
    crazing: Crazing | None
    thermal: Thermal
    stress: StressSummary
    mesh: MeshSummary
    convergence: Convergence | None
    mass_kg: float
    melt_kg: float
    cavity_m3: float
    warnings: tuple[Notice, ...]
    timings: dict[str, float]
    counts: dict[str, int]
    ranks: int
    versions: dict[str, str]
    fingerprint: str
    solve_fingerprint: str
    solver_revision: int = 0  # 0 if it is not known
    alternatives: AlternativeLives | None = None  # None if the error bars are off, and in a result of the first release
