"""Fitting the life model to scrap records, as competing risks."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mouldlife.calibration import scrap_notices
from mouldlife.calibration.likelihood import ENOUGH, GRID, LifeFit, fit_lives
from mouldlife.calibration.parameters import CRAZING_FACTOR, FACTOR, Parameter
from mouldlife.calibration.risks import ASSUMED_SPREAD, Lives, fit_risk, refit
from mouldlife.calibration.scrap_designs import LifeStudy, ScrapDesign
from mouldlife.calibration.scrap_model import ScrapModel
from mouldlife.case import Case
from mouldlife.case.fitted import fleet_basis, record_fitted
from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.fracture.fleet.alternatives import AlternativeLives
from mouldlife.fracture.fleet.survival import refitted, survival, weighted_quantiles
from mouldlife.fracture.fleet.tables import CAUSES, Cause, Fleet, Risk
from mouldlife.fracture.settings import LifeSettings
from mouldlife.results.calibration import FORMAT, Calibration, CauseFit, DesignLife, Estimate, FitCurve, LifeScatter

_CURVE = np.linspace(0.0025, 0.9975, 200)  # the shares failed at which a survival curve is drawn


@dataclass(frozen=True)
class _KeyFit:
    """A fitted key, in the fit's coordinate."""

    parameter: Parameter
    fit: LifeFit

    def estimate(self) -> Estimate:
        p = self.parameter
        value, low, high = map(p.value, (self.fit.value, self.fit.low, self.fit.high))
        return Estimate(value, low, high, p.start, (p.low, p.high), p.name)

    def allowed(self) -> list[float]:
        """Return coordinates that span the interval. Only a factor is sure to move the life one way."""
        grid, fit = _grid(self.parameter), self.fit
        is_factor = self.parameter.keys[0] in (FACTOR, CRAZING_FACTOR)
        return [fit.low, fit.value, fit.high, *([] if is_factor else grid[(grid > fit.low) & (grid < fit.high)])]


def fit_records(study: LifeStudy, folders: Sequence[Path]) -> tuple[Calibration, Case, list[FitCurve]]:
    """Fit the records, and return the result, the calibrated case and each design's survival curve."""
    model, case = ScrapModel(study, folders), study.designs[0].case
    modelled: list[Cause] = ["crack"]
    if "crazing" in study.parameters or case.life.crazing_factor:
        modelled.append("crazing")
    spreads = _fixed_spreads(study, model, modelled)

    # The keys, and then each risk about the lives that they give.
    fits = {cause: _fit_key(study, model, cause, spreads[cause]) for cause in study.parameters}
    estimates = {fit.parameter.keys[0]: fit.estimate() for fit in fits.values()}
    case = case.with_values({key: estimate.value for key, estimate in estimates.items()})
    lives = {cause: model.log_lives(cause, case.life) for cause in modelled}
    risks = [fit_risk(cause, lives[cause], spreads[cause]) for cause in modelled]
    for cause in CAUSES:
        if cause not in modelled and model.failed[cause].any():
            risks.append(fit_risk(cause, Lives(np.log(model.pours), 1.0 * model.failed[cause], lognormal=False), None))

    # The same fit by each alternative method.
    alternatives = [model.alternatives(index, case.life) for index in range(len(study.designs))]
    refits = refit([(r, lives[r.cause], _log_lives(model, alternatives, r.cause)) for r in risks if r.modelled])
    fleet = Fleet(records=Path(study.source).name[:500], risk=tuple(risks), refits=refits)

    designs, curves = [], []
    for index, design in enumerate(study.designs):
        found = survival(fleet, alternatives[index])
        start = min(model.life(cause, index, study.designs[0].case.life) for cause in _ending(study.designs[0].case))
        median = _with_method_doubt(_median(model, index, case, fits), fleet, alternatives[index], modelled)
        designs.append(_design_life(design, start, median, found.quantiles([0.1, 0.5, 0.9]), found.causes))
        curves.append(FitCurve(found.quantiles(_CURVE), 1 - _CURVE))

    causes = tuple(_cause_fit(risk, model, spreads) for risk in risks)
    first = next(iter(fits.values())).fit
    names = [estimate.name for estimate in estimates.values()]
    notices = (
        *model.overheated.values(),
        *scrap_notices.of_keys([(cause, fit.parameter, fit.fit) for cause, fit in fits.items()], causes),
        *scrap_notices.of_causes(study, causes),
        *scrap_notices.of_designs(study, model.owner, [(r, lives[r.cause]) for r in risks if r.modelled]),
        *scrap_notices.of_method(study, model.solutions, case.life, model.overheated),
        *study.notices,
    )
    result = Calibration(
        format=FORMAT,
        name=case.name,
        kind="scrap",
        data=study.source,
        parameters=estimates,
        correlations={a: {b: float(a == b) for b in names} for a in names},
        converged=True,
        warnings=notices,
        origins=study.origins,
        designs=tuple(designs),
        scatter=LifeScatter(first.spread, first.assumed),
        causes=causes,
    )
    case = case.with_values({"fitted": record_fitted(case, result.fitted())})
    fleet = fleet.model_copy(update={"basis": fleet_basis(case)})
    return result, case.with_values({"life.fleet": fleet.model_dump(mode="json", exclude_none=True)}), curves


def _ending(case: Case) -> list[Cause]:
    """Return the causes that can end this case's life."""
    return ["crack", "crazing"] if case.life.crazing_factor else ["crack"]


def _grid(parameter: Parameter) -> Array:
    return np.linspace(parameter.coordinate(parameter.low), parameter.coordinate(parameter.high), GRID)


def _settings_at(settings: LifeSettings, parameter: Parameter, x: float) -> LifeSettings:
    return settings.model_copy(update={parameter.keys[0].removeprefix("life."): parameter.value(x)})


def _fixed_spreads(study: LifeStudy, model: ScrapModel, modelled: Sequence[Cause]) -> dict[Cause, float | None]:
    """Return each modelled cause's spread, or None where it has enough failures to show its own."""
    enough = [cause for cause in modelled if model.failed[cause].sum() >= ENOUGH]
    if study.spread or not enough:
        return dict.fromkeys(modelled, study.spread or ASSUMED_SPREAD)
    if len(enough) == len(modelled):
        return dict.fromkeys(modelled)
    borrowed = fit_risk(enough[0], model.log_lives(enough[0], study.designs[0].case.life), None).spread
    return {cause: None if cause in enough else borrowed for cause in modelled}


def _fit_key(study: LifeStudy, model: ScrapModel, cause: Cause, spread: float | None) -> _KeyFit:
    """Return the fit of the key for one cause. Moulds that another cause ended count as in service until then."""
    parameter, settings, failed = study.parameters[cause], study.designs[0].case.life, model.failed[cause]
    grid, start = _grid(parameter), parameter.coordinate(parameter.start)

    @functools.cache
    def median(x: float) -> Array:
        return model.by_record(cause, _settings_at(settings, parameter, x))

    for record in np.flatnonzero(failed):
        if all(math.isinf(median(x)[record]) for x in grid):
            raise InputError(
                f"{study.source}: '{study.designs[model.owner[record]].case.name}' failed in service, but the model "
                f"never {'cracks' if cause == 'crack' else 'crazes'} it at any {parameter.name} from "
                f"{parameter.low:g} to {parameter.high:g}. Check its case against a log."
            )
    if cause == "crazing" and not failed.any():  # the bare limit would let crazing end lives that it did not end
        lives = model.log_lives(cause, _settings_at(settings, parameter, start))
        start = min(start + math.log(fit_risk(cause, lives, spread).scale), grid[-1])
    return _KeyFit(parameter, fit_lives(median, model.pours, failed, (grid[0], grid[-1]), start, spread))


def _log_lives(model: ScrapModel, alternatives: Sequence[AlternativeLives], cause: Cause) -> Array:
    """Return the logarithm of each record's pours over its life by each alternative: shape (COUNT, records)."""
    by_design = np.array([getattr(lives, cause) for lives in alternatives])
    return np.asarray(np.log(model.pours) - np.log(np.maximum(by_design[model.owner].T, 1e-3)))


def _median(model: ScrapModel, index: int, case: Case, fits: Mapping[Cause, _KeyFit]) -> Array:
    """Return a design's life, and its least and greatest over the intervals of the fitted keys."""
    by_cause = []
    for cause in _ending(case):
        life, fit = model.life(cause, index, case.life), fits.get(cause)
        trials = [_settings_at(case.life, fit.parameter, x) for x in fit.allowed()] if fit else [case.life]
        allowed = [model.life(cause, index, settings) for settings in trials]
        by_cause.append((life, min(allowed), max(allowed)))
    return np.asarray(np.min(by_cause, axis=0))


def _with_method_doubt(median: Array, fleet: Fleet, lives: AlternativeLives, modelled: Sequence[Cause]) -> Array:
    """Return `median` with its interval widened, in quadrature of the logarithms, by that of the alternatives."""
    life, low, high = median.tolist()
    if not 0 < low <= life < math.inf:
        return median
    lives, weight = refitted(fleet, lives)
    totals = np.min([getattr(lives, cause) for cause in modelled], axis=0)
    least, most = weighted_quantiles(np.maximum(totals, 1e-3), weight, [0.025, 0.975]).tolist()
    below = math.hypot(math.log(life / low), math.log(max(life / least, 1)))
    above = math.hypot(math.log(high / life), math.log(max(most / life, 1)))
    return np.asarray(life * np.exp([0, -below, above]))


def _design_life(
    design: ScrapDesign, start: float, median: Array, percentiles: Array, shares: dict[str, float]
) -> DesignLife:
    life, low, high = median.tolist()
    p10, p50, p90 = percentiles.tolist() if life else (0.0, 0.0, 0.0)
    return DesignLife(
        name=design.case.name,
        source=str(design.folder or design.case.source),
        start=start,
        life=life,
        low=low,
        high=high,
        failed=tuple(record.pours for record in design.records if record.failed),
        in_service=tuple(record.pours for record in design.records if not record.failed),
        causes=tuple(record.cause for record in design.records if record.cause),
        p10=p10,
        p50=p50,
        p90=p90,
        shares=shares if life else {},
    )


def _cause_fit(risk: Risk, model: ScrapModel, spreads: Mapping[Cause, float | None]) -> CauseFit:
    p10 = None if risk.modelled else risk.scale * (-math.log(0.9)) ** risk.spread
    assumed = spreads.get(risk.cause) is not None
    return CauseFit(risk.cause, int(model.failed[risk.cause].sum()), risk.modelled, risk.spread, assumed, p10)
