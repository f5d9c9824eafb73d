"""3D pictures of a mould, coloured by a nodal field. One Scene serves any number of fields."""

import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from mouldlife.core.arrays import Array
from mouldlife.core.elements import TRIANGLE_SIDES, shape
from mouldlife.core.mesh import MOULD, Mesh
from mouldlife.core.unfolding import unfold
from mouldlife.report import overlay
from mouldlife.report.page import data_uri
from mouldlife.report.raster import rasterise, trace
from mouldlife.report.scales import NO_VALUE, Scale
from mouldlife.report.skin import build_skin, images, lattice, normals

__all__ = ["Scale", "Scene", "is_tall", "picture_uri"]

_SHADES = 128
_LIGHT = np.array([-0.22, 0.5, 0.84])  # to the right, up, and towards the viewer
_FINE = 1.5  # drawn this much larger, then shrunk, to smooth the edges
_SMALL_TRIANGLES = 120_000
_NEIGHBOURS = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))


def is_tall(mesh: Mesh) -> bool:
    """Return whether a view from above leaves most of the hot face hidden."""
    size = mesh.extent
    return bool(size[2] > 0.7 * size[:2].min())


def picture_uri(image: Image.Image) -> str:
    """Return the image as a JPEG in a data URI."""
    encoded = io.BytesIO()
    image.save(encoded, "JPEG", quality=88, subsampling=0)
    return data_uri(encoded.getvalue(), "image/jpeg")


class Scene:
    """The whole mould in parallel projection, `width` pixels wide.

    `cut` takes away the mirror image nearest to the viewer; a mesh with no `mirrors` stays whole. `below` looks up at
    the underside from behind. `shown` chooses the bodies to draw in each mirror image, by its signs, in place of `cut`.
    The images are those in x = 0 and y = 0, of the mesh unfolded as far as those planes.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        cut: bool = False,
        below: bool = False,
        width: int = 1000,
        shown: dict[tuple[int, ...], tuple[int, ...]] | None = None,
    ) -> None:
        self._unfolded, self._node_count = unfold(mesh), len(mesh.points)
        self._mesh = mesh = self._unfolded.mesh
        self._width = width
        self._axes = camera(mesh, below)
        if shown is None:
            shown = {tuple(image): (MOULD,) for image in images(mesh)}
            if cut and mesh.mirrors:
                del shown[nearest_image(mesh)]
        self._images = np.array([image for image, bodies in shown.items() if MOULD in bodies])
        self.skin = build_skin(mesh, shown)
        patches = mesh.points[self.skin.triangles] * self.skin.signs[:, None]
        self._frame((mesh.points[np.unique(self.skin.triangles)] * images(mesh)[:, None]).reshape(-1, 3))

        at, small = lattice(int(np.clip(np.sqrt(_SMALL_TRIANGLES / len(patches)), 2, 4)))
        self._basis = shape(at)
        normal = normals(patches, self.skin.signs, at) @ self._axes.T
        self._facing = np.flatnonzero((normal[..., 2] > 0).any(1))
        self._patches = self._project(patches[self._facing])
        vertices = (self._basis @ self._patches).reshape(-1, 3)
        triangles = (small + len(at) * np.arange(len(self._facing))[:, None, None]).reshape(-1, 3)
        self._raster = rasterise(vertices, triangles, self._shape)

        self._depth = np.full(self._shape, -np.inf, dtype=np.float32)
        self._depth.ravel()[self._raster.pixel] = self._raster.sample(vertices[:, 2])
        light = 0.74 + 0.29 * normal[self._facing] @ (_LIGHT * [1, -1 if below else 1, 1])
        self._shade = (self._raster.sample(light.ravel()).clip(0, 1) * (_SHADES - 1)).astype(np.uint8)
        self._outline = np.concatenate([self._sides(self.skin.feature[self._facing]), self._silhouette()])

    def draw(
        self,
        values: Array,
        scale: Scale,
        *,
        nodes: Array | None = None,
        markers: Sequence[Array] = (),
        grey: Array | None = None,
    ) -> Image.Image:
        """Draw the field with its colour bar. `values` is for the mould's nodes, or for `nodes`.

        The surface is grey where a value is NaN, and where the field `grey` is positive. `markers` are points, numbered
        from 1. Each is put on a mirror image that shows, or drawn hollow if none does.
        """
        position = self._at_pixels(scale.position(values), nodes)
        if grey is not None:
            position[self._at_pixels(grey, nodes) > 0] = np.nan
        image = self._paint(scale.band(position), np.vstack([scale.palette(), NO_VALUE]))
        overlay.draw_markers(image, [(str(number), *self.locate(at)) for number, at in enumerate(markers, 1)])
        return overlay.with_colour_bar(image, scale)

    def draw_patches(self, index: Array, palette: Array, edges: bool = True) -> Image.Image:
        """Draw each of `skin`'s triangles in its colour of the palette, and the `edges` of the mesh."""
        patch = self._raster.corners[0] // len(self._basis)
        return self._paint(
            index[self._facing][patch], palette, self._sides(np.ones((len(self._facing), 3), bool)) if edges else None
        )

    def locate(self, at: Array, mirrored: bool = True) -> tuple[float, float, bool]:
        """Return a point's column and row in the picture, and whether it lies on a face that shows."""
        spots = self._project(self._mesh.fold(at) * self._images if mirrored else np.array([at], dtype=float))
        shows = self._shows(spots, 5) & (spots[:, 2] - 5 <= np.maximum.reduce(self._around(spots)))
        best = np.lexsort((spots[:, 2], shows))[-1]
        return spots[best, 0] / _FINE, spots[best, 1] / _FINE, bool(shows[best])

    def _at_pixels(self, values: Array, nodes: Array | None) -> Array:
        field = np.full(self._node_count, np.nan)
        field[slice(len(values)) if nodes is None else nodes] = values
        known = self._unfolded.field(field)[self.skin.triangles[self._facing]]
        # A quadratic overshoots beside a steep change; no colour should show that no node has.
        fine = (known @ self._basis.T).clip(known.min(1, keepdims=True), known.max(1, keepdims=True))
        return self._raster.sample(fine.ravel())

    def _frame(self, points: Array) -> None:
        seen = points @ self._axes.T
        low, high = seen.min(0), seen.max(0)
        width, margin = round(self._width * _FINE), 0.035 * self._width * _FINE
        across, up, _ = high - low
        max_height = (1.1 if is_tall(self._mesh) else 0.7) * width
        self._zoom = min((width - 2 * margin) / across, max_height / up)
        self._shape = round(up * self._zoom + 2.4 * margin), width
        self._centre = (low + high) / 2
        self._origin = np.array([width / 2, self._shape[0] / 2 + 0.3 * margin, 0])

    def _project(self, points: Array) -> Array:
        return (points @ self._axes.T - self._centre) * [self._zoom, -self._zoom, self._zoom] + self._origin  # type: ignore[no-any-return]

    def _shows(self, spots: Array, slack: float) -> Array:
        """Return which spots are visible.

        Each is held against the farthest nearby pixel, as an edge lies between two.
        """
        return spots[:, 2] + slack >= np.minimum.reduce(self._around(spots))  # type: ignore[no-any-return]

    def _around(self, spots: Array) -> list[Array]:
        """Return the depth at each spot's pixel and at its neighbours."""
        height, width = self._shape
        column, row = np.rint(spots[:, :2]).astype(int).T
        column = column.clip(1, width - 2)
        row = row.clip(1, height - 2)
        return [self._depth[row + i, column + j] for i, j in _NEIGHBOURS]

    def _sides(self, chosen: Array) -> Array:
        """Return the pixels of these sides of the facing patches."""
        patch, side = np.nonzero(chosen)
        along = np.linspace(0, 1, 5 if len(patch) < 50_000 else 2)
        basis = shape(np.stack([along, 0 * along], axis=1))[:, TRIANGLE_SIDES[0]]
        curves = basis @ self._patches[patch[:, None], TRIANGLE_SIDES[side]]
        starts = curves[:, :-1].reshape(-1, 3)
        ends = curves[:, 1:].reshape(-1, 3)
        spots = trace(starts, ends)
        column, row = np.rint(spots[self._shows(spots, 1.5), :2]).astype(int).T
        return row * self._shape[1] + column  # type: ignore[no-any-return]

    def _silhouette(self) -> Array:
        """Return the pixels where the depth jumps."""
        depth = np.maximum(self._depth, -1e6)
        jump = np.zeros(self._shape, dtype=bool)
        jump[1:] = np.abs(np.diff(depth, axis=0)) > 30
        jump[:, 1:] |= np.abs(np.diff(depth, axis=1)) > 30
        return np.flatnonzero(jump)

    def _paint(self, index: Array, palette: Array, faint: Array | None = None) -> Image.Image:
        table = np.full((len(palette), _SHADES, 4), 255, dtype=np.uint8)
        table[..., :3] = palette[:, None] * np.linspace(0, 1, _SHADES)[:, None]
        pixels = np.full((self._depth.size, 4), 255, dtype=np.uint8)
        packed = table.view(np.uint32).ravel()
        pixels.view(np.uint32).ravel()[self._raster.pixel] = packed[index.astype(np.int32) * _SHADES + self._shade]
        if faint is not None:
            pixels[faint, :3] = pixels[faint, :3] * 0.68
        pixels[self._outline, :3] = 36, 42, 50
        image = Image.fromarray(pixels.reshape(*self._shape, 4)).convert("RGB")
        image = image.resize((self._width, round(self._shape[0] / _FINE)), Image.Resampling.HAMMING)
        overlay.draw_triad(image, self._axes)
        return image


def camera(mesh: Mesh, below: bool = False) -> Array:
    """Return three rows: the picture's right, its up, and the direction to the viewer, who faces the longer side."""
    size = mesh.extent
    azimuth = np.radians(-56 if size[0] >= 0.999 * size[1] else -34) + (np.pi if below else 0)
    elevation = np.radians(24 if is_tall(mesh) else 33) * (-1 if below else 1)
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    towards = np.array([cos * np.cos(elevation), sin * np.cos(elevation), np.sin(elevation)])
    right = np.array([-sin, cos, 0])
    return np.array([right, np.cross(towards, right), towards])


def nearest_image(mesh: Mesh) -> tuple[int, ...]:
    """Return the signs of the mirror image that is nearest to the viewer."""
    signs = images(mesh)
    return tuple(signs[np.argmax(signs @ camera(mesh)[2])])
