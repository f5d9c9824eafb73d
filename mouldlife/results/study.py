"""The content of study.json and study.csv. An unbounded life is `inf` here, and `null` or an empty cell there."""

import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any, Literal

from mouldlife.core.display import Summarised, dataframe, in_pours, notice_codes
from mouldlife.core.files import to_jsonable, write_csv, write_json
from mouldlife.core.notices import Notice
from mouldlife.fracture import Life

FORMAT = 1
STUDY, TABLE, BEST, IDENTITY = "study.json", "study.csv", "best.toml", ".identity.json"

type Kind = Literal["compare", "sweep", "optimise"]
type Objective = Literal["life", "iron"]
type RankedBy = Literal["life", "iron", "cost"]

NO_EFFECT = 0.005  # a smaller relative difference is a tie
PROVEN = 0.9  # the chance from which a variant counts as better than the reference


@dataclass(frozen=True)
class Difference:
    """From the reference: with its 80 % interval and its chance of being above 0, unless the error bars are off."""

    value: float
    low: float | None = None
    high: float | None = None
    chance: float | None = None


@dataclass(frozen=True, repr=False)
class Row(Summarised):
    """One variant. A failed one has a `message` and no numbers."""

    name: str
    folder: str  # of its run, from the study's folder
    values: dict[str, Any]  # of the study's keys
    status: Literal["ok", "failed"]
    message: str = ""
    life: Life | None = None
    mass_kg: float | None = None
    kg_per_tonne: float | None = None  # of mould, for each tonne cast in its life
    cavity_m3: float | None = None
    place: str = ""  # where it cracks
    solve: str = ""  # equal for rows that share a finite-element solve
    rank: int | None = None
    change: float | None = None  # in life, as a fraction of the reference's
    within_mesh_error: bool = False  # of the reference
    tied: bool = False  # within the mesh error of the row ranked just above
    on_front: bool = False  # no other variant is both as light and as long-lived
    warnings: tuple[Notice, ...] = ()
    ages: bool = True  # its material has an ageing table
    label: str = ""  # `name`, with the values as they were typed
    typed: dict[str, str] = field(default_factory=dict)  # those of `values` that were typed with a unit
    expected: float | None = None  # see `pours`
    mode: str = ""  # the commonest cause of its end
    crazing: float | None = None  # the pours to `life.crazing_depth`
    crazing_counted: bool = False  # whether crazing can end its life
    weight_ratio: float | None = None  # the mould's mass over the ingot's
    cost_per_tonne: float | None = None
    currency: str = ""
    disqualified: str = ""  # why it cannot be used
    gain: Difference | None = None  # in `pours`, as a fraction of the reference's
    saving: Difference | None = None  # in `cost_per_tonne`
    no_effect: bool = False  # its `pours` tie with the reference's
    fleet: str = ""  # the records that its case was fitted to; the next three are in that fleet
    p10: float | None = None
    p90: float | None = None
    causes: dict[str, float] | None = None

    @property
    def title(self) -> str:
        """The name to show."""
        return self.label or self.name

    @property
    def pours(self) -> float:
        """The life that the study compares: a fitted fleet's mean, or `total`. `optimise` also counts crazing."""
        return self.total if self.expected is None else self.expected

    @property
    def shows_interval(self) -> bool:
        """Whether its gain has an interval, and is no tie."""
        return self.gain is not None and self.gain.low is not None and not self.no_effect

    def objective(self, by: RankedBy) -> float:
        """Return the value to minimise: 1 / life, or the iron or the cost per tonne. It is 0 for an unbounded life."""
        if by == "life":
            return 1 / self.pours if self.pours > 0 else math.inf
        per_tonne = self.kg_per_tonne if by == "iron" else self.cost_per_tonne
        return math.inf if per_tonne is None else per_tonne

    def shown(self, key: str) -> str:
        """Return a key's value as it was typed."""
        return self.typed.get(key) or show(self.values.get(key))

    @property
    def total(self) -> float:
        return self.life.total if self.life else math.nan

    @property
    def overheated(self) -> bool:
        return self.life is not None and self.life.end == "overheated"

    def _summary(self) -> dict[str, str]:
        if self.life is None:
            return {"name": self.name, "failed": self.message}
        rank = f"none, as {self.disqualified}" if self.disqualified else str(self.rank)
        return {"name": self.name, "life": in_pours(self.pours), "rank": rank}


@dataclass(frozen=True)
class MeshCheck:
    """One variant's life on the study's mesh and on a finer one; `error` is the share of the first that is in doubt."""

    name: str
    size: float
    fine_size: float
    life: float
    fine_life: float
    error: float


@dataclass(frozen=True)
class Optimum:
    """What a search found. A gain is a fraction of the base's life, or the fraction of its iron per tonne saved."""

    objective: Objective
    bounds: dict[str, tuple[float, float]]
    cavity_key: str | None  # the dimension that was solved to hold the cavity's volume
    max_mass_kg: float | None
    min_wall: float
    budget: int
    solves: int
    winner: str
    gain: float | None
    fine_gain: float | None  # with the winner and the base both on the finer mesh
    confirmed: bool  # the gain passes the mesh error on both meshes
    typed_bounds: dict[str, str] = field(default_factory=dict)  # those that were typed with a unit
    crazing_factor: float | None = None  # assumed for the search, if the case has none


@dataclass(frozen=True, repr=False)
class Study(Summarised):
    """A comparison, a sweep or a search, with the keys of [study.json](studies.md) as attributes.

    `rows` holds every variant. `winner` names the row to choose, or is None.
    """

    format: int
    kind: Kind
    name: str
    keys: tuple[str, ...]  # varied, or differing between the cases
    rows: tuple[Row, ...]  # in the order asked for
    reference: str | None  # the row that changes are measured from
    mesh_error: float | None  # as a fraction of the life; None if it was not measured
    mesh_checks: tuple[MeshCheck, ...]
    optimum: Optimum | None
    warnings: tuple[Notice, ...]
    counts: dict[str, int]  # of this command: runs solved, made from a shared solve, found finished, and failed
    ranked_by: RankedBy = "life"
    winner: str | None = None  # the row to choose; None if the best tie, or if all are disqualified

    @property
    def ranked(self) -> tuple[Row, ...]:
        """The rows that have a result, best first."""
        rows = (row for row in self.rows if row.rank)
        return tuple(sorted(rows, key=lambda row: (row.rank, row.objective(self.ranked_by), row.mass_kg or 0)))

    def row(self, name: str) -> Row:
        """Return the row of this name."""
        return {row.name: row for row in self.rows}[name]

    def to_dataframe(self) -> Any:
        """Return the rows of study.csv as a pandas table. An unbounded life is inf."""
        return dataframe(*_table(self, flag=bool)).fillna(math.nan).infer_objects()

    def _summary(self) -> dict[str, str]:
        entries = {"name": self.name, "variants": str(len(self.rows)), "winner": self.winner or "none"}
        entries["ranked by"] = self.ranked_by
        for place, row in enumerate(self.ranked[:3], start=1):
            entries[f"no. {place}"] = (
                f"{row.title}, {in_pours(row.pours)}{', disqualified' if row.disqualified else ''}"
            )
        return entries | notice_codes(self.warnings)


def mixes_ageing(rows: Iterable[Row]) -> bool:
    """Return whether a material that never ages is ranked against one that does."""
    return len({row.ages for row in rows if row.life}) > 1


def mixes_fleets(rows: Iterable[Row]) -> bool:
    """Return whether the rows differ in the scrap records that they were fitted to."""
    return len({row.fleet for row in rows if row.life and not row.overheated}) > 1


def show(value: Any) -> str:
    """A key's value, as text."""
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(to_jsonable(value), ensure_ascii=False)


def split_quantity(value: Any) -> tuple[float, str] | None:
    """Return the number and the unit of a text such as "8 h", or None for anything else."""
    number = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
    found = re.fullmatch(rf"\s*({number})\s*([^\d\s.,].*?)\s*", value) if isinstance(value, str) else None
    return (float(found[1]), found[2]) if found else None


def save_study(folder: Path, study: Study) -> None:
    write_csv(folder / TABLE, *_table(study, flag=show))
    write_json(folder / STUDY, study)


def _table(study: Study, flag: Callable[[bool], object]) -> tuple[list[str], list[list[object]]]:
    """Return the header and the rows of study.csv. `flag` gives the cell for a truth value."""

    def cells(row: Row) -> list[object]:
        life, values = row.life, [row.values.get(key) for key in keys]
        return [
            row.name,
            *(value if type(value) in (int, float) else show(value) for value in values),
            *((life.total, life.initiation, life.propagation) if life else (None, None, None)),
            *(row.mass_kg, row.status, row.kg_per_tonne, row.cavity_m3, life.end if life else None, row.rank),
            *(row.change, flag(row.within_mesh_error) if life and study.mesh_error is not None else None),
            *(row.folder, " ".join(row.message.split())),
            *(row.title, row.disqualified, row.pours if life else None, row.p10, row.p90, row.mode, row.crazing),
            *(*parts(row.gain), flag(row.no_effect) if row.gain else None),
            *(row.weight_ratio, row.cost_per_tonne, *parts(row.saving)),
        ]

    def parts(difference: Difference | None) -> tuple[float | None, ...]:
        return astuple(difference) if difference else (None,) * 4

    keys = [key for key in study.keys if key != "name"]
    header = ["name", *keys, "total", "initiation", "propagation", "mass_kg", "status", "kg_per_tonne", "cavity_m3"]
    header += ["end", "rank", "change", "within_mesh_error", "folder", "message"]
    header += ["label", "disqualified", "expected", "p10", "p90", "mode", "crazing"]
    header += ["gain", "gain_low", "gain_high", "chance_longer", "no_effect"]
    header += ["weight_ratio", "cost_per_tonne", "saving", "saving_low", "saving_high", "chance_cheaper"]
    return header, [cells(row) for row in study.rows]
