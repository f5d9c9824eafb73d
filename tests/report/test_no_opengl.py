"""Without OpenGL, or with a renderer that dies or hangs, only the still pictures are lost."""

import json
import signal

import pytest
import tomlkit
from solver_samples import command, tube

import mouldlife
from mouldlife.report import render_process
from mouldlife.report.assessment import write_assessment
from mouldlife.report.run import write_report

SMALL = {"mesh.size": 100, "solver.tolerance": 10}


@pytest.fixture
def no_opengl(tmp_path, monkeypatch):
    """The loader finds an empty file first for each library, and so fails as if there were none."""
    libraries = tmp_path / "libraries"
    libraries.mkdir()
    for name in ("libEGL.so", "libEGL.so.1", "libOSMesa.so", "libOSMesa.so.6", "libOSMesa.so.8"):
        (libraries / name).touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(libraries))
    render_process.stop()
    yield
    render_process.stop()


@pytest.mark.slow
@pytest.mark.usefixtures("no_opengl")
def test_a_run_on_two_ranks_succeeds_with_its_view_and_a_note(tmp_path):
    (tmp_path / "tube.toml").write_text(tomlkit.dumps(tube(SMALL).to_dict()), encoding="utf-8")
    done = command("run", "tube.toml", "-n", 2, "-o", "out", cwd=tmp_path)
    assert done.returncode == 0 and "Traceback" not in done.stderr and "vtk" not in done.stderr
    note = json.loads((tmp_path / "out/result.json").read_text(encoding="utf-8"))["warnings"][-1]
    assert (note["code"], note["needs_action"]) == ("no-pictures", False) and "libosmesa6" in note["message"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "data-view=" in page and "no OpenGL library" in page and "image/jpeg" not in page
    assert sorted(path.name for path in tmp_path.iterdir()) == ["libraries", "out", "tube.toml"]  # no core file


@pytest.mark.slow
@pytest.mark.usefixtures("no_opengl")
def test_the_other_pages_and_the_check_say_so_too(run, tmp_path):
    assert mouldlife.check(tube(SMALL), tmp_path / "model.png").warnings[-1].code == "no-pictures"
    write_report(run, tmp_path / "run.html")
    write_assessment(mouldlife.assess(run, depth=3, age=5), tmp_path / "crack.html")
    mouldlife.sweep(tube(SMALL), {"life.factor": [1, 2]}, tmp_path / "study")
    for name in ("run.html", "crack.html", "study/report.html"):
        assert "no OpenGL library" in (tmp_path / name).read_text(encoding="utf-8")
    with pytest.raises(mouldlife.MouldlifeError, match="no OpenGL library"):
        run.plot()


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "words"), [(signal.SIGKILL, "was stopped"), (signal.SIGSTOP, "gave none in 2 s")])
def test_a_renderer_that_dies_or_hangs_is_reported_and_replaced(run, monkeypatch, sent, words):
    run.plot()
    render_process._renderer.process.send_signal(sent)
    with monkeypatch.context() as patch, pytest.raises(render_process.NoPictures, match=words):
        patch.setattr(render_process, "_TIMEOUT", 2.0)
        run.plot()
    assert run.plot().width == 1000
