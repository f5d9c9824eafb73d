"""The weak forms. Every number enters as a value at the quadrature points, so each form is compiled once, ever."""

from typing import Any

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from petsc4py import PETSc

from mouldlife.core.arrays import Array
from mouldlife.solver.form_cache import compile_form
from mouldlife.solver.space import MASS_DEGREE, STIFFNESS_DEGREE, Space


class Bilinear:
    """A compiled form, its matrix, and the coefficients that fill it."""

    def __init__(self, space: Space, form: Any, *coefficients: Any) -> None:
        self._coefficients = coefficients
        self.form = compile_form(space, form)
        self.matrix = space.keep(dolfinx.fem.petsc.create_matrix(self.form))
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)

    def assemble(self, *values: Array) -> Any:
        """`values` are ordered by cell, then by quadrature point."""
        for coefficient, value in zip(self._coefficients, values, strict=True):
            dofmap = coefficient.function_space.dofmap
            coefficient.x.array.reshape(-1, dofmap.bs)[dofmap.list.ravel()] = value.reshape(-1, dofmap.bs)
        self.matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.matrix, self.form)
        self.matrix.assemble()
        return self.matrix


def storage(space: Space) -> Bilinear:
    """Takes the heat capacity of a unit volume."""
    u, v = ufl.TrialFunction(space.scalar), ufl.TestFunction(space.scalar)
    capacity = _at_points(space, MASS_DEGREE)
    return Bilinear(space, capacity * u * v * _dx(MASS_DEGREE), capacity)


def conduction(space: Space) -> Bilinear:
    """Takes the conductivity."""
    u, v = ufl.TrialFunction(space.scalar), ufl.TestFunction(space.scalar)
    conductivity = _at_points(space, STIFFNESS_DEGREE)
    return Bilinear(space, conductivity * ufl.dot(ufl.grad(u), ufl.grad(v)) * _dx(STIFFNESS_DEGREE), conductivity)


def elasticity(space: Space) -> Bilinear:
    """Takes Lamé's two constants."""
    du, dv = _strains(space)
    lame, shear = _at_points(space, STIFFNESS_DEGREE), _at_points(space, STIFFNESS_DEGREE)
    work = lame * ufl.tr(du) * ufl.tr(dv) + 2 * shear * ufl.inner(du, dv)
    return Bilinear(space, work * _dx(STIFFNESS_DEGREE), lame, shear)


def tangent_stiffness(space: Space) -> Bilinear:
    """Takes a 6 × 6 tangent in Mandel's notation."""
    du, dv = (
        ufl.as_vector([e[0, 0], e[1, 1], e[2, 2], *(np.sqrt(2) * e[i, j] for i, j in ((0, 1), (1, 2), (0, 2)))])
        for e in _strains(space)
    )
    tangent = _at_points(space, STIFFNESS_DEGREE, (6, 6))
    return Bilinear(space, ufl.dot(tangent * du, dv) * _dx(STIFFNESS_DEGREE), tangent)


def _strains(space: Space) -> tuple[Any, Any]:
    # Sharing the scalar space's numbering lets one (nodes, 3) array serve the matrix and the kept operators.
    vectors = dolfinx.fem.functionspace(space.mesh, ("Lagrange", 2, (3,)))
    assert np.array_equal(vectors.dofmap.list, space.scalar.dofmap.list)
    return ufl.sym(ufl.grad(ufl.TrialFunction(vectors))), ufl.sym(ufl.grad(ufl.TestFunction(vectors)))


def _dx(degree: int) -> Any:
    return ufl.dx(metadata={"quadrature_degree": degree})


def _at_points(space: Space, degree: int, shape: tuple[int, ...] = ()) -> Any:
    element = basix.ufl.quadrature_element("tetrahedron", value_shape=shape, degree=degree)
    return dolfinx.fem.Function(dolfinx.fem.functionspace(space.mesh, element))
