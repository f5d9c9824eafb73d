"""The rows of data below a header, without the remarks and summaries among them."""

import itertools
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.inputs.tabular.entries import filled, is_value, key, words
from mouldlife.inputs.tabular.header import Layout, is_units
from mouldlife.inputs.tabular.headings import read_heading
from mouldlife.inputs.tabular.messages import dropped
from mouldlife.inputs.tabular.rows import WORKBOOK, Row, Sheet

_BLOCK = 2000  # rows
_STATISTIC = (
    r"(sub ?)?totals?|sum|average|avg|ave|mean|median|min(imum|imal)?|max(imum|imal)?|count|range|variance|"
    r"st(d|andard)? ?dev(iation)?|std|s ?d|sigma|co?v|coeff(icient)?( of)? var(iation)?|"
    r"razem|suma|ogolem|srednia|mediana|odchylenie|summe|gesamt\w*|mittelwert|standardabweichung|anzahl"
)
_OF_WHAT = r"of|all|the|number|no|life|lives|pours|heats|cycles|moulds?|molds?|values?|temperatures?|standardowe|\d sd"
# As `words` writes them: `Mean life`, `Mean + 2 SD`, `Total: 3`, `Design A total`. `Min wall` may be a design's name.
_SUMMARY = re.compile(rf"(overall )?({_STATISTIC})( ({_OF_WHAT}))*|totals? \d+( \D+)?|.+ (sub ?)?totals?")


@dataclass(frozen=True)
class Body:
    """Each data row's line, and each column's entries, one a line. `cut` is the column whose last may be cut short."""

    lines: list[int]
    contents: list[str]
    notices: tuple[Notice, ...]
    cut: int | None


def read_body(source: str, page: Sheet, layout: Layout, keys: set[str]) -> Body:
    """Return the data of a layout, gathered a block at a time to bound the memory. `keys` are the expected names."""
    sorter = _RowSorter(source, page, layout, keys)
    lines: list[int] = []
    blocks: list[list[str]] = []

    def keep(rows: list[Row]) -> None:
        if rows:
            lines.extend(line for line, _ in rows)
            padded = (row if len(row) >= sorter.width else row + [""] * sorter.width for _, row in rows)
            columns = itertools.islice(zip(*padded, strict=False), sorter.width)
            blocks.append(["\n".join(column) for column in columns])

    last: Row = (0, [])
    for batch in itertools.batched(layout.rows, _BLOCK):
        keep(sorter.data_rows(batch))
        last = batch[-1]
    if not lines:  # then the word is no summary's label, as in a table of peaks
        keep(sorter.left_out.pop("of totals or statistics", []))
    overlong = sorter.left_out["with too many values"]
    if len(overlong) > len(lines) / 100:
        raise InputError(
            f"{source}: line {overlong[0][0]} has more values than the header has names. Name every column; "
            "if decimals have commas, separate the columns with semicolons or tabs."
        )
    if not lines:
        raise InputError(f"{source}: there are no rows of data below the header. Check the export.")
    contents = ["\n".join(parts) for parts in zip(*blocks, strict=True)]
    cut = None
    if page.open_ended and last[0] == lines[-1] and len(lines) > 1:  # the logger may have stopped in mid-line
        at = min(len(last[1]), sorter.width) - 1
        if any(_last_two(content)[0] for content in contents[at + 1 :]):
            sorter.left_out["cut short"].append((lines.pop(), []))
            contents = [content.rpartition("\n")[0] for content in contents]
        else:
            before, entry = _last_two(contents[at])
            cut = at + 1 if is_value(entry) and is_value(before) and len(entry) < len(before) else None
    notices = [dropped(source, [line for line, _ in rows], why) for why, rows in sorter.left_out.items()]
    return Body(lines, contents, tuple(itertools.chain(*notices)), cut)


def _last_two(content: str) -> list[str]:
    return [entry.strip() for entry in content.rsplit("\n", 2)[-2:]]


class _RowSorter:
    """Tells data from the other rows, and keeps those by the reason for leaving them out."""

    def __init__(self, source: str, page: Sheet, layout: Layout, keys: set[str]) -> None:
        self._source, self._keys, self._layout = source, keys, layout
        self._header = header = layout.header[1]
        # A workbook pads its rows, so a value past the header there is a note, not a sign of a wrong separator.
        named = max(column.number for column in layout.columns if column.heading or column.name)
        self.width = len(header) if page.separator == WORKBOOK or layout.maker else named
        self._repeated = {tuple(row) for _, row in (*layout.above, *layout.under)}
        self._names = sorted(filled([key(column.name) for column in layout.columns]))
        self._spaced = page.separator == " "
        self._after_header = False
        self.left_out: dict[str, list[Row]] = defaultdict(list)

    def data_rows(self, batch: tuple[Row, ...]) -> list[Row]:
        """Return those of the rows that are data."""
        # With spaces between values, nothing shows which value a short row lacks.
        least = Counter(len(row) for _, row in batch).most_common(1)[0][0] if self._spaced else 0
        kept = []
        for line, row in batch:
            if why := self._why_not_data(line, row, least):
                self.left_out[why].append((line, row))
            else:
                kept.append((line, row))
        return kept

    def _why_not_data(self, line: int, row: list[str], least: int) -> str | None:
        after_header, self._after_header = self._after_header, repeats_header(row, self._header)
        if self._after_header:
            return "of text"
        if not row[0][:1].isdigit():
            cells = filled(row)
            if not any(map(is_value, cells)):
                self._refuse_other_columns(line, row, after_header)
                if len(cells) == 1 < self.width or cells[0].startswith("#") or tuple(row) in self._repeated:
                    return "of text"
            elif self._layout.maker and tuple(row) in self._repeated:
                return "of text"
            label = cells[-1] if is_value(cells[0]) else cells[0]
            if is_summary(label) and key(label) not in self._keys:
                return "of totals or statistics"
        if len(row) > len(self._header) and any(map(is_value, row[self.width :])):
            return "with too many values"
        return "with a value missing from an unknown column" if len(row) < min(least, self.width) else None

    def _refuse_other_columns(self, line: int, row: list[str], after_header: bool) -> None:
        """Refuse a later header that changes the order of the columns or their units."""
        names = sorted(filled([key(read_heading(entry)[0].name) for entry in row]))
        unchanged = list(map(key, filled(row))) == list(map(key, filled(self._header)))
        if len(filled(row)) > 1 and names == self._names and not unchanged:
            change = "has the columns in another order or in other units"
        elif after_header and is_units(row) and self._layout.under and tuple(row) not in self._repeated:
            change = "has other units than the first header"
        else:
            return
        raise InputError(f"{self._source}: line {line} {change}. Put each table in a file of its own.")


def is_summary(entry: str) -> bool:
    """Return whether an entry is the label of a total or of a statistic."""
    return not is_value(entry) and bool(_SUMMARY.fullmatch(" ".join(words(entry))))


def repeats_header(row: list[str], header: list[str]) -> bool:
    """Return whether a row is the header again. Its first cell may be the number of another specimen."""
    return row[1:] == header[1:] if len(header) > 2 else row == header
