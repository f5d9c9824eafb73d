"""Meshes of the families against closed forms. Most skip the child process, to save its start-up."""

import math

import numpy as np
import pytest
from geometry.designs import BOX, TRAY, TUBE, area, check_mesh, design
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mouldlife.geometry import Refinement, estimate_cells, measure
from mouldlife.geometry.mesher.tasks import mesh


def simpson(section, low, high):
    """Exact, as the area of a section is quadratic in the height."""
    return (high - low) * (section(low) + 4 * section((low + high) / 2) + section(high)) / 6 * 1e-9


def rounded(length, width, radius):
    return length * width - (4 - math.pi) * radius**2


def sections(mould):
    """The areas inside the cavity and inside the outer face, against the offset from the rim."""
    wall, end = mould["wall"], mould.get("end_wall", mould["wall"])
    small, large = mould.get("cavity_corner_radius", 0), mould.get("corner_radius", 0)
    if mould["shape"] in ("round", "polygonal"):
        n, a = mould.get("sides"), mould["inner_diameter"] / 2
        k = n * math.tan(math.pi / n) if n else math.pi
        return (
            lambda g: (k * a**2 - (k - math.pi) * small**2) * (1 + g / a) ** 2,
            lambda g: (k * (a + wall) ** 2 - (k - math.pi) * large**2) * (1 + g / (a + wall)) ** 2,
        )
    if mould["shape"] == "tray":
        length, width = mould["length"] - 2 * end, mould["width"] - 2 * wall
    else:
        length, width = mould.get("inner_length", mould["inner_width"]), mould["inner_width"]
    return (
        lambda g: rounded(length + 2 * g, width + 2 * g, small and small + g),
        lambda g: rounded(length + 2 * (end + g), width + 2 * (wall + g), large and large + g),
    )


@pytest.mark.parametrize("shape", ["square", "slab", "round", "polygonal", "tray"])
@settings(max_examples=8, derandomize=True, deadline=None, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
@pytest.mark.slow
def test_random_moulds_have_their_closed_form_volumes(shape, seed):
    random = np.random.default_rng([seed, *shape.encode()])
    wall = random.uniform(40, 400)

    def walls(low, high, chance=1.0):
        return wall * random.uniform(low, high) * (random.random() < chance)

    height, bore, slope = walls(3, 6), walls(3, 5), random.uniform(-3, 3)
    floor = walls(0.8, 1.5, 1 if shape == "tray" else 0.5)
    mould = {"shape": shape, "wall": wall, "height": height, "cavity_offset": [walls(-0.2, 0.2, 0.25), 0]}
    if shape == "tray":
        mould |= {"length": walls(6, 9), "width": walls(5, 6), "cavity_depth": height - floor, "draft": slope}
        mould["outer_draft"] = random.uniform(-2, 2)
        foot = -height * math.tan(math.radians(mould["outer_draft"]))
    else:
        mould |= {"taper": slope, "floor": floor, "wall_bottom": walls(0.9, 1.3)}
        foot = mould["wall_bottom"] - wall - height * math.tan(math.radians(slope))
        mould["inner_diameter" if shape in ("round", "polygonal") else "inner_width"] = bore
    if shape != "round":
        mould |= {"corner_radius": walls(0.7, 1.2, 0.7), "cavity_corner_radius": walls(0.5, 1, 0.7)}
    if shape == "polygonal":
        mould["sides"] = int(random.integers(3, 13))
    elif shape != "round":
        mould |= {"end_wall": walls(0.9, 1.3)} | ({"inner_length": walls(4, 8)} if shape == "slab" else {})
    fill = (height - floor) * min(random.uniform(0.5, 1.3), 1)
    others = {"plate": {"thickness": wall, "margin": walls(0.3, 1)}} if random.random() < 0.4 else {}
    made = design(mould, {"fill": fill, "hot_top": walls(0.2, 0.5, 0.4)}, mesh={"size": wall}, **others)

    meshed = mesh(made)

    inside, outside = sections(mould)
    cavity, melt = (
        simpson(lambda z: inside((z - height) * math.tan(math.radians(slope))), floor, top)
        for top in (height, floor + fill)
    )
    metal = simpson(lambda z: outside(foot * (1 - z / height)), 0, height) - cavity
    assert [meshed.volumes[name] for name in ("mould", "cavity", "melt")] == pytest.approx([metal, cavity, melt], 1e-3)
    check_mesh(meshed)
    lopsided = mould["cavity_offset"][0] or mould.get("sides", 0) % 2
    assert meshed.mesh.mirrors == ((1,) if lopsided else (0, 1))
    assert 0.5 < estimate_cells(made) / len(meshed.mesh.cells) < 2


def test_each_role_has_its_area():
    meshed = mesh(design(BOX, {"fill": 350, "hot_top": 100}, plate={"thickness": 50, "margin": 20}, mesh={"size": 80}))
    check_mesh(meshed, 1e-9)
    ring, bore = 460**2 - 300**2, 300**2
    assert {role: area(meshed.mesh, role) for role in meshed.mesh.faces} == pytest.approx(
        {
            **{"cavity": 1200 * 250, "hot_top": 1200 * 100, "freeboard": 1200 * 50, "outer": 1840 * 400},
            **{"top": ring, "bottom": ring, "melt_top": bore, "melt_bottom": bore, "melt_side": 1200 * 350},
            "plate": 2 * 500**2 + 2000 * 50,
        }
    )
    sharp = meshed.mesh.points[meshed.mesh.sharp]
    corner = (np.abs(meshed.mesh.mould_points[:, :2] - 150) < 1e-6).all(axis=1)
    assert sharp[:, :2] == pytest.approx(150) and len(sharp) == corner.sum() > 8


def test_with_no_melt_the_cavity_is_freeboard():
    meshed = mesh(design(TUBE, None, mesh={"size": 80, "symmetry": False}))
    check_mesh(meshed)
    assert meshed.mesh.mirrors == () and not len(meshed.mesh.sharp)
    assert area(meshed.mesh, "freeboard") == pytest.approx(math.pi * 300 * 400, rel=3e-3)
    radii = np.hypot(*meshed.mesh.points[meshed.mesh.faces["outer"]].reshape(-1, 3)[:, :2].T)
    assert radii == pytest.approx(230, abs=1e-4)


@pytest.mark.parametrize(
    ("section", "expected"), [({"diameter": 20}, math.pi * 100), ({"length": 30, "width": 20}, 600)]
)
def test_specimens(section, expected):
    meshed = mesh(design({"shape": "specimen", "height": 40, **section}, None))
    check_mesh(meshed)
    assert meshed.volumes == pytest.approx({"mould": expected * 40e-9, "cavity": 0})
    assert set(meshed.mesh.faces) == {"top", "outer", "bottom"}


def test_flutes_take_circular_segments_from_the_bore():
    octagon = {"shape": "polygonal", "sides": 8, "height": 300, "inner_diameter": 600, "wall": 120, "flute_depth": 25}
    half = 300 * math.tan(math.pi / 8)
    radius = (half**2 + 25**2) / 50
    bore = 8 * (300 * half - radius**2 * math.asin(half / radius) + half * (radius - 25))
    meshed = mesh(design({**octagon, "outside": "round"}, mesh={"size": 100}))
    check_mesh(meshed)
    assert meshed.volumes["melt"] == pytest.approx(bore * 300e-9)
    assert meshed.volumes["mould"] == pytest.approx((math.pi * 420**2 - bore) * 300e-9)
    assert len(meshed.mesh.sharp)
    smooth = mesh(design({**octagon, "cavity_corner_radius": 50, "floor": 90, "floor_radius": 60}, mesh={"size": 90}))
    check_mesh(smooth)
    assert not len(smooth.mesh.sharp)


def test_a_band_and_a_swollen_wall_add_their_metal():
    def frustum(low, high, height):
        return math.pi * height * (low**2 + low * high + high**2) / 3e9

    banded = mesh(design({**TUBE, "band": {"height": 60, "thickness": 30, "radius": 0}}, None, mesh={"size": 80}))
    swollen = mesh(design({**TUBE, "wall_middle": 100}, None, mesh={"size": 80}))
    bore = frustum(150, 150, 400)
    assert banded.volumes["mould"] == pytest.approx(
        frustum(230, 230, 310) + frustum(230, 260, 30) + frustum(260, 260, 60) - bore
    )
    assert swollen.volumes["mould"] == pytest.approx(2 * frustum(230, 250, 200) - bore)
    assert banded.mesh.points[banded.mesh.sharp, 2] == pytest.approx(310) and len(banded.mesh.sharp)
    check_mesh(banded)
    check_mesh(swollen)


@pytest.mark.parametrize("taper", [0, 5, -5])
def test_a_band_at_the_foot_adds_its_metal_and_widens_the_plate(taper):
    lean = math.tan(math.radians(taper))
    slope = 30 / (1 + lean)  # the height over which a line at 45° comes back to the wall

    def ring(z, thickness):
        wall = 230 - lean * (400 - z)
        return math.pi * ((wall + thickness) ** 2 - wall**2)

    added = simpson(lambda z: ring(z, 30), 0, 60) + simpson(
        lambda z: ring(z, 30 * (60 + slope - z) / slope), 60, 60 + slope
    )
    plain, plate = {**TUBE, "taper": taper}, {"thickness": 50, "margin": 40}
    band = {"height": 60, "thickness": 30, "radius": 0}
    banded = mesh(design({**plain, "foot_band": band}, None, plate=plate, mesh={"size": 80}))
    assert banded.volumes["mould"] - measure(design(plain, None))["mould"] == pytest.approx(added)
    assert banded.mesh.points[banded.mesh.sharp, 2] == pytest.approx(60 + slope) and len(banded.mesh.sharp)
    half_side = 230 - 400 * lean + 30 + 40
    assert banded.mesh.points[:, 0].max() == pytest.approx(2 * half_side / math.sqrt(math.pi))  # a disc of that area
    check_mesh(banded)


def test_a_band_holds_as_much_metal_at_the_foot_of_a_straight_mould_as_at_its_rim():
    def volume(*keys):
        return measure(design(BOX | {key: {"height": 60, "thickness": 25} for key in keys}, None))["mould"]

    assert volume("foot_band") == pytest.approx(volume("band"))
    assert volume("band", "foot_band") - volume() == pytest.approx(2 * (volume("band") - volume()))


@pytest.mark.parametrize(
    "mould",
    [
        {**TRAY, "outer_draft": 10},
        {**BOX, "wall_middle": 100, "floor": 60, "lugs": {"level": 110, "width": 80, "height": 60, "projection": 50}},
        {"shape": "polygonal", "sides": 8, "height": 500, "inner_diameter": 300, "wall": 80, "taper": 2},
    ],
    ids=lambda mould: mould["shape"],
)
def test_both_bands_mesh_with_the_other_options(mould):
    band = {"height": 70, "thickness": 25}
    size = 1.1 * mould["wall"]
    meshed = mesh(design({**mould, "band": band, "foot_band": band}, plate={"thickness": 60}, mesh={"size": size}))
    check_mesh(meshed)
    assert meshed.mesh.mirrors == (0, 1)


@pytest.mark.parametrize(
    ("fitting", "added", "mirrors"),
    [
        ({"lugs": {"level": 250, "width": 90, "height": 60, "projection": 50, "spacing": 200}}, 4 * 270_000, (0, 1)),
        ({"trunnions": {"side": "-y", "level": 250, "diameter": 100, "projection": 80}}, math.pi * 200_000, (0,)),
        (
            {"trunnions": {"level": 250, "diameter": 100, "projection": 80, "root_radius": 30}},
            2 * math.pi * (200_000 + 2 * (50 + 30 * 0.2234) * (1 - math.pi / 4) * 900),
            (0, 1),
        ),
    ],
)
def test_lugs_and_trunnions(fitting, added, mirrors):
    meshed = mesh(design({**BOX, "cavity_corner_radius": 60, **fitting}, None, mesh={"size": 70}))
    check_mesh(meshed, 2e-4)
    assert meshed.volumes["mould"] * 1e9 - (460**2 - rounded(300, 300, 60)) * 400 == pytest.approx(added, rel=2e-3)
    assert meshed.mesh.mirrors == mirrors
    assert bool(len(meshed.mesh.sharp)) != any("root_radius" in table for table in fitting.values())


def test_a_floor_fillet_may_be_larger_than_the_corners():
    meshed = mesh(design({**TRAY, "draft": 30, "floor_radius": 120}, mesh={"size": 140}))
    check_mesh(meshed)
    assert meshed.volumes["cavity"] < 0.42


def lengths(mesh, triangles):
    return np.linalg.norm(mesh.points[triangles[:, 0]] - mesh.points[triangles[:, 1]], axis=1)


def test_sizes_follow_the_hot_face_the_scale_and_a_refinement():
    box = design(BOX, mesh={"size": 80, "hot_face": 0.5})
    ball = Refinement(at=(-230, -100, 400), radius=40, size=12)
    plain, finer, refined = mesh(box).mesh, mesh(box, scale=0.5), mesh(box, [ball]).mesh
    assert np.median(lengths(plain, plain.faces["cavity"])) == pytest.approx(40, rel=0.15)
    assert np.median(lengths(plain, plain.faces["outer"])) == pytest.approx(80, rel=0.2)
    assert np.median(lengths(finer.mesh, finer.mesh.faces["outer"])) == pytest.approx(finer.size, rel=0.15)
    assert finer.size == 40
    skin = refined.triangles("top", "outer")
    near = np.linalg.norm(refined.points[skin].mean(axis=1) - [230, 100, 400], axis=1) < 30
    assert np.median(lengths(refined, skin[near])) == pytest.approx(12, rel=0.2)
