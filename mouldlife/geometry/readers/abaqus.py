"""Abaqus and CalculiX decks. meshio's reader knows neither instances, *SURFACE nor the heat-transfer elements."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.cell_shapes import SHAPE_BY_NODES
from mouldlife.geometry.readers import abaqus_cards, coordinates
from mouldlife.geometry.readers.abaqus_cards import Card, name_key
from mouldlife.geometry.readers.abaqus_scopes import Model, Scope, model_of
from mouldlife.geometry.readers.abaqus_sets import SetReader
from mouldlife.geometry.readers.coordinates import Frame
from mouldlife.geometry.readers.numbering import SCOPE, ElementList, ElementTable, Numbering, number_nodes
from mouldlife.geometry.readers.source import CELLS, FACES, Source, Unreadable, quoted

_SOLID = re.compile(r"(?:C|DC|DCC|Q)3D(\d+)(V?)")
_FACE = re.compile(r"(?:D?S|STRI|CP[SE]|CAX|DC2D|M3D|SFM3D|R3D)([34689])")
_OTHER_SOLID = re.compile(r".*C3D|SC[68]|CSS8|CCL\d|COH3D|GK3D")


def read(text: str, limit: int) -> Source:
    """Return a deck's nodes and elements, with its instances, sets and surfaces as groups.

    The text has no comments and includes no files. Written out, its instances may have up to `limit` characters.
    """
    model = model_of(abaqus_cards.cards(text))
    if sum(len(card.data) for scope in model.scopes for card in scope.cards) > limit:
        raise Unreadable(f"its instances together are over the limit of {limit / 1e6:g} MB; export the mould alone")
    numbers, points = _nodes(model)
    # The nodes are kept in the order of their numbers.
    order = np.argsort(numbers, kind="stable")
    nodes = number_nodes(numbers[order], points[order])
    elements = ElementTable(_elements(model), nodes)
    source = Source(points[order], instances=[scope.name for scope in model.instances.values()])
    for kind, rows in elements.blocks:
        source.add(None, kind, rows)
    SetReader(model, numbers, nodes, elements).add_groups(source)
    return source


def _nodes(model: Model) -> tuple[Array, Array]:
    """Return the numbers and the global coordinates of the nodes, in the order of the cards."""
    numbers = array("q")
    blocks = [np.empty((0, 3))]
    for scope in model.scopes:
        system = Frame()
        for card in scope.cards:
            if card.keyword == "SYSTEM":
                system = _system(card)
            elif card.keyword == "NODE":
                first = len(numbers)
                values = array("d")
                for row in card.rows():
                    if not row[0].strip().isdecimal() or int(row[0]) >= SCOPE:
                        raise card.fault(row, "does not start with a node's number and a comma; correct it")
                    numbers.append(scope.offset + int(row[0]))
                    values.extend(card.reals(row, 4)[1:])
                scope.defined[card] = range(first, len(numbers))
                local = _rectangular(card, np.array(values).reshape(-1, 3))
                blocks.append(scope.frame.to_global(system.to_global(local)))
    return np.array(numbers, dtype=np.int64), np.concatenate(blocks)


def _rectangular(card: Card, values: Array) -> Array:
    """Return the rectangular coordinates of a *NODE card's values."""
    system = name_key(card.get("SYSTEM") or "R")
    if "RECTANGULAR".startswith(system):
        return values
    if "CYLINDRICAL".startswith(system):
        return coordinates.from_cylindrical(*values.T)
    if "SPHERICAL".startswith(system):
        return coordinates.from_spherical(*values.T)
    raise Unreadable(f"{quoted(card.line)} has an unknown SYSTEM; write R, C or S")


def _system(card: Card) -> Frame:
    """Return the system of a *SYSTEM card: its origin, a point on its x axis, and one in its x-y plane."""
    rows = list(card.rows())
    if not rows:
        return Frame()
    origin, on_x = np.reshape(card.reals(rows[0], 6), (2, 3))
    if len(rows) == 1 and (len(rows[0]) <= 3 or (origin == on_x).all()):
        return Frame(origin)
    if len(rows[0]) > 6:
        raise card.fault(rows[0], "has more than two points; put the third on a line of its own")
    along = on_x - origin
    if len(rows) > 1:
        in_plane = np.array(card.reals(rows[1], 3)) - origin
    else:  # the z axis stays as it is
        along[2] = 0
        in_plane = np.cross([0, 0, 1], along)
    return Frame(origin, coordinates.axes_along(along, in_plane, "a *SYSTEM"))


def _elements(model: Model) -> ElementList:
    """Return the solid elements and those that can stand for faces. Beams, springs and the like are passed over."""
    elements = ElementList()
    cells = array("q")
    for scope in model.scopes:
        for card in scope.cards:
            if card.keyword != "ELEMENT":
                continue
            first = len(elements.numbers)
            for kind, number, nodes in _element_rows(model, scope, card):
                elements.append(kind, number, nodes)
                if kind == CELLS:
                    cells.extend((number, sum(nodes) % SCOPE))
            scope.defined[card] = range(first, len(elements.numbers))
    numbers, node_sums = np.array(cells, dtype=np.int64).reshape(-1, 2).T
    redefined = node_sums != node_sums[Numbering(numbers).find(numbers)]
    if redefined.any():
        number = numbers[redefined][0] % SCOPE
        raise Unreadable(f"element {number} is defined twice, with different nodes; renumber the elements")
    return elements


def _element_rows(model: Model, scope: Scope, card: Card) -> Iterator[tuple[str, int, list[int]]]:
    """Yield the kind, the number and the nodes that are kept of each element of an *ELEMENT card."""
    name = name_key(card.require("TYPE"))
    solid, face = _SOLID.match(name), _FACE.match(name)
    if solid and (solid[1] == "27" or solid[2]):
        # These have a varying number of nodes on their faces, after those of the usual quadratic element.
        kept, most = (20, 27) if solid[1] == "27" else (15, 18)
        for row in _joined_rows(card):
            if not kept <= len(row) - 1 <= most:
                raise card.fault(row, f"does not list {kept} to {most} nodes; correct the element or its TYPE")
            number, *nodes = _numbers(model, scope, card, row)
            yield CELLS, number, nodes[:kept]
    elif solid and int(solid[1]) in SHAPE_BY_NODES:
        for number, *nodes in _rows_of_length(model, scope, card, int(solid[1])):
            yield CELLS, number, nodes
    elif face:
        corners = 3 if face[1] in "36" else 4
        for number, *nodes in _rows_of_length(model, scope, card, int(face[1])):
            yield FACES, number, nodes[:corners]
    elif _OTHER_SOLID.match(name):
        for row in _joined_rows(card):
            yield name, _numbers(model, scope, card, row[:1])[0], []


def _joined_rows(card: Card) -> Iterator[list[str]]:
    """Yield the rows of a card, where a line that ends in a comma goes on in the next."""
    return abaqus_cards.card_of(card.line, re.sub(r",[ \t]*\n", ",", card.data)).rows()


def _rows_of_length(model: Model, scope: Scope, card: Card, nodes: int) -> Iterator[list[int]]:
    """Yield each element's number and nodes, which may take several lines."""
    element: list[int] = []
    first_row: list[str] = []
    for row in card.rows():
        first_row = first_row if element else row
        element += _numbers(model, scope, card, row)
        if len(element) > nodes + 1:
            break
        if len(element) == nodes + 1:
            yield element
            element = []
    if element:
        raise card.fault(first_row, f"does not list {nodes} nodes; correct it, or export the file again if it is cut")


def _numbers(model: Model, scope: Scope, card: Card, row: list[str]) -> list[int]:
    """Return the node or element numbers in a row. A blank is 0, and the assembly may write Mould-1.17."""
    try:
        return [scope.offset + int(field) for field in row]
    except ValueError:
        pass
    numbers = []
    for field in row:
        owner, number = model.qualified(field) or (scope, field.strip() or "0")
        if not number.isdecimal():
            raise card.fault(row, "has a field that is no whole number; write numbers, with commas between them")
        numbers.append(owner.offset + int(number))
    return numbers
