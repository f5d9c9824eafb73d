"""`call` starts ranks, and brings back their value or the reason that there is none."""

import os
import subprocess
import tempfile
import time

import pytest

from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.parallel import call
from mouldlife.parallel.jobs import check_group_size


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_a_value_and_an_error_come_back(scratch):
    assert call(2, int, "ff", base=16, timeout=60) == 255
    with pytest.raises(InputError, match="group_size=0"):
        call(2, check_group_size, 0, timeout=60)
    assert not os.listdir(scratch)


def test_ranks_that_end_with_no_answer_are_an_error():
    with pytest.raises(MouldlifeError, match="the 1 ranks stopped with status"):
        call(1, os._exit, 3, timeout=60)


def test_ranks_that_hang_are_ended(scratch):
    with pytest.raises(subprocess.TimeoutExpired):
        call(2, time.sleep, 3600, timeout=1)
    assert not os.listdir(scratch)
