"""Headings and numbers as people and loggers write them."""

import functools
import math
import re
import unicodedata
from typing import Literal

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.inputs.units import convert, split_power

type Mark = Literal[".", ","]

_SPELLINGS = {
    "°C": "c °c oc degc deg.c degreec degreesc celsius °celsius degreescelsius degreecelsius "
    "gradc centigrade st.c stc ?c \ufffdc â°c",
    "°F": "f °f degf deg.f degreef degreesf fahrenheit degreesfahrenheit gradf ?f \ufffdf â°f",
    "K": "k °k degk kelvin",
    "s": "s sec sec. secs second seconds sek",
    "ms": "ms msec millis millisecond milliseconds",
    "µs": "μs us usec",
    "min": "min mins minute minutes minuty",
    "h": "h hr hrs hour hours godz",
    "d": "d day days",
    "h:mm": "h:mm hh:mm h:mm:ss hh:mm:ss",
    "m:ss": "m:ss mm:ss",
    "µm": "μm um micron microns",
    "in": "in inch inches",
    "%": "% pct percent",
    "µm/m": "μm/m um/m με microstrain",
    "MPa": "mpa n/mm2",
    "MPa √m": "mpa√m mpam^0.5 mpam0.5 mpam1/2 mpam^1/2 mpasqrt(m) mpasqrtm",
    "W/(m K)": "w/mk w/(mk) w/m/k w/m°c",
    "J/(kg K)": "j/kgk j/(kgk) j/kg/k j/kg°c",
    "1/K": "1/k /k k-1 k^-1 1/°c /°c °c-1",
    "N": "n newton newtons",
    "lbf": "lbf lb lbs",
    "V": "v volt volts vdc",
    "mm²": "mm2 mm^2",
    "": "- 1 mm/mm m/m in/in cycle cycles pour pours",
    **{unit: unit.lower() for unit in ("mm", "cm", "m", "kN", "kip", "kgf", "GPa", "kPa", "Pa", "psi", "ksi")},
    **{unit: unit.lower() for unit in ("J", "mV", "mA", "ohm")},
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_DEGREE_SIGNS = str.maketrans("º˚ﾟ", "°°°")
LENGTHS = ("mm", "µm", "cm", "m", "in")
MISSING = {"", "-", "--", "---", "n/a", "na", "nan", "#n/a", "null", "none"}
_BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_NUMBER = re.compile(r"([-+]?) ?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)? *(.*)")
_VALUE = re.compile(r"(?:[-+−] *)?[.,]?\d[\d.,:/+\-eETZ\xa0\u202f]*( [\d:.,+\-Z]+)?( ?[^\d\s;,|(\[<]{1,4})?")
# One mark with three digits after it may group thousands; every other number shows what its marks mean.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = {
    mark: re.compile(
        rf"^[-+− ]*(?:(?:0|\d{{4,}})?{m}\d+|\d+{m}(?:\d\d?|\d{{4,}}|\d+[eE][-+]?\d+)|\d+(?:[{o} \xa0]\d{{3}})+{m}\d+)"
        r"(?![\d.,:/-])",
        re.MULTILINE,
    )
    for mark, m, o in ((".", r"\.", ","), (",", ",", "."))
}


def tidy(text: str) -> str:
    """Return the text with full-width and typographic characters as plain ones, and with single spaces."""
    text = unicodedata.normalize("NFKC", text.translate(_DEGREE_SIGNS))
    return " ".join(re.sub("[\u200b\ufeff]", "", text).replace("−", "-").replace("–", "-").split())


def words(name: str) -> list[str]:
    """Return the words of a name, without case, accents or punctuation."""
    plain = unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))
    return re.findall(r"[^\W_]+", "".join(char for char in plain if not unicodedata.combining(char)))


@functools.lru_cache(maxsize=16384)
def key(name: str) -> str:
    """Return what two spellings of one name share. A break between digits counts: T1.1 is not T11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))


def known_unit(text: str) -> str | None:
    """Return the usual spelling of a unit, or None if this is not a common one."""
    text = tidy(text)
    if found := _BRACKET.fullmatch(text):
        text = found[1] or found[2] or ""
    scale, rest = split_power(text)
    if scale != 1 and rest:
        return f"{scale:.0e} {unit}" if (unit := known_unit(rest)) else None
    return "MN" if text == "MN" else _UNITS.get(re.sub(r"^in |[ *·]", "", text.lower()))


def split_heading(heading: str) -> tuple[str, str | None]:
    """Return the name and the unit in `T1 [°C]`, `T1 (°C)`, `T1, °C`, `T1/°C` or `T1_C`."""
    heading = tidy(heading)
    brackets = list(_BRACKET.finditer(heading))
    for found in reversed(brackets):
        if (unit := known_unit(found[0])) is not None and found[0] != "(1)":
            return tidy(heading[: found.start()] + heading[found.end() :]), unit
    for found in re.finditer(r"(?: in |[ _,/]+|(?=°))", heading):
        name, rest = heading[: found.start()], heading[found.end() :]
        if name and (unit := known_unit(rest)):
            return name, unit
    if brackets and brackets[-1].start() and not re.fullmatch(r"\([\d,]+\)", brackets[-1][0]):  # not an index
        found = brackets[-1]
        name = tidy(heading[: found.start()] + heading[found.end() :])
        return name, found[0][1:-1].strip() or None
    return heading, None


def filled(row: list[str]) -> list[str]:
    """Return the entries of a row that are not empty."""
    return [entry for entry in row if entry.strip()]


def is_value(entry: str) -> bool:
    """Return whether an entry looks like a number, a date or a time."""
    return _VALUE.fullmatch(entry.strip()) is not None


def decimal_marks(text: str) -> set[str]:
    """Return the marks that some line of `text` proves to be decimal."""
    return {mark for mark, proof in _DECIMAL.items() if mark in text and proof.search(text)}


def first_ambiguous(text: str) -> str | None:
    """Return the first number, one to a line, whose mark may be decimal or may group thousands."""
    found = re.search(rf"^ *[-+−]?({_EITHER.pattern})(?![\d.,eE])", text, re.MULTILINE)
    return found[1] if found else None


def parse_number(entry: str, decimal: Mark) -> tuple[float, str] | None:
    """Return a number and the text after it. `decimal` settles only what the entry itself leaves open."""
    entry = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", lambda m: f"-{m[1] or m[2]}", tidy(entry).removeprefix("'"))
    found = _NUMBER.fullmatch(entry)
    if not found:
        return None
    digits = found[2].strip()
    marks = re.findall("[.,]", digits)
    point = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
    if point != decimal and _EITHER.fullmatch(digits) and not found[3]:
        point = ""
    whole, _, fraction = digits.partition(point) if point else (digits, "", "")
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*", whole) or not re.fullmatch(r"\d*", fraction):
        return None
    sign, _, exponent, rest = found.groups("")
    whole = re.sub(r"\D", "", whole)
    return float(f"{sign}{whole}.{fraction}{exponent}"), rest


def parse_column(text: str, decimal: Mark) -> tuple[Array, dict[int, str]]:
    """Return a column's numbers, NaN where there is none, and the units typed beside them. It has an entry a line."""
    written = text.split("\n")
    quick = text.replace("_", "?")  # float() would take 1_0 for 10
    if decimal == ",":
        quick = quick.replace(".", "?").replace(",", ".")
    careful = functools.cache(lambda entry: parse_number(entry, decimal))
    values, units = [], {}
    for entry in quick.split("\n"):
        try:
            values.append(float(entry))
        except ValueError:
            number, rest = careful(written[len(values)]) or (math.nan, "")
            if rest and (unit := known_unit(rest)) is not None:
                units[len(values)] = unit
            elif rest:
                number = math.nan
            values.append(number)
    numbers = np.array(values)
    numbers[np.abs(numbers) >= 1e30] = np.nan  # 9.9E+37 is how instruments write an overload
    return numbers, units


def in_unit(values: Array, given: str, unit: str) -> Array:
    """Convert an array. Raises ValueError if the units are of different kinds."""
    quick = {
        ("K", "°C"): (1.0, -273.15),
        ("°F", "°C"): (5 / 9, -160 / 9),
        ("µm", "mm"): (1e-3, 0.0),
        ("kN", "N"): (1e3, 0.0),
        ("d", "s"): (86400.0, 0.0),
    }
    if given == unit:
        return values
    if (given, unit) in quick:
        scale, zero = quick[given, unit]
    elif not given:
        raise ValueError(f"a plain number is not in {unit}")
    else:
        zero = convert(f"0 {given}", unit)
        scale = convert(f"1 {given}", unit) - zero
    return values * scale + zero
