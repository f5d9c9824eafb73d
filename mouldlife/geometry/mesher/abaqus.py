"""Abaqus and CalculiX decks. meshio's reader knows neither *SURFACE nor the heat-transfer elements."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mouldlife.geometry.mesher.source import Source

_SIDES = {"S1": [0, 1, 2], "S2": [0, 3, 1], "S3": [1, 3, 2], "S4": [2, 3, 0]}
_TRIANGLE = re.compile(r"(?:D?S|STRI|CP[SE]|M3D|SFM3D|R3D)([36])")


def _cards(text: str) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Yield each keyword, its parameters and its rows of fields."""
    for card in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*\*\*.*", "", text))[1:]:
        head, *lines = card.split("\n")
        keyword, *settings = (part.strip() for part in head.split(","))
        pairs = (setting.partition("=") for setting in settings)
        rows = ([field.strip().strip('"') for field in line.split(",") if field.strip()] for line in lines)
        parameters = {name.strip().upper(): value.strip().strip('"') for name, _, value in pairs}
        yield keyword.upper(), parameters, list(filter(None, rows))


def _members(rows: list[list[str]], sets: dict[str, list[int]]) -> list[int]:
    known = {name.upper(): members for name, members in sets.items()}
    fields = (field.rpartition(".")[2] if field.upper() not in known else field for row in rows for field in row)
    return [member for field in fields for member in ([int(field)] if field.isdecimal() else known[field.upper()])]


def read(text: str) -> Source:
    """Return a deck's nodes and tetrahedra, with its sets and surfaces as groups."""
    nodes: dict[int, list[float]] = {}
    elements: dict[int, list[int]] = {}
    sets: dict[str, dict[str, list[int]]] = {"NSET": defaultdict(list), "ELSET": defaultdict(list)}
    sides: dict[str, list[list[int]]] = defaultdict(list)
    others, instances = set(), 0
    for keyword, settings, rows in _cards(text):
        made: list[int] = []
        if keyword == "INSTANCE":
            instances += 1
            if instances > 1 or len(rows) > 1:
                raise ValueError("it has several instances, or a turned one; write it without parts and assemblies")
        elif keyword == "NODE":
            made = [int(row[0]) for row in rows]
            # An assembly's reference points are numbered from 1 again, and must not replace the part's nodes.
            coordinates = ([*map(float, row[1:4]), 0, 0, 0][:3] for row in rows)
            nodes = dict(zip(made, coordinates, strict=True)) | nodes
        elif keyword == "ELEMENT":
            kind = settings["TYPE"].upper()
            tetrahedron, triangle = re.match(r"D?C3D(4|10)(?!\d)", kind), _TRIANGLE.match(kind)
            if shape := tetrahedron or triangle:
                table = np.array([field for row in rows for field in row], dtype=int).reshape(-1, int(shape[1]) + 1)
                made = table[:, 0].tolist()
                elements.update(zip(made, table[:, 1 : None if tetrahedron else 4].tolist(), strict=True))
            elif "C3D" in kind:
                others.add(kind)
        elif keyword in sets and "GENERATE" in settings:
            for row in rows:
                step = int(row[2]) if len(row) > 2 else 1
                numbers = range(int(row[0]), int(row[1]) + 1, step)
                made += numbers[: len(text)]  # a deck defines no more items than it has characters
        elif keyword in sets:
            made = _members(rows, sets[keyword])
        elif keyword == "SURFACE" and settings.get("TYPE", "").upper() == "NODE":
            sets["NSET"][settings["NAME"]] += _members([row[:1] for row in rows], sets["NSET"])
        elif keyword == "SURFACE":
            for row in rows:
                side = _SIDES.get(row[-1].upper(), [0, 1, 2])
                members = _members([row[:1]], sets["ELSET"])
                sides[settings["NAME"]] += [[elements[n][i] for i in side] for n in members if n in elements]
        kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(keyword, keyword)
        if kind in sets and kind in settings:
            sets[kind][settings[kind]] += made

    ids = np.array(sorted(nodes), dtype=int)
    index = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    source = Source(np.array([nodes[n] for n in ids]).reshape(-1, 3), others=others)

    def add(name: str | None, rows: list[list[int]]) -> None:
        for count in {len(row) for row in rows}:
            source.add(name, np.array([[index[node] for node in row] for row in rows if len(row) == count]))

    add(None, list(elements.values()))
    for name, members in sets["ELSET"].items():
        add(name, [elements[n] for n in members if n in elements])
    for name, members in sets["NSET"].items():
        add(name, [[n] for n in members if n in index])
    for name, triangles in sides.items():
        add(name, triangles)
    return source
