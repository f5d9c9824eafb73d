"""Abaqus decks of the pot in `mesh_samples`, laid out in the ways that the Keywords Guide allows."""

import random
import shutil

import numpy as np
import pytest
from geometry.designs import area, check_mesh
from geometry.mesh_samples import (
    CAVITY_AREA,
    POT_VOLUME,
    RIM_AREA,
    Loaded,
    case_for,
    grid,
    lines,
    meshed_from,
    pot,
    six_tetrahedra,
    sorted_rows,
    written,
)

from mouldlife.geometry.families.imported import MeshFile
from mouldlife.geometry.readers import formats
from mouldlife.inputs.schema import BadKey

POINTS, CELLS = pot()
NODES = "*Node\n" + lines(POINTS)
ELEMENTS = "*Element, type=C3D8R, elset=Iron\n" + lines(CELLS + 1)
UPPER = np.flatnonzero(POINTS[CELLS, 2].max(axis=1) == 200) + 1
LOWER = np.setdiff1d(np.arange(1, 18), UPPER)
PART = f"*Part, name=Pot\n{NODES}{ELEMENTS}"


def listed(numbers):
    return "".join(f"{number},\n" for number in numbers)


def load(tmp_path, text, **groups):
    return Loaded(written(tmp_path, "pot.inp", text), groups=groups)


def assembly(part="", instance="", after="", placement=""):
    return (
        f"{PART}{part}*End Part\n*Assembly, name=Assembly\n*Instance, name=Pot-1, part=Pot\n{placement}{instance}"
        f"*End Instance\n{after}*End Assembly\n"
    )


@pytest.mark.parametrize("shape", ["C3D8", "C3D4"])
def test_a_surface_with_no_label_has_every_free_face(tmp_path, shape):
    cells = CELLS if shape == "C3D8" else six_tetrahedra(CELLS)
    upper = np.flatnonzero(POINTS[cells, 2].min(axis=1) == 100) + 1
    text = (
        f"{NODES}*Element, type={shape}\n{lines(cells + 1)}*Elset, elset=ER\n{listed(upper)}*Surface, name=RIM\nER,\n"
    )
    # The rim, the upper half of the outside, and the cavity's walls.
    assert load(tmp_path, text, top="RIM").area("top") == pytest.approx(RIM_AREA + 12e4 + 4e4)


@pytest.mark.parametrize("floor", [True, False])
def test_a_cavity_with_no_label_is_filled_in_a_half_model(tmp_path, floor):
    points, cells = pot(2)
    cells = cells[(points[cells].min(axis=1) >= [0, -150, 0 if floor else 100]).all(axis=1)]
    hot = np.flatnonzero((np.abs(points[cells].mean(axis=1) - [0, 0, 150]) < 100).all(axis=1)) + 1
    text = f"*Node\n{lines(points)}*Element, type=DC3D8\n{lines(cells + 1)}*Surface, name=Hot\n{listed(hot)}"
    meshed = meshed_from(written(tmp_path, "a.inp", text), {"mirrors": ["x"], "groups": {"cavity": "hot"}})
    check_mesh(meshed, 1e-9)
    assert meshed.volumes["melt"] == pytest.approx(1e-3) and area(meshed.mesh, "cavity") == pytest.approx(
        CAVITY_AREA if floor else 4e4
    )


UNIT_CELLS = {
    "C3D4": ([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], ["123", "142", "243", "341"]),
    "C3D5": ([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]], ["1234", "152", "253", "354", "451"]),
    "C3D6": (
        [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]],
        ["123", "456", "1254", "2365", "3146"],
    ),
    "C3D8": ((POINTS[CELLS[0]] - POINTS[0]) / 100, ["1234", "5876", "1562", "2673", "3784", "4851"]),
}


@pytest.mark.parametrize("shape", UNIT_CELLS)
def test_the_face_labels_of_each_shape(tmp_path, shape):
    corners, faces = UNIT_CELLS[shape]
    text = f"*Node\n{lines(np.multiply(corners, 100))}*Element, type={shape}\n{lines([range(1, len(corners) + 1)])}"
    for label, face in enumerate(faces, 1):
        named = load(tmp_path, f"{text}*Surface, name=F\n1, s{label}", top="F").named["top"]
        assert len(named) == len(face) - 2 and set(named.ravel() + 1) == set(map(int, face))
    with pytest.raises(BadKey, match="face label 'S7'"):
        load(tmp_path, f"{text}*Surface, name=F\n1, S7", top="F")


def test_names_are_local_to_a_part_or_the_assembly(tmp_path):
    def surface(members, label, instance=""):
        return f"*Elset, elset=_S, internal{instance}\n{listed(members)}*Surface, name=Surf-1\n_S, {label}\n"

    text = assembly(part=surface(LOWER, "S1"), after=surface(UPPER, "S2", ", instance=Pot-1"))
    read = load(tmp_path, text, top="Surf-1", bottom="pot-1.surf-1", mould="iron")
    assert (read.area("top"), read.area("bottom")) == pytest.approx((RIM_AREA, 9e4))


@pytest.mark.parametrize(
    "text",
    [
        NODES + ELEMENTS + f"*Elset, elset=Up\n{listed(UPPER[:3])}*ELSET, ELSET=UP\n{listed(UPPER[3:])}"
        "*surface, NAME=rim\nup, s2",
        NODES + ELEMENTS + f"*Surface, name=Rim\nUp, S2\n*Elset, elset=A\n{listed(UPPER)}*Elset, elset=Up\nA, a\n",
        NODES + ELEMENTS + f'*Elset, elset="Up, a.b"\n{listed(UPPER)}* Sur face , name = "Rim  "\n"UP, A.B" , S2',
        NODES + ELEMENTS + "*Nset, nset=Rim, gen\n3, 24, 3\n*Nset,\n nset=RIM,\n** more\n generate\n27, 99999999, 3\n",
        NODES + ELEMENTS + "*Nset, nset=N, generate\n3, 48, 3\n*Nset, nset=Rim\n1\n"
        "*Surface, name=Rim, type=node\nN, 1.",
        NODES + ELEMENTS + "*Surface, name=A\nIron, S2\n*Surface, name=B\n" + "".join(f"{n}, S2\n" for n in LOWER)
        + "*Surface, name=Rim, combine=DIFFERENCE\nA, B\n",
        NODES + ELEMENTS + f"*Element, type=S4R, elset=Skin\n{lines(CELLS[UPPER - 1, 4:] + 1, 101)}"
        "*Nset, nset=Rim, elset=Skin\n",
        NODES + ELEMENTS + f"*Element, type=SFM3D4\n{lines(CELLS[UPPER - 1, 4:] + 1, 101)}"
        + "*Surface, name=Rim\n" + "".join(f"{n}, SPOS\n" for n in range(101, 109)),
        assembly(instance=f"*Elset, elset=Up\n{listed(UPPER)}", after="*Surface, name=Rim\nAssembly.Pot-1.Up, S2\n"),
        assembly(after="*Surface, name=Rim\n" + "".join(f"POT-1.{n}, S2\n" for n in UPPER)),
        assembly(part=f"*Elset, elset=Up\n{listed(UPPER)}*Surface, name=Rim\nUp, S2\n"),
        assembly(after="*Node\n1, 0, 0, 900\n*Nset, nset=Rim, instance=Pot-1, gen\n3, 48, 3\n*Nset, nset=Rim\n1,\n"),
        "*Part, name=P\n*End Part\n*Assembly, name=A\n*Instance, name=I, part=P\n" + NODES + ELEMENTS
        + f"*End Instance\n*Elset, elset=Up, instance=I\n{listed(UPPER)}*Surface, name=Rim\nUp, S2\n*End Assembly",
    ],
    ids=[
        "case", "nested", "quoted", "continued", "node surface", "combined", "nodes of elements", "shells",
        "set in instance", "qualified numbers", "short name", "reference point", "independent instance",
    ],
)  # fmt: skip
def test_each_way_to_name_the_rim(tmp_path, text):
    read = load(tmp_path, text, top="RIM")
    assert read.area("top") == pytest.approx(RIM_AREA) and (read.points[read.named["top"], 2] == 200).all()


def test_a_set_of_nodes_takes_no_half_of_a_quadrilateral(tmp_path):
    outer = np.flatnonzero(np.abs(POINTS[:, :2]).max(axis=1) == 150) + 1
    read = load(tmp_path, f"{NODES}{ELEMENTS}*Nset, nset=Out\n{listed(outer)}", outer="out")
    assert read.area("outer") == pytest.approx(4 * 300 * 200)


X, Y, Z = POINTS.T
RADIUS, AZIMUTH = np.hypot(X, Y), np.degrees(np.arctan2(Y, X))
PLACEMENTS = {
    "blank fields": (
        "*Node\n" + lines(np.add(POINTS, [150, 150, 0])).replace(" 0.0", " "),
        np.add(POINTS, [150, 150, 0]),
    ),
    "D exponents": ("*Node\n" + lines([[f"{v:E}".replace("E", "d") for v in row] for row in POINTS]), POINTS),
    "cylindrical": ("*Node, system=C\n" + lines(np.c_[RADIUS, AZIMUTH, Z]), POINTS),
    "spherical": (
        "*NODE, SYSTEM=S\n" + lines(np.c_[np.hypot(RADIUS, Z), AZIMUTH, np.degrees(np.arctan2(Z, RADIUS))]),
        POINTS,
    ),
    "shifted system": (f"*System\n10, 20, 30\n{NODES}", np.add(POINTS, [10, 20, 30])),
    "system about z": (f"*System\n10, 0, 0, 10, 5, 7\n{NODES}", np.c_[10 - Y, X, Z]),
    "any system": (f"*System\n0, 0, 5, 0, 2, 5\n0, 1, 9\n{NODES}", np.c_[Z, X, Y + 5]),
    "system ended": (f"*System\n10, 20, 30\n*System\n{NODES}", POINTS),
    "cylindrical in a system": (
        "*System\n7,,\n*Node, system=C\n" + lines(np.c_[RADIUS, AZIMUTH, Z]),
        np.add(POINTS, [7, 0, 0]),
    ),
}


@pytest.mark.parametrize("name", PLACEMENTS)
def test_coordinates(tmp_path, name):
    nodes, expected = PLACEMENTS[name]
    assert load(tmp_path, nodes + ELEMENTS).corners == pytest.approx(sorted_rows(expected))


@pytest.mark.parametrize(
    ("placement", "expected"),
    [
        ("100., 0., 0.\n", np.add(POINTS, [100, 0, 0])),
        ("0, 0, 0\n0, 0, 0, 1, 0, 0, 90\n", np.c_[X, -Z, Y]),
        # The translation comes first; then a quarter turn about the upright line through (0, 50).
        ("100, 0, 0\n0, 50, 0, 0, 50, 1, 90\n", np.c_[50 - Y, X + 150, Z]),
    ],
)
def test_an_instance_is_translated_and_then_turned(tmp_path, placement, expected):
    assert load(tmp_path, assembly(placement=placement)).corners == pytest.approx(sorted_rows(expected))


def test_one_of_several_instances_is_chosen_by_name(tmp_path):
    others = (
        "*Instance, name=Pot-2, part=Pot\n500, 0, 0\n*End Instance\n*Instance, name=Lid-1, part=Lid\n*End Instance\n"
    )
    raised = np.add(POINTS, [0, 0, 200])
    lid = f"*Part, name=Lid\n*Node\n{lines(raised)}*Element, type=C3D8\n{lines(CELLS[:1] + 1)}*End Part\n"
    text = lid + assembly(part=f"*Elset, elset=Up\n{listed(UPPER)}*Surface, name=Rim\nUp, S2\n", after=others)
    read = load(tmp_path, text, mould="pot-2", top="Pot-2.Rim")
    assert read.corners == pytest.approx(sorted_rows(np.add(POINTS, [500, 0, 0])))
    assert read.area("top") == pytest.approx(RIM_AREA)
    with pytest.raises(BadKey, match=r"3 separate bodies; merge its instances.*Pot-1, Pot-2, Lid-1"):
        load(tmp_path, text)
    with pytest.raises(BadKey, match=r"'Iron' fits several groups .* Pot-1.Iron, Pot-2.Iron"):
        load(tmp_path, text, mould="Iron")


@pytest.mark.parametrize("seed", range(12))
def test_any_layout_of_the_deck_gives_the_same_mould(tmp_path, seed):
    chance = random.Random(seed)
    nodes, elements = chance.sample(range(1, 10**6), len(POINTS)), chance.sample(range(1, 10**6), len(CELLS))

    def row(*fields):
        return "".join(f"{field}{chance.choice([',', ' , ', ',\t'])}" for field in fields).rstrip(" ,\t")

    def keyword(line):
        line = chance.choice([str.upper, str.lower, str])(line)
        return line.replace(",", chance.choice([",", ",\n  ", " ,"])) + chance.choice(["", ",", "\n** note, *Node"])

    def card(line, rows):
        rows = chance.sample(rows, len(rows))
        place = chance.choice(["here", "input", "include"])
        if place == "here":
            return "\n".join([keyword(line), *rows, ""])
        name = written(tmp_path, f"Mesh files/{chance.random()}.inc", "\n".join(rows)).relative_to(tmp_path)
        head = f'{line}, input="{name}"' if place == "input" else f"{keyword(line)}\n*include,\ninput={name}"
        return head + "\n"

    points = [row(number, *point) for number, point in zip(nodes, POINTS, strict=True)]
    cells = [[nodes[node] for node in cell] for cell in CELLS]
    cells = [
        row(n, *cell[:5]) + chance.choice([",", ",\n"]) + row(*cell[5:])
        for n, cell in zip(elements, cells, strict=True)
    ]
    text = card("*Node", points[:20]) + card("*Element, type=C3D8, elset=Iron", cells) + card("*Node", points[20:])
    text += card("*Surface, name=Rim, type=element", [row(elements[n - 1], "S2") for n in UPPER])
    if chance.random() < 0.5:
        text = f"*Part, name=P\n{text}*End Part\n*Assembly, name=A\n*Instance, name=I, part=p\n*End Instance\n"
    options = {"encoding": chance.choice(["utf-8-sig", "utf-16", "cp1252"]), "newline": chance.choice(["\n", "\r\n"])}
    read = Loaded(
        written(tmp_path, "a.inp", f"*Heading\n20 °C\n{text}", **options), groups={"mould": "iron", "top": "rim"}
    )
    assert read.corners == pytest.approx(sorted_rows(POINTS))
    assert (read.volume, read.area("top")) == pytest.approx((POT_VOLUME, RIM_AREA))


def test_included_files_nest_and_count_among_the_moulds_files(tmp_path):
    deck = written(tmp_path, "job/a.inp", "*Include, input=mesh\\all.inp\n*Step\n*Include, input=no-such-loads.inp\n")
    middle = written(tmp_path, "job/mesh/all.inp", f"*Node, input=../../nodes.txt\n{ELEMENTS}")
    nodes = written(tmp_path, "nodes.txt", lines(POINTS))
    assert Loaded(deck).volume == pytest.approx(POT_VOLUME) and Loaded(deck).codes == ["cells-split"]
    files = case_for(deck).mould.files
    assert [file.resolve() for file in files] == [middle, nodes, deck]

    # A run keeps its copies of the files in one folder.
    (tmp_path / "copies").mkdir()
    for file in files:
        shutil.copy(file, tmp_path / "copies")
    shutil.rmtree(tmp_path / "job")
    copy = tmp_path / "copies" / "a.inp"
    assert [file.name for file in case_for(copy).mould.files] == ["all.inp", "nodes.txt", "a.inp"]
    assert Loaded(copy).volume == pytest.approx(POT_VOLUME) and "include-moved" in Loaded(copy).codes


def test_a_missing_file_that_the_mesh_does_not_need_gives_a_warning(tmp_path):
    loaded = Loaded(written(tmp_path, "a.inp", f"{NODES}{ELEMENTS}*Include, input=materials.inp\n"))
    assert loaded.volume == pytest.approx(POT_VOLUME) and "include-missing" in loaded.codes


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, r"a.inp includes 'b.inp', but there is no such file; put it in"),
        ({"b.inp": "*Include, input=c.inp", "c.inp": "*Include, input=b.inp"}, "b.inp includes c.inp includes b.inp"),
        ({"b.inp": "*Include, input=c.inp\n" * 9, "c.inp": NODES}, r"c.inp, it is over the limit of 0.005 MB"),
        ({"b.inp": "*Include, input=c/b.inp", "c/b.inp": NODES}, "have the same name"),
        ({"b.inp": "\1\2" * 200}, r"includes .*b.inp, and it does not start with text"),
    ],
)
def test_faults_in_included_files(tmp_path, monkeypatch, files, words):
    monkeypatch.setattr(MeshFile, "max_bytes", 5000)
    for name, text in files.items():
        written(tmp_path, name, text)
    deck = written(tmp_path, "a.inp", f"*Include, input=b.inp\n{ELEMENTS}")
    assert case_for(deck).mould.files[-1] == deck
    with pytest.raises(BadKey, match=words):
        Loaded(deck)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (f"{NODES}*{name}, nset=A\n1, 9\n{ELEMENTS}", rf"\*{name.upper()} makes or moves")
            for name in ("Ngen", "Nmap")
        ),
        (f"{NODES}{ELEMENTS}*ELCOPY, old set=Iron", r"\*ELCOPY makes or moves"),
        ("*Node\n1, <radius>, 0, 0", r"'1, <radius>, 0, 0' under '\*Node' uses a \*PARAMETER"),
        ("*Node\n1 0 0 0", "does not start with a node's number and a comma"),
        ("*Node\n1, 0, O, 0", "'1, 0, O, 0' .* no number"),
        ("*Node, system=Q\n1, 0, 0, 0", "unknown SYSTEM"),
        (f"*System\n0, 0, 0, 1, 0, 0\n2, 0, 0\n{NODES}", "lie on one line"),
        (f"{NODES}1, 9, 9, 9\n{ELEMENTS}", "node 1 is defined twice"),
        (f"{NODES}{ELEMENTS}{lines(CELLS[1:2] + 1)}", "element 1 is defined twice"),
        (f"{NODES}{ELEMENTS}18, 1, 2, 3", "'18, 1, 2, 3' .* does not list 8 nodes"),
        (f"{NODES}*Element\n1, 1, 2, 3, 4", "lacks its TYPE"),
        (f"{NODES}{ELEMENTS}*Element, type=SC8R\n18, 1, 2, 3, 4,\n5, 6, 7, 8", "cells of type SC8R"),
        (f"{NODES}*Element, type=CPS3\n1, 1, 2, 5", "only surface elements"),
        (f"{NODES}{ELEMENTS}*Elset, elset=A\nIrn", r"refers to 'Irn', but no \*ELSET"),
        (PART, r"cut short: '\*Part, name=Pot' has no \*END PART"),
        (assembly().replace("part=Pot", "part=Pan"), "names a part that is not defined"),
        (assembly(after="*Nset, nset=A, instance=Pot-2\n1\n"), "names an instance that is not defined"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals_name_their_cause(tmp_path, text, words):
    with pytest.raises(BadKey, match=words) as caught:
        load(tmp_path, text)
    assert caught.value.key == "mould.file" and "pot.inp" in str(caught.value)


def test_a_deck_with_a_card_for_each_node_and_element(tmp_path):
    points, cells = grid(4, 5, 5)
    text = "".join(f"*Node, nset=All\n{row}\n" for row in lines(points).splitlines())
    for number, row in enumerate(lines(cells + 1).splitlines(), 1):
        text += f"*Element, type=C3D8, elset=E{number}\n{row}\n*Surface, name=S{number}\nE{number}\n"
    assert len(formats.read(written(tmp_path, "a.inp", text), 10**9).groups) == 2 * len(cells) + 1
