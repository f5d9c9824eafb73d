"""A file that is too large, or is no table, is refused without reading it all."""

import tracemalloc
import zipfile

import openpyxl
import pytest

from mouldlife.core.errors import InputError
from mouldlife.inputs.tables import read_table


def sparse(path, start, size):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)
    return path


@pytest.mark.parametrize(
    ("start", "size", "cause"),
    [
        (b"time,T1\n0,20\n", 600_000_000, "larger than the limit of 500 MB"),
        (b"1," * 1_000_000, 400_000_000, "line 1 has more than 500,000 characters"),
        (b"time,T1\n" + b"1," * 1_000_000, 400_000_000, "line 2 has more than 500,000 characters"),
        (b"some words\n" * 200_000, 400_000_000, "found no table"),
        (bytes(range(256)) * 8000, 400_000_000, "not a text file"),
        (b"", 400_000_000, "not a text file"),
    ],
    ids=range(6),
)
def test_refused_from_its_size_or_its_first_block(tmp_path, start, size, cause):
    path = sparse(tmp_path / "big.csv", start, size)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_table(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_large_table_whose_first_block_ends_within_a_character_or_a_quote(tmp_path, encoding):
    (path := tmp_path / "big.csv").write_text("n,note\n" + '12,"żółć 😀😀😀😀"\n' * 40_000, encoding)
    assert len(read_table(path).lines) == 40_000


def test_a_workbook_is_refused_from_its_stated_size(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "far.xlsx"
    book.active.append(["time", "T1"])
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="reaches to cell XFD1048576"):
        read_table(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("x", "w") as part:
        for _ in range(501):
            part.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(path)
