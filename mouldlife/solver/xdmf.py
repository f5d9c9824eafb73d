"""The mould's fields for ParaView, which all the ranks write at once through DOLFINx and parallel HDF5."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import dolfinx

from mouldlife.core import mandel
from mouldlife.core.arrays import Array
from mouldlife.solver.space import Space


class XdmfSeries:
    """An .xdmf file, with its .h5 file beside it. Call `close` when it is written."""

    def __init__(self, space: Space, path: Path) -> None:
        self._space = space
        self._path = path
        self._functions: dict[tuple[int, ...], dolfinx.fem.Function] = {}  # by the shape of a value
        self._file = dolfinx.io.XDMFFile(space.comm, path, "w")
        self._file.write_mesh(space.mesh)

    def write(self, time: float, fields: Mapping[str, Array]) -> None:
        """Add one instant of these owned arrays. A symmetric tensor is written with all its nine components."""
        for name, owned in fields.items():
            values = owned[:, mandel.AS_MATRIX] if owned.shape[1:] == (6,) else owned
            shape = values.shape[1:]
            if shape not in self._functions:
                function_space = dolfinx.fem.functionspace(self._space.mesh, ("Lagrange", 2, shape))
                self._functions[shape] = dolfinx.fem.Function(function_space)
            function = self._functions[shape]
            function.name = name
            function.x.array[:] = self._space.scatter_forward(values).ravel()
            self._file.write_function(function, time)

    def close(self) -> None:
        """Finish both files."""
        self._file.close()
        if self._space.comm.rank == 0:
            _join_fields(self._path)


def _join_fields(path: Path) -> None:
    """Rewrite the index as one series of grids, each with every field.

    DOLFINx makes a series for each field, and links it to the mesh in a way that crashes VTK's older XDMF reader.
    """
    tree = ElementTree.parse(path)
    (domain,) = tree.getroot()
    mesh, *by_field = domain
    domain.clear()
    series = ElementTree.SubElement(domain, "Grid", Name="mould", GridType="Collection", CollectionType="Temporal")
    for grids in zip(*by_field, strict=True):
        instant = ElementTree.SubElement(series, "Grid", Name="mould", GridType="Uniform")
        instant.extend([*mesh, *grids[0].iter("Time"), *(field for grid in grids for field in grid.iter("Attribute"))])
    tree.write(path, xml_declaration=True)
