"""Refining the mesh at the zones until their strain settles."""

import math
from collections.abc import Callable, Sequence

from mouldlife.case import Case
from mouldlife.core.solution import Convergence, Refined, Solution, ZoneHistory
from mouldlife.fracture.methods import find_method
from mouldlife.geometry import Refinement
from mouldlife.pipeline.lives import life_settings, total_life, zones_for
from mouldlife.postprocess.notices import overheating

SETTLED = 0.02
MAX_REFINEMENTS = 4
RATIO = 0.6  # of each cell size to the one before
_ZONES = 3


def converge_mesh[T](
    case: Case, solve: Callable[[Sequence[Refinement]], tuple[Solution, T]]
) -> tuple[Solution, T, Convergence | None]:
    """Zones on a sharp edge never settle, so they are neither refined nor measured. Nor is an overheated mould."""
    balls: list[Refinement] = []
    solution, extra = solve(balls)
    levels, change = [_level(case, solution)], math.inf
    size = min([solution.summary.size, *(zone.cell for zone in _zones(case, solution)[:_ZONES])])
    while _zones(case, solution) and len(levels) <= MAX_REFINEMENTS and change >= SETTLED:
        if overheating(case, solution.thermal):
            break
        size *= RATIO
        for zone in _zones(case, solution)[:_ZONES]:
            # The first ball takes in the whole wall, whose gradient sets the strain; later ones close in.
            radius = max(float(zone.section.depth[-1]) * RATIO ** (len(levels) - 1), 3 * size)
            balls.append(Refinement(tuple(zone.at.tolist()), min(radius, 8 * size), size))
        del extra
        solution, extra = solve(balls)
        levels.append(_level(case, solution))
        change = _change(levels[-2].strain_range, levels[-1].strain_range)
    if len(levels) == 1:
        return solution, extra, None
    return (
        solution,
        extra,
        Convergence(tuple(levels), change, _change(levels[-2].life, levels[-1].life), change < SETTLED),
    )


def _zones(case: Case, solution: Solution) -> list[ZoneHistory]:
    return [zone for zone in zones_for(find_method(case.life.method), solution) if not zone.mesh_dependent]


def _level(case: Case, solution: Solution) -> Refined:
    strain = max((float(s.cycle.strain_max[0] - s.cycle.strain_min[0]) for s in _zones(case, solution)), default=0.0)
    life = total_life(solution, case.mould.material, life_settings(case, solution))
    if overheating(case, solution.thermal):
        life = 0.0
    return Refined(solution.summary.cells, solution.summary.dofs, strain, life)


def _change(before: float, after: float) -> float:
    if before == after:
        return 0.0
    return abs(before / after - 1) if 0 < after < math.inf else math.inf
