"""PyVista in a process of its own, so that a missing or faulty OpenGL library costs only the pictures.

One such process serves a program until it ends. `start` lets it load while other work goes on.
"""

import atexit
import contextlib
import os
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from typing import Any

from mouldlife.core.arrays import Array
from mouldlife.core.child_process import helper_environment
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.notices import Notice

INK = (36, 42, 50)
_WORKER = "mouldlife.report.render_worker"
_TIMEOUT = 120.0  # seconds to start, or to draw one picture
_THREADS = "4"  # Mesa would otherwise start one for each core of the node


@dataclass(frozen=True)
class Drawing:
    """A surface in parallel projection. Its points are in pixels: to the right, up, and towards the viewer."""

    points: Array
    triangles: Array
    size: tuple[int, int]  # width and height; the origin is in the middle
    palette: Array  # (colours, 3), from 0 to 255
    position: Array  # along the palette, from 0 to its length: for each point, or with `by_triangle` for each triangle
    by_triangle: bool = False
    grey: Array | None = None  # the surface has no value where this field is positive
    edges: Array | None = None  # (lines, 2), to draw faintly


class NoPictures(MouldlifeError):
    """The pictures cannot be drawn on this machine."""

    @property
    def notice(self) -> Notice:
        """The note for a result that goes without them."""
        return Notice("no-pictures", str(self))


class _Renderer:
    def __init__(self) -> None:
        self.owner, self._ready = os.getpid(), False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (closed by `close`)
        self._pipe, theirs = Pipe()
        environment = {"LP_NUM_THREADS": _THREADS} | helper_environment()
        environment.pop("DISPLAY", None)  # a forwarded display may be slow, or gone
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", _WORKER, str(theirs.fileno())],
                stdin=subprocess.PIPE,  # see child_process.exit_with_parent
                stdout=self._log,
                stderr=self._log,
                env=environment,
                pass_fds=[theirs.fileno()],
            )

    def render(self, drawing: Drawing) -> tuple[Array, Array]:
        if not self._ready:
            self._ready = self._receive()
        self._pipe.send(drawing)
        return self._receive()  # type: ignore[no-any-return]

    def failure(self, error: Exception) -> NoPictures:
        """Return the error that explains why there was no answer."""
        if isinstance(error, TimeoutError):
            return NoPictures(f"There are no still pictures, as OpenGL gave none in {_TIMEOUT:.0f} s.")
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        if "Traceback" in log:
            return NoPictures(f"There are no still pictures, as PyVista failed ({log.splitlines()[-1][:200]}).")
        if self._ready:
            return NoPictures("There are no still pictures, as the process that draws them was stopped.")
        return NoPictures(
            "There are no still pictures, as this machine has no OpenGL library that works without a display. "
            "Install OSMesa or Mesa's EGL (on Debian, libosmesa6), or draw them on another machine."
        )

    def close(self) -> None:
        with self.process, self._pipe, self._log:
            self.process.kill()

    def _receive(self) -> Any:
        if not self._pipe.poll(_TIMEOUT):
            raise TimeoutError
        return self._pipe.recv()


_renderer: _Renderer | None = None
_lock = threading.RLock()


def start() -> None:
    """Start the process, unless it is running. A failure shows when a picture is asked for."""
    with _lock, contextlib.suppress(OSError):
        _running()


@atexit.register
def stop() -> None:
    """End the process, if there is one."""
    global _renderer
    if _renderer and _renderer.owner == os.getpid():  # a forked process must leave its parent's alone
        _renderer.close()
    _renderer = None


def render(drawing: Drawing) -> tuple[Array, Array]:
    """Return the colours (rows, columns, 3), and each pixel's nearness, which is -inf where nothing is drawn.

    Raises NoPictures.
    """
    with _lock:
        try:
            renderer = _renderer if _renderer and _renderer.owner == os.getpid() else _running()
        except OSError as error:
            raise NoPictures(f"There are no still pictures, as no process could be started ({error}).") from None
        try:
            return renderer.render(drawing)
        except (EOFError, OSError) as error:
            failure = renderer.failure(error)
            stop()
            raise failure from None
        except BaseException:  # its answer would be taken for that of the next drawing
            stop()
            raise


def _running() -> _Renderer:
    global _renderer
    if _renderer is None or _renderer.owner != os.getpid() or _renderer.process.poll() is not None:
        stop()
        _renderer = _Renderer()
    return _renderer
