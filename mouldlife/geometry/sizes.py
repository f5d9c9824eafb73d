"""Cell sizes and counts, worked out without a mesher."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.geometry.checks import melt_levels
from mouldlife.geometry.design import Design
from mouldlife.geometry.loft import Loft
from mouldlife.geometry.mirror_planes import MeshedPart, choose_part, find_planes
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.plate import PlateShape
from mouldlife.inputs.schema import BadKey

MAX_CELLS = 10_000_000  # from Gmsh
MAX_SUBDIVIDED = 80_000_000
CELLS_IN_WALL = 2.8
# A thin, large mould gets fewer cells through its wall by default, to stay near this count in a quarter or more.
_USUAL_CELLS = 30_000
# Multiples of `size` that cells may reach inside and under the mould, and in the melt and the plate.
CORE, COARSEST = 1.3, 1.6
# Outside a refinement, cells grow by this share of the distance.
GROWTH = 0.5
# Fitted to Gmsh's counts for random moulds of every family.
_CELLS_EACH = (3.8, 8.0, 1.0, 6.5, 8.0)

# A face's rough length and width, and its least radius of curvature.
type Face = tuple[float, float, float]


@dataclass(frozen=True)
class Sizes:
    """Edges of cells in mm, before they are multiplied by `scale`."""

    body: float
    fine: float
    scale: float = 1.0

    def at_radius(self, radius: float) -> float:
        """Return the size on a face of this radius: `fine`, or two cells to a right angle, down to half of `fine`.

        A gentle curve takes a third of its radius, up to `body`.
        """
        return min(self.body, max(radius / 3, min(self.fine, max(0.8 * radius, self.fine / 2))))


@dataclass(frozen=True)
class CellCountModel:
    """Predicts the number of cells from volumes and areas of the whole mould, in mm."""

    wall: float
    copies: int
    mould: float
    inside: tuple[Face, ...]
    outside: tuple[Face, ...]
    melt: float
    plate: float
    plate_area: float
    section: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the mould's area, the other bodies', and the height
    revolved: bool = False

    @staticmethod
    def of(
        design: Design,
        wall: float,
        copies: int,
        volumes: dict[str, float],
        inside: tuple[Face, ...],
        outside: tuple[Face, ...],
    ) -> "CellCountModel":
        """Return the model for these volumes, in mm³, and these faces of the cavity and the outside."""
        melt, plate = volumes.get("melt", 0.0), volumes.get("plate", 0.0)
        plate_area = 2 * plate / design.plate.thickness if design.plate else 0.0
        return CellCountModel(wall, copies, volumes["mould"], inside, outside, melt, plate, plate_area)

    def with_section(
        self, design: Design, volumes: dict[str, float], height: float, revolved: bool
    ) -> "CellCountModel":
        """Return the model with the area of a mirror plane, for which each body is taken as a tube or a cylinder."""
        inner = math.sqrt(volumes["cavity"] / (math.pi * height))
        outer = math.sqrt((volumes["cavity"] + self.mould) / (math.pi * height))
        melt = self.melt / (math.pi * inner) if self.melt else 0.0
        plate = math.sqrt(self.plate * design.plate.thickness / math.pi) if design.plate else 0.0
        return replace(self, section=((outer - inner) * height, melt + plate, height), revolved=revolved)

    def sizes(self, design: Design, scale: float = 1.0) -> Sizes:
        """Return the design's cell sizes. With no `mesh.size`, they follow from the wall's thickness."""

        def of(size: float, scale: float = 1.0) -> Sizes:
            return Sizes(size, size * design.mesh.hot_face, scale)

        usual = self.wall / CELLS_IN_WALL
        cells = replace(self, copies=min(self.copies, 4), revolved=False).cells(of(usual))
        eased = usual * max(1, cells / _USUAL_CELLS) ** 0.4
        return of(design.mesh.size or min(eased, 3 * self.wall), scale)

    def terms(self, sizes: Sizes) -> list[float]:
        """Return the terms that _CELLS_EACH weights: volumes and areas in units of their cell sizes."""
        body, fine, coarse = (sizes.scale * size for size in (sizes.body, sizes.fine, COARSEST * sizes.body))

        def tiles(faces: tuple[Face, ...], most: float) -> float:
            edges = (min(most, sizes.scale * sizes.at_radius(radius)) for *_, radius in faces)
            return sum((a / edge + 0.5) * (b / edge + 0.5) for (a, b, _), edge in zip(faces, edges, strict=True))

        hot = tiles(self.inside, fine)
        return [
            self.mould / (CORE * body) ** 3 + (self.melt + self.plate) / coarse**3,
            tiles(self.outside, body),
            hot,
            hot if self.melt else 0.0,
            self.plate_area / coarse**2,
        ]

    def cells(self, sizes: Sizes) -> int:
        """Return the estimated count: a term for the volumes, and one for the smaller cells at each kind of surface."""
        *areas, height = self.section
        edges = sizes.scale * (np.array([1, COARSEST]) * sizes.body + sizes.fine) / 2
        triangles = np.sum(areas / (math.sqrt(3) / 4 * edges**2)) + 3 * height / edges[0]
        if self.revolved:
            return int(min(3 * triangles, 1e18))
        # The fit is to quarters. In a narrower sector, more of the cells stand on its mirror planes.
        on_planes = 2 * triangles * max(0, 1 - 4 / self.copies)
        return int(min(np.dot(_CELLS_EACH, self.terms(sizes)) / self.copies + on_planes, 1e18))


def excess_of_cells(cells: float, subdivide: int = 0) -> BadKey | None:
    """Return the error for too many cells from Gmsh, or for too many once they are subdivided this often."""
    if cells > MAX_CELLS:
        remedy = "raise it (mm). For as fine a mesh, double it and add 1 to mesh.subdivide"
        return BadKey("mesh.size", f"would give about {cells:.2g} cells, past the limit of {MAX_CELLS:,}; {remedy}")
    if (split := cells * 8**subdivide) > MAX_SUBDIVIDED:
        remedy = "lower it, or raise mesh.size"
        return BadKey(
            "mesh.subdivide", f"would give about {split:.2g} cells, past the limit of {MAX_SUBDIVIDED:,}; {remedy}"
        )
    return None


def check_count(cells: float, subdivide: int = 0) -> None:
    """Raise any `excess_of_cells` as an InputError."""
    if error := excess_of_cells(cells, subdivide):
        raise InputError(f"{error.key}: {error}")


def part_of(design: Design, shape: MouldShape) -> MeshedPart:
    """Return the sector and the plate that are meshed."""
    planes = find_planes(shape.symmetric, [shape.eccentricity])
    plate = PlateShape.under(design.plate, shape.foot) if design.plate else None
    return choose_part(design, planes, plate)


def volumes_of(design: Design, shape: MouldShape) -> dict[str, float]:
    """Return the volume of each body and of the cavity, in mm³."""
    volumes = {"mould": shape.volume, "cavity": shape.cavity.volume() if shape.cavity else 0.0}
    if design.melt and shape.cavity:
        volumes["melt"] = shape.cavity.volume(melt_levels(design.melt, shape.cavity.levels)[1])
    if design.plate:
        volumes["plate"] = PlateShape.under(design.plate, shape.foot).volume
    return volumes


def in_cubic_metres(volumes: dict[str, float]) -> dict[str, float]:
    """Convert volumes from mm³."""
    return {name: volume * 1e-9 for name, volume in volumes.items()}


def face(area: float, radius: float = math.inf) -> Face:
    """Return a square face of this area."""
    return math.sqrt(area), math.sqrt(area), radius


def count_model_of(design: Design, shape: MouldShape) -> CellCountModel:
    """Return the cell-count model of a mould that is given by its dimensions."""
    inside, outside = [], [*_faces(shape.outer), face(shape.outer.section(0).area)]
    rim = shape.outer.section(shape.height).area
    if shape.cavity:
        inside = _faces(shape.cavity)
        if shape.floor:
            inside.append(face(shape.cavity.section(shape.floor).area))
        rim -= shape.cavity.section(shape.height).area
    for boss in shape.bosses:
        girth = 4 * math.sqrt(boss.outline.area)
        outside.append((girth, girth / 4, girth / 8))
        if boss.root_radius:
            outside.append((girth, 3 * boss.root_radius, boss.root_radius))
    part, volumes = part_of(design, shape), volumes_of(design, shape)
    model = CellCountModel.of(design, shape.wall, part.sector.copies, volumes, tuple(inside), (*outside, face(rim)))
    return model.with_section(design, volumes, shape.height, part.sector.revolved)


def count_model_in_box(design: Design, extent: Array) -> CellCountModel:
    """Return a guess at the model from the box round the mould's vertices: a quarter model, two thirds metal."""
    # A round mould may have all its vertices in one plane.
    x, y, z = np.where(extent > 0.02 * extent.max(), extent, max(np.median(extent), 1.0))
    volumes = {"mould": 0.6 * x * y * z, "melt": 0.3 * x * y * z if design.melt else 0.0}
    if design.plate:
        volumes["plate"] = x * y * design.plate.thickness
    area = 2 * (x * y + y * z + z * x)
    return CellCountModel.of(design, volumes["mould"] / area * 2, 4, volumes, (face(0.3 * area),), (face(area),))


def _faces(loft: Loft) -> list[Face]:
    def arc(chord: float, weight: float) -> float:
        return chord / (2 * math.sqrt(1 - weight**2)) if weight < 1 - 1e-9 else math.inf

    found = []
    for span in loft.spans:
        for control, weight in zip(span.control.transpose(1, 0, 2, 3), loft.weights, strict=True):
            middles = control[:, [0, 2]].mean(axis=1)
            across = math.dist(control[1, 0], control[1, 2])
            up = math.hypot(math.dist(middles[0], middles[2]), span.heights[2] - span.heights[0])
            found.append((across, up, min(arc(across, weight), arc(up, span.weight))))
    return found
