"""Beginning a study in its folder, and writing its table and report."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mouldlife.case import Case
from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.core.files import write_json, write_text
from mouldlife.core.options import option
from mouldlife.core.progress import Progress
from mouldlife.parallel import Comm, on_root
from mouldlife.results import kinds
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.store import REPORT, case_toml
from mouldlife.results.study import BEST, FORMAT, IDENTITY, STUDY, TABLE, Study, save_study

QUEUES = ".queue"
RUN_FOLDERS = ("variants", "finer")


def study_folder(
    out: Path, traits: Sequence[str], cases: Iterable[Case], force: bool, *, best: bool = False
) -> ResultsFolder:
    """Return the results folder for a study of these cases. `best` says that it will write a winning case."""
    inputs = tuple(dict.fromkeys(Path(case.source) for case in cases))
    for path in inputs:
        if any(path.resolve().is_relative_to((out / runs).resolve()) for runs in RUN_FOLDERS):
            raise InputError(
                f"{out}: {path} is an input of this study, and lies among the runs that it may replace. "
                f"Choose another folder with {option('out')}, or work from a copy of that file."
            )
    outputs = STUDY, TABLE, REPORT, *([BEST] if best else [])
    return ResultsFolder(out, kinds.STUDY, tuple(traits), outputs, inputs, force)


@contextlib.contextmanager
def begin_study(comm: Comm, folder: ResultsFolder, *, shared: bool = False) -> Iterator[None]:
    """Collective: hold the folder for a study. The tasks of a job array hold it `shared`."""

    def begin() -> None:
        if not shared:
            shutil.rmtree(folder.path / QUEUES, ignore_errors=True)
            stack.callback(shutil.rmtree, folder.path / QUEUES, ignore_errors=True)
        before = kinds.stored_identity(folder.path)
        if not before or not before <= set(folder.traits):
            folder.remove_result()  # its table describes runs that are about to be replaced
        if before != set(folder.traits):
            write_json(folder.path / IDENTITY, {"format": FORMAT, "traits": folder.traits})

    with folder.hold(comm, shared=shared), contextlib.ExitStack() as stack:
        on_root(comm, begin)
        yield


def publish(
    study: Study, folder: ResultsFolder | None, progress: Progress, base: Case, best: Case | None = None
) -> Study:
    """Write the table, any winning case and the report. A study in which every variant failed is an error."""
    if folder:
        from mouldlife.report.study import write_study_report

        staging = folder.clear_staging()
        save_study(staging, study)
        if best:
            write_text(staging / BEST, case_toml(best))
        folder.commit()  # before the report, so that a fault in drawing does not cost the table
        progress("report", 0.0)
        write_study_report(study, folder.path, folder.clear_staging() / REPORT, base)
        folder.commit(keep=folder.outputs)
        progress("report", 1.0)
    if not study.ranked:
        first, table = study.rows[0], f"; see {folder.path / TABLE}" if folder else ""
        raise MouldlifeError(f"every variant failed{table}. {first.name}: {first.message}")
    return study
