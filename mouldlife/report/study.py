"""The report of a comparison, a sweep or a search."""

import collections
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.core.notices import Notice
from mouldlife.report import study_charts, views
from mouldlife.report.listing import fitted_lines, title_block
from mouldlife.report.page import write_page
from mouldlife.report.ranking import close_pours, ranking_table, row_life
from mouldlife.report.render_process import NoPictures
from mouldlife.report.scene import is_tall
from mouldlife.report.study_charts import is_number
from mouldlife.report.verdict import other_warnings, verdict
from mouldlife.report.viewer import library, view_data
from mouldlife.results.store import load_stored_case, open_run
from mouldlife.results.study import Row, Study, show

__all__ = ["write_study_report"]

BARS, PICTURED, KEYS_PLOTTED = 20, 12, 12
_FEW = 4  # variants, for which temperature is pictured too


def write_study_report(study: Study, folder: Path, path: Path, base: Case | None = None) -> None:
    """Write the page. `folder` is the study's, which holds each variant's run. `base` gives the title block."""
    assessed = [row for row in study.ranked if not row.overheated]
    bounded = [row for row in assessed if math.isfinite(row.pours)]
    keys = [key for key in study.keys if study.kind != "compare" or all(is_number(r.values[key]) for r in bounded)]
    if study.kind == "compare" and len(study.keys) > 1:
        keys = []  # cases that differ in several keys cannot say which one made the difference
    leading = _leading(study, bounded, BARS)
    reference = load_stored_case(folder / study.row(study.reference).folder) if study.reference else None
    try:
        gallery, drawing_notes = _gallery(_leading(study, assessed, _FEW if study.optimum else PICTURED), folder), []
    except NoPictures as failure:
        gallery, drawing_notes = [], [failure.notice]
    of_runs = _run_warnings(study)
    write_page(
        path,
        "study.html",
        study=study,
        verdict=verdict(study),
        warnings=[*other_warnings(study), *(each for each in of_runs if each.needs_action), *drawing_notes],
        title_block=title_block(titled) if (titled := base or reference) else None,
        view=_view(_leading(study, assessed, 2), study.reference, folder),
        library=library(),
        table=ranking_table(study, study.ranked) if study.ranked else None,
        fitted=fitted_lines(reference) if reference else [],
        show=show,
        close_pours=close_pours,
        row_life=row_life,
        gains=study_charts.gains(study, leading) if any(row.shows_interval for row in leading) else None,
        bars=study_charts.bars(study, [row for row in leading if math.isfinite(row.total)]) if bounded else None,
        front=study_charts.front(study, bounded) if len(bounded) > 1 else None,
        history=study_charts.history(study) if study.optimum and bounded else None,
        against=[(key, study_charts.against(study, key)) for key in keys[:KEYS_PLOTTED] if len(bounded) > 1],
        gallery=gallery,
        run_notes=[each for each in of_runs if not each.needs_action],
    )


def _leading(study: Study, rows: Sequence[Row], most: int) -> list[Row]:
    """The best rows, and the reference wherever it came."""
    late = [row for row in rows[most:] if row.name == study.reference]
    return [*rows[: most - len(late)], *late]


def _view(rows: Sequence[Row], reference: str | None, folder: Path) -> dict[str, Any] | None:
    """Return the 3D view of these variants, with the reference on the left."""
    rows = sorted(rows, key=lambda row: row.name != reference)
    titles = [f"{row.title}{' (reference)' * (row.name == reference)}: {close_pours(row.pours)} pours" for row in rows]
    return view_data([open_run(folder / row.folder) for row in rows], titles) if rows else None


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


def _run_warnings(study: Study) -> list[Notice]:
    """Return each kind of warning once, in the words of the best variant that has it, and with how many others do."""
    first: dict[str, tuple[str, Row]] = {}
    counts: collections.Counter[str] = collections.Counter()
    for row in study.ranked:
        counts.update({notice.code for notice in row.warnings})
        for notice in row.warnings:
            first.setdefault(notice.code, (notice.message, row))
    found = []
    for code, (message, row) in first.items():
        likewise = f", and likewise {counts[code] - 1} more" if counts[code] > 1 else ""
        found.append(Notice(code, f"{row.title}{likewise}: {message}"))
    return found
