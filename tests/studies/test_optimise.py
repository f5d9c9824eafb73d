import math
import runpy

import pytest
from study_samples import ROOT, small, stamps

from mouldlife.case import load_case
from mouldlife.core.errors import InputError
from mouldlife.results.store import load_result
from mouldlife.studies.optimise import optimise
from mouldlife.studies.sweep import sweep

VARY = {"mould.wall": (45, 70), "mould.inner_diameter": "0.22 m:0.3 m"}


@pytest.mark.slow
def test_the_winner_keeps_the_rules_and_a_larger_budget_carries_on(tmp_path):
    case, out = small(tmp_path), tmp_path / "out"
    first = optimise(case, VARY, out, objective="iron", budget=5)
    assert first.counts["solved"] == first.optimum.solves <= 5
    before = stamps(out)

    study = optimise(case, VARY, out, objective="iron", budget=7, ranks=2)
    assert [row.name for row in study.rows[:3]] == [row.name for row in first.rows]
    assert before.items() < stamps(out).items()
    assert len(stamps(out)) == 5
    base, winner = study.rows[0], study.row(study.optimum.winner)
    assert winner.kg_per_tonne == min(row.kg_per_tonne for row in study.rows) < base.kg_per_tonne
    assert all(row.mass_kg <= base.mass_kg for row in study.rows)

    best = load_case(out / "best.toml")
    assert best.solve_fingerprint() == winner.solve
    assert best.output == case.output
    volume = math.pi / 4 * best.mould.inner_diameter**2 * best.mould.height
    assert volume == pytest.approx(math.pi / 4 * 240**2 * 200, rel=1e-4)

    fine = [load_result(out / row.folder.replace("variants", "finer")) for row in (base, winner)]
    assert fine[0].mesh.size == 42
    iron = [result.mass_kg / result.life.total / result.melt_kg for result in fine]
    assert study.optimum.fine_gain == pytest.approx(1 - iron[1] / iron[0])
    assert "Life against mass" in (out / "report.html").read_text()
    with pytest.raises(InputError, match="different study"):
        optimise(case, VARY, out, objective="life", budget=7)


def test_a_sweep_gives_back_every_communicator(tmp_path):
    spare = runpy.run_path(ROOT / "benchmarks/leaks.py")["spare_communicators"]
    sweep(small(tmp_path), {"mould.wall": [60]})
    before = spare()
    sweep(small(tmp_path), {"mould.wall": [55, 65]}, mesh_check=False)
    assert spare() >= before
