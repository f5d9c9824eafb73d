"""A case at trial values. A probe on a face of the mould stays on that face when a dimension moves it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mouldlife.case import Case
from mouldlife.core.arrays import Array
from mouldlife.geometry.checks import PROBE_TOLERANCE
from mouldlife.geometry.families.base import Dimensioned
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import nearest_on


def is_dimension(key: str) -> bool:
    """Return whether changing the key needs a new mesh."""
    return bool(re.match(r"(mould|plate)\.(?!material|temperature)|melt\.(fill|hot_top)$", key))


def with_values(case: Case, values: Mapping[str, Any]) -> Case:
    """Return the case with these values. Probes on a face move with it; those inside the metal stay."""
    moving = {key: value for key, value in values.items() if is_dimension(key) and key.startswith("mould.")}
    if not moving or not isinstance(case.mould, Dimensioned):
        return case.with_values(values)
    mould = case.with_values({**{k: v for k, v in values.items() if not k.startswith("probe.")}, "probe": []}).mould
    assert isinstance(mould, Dimensioned)
    before, after = case.mould.exact_shape(), mould.exact_shape()
    probes = case.to_dict()["probe"]
    for probe in probes:
        if probe["body"] == "mould":
            moved = _follow(np.array(probe["at"]), before, after)
            probe["at"] = np.where(np.abs(moved - probe["at"]) < 1e-3, probe["at"], moved.round(3)).tolist()
    return case.with_values({"probe": probes, **values})


def _middle(ring: Array) -> Array:
    return np.asarray((ring.max(axis=0) + ring.min(axis=0)) / 2)


def _follow(at: Array, before: MouldShape, after: MouldShape) -> Array:
    """Return where a probe goes when the mould's shape changes."""
    flat, z = at[None, :2], float(at[2])
    height = z
    if abs(z - before.height) <= PROBE_TOLERANCE:
        height += after.height - before.height
    elif before.floor and abs(z - before.floor) <= PROBE_TOLERANCE:
        height += after.floor - before.floor
    for old, new in ((before.outer, after.outer), (before.cavity, after.cavity)):
        if old and new and z >= old.levels[0] - PROBE_TOLERANCE:
            was = nearest_on(old.section(z).polygon(128), flat)
            if np.linalg.norm(was - flat) <= PROBE_TOLERANCE:
                # Stretching with the section first keeps it on its own side, however far that has gone.
                old_ring = old.section(z).polygon(128)
                new_ring = new.section(height).polygon(128)
                from_middle = was - _middle(old_ring)
                stretched = _middle(new_ring) + from_middle * np.ptp(new_ring, axis=0) / np.ptp(old_ring, axis=0)
                return np.append(nearest_on(new_ring, stretched) + flat - was, height)
    return np.append(flat, height)
