"""The report of a comparison, a sweep or a search."""

import collections
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mouldlife.report import views
from mouldlife.report.numbers import percent
from mouldlife.report.page import write_page
from mouldlife.report.plots import BLUE, COLOURS, GREY, INK, ORANGE, RED, chart, label, legend, plot
from mouldlife.report.scene import is_tall
from mouldlife.report.verdict import close_pours, row_life, verdict
from mouldlife.results.store import open_run
from mouldlife.results.study import Row, Study, show

__all__ = ["write_study_report"]

BARS, PICTURED, KEYS_PLOTTED = 20, 12, 12
_FEW = 4  # variants, for which temperature is pictured too


def write_study_report(study: Study, folder: Path, path: Path) -> None:
    """`folder` is the study's, which holds each variant's run."""
    assessed = [row for row in study.ranked if not row.overheated]
    bounded = [row for row in assessed if math.isfinite(row.total)]
    keys = [key for key in study.keys if study.kind != "compare" or all(_is_number(r.values[key]) for r in bounded)]
    if study.kind == "compare" and len(bounded) == 2 and len(study.keys) > 1:
        keys = []  # two points cannot say which key made the difference
    write_page(
        path,
        "study.html",
        study=study,
        verdict=verdict(study),
        show=show,
        close_pours=close_pours,
        row_life=row_life,
        signed=_signed,
        bars=_bars(study, _leading(study, bounded, BARS)) if bounded else None,
        front=_front(study, bounded) if len(bounded) > 1 else None,
        history=_history(study) if study.optimum and bounded else None,
        against=[(key, _against(study, key)) for key in keys[:KEYS_PLOTTED] if len(bounded) > 1],
        gallery=_gallery(_leading(study, assessed, _FEW if study.optimum else PICTURED), folder),
        run_warnings=_run_warnings(study),
    )


def _signed(fraction: float | None) -> str:
    return ("+" if fraction and fraction >= 0.0005 else "") + percent(fraction, 1)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _leading(study: Study, rows: Sequence[Row], most: int) -> list[Row]:
    """The best rows, and the reference wherever it came."""
    late = [row for row in rows[most:] if row.name == study.reference]
    return [*rows[: most - len(late)], *late]


def _gallery(rows: Sequence[Row], folder: Path) -> list[tuple[Row, dict[str, str], bool]]:
    """Runs are opened one at a time, as each may be large."""
    scales = views.scales(open_run(folder / row.folder) for row in rows)
    if len(rows) > _FEW:
        del scales["temperature"]
    gallery = []
    for row in rows:
        run = open_run(folder / row.folder)
        narrow = is_tall(run.solution.mesh) or len(scales) > 2
        gallery.append((row, views.pictures(run, scales, width=520 if narrow else 640), narrow))
    return gallery


def _run_warnings(study: Study) -> list[tuple[str, str, Row, int]]:
    """Each kind of warning once, in the words of the best variant that has it, and how many have it."""
    first: dict[str, tuple[str, Row]] = {}
    counts: collections.Counter[str] = collections.Counter()
    for row in study.ranked:
        counts.update({notice.code for notice in row.warnings})
        for notice in row.warnings:
            first.setdefault(notice.code, (notice.message, row))
    return [(code, message, row, counts[code]) for code, (message, row) in first.items()]


@plot
def _bars(study: Study, rows: Sequence[Row]) -> Figure:
    figure, axes = chart("Pours", wide=True, height=1.0 + 0.27 * len(rows), fit=True)
    places, lives = range(len(rows)), [row.life for row in rows if row.life]
    starts, totals = [life.initiation for life in lives], [life.total for life in lives]
    axes.barh(places, starts, 0.7, color=BLUE, label="To start a crack")
    axes.barh(places, [life.propagation for life in lives], 0.7, left=starts, color=ORANGE, label="To grow it")
    if study.mesh_error is not None:
        spread = [study.mesh_error * total for total in totals]
        axes.errorbar(totals, places, xerr=spread, fmt="none", ecolor=INK, elinewidth=1, capsize=3, label="Mesh error")
    axes.set_yticks(places, [f"{row.rank}. {label(row.name, 80)}" for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _life_axis(axes: Axes, rows: Sequence[Row]) -> None:
    lives = [row.total for row in rows if 0 < row.total < math.inf]
    if lives and max(lives) > 30 * min(lives):
        axes.set_yscale("log")


@plot
def _front(study: Study, rows: Sequence[Row]) -> Figure:
    def points(chosen: Sequence[Row]) -> tuple[list[float], list[float]]:
        return [row.mass_kg or 0 for row in chosen], [row.total for row in chosen]

    figure, axes = chart("Mass of the mould, kg", "Pours")
    front = sorted((row for row in rows if row.on_front), key=lambda row: row.total)
    axes.plot(*points(rows), "o", color=GREY, markersize=4)
    axes.plot(*points(front), "o-", color=BLUE, markersize=5, drawstyle="steps-post", label="Front")
    if study.optimum and study.optimum.max_mass_kg:
        axes.axvline(study.optimum.max_mass_kg, color=GREY, linestyle="--", linewidth=1, label="Mass limit")
    best = study.optimum.winner if study.optimum else study.ranked[0].name
    marks = {study.reference: ("Base" if study.optimum else "Reference", "s", INK), best: ("Best", "o", RED)}
    for name, (text, marker, colour) in marks.items():
        if chosen := [row for row in rows if row.name == name]:
            axes.plot(*points(chosen), marker, color=colour, markersize=10, fillstyle="none", mew=1.6, label=text)
    _life_axis(axes, rows)
    legend(axes)
    return figure


@plot
def _history(study: Study) -> Figure:
    iron = study.optimum is not None and study.optimum.objective == "iron"
    figure, axes = chart("Solve", "Kilograms of mould per tonne cast" if iron else "Pours")
    merits = [(math.nan if row.kg_per_tonne is None else row.kg_per_tonne) if iron else row.total for row in study.rows]
    solves = range(1, len(merits) + 1)
    axes.plot(solves, merits, "o", color=GREY, markersize=4)
    running = (np.fmin if iron else np.fmax).accumulate(merits)
    axes.plot(solves, running, color=BLUE, drawstyle="steps-post", label="Best so far")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes)
    return figure


@plot
def _against(study: Study, key: str) -> Figure:
    """Lines join variants that differ in this key alone."""
    figure, axes = chart(key, "Pours")
    rows = [row for row in study.rows if math.isfinite(row.total) and not row.overheated]
    numeric = all(_is_number(row.values[key]) for row in rows if row.values[key] is not None)
    if numeric:
        rows = sorted((row for row in rows if row.values[key] is not None), key=lambda row: row.values[key])
    texts = list(dict.fromkeys(show(row.values[key]) for row in rows))
    families: dict[str, list[Row]] = collections.defaultdict(list)
    for row in rows:
        others = (f"{other.split('.')[-1]}={show(row.values[other])}" for other in study.keys if other != key)
        families[", ".join(others)].append(row)
    joined = len(families) <= len(rows) / 2 and len(families) <= 60
    named = joined and 1 < len(families) <= 6
    for index, (name, family) in enumerate(families.items() if joined else [("", rows)]):
        axes.plot(
            [row.values[key] if numeric else texts.index(show(row.values[key])) for row in family],
            [row.total for row in family],
            "o-" if joined and numeric else "o",
            color=COLOURS[index if named else 0],
            markersize=4,
            linewidth=1.3,
            label=label(name, 48) if named else None,
        )
    if not numeric:
        axes.set_xticks(range(len(texts)), [label(text, max(6, 56 // len(texts))) for text in texts])
        axes.set_xlim(-0.5, len(texts) - 0.5)
    _life_axis(axes, rows)
    legend(axes)
    return figure
