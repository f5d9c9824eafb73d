"""stress.inp: the mould alone, at each instant after the first.

The temperatures are mouldlife's, written into the deck, so that each stage is checked on its own.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mouldlife.case.schema import StressSettings
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Mesh
from mouldlife.materials import Material
from mouldlife.verification.calculix import cards


def stress_deck(
    mesh: Mesh,
    material: Material,
    instants: Array,
    fields: Sequence[Array],
    fixed: Array,
    oblique_normals: Array,
    settings: StressSettings,
) -> Iterator[str]:
    plastic, start = settings.model == "plastic", float(fields[0].mean())
    yield "** Thermal stress, written by mouldlife. Units: mm, N, MPa, degrees Celsius."
    yield from cards.nodes(mesh.mould_points, "NMOULD")
    yield from cards.elements("C3D10", "MOULD", mesh.mould_cells, range(len(mesh.mould_cells)))
    yield "*MATERIAL, NAME=MOULD"
    at = cards.knots(material.modulus)
    yield from cards.table("*ELASTIC", at, material.curve("modulus")(at), material.poisson)
    at = cards.knots(material.expansion)
    yield from cards.table("*EXPANSION, ZERO=20", at, material.curve("expansion")(at))
    if plastic:
        yield "*PLASTIC, HARDENING=KINEMATIC"
        for temperature in cards.knots(material.yield_strength, material.tensile_strength, material.modulus):
            strength, slope = (
                float(material.curve("yield_strength")(temperature)),
                float(material.plastic_modulus(temperature)),
            )
            yield from (cards.row(strength + slope * strain, strain, temperature) for strain in (0.0, 1.0))
    yield "*SOLID SECTION, ELSET=MOULD, MATERIAL=MOULD"
    yield f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNMOULD, {start:g}\n*BOUNDARY"
    yield from (cards.row(node + 1, axis + 1, axis + 1) for node, axis in np.argwhere(fixed))
    for node in np.flatnonzero(oblique_normals.any(axis=1)):
        normal = oblique_normals[node]
        axes = np.argsort(-np.abs(normal[:2]))  # CalculiX eliminates the first term
        yield "*EQUATION\n2\n" + cards.row(*(value for axis in axes for value in (node + 1, axis + 1, normal[axis])))
    # CalculiX 2.20 meets the closed form for a restrained bar with kinematic hardening only when NLGEOM is on.
    static = "*STEP, INC=1000, NLGEOM\n*STATIC\n1, 1" if plastic else "*STEP\n*STATIC"
    output = "*NODE FILE, FREQUENCY=1000\nU\n*EL FILE\nS, NOE\n*END STEP"
    steps = [(f"{time:g} s", field) for time, field in zip(instants[1:], fields[1:], strict=True)]
    for title, field in [*steps, ("Cold again", fields[0])] * settings.cycles if plastic else steps:
        yield f"** {title}\n{static}\n*TEMPERATURE"
        yield "\n".join(f"{node}, {value:.3f}" for node, value in enumerate(field.tolist(), start=1))
        yield output
