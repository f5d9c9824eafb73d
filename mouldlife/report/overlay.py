"""What is drawn over and under a 3D picture: markers, axes, a colour bar or a legend."""

import functools
import importlib.util
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mouldlife.core.arrays import Array
from mouldlife.report.numbers import fixed, number
from mouldlife.report.scales import Scale

_INK, _SOFT = (29, 38, 48), (110, 121, 133)
_SMOOTH = 3  # Pillow does not smooth lines, so markers are drawn this much larger and shrunk


@functools.cache
def _font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    """Matplotlib's font, found without the half second that importing it takes."""
    spec = importlib.util.find_spec("matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    bundled = Path(spec.origin or "").parent / "mpl-data/fonts/ttf" / name if spec else Path(name)
    try:
        return ImageFont.truetype(bundled, size)
    except OSError:
        return ImageFont.load_default(size)  # type: ignore[return-value]


def _unit(image: Image.Image) -> int:
    """The height of text."""
    return max(round(image.width / 42), round(image.height / 36), 8)


def draw_markers(image: Image.Image, markers: Sequence[tuple[str, float, float, bool]], size: float = 1.0) -> None:
    """Each is (text, column, row, shows): a dot, and a tag set clear of the others. A hidden point's tag is hollow."""
    radius = 0.8 * size * _unit(image)
    taken = [(column, row) for _, column, row, _ in markers]
    font = _font(round(1.15 * radius * _SMOOTH), bold=True)
    for text, column, row, shows in markers:
        half = max(radius, font.getlength(text) / _SMOOTH / 2 + 0.4 * radius)
        tag = _clear_spot(image, column, row, half, radius, taken)
        taken.append(tag)
        left, top = int(min(column, tag[0] - half) - radius), int(min(row, tag[1]) - 2 * radius)
        right, bottom = int(max(column, tag[0] + half) + radius), int(max(row, tag[1]) + 2 * radius)
        layer = Image.new("RGBA", ((right - left) * _SMOOTH, (bottom - top) * _SMOOTH))
        pen, r, w = ImageDraw.Draw(layer), radius * _SMOOTH, half * _SMOOTH
        (x, y), (u, v) = (((a - left) * _SMOOTH, (b - top) * _SMOOTH) for a, b in ((column, row), tag))
        fill, ink = (_INK, "white") if shows else ("white", _INK)
        pen.line((x, y, u, v), "white", round(0.22 * r))
        pen.line((x, y, u, v), _INK, round(0.11 * r))
        pen.ellipse((x - 0.3 * r, y - 0.3 * r, x + 0.3 * r, y + 0.3 * r), fill, ink, round(0.08 * r))
        pen.rounded_rectangle((u - w, v - r, u + w, v + r), r, fill, ink, round(0.09 * r))
        pen.text((u, v), text, ink, font, anchor="mm")
        layer = layer.reduce(_SMOOTH)
        image.paste(layer, (left, top), layer)


def _clear_spot(
    image: Image.Image, column: float, row: float, half: float, radius: float, taken: list[tuple[float, float]]
) -> tuple[float, float]:
    def clearance(spot: tuple[float, float]) -> float:
        if not (half < spot[0] < image.width - half and radius < spot[1] < image.height - radius):
            return -1
        return min(2.3, *(math.hypot((spot[0] - x) / half, (spot[1] - y) / radius) for x, y in taken))

    side = 1 if column > image.width / 2 else -1
    spots = [
        (column + side * reach * half * math.sin(angle), row - reach * radius * math.cos(angle))
        for reach, angle in itertools.product((2.7, 4.4), np.radians([30, -30, 80, -80, 130, -130, 180]))
    ]
    return max(spots, key=clearance)


def draw_triad(image: Image.Image, axes: Array) -> None:
    """The directions of x, y and z, in the lower left corner."""
    unit = _unit(image) * _SMOOTH
    layer = Image.new("RGBA", (4 * unit, 4 * unit))
    pen, origin = ImageDraw.Draw(layer), np.array([2.2 if axes[0, 0] < 0 else 0.8, 2.3]) * unit
    for name, direction in zip("xyz", axes[:2].T * [1, -1], strict=True):
        pen.line((*origin, *(origin + 1.5 * unit * direction)), _SOFT, max(unit // 14, 1))
        tip = origin + unit * direction * (1.5 + 0.5 / np.linalg.norm(direction))
        pen.text(tuple(tip), name, _SOFT, _font(round(0.8 * unit)), anchor="mm")
    layer = layer.reduce(_SMOOTH)
    image.paste(layer, (0, image.height - layer.height), layer)


def with_colour_bar(image: Image.Image, scale: Scale) -> Image.Image:
    unit = _unit(image)
    page, pen = _extended(image, round(4.2 * unit))
    top, font = image.height + 1.6 * unit, _font(unit)
    pen.text((image.width / 2, top - 0.5 * unit), scale.label, _INK, font, anchor="ms")
    columns = np.linspace(0.08, 0.92, len(scale.edges)) * image.width
    for (left, right), colour in zip(itertools.pairwise(columns), scale.palette(), strict=True):
        pen.rectangle((left, top, right, top + 0.8 * unit), tuple(int(c) for c in colour), "white")
    texts = [number(edge, 2) if edge >= 1e7 else fixed(edge, 5).rstrip("0").rstrip(".") for edge in scale.edges]
    if scale.kind == "life":
        texts[-1] = "≥" + texts[-1]
    every = math.ceil((max(font.getlength(text) for text in texts) + 0.4 * unit) / (columns[1] - columns[0]))
    anchor = texts.index("0") if "0" in texts else len(texts) - 1
    for column, text in list(zip(columns, texts, strict=True))[anchor % every :: every]:
        half = font.getlength(text) / 2
        pen.text((min(max(column, half), image.width - half), top + 1.1 * unit), text, _INK, font, anchor="ma")
    return page


def with_legend(image: Image.Image, entries: Sequence[tuple[str, tuple[int, ...]]], note: str) -> Image.Image:
    """A swatch and a name for each entry, in two columns, and a note under them."""
    unit = round(image.width / 88)
    rows = math.ceil(len(entries) / 2)
    page, pen = _extended(image, round((1.7 * rows + 4.4) * unit))
    for index, (name, colour) in enumerate(entries):
        left, top = (0.04 + 0.48 * (index // rows)) * image.width, image.height + (0.6 + 1.7 * (index % rows)) * unit
        pen.rectangle((left, top, left + 1.6 * unit, top + 1.1 * unit), colour, _SOFT)
        pen.text((left + 2.2 * unit, top + 0.55 * unit), name, _INK, _font(unit), anchor="lm")
    pen.text((0.04 * image.width, page.height - 3.2 * unit), note, _SOFT, _font(unit))
    return page


def side_by_side(images: Sequence[Image.Image]) -> Image.Image:
    """They are equally wide."""
    page = Image.new("RGB", (len(images) * images[0].width, max(image.height for image in images)), "white")
    for index, image in enumerate(images):
        page.paste(image, (index * image.width, page.height - image.height))
    return page


def _extended(image: Image.Image, extra: int) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    page = Image.new("RGB", (image.width, image.height + extra), "white")
    page.paste(image)
    return page, ImageDraw.Draw(page)
