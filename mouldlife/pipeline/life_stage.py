"""The life stage: from a finite-element solution to a result."""

import math
import time

import numpy as np

from mouldlife import __version__
from mouldlife.case import Case
from mouldlife.case.fingerprint import hash_inputs
from mouldlife.core.arrays import Array
from mouldlife.core.notices import Notice
from mouldlife.core.solution import Convergence, Solution, ZoneHistory
from mouldlife.fracture import Life, LifeSettings, initiation, scatter, zone_life
from mouldlife.geometry import masses
from mouldlife.parallel import Comm
from mouldlife.postprocess.critical_plane import select
from mouldlife.postprocess.notices import overheating, revision_notices, zone_notices
from mouldlife.results.result import FORMAT, Crazing, Result, StressSummary, Zone

METHODS = ("ageing", "published")


def life_settings(case: Case, solution: Solution) -> LifeSettings:
    """The `published` step is a quarter of the wall, which a section along a floor or a lug would overstate."""
    if case.life.step is not None or not solution.zones:
        return case.life
    return case.life.model_copy(
        update={"step": min(float(history.section.depth[-1]) for history in solution.zones) / 4}
    )


def map_life(case: Case, solution: Solution, comm: Comm = None) -> Array:
    """The pours to initiation at each surface node, 0 where it melts; the ranks of `comm` share the work."""
    rows = np.arange(len(solution.surface.nodes))
    if comm is not None:
        rows = np.array_split(rows, comm.size)[comm.rank]
    cycle, material = select(solution.surface.cycle, rows), case.mould.material
    pours = np.where(cycle.peak_temperature > material.effective_solidus, 0.0, initiation(cycle, material, case.life))
    return pours if comm is None else np.concatenate(comm.allgather(pours))


def assess_solution(
    case: Case, solution: Solution, life_map: Array, convergence: Convergence | None, ranks: int
) -> Result:
    """Return the result of the life stage. An overheated mould has no zones, no crazing and no scatter."""
    start, material = time.perf_counter(), case.mould.material
    notices = [*revision_notices(solution), *solution.notices]
    zones, spread, crazing = [], None, None
    if overheated := overheating(case, solution.thermal):
        methods = {method: Life.overheated(method) for method in METHODS}
        notices.insert(0, overheated)
    else:
        settings = life_settings(case, solution)
        zones = [_zone(case, settings, history, index) for index, history in enumerate(solution.zones)]
        zones.sort(key=lambda zone: _order(zone.life))
        methods = {
            method: min((zone.detail.methods[method] for zone in zones), key=_order, default=Life.never(method))
            for method in METHODS
        }
        spread = (
            scatter([(history.cycle, history.section) for history in solution.zones], material, settings)
            if zones
            else None
        )
        crazing = _crazing(solution, life_map)
        notices += _zone_notices(zones, methods, convergence)
        notices += zone_notices(solution, life_map, methods[case.life.method])
        notices += spread.notices if spread else ()
    surface, mass = solution.surface, masses(case.design, solution.volumes)
    peak = int(np.where(surface.crazing & ~surface.crazing.all(), -np.inf, surface.peak_stress).argmax())
    at = solution.mesh.points[surface.nodes[peak]]
    return Result(
        format=FORMAT,
        name=case.name,
        life=methods[case.life.method],
        methods=methods,
        scatter=spread,
        zones=tuple(zones),
        crazing=crazing,
        thermal=solution.thermal,
        stress=StressSummary(
            solution.model,
            float(surface.peak_stress[peak]),
            float(surface.peak_time[peak]),
            at,
            solution.residual_stress,
        ),
        mesh=solution.summary,
        convergence=convergence,
        mass_kg=mass["mould"],
        melt_kg=mass.get("melt", 0.0),
        cavity_m3=solution.volumes.get("cavity", 0.0),
        warnings=tuple({notice.code: notice for notice in reversed(notices)}.values())[::-1],
        timings=solution.timings | {"life": time.perf_counter() - start},
        counts=solution.counts,
        ranks=ranks,
        versions=_versions(solution),
        fingerprint=case.fingerprint(),
        solve_fingerprint=hash_inputs(solution.inputs),
        solver_revision=solution.revision,
    )


def _order(life: Life) -> tuple[float, float]:
    return life.total, life.initiation


def _zone(case: Case, settings: LifeSettings, history: ZoneHistory, index: int) -> Zone:
    detail = zone_life(history.cycle, history.section, case.mould.material, settings)
    return Zone(
        at=history.at,
        place=history.place,
        site=index,
        crack=history.section.shape,
        normal=history.normal,
        direction=history.direction,
        thickness=float(history.section.depth[-1]),
        strain_range=float(history.cycle.strain_max[0] - history.cycle.strain_min[0]),
        stress=history.peak_stress,
        time=history.peak_time,
        temperature=float(history.cycle.temperature_at_max[0]),
        mesh_dependent=history.mesh_dependent,
        life=detail.methods[case.life.method],
        detail=detail,
    )


def _zone_notices(zones: list[Zone], methods: dict[str, Life], convergence: Convergence | None) -> list[Notice]:
    """Of the zones that decide a life. The others keep theirs in their own `detail`."""
    deciding = {name: zone for zone in zones for name, life in methods.items() if zone.detail.methods[name] is life}
    notices = [
        notice
        for name, zone in deciding.items()
        for notice in zone.detail.notices
        if notice.code.startswith("published") == (name == "published")
    ]
    if sharp := [str(rank) for rank, zone in enumerate(zones, start=1) if zone.mesh_dependent]:
        message = (
            f"Zone {', '.join(sharp)} lies on a sharp re-entrant edge, where the strain grows without limit as the "
        )
        notices.append(Notice("mesh-dependent", message + "mesh is refined. Give the edge its real radius."))
    if convergence and not convergence.converged:
        message = f"The peak strain range still moved by {convergence.strain_change:.1%} at the last refinement."
        notices.append(Notice("not-converged", message))
    if not zones or math.isinf(zones[0].life.total):
        message = "No through crack is predicted. Crazing, erosion or distortion may still end the life."
        notices.append(Notice("no-failure", message))
    return notices


def _crazing(solution: Solution, life_map: Array) -> Crazing | None:
    surface = solution.surface
    rows = np.flatnonzero(surface.crazing & ~np.isin(surface.nodes, solution.mesh.sharp))
    if not len(rows):
        return None
    strain = surface.cycle.strain_max - surface.cycle.strain_min
    row = rows[np.lexsort((-strain[rows], life_map[rows]))[0]]
    at = solution.mesh.points[surface.nodes[row]]
    return Crazing(float(life_map[row]), at, float(strain[row]), float(surface.cycle.peak_temperature[row]))


def _versions(solution: Solution) -> dict[str, str]:
    """Return the releases that made the solve, and this one as `life_stage` if it is another."""
    versions = {name: release for name, release in solution.versions.items() if name != "life_stage"}
    return versions if versions.get("mouldlife") == __version__ else versions | {"life_stage": __version__}
