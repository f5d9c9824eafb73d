"""Pictures of the model with no field on it: to check each face's role before a solve, and to show a crack's place."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.files import atomic
from mouldlife.core.mesh import MELT, MOULD, PLATE, ROLES, Mesh
from mouldlife.core.sector import part_in_words
from mouldlife.geometry import Probe
from mouldlife.report import overlay
from mouldlife.report.numbers import fixed, printable
from mouldlife.report.scene import Scene, nearest_image, picture_uri
from mouldlife.report.skin import CUT, CUT_MELT, images

__all__ = ["draw_model"]

_COLOURS = {
    "cavity": (222, 84, 62),
    "hot_top": (172, 112, 196),
    "freeboard": (244, 176, 186),
    "top": (104, 186, 142),
    "outer": (112, 162, 216),
    "bottom": (96, 112, 176),
    "melt_top": (253, 222, 110),
    "melt_bottom": (196, 128, 40),
    "melt_side": (248, 172, 70),
    "plate": (176, 160, 140),
    CUT: (226, 229, 233),
    CUT_MELT: (255, 238, 200),
}
_NAMED_PROBES = 40


def draw_model(mesh: Mesh, path_png: str | Path, probes: Sequence[Probe] = ()) -> None:
    """Draw the mesh coloured by role: opened from above with its melt and plate, and the mould alone from below."""
    scenes = [Scene(mesh, shown=_opened(mesh)), Scene(mesh, below=True)]
    note = f"{fixed(len(mesh.cells))} cells in {part_in_words(mesh.copies)} of the model. "
    note += "From the left: the front from above; the back from below"
    if len(mesh.mirrors) < 2 and (mesh.body == MELT).any():  # in its place, the melt would hide the whole cavity
        scenes.append(Scene(mesh, shown={tuple(image): (MELT,) for image in images(mesh)}))
        note += "; the melt"
    names, palette = list(_COLOURS), np.array(list(_COLOURS.values()))
    pictures = [scene.draw_patches(np.array([names.index(r) for r in scene.skin.roles]), palette) for scene in scenes]

    marks: tuple[list[tuple[str, float, float, bool]], ...] = [], []
    for probe in probes[:_NAMED_PROBES]:
        spots = [scene.locate(np.array(probe.at), mirrored=False) for scene in scenes[:2]]
        side = int(spots[1][2] and not spots[0][2])
        marks[side].append((printable(probe.name, 16), *spots[side]))
    for picture, tags in zip(pictures, marks, strict=False):
        overlay.draw_markers(picture, tags, size=0.7)
    note += ".\n"
    if not all(shows for *_, shows in marks[0]):
        note += "A hollow tag is a probe that is inside the metal or out of view. "
    if len(probes) > _NAMED_PROBES:
        note += f"The first {_NAMED_PROBES} probes are marked."

    meanings = {role: f"{role}: {meaning}" for role, meaning in ROLES.items()}
    meanings |= {CUT: "cut open on a plane of symmetry", CUT_MELT: "the melt, cut open"}
    drawn = {role for scene in scenes for role in scene.skin.roles}
    entries = [(meaning, _COLOURS[role]) for role, meaning in meanings.items() if role in drawn]
    with atomic(Path(path_png)) as scratch:
        overlay.with_legend(overlay.side_by_side(pictures), entries, note).save(scratch, "PNG", compress_level=3)


def crack_picture(mesh: Mesh, at: Array, weakest: Sequence[Array]) -> tuple[str, str]:
    """Return the data URI of a view that shows the point `at`, with the `weakest` place marked too; and its caption."""
    views = {"From the front.": (False, False), "From behind and below.": (False, True), "Cut open.": (True, False)}

    @functools.cache
    def view(caption: str) -> Scene:
        cut, below = views[caption]
        return Scene(mesh, cut=cut, below=below, width=640)

    choices = [(caption, mirrored) for mirrored in (False, True) for caption in views]
    caption, mirrored = next((each for each in choices if view(each[0]).locate(at, each[1])[2]), choices[0])
    scene = view(caption)
    is_hot = np.isin(scene.skin.roles, ("cavity", "hot_top"))
    picture = scene.draw_patches(is_hot.astype(int), np.array([(205, 212, 220), (236, 200, 188)]), edges=False)
    marks = [("crack", *scene.locate(at, mirrored)), *(("zone 1", *scene.locate(zone)) for zone in weakest)]
    overlay.draw_markers(picture, marks, size=1.3)
    caption += " The crack is marked at its mirror image." * mirrored
    return picture_uri(picture), caption + " Zone 1 is where the model cracks the mould first." * len(weakest)


def _opened(mesh: Mesh) -> dict[tuple[int, ...], tuple[int, ...]]:
    """Return the bodies to draw in each mirror image, so that every face shows.

    The nearest part of the mould is left out, and the melt stands in just one part.
    """
    if not mesh.mirrors:
        return {(1, 1, 1): (MOULD, PLATE)}
    near = nearest_image(mesh)
    shown: dict[tuple[int, ...], tuple[int, ...]] = {tuple(image): (MOULD, PLATE) for image in images(mesh)}
    shown[near] = (PLATE,)
    if len(mesh.mirrors) == 2:
        shown[-near[0], near[1], 1] = (MOULD, MELT, PLATE)
    return shown
