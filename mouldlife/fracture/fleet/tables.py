"""The `[life.fleet]` table of a case."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mouldlife.inputs.schema import BadKey, Table

type Cause = Literal["crack", "crazing", "erosion", "handling", "other"]

CAUSES: tuple[Cause, ...] = ("crack", "crazing", "erosion", "handling", "other")
MODELLED: tuple[Cause, ...] = ("crack", "crazing")
COUNT = 48  # of alternative methods

_Positive = Annotated[float, Field(gt=0, le=1e12)]
_Spread = Annotated[float, Field(ge=0, le=10)]


class Risk(Table):
    """One way of failing, as if there were no other. Its life is log-normal if `modelled`, and otherwise Weibull."""

    cause: Cause
    """The cause in the scrap records: crack, crazing, erosion, handling or other."""
    modelled: bool
    """Whether the life follows the design. If not, this is a background risk, the same for every design."""
    scale: _Positive
    """If `modelled`, the median over the model's life; otherwise Weibull's characteristic life in pours."""
    spread: Annotated[float, Field(ge=1e-3, le=10)]
    """The standard deviation of log life, or 1 over Weibull's shape."""
    scale_error: _Spread = 0.0
    """The standard error of log life at `pivot`."""
    spread_error: _Spread = 0.0
    """The standard error of the logarithm of `spread`."""
    pivot: Annotated[float, Field(ge=-50, le=50)] = 0.0
    """The log life that the records fix best, in spreads from `scale`."""

    @model_validator(mode="after")
    def _has_a_model(self) -> Self:
        if self.modelled and self.cause not in MODELLED:
            raise BadKey("modelled", f"there is no model of {self.cause}; write modelled = false")
        return self


class Refits(Table):
    """The fit repeated with each alternative method, in the order of `alternatives` in result.json."""

    weight: tuple[Annotated[float, Field(ge=0, le=1)], ...]
    """How well each explains the records. The best has 1."""
    crack: tuple[_Positive, ...]
    """Each one's fitted factor on the life by cracking, over the case's own."""
    crazing: tuple[_Positive, ...]
    """The same for crazing."""

    @model_validator(mode="after")
    def _one_for_each(self) -> Self:
        if not any(self.weight) or {len(self.weight), len(self.crack), len(self.crazing)} != {COUNT}:
            raise BadKey("weight", f"it, `crack` and `crazing` need {COUNT} values each; fit the scrap records again")
        return self


class Fleet(Table):
    """What a fit to scrap records found. `mouldlife calibrate` writes it, and P10 to P90 then come from it."""

    records: str = Field(max_length=500)
    """What was fitted."""
    basis: tuple[str, ...] = ()
    """The life settings and the fitted thermal values that the fit holds for."""
    risk: tuple[Risk, ...] = Field(min_length=1, max_length=len(CAUSES))
    """One for each cause of scrap."""
    refits: Refits | None = None
    """The doubt in the method."""
