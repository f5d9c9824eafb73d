"""Graphtec's GL loggers: the amplifiers' settings with each signal's name, then `Data`, a header and its units."""

from collections.abc import Iterator

from mouldlife.inputs.tabular.header import Layout, layout_at
from mouldlife.inputs.tabular.makers.blocks import index_of, with_channel_names
from mouldlife.inputs.tabular.rows import Row


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of a Graphtec file."""
    if index_of(head[:20], lambda keys: any(key.startswith("graphtec") for key in keys)) is None:
        return None
    at = index_of(head[:-1], lambda keys: "".join(keys) == "data")
    if at is None:
        return None
    return with_channel_names(layout_at(head, at + 1, rest, "Graphtec", units_follow=True), "Signal name")
