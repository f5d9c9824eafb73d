"""What the largest runs use: divided memory, subdivision, XDMF and PETSc's options, each tried on a small mould."""

import numpy as np
import pytest
import pyvista
from distributed_samples import mesh_of, peaks_of_arrays
from solver_samples import EVERYTHING, TRAY, command, stopped_run, tube

import mouldlife
from mouldlife.core.elements import surface_rule
from mouldlife.core.solution import MeshSummary
from mouldlife.geometry import build_mesh, tets
from mouldlife.parallel import call


def area(mesh, triangles):
    return surface_rule(mesh.points, triangles)[1].sum()


@pytest.mark.parametrize(
    "case", [tube(EVERYTHING | {"mesh.max_copies": 4}), tube(EVERYTHING)], ids=["quarter", "wedge"]
)
def test_a_subdivided_mesh_is_the_same_solid_on_any_ranks(case):
    coarse, case = build_mesh(case.design).mesh, case.with_values({"mesh.subdivide": 1})
    meshed, _ = mesh_of(case)
    fine, (shared, cells_held) = meshed.mesh, call(3, mesh_of, case, timeout=100)
    assert cells_held == [8 * len(coarse.cells), 0, 0]
    assert np.array_equal(shared.mesh.cells, fine.cells) and np.array_equal(shared.mesh.points, fine.points)
    assert mouldlife.check(case).mesh == MeshSummary.of(fine, meshed.size)

    children = tets.volumes(fine.points, fine.cells).reshape(-1, 8)
    assert children.min() > 0 and children.sum(axis=1) == pytest.approx(tets.volumes(coarse.points, coarse.cells))
    assert len(tets.boundary(fine.cells)) == 4 * len(tets.boundary(coarse.cells))  # so the cells conform
    assert (np.diff(fine.node_body) >= 0).all()
    for role, triangles in fine.faces.items():
        assert tets.rows_in(triangles[:, :3], tets.boundary(fine.cells)[:, :3]).all()
        assert area(fine, triangles) == pytest.approx(area(coarse, coarse.faces[role]), rel=1e-5)
    for contact in fine.contacts:
        assert fine.points[contact.here] == pytest.approx(fine.points[contact.there], abs=1e-9)


def test_a_sharp_edge_stays_sharp_when_subdivided():
    case = tube({"mould.floor": 50, "mould.floor_radius": 0, "mesh.max_copies": 4, "mesh.subdivide": 1})
    coarse, fine = build_mesh(case.design).mesh, mesh_of(case)[0].mesh
    x, y, z = fine.mould_points.T
    assert np.array_equal(fine.sharp, np.flatnonzero(np.hypot(np.hypot(x, y) - 120, z - 50) < 0.5))
    assert len(fine.sharp) == 2 * len(coarse.sharp) - 1


def test_too_much_subdivision_is_refused():
    with pytest.raises(mouldlife.InputError, match=r"mesh\.subdivide: would give about"):
        mouldlife.load_case(TRAY, {"mesh.size": 15, "mesh.subdivide": 3})


@pytest.mark.slow
def test_subdividing_gives_the_answer_of_half_the_size():
    halved = mouldlife.run(tube({"mesh.size": 15}))
    split = mouldlife.run(tube({"mesh.size": 30, "mesh.subdivide": 1}), ranks=2)
    assert split.mesh.size == 15 and split.thermal.peak == pytest.approx(halved.thermal.peak, rel=0.005)
    assert split.stress.peak == pytest.approx(halved.stress.peak, rel=0.01)


@pytest.mark.slow
def test_a_mesh_made_by_threads_is_as_good_and_is_kept_for_resuming(tmp_path, monkeypatch):
    case = mouldlife.load_case(TRAY, {"mesh.size": 70, "mesh.threads": 3})
    usual = mouldlife.run(case.with_values({"mesh.threads": 1}))
    with pytest.raises(mouldlife.Interrupted):
        call(2, stopped_run, case, tmp_path, "stress", 0.2, timeout=200)
    monkeypatch.setattr("mouldlife.pipeline.mesh_stage.build_mesh", None)
    resumed = mouldlife.run(case, tmp_path, report=False)
    assert resumed.counts["heat_solves"] == 0 and not (tmp_path / "checkpoint").exists()
    assert resumed.mesh != usual.mesh and resumed.stress.peak == pytest.approx(usual.stress.peak, rel=0.01)


@pytest.mark.slow
def test_the_ranks_share_the_arrays_evenly(tmp_path):
    case = tube({"mesh.max_copies": 4, "mesh.size": 18, "solver.tolerance": 5})
    (alone,), shares = (call(ranks, peaks_of_arrays, case, tmp_path / str(ranks), timeout=250) for ranks in (1, 4))
    assert max(shares) < 1.5 * alone / 4


@pytest.mark.parametrize("ranks", [1, 2])
def test_xdmf_holds_the_runs_fields(tmp_path, ranks):
    call(ranks, mouldlife.run, tube({"output.format": "xdmf"}), tmp_path, report=False, timeout=100)
    mouldlife.life(tmp_path, {"life.crack_depth": 3}, report=False)
    run, reader = mouldlife.open_run(tmp_path), pyvista.XdmfReader(tmp_path / "fields/mould.xdmf")
    assert not (tmp_path / "fields/mould.pvd").exists() and (tmp_path / "fields/life.vtu").exists()
    assert len(reader.time_values) == 8
    for time in reader.time_values:
        reader.set_active_time_value(time)
        grid = reader.read()
        nodes = np.linalg.norm(grid.points[:, None] - run.points, axis=2).argmin(axis=1)
        assert grid.volume == pytest.approx(np.pi * (180**2 - 120**2) * 200 / run.result.mesh.copies, rel=0.01)
        for name in run.field_names:
            written = np.array(grid[name])
            written = written[:, [0, 4, 8, 1, 5, 2]] if written.shape[1:] == (9,) else written
            assert written == pytest.approx(run.field(name, time)[nodes], rel=1e-5, abs=1e-9)


@pytest.mark.slow
def test_petsc_options_reach_each_solver(tmp_path, monkeypatch):
    def run(options, out):
        monkeypatch.setenv("PETSC_OPTIONS", options)
        return command("run", TRAY, "--set", "mesh.size=160", "-n", 2, "-o", tmp_path / out)

    assert run("", "usual").returncode == 0
    done = run("-mouldlife_heat_pc_type cholesky -mouldlife_heat_pc_factor_mat_solver_type mumps", "heat")
    assert done.returncode == run("-mouldlife_stress_pc_type gamg", "stress").returncode == 0
    usual, heat, stress = (mouldlife.load_result(tmp_path / out) for out in ("usual", "heat", "stress"))
    assert heat.counts["heat_iterations"] == heat.counts["heat_solves"] < usual.counts["heat_iterations"] / 3
    assert stress.counts["stress_iterations"] > 2 * usual.counts["stress_iterations"]
    assert [heat.life.total, stress.life.total] == pytest.approx([usual.life.total] * 2, rel=0.01)

    refused = run("-mouldlife_stress_pc_type cholsky", "bad")
    assert refused.returncode == 2 and "PETSC_OPTIONS" in refused.stderr and "Traceback" not in refused.stderr
