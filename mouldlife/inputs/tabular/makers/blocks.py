"""What several makers' layouts share: blocks of data under repeated headers, and a list of channels above them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from mouldlife.inputs.tabular.body import repeats_header
from mouldlife.inputs.tabular.entries import key, tidy
from mouldlife.inputs.tabular.header import Layout
from mouldlife.inputs.tabular.rows import Row


def index_of(head: list[Row], is_header: Callable[[list[str]], bool]) -> int | None:
    """Return the index of the first row that passes the test, which is given the keys of its entries."""
    return next((at for at, (_, row) in enumerate(head) if is_header(list(map(key, row[:40])))), None)


def without_other_blocks(layout: Layout, is_title: Callable[[list[str]], bool]) -> Layout:
    """Return the layout without the rows from each block's title to the next repeat of the header."""

    def rows() -> Iterator[Row]:
        inside = True
        for line, row in layout.rows:
            inside = repeats_header(row, layout.header[1]) or (inside and not is_title(row))
            if inside:
                yield line, row

    return replace(layout, rows=rows())


def with_channel_names(layout: Layout, name_heading: str) -> Layout:
    """Return the layout with the names that a list of channels above the header gives in its column `name_heading`."""
    at = None
    names: dict[str, str] = {}
    for _, row in layout.above:
        keys = list(map(key, row))
        if key(name_heading) in keys[1:]:
            at = keys.index(key(name_heading), 1)
        elif at is not None and at < len(row) and keys[at]:
            names.setdefault(keys[0], tidy(row[at]))
    columns = [
        replace(column, name=names[key(column.name)], labels=(column.name,)) if key(column.name) in names else column
        for column in layout.columns
    ]
    return replace(layout, columns=columns)
