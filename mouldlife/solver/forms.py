"""What both weak forms need from DOLFINx: measures, tables as UFL, and assembly.

In a form that a run compiles, every number is a coefficient or a constant. Each is therefore compiled once, ever.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.space import Space

type Expr = Any  # a UFL expression, or a number

FACE_DEGREE = 4


def cell_measure(space: Space, degree: int, markers: Array | None = None) -> Any:
    """Return dx with a rule of this degree. With a marker for each cell of the whole mesh, dx(i) covers those of i."""
    tags = None
    if markers is not None:
        cells = np.arange(len(space.cells), dtype=np.int32)
        tags = dolfinx.mesh.meshtags(space.mesh, 3, cells, space.scatter_cells(markers).astype(np.int32))
    return ufl.Measure("dx", space.mesh, subdomain_data=tags, metadata={"quadrature_degree": degree})


def facet_measure(space: Space, faces: Sequence[Array]) -> Any:
    """Return ds, such that ds(i) covers faces[i]: boundary triangles of the whole mesh, shaped (triangles, 6)."""
    markers = np.repeat(np.arange(len(faces), dtype=np.int32), [len(face) for face in faces])
    tags = facet_tags(space, np.concatenate(faces), markers)
    return ufl.Measure("ds", space.mesh, subdomain_data=tags, metadata={"quadrature_degree": FACE_DEGREE})


def facet_tags(space: Space, triangles: Array, markers: Array) -> Any:
    """Return DOLFINx's tags for these boundary triangles of the whole mesh, each with its marker."""
    count = 0 if space.comm.rank else len(triangles)
    nodes = triangles[:count, dolfinx.cpp.io.perm_vtk(dolfinx.mesh.CellType.triangle, 6)].astype(np.int64)
    vertices, markers = dolfinx.io.distribute_entity_data(space.mesh, 2, nodes, markers[:count])
    space.mesh.topology.create_connectivity(2, 3)  # collective, so it must not be left until a form is compiled
    return dolfinx.mesh.meshtags_from_entities(space.mesh, 2, dolfinx.graph.adjacencylist(vertices), markers)


def ramp(x: Expr, start: float, end: float) -> Expr:
    """Return 0 below `start`, 1 above `end`, and a straight line between."""
    return ufl.max_value(0, ufl.min_value(1, (x - start) / (end - start)))


def piecewise_linear(x: Expr, knots: Sequence[float], values: Sequence[float]) -> Expr:
    """Return `np.interp` in UFL: linear between the knots, and constant beyond them or if there are none."""
    total = values[0]
    for (start, end), (first, last) in zip(itertools.pairwise(knots), itertools.pairwise(values), strict=True):
        total += (last - first) * ramp(x, start, end)
    return total


def piecewise_linear_integral(x: Expr, knots: Sequence[float], values: Sequence[float]) -> Expr:
    """Return an antiderivative of `piecewise_linear`."""
    total = values[0] * x
    for (start, end), (first, last) in zip(itertools.pairwise(knots), itertools.pairwise(values), strict=True):
        within = (end - start) * ramp(x, start, end) ** 2 / 2
        beyond = ufl.max_value(x - end, 0)
        total += (last - first) * (within + beyond)
    return total


def quadrature_function(space: Space, degree: int, shape: tuple[int, ...] = ()) -> Any:
    """Return a Function that has a value of this shape at each point of the rule of this degree."""
    element = basix.ufl.quadrature_element("tetrahedron", value_shape=shape, degree=degree)
    return dolfinx.fem.Function(dolfinx.fem.functionspace(space.mesh, element))


def set_at_points(function: Any, values: Array) -> None:
    """Fill a quadrature function from values that are ordered by cell, then by point."""
    dofmap = function.function_space.dofmap
    by_point = function.x.array.reshape(-1, dofmap.bs)
    by_point[dofmap.list.ravel()] = values.reshape(-1, dofmap.bs)


def assemble_vector(space: Space, compiled: Any) -> Array:
    """Return a compiled linear form's owned values, shaped (nodes, components)."""
    vector = dolfinx.fem.assemble_vector(compiled)
    return space.scatter_reverse_add(vector.array.reshape(len(space.nodes), vector.block_size))


class _Assembler:
    """A form whose coefficients are quadrature functions."""

    def __init__(self, coefficients: Sequence[Any]) -> None:
        self._coefficients = coefficients

    def set_coefficients(self, *values: Array) -> None:
        """Use these values of the coefficients from now on."""
        for coefficient, value in zip(self._coefficients, values, strict=True):
            set_at_points(coefficient, value)


class MatrixAssembler(_Assembler):
    """A compiled bilinear form and its PETSc matrix."""

    def __init__(self, space: Space, form: Any, *coefficients: Any) -> None:
        super().__init__(coefficients)
        self.form = compile_form(space, form)
        self.matrix = space.destroy_on_exit(dolfinx.fem.petsc.create_matrix(self.form))
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)

    def assemble(self, *values: Array) -> Any:
        """Return the matrix, assembled with these values of the coefficients."""
        self.set_coefficients(*values)
        self.matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.matrix, self.form)
        self.matrix.assemble()
        return self.matrix


class ActionAssembler(_Assembler):
    """A bilinear form's product with a vector, assembled with no matrix."""

    def __init__(self, space: Space, form: Any, *coefficients: Any) -> None:
        super().__init__(coefficients)
        self._space = space
        _, trial = form.arguments()
        self._vector = dolfinx.fem.Function(trial.ufl_function_space())
        self._form = compile_form(space, ufl.action(form, self._vector))

    def __call__(self, owned: Array) -> Array:
        """Return the product with a vector. Both are shaped (owned nodes, components)."""
        self._vector.x.array[:] = self._space.scatter_forward(owned).ravel()
        return assemble_vector(self._space, self._form)
