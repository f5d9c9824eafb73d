"""Using finished calibrations: `--calibration DIR`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mouldlife.case import Case, load_case
from mouldlife.case.fitted import Fitted, chosen_life_values, given_value, method_values, record_fitted, solve_values
from mouldlife.case.schema import change_case
from mouldlife.core.errors import InputError
from mouldlife.core.options import function, option
from mouldlife.fracture import LifeSettings
from mouldlife.fracture.settings import with_default_method
from mouldlife.inputs.schema import Table, validate
from mouldlife.inputs.text import read_toml
from mouldlife.results import records
from mouldlife.results.calibration import CALIBRATED, CALIBRATION, Calibration

type Calibrations = str | Path | Sequence[str | Path] | None


class _Carried(Table):
    """The tables of calibrated.toml that go to another case."""

    life: LifeSettings
    fitted: tuple[Fitted, ...] = ()


@dataclass(frozen=True)
class _Fit:
    folder: Path
    fitted: tuple[Fitted, ...]  # with those of the calibrations that it was built on
    life: LifeSettings


def calibrated(case: Case, calibrations: Calibrations, values: Mapping[str, Any] | None = None) -> Case:
    """Return the case with what these calibrations fitted. Then `values` are set, as they take precedence."""
    return calibrated_together([case], calibrations, values)[0]


def calibrated_together(
    cases: Sequence[Case], calibrations: Calibrations, values: Mapping[str, Any] | None = None
) -> list[Case]:
    """Return `calibrated` for cases that are to be compared. Each keeps a coefficient in which it leaves the first."""
    folders = [calibrations] if isinstance(calibrations, str | Path) else calibrations or ()
    for fit in (_open(Path(folder)) for folder in folders if cases):
        _check_applies(cases[0], fit)
        cases = [_with_fit(case, fit, cases[0]) for case in cases]
    return [case.with_values(values) if values else case for case in cases]


def load_calibrated(paths: Sequence[Path], values: Mapping[str, Any] | None, calibrations: Calibrations) -> list[Case]:
    """Return the cases in these files with `values` set. Those are set again after any calibration, to override it."""
    cases = [load_case(path, values) for path in paths]
    return calibrated_together(cases, calibrations, values) if calibrations else cases


def _own_fitted(folder: Path) -> list[Fitted]:
    """Return the values that a finished calibration fitted itself, from its folder."""
    path = folder / CALIBRATION
    if not path.is_file():
        raise InputError(
            f"{option('calibration', folder)}: there is no {CALIBRATION} here. Give the folder of a finished "
            f"{function('calibrate')}."
        )
    return records.load_json(
        path,
        lambda data: records.from_json(Calibration, data).fitted(),
        f"Calibrate again, with {option('force', True)}.",
    )


def _open(folder: Path) -> _Fit:
    folder = folder.parent if folder.name in (CALIBRATION, CALIBRATED) else folder
    own = _own_fitted(folder)
    data = with_default_method(read_toml(folder / CALIBRATED))
    carried = validate(_Carried, {"life": data.get("life", {}), "fitted": data.get("fitted", ())}, folder / CALIBRATED)
    # The first release wrote no [[fitted]].
    return _Fit(folder, carried.fitted or tuple(own), carried.life)


def _check_applies(case: Case, fit: _Fit) -> None:
    data = case.to_dict()
    if not any(entry.of_life or given_value(data, entry.key) is not None for entry in fit.fitted):
        keys = ", ".join(entry.key for entry in fit.fitted) or "only the log's offset"
        raise InputError(
            f"{option('calibration', fit.folder)}: fitted {keys}, which {case.source} does not have. "
            "Give the stages the names that they have in the calibrated case, or leave this calibration out."
        )


def _with_fit(case: Case, fit: _Fit, reference: Case) -> Case:
    values: dict[str, Any] = {**solve_values(case, fit.fitted, reference), "fitted": record_fitted(case, fit.fitted)}
    if any(entry.of_life for entry in fit.fitted):
        values |= _life_values(case, fit)
    return change_case(case, values, all_follow=True)


def _life_values(case: Case, fit: _Fit) -> dict[str, Any]:
    """Return the calibration's `[life]` table, then the keys that the case chose for itself and that no fit set."""
    fitted = {entry.key for entry in (*case.fitted, *fit.fitted)}
    own = {
        key: value
        for key, value in chosen_life_values(case.life).items()
        if key not in fitted and not key.startswith("life.fleet.")
    }
    fleet = {"fleet": fit.life.fleet.model_dump(mode="json")} if fit.life.fleet else {}
    return {"life": fleet, **method_values(fit.life), **own}
