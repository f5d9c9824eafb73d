"""The layouts of instruments' exports. Each module's `read` returns the layout, or None if the file is not its own.

Makers that differ only in their headings are rows of the table in `headings`.
"""

from collections.abc import Iterator

from mouldlife.inputs.tabular.header import Layout, find_header, layout_at
from mouldlife.inputs.tabular.makers import campbell, graphtec, instron, keysight, labview, mts, zwick
from mouldlife.inputs.tabular.rows import Row

_MAKERS = (campbell, labview, graphtec, keysight, mts, instron, zwick)


def find_layout(source: str, head: list[Row], rest: Iterator[Row], keys: set[str]) -> Layout | None:
    """Return the layout of a sheet whose first filled rows are `head`: a maker's, or else the general one."""
    for maker in _MAKERS:
        if layout := maker.read(source, head, rest):
            return layout  # type: ignore[no-any-return]
    at = find_header(head, keys)
    return None if at is None else layout_at(head, at, rest)
