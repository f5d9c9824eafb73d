"""Rows reach the ranks that ask for them, in memory and through files."""

import numpy as np
import pytest
from distributed_samples import history, misplaced_rows, resume_counting_opens, write_blocks
from folder_samples import truncate

from mouldlife.parallel import call


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_block_array_is_indexed_as_a_whole_one_is(ranks):
    assert call(ranks, misplaced_rows, range(48), timeout=60) == 0


@pytest.mark.parametrize("shared", [True, False])
def test_the_ranks_write_the_file_that_numpy_would(tmp_path, shared):
    (tmp_path / "other-node").mkdir()
    call(3, write_blocks, tmp_path, [0, 4, 4, 11], shared, timeout=60)
    np.save(tmp_path / "plain.npy", history())
    assert [path.name for path in tmp_path.glob("*/*")] == ["fields.npy"]
    assert (tmp_path / "histories/fields.npy").read_bytes() == (tmp_path / "plain.npy").read_bytes()


def test_resuming_opens_each_part_once_on_any_number_of_ranks(tmp_path):
    call(3, resume_counting_opens, tmp_path, True, timeout=60)
    for ranks in (2, 4):
        assert call(ranks, resume_counting_opens, tmp_path, False, timeout=60) == (3, [True] * ranks)
    truncate(next(tmp_path.glob("*-1.npz")))
    assert call(2, resume_counting_opens, tmp_path, False, timeout=60)[1] == [None, None]
