"""Keysight's BenchLink and BenchVue: a list of the channels with their names, then a row for each scan."""

from collections.abc import Iterator
from dataclasses import replace

from mouldlife.inputs.tabular.entries import key
from mouldlife.inputs.tabular.header import Layout, layout_at
from mouldlife.inputs.tabular.makers.blocks import index_of, with_channel_names
from mouldlife.inputs.tabular.rows import Row

_SWEEP_TIME = key("Scan Sweep Time (Sec)")


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of a BenchLink or BenchVue file."""
    at = index_of(head, lambda keys: keys[0] == _SWEEP_TIME or (keys[0] == "scan" and "alarm" in "".join(keys)))
    if at is None:
        return None
    layout = with_channel_names(layout_at(head, at, rest, "BenchLink"), "Name")
    if key(layout.columns[0].heading) != _SWEEP_TIME:
        return layout
    # BenchVue's times are dates, whatever the heading says; a spreadsheet turns them into day numbers.
    columns = [replace(c, unit=None) if key(c.heading).endswith("timesec") else c for c in layout.columns]
    return replace(layout, maker="BenchVue", columns=columns)
