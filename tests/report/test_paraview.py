"""The field files, as VTK itself reads them."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from mouldlife.report.paraview import write_fields


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def values(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def size(grid, name):
    integrate = vtkIntegrateAttributes()
    integrate.SetInputData(grid)
    integrate.Update()
    return integrate.GetOutput().GetCellData().GetArray(name).GetValue(0)


def series(folder, body="mould"):
    entries = ElementTree.parse(folder / f"fields/{body}.pvd").iter("DataSet")
    return {float(entry.get("timestep")): folder / "fields" / entry.get("file") for entry in entries}


def at(folder, time):
    files = series(folder)
    (near,) = [moment for moment in files if moment == pytest.approx(time)]
    return read(files[near])


def test_cells_have_the_volume_and_the_node_order_that_vtk_expects(run):
    grid = at(run.folder, 0)
    assert 4 * size(grid, "Volume") == pytest.approx(1200 * 800 * 360 - 940 * 540 * 200, rel=1e-5)
    for index in range(0, grid.GetNumberOfCells(), 7):
        cell = grid.GetCell(index)
        nodes = np.array([cell.GetPoints().GetPoint(node) for node in range(10)])
        local = np.reshape(cell.GetParametricCoords(), (10, 3))
        assert nodes == pytest.approx(nodes[0] + local @ (nodes[1:4] - nodes[0]), abs=1e-2)


def test_the_key_instants_hold_the_peaks_and_the_stripping(run):
    assert len(series(run.folder)) == 8
    assert {0, 4200, 22200} <= set(series(run.folder))
    hottest = values(at(run.folder, run.result.thermal.peak_time), "temperature")
    assert hottest.max() == pytest.approx(run.result.thermal.peak, rel=5e-3)
    grid = at(run.folder, run.result.stress.peak_time)
    node = np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()) - run.result.stress.peak_at, axis=1).argmin()
    assert values(grid, "first_principal_stress")[node] == pytest.approx(run.result.stress.peak, rel=1e-4)


def test_tensors_are_in_vtks_order_and_obey_hookes_law(run):
    grid = at(run.folder, run.result.stress.peak_time)
    stress, strain = (values(grid, name)[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] for name in ("stress", "strain"))
    assert np.linalg.eigvalsh(stress)[:, -1] == pytest.approx(values(grid, "first_principal_stress"), abs=1e-2)
    trace = np.trace(stress, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    elastic = (1.26 * stress - 0.26 * trace) / run.case.mould.material.modulus(values(grid, "temperature"))[
        :, None, None
    ]
    # The two are smoothed separately on a coarse mesh. Total strain, or engineering shear, would be out severalfold.
    assert (elastic * strain).sum(0) / (strain * strain).sum(0) == pytest.approx(np.ones((3, 3)), abs=0.1)


def test_the_life_map_covers_the_surface(run):
    grid = read(run.folder / "fields/life.vtu")
    area = 2 * 1200 * 800 + 2 * (1200 + 800) * 360 + 2 * (940 + 540) * 200
    assert 4 * size(grid, "Area") == pytest.approx(area, rel=1e-5)
    zone = run.result.zones[0]
    node = np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()) - zone.at, axis=1).argmin()
    assert values(grid, "initiation")[node] == pytest.approx(zone.life.initiation, rel=1e-2)
    assert not values(grid, "crazing")[node]
    assert np.isfinite(values(grid, "initiation")).all()


def test_the_ingot_has_a_series_too_and_is_gone_while_the_mould_is_empty(run, capfd):
    ingots = {time: read(path) for time, path in series(run.folder, "ingot").items()}
    assert list(ingots) == list(series(run.folder)) and not (run.folder / "fields/plate.pvd").exists()
    assert ingots[0].GetNumberOfCells() == ingots[22200].GetNumberOfCells() == 0 and not capfd.readouterr().err
    assert 4 * size(ingots[4200], "Volume") == pytest.approx(940 * 540 * 200, rel=1e-5)
    assert run.result.thermal.peak < values(ingots[4200], "temperature").max() < 1650


@pytest.mark.parametrize("fields", ["all", "none"])
def test_the_case_chooses_the_instants(run, tmp_path, fields):
    (tmp_path / "histories").symlink_to(run.folder / "histories")
    write_fields(dataclasses.replace(run, folder=tmp_path, case=run.case.with_values({"output.fields": fields})))
    if fields == "all":
        assert list(series(tmp_path)) == pytest.approx(run.solution.time)
    else:
        assert not (tmp_path / "fields").exists()
