"""Nastran bulk data of the pot in `mesh_samples`."""

import numpy as np
import pytest
from geometry.mesh_samples import POT_VOLUME, RIM_AREA, Loaded, case_for, pot, sorted_rows, written

from mouldlife.inputs.schema import BadKey

POINTS, CELLS = pot()
X, Y, Z = POINTS.T
RADIUS, AZIMUTH = np.hypot(X, Y), np.degrees(np.arctan2(Y, X))
BASIC = "0.,0.,0.,0.,0.,1.,+\n+,1.,0.,0.\n"  # the origin, a point on z, and one in the x-z plane


def card(*fields):
    """A card in small fixed fields."""
    name, *fields = (f"{field:<8}" for field in fields)
    return name + "\n        ".join("".join(fields[start : start + 8]) for start in range(0, len(fields), 8)) + "\n"


def grids(points, system=""):
    return "".join(f"GRID,{i},{system},{x},{y},{z}\n" for i, (x, y, z) in enumerate(points, 1))


ELEMENTS = "".join(card("CHEXA", i, 7, *cell + 1) for i, cell in enumerate(CELLS, 1))
SYSTEMS = {
    "GRDSET": (grids(np.c_[RADIUS, AZIMUTH, Z]) + f"CORD2C,1,0,{BASIC}GRDSET,,1\n", POINTS),
    "a GRID overrides GRDSET": (f"GRDSET,,1\nCORD2C,1,,{BASIC}" + grids(POINTS, 0), POINTS),
    "CORD2S": (
        f"CORD2S,3,,{BASIC}" + grids(np.c_[np.hypot(RADIUS, Z), np.degrees(np.arctan2(RADIUS, Z)), AZIMUTH], 3),
        POINTS,
    ),
    "CORD2R": (card("CORD2R", 2, "", 5.0, 0.0, 0.0, 6.0, 0.0, 0.0, 9.0, 1.0) + grids(POINTS, 2), np.c_[Z + 5, X, Y]),
    # Its origin is at (0, 10, 0), and its x axis along y.
    "one system in another": (
        f"CORD2R,2,1,10.,90.,0.,10.,90.,1.\n,20.,90.,0.\nCORD2C,1,,{BASIC}" + grids(POINTS, 2),
        np.c_[-Y, X + 10, Z],
    ),
    "CORD1R": (
        "CORD1R,8,91,92,93,9,91,93,92\nGRID,91,,0.,0.,5.\nGRID,92,,0.,0.,6.\nGRID,93,,0.,1.,5.\n" + grids(POINTS, 9),
        np.c_[Y, Z, X + 5],
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_coordinate_systems(tmp_path, name):
    nodes, expected = SYSTEMS[name]
    read = Loaded(written(tmp_path, "a.bdf", f"BEGIN BULK\n{nodes}{ELEMENTS}ENDDATA\n"))
    assert read.corners == pytest.approx(sorted_rows(expected))


def test_included_files_shells_and_the_end_of_the_data(tmp_path):
    rim = CELLS[POINTS[CELLS, 2].max(axis=1) == 200, 4:] + 1
    shells = "".join(card("CQUAD4", 100 + i, 3, *face, 0.0) for i, face in enumerate(rim))
    nodes = written(tmp_path, "the mesh/nodes.bdf", "BEGIN BULK\n" + grids(POINTS))
    cells = written(tmp_path, "the mesh/Cells.blk", f"{ELEMENTS}include nodes.bdf $ beside this file\n")
    control = "SOL 153\nCEND\nTITLE = pot\nINCLUDE 'no such subcases.dat'\nBEGIN BULK\n"
    bulk = (
        f"{shells}INCLUDE 'the mesh/\n         Cells.blk'\n$INCLUDE 'old.bdf'\nENDDATA\nGRID,1,,9.,9.,9.\nINCLUDE 'x'"
    )
    deck = written(tmp_path, "a.dat", control + bulk)
    read = Loaded(deck, groups={"mould": 7, "top": 3})
    assert (read.volume, read.area("top")) == pytest.approx((POT_VOLUME, RIM_AREA))
    assert case_for(deck).mould.files == (cells, nodes, deck)


def test_bulk_data_with_no_end_is_warned_of(tmp_path):
    assert "mesh-unfinished" in Loaded(written(tmp_path, "a.bdf", f"BEGIN BULK\n{grids(POINTS)}{ELEMENTS}")).codes


def test_a_cell_may_leave_out_some_mid_side_nodes(tmp_path):
    """G13 is on the upright edge from G1."""
    corners = POINTS[CELLS[0]] - POINTS[0]
    text = grids([*corners, [-9, 0, 50]]) + card("CHEXA", 1, 1, *range(1, 9), "", 0, "", "", 9)
    read = Loaded(written(tmp_path, "a.nas", text))
    assert np.abs(read.points[read.cells] - read.shift - [-9, 0, 50]).sum(axis=2).min() < 1e-9
    # Its shape function has a mean of 1/3 over the face x = 0.
    assert read.volume == pytest.approx(1e6 + 9e4 / 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"GRDSET,,4\n{grids(POINTS)}{ELEMENTS}", "local coordinate system 4, which no CORD"),
        (f"CORD2R,1,2,{BASIC}CORD2R,2,1,{BASIC}{grids(POINTS, 1)}", "CORD2R 1 is defined in terms of itself"),
        (f"CORD2R,1,,0.,0.,0.,0.,0.,1.\n{grids(POINTS, 1)}", "define CORD2R 1 lie on one line"),
        (f"CORD1C,1,1,2,99\n{grids(POINTS, 0)}GRID,50,1", "CORD1C 1 refers to GRID 99"),
        ("GRID,1,,0.,0.,0.\n=,*1,,*10.\n", "repeats a GRID card"),
        ("GRID 1 0 0. 0. 0.\n", "keep each field within its 8 or 16 columns"),
        (grids(POINTS) + "CHEXA,1,1,1,2,3,4,5,6\n", "'CHEXA,1,1,1,2,3,4,5,6' lacks a number"),
        (grids(POINTS[:-1]) + ELEMENTS, "element 17 refers to node 48"),
        (grids(POINTS) + ELEMENTS + "CHEXA1,99,1,1,2,3,4,5,6\n", "cells of type CHEXA1"),
        (f"BEGIN BULK\n{grids(POINTS)}BEGIN SUPER=2\n", "'BEGIN SUPER=2' starts a part"),
        ("BEGIN BULK\nINCLUDE 'mesh.bdf'\n", "includes 'mesh.bdf', but there is no such file"),
        ("INCLUDE 'a.bdf'\n", "a.bdf includes a.bdf"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refusals_name_their_cause(tmp_path, text, words):
    with pytest.raises(BadKey, match=words):
        Loaded(written(tmp_path, "a.bdf", text))
