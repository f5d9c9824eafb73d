"""The designs that a fit to scrap records concerns: finding each one, and solving it once."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mouldlife import pipeline
from mouldlife.calibration.parameters import CRAZING_FACTOR, Parameter, with_values
from mouldlife.calibration.scrap_records import Record, read_records, remembered_average
from mouldlife.case import Case
from mouldlife.case.fingerprint import UNSOLVED_TABLES
from mouldlife.case.fitted import method_values, solve_values
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import advice, option
from mouldlife.core.origins import Origin
from mouldlife.core.progress import Progress
from mouldlife.core.solution import SOLVER_REVISION
from mouldlife.fracture.fleet.tables import Cause
from mouldlife.fracture.methods import METHODS, find_method
from mouldlife.parallel import Comm, on_root
from mouldlife.results import store
from mouldlife.results.calibrated import Calibrations, calibrated, load_calibrated


@dataclass(frozen=True)
class ScrapDesign:
    """A case, the folder of its run if it has one, and its moulds' records."""

    case: Case
    folder: Path | None
    records: tuple[Record, ...] = ()

    def fingerprint(self) -> str:
        """Return a hash of the design. Designs that share a solve still differ if their materials' life data do."""
        return self.case.fingerprint(*UNSOLVED_TABLES)


@dataclass(frozen=True)
class LifeStudy:
    """A checked request. The first design is the case being calibrated, and its [life] table serves all."""

    source: str
    parameters: dict[Cause, Parameter]  # by the cause that each is fitted to
    designs: tuple[ScrapDesign, ...]
    spread: float | None
    notices: tuple[Notice, ...]
    origins: tuple[Origin, ...] = ()

    def fingerprint(self) -> str:
        """Return a hash of the request. Designs that are only predicted are left out, so that more can be added."""

        def ending(record: Record) -> object:  # the first release knew only cracks
            return record.failed if record.cause in (None, "crack") else record.cause

        fitted = [(d.fingerprint(), [(r.pours, ending(r)) for r in d.records]) for d in self.designs if d.records]
        free = " ".join(map(str, self.parameters.values()))
        text = f"{self.designs[0].case.fingerprint()} {free} {self.spread} {fitted}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def open_design(
    given: Case | str | Path, values: Mapping[str, Any] | None = None, calibration: Calibrations = None
) -> ScrapDesign:
    """Return the design that a case, a case file or a run's folder gives."""
    if isinstance(given, Case):
        return ScrapDesign(calibrated(given, calibration), None)
    if Path(given).is_dir():
        store.load_result(given)
        return ScrapDesign(calibrated(store.load_stored_case(Path(given)), calibration, values), Path(given))
    return ScrapDesign(load_calibrated([Path(given)], values, calibration)[0], None)


def plan(
    main: ScrapDesign,
    data: Path | float,
    parameters: Sequence[Parameter],
    predict: Sequence[Case | str | Path],
    spread: float | None,
    options: Mapping[str, Any],
) -> LifeStudy:
    """Read the scrap records, or take an average life; find the design of each record; return the checked request."""
    if spread is not None and not 0.01 <= spread <= 2:
        raise InputError(
            f"{option('scatter', spread)}: give the standard deviation of log life, from 0.01 to 2; 0.2 is 20 %"
        )
    by_cause = _by_cause(main.case, parameters)
    if main.case.life.fleet:  # which this fit replaces
        main = replace(main, case=main.case.with_values({"life.fleet": None}))
    usual = next(iter(by_cause))
    if isinstance(data, Path):
        source, (records, notices, origins) = str(data), read_records(data, options, usual)
    else:
        source, (records, notices), origins = f"an average life of {data:g} pours", remembered_average(data, usual), ()

    others = [open_design(given) for given in predict]
    named = {"": main}
    for record in records:
        if record.design not in named:
            named[record.design] = _named(record, Path(source), [main, *others])
    designs: dict[str, ScrapDesign] = {}
    for name, given in (*named.items(), *((None, other) for other in others)):
        design = given if given is main else _with_fitted_heat(given, main.case)
        first = designs.setdefault(design.fingerprint(), design)
        mine = tuple(record for record in records if record.design == name)
        designs[design.fingerprint()] = ScrapDesign(first.case, first.folder or design.folder, first.records + mine)
    if differ := [d.case.name for d in designs.values() if method_values(d.case.life) != method_values(main.case.life)]:
        message = f"The [life] table of '{main.case.name}' was used for {', '.join(differ)} too: "
        notices.append(Notice("life-table-shared", message + "the fitted value holds only with those settings."))
    return LifeStudy(source, by_cause, tuple(designs.values()), spread, tuple(notices), origins)


def _by_cause(case: Case, parameters: Sequence[Parameter]) -> dict[Cause, Parameter]:
    """Return the free values by the cause that each is fitted to, cracks first. Refuse one that the method ignores."""
    method = find_method(case.life.method)
    by_cause: dict[Cause, Parameter] = {}
    for parameter in sorted(parameters, key=lambda parameter: CRAZING_FACTOR in parameter.keys):
        if parameter.keys[0] not in method.fitted_keys:
            other = next(name for name, each in METHODS.items() if parameter.keys[0] in each.fitted_keys)
            raise InputError(
                f"{case.source}: life.method: {parameter.name} does not move the `{method.name}` method. "
                + advice(command=f"Add --set life.method={other}.", python=f"Set it to {other!r} in the case.")
            )
        by_cause["crazing" if CRAZING_FACTOR in parameter.keys else "crack"] = parameter
    return by_cause


def _with_fitted_heat(design: ScrapDesign, main: Case) -> ScrapDesign:
    """Return the design with what a log has fitted in the `main` case, as `compare --calibration` would give it."""
    values = solve_values(design.case, main.fitted, main)
    return replace(design, case=with_values(design.case, values)) if values else design


def _named(record: Record, path: Path, known: Sequence[ScrapDesign]) -> ScrapDesign:
    """Return a design on the command line, by its name or its file's, or else a path from the records' folder."""
    same = {}
    for design in known:
        source = design.folder or Path(design.case.source)
        if record.design.casefold() in (name.casefold() for name in (design.case.name, source.name, source.stem)):
            same[design.fingerprint()] = design
    if len(same) > 1:
        raise InputError(
            f"{path}: line {record.line}: two designs are called '{record.design}'. Give its path instead."
        )
    if same:
        return same.popitem()[1]
    written = record.design.replace("\\", "/")
    for file in (path.parent / written, path.parent / f"{written}.toml"):
        if len(written) < 250 and file.exists():
            mine = (d for d in known if (d.folder or Path(d.case.source)).resolve() == file.resolve())
            return next(mine, None) or open_design(file)
    raise InputError(
        f"{path}: line {record.line}: the design '{record.design[:80]}' is neither a case file nor a run's folder. "
        "Give its path from the records' folder, or leave the cell empty for the case being calibrated."
    )


def solve(design: ScrapDesign, comm: Comm, solves: Path, progress: Progress) -> Path:
    """Collective: return the folder of a run of this design, made under `solves` if need be."""
    fingerprint = design.case.solve_fingerprint()
    own = solves / fingerprint

    def holds(folder: Path) -> bool:
        try:
            run = store.open_run(folder)
        except InputError:  # unfinished, damaged or edited
            return False
        return run.solution.revision == SOLVER_REVISION and run.case.solve_fingerprint() == fingerprint

    def find() -> Path | None:
        return next(filter(holds, [*([design.folder] if design.folder else []), *sorted(solves.glob("*/"))]), None)

    if found := on_root(comm, find):
        return found
    name = Path(design.case.source).stem
    lean = design.case.with_values({"output.fields": "none", "life.scatter.samples": 0, "life.fleet": None})
    pipeline.run(
        lean, own, comm=comm, force=True, report=False, progress=lambda task, done: progress(f"{name}: {task}", done)
    )
    return own
