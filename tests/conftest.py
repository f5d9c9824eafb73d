import os

import pytest

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture
def flags():
    """Messages name flags, as they do in a command."""
    from mouldlife.core.options import as_command

    with as_command():
        yield
