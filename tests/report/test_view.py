"""The 3D view in headless Chromium, with no network; and the thinned mesh that it shows."""

import contextlib
import dataclasses
import io
import itertools
import re
import shutil
import time

import numpy as np
import pytest
from PIL import Image
from solver_samples import tube

import mouldlife
from mouldlife.report import viewer
from mouldlife.report.run import write_report
from mouldlife.report.view_mesh import view_mesh

VOLUME = 1200 * 800 * 360 - 940 * 540 * 200  # of the tray in conftest.py
AREA = 2 * 1200 * 800 + 2 * (1200 + 800) * 360 + 2 * (940 + 540) * 200
CAMERAS = "[...document.querySelectorAll('.scene')].map((plot) => plot._fullLayout.scene._scene.getCamera())"
DRAWN = "(({x, y, z, i, j, k}) => [[x, y, z], [i, j, k]])(document.querySelector('.scene').data[0])"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])


@pytest.fixture(scope="module")
def report(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("view") / "report.html"
    write_report(run, path)
    return path


@contextlib.contextmanager
def opened(browser, path, width=1000, **options):
    """Give the page, and then check that it raised no error and asked for nothing but its own file."""
    faults = []
    with browser.new_context(viewport={"width": width, "height": 900}, offline=True, **options) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        page.goto(path.as_uri())
        yield page
    assert not faults


def drawn(page):
    page.wait_for_selector("#view[aria-busy=false]", timeout=60_000)


def middle(page, pane=0):
    scene = page.locator(".scene").nth(pane)
    scene.scroll_into_view_if_needed()
    box = scene.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def pixels(page):
    return np.asarray(Image.open(io.BytesIO(page.locator(".scene").first.screenshot())).convert("RGB"), dtype=float)


def eventually(page, holds):
    """Wait for a condition, as software OpenGL on a busy machine may take seconds for one frame."""
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        page.wait_for_timeout(200)


def rested(page):
    """Wait until the camera has stopped, and all is drawn."""

    def is_still():
        before = page.evaluate(CAMERAS)
        page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(() => done()), 400))")
        return page.get_attribute("#view", "aria-busy") == "false" and page.evaluate(CAMERAS) == before

    drawn(page)
    eventually(page, is_still)


def value_at_middle(page, point):
    """Return the value and the place that the view gives once `point(x, y)` has pointed at the middle of it."""
    rested(page)
    (x, y), tip, wobble = middle(page), page.locator(".tip").first, itertools.cycle((0, 1))
    eventually(page, lambda: point(x + next(wobble), y) or page.wait_for_timeout(300) or tip.is_visible())
    value, *place = map(float, re.findall(r"-?[\d.]+", tip.inner_text().replace("−", "-")))
    return value, place


def hover(page):
    return value_at_middle(page, page.mouse.move)


def drag(page, pane=0):
    x, y = middle(page, pane)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 10, steps=4)
    page.mouse.up()
    rested(page)


def cameras(page, part):
    return [np.array([camera[part][axis] for axis in "xyz"]) for camera in page.evaluate(CAMERAS)]


def solved(run, place, instant):
    import pyvista

    return pyvista.PolyData([place]).sample(run.to_pyvista(instant), tolerance=2)["temperature"][0]


def areas(points, triangles):
    a, b, c = points[triangles.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


@pytest.mark.slow
def test_a_drag_the_time_slider_a_hover_a_section_and_a_zone(browser, report, run):
    with opened(browser, report) as page:
        drawn(page)
        hot, (eye,) = pixels(page), cameras(page, "eye")
        value, place = hover(page)
        assert value == pytest.approx(solved(run, place, run.result.thermal.peak_time), abs=2)

        drag(page)
        assert np.linalg.norm(cameras(page, "eye")[0] - eye) > 0.2 and np.abs(pixels(page) - hot).mean() > 3
        (turned,) = cameras(page, "eye")
        page.mouse.wheel(0, -300)
        rested(page)
        assert np.linalg.norm(cameras(page, "eye")[0]) < 0.98 * np.linalg.norm(turned)
        (turned,) = cameras(page, "eye")

        page.fill("[name=time]", "0")
        drawn(page)
        assert page.inner_text(".when") == "10\u00a0min before the pour (<i>warm)"
        assert hover(page)[0] == 20 and cameras(page, "eye")[0] == pytest.approx(turned, abs=0.02)

        page.fill("[name=time]", "12")
        page.select_option("[name=axis]", "2")
        page.fill("[name=position]", "250")
        drawn(page)
        points, triangles = (np.array(each).T for each in page.evaluate(DRAWN))
        on_cut = np.abs(points[triangles, 2] - 250).max(axis=1) < 0.1
        assert points[:, 2].max() == pytest.approx(250, abs=0.1)
        assert areas(points, triangles[on_cut]).sum() == pytest.approx(1200 * 800 - 940 * 540, rel=1e-4)

        page.fill("[name=position]", "110")  # in the floor, so the middle of the picture is inside the metal
        drawn(page)
        value, place = hover(page)
        assert place[2] == 110 and value == pytest.approx(solved(run, place, run.time[12]), rel=0.03)

        page.select_option("[name=axis]", "")
        page.select_option("[name=field]", "initiation")
        drawn(page)
        assert page.inner_text(".legend b") == "Pours to start a crack"
        page.click("[name=whole]")
        rested(page)
        page.locator(".annotation-text").first.click(force=True)
        rested(page)
        looked_at = cameras(page, "center")[0] * 1200 + [0, 0, 180]
        assert np.abs(looked_at) == pytest.approx(np.abs(run.result.zones[0].at), abs=2)


@pytest.mark.slow
def test_a_study_has_two_moulds_with_one_camera_and_one_scale(browser, tmp_path):
    case = tube({"mesh.size": 70, "solver.tolerance": 2, "life.method": "exposure", "report.checker": "<C>"})
    mouldlife.sweep(case, {"mould.wall": [60, 110]}, tmp_path, mesh_check=False)
    with opened(browser, tmp_path / "report.html") as page:
        drawn(page)
        assert "<C>" in page.inner_text(".title-block") and page.locator(".legend").count() == 1
        for pane in (0, 1):
            before = cameras(page, "eye")[0]
            drag(page, pane)
            left, right = cameras(page, "eye")
            assert left == pytest.approx(right, abs=0.02) and np.linalg.norm(left - before) > 0.2
        scenes = (
            "[...document.querySelectorAll('.scene')].map((plot) => [plot.data[0].colorscale, plot.layout.scene.xaxis])"
        )
        left, right = page.evaluate(scenes)
        assert left == right


@pytest.mark.slow
def test_it_reads_with_scripts_off_on_a_phone_and_in_print(browser, report):
    with opened(browser, report, width=360, java_script_enabled=False) as page:
        assert page.is_visible("#verdict img") and page.is_visible("#zones table") and page.is_visible(".fallback")
        assert not page.is_visible(".interactive")
    with opened(browser, report, width=360, has_touch=True, is_mobile=True) as page:
        drawn(page)
        assert 20 < value_at_middle(page, lambda x, y: page.touchscreen.tap(x - 50, y))[0] < 700
        (x, y), (eye,), touch = middle(page), cameras(page, "eye"), page.context.new_cdp_session(page)
        for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0)):
            fingers = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        rested(page)
        distance = np.linalg.norm(cameras(page, "eye")[0] - cameras(page, "center")[0])
        assert distance == pytest.approx(np.linalg.norm(eye) / 3, rel=0.02)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4 less the margins, in CSS pixels
        box = page.locator("#verdict").bounding_box()
        assert box["y"] + box["height"] < 1001 and not page.is_visible("#view")


@pytest.mark.parametrize("share", [1, 0.6, 0.3])
def test_the_thinned_mesh_keeps_to_its_limit_and_to_the_shape(run, share):
    mesh, most = run.solution.mesh, int(share * len(run.points))
    flat = view_mesh(mesh, most, 10**6)
    points = mesh.points[flat.nodes]
    assert 0.6 * most < len(points) <= most and bool(flat.spacing) == (share < 1)
    assert np.isin(flat.nodes[flat.triangles], run.solution.surface.nodes).all()
    corners = points[flat.tetrahedra]
    volume = np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6
    assert 4 * volume == pytest.approx(VOLUME, rel=1e-6 if share == 1 else 0.05)
    assert 4 * areas(points, flat.triangles).sum() == pytest.approx(AREA, rel=1e-6 if share == 1 else 0.05)
    assert 4 * len(view_mesh(mesh, most, 400).triangles) <= 400


def test_the_limits_hold_even_for_fields_that_do_not_compress(run, tmp_path, monkeypatch):
    """A small mesh under small limits stands for a large one under the real ones."""
    noise = np.array(run.fields())
    for name in ("temperature", "stress"):
        noise[name] = np.random.default_rng(0).uniform(-2999, 2999, noise[name].shape)
    (tmp_path / "histories").mkdir()
    np.save(tmp_path / "histories/fields.npy", noise)
    smaller = 100
    for limit in ("NODES", "TRIANGLES", "VALUES"):
        monkeypatch.setattr(viewer, limit, getattr(viewer, limit) // smaller)
    (mould,) = viewer.view_data([dataclasses.replace(run, folder=tmp_path)])["moulds"]
    packed = str([mould[name] for name in ("points", "tetrahedra", "triangles", "creases", "fields")])
    assert mould["spacing"] and smaller * len(packed) + len(viewer.library()) < 8.7e6  # the rest is up to 1.3 MB
