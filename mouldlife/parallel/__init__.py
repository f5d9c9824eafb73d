"""Running under MPI without hung ranks. Importing this package does not start MPI."""

from typing import TYPE_CHECKING

from mouldlife.parallel.launch import call, mpiexec, relaunch
from mouldlife.parallel.launched import launched_rank, launched_size
from mouldlife.parallel.ranks import Comm, abort_on_partial_failure, on_root, world
from mouldlife.parallel.signals import catch_signals, stop_requested
from mouldlife.released_paths import attribute_finder, released_names

__all__ = [
    "Comm",
    "abort_on_partial_failure",
    "call",
    "catch_signals",
    "launched_rank",
    "launched_size",
    "mpiexec",
    "on_root",
    "relaunch",
    "stop_requested",
    "world",
]

if not TYPE_CHECKING:
    __getattr__ = attribute_finder(__name__)
    __all__ += released_names(__name__)
