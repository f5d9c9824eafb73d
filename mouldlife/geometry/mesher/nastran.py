"""Nastran bulk data. meshio's reader skips large-field elements and ignores local coordinate systems."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mouldlife.geometry.mesher.source import Source

_OTHER_SOLIDS = ("CHEXA", "CPENTA", "CPYRAM", "CPYRA")


def _cards(text: str) -> Iterator[list[str]]:
    """Yield each card's name and fields, from small, large or free format."""
    card: list[str] = []
    for raw in re.split(r"(?m)^\s*BEGIN BULK.*", text.upper())[-1].split("\n"):
        line = raw.partition("$")[0].expandtabs(8).rstrip()
        if not line:
            continue
        head, *fields = line.split(",") if "," in line else [line[:8]]
        head, count = head.strip(), 4 if "*" in head else 8
        if not fields:
            fields = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        elif len(fields) == count + 1 and fields[-1].strip()[:1] in "+*":
            fields.pop()
        if head[:1] not in "+*":
            yield card
            card = [head.rstrip("*")]
        card += [field.strip() for field in fields] + [""] * (count - len(fields))
    yield card


def _real(field: str) -> float:
    """Return a field's number. Nastran may leave out the E, as in 1.5-3."""
    return float(re.sub(r"(?<=[\d.])(?=[-+])", "E", field.replace("D", "E")) or 0)


def read(text: str) -> Source:
    """Return a deck's nodes and elements, which are grouped by their property's number."""
    index: dict[int, int] = {}
    points: list[list[float]] = []
    others = set()
    blocks: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
    for name, *fields in filter(None, _cards(text)):
        if name == "GRID":
            if int(fields[1] or 0):
                raise ValueError(f"GRID {fields[0]} is in a local coordinate system; write all in the basic one")
            index[int(fields[0])] = len(points)
            points.append([_real(field) for field in [*fields, ""][2:5]])
        elif name in ("CTETRA", "CTRIA3", "CTRIA6", "CTRIAR"):
            nodes = [int(field) for field in fields[2 : 12 if name == "CTETRA" else 5] if field]
            nodes = nodes if len(nodes) == 10 else nodes[:4]
            blocks[str(int(fields[1] or fields[0])), len(nodes)].append(nodes)
        elif name in _OTHER_SOLIDS:
            others.add(name)
    source = Source(np.array(points).reshape(-1, 3), others=others)
    for (group, _), rows in blocks.items():
        block = np.array([[index[node] for node in row] for row in rows])
        source.add(None, block)
        source.add(group, block)
    return source
