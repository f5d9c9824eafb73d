"""A z-buffer in NumPy. It needs no display and no OpenGL, so it draws the same on a laptop and a cluster node."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core.arrays import Array

_BATCH = 4_000_000  # fragments at a time, to bound the memory


@dataclass(frozen=True)
class Raster:
    """The nearest triangle at each covered pixel. `pixel` indexes the flattened image."""

    shape: tuple[int, int]
    pixel: Array
    corners: Array  # (3, pixels): vertices of that triangle
    weights: Array  # (3, pixels): barycentric

    def sample(self, values: Array) -> Array:
        """Values at the vertices, interpolated to the covered pixels."""
        at_corners = np.asarray(values, dtype=np.float32).take(self.corners)
        return np.einsum("ij,ij->j", at_corners, self.weights)  # type: ignore[no-any-return]


def rasterise(vertices: Array, triangles: Array, shape: tuple[int, int]) -> Raster:
    """Vertices are (column, row, nearness), with pixel centres at whole numbers. The greatest nearness wins."""
    x, y, z = (vertices[:, axis][triangles.T] for axis in range(3))
    area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    keep = (np.abs(area) > 1e-9) & (np.ceil(y.min(0)) <= y.max(0)) & (np.ceil(x.min(0)) <= x.max(0))
    triangles, x, y, z, area = triangles[keep], x[:, keep], y[:, keep], z[:, keep], area[keep]

    # Barycentric coordinate i is a[i] * column + b[i] * row + c[i].
    after, before = [1, 2, 0], [2, 0, 1]
    a, b = (y[after] - y[before]) / area, (x[before] - x[after]) / area
    c = -(a * x[after] + b * y[after])

    top = np.maximum(np.ceil(y.min(0)), 0).astype(np.int64)
    owner, row = _expand(top, np.minimum(np.floor(y.max(0)), shape[0] - 1).astype(np.int64) - top + 1)
    slope, offset = a[:, owner], b[:, owner] * row + c[:, owner]
    crossing = -(offset + 1e-9) / np.where(slope == 0, 1, slope)
    left = np.ceil(np.where(slope > 0, crossing, 0).max(0)).clip(0, shape[1]).astype(np.int64)
    right = np.floor(np.where(slope < 0, crossing, shape[1]).min(0)).clip(-1, shape[1] - 1).astype(np.int64)
    length = np.maximum(right - left + 1, 0)

    # The depth goes in the high bits and the span in the low ones, so that one maximum finds both.
    z = (z - z.min(initial=0)) * (2**29 / (np.ptp(np.append(z, 0)) or 1))
    step, start = (slope * z[:, owner]).sum(0), (offset * z[:, owner]).sum(0)
    buffer = np.full(shape[0] * shape[1], -1, dtype=np.int64)
    for batch in np.array_split(np.arange(len(row)), 1 + length.sum() // _BATCH):
        span, column = _expand(left[batch], length[batch])
        span = batch[span]
        depth = (step[span] * column + start[span] + 2**20).astype(np.int64)
        np.maximum.at(buffer, row[span] * shape[1] + column, depth << 32 | span)

    pixel = np.flatnonzero(buffer >= 0)
    span = buffer[pixel] & 0xFFFFFFFF
    along = (pixel - (row * shape[1] + left)[span]).astype(np.float32)
    weights = slope.astype(np.float32).take(span, 1) * along + (slope * left + offset).astype(np.float32).take(span, 1)
    return Raster(shape, pixel, triangles.T[:, owner].take(span, 1), weights)


def trace(starts: Array, ends: Array) -> Array:
    """Points along these segments, less than a pixel apart."""
    count = np.ceil(1.5 * np.abs(ends - starts)[:, :2].max(1, initial=0)).astype(np.int64) + 1
    segment, index = _expand(np.zeros_like(count), count)
    fraction = index / np.maximum(count[segment] - 1, 1)
    return starts[segment] + fraction[:, None] * (ends - starts)[segment]  # type: ignore[no-any-return]


def _expand(first: Array, count: Array) -> tuple[Array, Array]:
    """Every whole number of each range, with the index of its range."""
    count = np.maximum(count, 0)
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + np.repeat(first - (np.cumsum(count) - count), count)
