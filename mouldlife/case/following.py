"""Probes that stay on a face of the mould when a dimension moves that face."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.geometry import AnyMould, Probe
from mouldlife.geometry.checks import PROBE_TOLERANCE
from mouldlife.geometry.families.base import Dimensioned
from mouldlife.geometry.mould_shape import MouldShape
from mouldlife.geometry.outline import nearest_on
from mouldlife.inputs.schema import Table, validate


class _Probed(Table):
    mould: AnyMould
    probe: tuple[Probe, ...]


def is_dimension(key: str) -> bool:
    """Return whether changing the key needs a new mesh."""
    return bool(re.match(r"(mould|plate)\.(?!material|temperature)|melt\.(fill|hot_top)$", key))


def has_followers(data: Mapping[str, Any]) -> bool:
    """Return whether the content of a case has a probe with `follow = true`."""
    probes = data.get("probe")
    return isinstance(probes, list) and any(isinstance(probe, Mapping) and probe.get("follow") for probe in probes)


def move_probes(before: Mapping[str, Any], after: dict[str, Any], folder: Path, every: bool = False) -> None:
    """Move the probes in `after` with their faces: those with `follow`, or `every` one. Both are a case's content.

    A probe inside the metal stays, and so does one that has been given a new place.
    """
    try:
        old, new = (
            validate(_Probed, {key: data.get(key) for key in ("mould", "probe")}, "", folder)
            for data in (before, after)
        )
    except InputError:
        return  # the case's own schema names the key at fault
    if not (isinstance(old.mould, Dimensioned) and isinstance(new.mould, Dimensioned)):
        return
    shapes = old.mould.exact_shape(), new.mould.exact_shape()
    places = {probe.name: probe.at for probe in old.probe}
    for probe, content in zip(new.probe, after["probe"], strict=True):
        if (every or probe.follow) and probe.body == "mould" and probe.at == places.get(probe.name):
            moved = _follow(np.array(probe.at), *shapes)
            content["at"] = np.where(np.abs(moved - probe.at) < 1e-3, probe.at, moved.round(3)).tolist()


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
