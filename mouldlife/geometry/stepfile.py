"""What the text of a STEP file (ISO 10303-21) tells without a CAD kernel: its unit of length and its extent."""

import re
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.geometry.families.imported import MILLIMETRES, StepFile
from mouldlife.geometry.readers.detection import first_block
from mouldlife.inputs.schema import BadKey
from mouldlife.inputs.text import read_text

_PREFIXES = {"$": 1000.0, ".KILO.": 1e6, ".DECI.": 100.0, ".CENTI.": 10.0, ".MILLI.": 1.0, ".MICRO.": 1e-3}


def read_step(path: Path) -> str:
    """Return the file's text, or refuse one that is not STEP or is cut short."""
    try:
        is_step = b"ISO-10303-21" in first_block(path)
        text = read_text(path, StepFile.max_bytes).replace("\xa0", " ").lstrip() if is_step else ""
    except OSError as error:
        raise BadKey("mould.file", f"{path} cannot be read ({error.strerror}); give a readable file") from None
    except InputError as error:
        raise BadKey("mould.file", str(error)) from None
    if not text.startswith("ISO-10303-21"):
        raise BadKey("mould.file", f"{path} is not a STEP file; export the solid as STEP AP203, AP214 or AP242")
    if "END-ISO-10303-21" not in text:
        raise BadKey("mould.file", f"{path} is cut short; copy or export it again")
    return text


def _entities(text: str) -> dict[str, str]:
    return dict(re.findall(r"(#\d+)=([^;]*);", re.sub(r"\s+", "", text)))


def stated_unit(text: str) -> float | None:
    """Return the millimetres in the unit of length that the file's geometry is given in, if it states one."""
    entities = _entities(text)

    def size(name: str) -> float | None:
        entity = entities.get(name, "")
        if metric := re.search(r"SI_UNIT\((\$|\.\w+\.),\.METRE\.\)", entity):
            return _PREFIXES.get(metric[1])
        converted = re.search(r"CONVERSION_BASED_UNIT\('[^']*',(#\d+)\)", entity)
        ratio = converted and re.search(r"LENGTH_MEASURE\(([-+.\dEe]+)\),(#\d+)", entities.pop(converted[1], ""))
        base = size(ratio[2]) if ratio else None
        return float(ratio[1]) * base if ratio and base else None

    for entity in list(entities.values()):
        if context := re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)\)", entity):
            for name in context[1].split(","):
                if found := size(name):
                    return found
    return None


def unit_of(mould: StepFile, stated: float | None) -> float:
    """Return the millimetres that a number in the file stands for."""
    if mould.units:
        return MILLIMETRES[mould.units]
    if stated is None:
        raise BadKey("mould.units", f'{mould.file} states no unit of length; give it here, as units = "mm"')
    return stated


def extent(text: str) -> Array:
    """Return the size of the box round the file's vertices, in its own unit."""
    entities = _entities(text)
    found = [(0.0, 0.0, 0.0)]
    for entity in entities.values():
        vertex = re.fullmatch(r"VERTEX_POINT\('[^']*',(#\d+)\)", entity)
        numbers = re.findall(r"[(,]([-+]?\d+\.\d*(?:[Ee][-+]?\d+)?)", entities.get(vertex[1], "")) if vertex else []
        if len(numbers) == 3:
            found.append((float(numbers[0]), float(numbers[1]), float(numbers[2])))
    return np.asarray(np.ptp(found[1:] or found, axis=0))
