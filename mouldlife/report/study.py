"""The report of a comparison, a sweep or a search."""

import collections
import math
from collections.abc import Sequence
from pathlib import Path

from mouldlife.report import study_charts, views
from mouldlife.report.listing import fitted_lines
from mouldlife.report.page import write_page
from mouldlife.report.ranking import close_pours, ranking_table, row_life
from mouldlife.report.scene import is_tall
from mouldlife.report.study_charts import is_number
from mouldlife.report.verdict import other_warnings, verdict
from mouldlife.results.store import load_stored_case, open_run
from mouldlife.results.study import Row, Study, show

__all__ = ["write_study_report"]

BARS, PICTURED, KEYS_PLOTTED = 20, 12, 12
_FEW = 4  # variants, for which temperature is pictured too


def write_study_report(study: Study, folder: Path, path: Path) -> None:
    """Write the page. `folder` is the study's, which holds each variant's run."""
    assessed = [row for row in study.ranked if not row.overheated]
    bounded = [row for row in assessed if math.isfinite(row.pours)]
    keys = [key for key in study.keys if study.kind != "compare" or all(is_number(r.values[key]) for r in bounded)]
    if study.kind == "compare" and len(study.keys) > 1:
        keys = []  # cases that differ in several keys cannot say which one made the difference
    leading = _leading(study, bounded, BARS)
    write_page(
        path,
        "study.html",
        study=study,
        verdict=verdict(study),
        warnings=other_warnings(study),
        table=ranking_table(study, study.ranked) if study.ranked else None,
        fitted=fitted_lines(load_stored_case(folder / study.row(study.reference).folder)) if study.reference else [],
        show=show,
        close_pours=close_pours,
        row_life=row_life,
        gains=study_charts.gains(study, leading) if any(row.shows_interval for row in leading) else None,
        bars=study_charts.bars(study, [row for row in leading if math.isfinite(row.total)]) if bounded else None,
        front=study_charts.front(study, bounded) if len(bounded) > 1 else None,
        history=study_charts.history(study) if study.optimum and bounded else None,
        against=[(key, study_charts.against(study, key)) for key in keys[:KEYS_PLOTTED] if len(bounded) > 1],
        gallery=_gallery(_leading(study, assessed, _FEW if study.optimum else PICTURED), folder),
        run_warnings=_run_warnings(study),
    )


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
