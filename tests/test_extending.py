"""The four examples of docs/architecture.md work as they are printed."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from solver_samples import ROOT, tube

pytestmark = pytest.mark.slow


def apply_diff(package, diff):
    """Put each added line after the line above it, which must occur once in the file that `---` names."""
    for name, hunks in re.findall(r"(?m)^--- (.*)\n((?:[ +].*\n)+)", diff):
        text = (package / name).read_text(encoding="utf-8")
        for context, added in re.findall(r"(?m)^ (.*\n)((?:\+.*\n)+)", hunks):
            assert text.count(context) == 1, (name, context)
            text = text.replace(context, context + re.sub(r"(?m)^\+", "", added))
        (package / name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Return a function that runs Python with the extended package."""
    site = tmp_path_factory.mktemp("site")
    package = shutil.copytree(ROOT / "mouldlife", site / "mouldlife")
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for name, module in re.findall(r"(?ms)^```python\n# (\S+)\n(.*?)^```", page):
        (package / name).write_text(module, encoding="utf-8")
    for diff in re.findall(r"(?ms)^```diff\n(.*?)^```", page):
        apply_diff(package, diff)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(site), str(ROOT / "tests")])}

    def python(code, folder):
        line = [sys.executable, "-c", code]
        return subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True, timeout=280)

    return python


@pytest.mark.parametrize("check", ["family", "boundary_law", "material_law", "life_method"])
def test_an_example_meets_its_closed_form(extended, tmp_path, check):
    done = extended(f"import extension_samples; extension_samples.{check}()", tmp_path)
    assert done.returncode == 0, done.stderr


def test_they_change_no_fingerprint_of_a_case_that_does_not_use_them(extended, tmp_path):
    done = extended("from solver_samples import tube; print(tube().solve_fingerprint())", tmp_path)
    assert done.stdout.strip() == tube().solve_fingerprint(), done.stderr
