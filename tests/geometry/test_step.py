"""STEP files made with Gmsh's primitives, whose volumes are known."""

import math
import re

import gmsh
import numpy as np
import pytest
from geometry.designs import CASES, area, check_mesh, design

from mouldlife.core.errors import InputError
from mouldlife.geometry import cell_size, measure, stepfile
from mouldlife.geometry.mesher.session import session
from mouldlife.geometry.mesher.tasks import mesh, survey
from mouldlife.inputs.schema import BadKey

occ = gmsh.model.occ
METAL, CAVITY = (600 * 400 * 250 - 440 * 240 * 150) * 1e-9, 440 * 240 * 150e-9


def box(*numbers):
    return [(3, occ.addBox(*numbers))]


def pan():
    return occ.cut(box(-300, -200, 0, 600, 400, 250), box(-220, -120, 100, 440, 240, 150))[0]


@pytest.fixture
def imported(tmp_path):
    def make(build, keys=(), melt=(), edit=str, encoding="utf-8", **others):
        path = tmp_path / "scratch.step"
        with session():
            build()
            occ.synchronize()
            gmsh.write(str(path))
        (tmp_path / "Kokila żeliwna.STP").write_text(edit(path.read_text()), encoding=encoding)
        mould = {"shape": "step", "file": "Kokila żeliwna.STP", **dict(keys)}
        return design(mould, melt, tmp_path, mesh={"size": 90}, **others)

    return make


def codes(meshed):
    return {notice.code for notice in meshed.notices}


def test_a_mould_is_stood_up_centred_filled_and_put_on_a_plate(imported):
    def lying():
        solid = pan()
        occ.rotate(solid, 0, 0, 0, 1, 0, 0, -math.pi / 2)
        occ.translate(solid, 1000, 70, -30)

    made = imported(lying, {"up": "y"}, {"fill": 120, "hot_top": 40}, encoding="utf-8-sig", plate={"thickness": 50})
    meshed = mesh(made)
    check_mesh(meshed, 1e-9)
    assert meshed.volumes == pytest.approx({"mould": METAL, "cavity": CAVITY, "melt": 0.8 * CAVITY, "plate": 0.024})
    assert meshed.mesh.mirrors == (0, 1) and codes(meshed) == {"mould-moved"}
    assert [area(meshed.mesh, role) for role in ("hot_top", "freeboard", "top")] == pytest.approx(
        [1360 * 40, 1360 * 30, 600 * 400 - 440 * 240]
    )
    assert measure(made) == pytest.approx(meshed.volumes) and cell_size(made) == 90


@pytest.mark.parametrize("x", [0, 777])
def test_an_open_cone_is_closed_at_its_foot(imported, x):
    def cone():
        occ.cut(*([(3, occ.addCone(x, 0, 0, 0, 0, 400, radius, radius - 20))] for radius in (250, 170)))

    meshed = mesh(imported(cone))
    check_mesh(meshed)
    assert meshed.volumes["melt"] == pytest.approx(math.pi * 400 * (170**2 + 170 * 150 + 150**2) / 3e9)
    assert meshed.mesh.mirrors == (0, 1) and "melt_bottom" in meshed.mesh.faces
    assert codes(meshed) == ({"mould-moved"} if x else set())


@pytest.mark.parametrize(("length", "copies"), [(600, 4), (400, 8)])
@pytest.mark.parametrize("degrees", [20, 113])
def test_mirror_planes_are_found_at_any_angle(imported, length, copies, degrees):
    def turned():
        solid = occ.cut(
            box(-length / 2, -200, 0, length, 400, 250), box(80 - length / 2, -120, 100, length - 160, 240, 150)
        )
        occ.rotate(solid[0], 0, 0, 0, 0, 0, 1, math.radians(degrees))

    meshed = mesh(imported(turned, plate={"thickness": 50, "margin": 30}))
    check_mesh(meshed, 1e-6)
    assert meshed.mesh.copies == copies and meshed.mesh.sector.has_plane(math.radians(degrees))
    assert meshed.volumes["plate"] == pytest.approx((length + 60) * 460 * 50e-9)


def test_a_pouring_lip_sets_the_level_and_removes_a_plane(imported):
    meshed = mesh(imported(lambda: occ.cut(pan(), box(200, -40, 220, 200, 80, 50))))
    check_mesh(meshed, 1e-9)
    assert meshed.volumes["melt"] == pytest.approx(0.8 * CAVITY)
    assert meshed.mesh.mirrors == (1,) and codes(meshed) == {"low-brim"}


@pytest.mark.parametrize(("radius", "seam"), [(30, 0), (40, 90), (25, 180)])
def test_a_bore_through_the_wall_sets_the_level(imported, radius, seam):
    """With its seam at 180° the brim touches the bore. Otherwise the rough triangulation puts the brim inside it."""

    def bored():
        bore = [(3, occ.addCylinder(-400, 0, 190, 800, 0, 0, radius))]
        occ.rotate(bore, 0, 0, 190, 1, 0, 0, math.radians(seam))
        occ.cut(pan(), bore)

    meshed = mesh(imported(bored))
    check_mesh(meshed, 5e-3)
    depth = meshed.volumes["melt"] / (440 * 240e-9)
    assert 90 - radius - 1 < depth < 90 - radius + 1e-6 and "low-brim" in codes(meshed)


@pytest.mark.parametrize("failure", ["gives back the mould", "raises"])
def test_a_cut_that_fails_at_the_brim_is_made_again_below_it(imported, monkeypatch, failure):
    cut = occ.cut

    def fails_once(block, mould, **options):
        monkeypatch.setattr(occ, "cut", cut)
        if failure == "raises":
            raise Exception("Difference failed - BOPAlgo_AlertBuilderFailed")
        occ.remove(block, recursive=True)
        return occ.copy(mould), []

    # The brim is a pouring lip's, below the mould's top.
    made = imported(lambda: occ.cut(pan(), box(200, -40, 220, 200, 80, 50)))
    monkeypatch.setattr(occ, "cut", fails_once)
    meshed = mesh(made)
    check_mesh(meshed, 1e-9)
    assert meshed.volumes["melt"] == pytest.approx(440 * 240 * 119e-9)


def test_a_small_hole_removes_both_planes(imported):
    drilled = imported(lambda: occ.cut(pan(), [(3, occ.addCylinder(260, 100, 200, 0, 0, 60, 12))]), melt=None)
    assert mesh(drilled).mesh.mirrors == ()


def test_a_pocket_underneath_and_lugs_above_the_rim_are_not_the_cavity(imported):
    def build():
        occ.cut(pan(), box(-260, -160, 0, 520, 320, 50))
        box(240, -40, 250, 40, 80, 90)
        box(-280, -40, 250, 40, 80, 90)

    meshed = mesh(imported(build, plate={"thickness": 50}))
    check_mesh(meshed, 1e-9)
    assert meshed.volumes["melt"] == pytest.approx(CAVITY) and "solids-joined" in codes(meshed)
    assert "freeboard" not in meshed.mesh.faces


def test_a_rounded_rim_holds_the_melt(imported):
    def beaded():
        tube = occ.cut(
            [(3, occ.addCylinder(0, 0, 0, 0, 0, 200, 230))], [(3, occ.addCylinder(0, 0, 60, 0, 0, 140, 150))]
        )
        occ.fuse(tube[0], [(3, occ.addTorus(0, 0, 200, 190, 30))])

    meshed = mesh(imported(beaded, melt={"fill": 100}))
    check_mesh(meshed, 3e-3)
    assert meshed.volumes["melt"] == pytest.approx(math.pi * 150**2 * 100e-9, rel=1e-4)


INCH = (
    r"\1 = ( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9003) );\n"
    r"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54),#9002);\n"
    r"#9002 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI.,.METRE.) );\n"
    r"#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);"
)


@pytest.mark.parametrize(
    ("edit", "keys", "factor"),
    [
        (lambda text: text.replace(".MILLI.", ".CENTI."), {}, 10),
        (lambda text: re.sub(r"(#\d+) = \( LENGTH_UNIT\(\)[^;]*;", INCH, text), {}, 25.4),
        (lambda text: text.replace(".MILLI.", "$"), {"units": "mm"}, 1),
        (str, {"units": "cm"}, 10),
    ],
)
def test_units_are_read_or_declared(imported, edit, keys, factor):
    assert survey(imported(pan, keys, edit=edit))[0]["mould"] == pytest.approx(METAL * factor**3)


@pytest.mark.parametrize(
    ("build", "options", "key", "words"),
    [
        (pan, {"keys": {"up": "-z"}}, "mould.up", "no cavity"),
        (pan, {"keys": {"units": "m"}}, "mould.units", "across"),
        (pan, {"melt": {"fill": 200}}, "melt.fill", "150 mm deep"),
        (pan, {"probe": [{"name": "a", "at": [-50, 0, 130]}]}, "probe.a.at", r"\[-50, 0, 100\]"),
        (lambda: [pan(), box(900, 0, 0, 50, 50, 50)], {}, "mould.file", "2 separate solids"),
        (lambda: occ.addRectangle(0, 0, 0, 100, 100), {}, "mould.file", "no solid"),
        (pan, {"edit": lambda text: text.replace("CLOSED_SHELL(", "((")}, "mould.file", "damaged|no solid"),
    ],
)
def test_refusals(imported, build, options, key, words):
    with pytest.raises(BadKey, match=words) as caught:
        mesh(imported(build, **options))
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("edit", "message"),
    [(lambda text: text[:3000], "mould.file: .*cut short"), (lambda text: text.replace("METRE", "X"), "mould.units")],
)
def test_refusals_that_need_no_gmsh(imported, edit, message):
    with pytest.raises(InputError, match=message):
        imported(pan, edit=edit)


def test_the_extent_is_read_from_the_text():
    assert np.allclose(stepfile.extent((CASES / "lugs.step").read_text()), [1200, 1000, 360])


def test_a_face_that_gmsh_cannot_triangulate_is_blamed_on_the_file(imported, monkeypatch):
    def fails(_dimension):
        raise Exception("The 1D mesh seems not to be forming a closed loop")

    made = imported(pan)
    monkeypatch.setattr(gmsh.model.mesh, "generate", fails)
    with pytest.raises(BadKey, match=r"STP is faulty \(The 1D mesh .*repair it in CAD"):
        mesh(made)
