"""The charts of a study's report. Each returns a data URI."""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mouldlife.report.plots import BLUE, COLOURS, GREY, INK, ORANGE, RED, chart, label, legend, name_rows, plot
from mouldlife.results.study import Row, Study, split_quantity

_LEAST_SPAN = 0.1  # of an axis of lives, either side of their middle, so that a small difference looks small


def is_number(value: Any) -> bool:
    """Return whether a key's value can go on an axis."""
    return type(value) in (int, float)


@plot
def gains(study: Study, rows: Sequence[Row]) -> Figure:
    """Draw each row's gain over the reference, with its interval."""
    figure, axes = chart("Gain in life over the reference", wide=True, height=0.9 + 0.3 * len(rows), fit=True)
    axes.axvline(0, color=INK, linewidth=1)
    for place, row in enumerate(rows):
        colour = GREY if row.disqualified else RED if row.name == study.winner else BLUE
        if row.gain and row.gain.low is not None and row.gain.high is not None:
            axes.plot([row.gain.low, min(row.gain.high, 1e3)], [place] * 2, color=colour, linewidth=4, alpha=0.4)
        axes.plot(row.gain.value if row.gain else 0.0, place, "o", color=colour)
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, -_LEAST_SPAN), max(high, _LEAST_SPAN))
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0, symbol=" %"))
    _name_rows(axes, rows)
    return figure


def _name_rows(axes: Axes, rows: Sequence[Row]) -> None:
    name_rows(axes, [label(row.title, 70) + " (out)" * bool(row.disqualified) for row in rows])


@plot
def bars(study: Study, rows: Sequence[Row]) -> Figure:
    """Draw each row's pours to start a crack and to grow it."""
    figure, axes = chart("Pours", wide=True, height=1.0 + 0.27 * len(rows), fit=True)
    places, lives = range(len(rows)), [row.life for row in rows if row.life]
    starts, totals = [life.initiation for life in lives], [life.total for life in lives]
    axes.barh(places, starts, 0.7, color=BLUE, label="To start a crack")
    axes.barh(places, [life.propagation for life in lives], 0.7, left=starts, color=ORANGE, label="To grow it")
    if study.mesh_error is not None:
        spread = [study.mesh_error * total for total in totals]
        axes.errorbar(totals, places, xerr=spread, fmt="none", ecolor=INK, elinewidth=1, capsize=3, label="Mesh error")
    _name_rows(axes, rows)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _life_axis(axes: Axes, values: Sequence[float]) -> None:
    """Make the vertical axis logarithmic if the values span decades, and never so short that a tie looks large."""
    shown = [value for value in values if 0 < value < math.inf]
    if shown and max(shown) > 30 * min(shown):
        axes.set_yscale("log")
    elif shown:
        middle, (low, high) = (min(shown) + max(shown)) / 2, axes.get_ylim()
        axes.set_ylim(min(low, (1 - _LEAST_SPAN) * middle), max(high, (1 + _LEAST_SPAN) * middle))


@plot
def front(study: Study, rows: Sequence[Row]) -> Figure:
    """Draw the life against the mass."""

    def points(chosen: Sequence[Row]) -> tuple[list[float], list[float]]:
        return [row.mass_kg or 0 for row in chosen], [row.pours for row in chosen]

    figure, axes = chart("Mass of the mould, kg", "Pours")
    on_front = sorted((row for row in rows if row.on_front), key=lambda row: row.pours)
    axes.plot(*points(rows), "o", color=GREY, markersize=4)
    axes.plot(*points(on_front), "o-", color=BLUE, markersize=5, drawstyle="steps-post", label="Front")
    if study.optimum and study.optimum.max_mass_kg:
        axes.axvline(study.optimum.max_mass_kg, color=GREY, linestyle="--", linewidth=1, label="Mass limit")
    marks = {study.reference: ("Base" if study.optimum else "Reference", "s", INK), study.winner: ("Chosen", "o", RED)}
    for name, (text, marker, colour) in marks.items():
        if chosen := [row for row in rows if row.name == name]:
            axes.plot(*points(chosen), marker, color=colour, markersize=10, fillstyle="none", mew=1.6, label=text)
    _life_axis(axes, [row.pours for row in rows])
    legend(axes)
    return figure


@plot
def history(study: Study) -> Figure:
    """Draw each design of a search, in the order tried."""
    iron = study.optimum is not None and study.optimum.objective == "iron"
    figure, axes = chart("Solve", "Kilograms of mould per tonne cast" if iron else "Pours")
    merits = [(math.nan if row.kg_per_tonne is None else row.kg_per_tonne) if iron else row.pours for row in study.rows]
    solves = range(1, len(merits) + 1)
    axes.plot(solves, merits, "o", color=GREY, markersize=4)
    qualified = np.where([bool(row.disqualified) for row in study.rows], np.nan, merits)
    running = (np.fmin if iron else np.fmax).accumulate(qualified)
    axes.plot(solves, running, color=BLUE, drawstyle="steps-post", label="Best so far")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _life_axis(axes, merits)
    legend(axes)
    return figure


@plot
def against(study: Study, key: str) -> Figure:
    """Draw the life against one key, in the unit that was typed. Lines join variants that differ in this key alone."""
    rows = [row for row in study.rows if math.isfinite(row.pours) and not row.overheated]
    numeric = all(is_number(row.values[key]) for row in rows if row.values[key] is not None)
    if numeric:
        rows = sorted((row for row in rows if row.values[key] is not None), key=lambda row: row.values[key])
    texts = list(dict.fromkeys(row.shown(key) for row in rows))
    typed = {row.name: found for row in rows if (found := split_quantity(row.shown(key)))}
    units = {unit for _, unit in typed.values()}
    if numeric and len(typed) == len(rows) and len(units) == 1:
        title, places = f"{key}, {units.pop()}", {name: number for name, (number, _) in typed.items()}
    else:
        title, places = key, {row.name: row.values[key] if numeric else texts.index(row.shown(key)) for row in rows}
    figure, axes = chart(title, "Pours")
    families: dict[str, list[Row]] = collections.defaultdict(list)
    for row in rows:
        others = (f"{other.split('.')[-1]}={row.shown(other)}" for other in study.keys if other != key)
        families[", ".join(others)].append(row)
    joined = len(families) <= len(rows) / 2 and len(families) <= 60
    named = joined and 1 < len(families) <= 6
    for index, (name, family) in enumerate(families.items() if joined else [("", rows)]):
        axes.plot(
            [places[row.name] for row in family],
            [row.pours for row in family],
            "o-" if joined and numeric else "o",
            color=COLOURS[index if named else 0],
            markersize=4,
            linewidth=1.3,
            label=label(name, 48) if named else None,
        )
    if out := [row for row in rows if row.disqualified]:
        axes.plot([places[r.name] for r in out], [r.pours for r in out], "x", color=RED, ms=9, label="Disqualified")
    if numeric and typed and title == key and len(texts) <= 10:  # typed in several units
        axes.set_xticks([places[row.name] for row in rows], [label(row.shown(key), 12) for row in rows])
    if not numeric:
        axes.set_xticks(range(len(texts)), [label(text, max(6, 56 // len(texts))) for text in texts])
        axes.set_xlim(-0.5, len(texts) - 0.5)
    _life_axis(axes, [row.pours for row in rows])
    legend(axes)
    return figure
