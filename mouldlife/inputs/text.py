"""Users' files as text and as TOML, whichever editor saved them."""

import codecs
import itertools
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from mouldlife.core.errors import InputError
from mouldlife.core.options import option

MAX_TOML_BYTES = 10_000_000
_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int, first: int | None = None) -> bytes:
    """Return a file's content, or only its `first` bytes. Refuse one that cannot be read or has more than `limit`."""
    try:
        with path.open("rb") as file:
            size, raw = os.fstat(file.fileno()).st_size, b""
            if size <= limit:  # a pipe has no size. Asking for `limit` bytes at once would reserve them all.
                blocks = itertools.islice(iter(lambda: file.read(_BLOCK), b""), limit // _BLOCK + 1)
                raw = b"".join(blocks) if first is None else file.read(first)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Give a readable file.") from None
    if max(size, len(raw)) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB. Check that this is the right file.")
    return raw


def decode(raw: bytes, source: object, encoding: str | None = None, *, logged: bool = False, whole: bool = True) -> str:
    """Return text with Unix line ends, from UTF-8, UTF-16, UTF-32, a Windows code page or the encoding given.

    A `logged` file may have the NULs with which a logger ends a text or pads a block. One that is not `whole` may end
    within a character.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    head = re.sub(rb"\0{4,}", b"", raw[:4096])
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        b" ".decode(encoding or "utf-8", errors="ignore")  # raises LookupError for a codec that gives no text
        text: str = codecs.getincrementaldecoder(encoding or "utf-8")().decode(raw, whole)
    except LookupError:
        raise InputError(
            f"{option('encoding', encoding)}: unknown. Use a name such as utf-8, cp1250 or cp1251."
        ) from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{source}: not valid {encoding.upper()} text. Save it again as UTF-8.") from None
        text = _code_page(raw)
    if "\0" in text:
        if not logged or not text[:4096].strip("\0") or re.search("[\x01-\x08]", text[:4096]):
            raise InputError(f"{source}: this is not a text file. Save it as UTF-8 text.")
        # NULs within a number stand for lost digits, so it must not be read as one.
        text = re.sub(r"(?<=\d)\0+(?=[\d.])", "\ufffd", text).replace("\0", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _code_page(raw: bytes) -> str:
    """Decode as Windows-1250 or -1252. They agree on digits, ASCII and the degree sign, so only names differ."""
    central = raw.decode("cp1250", errors="replace")
    # In 1250 the bytes of ² and ³ are an ogonek and a Polish letter, which never follow the unit m on its own.
    if re.search(r"(?<![^\W\d_])[cdm]?m[˛ł](?![^\W\d_])", central):
        return raw.decode("cp1252", errors="replace")
    # The wrong page puts signs such as ¿ and ³ before letters, inside words.
    if re.search("[£¥¯³¹¿][a-z]", raw.decode("latin-1")):
        return central
    from charset_normalizer import from_bytes

    best = from_bytes(raw[:200_000], cp_isolation=["cp1250", "cp1252"]).best()
    western = best is not None and "cp1250" not in best.could_be_from_charset
    return raw.decode("cp1252", errors="replace") if western else central


def read_text(path: Path, limit: int = MAX_TOML_BYTES) -> str:
    """Return a file's text, whatever its encoding."""
    return decode(read_bytes(path, limit), path)


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's tables, or refuse it with the faulty line and a hint."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply. Check that this is the right file.") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
        raise InputError(
            f"{path}: not valid TOML: {error}.{f' The line is: {line}' if line else ''}\n{_hint(line)}"
        ) from None


def _hint(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if "\xa0" in line:
        return "Replace the no-break space with an ordinary one."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, as in 0.5."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    return 'Write each key once, as key = value, with text and units in quotes: duration = "2 h".'
