"""The common style of charts. No pyplot, so no global state and no display."""

import functools
import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mouldlife.report.numbers import number, printable
from mouldlife.report.page import data_uri

__all__ = ["BLUE", "COLOURS", "GREEN", "GREY", "INK", "ORANGE", "RED", "chart", "label", "legend", "plot"]

INK, GREY = "#1d2630", "#77828e"
COLOURS = ("#1f5f9e", "#c2412d", "#2a8a6b", "#d98e04", "#7a4fa3", "#3aa5c9", "#8a5a3c", "#cc6f9f")
BLUE, RED, GREEN, ORANGE = COLOURS[:4]

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "svg.fonttype": "none",
    "svg.hashsalt": "mouldlife",
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e1e5e9",
    "grid.linewidth": 0.7,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.8,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "legend.handlelength": 1.8,
}


def plot[**P](draw: Callable[P, Figure]) -> Callable[P, str]:
    """Decorate a function that builds a Figure: it runs in the common style, and returns an SVG data URI.

    No text is parsed as mathematics, and the user's own matplotlibrc has no say.
    """

    @functools.wraps(draw)
    def drawn(*args: P.args, **kwargs: P.kwargs) -> str:
        defaults: dict[Any, Any] = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
        with matplotlib.rc_context(), warnings.catch_warnings():
            matplotlib.rcParams.update(defaults | _STYLE)
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
            figure = draw(*args, **kwargs)
            for axes in figure.axes:
                _plain_log_ticks(axes)
            svg = io.StringIO()
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        text = svg.getvalue().replace("'DejaVu Sans'", "'Segoe UI', 'Helvetica Neue', Arial, 'Liberation Sans'")
        return data_uri(text[text.index("<svg") :].encode(), "image/svg+xml")

    return drawn


def chart(
    x: str = "", y: str = "", *, wide: bool = False, height: float = 3.3, fit: bool = False
) -> tuple[Figure, Axes]:
    """One pair of labelled axes, half a page wide or `wide`.

    The margins are fixed, which halves the time to draw; `fit` sizes them to long tick labels or a colour bar.
    """
    width = 9.6 if wide else 4.8
    figure = Figure((width, height), layout="constrained" if fit else None)
    if not fit:
        figure.subplots_adjust(0.72 / width, 0.52 / height, 1 - 0.2 / width, 1 - 0.22 / height)
    axes = figure.add_subplot()
    axes.set(xlabel=label(x, 80), ylabel=label(y, 80))
    return figure, axes


def legend(axes: Axes, where: str = "best") -> None:
    """Of whatever has a label, if anything has."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        axes.legend(handles, labels, loc=where, ncols=1 + (len(handles) - 1) // 6)  # type: ignore[call-overload]


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Name the rows of a chart that has one item on each, with the first at the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def label(text: str, limit: int = 32) -> str:
    """A user's name for something, fit for a chart: printable, short, and not hidden by a leading underscore."""
    text = printable(text, limit)
    return " " + text if text.startswith("_") else text


def _plain_log_ticks(axes: Axes) -> None:
    """Matplotlib writes its own as mathematics."""
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatter):
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and high < 300 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 6 * low else ticker.MaxNLocator(6))
            axis.set_major_formatter(lambda v, _: f"{v:g}".replace("-", "−") if 1e-4 <= abs(v) < 1e4 else number(v, 1))
            axis.set_minor_locator(ticker.NullLocator())
