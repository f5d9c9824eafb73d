"""I-DEAS universal files, as Salome, NX and Gmsh write them. Gmsh's reader loses Salome's groups, and can crash."""

import io
import re
from array import array
from collections.abc import Iterator

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.geometry.readers.fortran import fortran_real
from mouldlife.geometry.readers.numbering import ElementList, ElementTable, number_nodes
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Source, Unreadable

_DELIMITER = re.compile(r"\n {0,4}-1[ \t]*(?=\n)")
_UNITS, _SYSTEMS, _NODES, _ELEMENTS = "164", "2420", ("2411", "781"), "2412"
_OLD_ELEMENTS = ("71", "780")
# The numbers that each dataset of groups has for a member. The first two are its type and its number.
_GROUPS = {"2417": 2, "2429": 2, "2430": 2, "2432": 2, "2435": 4, "2452": 4, "2467": 4, "2477": 4}
_NODE_MEMBER, _ELEMENT_MEMBER = 7, 8
# Elements by their descriptors. A beam has three more numbers before its nodes.
_BEAMS, _SHELLS, _SOLIDS = range(11, 33), range(41, 97), frozenset([*range(101, 120), *range(312, 316)])
# By an element's count of nodes. The file goes round the bottom face, then the upright edges, then round the top.
_SHELL_CORNERS = {3: [0, 1, 2], 4: [0, 1, 2, 3], 6: [0, 2, 4], 8: [0, 2, 4, 6], 9: [0, 2, 4, 6]}
_TO_VTK = {
    **{corners: list(range(corners)) for corners in (4, 5, 6, 8)},
    10: [0, 2, 4, 9, 1, 3, 5, 6, 7, 8],
    13: [0, 2, 4, 6, 12, 1, 3, 5, 7, 8, 9, 10, 11],
    15: [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8],
    20: [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11],
}


def read(text: str) -> Source:
    """Return a file's nodes, elements, groups and unit of length."""
    nodes = [np.empty((0, 7))]
    elements = ElementList()
    members: list[tuple[str, Array]] = []
    stated_unit = None
    local_systems: list[int] = []
    for number, content in _datasets(text):
        try:
            if number in _NODES:
                nodes.append(_numbers(content, "d").reshape(-1, 7))
            elif number == _ELEMENTS:
                _read_elements(content, elements)
            elif number in _GROUPS:
                members += _groups(content, _GROUPS[number])
            elif number == _UNITS:  # its second line starts with the file's lengths to a metre
                stated_unit = 1000 / fortran_real(content.split("\n")[1].split()[0])
            elif number == _SYSTEMS:
                local_systems += _local_systems(content)
        except (ValueError, IndexError, ArithmeticError):
            raise Unreadable(
                f"its dataset {number} lacks a number, or has text in its place; export it again"
            ) from None
        if number in _OLD_ELEMENTS:
            raise Unreadable(f"its elements are in the obsolete dataset {number}; export it with dataset {_ELEMENTS}")

    # Each row is a node's number, its two coordinate systems, its colour and its place.
    table = np.concatenate(nodes)
    table = table[np.argsort(table[:, 0], kind="stable")]
    source = Source(table[:, 4:], stated_unit=stated_unit)
    numbering = number_nodes(table[:, 0].astype(np.int64), source.points)
    listed = ElementTable(elements, numbering)
    for kind, rows in listed.blocks:
        source.add(None, kind, rows)
    for name, rows in members:
        source.add(name, NODES, numbering.find_listed(rows[rows[:, 0] == _NODE_MEMBER, 1]))
        positions = listed.numbering.find_listed(rows[rows[:, 0] == _ELEMENT_MEMBER, 1])
        for kind, block in listed.select(np.unique(positions)):
            source.add(name, kind, block)
    if np.isin(table[:, 1], local_systems).any():
        message = (
            "Some nodes of the mesh file name a local coordinate system. Programs differ on what that means, and their "
            "coordinates were read as global ones. Check the mould's shape, or export it in the global system."
        )
        source.notices.append(Notice("mesh-coordinates", message))
    return source


def _datasets(text: str) -> Iterator[tuple[str, str]]:
    """Yield each dataset's number and the lines after it."""
    pieces = _DELIMITER.split(f"\n{text.lstrip()}\n")
    if len(pieces) % 2 == 0:
        raise Unreadable("it is cut short, for its last dataset does not end in -1; copy or export it again")
    for piece in pieces[1::2]:
        heading, _, content = piece.lstrip().partition("\n")
        yield "".join(heading.split()[:1]), content


def _numbers(content: str, code: str) -> Array:
    """Return all the numbers of a dataset: whole ones for the code "q", and real ones for "d"."""
    numbers: array[float] = array(code)
    for line in io.StringIO(content.upper().replace("D", "E")):
        numbers.extend(map(int if code == "q" else float, line.split()))
    return np.array(numbers)


def _read_elements(content: str, elements: ElementList) -> None:
    numbers = _numbers(content, "q")
    at = 0
    while at < len(numbers):
        number, descriptor, _property, _material, _colour, count = numbers[at : at + 6].tolist()
        at += 9 if descriptor in _BEAMS else 6
        nodes = numbers[at : at + count].tolist()
        if len(nodes) != count:
            raise ValueError("the last element lacks nodes")
        at += count
        if descriptor in _SOLIDS and count in _TO_VTK:
            elements.append(CELLS, number, [nodes[column] for column in _TO_VTK[count]])
        elif descriptor in _SOLIDS:
            elements.append(f"{descriptor} ({count} nodes)", number, [])
        elif descriptor in _SHELLS and count in _SHELL_CORNERS:
            elements.append(FACES, number, [nodes[column] for column in _SHELL_CORNERS[count]])


def _groups(content: str, width: int) -> Iterator[tuple[str, Array]]:
    """Yield each group's name, or its number if it has none, and a row of `width` numbers for each member."""
    lines = io.StringIO(content)
    for line in lines:
        if not (heading := line.split()):
            continue
        name = lines.readline().strip() or heading[0]
        numbers = array("q")
        while len(numbers) < width * int(heading[-1]):
            if not (members := lines.readline()):
                raise ValueError("the last group lacks members")
            numbers.extend(map(int, members.split()))
        yield name, np.array(numbers, dtype=np.int64).reshape(-1, width)


def _local_systems(content: str) -> Iterator[int]:
    """Yield the number of each coordinate system that is not the global rectangular one."""
    lines = content.rstrip().split("\n")[2:]  # after the part's number and name
    for start in range(0, len(lines), 6):
        number, kind = map(int, lines[start].split()[:2])
        matrix = _numbers("\n".join(lines[start + 2 : start + 6]), "d").reshape(4, 3)
        if kind != 0 or not np.allclose(matrix, np.eye(4, 3)):
            yield number
