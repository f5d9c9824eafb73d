"""Users' meshes, written here by Gmsh, by meshio and as Abaqus/CAE lays them out."""

import math

import gmsh
import meshio
import numpy as np
import pytest
from geometry.designs import area, check_mesh, mesh_volumes
from geometry.mesh_samples import Loaded, meshed_from, pot

from mouldlife.geometry import Refinement
from mouldlife.geometry.mesher.session import options, session
from mouldlife.inputs.schema import BadKey

occ = gmsh.model.occ
METAL, CAVITY = (600 * 400 * 250 - 440 * 240 * 150) * 1e-9, 440 * 240 * 150e-9


def pan(ingot=False):
    hollow = [(3, occ.addBox(80, 80, 100, 440, 240, 150))]
    metal = occ.cut([(3, occ.addBox(0, 0, 0, 600, 400, 250))], hollow, removeTool=not ingot)[0]
    if ingot:
        metal, hollow = occ.fragment(metal, hollow)[1]
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [metal[0][1]], name="iron")
    if ingot:
        gmsh.model.addPhysicalGroup(3, [hollow[0][1]], name="ingot")
    else:
        inner = gmsh.model.getEntitiesInBoundingBox(79, 79, 99, 521, 321, 251, 2)
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in inner], name="hot")


def tube(angle=2 * math.pi):
    cylinders = ([(3, occ.addCylinder(0, 0, 0, 0, 0, 300, radius, angle=angle))] for radius in (230, 150))
    occ.cut(*cylinders)
    occ.synchronize()


@pytest.fixture
def written(tmp_path):
    def write(build, name="mould.msh", **settings):
        with session():
            build()
            options({"Mesh.MeshSizeMin": 85, "Mesh.MeshSizeMax": 85, "Mesh.ElementOrder": 2})
            options({f"Mesh.{key}": value for key, value in settings.items()})
            gmsh.model.mesh.generate(3)
            gmsh.write(str(tmp_path / name))
        return tmp_path / name

    return write


def check_pan(meshed):
    check_mesh(meshed, 1e-6)
    assert [meshed.volumes[name] for name in ("mould", "cavity", "melt")] == pytest.approx(
        [METAL, CAVITY, CAVITY], 1e-4
    )


@pytest.mark.parametrize(
    ("name", "settings", "groups"),
    [
        ("a.msh", {}, {"mould": "iron", "cavity": "hot"}),
        ("a.msh", {"Binary": 1, "SaveAll": 1}, {"cavity": "HOT"}),
        ("a.msh", {"MshFileVersion": 2.2, "ElementOrder": 1}, {}),
        ("a.inp", {}, {"mould": "iron", "cavity": "hot"}),
        ("a.inp", {"SaveGroupsOfNodes": 1, "SaveGroupsOfElements": 0, "ElementOrder": 1}, {}),
        ("a.unv", {}, {"cavity": "hot"}),
        ("a.bdf", {"SaveElementTagType": 2}, {"mould": 1, "cavity": 2}),
        ("a.bdf", {"BdfFieldFormat": 0, "ElementOrder": 1}, {}),
        ("a.bdf", {"BdfFieldFormat": 2}, {}),
        ("a.vtk", {}, {}),
        ("a.mesh", {"ElementOrder": 1}, {}),
    ],
)
def test_formats(written, name, settings, groups):
    check_pan(meshed_from(written(pan, name, **settings), {"groups": groups}))


def test_padding_round_a_name_does_not_count(written):
    path = written(pan, MshFileVersion=2.2, ElementOrder=1)
    path.write_text(path.read_text().replace('"iron"', f'"{"iron":<80}"').replace('"hot"', '"  hot "'))
    check_pan(meshed_from(path, {"groups": {"mould": "iron", "cavity": "hot "}}))


def test_the_families_of_a_med_file_are_its_groups(tmp_path):
    points, cells = pot()
    given = meshio.Mesh(
        points, {"hexahedron": cells}, {"point_tags": 1 * (points[:, 2] == 200)}, {"cell_tags": [[-1] * 17]}
    )
    given.point_tags, given.cell_tags = {1: ["rim"]}, {-1: ["iron"]}
    meshio.write(tmp_path / "a.med", given)
    assert Loaded(tmp_path / "a.med", groups={"mould": "iron", "top": "rim"}).area("top") == pytest.approx(8e4)


def test_nastran_fields(tmp_path):
    cards = [
        "$ a comment, with a comma",
        "GRID           1              0.      0.      0.",
        "grid,2,,1.+2,0.,0.",
        "GRID*                  3               0              0.           1.0D2*A",
        "*A                    0.",
        "GRID\t4\t\t\t\t6000.-2",
        "CTETRA         9       5       1       2       3       4",
    ]
    (tmp_path / "a.nas").write_text("\n".join(["SOL 101", "CEND", "BEGIN BULK", *cards, "ENDDATA"]))
    meshed = meshed_from(tmp_path / "a.nas", {"groups": {"mould": 5}}, None)
    assert meshed.volumes["mould"] == pytest.approx(100 * 100 * 60 / 6e9)


def test_a_vtu_in_metres_with_y_up_and_cells_inside_out(written, tmp_path):
    read = meshio.read(written(pan, ElementOrder=1))
    cells = [("tetra", read.cells_dict["tetra"])]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(read.points[:, [0, 2, 1]] / 1000, cells))
    check_pan(meshed_from(tmp_path / "a.vtu", {"units": "m", "up": "y"}))
    with pytest.raises(BadKey, match='units = "m"'):
        meshed_from(tmp_path / "a.vtu")


@pytest.mark.parametrize("cavity", ["Hot face", "Hot nodes"])
def test_an_abaqus_deck_with_a_surface_and_heat_transfer_elements(written, tmp_path, cavity):
    read = meshio.read(written(pan))
    cells, hot = read.cells_dict["tetra10"], read.cells_dict["triangle6"]
    lines = ["*Heading", "** Job name: pan", "*Part, name=Pan", "*Node"]
    lines += [f"{10 + i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(read.points)]
    lines += ["*Element, type=DC3D10"] + [", ".join(map(str, [i + 1, *cell + 10])) for i, cell in enumerate(cells)]
    lines += ["*Elset, elset=All, generate", f"1, {len(cells)}, 1", "*End Part", "*Assembly, name=A"]
    lines += ["*Instance, name=Pan-1, part=Pan", "*End Instance", "*Node", "10, 9000., 0., 0."]
    lines += ['*Nset, nset="Hot nodes", instance=Pan-1', *(f"{node + 10}," for node in np.unique(hot))]
    wanted = {frozenset(triangle) for triangle in hot[:, :3].tolist()}
    for side, corners in enumerate(([0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]), 1):
        lines += [f"*Elset, elset=_Hot_S{side}, internal, instance=Pan-1"]
        lines += [f"{i + 1}," for i, cell in enumerate(cells) if frozenset(cell[corners].tolist()) in wanted]
    lines += ['*Surface, type=ELEMENT, name="Hot face"', *(f"_Hot_S{side}, S{side}" for side in range(1, 5))]
    (tmp_path / "cae.inp").write_text("\r\n".join([*lines, "*End Assembly"]), encoding="utf-16")
    check_pan(meshed_from(tmp_path / "cae.inp", {"groups": {"mould": "all", "cavity": cavity}}))


@pytest.mark.parametrize(("angle", "mirrors"), [(2, []), (1, ["y"]), (0.5, ["x", "y"])])
@pytest.mark.parametrize("poured", [True, False])
def test_an_open_tube_is_filled_and_put_on_a_plate(written, angle, mirrors, poured):
    path = written(lambda: tube(angle * math.pi))
    melt = {"fill": 250, "hot_top": 70} if poured else None
    meshed = meshed_from(path, {"mirrors": mirrors}, melt, plate={"thickness": 60, "margin": 70})
    check_mesh(meshed)
    assert meshed.volumes["cavity"] == pytest.approx(math.pi * 150**2 * 300e-9, rel=1e-3)
    assert meshed.volumes["plate"] == pytest.approx(600**2 * 60e-9, rel=5e-3)
    assert not len(meshed.mesh.sharp) and not meshed.notices
    if poured:
        assert meshed.volumes["melt"] == pytest.approx(math.pi * 150**2 * 250e-9, rel=0.01)
        assert area(meshed.mesh, "hot_top") == pytest.approx(math.pi * 300 * 70, rel=0.03)


def test_a_mirrored_mesh_is_halved(written, tmp_path):
    half = meshio.read(written(lambda: tube(math.pi), ElementOrder=1))
    points, index = np.unique(np.r_[half.points, half.points * [1, -1, 1]].round(6) + 0, axis=0, return_inverse=True)
    cells = half.cells_dict["tetra"]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, [("tetra", index[np.r_[cells, cells + len(half.points)]])]))
    meshed = meshed_from(tmp_path / "a.vtu")
    check_mesh(meshed)
    assert meshed.mesh.mirrors == (1,) and len(meshed.mesh.mould_cells) == len(cells)


def test_refining_keeps_the_shape(written):
    path = written(lambda: tube(math.pi / 2))
    keys = {"mirrors": ["x", "y"]}
    plain, finer = meshed_from(path, keys), meshed_from(path, keys, scale=0.5)
    refined = meshed_from(path, keys, refine=[Refinement((-230, 0, 300), 30, 15)])
    for other in (finer, refined):
        check_mesh(other)
        assert mesh_volumes(other.mesh)["mould"] == pytest.approx(mesh_volumes(plain.mesh)["mould"], rel=1e-5)
    assert len(finer.mesh.mould_cells) > 3 * len(plain.mesh.mould_cells)
    corners = refined.mesh.points[refined.mesh.faces["outer"][:, :3]]
    near = corners[np.linalg.norm(corners.mean(axis=1) - [230, 0, 300], axis=1) < 30]
    assert np.linalg.norm(near - np.roll(near, 1, axis=1), axis=2).max() < 25


def test_a_file_that_holds_the_ingot_too(written):
    path = written(lambda: pan(ingot=True))
    check_pan(meshed_from(path, {"groups": {"mould": "iron"}}))
    with pytest.raises(BadKey, match=r"groups\.mould"):
        meshed_from(path)
    with pytest.raises(BadKey, match=r"'mould'; use one of: (iron, ingot|ingot, iron)"):
        meshed_from(path, {"groups": {"mould": "mould"}})
    with pytest.raises(BadKey, match=r"did you mean 'iron'\? It has: .*ingot"):
        meshed_from(path, {"groups": {"mould": "irn"}})


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.msh", "Point(1) = {0, 0, 0};", "cannot be read"),
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 9", "cannot be read"),
        ("a.unv", "Point(1) = {0, 0, 0};", "cannot be read"),
        ("a.bdf", "BEGIN BULK\n", "no tetrahedra"),
        ("a.bdf", "GRID,1,7,0.,0.,0.", "local coordinate system"),
        ("a.xyz", "1 2 3", "cannot be read"),
        ("a.inp", "*Heading", "no tetrahedra"),
        ("a.inp", "*Node\n1,0,0,0\n*Element, type=C3D8R\n1,1,1,1,1,1,1,1,1", "hexahedron near .* no volume"),
        ("a.inp", "*Node\n1,0,0,0\n*Element, type=C3D4\n1,1,2,3,4", "element 1 refers to node 2"),
        ("a.inp", "*Node\n1,0,0,0\n2,99,0,0\n3,0,99,0\n4,99,99,0\n*Element, type=C3D4\n1,1,2,3,4", "no volume"),
        ("a.step", "ISO-10303-21;", 'shape = "step"'),
    ],
)
def test_bad_files_are_refused(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(BadKey, match=words):
        meshed_from(tmp_path / name)
