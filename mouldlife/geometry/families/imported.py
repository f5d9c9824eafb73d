"""Users' own designs, read from a STEP file or a mesh."""

import math
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import ValidationInfo, field_validator

from mouldlife.geometry.mould import Mould
from mouldlife.geometry.readers.includes import included_files
from mouldlife.inputs.schema import Table, resolve

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
LengthUnit = Literal["mm", "cm", "m", "in", "ft"]


def unit_name(millimetres: float) -> str:
    """Return the name of the unit of length that has this many millimetres, as `units` takes it if it can."""
    names = (name for name, size in MILLIMETRES.items() if math.isclose(size, millimetres, rel_tol=1e-4))
    return next(names, f"{millimetres:g} mm")


def check_file(path: Path, limit: int) -> None:
    """Raise ValueError for a file that is empty, or has more than `limit` bytes."""
    size = path.stat().st_size
    if not size:
        raise ValueError(f"{path} is empty; export it again")
    if size > limit:
        raise ValueError(f"{path} is larger than the limit of {limit / 1e6:g} MB; export the mould alone")


class Imported(Mould):
    max_bytes: ClassVar[int]

    file: Path
    """The file's path, from the case's folder."""
    up: Literal["z", "y", "x", "-z", "-y", "-x"] = "z"
    """The axis of the file that points upward when the mould is poured."""
    recentre: bool = True
    """Whether to move the centre of the bottom face to x = y = 0. That face is always moved to z = 0."""

    @field_validator("file", mode="before")
    @classmethod
    def _readable(cls, file: object, info: ValidationInfo) -> Path:
        if not isinstance(file, str | Path):
            raise ValueError("write the file's path in quotes")
        try:
            path = resolve(file, info)
            if not path.is_file():
                raise ValueError(f"there is no file {path}; paths are taken from the case's folder")
            check_file(path, cls.max_bytes)
        except (OSError, RuntimeError) as error:
            raise ValueError(f"cannot be read ({error}); give a readable file") from None
        return path

    @property
    def files(self) -> tuple[Path, ...]:
        """The one file that is read."""
        return (self.file,)


class StepFile(Imported):
    """A solid from CAD. Its cavity and its mirror planes are found from its shape."""

    max_bytes: ClassVar[int] = 100_000_000

    shape: Literal["step"] = "step"
    """A solid in a STEP file."""
    units: LengthUnit | None = None
    """The unit of the file's numbers; by default the one that the file states."""


class Groups(Table):
    """Names of groups in the mesh file: sets of cells, faces or nodes. What is not named is found by its shape."""

    mould: str | int | None = None
    """The mould's cells, if the file holds other bodies too."""
    cavity: str | int | None = None
    """The whole inside of the mould, up to its rim."""
    top: str | int | None = None
    """The rim."""
    outer: str | int | None = None
    """The outer sides."""
    bottom: str | int | None = None
    """The underside."""


class MeshFile(Imported):
    """Linear or quadratic solid cells from Gmsh, Abaqus, Nastran, Salome or any other format that meshio reads."""

    max_bytes: ClassVar[int] = 1_000_000_000

    shape: Literal["mesh"] = "mesh"
    """A mesh of tetrahedra, hexahedra, wedges or pyramids."""
    units: LengthUnit = "mm"
    """The unit of the file's numbers."""
    mirrors: tuple[Literal["x", "y"], ...] = ()
    """For a half or quarter model: the axes whose zero planes it was cut at, once it is upright."""
    groups: Groups = Groups()
    """The groups that hold the mould and its faces."""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that a deck includes, and last the file itself."""
        return (*included_files(self.file, self.max_bytes), self.file)
