"""The syntax of an Abaqus deck: keyword lines, their parameters, and the fields of data lines."""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from mouldlife.geometry.readers.fortran import fortran_real
from mouldlife.geometry.readers.source import Unreadable, quoted

_COMMENT = re.compile(r"\n[ \t]*\*\*.*")
# A keyword line that ends in a comma goes on if a parameter follows. Some programs leave a comma before the data.
_PARAMETER = r"[ \t]*(?:[A-Z][\w ]*=|(?:GEN(?:ERATE)?|INTERNAL|UNSORTED)[ \t]*[,\n])"
_KEYWORD_LINE = re.compile(rf"\n[ \t]*(\*(?:.*,[ \t]*\n(?={_PARAMETER}))*.*)", re.IGNORECASE)
_FIELD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')


@dataclass(frozen=True, eq=False)
class Card:
    """A keyword line and its data lines. The keyword and the parameters' names are in capitals, without blanks."""

    line: str
    keyword: str
    parameters: dict[str, str]
    data: str

    def get(self, name: str) -> str | None:
        """Return a parameter's value, or None if it is not given. Its name may be cut short, to three letters."""
        for written, value in self.parameters.items():
            if len(written) >= 3 and name.startswith(written):
                return value
        return None

    def require(self, name: str) -> str:
        """Return a parameter's value, or refuse the card."""
        if value := self.get(name):
            return value
        raise Unreadable(f"{quoted(self.line)} lacks its {name} parameter; add it")

    def rows(self) -> Iterator[list[str]]:
        """Yield the fields of each data line that has any. Blank fields are kept, but for those at a line's end."""
        for line in io.StringIO(self.data):
            if line := line.rstrip(", \t\n\xa0"):
                yield _fields(line)

    def fault(self, row: list[str], what: str) -> Unreadable:
        """Return the refusal of one of its data lines."""
        line = ",".join(row)
        if "<" in line:
            what = "uses a *PARAMETER, which is not evaluated; write the number in its place"
        return Unreadable(f"the line {quoted(line)} under {quoted(self.line)} {what}")

    def reals(self, row: list[str], count: int) -> list[float]:
        """Return the first `count` fields as numbers. A field that is blank or missing is 0."""
        try:
            numbers = [fortran_real(field) for field in row[:count]]
        except ValueError:
            raise self.fault(row, "has a field that is no number; write numbers, with commas between them") from None
        return numbers + [0.0] * (count - len(numbers))


def _fields(line: str) -> list[str]:
    return _FIELD.findall(line) if '"' in line else line.split(",")


def plain(name: str) -> str:
    """Return a name without its quotes."""
    return name.replace('"', "").strip()


def name_key(name: str) -> str:
    """Return the form in which names are compared: letter case does not count, nor do blanks outside quotes."""
    pieces = name.upper().split('"')
    pieces[::2] = ["".join(piece.split()) for piece in pieces[::2]]
    return "".join(pieces).strip()


def without_comments(text: str) -> str:
    """Return a deck without its comment lines, and with a line end before its first line."""
    return _COMMENT.sub("", f"\n{text}")


def keyword_lines(text: str) -> Iterator[re.Match[str]]:
    """Yield each keyword line of a deck that has no comments, with the lines that continue it."""
    return _KEYWORD_LINE.finditer(text)


def card_of(line: str, data: str = "") -> Card:
    """Return the card with this keyword line."""
    line = line.replace("\n", " ").strip()
    keyword, *settings = _fields(line.removeprefix("*"))
    pairs = (setting.partition("=") for setting in settings)
    parameters = {name_key(name): value.strip() for name, _, value in pairs}
    return Card(line, name_key(keyword), parameters, data)


def cards(text: str) -> Iterator[Card]:
    """Yield the cards of a deck that has no comments."""
    for line, following in itertools.pairwise([*keyword_lines(text), None]):
        assert line is not None
        yield card_of(line[1], text[line.end() : following.start() if following else None])
