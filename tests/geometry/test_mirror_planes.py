"""Which part of a mould is meshed, and how the whole is made from it."""

import math

import numpy as np
import pytest
from geometry.designs import BOX, TRAY, TUBE, area, check_mesh, design, mesh_volumes

from mouldlife.core import mandel
from mouldlife.core.sector import Sector
from mouldlife.core.unfolding import transformed, unfold
from mouldlife.geometry import estimate_cells
from mouldlife.geometry.design import MeshResult
from mouldlife.geometry.mesher.tasks import mesh

PLATE = {"thickness": 50, "margin": 40}
IN_PLATE = [{"name": "under", "at": [250, 250, -20], "body": "plate"}]


def polygon(sides):
    return TUBE | {"shape": "polygonal", "sides": sides}


@pytest.mark.parametrize(
    ("mould", "others", "copies"),
    [
        (TRAY, {}, 4),
        (BOX, {"plate": PLATE}, 8),
        (polygon(3), {}, 6),
        (polygon(3), {"plate": PLATE}, 2),
        (polygon(7), {"plate": PLATE}, 14),
        (polygon(12), {"plate": PLATE}, 24),
        (TUBE, {"plate": PLATE}, 32),
        (TUBE | {"floor": 60, "floor_radius": 30, "taper": 2}, {}, 32),
        (TUBE, {"plate": PLATE, "probe": IN_PLATE}, 8),
        (TUBE | {"cavity_offset": [12, 9]}, {}, 2),
    ],
)
def test_the_smallest_sector_is_meshed_and_unfolds_to_a_sound_mesh(mould, others, copies):
    meshed = mesh(design(mould, mesh={"size": 60 if mould is not TRAY else 150}, **others))
    assert meshed.mesh.copies == copies
    check_mesh(meshed, 5e-3)
    unfolded = unfold(meshed.mesh).mesh
    check_mesh(MeshResult(unfolded, meshed.volumes, meshed.size, ()), 5e-3)
    assert mesh_volumes(unfolded) == pytest.approx(mesh_volumes(meshed.mesh))


@pytest.mark.parametrize(
    ("settings", "copies"), [({"max_copies": 4}, 4), ({"max_copies": 16}, 16), ({"symmetry": False}, 1)]
)
def test_the_case_can_ask_for_a_larger_part(settings, copies):
    made = mesh(design(TUBE, mesh={"size": 90} | settings)).mesh
    assert made.copies == copies and not made.sector.revolved


def test_the_foot_of_a_halved_inner_corner_has_smaller_cells():
    eighth = mesh(design(BOX | {"cavity_corner_radius": 40}, None, mesh={"size": 45})).mesh
    corner = 110 + 40 / math.sqrt(2)
    on_edge = np.abs(eighth.points[:, :2] - corner).max(axis=1) < 1e-3
    steps = np.diff(np.sort(eighth.points[on_edge, 2]))
    assert steps[0] < 0.6 * np.median(steps)


def test_a_revolved_tube_has_the_volumes_and_areas_of_cylinders():
    made = design(TUBE, mesh={"size": 20})
    wedge = mesh(made).mesh
    expected = {"mould": math.pi * (0.23**2 - 0.15**2) * 0.4, "melt": math.pi * 0.15**2 * 0.4}
    assert wedge.sector.revolved and mesh_volumes(wedge) == pytest.approx(expected, rel=1e-4)
    assert [area(wedge, "cavity"), area(wedge, "outer")] == pytest.approx(
        [2 * math.pi * radius * 400 for radius in (150, 230)], rel=2e-3
    )
    assert estimate_cells(made) == pytest.approx(len(wedge.cells), rel=0.3)


@pytest.mark.parametrize("seed", range(20))
def test_any_point_folds_into_the_sector_and_back(seed):
    random = np.random.default_rng(seed)
    sector = Sector(2 * int(random.integers(1, 25)), random.uniform(0, 3), revolved=seed % 4 == 0)
    points = random.normal(0, 100, (50, 3))
    folded, images = sector.fold(points), sector.image_at(points)
    assert (sector.normals @ folded.T > -1e-9).all()
    assert transformed(folded, images) == pytest.approx(points)
    assert sector.on_planes(folded, 1e-9)[0].all() == sector.revolved

    # A tension along the radius stays one, wherever it is taken.
    def radial(at):
        x, y = (at[:, :2] / np.linalg.norm(at[:, :2], axis=1, keepdims=True)).T
        return np.einsum("ni,nj->nij", *2 * [np.column_stack([x, y, 0 * x])])

    rows, columns = np.array([(0, 0), (1, 1), (2, 2), *mandel.SHEAR_AXES]).T
    assert transformed(radial(folded)[:, rows, columns], images)[:, mandel.AS_MATRIX] == pytest.approx(radial(points))
