"""What moulds cost, for the studies' cost a tonne."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mouldlife.inputs.schema import BadKey, Table

_Money = Annotated[float, Field(ge=0, le=1e15, strict=True)]


class Prices(Table):
    """With these, a study gives the cost for each tonne cast. All are bare numbers in one currency."""

    casting: _Money
    """For each tonne of new mould."""
    scrap: _Money = 0.0
    """Recovered from each tonne of scrapped mould."""
    per_mould: _Money = 0.0
    """For each mould, whatever its mass: fitting, delivery, changing it, and its share of the pattern."""
    per_pour: _Money = 0.0
    """For each pour: coating, water or time in the bay."""
    currency: str = Field("", max_length=12)
    """A label for the reports, such as "EUR"."""

    @model_validator(mode="after")
    def _scrap_is_cheaper(self) -> Self:
        if self.scrap > self.casting:
            raise BadKey("scrap", f"is above `casting`, {self.casting:g}; give both for one tonne of mould")
        return self

    def mould(self, mass_kg: float) -> float:
        """Return what one mould costs over its life, less its scrap value."""
        return (self.casting - self.scrap) * mass_kg / 1000 + self.per_mould
