"""Instron's Bluehill: the method's inputs, tables of results, and each specimen's raw data with units in brackets."""

import re
from collections.abc import Iterator

from mouldlife.inputs.tabular.entries import filled, key
from mouldlife.inputs.tabular.header import Layout, layout_at
from mouldlife.inputs.tabular.makers.blocks import without_other_blocks
from mouldlife.inputs.tabular.rows import Row

MAKER = "Instron Bluehill"
_TITLE = re.compile(r"resultstable\d*|rawdata|statistics")


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of a Bluehill file, whose raw data has a time, a force and the crosshead's travel."""
    for at, (_, row) in enumerate(head[:-2]):
        units = filled(head[at + 1][1])
        if all(unit.strip().startswith("(") for unit in units):
            keys = set(map(key, row))
            if "time" in keys and keys & {"load", "force"} and keys & {"extension", "displacement"}:
                return without_other_blocks(layout_at(head, at, rest, MAKER), _is_title)
    return None


def _is_title(row: list[str]) -> bool:
    return row[0][:1].isalpha() and bool(_TITLE.fullmatch(key(row[0])))
