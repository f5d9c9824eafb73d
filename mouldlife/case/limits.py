"""The largest cases taken, checked before any meshing."""

from collections.abc import Sequence

from mouldlife.case.stages import Stage
from mouldlife.geometry import Design, estimate_cells
from mouldlife.geometry.sizes import excess_of_cells
from mouldlife.inputs.schema import BadKey

MAX_STAGES = 200
MAX_PROBES = 1000
MAX_FITTED = 20_000
MAX_INSTANTS = 5000
MAX_STEPS = 100_000
PROBE_INTERVAL = 300.0


def check_limits(design: Design, stages: Sequence[Stage]) -> None:
    times = design.mesh.subdivide
    if error := excess_of_cells(estimate_cells(design) / 8**times, times):
        raise error
    full = [stage for stage in stages if not stage.stripped and design.melt is not None]
    if sum(stage.duration for stage in full) > MAX_INSTANTS * PROBE_INTERVAL:
        longest = max(full, key=lambda stage: stage.duration)
        raise BadKey(
            f"stage.{longest.name}.duration",
            f"the melt would be in for more than the limit of {MAX_INSTANTS * PROBE_INTERVAL / 3600:.0f} h; shorten it",
        )
