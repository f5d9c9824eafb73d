import numpy as np
import pytest
from postprocess.shapes import meshed, moved

from mouldlife.core.fields import history_dtype
from mouldlife.materials import load_material
from mouldlife.postprocess.critical_plane import describe_nodes, reduce_surface
from mouldlife.postprocess.places import crack_orientation
from mouldlife.postprocess.sections import SectionExtractor

IRON = load_material("mould-iron")
DIAGONAL = np.sqrt(0.5)
INNER, OUTER = 100 + 50 * DIAGONAL, 130 + 100 * DIAGONAL  # x and y of the rounded square's corners
FILLET = 40 * (1 - DIAGONAL)  # from the middle of the tray's fillet to its wall and to its floor


def zone_at(mesh, point, stretched=(0, 1, 0)):
    """The zone nearest to a point, when the whole mould is stretched evenly along one direction."""
    x, y, z = np.array(stretched) / np.linalg.norm(stretched)
    records = np.zeros((2, len(mesh.mould_points)), history_dtype())
    records["temperature"] = 20
    records["strain"][1] = 1e-3 * np.array([x * x, y * y, z * z, x * y, y * z, x * z])
    records["stress"] = 1e5 * records["strain"]
    surface = reduce_surface(describe_nodes(mesh), np.arange(2.0), records, IRON, False)
    sections = SectionExtractor(mesh, np.arange(2.0), surface, lambda nodes: records[:, nodes])
    return sections.zone(sections.nearest(np.array(point, dtype=float)))


@pytest.mark.parametrize(
    ("name", "point", "place"),
    [
        ("square", (230, 0, 400), "rim, middle of an outer side"),
        ("square", (0, 230, 400), "rim, middle of an outer side"),
        ("square", (230, 95, 0), "foot, outer side near a corner"),
        ("square", (OUTER, OUTER, 200), "mid-height, outer corner"),
        ("square", (INNER, INNER, 70), "lower part, inner corner"),
        ("square", (INNER, INNER, 290), "behind the hot top, inner corner"),
        ("square", (150, 0, 360), "above the melt, middle of an inner side"),
        ("square", (150, 0, 400), "rim, middle of an inner side"),
        ("square", (190, 0, 400), "top of the rim"),
        ("square", (190, 0, 0), "underside"),
        ("sharp", (230, 230, 400), "rim, outer corner"),
        ("sharp", (150, 0, 80), "edge of the floor, middle of an inner side"),
        ("sharp", (0, 0, 80), "cavity's floor"),
        ("slab", (0, 230, 400), "rim, middle of an outer wide face"),
        ("slab", (380, 0, 330), "upper part, middle of an outer narrow face"),
        ("slab", (200, 150, 200), "mid-height, inner wide face near a corner"),
        ("hexagon", (-230, 0, 0), "foot, middle of an outer side"),
        ("hexagon", (0, -173, 330), "upper part, inner corner"),
        ("pinned", (163, 163, 400), "rim, outer wall"),
        ("pinned", (230, 0, 60), "lower part, outer wall"),
        ("pinned", (0, 150, 200), "mid-height, bore"),
        ("pinned", (230, 0, 270), "root of a lug or trunnion"),
        ("pinned", (229, 20, 250), "root of a lug or trunnion"),
        ("pinned", (270, 0, 250), "lug or trunnion"),
        ("tray", (450, 0, 200), "rim of the short side"),
        ("tray", (0, 300, 200), "rim of the long side"),
        ("tray", (0, 300, 0), "foot of the long side"),
        ("tray", (421, 271, 100), "middle of the corner"),
        ("tray", (0, 220 - FILLET, 80 + FILLET), "floor fillet, middle of an inner long side"),
    ],
)
def test_places_are_named_for_the_shape(name, point, place):
    assert zone_at(meshed(name), point).place == place


def test_sides_and_corners_do_not_depend_on_the_axes():
    turn = np.exp(1j * np.radians(20))
    mesh = moved(meshed("hexagon"), lambda plan: plan * turn + 500)
    side, corner = 230 * turn + 500, 265j * turn + 500
    assert zone_at(mesh, (side.real, side.imag, 400)).place == "rim, middle of an outer side"
    assert zone_at(mesh, (corner.real, corner.imag, 400)).place == "rim, outer corner"


@pytest.mark.parametrize(
    ("lean", "word"), [(0, "vertical"), (29, "vertical"), (31, "diagonal"), (-59, "diagonal"), (-61, "horizontal")]
)
def test_a_crack_is_named_by_the_lean_of_its_plane(lean, word):
    lean = np.radians(lean)
    assert crack_orientation(np.array([0.6 * np.cos(lean), -0.8 * np.cos(lean), np.sin(lean)])) == word


@pytest.mark.parametrize(
    ("name", "point", "stretched", "direction", "length", "shape"),
    [
        ("square", (150, 0, 150), (0, 1, 0), (1, 0, 0), 80, "surface"),
        ("square", (150, 0, 0), (0, 1, 0), (1, 0, 0), 80, "corner"),
        ("square", (INNER, INNER, 150), (1, -1, 0), (1, 1, 0), (OUTER - INNER) / DIAGONAL, "surface"),
        ("slab", (0, 150, 400), (1, 0, 0), (0, 1, 0), 80, "corner"),
        ("sharp", (150, 150, 200), (1, -1, 0), (1, 1, 0), 80 / DIAGONAL, "surface"),
        ("sharp", (150, 0, 80), (1, 0, 1), (1, 0, -1), 80 / DIAGONAL, "surface"),
        ("hexagon", (0, 173, 400), (1, 0, 0), (0, 1, 0), 80 / np.cos(np.pi / 6), "corner"),
        ("tray", (0, 220 - FILLET, 80 + FILLET), (1, 0, 0), (0, 1, -1), (80 + FILLET) / DIAGONAL, "surface"),
    ],
)
def test_a_section_from_the_hot_face_crosses_the_wall_in_the_plane_of_the_crack(
    name, point, stretched, direction, length, shape
):
    zone = zone_at(meshed(name), point, stretched)
    assert zone.direction == pytest.approx(direction / np.linalg.norm(direction), abs=0.1)
    assert zone.section.depth[-1] == pytest.approx(length, rel=0.08)
    assert zone.section.shape == shape
    assert zone.section.stress[1] == pytest.approx(100, rel=0.02)


def test_a_vertical_crack_in_an_inner_corner_has_room_up_to_the_nearer_end():
    zone = zone_at(meshed("slab"), (150 + INNER, INNER, 290), (1, -1, 0))
    assert zone.section.half_width == pytest.approx(400 - zone.at[2], rel=0.05)


def test_a_sharp_corner_above_the_melt_is_cut_square_to_one_wall():
    assert zone_at(meshed("sharp"), (150, 150, 400)).section.depth[-1] == pytest.approx(80, abs=0.5)
