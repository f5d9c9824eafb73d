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
from mouldlife.fracture.methods import reported_methods
from mouldlife.fracture.zone import method_notices
from mouldlife.geometry import masses
from mouldlife.parallel import Comm
from mouldlife.postprocess.critical_plane import select
from mouldlife.postprocess.notices import overheating, revision_notices, zone_notices
from mouldlife.results.result import FORMAT, Crazing, Result, StressSummary, Zone


def life_settings(case: Case, solution: Solution) -> LifeSettings:
    """Return the case's `[life]` table, with the defaults that its methods take from the run's sections."""
    sections = [history.section for history in solution.zones]
    settings = case.life
    for method in reported_methods(settings.method):
        settings = method.complete_settings(settings, sections)
    return settings


def map_life(case: Case, solution: Solution, comm: Comm = None) -> Array:
    """Return the pours to initiation at each surface node, 0 where it melts. The ranks of `comm` share the work."""
    rows = np.arange(len(solution.surface.nodes))
    if comm is not None:
        rows = np.array_split(rows, comm.size)[comm.rank]
    cycle = select(solution.surface.cycle, rows)
    material = case.mould.material
    melts = cycle.peak_temperature > material.effective_solidus
    pours = np.where(melts, 0.0, initiation(cycle, material, case.life))
    return pours if comm is None else np.concatenate(comm.allgather(pours))


def assess_solution(
    case: Case, solution: Solution, life_map: Array, convergence: Convergence | None, ranks: int
) -> Result:
    """Return the result of the life stage. An overheated mould has no zones, no crazing and no scatter."""
    start = time.perf_counter()
    names = [method.name for method in reported_methods(case.life.method)]
    notices = [*revision_notices(solution), *solution.notices]
    zones, spread, crazing = [], None, None
    if overheated := overheating(case, solution.thermal):
        methods = {name: Life.overheated(name) for name in names}
        notices.insert(0, overheated)
    else:
        material = case.mould.material
        settings = life_settings(case, solution)
        zones = [_zone(case, settings, history, index) for index, history in enumerate(solution.zones)]
        zones.sort(key=lambda zone: _shortest_first(zone.life))
        methods = {name: _least_life(zones, name) for name in names}
        if zones:
            spread = scatter([(history.cycle, history.section) for history in solution.zones], material, settings)
        crazing = _crazing(solution, life_map)
        notices += _deciding_zone_notices(case, settings, solution, zones, methods)
        notices += _validity_notices(zones, convergence)
        notices += zone_notices(solution, life_map, methods[case.life.method])
        notices += spread.notices if spread else ()
    mass = masses(case.design, solution.volumes)
    return Result(
        format=FORMAT,
        name=case.name,
        life=methods[case.life.method],
        methods=methods,
        scatter=spread,
        zones=tuple(zones),
        crazing=crazing,
        thermal=solution.thermal,
        stress=_stress_summary(solution),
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


def _shortest_first(life: Life) -> tuple[float, float]:
    return life.total, life.initiation


def _least_life(zones: list[Zone], method: str) -> Life:
    """Return the shortest of the zones' lives by one method."""
    lives = [zone.detail.methods[method] for zone in zones]
    return min(lives, key=_shortest_first, default=Life.never(method))


def _stress_summary(solution: Solution) -> StressSummary:
    """Return the peak stress of the surface that does not craze, or of all of it if it all does."""
    surface = solution.surface
    stress = surface.peak_stress
    if not surface.crazing.all():
        stress = np.where(surface.crazing, -np.inf, stress)
    row = int(stress.argmax())
    at = solution.mesh.points[surface.nodes[row]]
    peak_time = float(surface.peak_time[row])
    return StressSummary(solution.model, float(stress[row]), peak_time, at, solution.residual_stress)


def _zone(case: Case, settings: LifeSettings, history: ZoneHistory, index: int) -> Zone:
    """Return the result for the zone at `index` in the solution."""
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


def _deciding_zone_notices(
    case: Case, settings: LifeSettings, solution: Solution, zones: list[Zone], methods: dict[str, Life]
) -> list[Notice]:
    """Return each method's notices on the zone that decides its life. Other zones keep theirs in their `detail`."""
    notices = []
    for zone in zones:
        cycle = solution.zones[zone.site].cycle
        for name, life in methods.items():
            if zone.detail.methods[name] is life:
                notices += method_notices(zone.detail.details[name], cycle, case.mould.material, settings)
    return notices


def _validity_notices(zones: list[Zone], convergence: Convergence | None) -> list[Notice]:
    """Return notices on a life that depends on the mesh, or that is unbounded."""
    notices = []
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
    """Return the point that crazes first, off any sharp edge; of equals, that with the largest strain range."""
    surface = solution.surface
    rows = np.flatnonzero(surface.crazing & ~np.isin(surface.nodes, solution.mesh.sharp))
    if not len(rows):
        return None
    strain = surface.cycle.strain_max - surface.cycle.strain_min
    row = rows[np.lexsort((-strain[rows], life_map[rows]))[0]]
    at = solution.mesh.points[surface.nodes[row]]
    peak_temperature = float(surface.cycle.peak_temperature[row])
    return Crazing(float(life_map[row]), at, float(strain[row]), peak_temperature)


def _versions(solution: Solution) -> dict[str, str]:
    """Return the releases that made the solve, and this one as `life_stage` if it is another."""
    versions = {name: release for name, release in solution.versions.items() if name != "life_stage"}
    return versions if versions.get("mouldlife") == __version__ else versions | {"life_stage": __version__}
