"""Faults that lie between the tables of a design."""

import math
from collections.abc import Callable

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.geometry import stepfile
from mouldlife.geometry.design import Design, Melt
from mouldlife.geometry.families.base import Dimensioned
from mouldlife.geometry.families.imported import StepFile
from mouldlife.geometry.plate import PlateShape
from mouldlife.inputs.schema import BadKey

PROBE_TOLERANCE = 2.0
# A level this close to an edge is moved onto it, or the strip between them would be meshed with slivers.
_SNAP = 0.5


def check_design(design: Design) -> None:
    """Raise BadKey, with a key from the case's root, if the tables do not fit together.

    What depends on an imported shape is checked when its file is read.
    """
    for probe in design.probes:
        if probe.body != "mould" and getattr(design, probe.body) is None:
            raise BadKey(f"probe.{probe.name}.body", f"the case has no [{probe.body}]; add it, or move the probe")
    if isinstance(design.mould, StepFile):
        stepfile.unit_of(design.mould, stepfile.stated_unit(stepfile.read_step(design.mould.file)))
    if not isinstance(design.mould, Dimensioned):
        return
    shape = design.mould.exact_shape()
    nearest: dict[str, Callable[[Array], Array]] = {"mould": shape.nearest_metal}
    if design.melt:
        if not shape.cavity:
            raise BadKey("melt", f"a {design.mould.shape} has no cavity to pour into; remove [melt]")
        level = melt_levels(design.melt, shape.cavity.levels)[1]
        nearest["melt"] = lambda point: shape.nearest_melt(point, level)
    if design.plate:
        plate = PlateShape.under(design.plate, shape.foot)
        nearest["plate"] = lambda point: np.clip(point, plate.low, plate.high)
    check_probes(design, lambda body, point: nearest[body](point))


def melt_levels(melt: Melt, edges: list[float]) -> tuple[float, float]:
    """Return the heights of the hot top's lower edge and of the melt's surface.

    `edges` run from the floor to the rim.
    """
    floor, rim = edges[0], edges[-1]
    fill = melt.fill or rim - floor
    if fill > rim - floor + _SNAP:
        raise BadKey("melt.fill", f"{fill:g} mm overflows the cavity, which is {rim - floor:g} mm deep; use less")
    if fill < 0.01 * (rim - floor):
        raise BadKey("melt.fill", f"{fill:g} mm barely wets a cavity {rim - floor:g} mm deep; bare lengths are in mm")
    if melt.hot_top > fill - 1:
        raise BadKey("melt.hot_top", f"{melt.hot_top:g} mm lines the whole melt, which is {fill:g} mm deep; use less")

    def snapped(z: float) -> float:
        return next((edge for edge in reversed(edges[1:]) if abs(edge - z) <= _SNAP), z)

    return snapped(floor + fill - melt.hot_top), snapped(floor + fill)


def check_probes(design: Design, nearest: Callable[[str, Array], Array]) -> None:
    """Refuse a probe that is outside its body. `nearest` gives the point of a body that is closest to a given one."""
    for probe in design.probes:
        near = nearest(probe.body, np.clip(probe.at, -1e7, 1e7))
        gap = math.dist(near, probe.at)
        if gap > PROBE_TOLERANCE:
            place = ", ".join(str(round(value)) for value in near)
            raise BadKey(
                f"probe.{probe.name}.at",
                f"lies {gap:.4g} mm outside the {probe.body}; the nearest point of metal is [{place}]. "
                "The origin is the centre of the mould's bottom face, and z is up",
            )
