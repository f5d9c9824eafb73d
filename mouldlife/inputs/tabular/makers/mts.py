"""MTS 793: a signature that gives the decimal mark, then blocks that each have a title, names and units."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from mouldlife.inputs.tabular.entries import Mark, filled, is_value
from mouldlife.inputs.tabular.header import Layout, is_units, layout_at
from mouldlife.inputs.tabular.makers.blocks import without_other_blocks
from mouldlife.inputs.tabular.rows import Row


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of an MTS file. Its table is the blocks with the header that has most rows of values."""
    signature = ",".join(head[0][1]).split("|")
    if signature[0] != "MTS793":
        return None
    first: dict[tuple[str, ...], int] = {}
    counts: Counter[int | None] = Counter()
    block = None
    for at, (_, row) in enumerate(head):
        if _is_title(row):
            block = None
        elif at > 1 and _is_title(head[at - 2][1]) and is_units(row):
            block = first.setdefault(tuple(head[at - 1][1]), at - 1)
        elif block is not None:
            counts[block] += 1
    header = max(first.values(), key=counts.__getitem__, default=None)
    if header is None:
        return None
    layout = without_other_blocks(layout_at(head, header, rest, "MTS 793", units_follow=True), _is_title)
    decimal: Mark = "," if signature[5:6] == [","] else "."
    return replace(layout, decimal=decimal)


def _is_title(row: list[str]) -> bool:
    """Return whether a row is like `Data Acquisition, Time:, 10.0, s, 3/14/2025 8:30:00 AM`."""
    cells = filled(row)
    return len(cells) > 2 and not is_value(cells[0]) and cells[1].strip().endswith(":")
