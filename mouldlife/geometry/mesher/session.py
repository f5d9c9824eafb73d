"""A fresh, quiet and repeatable Gmsh."""

import contextlib
from collections.abc import Iterator

import gmsh
import numpy as np

from mouldlife.core.arrays import Array

# Gmsh numbers the last two nodes of a quadratic tetrahedron the other way round from VTK.
TET10_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]


@contextlib.contextmanager
def session() -> Iterator[None]:
    """Start Gmsh for the block: silent, on one thread, and with a fixed seed."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        options({"General.Terminal": 0, "General.NumThreads": 1, "Geometry.OCCParallel": 0, "Mesh.RandomSeed": 1})
        yield
    finally:
        gmsh.finalize()


def options(values: dict[str, float]) -> None:
    """Set Gmsh's numeric options."""
    for name, value in values.items():
        gmsh.option.setNumber(name, value)


def nodes() -> Array:
    """Return the coordinates, indexed by Gmsh's node tag."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def elements(kind: int, count: int, tag: int = -1) -> Array:
    """Return the elements of one of Gmsh's types, with `count` nodes each."""
    return np.asarray(gmsh.model.mesh.getElementsByType(kind, tag)[1].reshape(-1, count).astype(np.int64))
