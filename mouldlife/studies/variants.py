"""The cases of a study, each with a name and a folder."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mouldlife.case import Case
from mouldlife.case.prices import Prices
from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.core.options import option, setting
from mouldlife.fracture import LifeSettings, check_life
from mouldlife.geometry import cell_size, estimate_cells
from mouldlife.inputs.keys import set_key
from mouldlife.inputs.tabular.messages import listed
from mouldlife.inputs.units import convert
from mouldlife.results.study import show
from mouldlife.studies.typed import TypedRange, typed_values
from mouldlife.studies.vary import interval

FINER = 0.7  # the cell size of a mesh check, as a share of the variant's
NOT_VARIED = ("format", "name", "notes", "output", "fitted", "report")


@dataclass(frozen=True)
class Variant:
    """`base` with `settings` applied. Thousands may be held at once, so the case itself is built when needed."""

    name: str
    folder: str
    values: dict[str, Any]  # as shown in the table
    base: Case
    settings: dict[str, Any] = field(default_factory=dict)
    fault: str = ""  # why it is impossible
    fingerprint: str = ""
    solve: str = ""
    cells: int = 0
    fields: bool = False  # whether it keeps its nodal history
    ages: bool = True  # whether its metal weakens with use
    life: LifeSettings = field(default_factory=LifeSettings)
    prices: Prices | None = None
    typed: dict[str, str] = field(default_factory=dict)  # those of `values` that were typed with a unit
    label: str = ""  # `name` with those, if it is made of the values
    unchecked_stripping: float | None = None  # the time in the mould of a melt that has no freezing range

    def case(self) -> Case:
        """Build the variant's case."""
        return self.base.with_values(self.settings)


def folder_name(name: str) -> str:
    """Return the name itself where any file system and shell would take it; otherwise its safe part and a hash."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_.=,-]{0,78}[a-z0-9]", name.replace(", ", ",")):
        return name.replace(", ", ",")
    safe = re.sub(r"[^a-z0-9_.=,]+", "-", name.lower().replace(", ", ","))[:60].strip("-.")
    return f"{safe or 'variant'}~{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Return the shortest end of each key that tells it from the others: `wall` for `mould.wall`."""

    def shortest(key: str) -> str:
        parts = key.split(".")
        ends = (".".join(parts[start:]) for start in reversed(range(len(parts))) if not parts[start].isdecimal())
        return next((end for end in ends if sum(f".{other}".endswith(f".{end}") for other in keys) == 1), key)

    return {key: shortest(key) for key in keys}


def label(values: Mapping[str, Any]) -> str:
    """Return a name for these values, such as "wall=120, draft=5"."""
    return ", ".join(f"{short}={show(values[key])}" for key, short in short_keys(list(values)).items())


def complete(variant: Variant, case: Case | None = None) -> Variant:
    """Return the variant with its fingerprints and cell count, or with its fault if its case is impossible."""
    try:
        case = case or variant.case()
        check_life(case.mould.material, case.life)
    except InputError as error:
        return replace(variant, fault=fault_of(error, variant.base))
    in_mould = sum(stage.duration for stage in case.stage if not stage.stripped)
    return replace(
        variant,
        fingerprint=case.fingerprint(),
        solve=case.solve_fingerprint(),
        cells=estimate_cells(case.design),
        fields=case.output.fields != "none",
        ages=case.mould.material.last_age > 0,
        life=case.life,
        prices=case.prices,
        unchecked_stripping=in_mould if case.melt and not case.melt.material.freezing else None,
    )


def fault_of(error: Exception, case: Case) -> str:
    """Return the message without the file's name, which the study shows already."""
    return "\n".join(line.removeprefix(f"{case.source}: ") for line in str(error).splitlines())


def output_settings(fields: bool) -> dict[str, Any]:
    """Return the keys that make a variant keep its `fields`, or not."""
    return {} if fields else {"output.fields": "none"}


def vary(
    base: Case,
    values: Mapping[str, Any],
    fields: bool = False,
    name: str | None = None,
    ranges: Mapping[str, TypedRange] | None = None,
) -> Variant:
    """Return the variant of `base` with these keys set. `ranges` gives the units in which to show bare numbers.

    It is named after the values in bare numbers, so "0.12 m" and 120 are one variant.
    """
    settings = {**values, **output_settings(fields)}
    # TOML also has dates, nan and inf, and a script may give paths: the table shows those as text.
    shown = json.loads(json.dumps(dict(values), default=str), parse_constant=str)
    typed = typed_values(values, ranges or {})
    try:
        case, fault = _with_probes_inside(base, settings), ""
        shown |= {key: number for key in values if type(number := resolved(case, key)) in (int, float)}
    except InputError as error:
        case, fault = None, fault_of(error, base)
    title, name = name or label(shown | typed), name or label(shown)
    variant = Variant(name, f"variants/{folder_name(name)}", shown, base, fault=fault, typed=typed, label=title)
    if case is None:
        return variant
    settings["name"] = f"{base.name[:200]}: {name[:290]}"
    return complete(replace(variant, settings=settings), case.model_copy(update={"name": settings["name"]}))


def _with_probes_inside(base: Case, settings: dict[str, Any]) -> Case:
    """Return the case with these settings. A probe that the new shape leaves outside the metal is dropped from them."""
    varied = any(key.split(".")[0] == "probe" for key in settings)
    while True:
        try:
            return base.with_values(settings)
        except InputError as error:
            fault, probes = fault_of(error, base), settings.get("probe", base.to_dict()["probe"])
            kept = [] if varied else [probe for probe in probes if not fault.startswith(f"probe.{probe['name']}.at")]
            if varied or len(kept) == len(probes):
                raise
            settings["probe"] = kept


def probe_notices(variant: Variant) -> Iterator[Notice]:
    """Yield a notice on the probes that the variant's shape leaves outside the metal."""
    if "probe" in variant.settings and "probe" not in variant.values:
        kept = {probe["name"] for probe in variant.settings["probe"]}
        yield Notice(
            "probes-dropped",
            f"This shape leaves {listed(p.name for p in variant.base.probe if p.name not in kept)} outside the metal, "
            "so it ran without. A probe on a face stays on that face if it has follow = true.",
        )


def stripping_notices(found: Sequence[Variant]) -> Iterator[Notice]:
    """Yield a notice if the variants differ in a stripping time that cannot be checked."""
    if len({variant.unchecked_stripping for variant in found} - {None}) > 1:
        yield Notice(
            "freezing-unknown",
            "The variants are stripped at different times, but the melt has no freezing range, so nothing checks that "
            "the ingot is frozen. Add melt.material.freezing.",
        )


def resolved(case: Case, key: str) -> Any:
    """Return the value in bare units; None if the key is left to its default."""
    try:
        return case.get(key)
    except InputError:
        return None


def distinct(variants: Iterable[Variant]) -> list[Variant]:
    """Return one variant for each folder."""
    return list({variant.folder: variant for variant in variants}.values())


def finer(variant: Variant) -> Variant:
    """Return the same variant on a finer mesh."""
    size = float(f"{FINER * cell_size(variant.case().design):.4g}")
    settings = {**variant.settings, "mesh.size": size, **output_settings(fields=False)}
    return complete(Variant(variant.name, f"finer/{Path(variant.folder).name}", {}, variant.base, settings))


def check_keys(base: Case, values: Mapping[str, Any]) -> None:
    """Refuse a key that the case cannot have, whatever its value."""
    if not values:
        example = option("vary", {"mould.wall": "120,140,160"})
        raise InputError(f"{option('vary')}: missing; say what to vary, as in {example}")
    for key, value in values.items():
        if key.split(".")[0] in NOT_VARIED:
            raise InputError(f"{option('vary')} {key}: has no effect on the life; give it one value with {setting()}")
        try:
            set_key(base.to_dict(), key, value)
        except InputError as error:
            raise InputError(f"{base.source}: {error}") from None
        try:
            base.with_values({key: value})
        except InputError as error:
            for line in fault_of(error, base).splitlines():
                blamed, unknown, _ = line.partition(": unknown ")
                if unknown and f"{key}.".startswith(f"{blamed}.") and _.startswith(("key", "face")):
                    raise InputError(f"{base.source}: {line}") from None


def numeric_bounds(
    base: Case, given: Mapping[str, str | Sequence[Any]]
) -> tuple[dict[str, tuple[float, float]], set[str]]:
    """Return each key's bounds as bare numbers, and the keys that take whole numbers."""
    ends = {key: interval(key, text) for key, text in given.items()}
    check_keys(base, {key: low for key, (low, _) in ends.items()})
    bounds, whole = {}, set()
    for key, pair in ends.items():
        low, high = (_bare(base, key, end) for end in pair)
        if not low < high:
            raise InputError(f"{option('vary')} {key}: the first bound, {low:g}, must be below the second, {high:g}")
        bounds[key] = float(low), float(high)
        if int in (type(low), type(high)):
            whole.add(key)
    return bounds, whole


def _bare(base: Case, key: str, value: Any) -> float:
    try:
        found = base.with_values({key: value}).get(key)
    except InputError as error:
        try:  # a bound may be impossible by itself, and possible once other keys move
            return convert(value, "")
        except ValueError:
            raise InputError(f"{error}\nCorrect the bound {value}, or write it as a bare number.") from None
    if type(found) not in (int, float):
        raise InputError(
            f"{option('vary')} {key}: is not a number, so it has no bounds; list its values in a sweep instead"
        )
    return found  # type: ignore[no-any-return]
