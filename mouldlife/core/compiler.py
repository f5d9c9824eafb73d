"""The C compiler that builds the finite-element forms."""

import os
import shutil
import sys
import sysconfig
from shlex import quote


def compiler() -> str:
    """Return its command: CC, or the compiler that conda put beside this Python, or the one that built Python."""
    beside = (
        shutil.which("gcc", path=os.path.dirname(sys.executable)) if os.path.isdir(f"{sys.prefix}/conda-meta") else ""
    )
    return os.environ.get("CC") or (beside and quote(beside)) or sysconfig.get_config_var("CC") or "cc"
