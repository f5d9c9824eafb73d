"""Starting a case, and looking at it before any solve."""

import importlib.resources
from dataclasses import dataclass
from pathlib import Path

from mouldlife.case import Case
from mouldlife.core.errors import InputError, suggest
from mouldlife.core.files import atomic, write_text
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.core.solution import MeshSummary
from mouldlife.geometry import SHAPES, example_files, masses
from mouldlife.pipeline.mesh_stage import MeshJob
from mouldlife.pipeline.subdivision import subdivided_summary
from mouldlife.report import render_process

# Per unknown of the stress problem, from benchmarks/scale.py.
_BYTES, _SECONDS_PER_INSTANT, _BASE_BYTES, _BASE_SECONDS = 7000, 1e-5, 300e6, 4.0
_INELASTIC_COST = 1.5  # of each cycle, against a linear solve


@dataclass(frozen=True)
class Check:
    """Volumes (m³) and masses (kg) are of whole bodies. Memory and time are rough, and for one rank."""

    volumes: dict[str, float]
    masses: dict[str, float]
    mesh: MeshSummary
    memory_gb: float
    seconds: float
    warnings: tuple[Notice, ...]


def check(case: Case, picture: str | Path | None = None) -> Check:
    """Mesh a case without solving it, and return a `Check`. `picture` is a PNG file to draw its faces' roles in."""
    if picture is not None:
        render_process.start()
    meshed = MeshJob(case).from_gmsh()
    notices = meshed.notices
    if picture is not None:
        from mouldlife.report.model import draw_model

        try:
            draw_model(meshed.mesh, Path(picture), case.probe)
        except render_process.NoPictures as failure:
            notices += (failure.notice,)
    summary = subdivided_summary(meshed, case.mesh.subdivide)
    melt_in = sum(stage.duration for stage in case.stage if case.melt and not stage.stripped)
    instants = melt_in / 300 + 10 * len(case.stage) * case.solver.sampling
    linear_work = 2 if case.stress.gravity else 1
    work = linear_work if case.stress.law.LINEAR else _INELASTIC_COST * case.stress.cycles
    work += (0.5 if case.repeat else 0) + (1.5 if case.melt and case.melt.material.freezing else 0)
    memory = _BASE_BYTES + summary.dofs * (_BYTES + 25 * instants)
    seconds = _BASE_SECONDS + _SECONDS_PER_INSTANT * summary.dofs * instants * work
    return Check(meshed.volumes, masses(case.design, meshed.volumes), summary, memory / 1e9, seconds, notices)


def _shipped() -> dict[str, Path]:
    """Return the shipped cases by name. A wheel has them inside the package, and a clone beside it."""
    package = Path(str(importlib.resources.files("mouldlife")))
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def init(family: str, path: str | Path | None = None, *, force: bool = False) -> Path:
    """Write a commented case to start from, and return its path. `family` may be a shipped case, such as `slab-rig`."""
    templates = Path(str(importlib.resources.files("mouldlife.case"))) / "templates"
    sources = _shipped() | {template.stem: template for template in templates.glob("*.toml")}
    if family not in sources:
        raise InputError(f"{family}: there is no such family or shipped case; {suggest(family, sorted(sources))}")
    target, text = Path(path or f"{family}.toml"), sources[family].read_text(encoding="utf-8")
    beside = {
        target.parent / file.name: file for shape in SHAPES for file in example_files(shape) if f'"{file.name}"' in text
    }
    for file in (
        target,
        *(copy for copy, file in beside.items() if copy.is_file() and copy.read_bytes() != file.read_bytes()),
    ):
        if file.exists() and not force:
            raise InputError(
                f"{file}: already exists. Give another name, or add {option('force', True)} to replace it."
            )
    for copy, file in beside.items():
        with atomic(copy) as scratch:
            scratch.write_bytes(file.read_bytes())
    write_text(target, text)
    return target
