"""The files that an Abaqus or Nastran deck includes: finding them, and putting their text in place."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.geometry.readers import abaqus_cards, detection
from mouldlife.geometry.readers.source import Unreadable, quoted
from mouldlife.inputs.text import read_text

MAX_INCLUDES = 10_000
_MAX_DEPTH = 50
_TAKES_INPUT = ("INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET", "SURFACE")
_NASTRAN_INCLUDE = re.compile(r"""\n[ \t]*INCLUDE[ \t]*(?:'([^']{1,2000})'|"([^"]{1,2000})"|[ \t]([^\s$]+)).*""", re.I)
BEGIN_BULK = re.compile(r"\n[ \t]*BEGIN[ \t]+BULK.*", re.IGNORECASE)
ENDDATA = re.compile(r"\n[ \t]*ENDDATA", re.IGNORECASE)


@dataclass(frozen=True)
class _Statement:
    """A file's name as it is written, and the span of text that the file replaces."""

    name: str
    start: int
    end: int
    may_hold_mesh: bool


def _abaqus_statements(text: str) -> Iterator[_Statement]:
    in_steps = False
    for line in abaqus_cards.keyword_lines(text):
        card = abaqus_cards.card_of(line[1])
        in_steps |= card.keyword == "STEP"
        if card.keyword == "INCLUDE" or (card.keyword in _TAKES_INPUT and card.get("INPUT")):
            start = line.start() if card.keyword == "INCLUDE" else line.end()
            yield _Statement(abaqus_cards.plain(card.require("INPUT")), start, line.end(), not in_steps)


def _nastran_statements(text: str) -> Iterator[_Statement]:
    begin, end = BEGIN_BULK.search(text), ENDDATA.search(text)
    for line in _NASTRAN_INCLUDE.finditer(text, 0, end.start() if end else len(text)):
        name = "".join(piece.strip() for piece in (line[1] or line[2] or line[3]).split("\n"))
        yield _Statement(name, line.start(), line.end(), begin is None or line.start() > begin.start())


def _text_of(path: Path, deck_format: str) -> str:
    text = read_text(path, path.stat().st_size)
    return abaqus_cards.without_comments(text) if deck_format == detection.ABAQUS else f"\n{text}"


def _statements(text: str, deck_format: str) -> tuple[_Statement, ...]:
    return tuple(_abaqus_statements(text) if deck_format == detection.ABAQUS else _nastran_statements(text))


@functools.lru_cache(maxsize=MAX_INCLUDES)
def _remembered_statements(path: Path, deck_format: str, _version: tuple[int, int]) -> tuple[_Statement, ...]:
    """Return a file's statements. A study asks for them with each variant, and a large deck takes seconds to search."""
    return _statements(_text_of(path, deck_format), deck_format)


@dataclass
class Deck:
    """A deck that may include other files, which together must not have more than `limit` bytes."""

    path: Path
    format: str
    limit: int
    included: list[Path] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # a message for each absent file that may hold part of the mesh
    _bytes: int = 0

    def text(self) -> str:
        """Return the deck with each included file in its place. An Abaqus deck loses its comments."""
        self._bytes = self.path.stat().st_size
        return "".join(self._pieces((self.path,)))

    def search(self) -> None:
        """Fill `included`, passing over the files that are missing."""
        self._bytes = self.path.stat().st_size
        self._search((self.path,))

    def _pieces(self, chain: tuple[Path, ...]) -> Iterator[str]:
        """Yield the text of the chain's last file. Each file in the chain includes the next."""
        text = _text_of(chain[-1], self.format)
        done = 0
        for statement in _statements(text, self.format):
            yield text[done : statement.start]
            done = statement.end
            if path := self._admit(statement.name, chain):
                yield from self._pieces((*chain, path))
            elif statement.may_hold_mesh:
                self.missing.append(
                    f"{chain[-1].name} includes {quoted(statement.name)}, but there is no such file; put it in "
                    f"{chain[-1].parent}, or delete that line if the file holds no part of the mesh"
                )
        yield text[done:]

    def _search(self, chain: tuple[Path, ...]) -> None:
        status = chain[-1].stat()
        for statement in _remembered_statements(chain[-1], self.format, (status.st_mtime_ns, status.st_size)):
            if path := self._admit(statement.name, chain):
                self._search((*chain, path))

    def _admit(self, name: str, chain: tuple[Path, ...]) -> Path | None:
        """Return the file that the chain's last one includes by this name, if there is one, or refuse it unread."""
        path = self._locate(name, chain[-1])
        if path is None:
            return None
        if any(path.samefile(earlier) for earlier in chain):
            names = " includes ".join(file.name for file in (*chain, path))
            raise Unreadable(f"its files include each other without end ({names}); delete one of those lines")
        if len(chain) > _MAX_DEPTH or len(self.included) >= MAX_INCLUDES:
            raise Unreadable(f"it includes over {MAX_INCLUDES:,} files, or nests over {_MAX_DEPTH}; write it as one")
        self._bytes += path.stat().st_size
        if self._bytes > self.limit:
            raise Unreadable(f"with {path}, it is over the limit of {self.limit / 1e6:g} MB; export the mould alone")
        try:
            if path.stat().st_size > 100:  # a file with nothing in it is in order
                detection.check_lines(detection.first_block(path))
        except Unreadable as error:
            raise Unreadable(f"it includes {path}, and {error}") from None
        self.included.append(path)
        return path

    def _locate(self, name: str, including: Path) -> Path | None:
        """Return the file of this name, from the folder of the including file or else from that of the deck.

        Failing that, its folders are dropped: the deck may come from another computer, or be a run's own copy.
        """
        written = Path(name.replace("\\", "/"))
        for folder in (including.parent, self.path.parent):
            if (folder / written).is_file():
                return folder / written
        beside = including.parent / PureWindowsPath(name).name
        if not beside.is_file() or beside.samefile(including):
            return None
        message = f"{including.name} includes {quoted(name)}, which is not there. {beside} was read in its place."
        self.notices.append(Notice("include-moved", message))
        return beside


def included_files(path: Path, limit: int) -> list[Path]:
    """Return the files that a mesh file includes, each once, as far as they can be found.

    Nothing is refused here: a fault is reported when the mesh is read.
    """
    deck = None
    try:
        if detection.FORMATS.get(path.suffix.lower()) in (detection.ABAQUS, detection.NASTRAN):
            deck = Deck(path, detection.format_of(path), limit)
            deck.search()
    except (Unreadable, InputError, OSError):
        pass
    return list({file.resolve(): file for file in deck.included}.values()) if deck else []
