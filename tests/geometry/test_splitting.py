"""Hexahedra, wedges and pyramids, split into tetrahedra."""

import math
import shutil
from collections import Counter

import gmsh
import meshio
import numpy as np
import pytest
from geometry.designs import area, check_mesh
from geometry.mesh_samples import CUBE, Loaded, grid, meshed_from, pot, six_tetrahedra

import mouldlife
from mouldlife.geometry.mesher.session import options, session
from mouldlife.geometry.splitting import DistortedCell, split_into_tetrahedra
from mouldlife.inputs.schema import BadKey
from mouldlife.results.store import open_run

occ = gmsh.model.occ
CUBE_FACES = [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]]


def check_fills_box(split, sides):
    """The tetrahedra have the box's volume, and each triangle is shared by two of them or lies on the box."""
    corners = split.points[split.cells[:, :4]]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    assert volumes.min() > 1e-4 and volumes.sum() == pytest.approx(math.prod(sides))
    uses = Counter(frozenset(cell) - {node} for cell in split.cells[:, :4].tolist() for node in cell)
    for triangle, count in uses.items():
        places = split.points[list(triangle)]
        on_box = ((places == 0).all(axis=0) | (places == sides).all(axis=0)).any()
        assert count == (1 if on_box else 2)


@pytest.mark.parametrize("seed", range(25))
def test_a_distorted_mixed_mesh_conforms_whatever_its_numbering(seed):
    random = np.random.default_rng(seed)
    points, cubes = grid(3, 3, 3)
    points += random.uniform(-0.2, 0.2, points.shape) * ((points > 0) & (points < 3))
    blocks = []
    for column in cubes.reshape(9, 3, 8):
        kind = random.integers(4)
        if kind == 0:
            blocks += [column[:, [0, 1, 2, 4, 5, 6]], column[:, [0, 2, 3, 4, 6, 7]]]
        elif kind == 1:  # wedges, written as hexahedra with a collapsed face
            blocks += [column[:, [0, 1, 3, 3, 4, 5, 7, 7]], column[:, [1, 1, 2, 3, 5, 5, 6, 7]]]
        else:
            centre = len(points)
            points = np.vstack([points, points[column[1]].mean(axis=0)])
            pyramids = np.c_[column[1][CUBE_FACES], np.full(6, centre)]
            blocks += [column[:1], column[2:, [4, 5, 6, 7, 0, 1, 2, 3]]]  # the second is inside out
            blocks += [pyramids[:3], pyramids[3:, [0, 1, 2, 3, 4, 4, 4, 4]]]
    numbers = random.permutation(len(points))
    split = split_into_tetrahedra(points[np.argsort(numbers)], [numbers[block] for block in blocks])
    check_fills_box(split, [3, 3, 3])


@pytest.mark.parametrize("seed", range(10))
def test_a_hexahedron_follows_the_tetrahedra_beside_it(seed):
    points, cubes = grid(3, 1, 1)
    numbers = np.random.default_rng(seed).permutation(len(points))
    blocks = [numbers[cubes[1:2]], numbers[six_tetrahedra(cubes[::2])]]
    check_fills_box(split_into_tetrahedra(points[np.argsort(numbers)], blocks), [3, 1, 1])


@pytest.mark.parametrize("first", range(8))
def test_a_corner_of_180_degrees_leaves_no_flat_tetrahedron(first):
    points = CUBE.astype(float)
    points[[2, 6], :2] = 0.5
    numbers = np.roll(np.arange(8), first)
    split = split_into_tetrahedra(points[np.argsort(numbers)], [numbers[None]])
    corners = split.points[split.cells[:, :4]]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
    assert volumes.min() > 0.01 and volumes.sum() == pytest.approx(0.5)


def test_a_cell_listed_twice_counts_once_and_a_folded_one_is_refused():
    cube = np.arange(8)[None]
    assert len(split_into_tetrahedra(CUBE * 1.0, [cube, cube]).cells) == 6
    with pytest.raises(DistortedCell):
        split_into_tetrahedra(CUBE * 1.0, [cube[:, [0, 1, 3, 2, 4, 5, 6, 7]]])


def quarter_tube(kinds):
    """Radii of 150 and 230 mm, and 300 mm tall. "mixed" has hexahedra below pyramids and tetrahedra."""
    height = 200 if kinds == "mixed" else 300
    edge = [(1, occ.addLine(occ.addPoint(150, 0, 0), occ.addPoint(230, 0, 0)))]
    swept = occ.revolve(edge, 0, 0, 0, 0, 0, 1, math.pi / 2, [6], recombine=kinds != "wedges")
    layers = occ.extrude([swept[1]], 0, 0, height, [4], recombine=True)
    if kinds == "mixed":
        occ.extrude(layers[:1], 0, 0, 100)
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [tag for _, tag in gmsh.model.getEntities(3)], 1, "iron")
    inner = gmsh.model.getEntitiesInBoundingBox(-1, -1, -1, 151, 151, 301, 2)
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in inner], 2, "hot")


def write_tube(path, kinds, order, complete=False):
    with session():
        quarter_tube(kinds)
        options({"Mesh.MeshSizeMin": 45, "Mesh.MeshSizeMax": 45, "Mesh.SaveElementTagType": 2})
        options({"Mesh.ElementOrder": order, "Mesh.SecondOrderIncomplete": not complete})
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))
    return path


QUARTER_TUBE = math.pi / 4 * (230**2 - 150**2) * 300
FACETED = math.sin(math.pi / 12) / (math.pi / 12)  # the area of six chords' polygon, over that of the arc


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kinds", ["hexahedra", "wedges"])
@pytest.mark.parametrize("suffix", [".msh", ".inp", ".bdf", ".unv", ".vtk"])
def test_gmsh_writes_a_curved_tube_in_each_format(tmp_path, suffix, kinds, order):
    cavity = "hot" if suffix in (".msh", ".inp", ".unv") else 2
    read = Loaded(write_tube(tmp_path / f"a{suffix}", kinds, order), mirrors=["x", "y"], groups={"cavity": cavity})
    assert read.volume == pytest.approx(QUARTER_TUBE * (FACETED if order == 1 else 1), rel=1e-4)
    assert read.area("cavity") == pytest.approx(6 * 2 * 150 * math.sin(math.pi / 24) * 300, rel=1e-4)
    assert read.codes == ["cells-split"] and kinds in read.notices[0].message


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".bdf", ".vtu", ".med"])
def test_quadratic_pyramids_join_hexahedra_to_tetrahedra(tmp_path, suffix, monkeypatch):
    path = write_tube(tmp_path / f"a{suffix if suffix in ('.msh', '.bdf') else '.msh'}", "mixed", 2)
    if path.suffix != suffix:
        monkeypatch.setitem(meshio._mesh.topological_dimension, "pyramid13", 3)
        given = meshio.read(path)
        cells = {kind: given.cells_dict[kind] for kind in ("hexahedron20", "pyramid13", "tetra10")}
        path = path.with_suffix(suffix)
        if suffix == ".inp":  # Abaqus has no quadratic pyramid, so the orders are mixed
            cells["pyramid"] = cells.pop("pyramid13")[:, :5]
            monkeypatch.setitem(meshio.abaqus._abaqus.meshio_to_abaqus_type, "pyramid", "C3D5")
        meshio.write(path, meshio.Mesh(given.points, cells))
    meshed = meshed_from(path, {"mirrors": ["x", "y"]}, {"fill": 220}, plate={"thickness": 50})
    check_mesh(meshed)
    assert meshed.volumes["mould"] == pytest.approx(4e-9 * QUARTER_TUBE, rel=2e-4)
    assert meshed.volumes["melt"] == pytest.approx(math.pi * 150**2 * 220e-9, rel=0.02)
    assert "pyramids" in meshed.notices[0].message and not len(meshed.mesh.sharp)


@pytest.mark.parametrize("kinds", ["hexahedra", "wedges", "mixed"])
def test_nodes_within_faces_are_left_out(tmp_path, kinds):
    read = Loaded(write_tube(tmp_path / "a.msh", kinds, 2, complete=True), mirrors=["x", "y"])
    assert read.volume == pytest.approx(QUARTER_TUBE, rel=2e-4)


def test_a_universal_file_that_has_lost_its_pyramids_is_refused(tmp_path):
    with pytest.raises(BadKey, match="leave pyramids out"):
        Loaded(write_tube(tmp_path / "a.unv", "mixed", 1))


def test_cubic_cells_are_refused(tmp_path):
    with pytest.raises(BadKey, match=r"type Hexahedron 64; mesh the mould with linear or quadratic"):
        Loaded(write_tube(tmp_path / "a.msh", "hexahedra", 3, complete=True))


def test_mid_side_nodes_in_another_order_are_matched_to_their_edges(tmp_path):
    given = meshio.read(write_tube(tmp_path / "a.msh", "hexahedra", 2))
    cells = given.cells_dict["hexahedron20"][:, [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]]
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(given.points, {"hexahedron20": cells}))
    assert Loaded(tmp_path / "a.vtu").volume == pytest.approx(QUARTER_TUBE, rel=1e-4)
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(given.points, {"hexahedron20": np.roll(cells, 3, axis=1)}))
    with pytest.raises(BadKey, match="mid-side nodes of the hexahedra"):
        Loaded(tmp_path / "a.vtu")


@pytest.mark.parametrize(("n", "skewed", "mirrors"), [(2, False, (0, 1)), (2, True, (1,)), (1, False, ())])
def test_mirror_planes_are_those_of_the_cells_and_not_of_their_diagonals(tmp_path, n, skewed, mirrors):
    points, cells = pot(n)
    points[:, :2] *= 1 + points[:, 2:] / 1000  # so that the middles of a face's two diagonals differ
    points[:, 0] *= np.where(skewed & (np.abs(points[:, 0] - 60) < 1), 1.2, 1)
    numbers = np.random.default_rng(1).permutation(len(points))
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points[np.argsort(numbers)], {"hexahedron": numbers[cells]}))
    meshed = meshed_from(tmp_path / "a.vtu")
    check_mesh(meshed, 1e-9)
    assert meshed.mesh.mirrors == mirrors
    if not skewed:
        frustums = 200 / 3 * (300**2 + 300 * 360 + 360**2), 100 / 3 * (110**2 + 110 * 120 + 120**2)
        assert meshed.volumes["mould"] == pytest.approx((frustums[0] - frustums[1]) * 1e-9)
        assert area(meshed.mesh, "top") == pytest.approx(360**2 - 120**2)


def tube_case(path):
    mould = {"shape": "mesh", "material": "mould-iron", "file": str(path), "mirrors": ["x", "y"]}
    stages = [
        {"name": "solidify", "duration": "20 min", "contact": 1500, "convection": 12},
        {"name": "cool", "duration": "2 h", "stripped": True, "convection": 12},
    ]
    melt = {"material": "ingot-steel", "temperature": 1550}
    return mouldlife.Case.from_dict({"format": 1, "mould": mould, "melt": melt, "stage": stages})


@pytest.mark.slow
def test_split_hexahedra_give_the_life_of_tetrahedra_on_any_ranks(tmp_path):
    with session():
        occ.cut(*([(3, occ.addCylinder(0, 0, 0, 0, 0, 300, radius, angle=math.pi / 2))] for radius in (230, 150)))
        occ.synchronize()
        options({"Mesh.MeshSizeMin": 45, "Mesh.MeshSizeMax": 45, "Mesh.ElementOrder": 2})
        gmsh.model.mesh.generate(3)
        gmsh.write(str(tmp_path / "tetrahedra.msh"))
    hexahedra = tube_case(write_tube(tmp_path / "hexahedra.inp", "hexahedra", 2))
    reference = mouldlife.run(tube_case(tmp_path / "tetrahedra.msh"))
    split, on_two = mouldlife.run(hexahedra), mouldlife.run(hexahedra, ranks=2)
    assert split.mass_kg == pytest.approx(reference.mass_kg, rel=1e-4)
    assert split.thermal.peak == pytest.approx(reference.thermal.peak, abs=2)
    assert split.life.total == pytest.approx(reference.life.total, rel=0.03)
    assert on_two.ranks == 2 and on_two.life.total == pytest.approx(split.life.total, rel=1e-6)


@pytest.mark.slow
def test_a_run_of_a_deck_with_included_files_keeps_them_and_sees_their_changes(tmp_path):
    (tmp_path / "deck" / "mesh").mkdir(parents=True)
    included = write_tube(tmp_path / "deck" / "mesh" / "tube.inp", "wedges", 1)
    (tmp_path / "deck" / "job.inp").write_text("*Include, input=mesh/tube.inp")
    case = tube_case(tmp_path / "deck" / "job.inp")
    result = mouldlife.run(case, tmp_path / "run")
    included.write_text(included.read_text().replace("300", "310"))
    assert case.fingerprint() != result.fingerprint
    shutil.rmtree(tmp_path / "deck")
    assert open_run(tmp_path / "run").case.fingerprint() == result.fingerprint
