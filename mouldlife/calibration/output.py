"""Writing a calibration's folder."""

from collections.abc import Collection, Sequence
from pathlib import Path

from mouldlife.calibration.casefile import calibrated_toml
from mouldlife.calibration.log_fit import LogStudy
from mouldlife.calibration.scrap_designs import LifeStudy
from mouldlife.case import Case
from mouldlife.core.files import write_json, write_text
from mouldlife.results import kinds
from mouldlife.results.calibration import CALIBRATED, CALIBRATION, HEADING, SOLVES, Calibration, FitCurve
from mouldlife.results.folder import ResultsFolder
from mouldlife.results.store import REPORT


def calibration_folder(study: LogStudy | LifeStudy, out: Path, force: bool) -> ResultsFolder:
    """Return the results folder for this calibration."""
    if isinstance(study, LogStudy):
        cases, options = [study.case], [kinds.LEAVE_ONE_OUT] if study.leave_one_out else []
    else:
        cases, options = [design.case for design in study.designs], []
    inputs = Path(study.source), *(Path(case.source) for case in cases)
    outputs = CALIBRATION, CALIBRATED, REPORT
    return ResultsFolder(out, kinds.CALIBRATION, (study.fingerprint(), *options), outputs, inputs, force)


def publish(
    folder: ResultsFolder, result: Calibration, case: Case, curves: Sequence[FitCurve], solves: Collection[str]
) -> None:
    """Write the result, the calibrated case and the report. Of the stored solves of log fits, only `solves` stay."""
    from mouldlife.report.calibration import calibration_page

    heading = [f"{HEADING} {Path(result.data).name}. The fitted values, with their 95 % intervals:"]
    for name, estimate in result.free.items():
        heading.append(f"  {name} = {estimate.value:.4g} ({estimate.low:.4g} to {estimate.high:.4g})")
    staging = folder.clear_staging()
    write_json(staging / CALIBRATION, result)
    write_text(staging / CALIBRATED, calibrated_toml(case, folder.path, heading))
    write_text(staging / REPORT, calibration_page(result, case.notes, curves))
    folder.commit(keep={f"{SOLVES}/{name}" for name in solves})
