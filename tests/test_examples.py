"""Each script in examples/ runs, and prints what is known from elsewhere."""

import re
import subprocess
import sys

import pytest
from PIL import Image
from solver_samples import ROOT

pytestmark = pytest.mark.slow


def printed(name, folder):
    line = [sys.executable, ROOT / "examples" / name]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=250)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_design_case(tmp_path):
    text = printed("design_case.py", tmp_path)
    wall = [float(value) for value in re.search(r"°C: \[(.*)\]", text)[1].split()]
    assert wall == sorted(wall, reverse=True) and 20 < wall[-1] < wall[0] < 1550
    smaller_flaw, usual = map(float, re.search(r"lasts (\d+) pours, and not (\d+)", text).groups())
    assert smaller_flaw > usual and "warnings: none" in text
    assert Image.open(tmp_path / "results/design/stress.png").width == 720
    assert "M-400 rev. A" in (tmp_path / "results/design/report.html").read_text(encoding="utf-8")


def test_variants(tmp_path):
    text = printed("variants.py", tmp_path)
    assert "variants: 100%" in text and "<Study name: Present tray; variants: 3" in text
    assert len(list(tmp_path.glob("results/walls/stress-*.png"))) == 3


def test_a_calibration(tmp_path):
    text = printed("calibration.py", tmp_path)
    # The log was made with these two values.
    assert list(map(float, re.findall(r": ([\d.]+) W", text))) == pytest.approx([380, 15], rel=0.03)
    measured, calculated = zip(*re.findall(r"measured (\d+) °C, and calculated (\d+)", text), strict=True)
    assert list(map(float, calculated)) == pytest.approx(list(map(float, measured)), abs=5)
