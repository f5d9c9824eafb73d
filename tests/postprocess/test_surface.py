import numpy as np
import pytest

from mouldlife.core.errors import InputError
from mouldlife.core.fields import history_dtype
from mouldlife.core.locate import Locator, isotherm_depth
from mouldlife.materials import load_material
from mouldlife.postprocess.critical_plane import (
    critical_normals,
    describe_nodes,
    first_principal,
    normal_component,
    reduce_surface,
)
from mouldlife.postprocess.sections import SectionExtractor
from mouldlife.postprocess.zones import find_zones
from mouldlife.verification.blocks import block
from mouldlife.verification.stress import revolve

IRON = load_material("mould-iron")
SQUARE = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
SIDES = {"x-": "cavity", "x+": "outer", "z-": "bottom", "z+": "top"}
RING = block((np.linspace(400, 500, 4), np.linspace(0, np.pi / 2, 21), np.linspace(0, 600, 13)), SIDES, revolve, (0, 1))
X, Y, Z = RING.points.T
RADIUS, ANGLE = np.hypot(X, Y), np.arctan2(Y, X)


def test_first_principal_is_the_greatest_eigenvalue():
    tensors = np.vstack([np.random.default_rng(0).normal(size=(200, 6)), np.zeros(6), [2, 2, 2, 0, 0, 0]])
    assert first_principal(tensors) == pytest.approx(np.linalg.eigvalsh(tensors[:, SQUARE])[:, -1], abs=1e-7)


def test_the_critical_plane_matches_a_search_of_every_pair_of_instants():
    random = np.random.default_rng(1)
    strain, outward = random.normal(size=(12, 100, 6)), random.normal(size=(100, 3))
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    normal, flatten = critical_normals(strain, outward), np.eye(3) - outward[:, :, None] * outward[:, None, :]
    differences = flatten @ (strain[:, None] - strain[None])[..., SQUARE] @ flatten
    assert np.ptp(normal_component(strain, normal, normal), axis=0) == pytest.approx(
        np.linalg.eigvalsh(differences).max(axis=(0, 1, 3)), rel=0.01
    )


def test_points_are_found_in_curved_cells():
    random = np.random.default_rng(2)
    inside = np.column_stack(
        revolve(random.uniform(401, 499, 200), random.uniform(0, np.pi / 2, 200), random.uniform(0, 600, 200))
    )
    nodes, weights, outside = Locator(RING.points, RING.cells)(np.vstack([inside, [520, 0, 300]]))
    assert np.einsum("pn,pni->pi", weights, RING.points[nodes])[:-1] == pytest.approx(inside, abs=1e-6)
    assert outside[-1] == pytest.approx(20, rel=0.3)


def test_the_isotherm_lies_where_the_field_says():
    assert isotherm_depth(RING, 900 - 5 * (RADIUS - 400), 700) == pytest.approx(40, abs=0.3)
    assert isotherm_depth(RING, 600 + 0 * RADIUS, 700) == 0


def walls(hoop):
    """A cycle from nothing to this hoop strain."""
    records, (c, s) = np.zeros((2, len(X)), history_dtype()), (np.cos(ANGLE), np.sin(ANGLE))
    records["temperature"] = 20
    records["strain"][1] = (hoop * np.array([s * s, c * c, 0 * c, -s * c, 0 * c, 0 * c])).T
    records["stress"] = 7e4 * records["strain"]
    surface = reduce_surface(describe_nodes(RING), np.arange(2.0), records, IRON, False)
    return SectionExtractor(RING, np.arange(2.0), surface, lambda nodes: records[:, nodes]), find_zones(
        RING, surface, IRON
    )


def test_a_ring_of_equal_strain_is_one_corner_zone():
    noise = 1 + 0.01 * np.random.default_rng(3).normal(size=len(X))
    found, rows = walls(2e-3 * (RADIUS - 440) / 60 * (Z / 600) ** 2 * noise)
    (zone,) = map(found.zone, rows)
    assert (zone.place, zone.section.shape) == ("rim, outer wall", "corner")
    assert zone.section.depth[-1] == pytest.approx(100, abs=0.3)
    assert zone.direction == pytest.approx([*(-zone.at[:2] / 500), 0], abs=0.02)
    assert zone.section.stress[1] == pytest.approx(140 * (60 - zone.section.depth) / 60, abs=6)
    assert found.surface.crazing[((RADIUS < 439) & (Z > 0))[found.surface.nodes]].all()


def test_separate_peaks_on_a_face_are_ranked_surface_zones():
    def bump(angle, height):
        return np.exp(-(((ANGLE - angle) * 500) ** 2 + (Z - height) ** 2) / 120**2)

    found, rows = walls((RADIUS - 400) / 100 * (1e-3 * bump(0, 200) + 2e-3 * bump(np.pi / 2, 400)))
    zones = list(map(found.zone, rows))
    assert np.array([zone.at for zone in zones]) == pytest.approx(np.array([[0, 500, 400], [500, 0, 200]]), abs=1e-6)
    assert [(zone.section.shape, zone.section.half_width) for zone in zones] == [
        ("surface", pytest.approx(200, abs=1))
    ] * 2
    assert found.nearest(np.array([0, -500, 400])) == rows[0]
    with pytest.raises(InputError, match="from the mould's surface"):
        found.nearest(np.zeros(3))
