"""The parts, instances and assembly of an Abaqus deck. Each has names and numbers of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry.readers.abaqus_cards import Card, name_key, plain
from mouldlife.geometry.readers.coordinates import Frame
from mouldlife.geometry.readers.numbering import SCOPE
from mouldlife.geometry.readers.source import Unreadable, quoted

_USED = ("NODE", "ELEMENT", "SYSTEM", "NSET", "ELSET", "SURFACE")
_NOT_FOLLOWED = (
    "NGEN",
    "NFILL",
    "NCOPY",
    "NMAP",
    "ELGEN",
    "ELCOPY",
    "IMPORT",
    "IMPERFECTION",
    "SYMMETRICMODELGENERATION",
)
_WRITE_OUT = "import the deck into a pre-processor and export it again, so that it lists every node and element"


@dataclass(eq=False)
class Scope:
    """An instance with the cards of its part, or with no name the assembly and all that lies outside it."""

    name: str = ""
    offset: int = 0  # added to its node and element numbers
    cards: list[Card] = field(default_factory=list)
    frame: Frame = field(default_factory=Frame)
    defined: dict[Card, range] = field(default_factory=dict)  # the positions of each card's nodes or elements


@dataclass
class Model:
    """The instances of a deck, by `name_key`, and its assembly."""

    instances: dict[str, Scope] = field(default_factory=dict)
    assembly: Scope = field(default_factory=Scope)
    assembly_name: str = ""

    @property
    def scopes(self) -> list[Scope]:
        """The instances, and then the assembly, which may refer to them."""
        return [*self.instances.values(), self.assembly]

    def add_instance(self, name: str, cards: list[Card], frame: Frame) -> Scope:
        """Add an instance of the part that has these cards, and return it."""
        if name_key(name) in self.instances:
            raise Unreadable(f"two instances are named {quoted(plain(name))}; rename one")
        scope = Scope(plain(name), SCOPE * (len(self.instances) + 1), list(cards), frame)
        self.instances[name_key(name)] = scope
        return scope

    def qualified(self, name: str) -> tuple[Scope, str] | None:
        """Return the instance and the `name_key` or number in a name such as Mould-1.Rim, or None for any other."""
        key = name_key(name).removeprefix(f"{self.assembly_name}.")
        for dot in (at for at, character in enumerate(key) if character == "."):
            if key[:dot] in self.instances:
                return self.instances[key[:dot]], key[dot + 1 :]
        return None


def model_of(cards: Iterable[Card]) -> Model:
    """Sort the cards that define the mesh into their scopes. A deck with parts but no instance has one of each part."""
    model = Model()
    parts: dict[str, tuple[str, list[Card]]] = {}
    current = model.assembly.cards
    opened = None
    for card in cards:
        if card.keyword in _NOT_FOLLOWED:
            keyword = card.line.partition(",")[0].strip().upper()
            raise Unreadable(f"{keyword} makes or moves nodes or elements, and is not followed; {_WRITE_OUT}")
        if card.keyword in _USED:
            current.append(card)
        elif card.keyword == "ASSEMBLY":
            model.assembly_name = name_key(card.get("NAME") or "")
        elif card.keyword == "PART":
            name, current, opened = card.get("NAME") or "Part", [], card
            if name_key(name) in parts:
                raise Unreadable(f"two parts are named {quoted(plain(name))}; rename one")
            parts[name_key(name)] = name, current
        elif card.keyword == "INSTANCE":
            if card.get("INSTANCE") or card.get("LIBRARY"):
                raise Unreadable(f"{quoted(card.line)} takes its mesh from another analysis; {_WRITE_OUT}")
            part = name_key(card.require("PART"))
            if part not in parts:
                raise Unreadable(f"{quoted(card.line)} names a part that is not defined before it; correct the name")
            current = model.add_instance(card.require("NAME"), parts[part][1], _placement(card)).cards
            opened = card
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            current, opened = model.assembly.cards, None
    if opened:
        raise Unreadable(
            f"it is cut short: {quoted(opened.line)} has no *END {opened.keyword}; copy or export it again"
        )
    if not model.instances:
        for name, part_cards in parts.values():
            model.add_instance(name, part_cards, Frame())
    return model


def _placement(card: Card) -> Frame:
    """Return where an instance's data lines put its part: it is translated, and then turned about an axis."""
    rows = list(card.rows())
    has_translation = bool(rows) and len(rows[0]) <= 3
    shift = np.array(card.reals(rows.pop(0), 3)) if has_translation else np.zeros(3)
    if not rows:
        return Frame(shift)
    if len(rows) > 1 or len(rows[0]) > 7:
        raise card.fault(rows[-1], "is neither a translation nor a rotation; delete it")
    *ends, angle = card.reals(rows[0], 7)
    start, end = np.reshape(ends, (2, 3))
    if not angle:
        return Frame(shift)
    if (start == end).all():
        raise card.fault(rows[0], "gives one point for both ends of the axis; move one of them")
    axes = _turned_axes(end - start, angle)
    return Frame(start + (shift - start) @ axes, axes)


def _turned_axes(direction: Array, degrees: float) -> Array:
    """Return the three unit axes as rows, turned by the right-hand rule about a direction."""
    from scipy.spatial.transform import Rotation

    rotation = Rotation.from_rotvec(degrees * direction / np.linalg.norm(direction), degrees=True)
    return np.asarray(rotation.apply(np.eye(3)))
