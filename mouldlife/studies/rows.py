"""A variant's row of the table, from its result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mouldlife.case.prices import Prices
from mouldlife.core.arrays import Array
from mouldlife.fracture.fleet.alternatives import AlternativeLives
from mouldlife.fracture.fleet.survival import DRAWS, survival, weighted_quantiles
from mouldlife.pipeline.lives import life_settings, lives_by_alternatives
from mouldlife.results.result import Result
from mouldlife.results.store import load_result, open_run
from mouldlife.results.study import Row
from mouldlife.studies.variants import Variant, probe_notices


@dataclass(frozen=True)
class Draws:
    """A variant's life and cost a tonne in each draw of the doubt. Draws of the same number go together."""

    weight: Array
    pours: Array
    cost: Array | None


@dataclass(frozen=True)
class CrazingFactors:
    """The factors that let crazing end the life of a design whose case has none: nominal, and by each alternative."""

    nominal: float
    alternatives: Array | float

    @classmethod
    def cautious(cls, base: Result) -> "CrazingFactors | None":
        """Return 1, or more if the `base` would then craze before it cracks; None if its case needs or allows none."""
        if base.crazing is None or base.crazing.depth is None or base.crazing.factor:
            return None

        def factor(crack: Array | float, crazing: Array | float) -> Array:
            bounded = np.where(np.isfinite(crack), crack, 0.0)
            return np.maximum(bounded / np.maximum(crazing, 1e-9), 1.0)

        nominal, others = float(factor(base.life.total, base.crazing.total)), base.alternatives
        return cls(nominal, factor(others.crack, others.crazing) if others else nominal)


class RowReader:
    """Reads the rows of the variants in a study's folder, and keeps the `draws` of each by its name.

    It also keeps `lives`: the pours by cracking, and by crazing, which are infinite unless crazing counts.
    """

    def __init__(self, out: Path, faults: Mapping[str, str], crazing: CrazingFactors | None = None) -> None:
        self._out, self._faults, self.crazing = out, faults, crazing
        self.draws: dict[str, Draws] = {}
        self.lives: dict[str, tuple[float, float]] = {}

    def read(self, variant: Variant) -> Row:
        """Return the variant's row, from its result or from its fault."""
        row = Row(variant.name, variant.folder, variant.values, "ok", label=variant.label, typed=variant.typed)
        if variant.folder in self._faults:
            self.lives[row.name] = 0.0, 0.0
            return replace(row, status="failed", message=self._faults[variant.folder])
        result = load_result(self._out / variant.folder)
        tonnes, crazing = result.melt_kg / 1000, result.crazing
        crazed_at = crazing.total if crazing and crazing.depth else math.inf
        assumed = self.crazing.nominal * crazed_at if self.crazing else math.inf
        counted = min(result.life.total, assumed)
        self.lives[row.name] = _cracking_life(result), crazed_at if variant.life.crazing_factor else assumed
        is_crazed = result.life.end == "crazing" or counted < result.life.total
        row = replace(
            row,
            life=result.life,
            expected=counted,
            mass_kg=result.mass_kg,
            cavity_m3=result.cavity_m3,
            weight_ratio=result.mass_kg / result.melt_kg if tonnes else None,
            place="hot face, by crazing" if is_crazed else _cracking_place(result),
            mode="crazing" if is_crazed else "crack" if 0 < counted < math.inf else "",
            crazing=crazed_at if math.isfinite(crazed_at) else None,
            crazing_counted=bool(variant.life.crazing_factor or self.crazing),
            disqualified=_disqualification(result),
            solve=variant.solve,
            warnings=(*result.warnings, *probe_notices(variant)),
            ages=variant.ages,
            currency=variant.prices.currency if variant.prices else "",
        )
        if lives := self._alternatives(variant, result):
            row = self._with_doubt(row, variant, lives, tonnes)
        if not row.pours * tonnes > 0:
            return row
        cost = _cost_per_tonne(variant.prices, result.mass_kg, tonnes, np.array(row.pours))
        iron = result.mass_kg / (row.pours * tonnes)
        return replace(row, kg_per_tonne=iron, cost_per_tonne=None if cost is None else float(cost))

    def _alternatives(self, variant: Variant, result: Result) -> AlternativeLives | None:
        if result.alternatives or result.life.end == "overheated" or not variant.life.scatter.samples:
            return result.alternatives
        run = open_run(self._out / variant.folder)  # an earlier release stored none
        return lives_by_alternatives(run.solution, run.case.mould.material, life_settings(run.case, run.solution))

    def _with_doubt(self, row: Row, variant: Variant, lives: AlternativeLives, tonnes: float) -> Row:
        """Keep the row's draws, and return it with the fleet's lives if its case has a fleet."""
        ending = np.minimum(lives.crack, lives.crazing) if variant.life.crazing_factor else lives.crack
        counted = np.minimum(ending, self.crazing.alternatives * lives.crazing) if self.crazing else ending
        weight, pours = np.full(DRAWS, 1 / DRAWS), np.resize(counted, DRAWS)
        if variant.life.fleet:
            fleet = survival(variant.life.fleet, replace(lives, crack=counted) if self.crazing else lives)
            weight, pours = fleet.weight, fleet.means
            p10, p90 = fleet.quantiles([0.1, 0.9]).tolist()
            mean = float(weighted_quantiles(pours, weight, [0.5])[0])
            mode = row.mode if self.crazing else max(fleet.causes, key=lambda cause: fleet.causes[cause])
            row = replace(row, expected=mean, p10=p10, p90=p90, causes=fleet.causes, mode=mode)
            row = replace(row, fleet=variant.life.fleet.records)
        cost = _cost_per_tonne(variant.prices, row.mass_kg or 0.0, tonnes, pours) if tonnes else None
        if variant.life.scatter.samples:
            self.draws[row.name] = Draws(weight, pours, cost)
        return row


def _cost_per_tonne(prices: Prices | None, mass_kg: float, tonnes: float, pours: Array) -> Array | None:
    """Return the cost of moulds for each tonne cast, at `tonnes` a pour; None with no prices."""
    if prices is None:
        return None
    return np.asarray((prices.mould(mass_kg) / np.maximum(pours, 1e-9) + prices.per_pour) / tonnes)


def _cracking_life(result: Result) -> float:
    """Return the pours until a crack would end the life, even if crazing ends it first."""
    if result.life.end != "crazing":
        return result.life.total
    return result.zones[0].life.total if result.zones else math.inf


def _cracking_place(result: Result) -> str:
    return result.zones[0].place if result.zones and math.isfinite(result.life.total) else ""


def _disqualification(result: Result) -> str:
    """Return why this design cannot be used, or ""."""
    if result.life.end == "overheated":
        return "the mould is overheated"
    liquid = any(notice.code == "liquid-at-stripping" for notice in result.warnings)
    return "the ingot is not frozen at stripping" if liquid else ""
