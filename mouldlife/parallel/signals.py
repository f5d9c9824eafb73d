"""Turning SIGTERM into a stop at the next safe point."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from mouldlife.core.stopping import stop_signal
from mouldlife.parallel.ranks import Comm

_depth = 0


@contextlib.contextmanager
def catch_signals() -> Iterator[None]:
    """Have SIGTERM and SIGUSR1 only set the flag that `stop_requested` reads, within the block. Blocks may nest."""
    global _depth
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {
        number: signal.signal(number, lambda *_: stop_signal.set()) for number in (signal.SIGTERM, signal.SIGUSR1)
    }
    _depth += 1
    try:
        yield
    finally:
        _depth -= 1
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if not _depth:
            stop_signal.clear()


def stop_requested(comm: Comm) -> bool:
    """Collective: return whether any rank has been asked to stop."""
    return bool(comm.allreduce(int(stop_signal.is_set())))
