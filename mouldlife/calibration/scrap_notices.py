"""The notices on a fit to scrap records."""

import math
from collections.abc import Collection, Iterator, Sequence

from mouldlife.calibration.diagnostics import at_bound
from mouldlife.calibration.likelihood import ENOUGH, LifeFit
from mouldlife.calibration.parameters import CRAZING_FACTOR, FACTOR, Parameter
from mouldlife.calibration.risks import Lives
from mouldlife.calibration.scrap_designs import LifeStudy
from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.solution import Solution
from mouldlife.fracture import LifeSettings, zone_life
from mouldlife.fracture.fleet.tables import Cause, Risk
from mouldlife.fracture.zone import method_notices
from mouldlife.pipeline.lives import crack_life
from mouldlife.results.calibration import CauseFit

_VERBS = {"crack": "cracked", "crazing": "crazed"}
_FAR_OFF = 5.0  # twice as far as the choice of criterion moves a life
_MISSED = 0.1  # in log life; a smaller miss is not worth a notice, however many moulds show it


def of_keys(fits: Sequence[tuple[Cause, Parameter, LifeFit]], causes: Sequence[CauseFit]) -> Iterator[Notice]:
    """Yield notices on keys that the records do not fix."""
    failures = {found.cause: found.failures for found in causes}
    for cause, parameter, fit in fits:
        if not failures[cause]:
            yield Notice(
                "no-failures",
                f"No mould has {_VERBS[cause]}, so the records only set a limit on {parameter.name}. The value given "
                "is the case's own, or one near that limit if the case's lies beyond it; it is not a best estimate.",
            )
            continue
        yield from at_bound(parameter, fit.value)
        if FACTOR in parameter.keys and not 1 / _FAR_OFF <= parameter.value(fit.value) <= _FAR_OFF:
            yield Notice(
                "model-far-off",
                f"The model needs a factor of {parameter.value(fit.value):.3g} to match these cracks, so it may miss "
                "what makes them. Check the case against a log, and its zones against where the moulds crack.",
            )
        if fit.low <= parameter.coordinate(parameter.low) or fit.high >= parameter.coordinate(parameter.high):
            message = f"The interval of {parameter.name} runs to a bound: the records leave it open."
            yield Notice("poorly-determined", message)


def of_causes(study: LifeStudy, causes: Sequence[CauseFit]) -> Iterator[Notice]:
    """Yield notices on assumed spreads, and on failures that the fit does not link to the design."""
    for found in causes:
        if found.assumed and study.spread is None:
            yield Notice(
                "scatter-assumed",
                f"Fewer than {ENOUGH} moulds have {_VERBS[found.cause]}, too few to show how such lives scatter. A "
                f"standard deviation of {found.spread:.2g} in log life is assumed; "
                f"give your plant's with {option('scatter')}.",
            )
        if found.cause == "crazing" and not found.modelled:
            yield Notice(
                "crazing-not-fitted",
                f"The moulds that crazed ({found.failures}) count as a background risk, the same for every design. To "
                f"let crazing follow the design, fit life.factor and {CRAZING_FACTOR} with the `exposure` method.",
            )
    background, total = sum(c.failures for c in causes if not c.modelled), sum(c.failures for c in causes)
    if 2 * background > total:
        yield Notice(
            "mostly-background",
            f"{background} of the {total} scrapped moulds ended by causes that the model does not link to the design. "
            "A design that cracks later will gain little until those are reduced.",
        )


def of_designs(study: LifeStudy, owner: Array, risks: Sequence[tuple[Risk, Lives]]) -> Iterator[Notice]:
    """Yield a notice for each design whose own records are fitted far better by another life."""
    for risk, lives in risks:
        for index, design in enumerate(study.designs):
            own = Lives(lives.log[owner == index], lives.failed[owner == index])
            if not own.failed.any():
                continue
            miss = own.best_centre(risk.spread)
            deviance = 2 * (own.cost(0.0, risk.spread) - own.cost(miss, risk.spread))
            if abs(miss) > _MISSED and deviance > 4:
                key = study.parameters.get(risk.cause)
                why = f"No one value of {key.name} explains these records." if key else "Fit its factor too."
                yield Notice(
                    "design-missed",
                    f"'{design.case.name}' {_VERBS[risk.cause]} at {math.exp(miss):.2g} times the life that the fit "
                    f"gives it. {why}",
                )


def of_method(
    study: LifeStudy, solutions: Sequence[Solution], settings: LifeSettings, overheated: Collection[int]
) -> Iterator[Notice]:
    """Yield each kind of notice from the life method or on a liquid ingot once, for the first design that has it."""
    found: dict[str, Notice] = {}
    for index, (design, solution) in enumerate(zip(study.designs, solutions, strict=True)):
        material = design.case.mould.material
        notices = [notice for notice in solution.notices if notice.code == "liquid-at-stripping"]
        if index not in overheated and (zone := crack_life(solution, material, settings)[1]):
            detail = zone_life(zone.cycle, zone.section, material, settings).details[settings.method]
            notices += method_notices(detail, zone.cycle, material, settings)
        for notice in notices:
            found.setdefault(notice.code, Notice(notice.code, f"{design.case.name}: {notice.message}"))
    yield from found.values()
