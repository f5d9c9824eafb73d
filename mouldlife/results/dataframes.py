"""Zones and probes as flat tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mouldlife.core.display import dataframe
from mouldlife.core.solution import Probes

if TYPE_CHECKING:
    from mouldlife.results.result import Zone

PROBE_HEADER = ["time_s", "probe", "temperature_C", "ux_mm", "uy_mm", "uz_mm"]
PROBE_HEADER += [f"s{component}_MPa" for component in ("xx", "yy", "zz", "xy", "yz", "xz")]
_OF_ZONE = ("crack", "orientation", "thickness", "strain_range", "stress", "time", "temperature", "mesh_dependent")
_OF_LIFE = ("total", "initiation", "propagation", "end")


def probe_rows(probes: Probes) -> Iterator[list[Any]]:
    """Yield a row under PROBE_HEADER for each probe at each instant."""
    values = np.concatenate([probes.temperature[..., None], probes.displacement, probes.stress], axis=-1)
    for instant, time in enumerate(probes.time):
        for index, name in enumerate(probes.names):
            yield [float(time), name, *values[instant, index].tolist()]


def of_probes(probes: Probes) -> Any:
    """Return the DataFrame of `probe_rows`."""
    return dataframe(PROBE_HEADER, probe_rows(probes))


def of_zones(zones: "Sequence[Zone]") -> Any:
    """Return a DataFrame with a row for each zone, numbered from 1 as in the report."""
    rows = (
        [number, zone.place, *zone.at.tolist()]
        + [getattr(zone.life, key) for key in _OF_LIFE]
        + [getattr(zone, key) for key in _OF_ZONE]
        for number, zone in enumerate(zones, start=1)
    )
    return dataframe(["zone", "place", "x", "y", "z", *_OF_LIFE, *_OF_ZONE], rows)
