"""The mesh stage, run in the background while the solver loads."""

import threading
from collections.abc import Sequence

from mouldlife.case import Case
from mouldlife.core.errors import InputError
from mouldlife.geometry import MeshResult, Refinement, build_mesh
from mouldlife.geometry.sizes import MAX_CELLS


class MeshJob:
    """Meshes in the background from the moment that it is made."""

    def __init__(self, case: Case, refine: Sequence[Refinement] = ()) -> None:
        self._outcome: MeshResult | BaseException | None = None
        self._source = case.source
        self._thread = threading.Thread(target=self._work, args=(case, tuple(refine)), daemon=True)
        self._thread.start()

    def _work(self, case: Case, refine: Sequence[Refinement]) -> None:
        try:
            self._outcome = build_mesh(case.design, refine)
        except BaseException as error:
            self._outcome = error

    def result(self) -> MeshResult:
        """Wait for the mesh and return it, or raise the mesher's error."""
        self._thread.join()
        if isinstance(self._outcome, InputError):
            raise InputError(f"{self._source}: {self._outcome}")
        if not isinstance(self._outcome, MeshResult):
            raise self._outcome or RuntimeError("the mesher left no outcome")
        if (cells := len(self._outcome.mesh.cells)) > MAX_CELLS:
            raise InputError(
                f"{self._source}: mesh.size: gives {cells:,} cells, past the limit of {MAX_CELLS:,}; raise it"
            )
        return self._outcome
