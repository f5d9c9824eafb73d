"""The sets and surfaces of an Abaqus deck."""

import functools
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.cell_shapes import ABSENT, distinct_nodes, face_labels, faces_in, faces_of, shape_of
from mouldlife.geometry.readers.abaqus_cards import Card, name_key, plain
from mouldlife.geometry.readers.abaqus_scopes import Model, Scope
from mouldlife.geometry.readers.numbering import ElementTable, Numbering
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Source, Unreadable, quoted

_NO_MEMBERS = np.empty(0, dtype=np.int64)
_NO_FACES = np.empty((0, 4), dtype=np.int64)
_DEFINING = {"NSET": "NODE", "ELSET": "ELEMENT"}


@dataclass
class _Named:
    """A set, or a surface of nodes, as positions; or a surface of elements, as faces."""

    name: str
    pieces: list[Array] = field(default_factory=list)
    fault: str = ""

    def members(self) -> Array:
        """Return its members, each once, in the order that they were first listed."""
        if len(self.pieces) != 1:
            self.pieces = [_once(np.concatenate(self.pieces or [_NO_MEMBERS]))]
        return self.pieces[0]


def _once(members: Array) -> Array:
    labels = members if members.ndim == 1 else face_labels(members)
    return np.asarray(members[np.sort(np.unique(labels, return_index=True)[1])])


class SetReader:
    """Reads the sets and surfaces of a model whose nodes and elements are known.

    `node_numbers` are in the order of the cards.
    """

    def __init__(self, model: Model, node_numbers: Array, nodes: Numbering, elements: ElementTable) -> None:
        self._model = model
        self._node_numbers = node_numbers
        self._elements = elements
        self._numbering = {"NSET": nodes, "ELSET": elements.numbering}
        self._named: dict[tuple[Scope, str, str], _Named] = {}  # by scope, keyword and `name_key`
        self._instances = list(model.instances.values())
        self._assembly_keywords = {card.keyword for card in model.assembly.cards}

    def add_groups(self, source: Source) -> None:
        """Add each instance, set and surface to the source. Those of an instance are named as in Mould-1.Rim."""
        for scope in self._model.scopes:
            for card in scope.cards:
                self._read_set(scope, card)
            for card in scope.cards:
                if card.keyword == "SURFACE":
                    self._read_surface(scope, card)
        spellings: dict[tuple[Scope, str], str] = {}
        for (scope, keyword, key), named in self._named.items():
            local_name = spellings.setdefault((scope, key), named.name)
            name = f"{scope.name}.{local_name}" if scope.name else local_name
            group, members = source.group(name), named.members()
            group.local_name = local_name if scope.name else ""
            if keyword == "ELSET":
                for kind, rows in self._elements.select(members):
                    source.add(name, kind, rows)
                continue
            if keyword == "SURFACE":  # it takes the place of a set of the same name
                group.fault = named.fault
                group.blocks.pop(NODES, None)
                group.blocks.pop(FACES, None)
            source.add(name, FACES if members.ndim == 2 else NODES, members)
        taken = {key for scope, key in spellings if scope is self._model.assembly}
        for key, scope in self._model.instances.items():
            spans = [span for card, span in scope.defined.items() if card.keyword == "ELEMENT"]
            if spans and key not in taken:
                for kind, rows in self._elements.select(np.arange(spans[0].start, spans[-1].stop)):
                    source.add(scope.name, kind, rows)

    def _define(self, scope: Scope, keyword: str, name: str) -> _Named:
        return self._named.setdefault((scope, keyword, name_key(name)), _Named(plain(name)))

    def _read_set(self, scope: Scope, card: Card) -> None:
        if card.keyword == "NODE" and (name := card.get("NSET")):
            span = scope.defined[card]
            nodes = self._numbering["NSET"].find(self._node_numbers[span.start : span.stop])
            self._define(scope, "NSET", name).pieces.append(nodes)
        elif card.keyword == "ELEMENT" and (name := card.get("ELSET")):
            span = scope.defined[card]
            self._define(scope, "ELSET", name).pieces.append(np.arange(span.start, span.stop))
        elif card.keyword in _DEFINING:
            members = _once(self._set_members(scope, card))
            self._define(scope, card.keyword, card.require(card.keyword)).pieces.append(members)

    def _set_members(self, scope: Scope, card: Card) -> Array:
        """Return the positions of the nodes or elements that an *NSET or *ELSET card lists."""
        if instance := card.get("INSTANCE"):
            if name_key(instance) not in self._model.instances:
                raise Unreadable(f"{quoted(card.line)} names an instance that is not defined; correct the name")
            scope = self._model.instances[name_key(instance)]
        if card.keyword == "NSET" and (element_set := card.get("ELSET")):
            elements = self._lookup(scope, card, "ELSET", element_set).members()
            nodes = np.concatenate([_NO_MEMBERS, *(rows.ravel() for _, rows in self._elements.select(elements))])
            return np.asarray(nodes[nodes != ABSENT])
        if card.get("GENERATE") is None:
            return self._members(scope, card, card.keyword, [field for row in card.rows() for field in row])
        offset = self._owner_of_numbers(scope, card.keyword).offset
        pieces = [_NO_MEMBERS]
        for row in card.rows():
            first, last, step = map(int, card.reals(row, 3))
            if not 0 <= first <= last or step < 0:
                raise card.fault(row, "is no range; write the first number, the last and the step")
            pieces.append(self._numbering[card.keyword].find_range(offset + first, offset + last, step or 1))
        return np.concatenate(pieces)

    def _owner_of_numbers(self, scope: Scope, keyword: str) -> Scope:
        """Return the scope that bare numbers belong to: this one, unless it can only be the sole instance."""
        if len(self._instances) == 1 and _DEFINING[keyword] not in self._assembly_keywords:
            return self._instances[0]
        return scope

    def _members(self, scope: Scope, card: Card, keyword: str, fields: list[str]) -> Array:
        """Return the positions of the nodes or elements that these fields give, by number or by a set's name."""
        numbering, offset = self._numbering[keyword], self._owner_of_numbers(scope, keyword).offset
        pieces: list[Array] = []
        numbers: list[int] = []
        for text in filter(None, map(str.strip, fields)):
            if text.isdecimal():
                numbers.append(offset + int(text))
            elif (qualified := self._model.qualified(text)) and qualified[1].isdecimal():
                numbers.append(qualified[0].offset + int(qualified[1]))
            else:
                pieces += [numbering.find_listed(numbers), self._lookup(scope, card, keyword, text).members()]
                numbers = []
        return np.concatenate([*pieces, numbering.find_listed(numbers)])

    def _lookup(self, scope: Scope, card: Card, keyword: str, name: str) -> _Named:
        """Return the set or surface of this name: the scope's own, a named instance's, or the sole instance's."""
        key = name_key(name)
        places = [(scope, key), (scope, key.removeprefix(f"{self._model.assembly_name}.")), self._model.qualified(name)]
        if len(self._instances) == 1:
            places.append((self._instances[0], key))
        for owner, local_key in filter(None, places):
            if (owner, keyword, local_key) in self._named:
                return self._named[owner, keyword, local_key]
        raise Unreadable(
            f"{quoted(card.line)} refers to {quoted(plain(name))}, but no *{keyword} of that name comes before it; "
            "correct the name, and put that of its instance first if it has one, as in Mould-1.Rim"
        )

    def _read_surface(self, scope: Scope, card: Card) -> None:
        surface = self._define(scope, "SURFACE", card.require("NAME"))
        kind = name_key(card.get("TYPE") or "ELEMENT")
        if operation := card.get("COMBINE"):
            operands = [self._lookup(scope, card, "SURFACE", name) for row in card.rows() for name in row]
            _combine(surface, name_key(operation), operands)
        elif card.get("CROP") is not None:
            surface.fault = "it is a cropped surface"
        elif kind == "NODE":
            surface.pieces.append(_once(self._members(scope, card, "NSET", [row[0] for row in card.rows()])))
        elif kind == "ELEMENT":
            self._read_faces(scope, card, surface)
        else:
            surface.fault = f"it is a surface of TYPE={kind}"

    def _read_faces(self, scope: Scope, card: Card, surface: _Named) -> None:
        """Add the faces that a *SURFACE card lists. With no face label, they are the solid elements' free faces."""
        by_label = defaultdict(list)
        for row in card.rows():
            by_label[name_key(row[1]) if len(row) > 1 else ""].append(row[0])
        faces = [_NO_FACES]
        for label, fields in by_label.items():
            for kind, rows in self._elements.select(self._members(scope, card, "ELSET", fields)):
                if kind == FACES:
                    faces.append(rows if rows.shape[1] == 4 else rows[:, [0, 1, 2, 2]])
                elif kind == CELLS and not label:
                    own = faces_of(rows)
                    faces.append(own[[frozenset(face) in self._free_faces for face in own.tolist()]])
                elif kind == CELLS:
                    shape = shape_of(rows)
                    labelled = {f"S{number}": face for number, face in enumerate(shape.faces, 1)}
                    if label in labelled:
                        faces.append(rows[:, labelled[label]])
                    else:
                        surface.fault = f"it has the face label {quoted(label)}, which no {shape.name} has"
        listed = np.concatenate(faces)
        surface.pieces.append(_once(listed[distinct_nodes(listed) >= 3]))

    @functools.cached_property
    def _free_faces(self) -> set[frozenset[int]]:
        """The corners of each face that belongs to one solid element only."""
        faces = np.concatenate([faces_of(rows) for kind, rows in self._elements.blocks if kind == CELLS])
        label = face_labels(faces)
        return set(map(frozenset, faces[np.bincount(label)[label] == 1].tolist()))


def _combine(surface: _Named, operation: str, operands: list[_Named]) -> None:
    """Give a surface the union, the intersection or the difference of others."""
    members = [operand.members() for operand in operands]
    if faulty := [operand for operand in operands if operand.fault]:
        surface.fault = f"it is combined from {quoted(faulty[0].name)}, and {faulty[0].fault}"
    elif len({each.ndim for each in members}) != 1:
        surface.fault = "it does not combine surfaces of one type"
    elif operation == "UNION":
        surface.pieces += members
    elif operation in ("INTERSECTION", "DIFFERENCE") and len(members) == 2:
        first, second = members
        shared = faces_in(first, second) if first.ndim == 2 else np.isin(first, second)
        surface.pieces.append(first[shared == (operation == "INTERSECTION")])
    else:
        surface.fault = "it is neither a union, nor the intersection or difference of two surfaces"
