"""What is meshed, and what comes back."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, StrictBool, field_validator

from mouldlife.core.mesh import Mesh
from mouldlife.core.notices import Notice
from mouldlife.geometry.mould import Detail, Mould, Thickness
from mouldlife.inputs.schema import Table
from mouldlife.inputs.units import Conductance, Length, Number, Temperature, Time
from mouldlife.materials import MaterialRef

# mm. A cell's volume overflows past this; any smaller size gives the coarsest mesh, with a notice.
_OVERFLOWING_SIZE = 3.527e102


class Melt(Table):
    """The metal that is poured. Without this table the mould is heated by its surroundings alone."""

    material: MaterialRef
    """A library name, the path of a TOML file, or an inline table."""
    temperature: Temperature
    """Its temperature as poured."""
    fill: Thickness | None = None
    """The depth of the melt above the cavity's floor; by default the cavity is full."""
    fill_time: Annotated[Time, Field(ge=0)] = 0.0
    """How long the level takes to rise; 0 fills the mould at once."""
    hot_top: Detail = 0.0
    """The depth of the insulating lining, measured down from the melt's surface."""
    hot_top_conductance: Conductance = 10.0
    """The conductance from the melt to the mould through that lining."""


class Plate(Table):
    """A rectangular base plate that the mould stands on."""

    thickness: Thickness
    """Its thickness; its top is at z = 0."""
    margin: Thickness = 100.0
    """How far it reaches beyond the mould's foot on each side."""
    material: MaterialRef = Field(default="mould-iron", validate_default=True)  # type: ignore[assignment]
    """A library name, the path of a TOML file, or an inline table."""
    temperature: Temperature | None = None
    """Its temperature at the pour; by default the mould's."""


class MeshSettings(Table):
    """How finely the model is divided."""

    size: Length | None = None
    """The edge of a cell on the mould's rim and outer sides; the default suits the wall."""
    hot_face: Annotated[Number, Field(ge=0.1, le=1)] = 0.75
    """The edge of a cell at the hot face and at radii, as a share of `size`."""
    symmetry: bool = True
    """Whether to model only one sector between the mould's mirror planes."""
    max_copies: Annotated[int, Field(ge=1, le=96)] = 96
    """The most sectors to divide the mould into; 4 gives at least a quarter, and keeps the plate rectangular."""
    subdivide: Annotated[int, Field(ge=0, le=3)] = 0
    """How many times the ranks split every cell into eight after Gmsh. Each time halves the edges that `size` gives."""
    threads: Annotated[int, Field(ge=1, le=256)] = 1
    """For Gmsh. With more than one, a large mesh is made sooner, but differs slightly from run to run."""

    @field_validator("size")
    @classmethod
    def _in_millimetres(cls, size: float | None) -> float | None:
        if size is not None and size <= 0:
            raise ValueError(f"must be more than 0; got {size:g}")
        if size is not None and size < 0.3:
            raise ValueError(f'{size:g} mm looks like metres; write {size * 1000:g} or "{size:g} m"')
        if size is not None and size > _OVERFLOWING_SIZE:
            raise ValueError(f"{size:g} mm is too large to mesh; give a third of the wall or so")
        return size


class Probe(Table):
    """A thermocouple or a gauge: a point whose history is written to probes.csv."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    """Its name in the results, and of its column in a logger's file."""
    at: tuple[Length, Length, Length]
    """Its place [x, y, z], in whole-mould coordinates."""
    body: Literal["mould", "melt", "plate"] = "mould"
    """The body that it is in."""
    direction: tuple[Number, Number, Number] | None = None
    """The axis of a displacement gauge, as [x, y, z]; movement along it counts as positive."""
    follow: StrictBool = False
    """If it is on a face of the mould, it stays on that face when `--set` or a study changes a dimension."""

    @field_validator("at", "direction", mode="before")
    @classmethod
    def _three(cls, value: object) -> object:
        if value is not None and (not isinstance(value, list | tuple) or len(value) != 3):
            raise ValueError("write three numbers, as [x, y, z]")
        return value

    @field_validator("direction")
    @classmethod
    def _has_length(cls, direction: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if direction is not None and not any(direction):
            raise ValueError("has no length; write the gauge's axis, as [0, 1, 0]")
        return direction


@dataclass(frozen=True)
class Design:
    """The part of a case that decides its mesh."""

    mould: Mould
    melt: Melt | None = None
    plate: Plate | None = None
    mesh: MeshSettings = field(default_factory=MeshSettings)
    probes: tuple[Probe, ...] = ()


@dataclass(frozen=True)
class Refinement:
    """A ball, in whole-mould coordinates, in which cells are no larger than `size`."""

    at: tuple[float, float, float]
    radius: float
    size: float


@dataclass(frozen=True)
class MeshResult:
    """`volumes` are in m³ for the whole mould: each body by name, and "cavity". `size` is the cell size used."""

    mesh: Mesh
    volumes: dict[str, float]
    size: float
    notices: tuple[Notice, ...] = ()
