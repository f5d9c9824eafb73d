"""A table's column, and what its heading says about it."""

from dataclasses import dataclass, field
from typing import Literal

from mouldlife.inputs.tabular.entries import key

type Statistic = Literal["sample", "last", "average", "minimum", "maximum", "other"]

_SPELLINGS: dict[Statistic, str] = {
    "sample": "smp sample",
    "last": "last",
    "average": "avg ave average mean",
    "minimum": "min minimum",
    "maximum": "max maximum peak",
    "other": "std stdev sd tot total tmx tmn smm",
}
STATISTICS = {word: statistic for statistic, words in _SPELLINGS.items() for word in words.split()}


@dataclass(frozen=True)
class Column:
    """A column under its heading as written. `unit` is None where the file states none, and `number` counts from 1.

    `labels` are other names that a logger gives its channel, and `statistic` is what it stored for each interval.
    A `fault` says why the column cannot be read; it is raised only if the column is used.
    """

    heading: str
    name: str
    unit: str | None
    content: str = field(repr=False)  # one entry a line: a tenth of the memory of a list
    number: int = 0
    labels: tuple[str, ...] = ()
    statistic: Statistic | None = None
    fault: str | None = None

    @property
    def is_empty(self) -> bool:
        """Whether it has no entry."""
        return not self.content or self.content.isspace()

    @property
    def keys(self) -> set[str]:
        """The key of each name by which the column is found."""
        return {key(name) for name in (self.heading, self.name, *self.labels)} - {""}
