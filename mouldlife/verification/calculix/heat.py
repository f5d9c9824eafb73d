"""heat.inp: one step for each instant, each of which leaves the mould's temperature in heat.frd."""

import itertools
from collections.abc import Iterator

import numpy as np

from mouldlife.case.stages import evaluate
from mouldlife.core.arrays import Array
from mouldlife.core.elements import surface_rule
from mouldlife.core.mesh import BODIES, INNER_ROLES, MELT, PLATE, Contact, Mesh
from mouldlife.materials import Material
from mouldlife.solver.heat.freezing import freezing_range
from mouldlife.solver.heat.pour import Pour
from mouldlife.solver.heat.surface_laws import KELVIN, STEFAN_BOLTZMANN
from mouldlife.verification.calculix import cards

LAYER = 0.01  # mm: contact is a thin layer of wedges, which CalculiX solves much faster than a contact pair
_SOLVER = "ITERATIVE SCALING"  # on the tray, the same temperatures as SPOOLES in a seventh of the time
_FACES = ((4, 5, 6), (4, 7, 8), (5, 8, 9), (6, 7, 9))  # the middle nodes of C3D10's faces
_NAMES = {body: name.upper() for name, body in BODIES.items()}
# CalculiX's iteration diverges across a step in the specific heat. These limits accept its first iteration, which takes
# the specific heat at a temperature extrapolated from the last increment. The error is first order in the increment.
_ONE_ITERATION = "*CONTROLS, PARAMETERS=FIELD\n1e30, 1e30, , , 1e30"


def increments(delay: float, length: float, duration: float) -> int:
    """Backward Euler stays within 1 % with steps under 1/96 of the stage and 1/8 of the time since it began."""
    return int(np.ceil(length / min(duration / 96, max((delay + length) / 8, duration / 4000)) - 0.02))


def freezing_increments(delay: float, length: float, duration: float) -> int:
    """Return the increments in a step with latent heat: under 1/360 of the stage and 1/16 of the time since it began.

    Heat is gained or lost whenever a point crosses an end of the freezing range within one, so they are shorter.
    """
    longest = min(duration / 360, max((delay + length) / 16, duration / 28800))
    return max(1, int(np.ceil(length / longest - 0.02)))


def heat_deck(mesh: Mesh, pour: Pour, instants: Array, refinement: int = 1) -> Iterator[str]:
    """Yield the deck's lines, with each increment divided into `refinement`.

    With latent heat, each step also leaves the melt's temperature in heat.dat.
    """
    freezes = MELT in pour.materials and pour.materials[MELT].freezing is not None
    points, count = _parted(mesh), len(mesh.mould_points)
    yield "** Transient heat flow, written by mouldlife. Units: mm, s, tonne, mW, degrees Celsius."
    yield from cards.nodes(points[:count], "NMOULD")
    start = np.empty(len(points))
    for body, material in pour.materials.items():
        name, numbers = _NAMES[body], np.flatnonzero(mesh.body == body)
        if body:
            yield f"*NODE, NSET=N{name}"
            yield from (cards.row(node + 1, *points[node].round(9)) for node in np.unique(mesh.cells[numbers]))
        yield from cards.elements("C3D10", name, mesh.cells[numbers], numbers)
        yield from _material(name, material)
        start[mesh.cells[numbers]] = pour.temperatures[body]

    layers: dict[tuple[int, float], str] = {}
    active = [
        [(i, h) for i, c in enumerate(mesh.contacts) if (h := _conductance(pour, s, c))]
        for s in range(len(pour.stages))
    ]
    next_element = len(mesh.cells)
    for index, conductance in dict.fromkeys(itertools.chain(*active)):
        name = layers[index, conductance] = f"LAYER{len(layers) + 1}"
        here, there = mesh.contacts[index].here, mesh.contacts[index].there
        pairs, which = np.unique(
            np.stack([here[:, :3], there[:, :3]], axis=-1).reshape(-1, 2), axis=0, return_inverse=True
        )
        wedges = np.hstack([here[:, :3], there[:, :3], here[:, 3:], there[:, 3:], len(start) + which.reshape(-1, 3)])
        yield from cards.nodes(points[pairs].mean(axis=1), f"N{name}", len(start))
        yield from cards.elements("C3D15", name, wedges, range(next_element, next_element + len(wedges)))
        yield f"*MATERIAL, NAME={name}\n*CONDUCTIVITY\n{conductance * 1e-3 * LAYER:.9g}"
        yield f"*SPECIFIC HEAT\n1\n*DENSITY\n1e-12\n*SOLID SECTION, ELSET={name}, MATERIAL={name}"
        start, next_element = np.append(start, start[pairs].mean(axis=1)), next_element + len(wedges)
    yield f"*PHYSICAL CONSTANTS, ABSOLUTE ZERO={-KELVIN}, STEFAN BOLTZMANN={STEFAN_BOLTZMANN * 1e-3:.9g}"
    yield "*INITIAL CONDITIONS, TYPE=TEMPERATURE"
    yield from (cards.row(node, value) for node, value in enumerate(start, start=1))

    faces = {
        key: (cell + 1, side)
        for side, nodes in enumerate(_FACES, start=1)
        for cell, key in enumerate(_keys(mesh.cells[:, nodes]))
    }
    present, films = {*layers.values(), *(["MELT"] if MELT in pour.materials else [])}, list[str]()
    for begin, end in itertools.pairwise(instants):
        index = int(np.searchsorted(pour.starts, end) - 1)
        delay = begin - pour.starts[index]
        rule = freezing_increments if freezes and pour.has_melt(index) else increments
        parts = refinement * rule(delay, end - begin, pour.stages[index].duration)
        yield f"** {end:g} s\n*STEP, INC=100000, AMPLITUDE=STEP\n*HEAT TRANSFER, DIRECT, SOLVER={_SOLVER}"
        yield cards.row((end - begin) / parts * (1 + 1e-9 * (parts > 1)), end - begin)
        wanted = {*(layers[key] for key in active[index]), *(["MELT"] if pour.has_melt(index) else [])}
        for change, names in (("REMOVE", present - wanted), ("ADD=WITH STRAIN", wanted - present)):
            if names:
                yield f"*MODEL CHANGE, TYPE=ELEMENT, {change}\n" + "\n".join(sorted(names))
        closed = [mesh.contacts[i] for i, _ in active[index]]
        before, present = films, wanted
        films = list(_films(mesh, pour, index, delay + (end - begin) / 2, closed, faces))
        yield from films if films != before else ()
        if freezes and begin == instants[0]:  # both hold for the later steps too
            yield _ONE_ITERATION
            yield "*NODE PRINT, NSET=NMELT, FREQUENCY=100000\nNT"
        yield "*NODE FILE, NSET=NMOULD, FREQUENCY=100000\nNT\n*END STEP"


def _keys(middles: Array) -> list[tuple[int, ...]]:
    return list(map(tuple, np.sort(middles, axis=1).tolist()))


def _parted(mesh: Mesh) -> Array:
    """The nodes, with the melt and the plate drawn back by the layer's thickness."""
    gram, push = np.zeros((len(mesh.points), 3, 3)), np.zeros_like(mesh.points)
    for contact in mesh.contacts:
        inner = contact.role in INNER_ROLES
        normal = surface_rule(mesh.points, contact.here)[2].mean(axis=1)[:, None]
        if contact.role != "bottom":
            melt = contact.there if inner else contact.here
            np.add.at(gram, melt, normal[..., None] * normal[..., None, :])
            np.add.at(push, melt, normal * LAYER * inner)
    points = mesh.points + (np.linalg.pinv(gram, rcond=0.02) @ push[..., None])[..., 0]
    points[np.unique(mesh.cells[mesh.body == PLATE]), 2] -= LAYER
    return np.asarray(points)


def _conductance(pour: Pour, index: int, contact: Contact) -> float:
    given = pour.contact(index, contact.role)
    return 0.0 if given is None else float(given / (1 + given * pour.resistance(contact.role)))  # type: ignore[operator]


def _material(name: str, material: Material) -> Iterator[str]:
    yield f"*MATERIAL, NAME={name}\n*DENSITY\n{material.density * 1e-12:.9g}"
    at = cards.knots(material.conductivity)
    yield from cards.table("*CONDUCTIVITY", at, material.conductivity(at))
    at, latent = cards.knots(material.specific_heat), np.zeros(1)
    if material.freezing:
        solidus, liquidus = freezing_range(material)
        at = np.union1d(at, [solidus - 0.01, solidus, liquidus, liquidus + 0.01])
        latent = ((at >= solidus) & (at <= liquidus)) * material.freezing.latent_heat / (liquidus - solidus)
    yield from cards.table("*SPECIFIC HEAT", at, (material.specific_heat(at) + latent) * 1e6)
    yield f"*SOLID SECTION, ELSET={name}, MATERIAL={name}"


def _films(
    mesh: Mesh,
    pour: Pour,
    index: int,
    time: float,
    closed: list[Contact],
    faces: dict[tuple[int, ...], tuple[int, int]],
) -> Iterator[str]:
    stage = pour.stages[index]
    covered = {key for contact in closed for side in (contact.here, contact.there) for key in _keys(side[:, 3:])}
    for keyword, key, label, unit in (("*FILM", "convection", "F", 1e-3), ("*RADIATE", "emissivity", "R", 1.0)):
        if not any(each.on(role, key) for each in pour.stages for role in mesh.faces):
            continue
        yield f"{keyword}, OP=NEW"
        for role, triangles in mesh.faces.items():
            ambient, value = (evaluate(stage.on(role, name), time, np.zeros(0)) for name in ("ambient", key))
            if value and role != "melt_side" and (pour.has_melt(index) or not role.startswith("melt")):
                for cell, side in (faces[face] for face in _keys(triangles[:, 3:]) if face not in covered):
                    yield cards.row(cell, f"{label}{side}", ambient, value * unit)
