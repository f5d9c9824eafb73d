"""The 3D pictures, against geometry worked out by hand."""

import dataclasses
import math

import numpy as np
import pytest
from PIL import Image
from pydantic import TypeAdapter

from mouldlife.core.elements import FLAT_TRIANGLES
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.mesh import MOULD, MOULD_ROLES
from mouldlife.core.sector import Sector
from mouldlife.geometry import AnyMould, Design, Melt, MeshSettings, Plate, Probe, build_mesh
from mouldlife.report.model import draw_model
from mouldlife.report.scene import Scale, Scene, camera, is_tall
from mouldlife.report.skin import build_skin, images, merged_nodes

HEIGHT, BORE, OUTSIDE = 1200, 250, 380  # the last two are radii


@pytest.fixture(scope="module")
def tube():
    table = {"shape": "round", "material": "mould-iron", "height": HEIGHT, "inner_diameter": 2 * BORE, "wall": 130}
    melt = Melt(material="ingot-steel", temperature=1500, fill=1000)
    mould = TypeAdapter(AnyMould).validate_python(table)
    return build_mesh(Design(mould, melt, Plate(thickness=150), MeshSettings(size=150, max_copies=4))).mesh


@pytest.mark.parametrize("below", [False, True])
def test_a_tube_is_drawn_as_wide_as_it_is_and_closed(tube, below):
    scene = Scene(tube, below=below, width=400)
    pixels = np.asarray(scene.draw_patches(np.zeros(len(scene.skin.triangles)), np.array([[200, 0, 0]]), edges=False))
    right = camera(tube, below)[0]
    (left_side, row, _), (right_side, _, _) = (scene.locate([0, 0, 600] + s * OUTSIDE * right, False) for s in (-1, 1))
    covered = np.flatnonzero(pixels[round(row), :, 1] < 128)
    assert (covered[0], covered[-1]) == pytest.approx((left_side, right_side), abs=2)
    assert len(covered) == covered[-1] - covered[0] + 1


@pytest.mark.parametrize("quarters", [1, 3, 4])
def test_the_skin_closes_round_the_parts_that_are_shown(tube, quarters):
    skin = build_skin(tube, {tuple(image): (MOULD,) for image in images(tube)[:quarters]})
    _, points, patches = merged_nodes(tube, skin)
    triangles = patches[:, FLAT_TRIANGLES].reshape(-1, 3)
    volume = np.linalg.det(points[triangles] + 77.0).sum() / 6
    assert volume == pytest.approx(quarters / 4 * math.pi * (OUTSIDE**2 - BORE**2) * HEIGHT, rel=0.01)
    sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))
    assert set(np.unique(sides, axis=0, return_counts=True)[1]) == {2}


def test_the_colour_at_a_point_is_that_of_its_value(tube):
    scene, scale = Scene(tube, width=500), Scale("temperature", "z", 0, HEIGHT)
    image = scene.draw(tube.mould_points[:, 2], scale)
    towards = camera(tube)[2, :2] / np.linalg.norm(camera(tube)[2, :2])
    hues = scale.palette() / np.linalg.norm(scale.palette(), axis=1, keepdims=True)
    for z in (50, 450, 1150):
        column, row, shows = scene.locate(np.array([*(OUTSIDE * towards), z]), mirrored=False)
        assert shows
        assert np.argmax(hues @ image.getpixel((round(column), round(row)))) == z // 100


def test_a_marker_moves_to_an_image_that_shows(tube):
    scene = Scene(tube, width=400)
    behind = np.array([-0.6 * OUTSIDE, 0.8 * OUTSIDE, 600])
    assert not scene.locate(behind, mirrored=False)[2]
    assert scene.locate(behind) == scene.locate(-behind * [1, 1, -1], mirrored=False)
    assert scene.locate(behind)[2]


def test_a_cut_shows_the_bore_and_a_view_from_below_the_foot(tube):
    bore, foot = np.array([0.6 * BORE, 0.8 * BORE, 300]), np.array([200, 250, 0])
    whole = Scene(tube, width=400)
    assert is_tall(tube)
    assert not whole.locate(bore)[2]
    assert Scene(tube, cut=True, width=400).locate(bore)[2]
    assert not whole.locate(foot)[2]
    assert Scene(tube, below=True, width=400).locate(foot)[2]


def test_the_model_picture_shows_each_role(tube, tmp_path):
    draw_model(tube, tmp_path / "model.png", [Probe(name="$T<1>\n热", at=(0, -OUTSIDE, 600))])
    pixels = np.asarray(Image.open(tmp_path / "model.png"), dtype=float)[:1000].reshape(-1, 3)  # above the legend
    hues = pixels / np.linalg.norm(pixels, axis=1, keepdims=True).clip(1)
    colours = {"cavity": (222, 84, 62), "freeboard": (244, 176, 186), "top": (104, 186, 142), "melt": (253, 222, 110)}
    for role, colour in (colours | {"outer": (112, 162, 216), "plate": (176, 160, 140)}).items():
        assert (hues @ colour / np.linalg.norm(colour) > 0.9999).sum() > 500, role


def test_a_picture_that_cannot_be_written_is_explained(tube, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(MouldlifeError, match="Check the folder"):
        draw_model(tube, tmp_path / "file" / "model.png")


def test_a_mesh_with_no_symmetry_is_drawn_whole_with_its_melt_beside_it(tube, tmp_path):
    plain = dataclasses.replace(tube, mirrors=(), sector=Sector())
    assert len(Scene(plain, cut=True, width=200).skin.triangles) == len(plain.triangles(*MOULD_ROLES))
    draw_model(plain, tmp_path / "model.png")
    assert Image.open(tmp_path / "model.png").width == 3000
