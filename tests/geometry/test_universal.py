"""I-DEAS universal files of the pot in `mesh_samples`, in Salome's layout."""

import numpy as np
import pytest
from geometry.designs import area, check_mesh
from geometry.mesh_samples import CAVITY_AREA, POT_VOLUME, RIM_AREA, Loaded, meshed_from, pot, six_tetrahedra, written

from mouldlife.inputs.schema import BadKey

POINTS, CELLS = pot()


def record(*numbers):
    text = [f"{number:10d}" for number in numbers]
    return "".join("".join(text[start : start + 8]) + "\n" for start in range(0, len(text), 8))


def reals(*numbers):
    return "".join(f"{number:25.16E}" for number in numbers).replace("E", "D") + "\n"


def dataset(number, content):
    return f"    -1\n{number:6d}\n{content}    -1\n"


def units(per_metre):
    return dataset(164, f"         1  SI: Meter (newton)         2\n{reals(per_metre, 1, 1)}{reals(273.15)}")


def system(origin):
    matrix = "".join(reals(*row) for row in [*np.eye(3), origin])
    return dataset(2420, f"{record(1)}SMESH_Mesh\n{record(1, 0, 0)}Global Cartesian Coordinate System\n{matrix}")


def mesh_of(points, elements):
    """`elements` are pairs of a descriptor and nodes, counted from 0. Descriptor 11 is a rod."""
    nodes = "".join(record(i, 1, 1, 11) + reals(*point) for i, point in enumerate(points, 1))
    listed = "".join(
        record(i, kind, 2, 1, 7, len(row)) + (record(0, 1, 1) if kind == 11 else "") + record(*np.add(row, 1))
        for i, (kind, row) in enumerate(elements, 1)
    )
    return dataset(2411, nodes) + dataset(2412, listed)


BRICKS = mesh_of(POINTS, [(115, cell) for cell in CELLS])


@pytest.mark.parametrize("number", [2467, 2477, 2452, 2435, 2430])
def test_groups_of_cells_faces_and_nodes(tmp_path, number):
    def group(label, name, kind, members):
        entries = [[kind, member, 0, 0][: 2 if number == 2430 else 4] for member in members]
        return record(label, 0, 0, 0, 0, 0, 0, len(entries)) + f"{name:<40}\n" + record(*np.ravel(entries).astype(int))

    sides = CELLS[:, [[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]].reshape(-1, 4)
    bore = sides[(np.abs(POINTS[sides] - [0, 0, 150]) == 50).all(axis=(1, 2))]
    elements = [(11, [0, 1]), *((44, face) for face in bore), *((115, cell) for cell in CELLS)]
    groups = group(1, "Empty", 8, []) + group(2, "BORE", 8, range(2, 7)) + group(3, "Cast iron", 8, range(7, 24))
    groups += group(4, "Rim", 7, np.flatnonzero(POINTS[:, 2] == 200) + 1) + group(5, "Edge", 8, [1])
    text = units(1) + system([0, 0, 0]) + mesh_of(POINTS, elements) + dataset(number, groups)
    names = {"mould": "cast iron", "cavity": "BORE", "top": "rim"}
    meshed = meshed_from(written(tmp_path, "a.unv", text), {"groups": names})
    check_mesh(meshed, 1e-9)
    assert (meshed.volumes["mould"], meshed.volumes["cavity"]) == pytest.approx((0.017, 0.001))
    assert (area(meshed.mesh, "cavity"), area(meshed.mesh, "top")) == pytest.approx((CAVITY_AREA, RIM_AREA))
    assert [notice.code for notice in meshed.notices] == ["units-overridden", "cells-split"]


def test_linear_and_parabolic_tetrahedra_together(tmp_path):
    places = {tuple(point): i for i, point in enumerate(POINTS)}
    # Each node is midway between two corners, in the order of the parabolic tetrahedron.
    pairs = [[0, 0], [0, 1], [1, 1], [1, 2], [2, 2], [2, 0], [0, 3], [1, 3], [2, 3], [3, 3]]
    elements = []
    for i, cell in enumerate(six_tetrahedra(CELLS)):
        nodes = [places.setdefault(tuple(point), len(places)) for point in POINTS[cell[pairs]].mean(axis=1)]
        elements.append((118, nodes) if i % 3 else (111, cell))
    meshed = meshed_from(written(tmp_path, "a.unv", mesh_of(places, elements)))
    check_mesh(meshed, 1e-9)
    assert meshed.volumes["mould"] == pytest.approx(0.017) and not meshed.notices


def test_a_stated_unit_is_not_contradicted_silently(tmp_path):
    assert Loaded(written(tmp_path, "mm.unv", units(1000) + BRICKS)).codes == ["cells-split"]
    inches = written(tmp_path, "in.unv", units(1000 / 25.4) + BRICKS)
    with pytest.raises(BadKey, match=r'unit of length as .in.; write units = "in"'):
        Loaded(inches)
    assert Loaded(inches, units="in").volume == pytest.approx(POT_VOLUME * 25.4**3)
    assert "units-overridden" in Loaded(inches, units="mm").codes


def test_nodes_in_a_local_system_are_warned_of(tmp_path):
    notice = Loaded(written(tmp_path, "a.unv", system([0, 0, 9]) + BRICKS)).notices[0]
    assert notice.code == "mesh-coordinates" and notice.needs_action


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BRICKS[:-200], "cut short"),
        (BRICKS.replace("D+02", "X+02", 1), "dataset 2411 lacks a number"),
        (BRICKS + dataset(2467, record(1, 0, 0, 0, 0, 0, 0, 5) + "A\n"), "dataset 2467 lacks a number"),
        (mesh_of(POINTS, [(117, range(32))]), r"type 117 \(32 nodes\)"),
        (mesh_of(POINTS[:-1], [(115, CELLS[-1])]), "element 1 refers to node 48"),
        (BRICKS.replace("  2412", "   780"), "obsolete dataset 780"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals_name_their_cause(tmp_path, text, words):
    with pytest.raises(BadKey, match=words):
        Loaded(written(tmp_path, "a.unv", text))
