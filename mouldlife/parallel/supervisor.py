"""Saying why a command died, when a compiled library crashes or the system kills it.

Neither leaves Python a chance to report, so the work goes on in a forked process and this one waits for it.
"""

import atexit
import contextlib
import ctypes
import mmap
import os
import resource
import signal
import sys
from typing import NoReturn

from mouldlife.core.failures import MEMORY_REMEDY, memory_limit

_PASSED_ON = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2}
_CRASHES = {signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT}
_PR_SET_PDEATHSIG, _SI_KERNEL = 1, 0x80
_exit_expected, _gentle_stop = mmap.mmap(-1, 1), mmap.mmap(-1, 1)  # one byte each, shared by both processes


def expect_exit() -> None:
    """Tell the waiting process that this one ends on purpose, and has given its own reasons."""
    _exit_expected[0] = 1


def pass_on_sigterm_as_sigusr1() -> None:
    """Ask that of the waiting process, before this one becomes mpiexec. The ranks save their work on either signal.

    Open MPI follows SIGTERM with SIGKILL within seconds, but only forwards SIGUSR1.
    """
    _gentle_stop[0] = 1


def supervise() -> None:
    """Return in a new process. This one exits when that does: with its status, or with a message and status 1.

    Call it before MPI or any thread is started.
    """
    if sys.platform != "linux":
        return
    parent, watched = os.getpid(), {*_PASSED_ON, signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it were ignored, the child's status would be lost
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    child = 0
    with contextlib.suppress(OSError):  # with no process to spare, work unsupervised
        child = os.fork()
        if not child:
            _die_with(parent)
            atexit.register(expect_exit)
    if not child:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return
    while True:
        received = signal.sigwaitinfo(watched)
        if received.si_signo == signal.SIGCHLD:
            ended, status, usage = os.wait4(child, os.WNOHANG)
            if ended:
                _exit_as(os.waitstatus_to_exitcode(status), usage.ru_maxrss * 1024)
        elif received.si_code != _SI_KERNEL or received.si_signo == signal.SIGHUP:  # Ctrl-C reaches both processes
            gentle = received.si_signo == signal.SIGTERM and _gentle_stop[0]
            os.kill(child, signal.SIGUSR1 if gentle else received.si_signo)


def _die_with(parent: int) -> None:
    """Have the system kill this process when `parent` ends, so that SIGKILL leaves nothing running."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def _exit_as(status: int, peak_bytes: int) -> NoReturn:
    if status > 0 and not _exit_expected[0] and memory_limit():  # OpenBLAS calls exit when an allocation fails
        _fail("was ended by a compiled library", peak_bytes)
    if status >= 0:
        os._exit(status)
    number = signal.Signals(-status)
    if number not in (*_CRASHES, signal.SIGKILL):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {number})
        signal.raise_signal(number)
    event = "was killed" if number == signal.SIGKILL else "crashed in a compiled library"
    _fail(f"{event} ({number.name})", peak_bytes)


def _fail(event: str, peak_bytes: int) -> NoReturn:
    print(
        f"error: mouldlife {event}, having used {peak_bytes / 1e9:.2g} GB. The usual cause is that it ran out of "
        f"memory. {memory_limit()}{MEMORY_REMEDY} If memory is ample, run `mouldlife doctor`.",
        file=sys.stderr,
        flush=True,
    )
    os._exit(1)
