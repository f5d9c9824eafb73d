"""Materials side by side: properties against temperature and age, growth rates and figures of merit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.materials import Curve, Material
from mouldlife.materials.merit import FORMULAS, figures_of_merit
from mouldlife.materials.model import ROOM
from mouldlife.materials.summary import heading
from mouldlife.materials.tables import AGEING_COLUMNS
from mouldlife.report.page import write_page
from mouldlife.report.plots import COLOURS, chart, label, legend, plot

__all__ = ["plot_materials"]

_CURVES = ("conductivity", "specific_heat", "modulus", "expansion", "yield_strength", "tensile_strength")

type Series = tuple[Array, Array] | None


@plot
def _chart(names: Sequence[str], series: Sequence[Series], x: str, y: str, log: bool = False) -> Figure:
    figure, axes = chart(x, y, fit=True, height=3.0)
    for index, (name, points) in enumerate(zip(names, series, strict=True)):
        if points is not None:
            marker = "" if log else "o"
            axes.plot(*points, marker=marker, markersize=3.5, color=COLOURS[index % len(COLOURS)], label=label(name))
    if log:
        axes.set(xscale="log", yscale="log")
    elif min(points[1].min() for points in series if points) >= 0:
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    if len(names) > 1:
        legend(axes)
    return figure


def _hot(curve: Curve | None) -> Series:
    return None if curve is None else (np.array(curve.temperature or (ROOM,)), np.array(curve.value))


def _ages(material: Material) -> Array:
    return np.array(material.ageing.pours if material.ageing else (0.0,))


def _merit(material: Material, key: str) -> Series:
    values = [figures_of_merit(material, age).figures.get(key) for age in _ages(material)]
    return None if None in values else (_ages(material), np.array(values))


def _growth(material: Material) -> Series:
    if material.growth is None:
        return None
    c, m = float(material.growth.C(ROOM)), float(material.growth.m(ROOM))
    low = max(float(material.growth.threshold(ROOM)), (1e-8 / c) ** (1 / m))
    high = (1 - material.growth.ratio) * material.at_age("toughness") if material.has("toughness") else 10 * low
    delta_k = np.geomspace(low, max(float(high), low), 2)
    return delta_k, c * delta_k**m


def plot_materials(materials: Sequence[Material], path: str | Path) -> None:
    """Write one HTML file with a chart for each property that any of the materials has."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the charts are written as one web page. End the name with .html.")
    names = [material.name for material in materials]
    sections: dict[str, list[tuple[str, str]]] = {}

    def add(section: str, title: str, x: str, series: list[Series], log: bool = False) -> None:
        if any(points is not None for points in series):
            sections.setdefault(section, []).append((_chart(names, series, x, title, log), title))

    for key in _CURVES:
        add("Against temperature", heading(key), "Temperature, °C", [_hot(getattr(m, key)) for m in materials])
    for key in AGEING_COLUMNS:
        if any(getattr(material.ageing, key, None) for material in materials):
            aged = [(_ages(m), m.at_age(key, _ages(m))) if m.has(key) else None for m in materials]
            add("Cold, after thermal cycling", heading(key), "Pours", aged)
    for key, formula in FORMULAS.items():
        add("Figures of merit", f"{key.capitalize()}: {formula}", "Pours", [_merit(m, key) for m in materials])
    add("Crack growth in new metal", "da/dN, mm a cycle", "dK, MPa √m", [_growth(m) for m in materials], log=True)
    write_page(Path(path), "materials.html", materials=materials, sections=sections)
