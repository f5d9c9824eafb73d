"""A script adds a family, a growth law and a life method, as docs/python.md shows."""

import re
import subprocess
import sys
import threading

import pytest
from solver_samples import ROOT

from mouldlife import InputError, extensions

CHECKS = """
import math, pathlib, pytest, mouldlife
from solver_samples import tube

case = tube(choices | {"mesh.size": 70, "solver.tolerance": 2})
result = mouldlife.run(case, "run", ranks=2)
assert result.mass_kg == pytest.approx((0.36**2 - math.pi * 0.12**2) * 0.2 * 7000, rel=1e-3)
assert result.life.initiation == pytest.approx((0.0107 / result.zones[0].strain_range) ** 2)
assert "by Coffin" in pathlib.Path("run/report.html").read_text()

# With no share for the peak, the law is Paris's.
own, paris = (mouldlife.life(result, law) for law in ({"life.constants.share": 0}, {"life.law": "paris"}))
assert own.life.propagation == pytest.approx(paris.life.propagation) and "coffin" not in mouldlife.life(
    result, {"life.method": "ageing"}
).methods

study = mouldlife.sweep(case, {"mould.wall": [60, 70]}, ranks=2, mesh_check=False)
table = study.to_dataframe()
assert table["total"][0] == pytest.approx(result.life.total, rel=1e-3) and table["mass_kg"].is_monotonic_increasing
assert len(repr(study)) < 400 and table["p10"].dtype == float
"""


@pytest.mark.slow
def test_what_a_script_registers_reaches_the_mesher_and_the_ranks(tmp_path):
    example = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(encoding="utf-8"))[-1]
    (tmp_path / "mine.py").write_text(f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n{example}{CHECKS}")
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True, timeout=250)
    assert done.returncode == 0, done.stderr


class Unnamed(extensions.Round):
    pass


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: extensions.register_family(Unnamed), "'round' is a family of mouldlife's own"),
        (lambda: extensions.register_family(dict), "is not a family"),
        (lambda: extensions.register_life_method(extensions.AgeingMethod), "give an instance"),
        (lambda: extensions.register_life_method(extensions.AgeingMethod()), "cannot be replaced"),
        (lambda: extensions.register_growth_law("paris", max), "cannot be replaced"),
        (lambda: extensions.register_growth_law("a.b", max), "needs a name"),
        (lambda: extensions.register_growth_law("mine", 3), "is not a function"),
        (lambda: extensions.register_growth_law("mine", threading.Lock().acquire), "cannot be sent"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
    assert "mine" not in extensions.LAWS
