"""What is told of a file with no case, and how a file that is no mesh is refused."""

import gzip
import tracemalloc

import gmsh
import pytest
from geometry.mesh_samples import Loaded, case_for, lines, pot, written

from mouldlife.core.errors import InputError, MouldlifeError
from mouldlife.geometry import build_mesh, gmsh_process
from mouldlife.geometry.mesh_summary import MESH_SUFFIXES, describe_mesh_file
from mouldlife.geometry.mesher.session import session
from mouldlife.geometry.mesher.tasks import describe
from mouldlife.inputs.schema import BadKey

POINTS, CELLS = pot()
DECK = f"*Node, nset=All\n{lines(POINTS)}*Element, type=C3D8, elset=Iron\n{lines(CELLS + 1)}*Surface, name=Skin\nIron\n"


def test_a_deck_is_described(tmp_path):
    written(tmp_path, "mesh.inc", DECK)
    assert describe_mesh_file(written(tmp_path, "a.inp", "*Include, input=mesh.inc")) == [
        "Format: Abaqus or CalculiX deck",
        "Includes: mesh.inc",
        "Nodes: 48",
        "Cells: 17 hexahedra, linear, each split into 6 tetrahedra as a rule",
        "Read as: 102 tetrahedra of 10 nodes, in one body",
        "Unit of length: not stated; a case gives it as mould.units, by default mm",
        "Extent: x -150 to 150, y -150 to 150, z 0 to 200",
        "Volume: 1.7e+07",
        "Groups:",
        "  All: 48 nodes",
        "  Iron: 17 cells",
        "  Skin: 46 faces",  # 9 below, 8 above, 24 round the sides and 5 in the cavity
    ]
    assert {".inp", ".step", ".vtu"} <= MESH_SUFFIXES and not {".dat", ".txt", ".xml"} & MESH_SUFFIXES


def test_a_step_file_is_described_in_its_own_unit(tmp_path):
    with session():
        gmsh.model.occ.addCylinder(0, 0, 1, 0, 0, 30, 10)
        gmsh.model.occ.addBox(20, 0, 1, 5, 5, 4)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "a.step"))
    path = written(tmp_path, "a.STP", (tmp_path / "a.step").read_text().replace(".MILLI.", ".CENTI."))
    _, solids, unit, extent, volume = describe(path, is_step=True)
    assert solids.startswith("Solids: 2, with 9 faces") and unit == "Unit of length: cm"
    assert extent == "Extent: x -10 to 25, y -10 to 10, z 1 to 31" and volume == "Volume: 9524.78"  # 3000 π + 100


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.inp", None, "no such file"),
        ("a.inp", b"", "is empty"),
        ("a.inp", DECK.replace("\n", " ").encode(), "lost its line ends"),
        ("a.stl", b"solid a", "holds only a surface"),
        ("a.inp", gzip.compress(DECK.encode()), "compressed; unpack it"),
        ("a.inp.gz", gzip.compress(DECK.encode()), "compressed; unpack it"),
        ("a.msh", b"ISO-10303-21;", "it is a STEP file"),
        ("a.step", b"*Node\n", "not a STEP file"),
        ("a.vtu", b"<VTKFile type=", "it is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named(tmp_path, monkeypatch, name, content, words):
    monkeypatch.setattr("mouldlife.geometry.mesh_summary.run_gmsh_task", lambda _, given, **__: describe(*given))
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=rf"^{tmp_path / name}.*{words}"):
        describe_mesh_file(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.inp", b"*Node 1,0,0,0 " * 80_000, "lost its line ends"),
        ("a.unv", b"    -1  2411 " * 80_000, "lost its line ends"),
        ("a.mesh", b"x" * 2_000_000, "lost its line ends"),
        ("a.bdf", b"time,T1\n" + b"1.5,20.1\n" * 200_000, "no card, such as GRID"),
        ("a.inp", b"", "does not start with text"),
        ("a.msh", b"x" * 100, r"no \$MeshFormat"),
        ("a.msh", b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n", "cut short"),
        ("a.vtk", b"x" * 100, "no '# vtk DataFile'"),
        ("a.txt", b"1 2 3\n", "suffix of a mesh format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_huge_wrong_file_is_refused_from_its_first_block(tmp_path, name, start, words):
    with (tmp_path / name).open("wb") as file:
        file.write(start)
        file.truncate(999_000_000)  # sparse, so it takes no room
    tracemalloc.start()
    try:
        assert case_for(tmp_path / name).mould.files == (tmp_path / name,)
        with pytest.raises(BadKey, match=words):
            Loaded(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_file_over_the_limit_is_refused_from_its_size(tmp_path):
    with (tmp_path / "a.inp").open("wb") as file:
        file.truncate(1_000_000_001)
    for attempt in (describe_mesh_file, case_for):
        with pytest.raises(InputError, match="larger than the limit of 1000 MB"):
            attempt(tmp_path / "a.inp")


@pytest.mark.parametrize(
    ("function", "error", "words"),
    [
        ("readers.abaqus.read", InputError, r"a.inp cannot be read: Gmsh crashed on it \(.*signal 6\).*export it"),
        ("mesher.conforming_volume.fill", MouldlifeError, r"signal 6\). Look for cells in .*a.inp that overlap"),
    ],
)
def test_a_crash_is_blamed_on_the_file_and_not_on_the_cell_size(tmp_path, monkeypatch, function, error, words):
    script = f"""
import os, pathlib, resource, sys
import mouldlife.geometry.mesher.worker
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
mouldlife.geometry.{function} = lambda *_: os.abort()
mouldlife.geometry.mesher.worker.main(pathlib.Path(sys.argv[1]))
"""
    written(tmp_path, "crashing_worker.py", script)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(gmsh_process, "_WORKER", "crashing_worker")
    with pytest.raises(error, match=words) as caught:
        build_mesh(case_for(written(tmp_path, "a.inp", DECK)))
    assert "mesh.size" not in str(caught.value)


@pytest.mark.slow
def test_a_reader_that_loops_on_a_cut_file_is_stopped(tmp_path):
    text = 'VARIABLES = "X", "Y", "Z"\nZONE NODES=4, ELEMENTS=1, DATAPACKING=BLOCK, ZONETYPE=FETETRAHEDRON\n0 1\n'
    with pytest.raises(InputError, match=r"a.tec cannot be read: its reader did not finish.*cut short"):
        describe_mesh_file(written(tmp_path, "a.tec", text))
