"""Standing an imported mould at the origin, and the refusals and warnings that both kinds of file share."""

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.geometry import surface, tets
from mouldlife.geometry.families.imported import Imported
from mouldlife.geometry.mould import LARGEST
from mouldlife.inputs.schema import BadKey

# The axis, and the quarter turns about it, that bring each direction to +z.
TURNS = {"z": (0, 0), "y": (0, 1), "-z": (0, 2), "-y": (0, -1), "x": (1, -1), "-x": (1, 1)}
_SMALLEST = 20.0


def turned(points: Array, up: str) -> Array:
    """Return the points turned so that the direction `up` becomes +z."""
    axis, quarters = TURNS[up]
    a, b = (axis + 1) % 3, (axis + 2) % 3
    points = points.copy()
    for _ in range(quarters % 4):
        points[:, [a, b]] = points[:, [b, a]] * [-1, 1]
    return points


def check_extent(mould: Imported, size: float) -> None:
    """Refuse a mould whose size in mm shows that its unit is wrong."""
    if not _SMALLEST <= size <= LARGEST:
        raise BadKey(
            "mould.units",
            f"{mould.file} would be {size:.4g} mm across, outside {_SMALLEST:g} to {LARGEST:g} mm; give the unit that "
            f'it was drawn in, as units = "{"m" if size < _SMALLEST else "mm"}"',
        )


def shift_for(mould: Imported, points: Array, skin: Array, centroid: Array | None = None) -> Array:
    """Return the shift that puts the bottom face's centre at the origin.

    `centroid` is that face's, if known exactly.
    """
    heights, size = points[skin[:, :3], 2], np.ptp(points[skin], axis=(0, 1)).max()
    under = skin[(heights < heights.min() + 1e-4 * size).all(axis=1)]
    flat = points[under if len(under) else skin]
    centre = (flat.min(axis=(0, 1)) + flat.max(axis=(0, 1))) / 2
    if centroid is None and len(under):
        centroid = np.average(points[under[:, :3]].mean(axis=1), axis=0, weights=tets.areas(points, under)[:, 2])
        centroid[np.abs(centroid) < 1e-3 * size] = 0
    if centroid is not None:
        # Nodes may miss a round face's extremes, so the centroid is the better centre wherever the two agree.
        centre = np.where(np.minimum(np.abs(centroid - centre), np.abs(centroid)) < 3e-3 * size, centroid, centre)
    shift = np.append(-centre[:2] * mould.recentre, -heights.min())
    return np.asarray(np.where(np.abs(shift) < 1e-6, 0, shift))


def foot_of(points: Array, skin: Array, mirrors: tuple[int, ...], needed: bool) -> Array:
    """Return the lowest and highest (x, y) of the whole bottom face. A plate cannot do without one."""
    under = skin[surface.on_plane(points, skin, 2)]
    if needed and not len(under):
        raise BadKey("plate", "the mould has no flat, level face at its lowest point to stand on; check mould.up")
    flat = points[under if len(under) else skin][..., :2]
    foot = np.stack([flat.min(axis=(0, 1)), flat.max(axis=(0, 1))])
    for axis in mirrors:
        reach = np.abs(foot[:, axis]).max()
        foot[:, axis] = -reach, reach
    return foot


def no_cavity(mould: Imported, remedy: str) -> BadKey:
    """Return the error for a mould that would hold no melt."""
    return BadKey(
        "mould.up",
        f"{mould.file} has no cavity that would hold a melt with its {mould.up} axis upward. Give the axis that "
        f'points up, as up = "y"; {remedy}',
    )


def notices_for(shift: Array, brim: float | None, height: float) -> list[Notice]:
    """Return notices if the mould was moved, or if its cavity overflows below its top."""
    found = []
    if np.abs(shift).max() > 0.5:
        by = ", ".join(f"{round(value, 1) + 0:g}" for value in shift)
        message = f"The mould was moved by [{by}] mm to stand at the origin. Probes and results use the new place."
        found.append(Notice("mould-moved", message))
    if brim is not None and brim < height - 2:
        message = (
            f"The cavity overflows at z = {brim:.0f} mm, below the mould's top at {height:.0f} mm, and is full there."
        )
        found.append(Notice("low-brim", message))
    return found
