"""A design case: a mould, its melt and its cycle."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from mouldlife.case.fingerprint import case_inputs, content_hashes, hash_inputs, serialise, short_hash, solve_inputs
from mouldlife.case.fitted import Fitted
from mouldlife.case.following import has_followers, is_dimension, move_probes
from mouldlife.case.limits import MAX_FITTED, MAX_PROBES, MAX_STAGES, check_limits
from mouldlife.case.prices import Prices
from mouldlife.case.stages import MAX_DURATION, Stage
from mouldlife.case.title_block import TitleBlock
from mouldlife.case.turnaround import free_last_duration, with_last_duration
from mouldlife.core.display import Summarised
from mouldlife.core.errors import InputError, suggest
from mouldlife.fracture import check_life
from mouldlife.fracture.settings import LifeSettings, with_default_method
from mouldlife.geometry import AnyMould, Design, Melt, MeshSettings, Plate, Probe, check_design
from mouldlife.inputs.keys import get_key, set_key
from mouldlife.inputs.schema import FORMAT, BadKey, Format, Table, validate
from mouldlife.inputs.text import read_toml
from mouldlife.inputs.units import Number, Time, Unit
from mouldlife.materials.constitutive import LAWS, Elastic


class Coating(Table):
    """A wash on the cavity, in series with `contact`."""

    resistance: Annotated[float, Field(ge=0, le=1), Unit("m² K/W")]
    """Its thickness over its conductivity."""


class Repeat(Table):
    """Pour again into the warm mould until the cycle repeats itself, and assess that cycle."""

    periodic: bool = True
    """False assesses the first pour."""
    tolerance: Annotated[float, Field(gt=0), Unit("K")] = 2.0
    """The largest change in the starting temperature from one pour to the next."""
    max_pours: int = Field(20, ge=1, le=200)
    """Give up, with a warning, after this many."""
    accelerate: bool = True
    """Take long steps in the earlier pours, and extrapolate from them. False solves every pour in turn, in full."""


class StressSettings(Table):
    """The stress solve."""

    model: str = "elastic"
    """The constitutive law: "elastic", or "plastic", which adds yield with kinematic hardening."""
    cycles: int = Field(2, ge=1, le=50)
    """Pours solved by the `plastic` model; the last is assessed."""
    gravity: bool = False
    """Self-weight. The mould then rests on its plate, or on the floor, and can lift off."""
    melt_pressure: bool = False
    """The melt's head on the cavity while it is in."""
    support_stiffness: Annotated[float, Field(gt=0, le=1e4), Unit("MPa/mm")] = 1.0
    """Of the bed under the mould. It spreads the reaction, as a rough seat does."""

    @model_validator(mode="after")
    def _registered(self) -> Self:
        if self.model not in LAWS:
            raise BadKey("model", f"{self.model!r} is not known; {suggest(self.model, LAWS)}")
        return self

    @property
    def law(self) -> type[Elastic]:
        """The class of the constitutive law."""
        return LAWS[self.model]


class SolverSettings(Table):
    """Accuracy and algorithms. The defaults suit most cases."""

    tolerance: Annotated[float, Field(ge=1e-4, le=50), Unit("K")] = 0.25
    """The error allowed in one time step, as a root mean square over the nodes."""
    sampling: Number = Field(1.0, ge=0.25, le=16)
    """How densely the stress is sampled in time; 2 is twice the default."""
    linear: Literal["auto", "direct", "multigrid"] = "auto"
    """The stress solver's preconditioner; `auto` goes by size."""
    checkpoint: Time = Field(600.0, ge=0)
    """The wall-clock time between checkpoints."""


class Output(Table):
    """What a run writes besides its results."""

    fields: Literal["key", "all", "none"] = "key"
    """ParaView fields at the key instants, at all of them, or at none."""
    format: Literal["vtu", "xdmf"] = "vtu"
    """Of the mould's ParaView fields. All the ranks write `xdmf` at once, which suits a very large mesh."""


class Case(Summarised, Table):
    """A validated case, with the tables of a case file as read-only attributes, such as `case.mould.wall`.

    Make one with `load_case` or `Case.from_dict`, and vary it with `with_values`.
    """

    format: Format
    """2. Format 1 is read too, and differs only in its default life method, `ageing`."""
    name: str = Field("", max_length=500)
    """The report's title; the file's name by default."""
    notes: str = ""
    """Shown in the report: where the dimensions come from, for instance."""
    turnaround: Annotated[Time, Field(gt=0, le=MAX_STAGES * MAX_DURATION)] | None = None
    """From pour to pour. The last stage lasts for what the others leave of it, so leave out that stage's duration."""
    mould: AnyMould
    melt: Melt | None = None
    plate: Plate | None = None
    coating: Coating | None = None
    stage: tuple[Stage, ...] = Field(min_length=1, max_length=MAX_STAGES)
    repeat: Repeat | None = None
    stress: StressSettings = Field(default_factory=StressSettings)
    mesh: MeshSettings = Field(default_factory=MeshSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    life: LifeSettings = Field(default_factory=LifeSettings)
    output: Output = Field(default_factory=Output)
    probe: tuple[Probe, ...] = Field((), max_length=MAX_PROBES)
    prices: Prices | None = None
    report: TitleBlock | None = None
    fitted: tuple[Fitted, ...] = Field((), max_length=MAX_FITTED)

    _source: str = PrivateAttr("case")
    _folder: Path = PrivateAttr(default_factory=Path)

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, data: Any) -> Any:
        return with_last_duration(with_default_method(data))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, items in (("stage", self.stage), ("probe", self.probe)):
            names = [item.name for item in items]
            for name in names:
                if names.count(name) > 1:
                    raise BadKey(f"{key}.{name}.name", f"is used twice; give each {key} its own name")
        self._check_stages()
        try:
            self.mould.material.require("elastic", "tensile")
            check_life(self.mould.material, self.life)
        except InputError as error:
            raise BadKey("mould.material", str(error)) from None
        check_design(self.design)
        check_limits(self.design, self.stage)
        return self

    def _check_stages(self) -> None:
        if self.melt is None:
            for stage in self.stage:
                if stage.contact is not None:
                    raise BadKey("melt", f"missing, but stage '{stage.name}' has `contact`; add a [melt] table")
            return
        full = [index for index, stage in enumerate(self.stage) if not stage.stripped]
        if not full:
            raise BadKey("stage", "every stage is stripped, so nothing is poured; unstrip one, or remove [melt]")
        for stage in self.stage[full[0] : full[-1] + 1]:
            if stage.stripped:
                later = self.stage[full[-1]].name
                raise BadKey(
                    f"stage.{later}.stripped", f"the ingot left in '{stage.name}'; write stripped = true here too"
                )
            if stage.contact is None:
                raise BadKey(f"stage.{stage.name}.contact", "missing; give it in W/(m² K), or write stripped = true")
            if self.plate is not None and stage.plate_contact is None:
                raise BadKey(f"stage.{stage.name}.plate_contact", "missing, and there is a plate; give it in W/(m² K)")
        if self.melt.temperature <= self.mould.temperature:
            raise BadKey("melt.temperature", f"must be above the mould's {self.mould.temperature:g} °C")
        if self.melt.fill_time >= sum(self.stage[index].duration for index in full):
            raise BadKey("melt.fill_time", "must be shorter than the time that the melt is in")

    @property
    def source(self) -> str:
        """The file that it came from, for messages."""
        return self._source

    @property
    def design(self) -> Design:
        return Design(self.mould, self.melt, self.plate, self.mesh, self.probe)

    def _summary(self) -> dict[str, str]:
        melt = f"{self.melt.material.name} at {self.melt.temperature:g} °C" if self.melt else "none"
        return {
            "name": self.name,
            "mould": f"{self.mould.shape}, of {self.mould.material.name}",
            "melt": melt,
            "stages": ", ".join(stage.name for stage in self.stage),
            "life method": self.life.method,
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any], values: Mapping[str, Any] | None = None) -> "Case":
        """Return the validated case of a dictionary with the tables of a case file, and with `values` set in it.

        `format` is the newest if it is left out, and paths start from the working folder. `data` is not changed.
        """
        if not isinstance(data, Mapping):
            raise InputError(f"data: give a dictionary with the tables of a case, not a {type(data).__name__}")
        return build_case({"format": FORMAT} | _as_toml(data), "case", Path.cwd(), values)

    def to_dict(self) -> dict[str, Any]:
        """Return the whole case as a dictionary, with bare numbers, its defaults and whole materials."""
        return self.model_dump(mode="json", exclude_none=True, exclude=None if self.fitted else {"fitted"})

    def get(self, key: str) -> Any:
        """Return the value at a dotted key such as `stage.solidify.contact`."""
        try:
            return get_key(self.to_dict(), key)
        except InputError as error:
            raise InputError(f"{self._source}: {error}") from None

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """Return a new case with these dotted keys set, as `--set` does."""
        return change_case(self, values)

    def fingerprint(self, *ignored: str) -> str:
        """A hash of everything that decides the result, imported files included, less the `ignored` tables."""
        return short_hash(serialise(case_inputs(self, ignored)) + content_hashes(self.mould.files))

    def solve_fingerprint(self) -> str:
        """Equal for cases that can share one finite-element solve."""
        return hash_inputs(solve_inputs(self))


def change_case(case: Case, values: Mapping[str, Any], *, all_follow: bool = False) -> Case:
    """Return the case with these dotted keys set. With `all_follow`, every probe on a face moves with it."""
    data = case.to_dict()
    if "criterion" not in case.life.model_fields_set:  # so that another method brings its own default
        del data["life"]["criterion"]
    return build_case(data, case._source, case._folder, values, all_follow=all_follow)


def build_case(
    data: dict[str, Any],
    source: str,
    folder: Path = Path(),
    values: Mapping[str, Any] | None = None,
    *,
    all_follow: bool = False,
) -> Case:
    """Return the validated case of a file's content, with `values` set in that content."""
    values = values or {}
    may_follow = all_follow or has_followers(data) or any(key.startswith("probe") for key in values)
    before = copy.deepcopy(data) if may_follow and any(map(is_dimension, values)) else None
    free_last_duration(data, values)
    for key, value in values.items():
        try:
            set_key(data, key, copy.deepcopy(value))
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if before and (all_follow or has_followers(data)):
        move_probes(before, data, folder, all_follow)
    case = validate(Case, data, source, folder)
    case._source, case._folder = source, folder
    return case


def load_case(path: str | Path | Mapping[str, Any], values: Mapping[str, Any] | None = None) -> Case:
    """Return the validated case of a file, with `values` set by dotted key. A dictionary goes to `Case.from_dict`."""
    if isinstance(path, Mapping):
        return Case.from_dict(path, values)
    path = Path(path)
    data = read_toml(path)
    data.setdefault("name", path.stem)
    return build_case(data, str(path), path.parent.resolve(), values)


def _as_toml(value: Any) -> Any:
    """Return a copy in the types that a TOML file gives: plain dictionaries, lists, numbers and text."""
    if isinstance(value, Mapping):
        return {key: _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if isinstance(value, Table):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
