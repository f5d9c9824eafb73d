"""The commands, from another folder, as a user types them."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from solver_samples import ROOT, TRAY, command, tube

import mouldlife
from mouldlife.geometry import SHAPES, cell_size
from mouldlife.parallel import mpiexec
from mouldlife.results.store import case_toml, open_run


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.slow
def test_each_family_runs_from_init_to_a_report(tmp_path, family):
    assert command("init", family, "my case.toml", cwd=tmp_path).returncode == 0
    case = mouldlife.load_case(tmp_path / "my case.toml")
    coarse = 2 * cell_size(case.design)
    quick = ["--set", f"mesh.size={coarse}", "--set", "solver.tolerance=3", "--set", "solver.sampling=0.5"]
    if case.repeat:
        quick += ["--set", "repeat.periodic=false", "--set", "melt.fill_time=0"]
    done = command("run", "my case.toml", "-n", 2, "-o", "out", *quick, cwd=tmp_path, timeout=280)
    assert done.returncode == 0, done.stderr
    result = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert result["ranks"] == 2 and result["thermal"]["energy_error"] < 0.005
    assert not {"liquid-at-stripping", "overheated"} & {warning["code"] for warning in result["warnings"]}
    assert "<img" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for file in mouldlife.load_case(tmp_path / "my case.toml").mould.files:
        file.unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert mouldlife.life(moved, report=False).fingerprint == result["fingerprint"]


@pytest.mark.slow
def test_the_steel_mould_as_shipped_has_notes_but_no_warning(tmp_path):
    result = mouldlife.run(mouldlife.load_case(mouldlife.init("steel-6t", tmp_path / "case.toml")), tmp_path / "out")
    assert result.warnings and not [notice for notice in result.warnings if notice.needs_action]
    assert (tmp_path / "out/report.html").stat().st_size < 10e6


def test_init_keeps_an_existing_file_and_knows_the_shipped_cases(tmp_path):
    assert mouldlife.load_case(mouldlife.init("lugs", tmp_path / "a.toml")).mould.shape == "step"
    assert mouldlife.load_case(mouldlife.init("steel-6t", tmp_path / "b.toml")).mould.inner_width == 680
    with pytest.raises(mouldlife.InputError, match="already exists"):
        mouldlife.init("tray", tmp_path / "a.toml")
    with pytest.raises(mouldlife.InputError, match="did you mean 'slab-rig'"):
        mouldlife.init("slabrig")


def test_check_prints_the_mass_and_draws_the_model(tmp_path):
    done = command("check", TRAY, "--set", "mesh.size=140", cwd=tmp_path)
    assert "6365 kg" in done.stdout and "GB" in done.stdout and (tmp_path / "tray-model.png").exists()


@pytest.mark.parametrize("launcher", [[], [mpiexec(), "-n", "2"]], ids=["alone", "mpiexec"])
@pytest.mark.parametrize("name", ["run", "check"])
def test_bad_input_exits_with_2_and_one_message(tmp_path, launcher, name):
    line = [*launcher, sys.executable, "-m", "mouldlife", name, str(TRAY), "--set", "mould.wal=1"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, done.stderr.count("did you mean 'wall'")) == (2, 1)
    assert "Traceback" not in done.stderr and not list(tmp_path.iterdir())


def test_help_and_refusals_load_no_solver():
    script = (
        "import sys, mouldlife, mouldlife.cli.app; mouldlife.load_case(sys.argv[1]); mouldlife.run; "
        "print(*{'mpi4py', 'dolfinx', 'gmsh', 'scipy', 'matplotlib', 'pint'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, TRAY], text=True).strip() == ""


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [
        name for name in mouldlife.__all__ if not getattr(mouldlife, name).__doc__ or f"`{name}" not in manual
    ] == []


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
@pytest.mark.slow
def test_calculix_agrees_on_the_exported_decks(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from tools import difference, measure, read_frd, stress_difference

    values = {"plate.thickness": 40, "stage.solidify.plate_contact": 300, "coating.resistance": 5e-4, "mesh.size": 70}
    (tmp_path / "tube.toml").write_text(
        case_toml(tube(values | {"stage.cool.face.outer.emissivity": 0.8})), encoding="utf-8"
    )
    assert command("export", "tube.toml", "-o", ".", cwd=tmp_path).returncode == 0
    mouldlife.run(mouldlife.load_case(tmp_path / "tube.toml"), tmp_path / "run", report=False)
    for deck in ("heat", "stress"):
        measure(["ccx", deck], tmp_path)
    run = open_run(tmp_path / "run")
    fields, late = run.fields()[1:], np.isin(run.solution.time[1:], [600, 900, 4500])
    assert difference(fields["temperature"][late], read_frd(tmp_path / "heat.frd", "NDTEMP")[late, :, 0]) < 0.01
    assert stress_difference(run, read_frd(tmp_path / "stress.frd", "STRESS")) < 0.001


def test_export_refuses_what_the_decks_cannot_say(tmp_path):
    with pytest.raises(mouldlife.InputError, match=r"stage\.solidify\.air_gap"):
        mouldlife.export(tube({"stage.solidify.air_gap": {}}), tmp_path)
