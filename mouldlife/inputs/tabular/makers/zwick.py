"""ZwickRoell's testXpert: the specimen's parameters, then the channels' names and their units."""

from collections.abc import Iterator

from mouldlife.inputs.tabular.header import Layout, layout_at
from mouldlife.inputs.tabular.makers.blocks import index_of
from mouldlife.inputs.tabular.rows import Row


def read(source: str, head: list[Row], rest: Iterator[Row]) -> Layout | None:
    """Return the layout of a testXpert file, which calls its load the standard force."""
    at = index_of(head, lambda keys: not {"standardforce", "standardkraft"}.isdisjoint(keys))
    return None if at is None else layout_at(head, at, rest, "Zwick testXpert", units_follow=True)
