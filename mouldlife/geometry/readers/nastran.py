"""Nastran bulk data. meshio's reader skips large-field elements and ignores local coordinate systems."""

import io
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.geometry.cell_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE
from mouldlife.geometry.readers import coordinates
from mouldlife.geometry.readers.coordinates import Frame
from mouldlife.geometry.readers.fortran import fortran_real
from mouldlife.geometry.readers.includes import BEGIN_BULK, ENDDATA
from mouldlife.geometry.readers.numbering import ElementList, ElementTable, Numbering, number_nodes
from mouldlife.geometry.readers.source import CELLS, FACES, Source, Unreadable, quoted

_SOLIDS = {"CTETRA": TETRAHEDRON, "CPYRAM": PYRAMID, "CPYRA": PYRAMID, "CPENTA": WEDGE, "CHEXA": HEXAHEDRON}
# Nastran lists the mid-side nodes of the upright edges before those of the top face, and VTK after them.
_TO_VTK = {WEDGE: [*range(9), 12, 13, 14, 9, 10, 11], HEXAHEDRON: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]}
_SHELL_CORNERS = {"CTRIA3": 3, "CTRIA6": 3, "CTRIAR": 3, "CQUAD": 4, "CQUAD4": 4, "CQUAD8": 4, "CQUADR": 4}
_OTHER_SOLIDS = ("CHEX", "CPENT", "CPYR", "CTET", "CWEDGE")
_SYSTEMS = ("CORD1R", "CORD1C", "CORD1S", "CORD2R", "CORD2C", "CORD2S")
_DEFAULT = -1  # a GRID's coordinate system, where it leaves that to GRDSET
_WRITE_OUT = "import the deck into a pre-processor and export it again, as one model with every card written out"


@dataclass
class _BulkData:
    """The cards that define the mesh, with the file's own numbers and coordinates."""

    grids: array[int] = field(default_factory=lambda: array("q"))
    grid_systems: array[int] = field(default_factory=lambda: array("q"))
    values: array[float] = field(default_factory=lambda: array("d"))
    default_system: int = 0
    # Each system's card name, and its fields: three GRID numbers, or a system's number and nine coordinates.
    systems: dict[int, tuple[str, list[float]]] = field(default_factory=dict)
    elements: ElementList = field(default_factory=ElementList)
    properties: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # positions in `elements`


def read(text: str) -> Source:
    """Return a deck's nodes and elements, which are grouped by their property's number. It includes no files."""
    data = _BulkData()
    for name, *fields in filter(None, _cards(text)):
        try:
            _read_card(data, name, fields + [""] * 22)
        except Unreadable:
            raise
        except (ValueError, OverflowError):
            raise Unreadable(
                f"the card {quoted(','.join([name, *fields]).rstrip(','))} lacks a number, or has text in its place; "
                "keep each field within its 8 or 16 columns, or put commas between the fields"
            ) from None
    grids = np.array(data.grids, dtype=np.int64)
    points = _Systems(data, Numbering(grids)).all_points()
    elements = ElementTable(data.elements, number_nodes(grids, points))
    source = Source(points)
    for number, positions in data.properties.items():
        for kind, rows in elements.select(np.array(positions)):
            source.add(None, kind, rows)
            if number:
                source.add(str(number), kind, rows)
    if BEGIN_BULK.search(text) and not ENDDATA.search(text):
        message = "The bulk data does not end in ENDDATA, so the file may be cut short. Check the mould's shape."
        source.notices.append(Notice("mesh-unfinished", message))
    return source


def _cards(text: str) -> Iterator[list[str]]:
    """Yield each card's name and fields, from small, large or free format."""
    begin, end = BEGIN_BULK.search(text), ENDDATA.search(text)
    card: list[str] = []
    for raw in io.StringIO(text[begin.end() if begin else 0 : end.start() if end else None]):
        line = raw.partition("$")[0].upper().expandtabs(8).rstrip()
        if not line:
            continue
        if re.match(r" *BEGIN +(BULK +)?(SUPER|MODULE)", line):
            raise Unreadable(f"{quoted(line)} starts a part with numbers of its own; {_WRITE_OUT}")
        head, *fields = line.split(",") if "," in line[:72] else [line[:8]]
        head, count = head.strip(), 4 if "*" in head else 8
        if not fields:
            fields = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        elif (len(fields) == count + 1 and fields[-1].strip()[:1] in "+*") or fields[-1].strip() == "+":
            fields.pop()
        if head.startswith("=") and card and card[0].startswith(("GRID", "C")):
            raise Unreadable(f"{quoted(line)} repeats a {card[0]} card, which is not followed; {_WRITE_OUT}")
        if head[:1] not in "+*":
            yield card
            card = [head.rstrip("* ")]
        card += [field.strip() for field in fields] + [""] * (count - len(fields))
    yield card


def _read_card(data: _BulkData, name: str, fields: list[str]) -> None:
    if name == "GRID":
        data.grids.append(int(fields[0]))
        data.grid_systems.append(int(fields[1] or _DEFAULT))
        data.values.extend([fortran_real(field) for field in fields[2:5]])
    elif name in _SOLIDS:
        shape = _SOLIDS[name]
        nodes = [int(field) for field in fields[2 : 2 + shape.corners]]
        middles = [int(field or 0) for field in fields[2 + shape.corners : 2 + shape.quadratic_nodes]]
        if any(middles):
            nodes += middles
            nodes = [nodes[column] for column in _TO_VTK[shape]] if shape in _TO_VTK else nodes
        _add_element(data, CELLS, fields, nodes)
    elif name in _SHELL_CORNERS:
        fields[1] = fields[1] or fields[0]  # a shell's property is by default its own number
        _add_element(data, FACES, fields, [int(field) for field in fields[2 : 2 + _SHELL_CORNERS[name]]])
    elif name == "GRDSET":
        data.default_system = int(fields[1] or 0)
    elif name in _SYSTEMS and name.startswith("CORD2"):
        data.systems[int(fields[0])] = name, [int(fields[1] or 0), *map(fortran_real, fields[2:11])]
    elif name in _SYSTEMS:
        for number, *grids in (fields[:4], fields[4:8]):
            if number:
                data.systems[int(number)] = name, [int(grid) for grid in grids]
    elif " " in name and name.split()[0] in ("GRID", "GRDSET", *_SOLIDS, *_SHELL_CORNERS, *_SYSTEMS):
        raise ValueError("the first field has run into the name's columns")
    elif name.startswith(_OTHER_SOLIDS):
        _add_element(data, name, fields, [])


def _add_element(data: _BulkData, kind: str, fields: list[str], nodes: list[int]) -> None:
    data.properties[int(fields[1] or 0)].append(len(data.elements.numbers))
    data.elements.append(kind, int(fields[0]), nodes)


class _Systems:
    """A deck's coordinate systems, each of which may be defined in another."""

    def __init__(self, data: _BulkData, grids: Numbering) -> None:
        self._definitions = data.systems
        self._grids = grids
        self._values = np.array(data.values).reshape(-1, 3)
        self._system_of = np.array(data.grid_systems, dtype=np.int64)
        self._system_of[self._system_of == _DEFAULT] = data.default_system
        self._frames: dict[int, Frame | None] = {}  # None while it is being worked out

    def all_points(self) -> Array:
        """Return the basic coordinates of every GRID."""
        points = np.empty_like(self._values)
        order = np.argsort(self._system_of, kind="stable")
        systems, starts = np.unique(self._system_of[order], return_index=True)
        for system, members in zip(systems.tolist(), np.split(order, starts)[1:], strict=True):
            points[members] = self._to_basic(system, self._values[members])
        return points

    def _to_basic(self, system: int, values: Array) -> Array:
        if system == 0:
            return values
        if system not in self._definitions:
            raise Unreadable(
                f"it uses the local coordinate system {system}, which no CORD1R, CORD2R or their C and S forms define; "
                "add that card, or export the nodes in the basic system"
            )
        name = self._definitions[system][0]
        if name.endswith("C"):
            values = coordinates.from_cylindrical(*values.T)
        elif name.endswith("S"):
            radius, from_pole, azimuth = values.T
            values = coordinates.from_spherical(radius, azimuth, 90 - from_pole)
        return self._frame(system).to_global(values)

    def _frame(self, system: int) -> Frame:
        """Return a system's frame, from its origin, a point on its z axis and one in its x-z plane."""
        name, numbers = self._definitions[system]
        if system not in self._frames:
            self._frames[system] = None
            if name.startswith("CORD2"):
                origin, on_z, in_plane = self._to_basic(int(numbers[0]), np.reshape(numbers[1:], (3, 3)))
            else:
                origin, on_z, in_plane = (self._grid(int(number), f"{name} {system}") for number in numbers)
            z, x, y = coordinates.axes_along(on_z - origin, in_plane - origin, f"{name} {system}")
            self._frames[system] = Frame(origin, np.array([x, y, z]))
        frame = self._frames[system]
        if frame is None:
            raise Unreadable(f"{name} {system} is defined in terms of itself; define it in the basic system")
        return frame

    def _grid(self, number: int, user: str) -> Array:
        position = self._grids.find_listed([number])
        if not len(position):
            raise Unreadable(f"{user} refers to GRID {number}, which is not defined; add that card")
        return np.asarray(self._to_basic(int(self._system_of[position[0]]), self._values[position])[0])
