"""Benchmarks of thermal stress."""

from collections.abc import Sequence

import numpy as np

from mouldlife.case.schema import StressSettings
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Mesh
from mouldlife.materials import Material, load_material
from mouldlife.parallel import Comm
from mouldlife.solver.space import Space
from mouldlife.solver.stress.solve import Loading, solve_stress
from mouldlife.verification.blocks import block, metal
from mouldlife.verification.checks import Comparison
from mouldlife.verification.heat import NAFEMS


def history(
    comm: Comm,
    mesh: Mesh,
    material: Material,
    fields: Sequence[Array],
    held: Array | None = None,
    linear: str = "auto",
    **settings: object,
) -> Array:
    """Return the fields of every node, at a uniform 20 °C and then at each of these temperature fields."""
    fields = [np.broadcast_to(field, len(mesh.points)) for field in (np.array(20.0), *fields)]
    with Space(comm, mesh.points, mesh.cells) as space:
        loading = Loading(np.arange(len(fields)), lambda index: fields[index][space.nodes])
        solved = solve_stress(
            space, mesh, material, loading, StressSettings.model_validate(settings), held=held, linear=linear
        )
        return solved.fetch(np.arange(len(mesh.points)))


def node_at(mesh: Mesh, *point: float) -> int:
    return int(np.linalg.norm(mesh.points - point, axis=1).argmin())


def on_planes(mesh: Mesh, axis: int, *positions: float) -> Array:
    """Hold these planes along their normal."""
    held = np.zeros(mesh.points.shape, dtype=bool)
    held[:, axis] = np.isclose(mesh.points[:, axis, None], positions, atol=1e-6).any(axis=1)
    return held


def revolve(radius: Array, angle: Array, height: Array) -> tuple[Array, Array, Array]:
    return radius * np.cos(angle), radius * np.sin(angle), height


def nafems_le11(comm: Comm) -> list[Comparison]:
    s = 1000 * np.sin(np.pi / 4)

    def wall(across: Array, angle: Array, along: Array) -> tuple[Array, Array, Array]:
        arc, heights = np.minimum(along, 1), np.interp(along, [1, 2, 3], [0, 690, 1090])
        inner, outer = 1000 * np.exp(1j * arc * np.pi / 4), 1400 * np.exp(1j * arc * np.arcsin(s / 1400))
        outer = outer + np.interp(along, [1, 2], [0, 1000 - np.sqrt(1400**2 - s**2)])
        point = inner + across * (outer - inner)
        return revolve(point.real, angle, point.imag + heights)

    # Graded towards A, where the stress is steep.
    along = np.concatenate([np.linspace(0, 1, 12) ** 1.6, np.linspace(1, 2, 6)[1:], [2.5, 3]])
    mesh = block((np.linspace(0, 1, 9) ** 1.6, np.linspace(0, np.pi / 2, 11), along), {"z-": "bottom"}, wall, (0, 1))
    rise = (np.hypot(*mesh.points[:, :2].T) + mesh.points[:, 2]) / 1000
    material = metal(modulus=210_000, poisson=0.3, expansion=2.3e-4)
    fields = history(comm, mesh, material, [20 + rise], on_planes(mesh, 2, 0, s + 1090))
    stress = fields["stress"][1, node_at(mesh, 1000, 0, 0)].astype(float)
    return [Comparison("NAFEMS LE11, thermal stress", "axial stress at A, MPa", stress[2], -105.0, 0.02, NAFEMS)]


def tube_mesh(through: int) -> Mesh:
    """A quarter of half a long tube, from its middle to its free end."""
    lines = (
        np.linspace(500, 700, through + 1),
        np.linspace(0, np.pi / 2, 2 * through + 1),
        [0, 100, 300, 700, 1200, 1700, 2100, 2400],
    )
    return block(lines, {"z-": "bottom"}, revolve, (0, 1))


def thick_tube(comm: Comm) -> list[Comparison]:
    mesh, material = tube_mesh(6), metal(modulus=200_000, poisson=0.3, expansion=1e-5)
    steady = 20 + 100 * np.log(np.hypot(*mesh.points[:, :2].T) / 500) / np.log(1.4)
    stress = history(comm, mesh, material, [steady], on_planes(mesh, 2, 0))["stress"][1].astype(float)
    return [
        Comparison(
            "Thick tube",
            f"{name} stress {side}, MPa",
            stress[node_at(mesh, radius, 0, 0), column],
            known,
            0.01,
            "closed form (Timoshenko and Goodier)",
        )
        for side, radius, known in (("inside", 500, 158.760), ("outside", 700, -126.954))
        for name, column in (("hoop", 1), ("axial", 2))
    ]


def free_heating(comm: Comm) -> list[Comparison]:
    stress = history(comm, tube_mesh(2), load_material("mould-iron"), [np.array(600.0)])["stress"][1].astype(float)
    return [Comparison("Free uniform heating", "largest stress, MPa", np.abs(stress).max(), 0, 0.001, "none may arise")]


def restrained_bar(comm: Comm) -> list[Comparison]:
    """Heated by 400 K between rigid walls, and cooled again."""
    modulus, strength, slope, strain = 100_000.0, 80.0, 5000.0, 400 * 1e-5
    mesh, rows = block(([0, 10, 20, 30], [0, 10], [0, 10]), {"z-": "bottom"}), []
    for name, ratio, slope_in_compression in (
        ("Restrained bar, von Mises", 1, slope),
        ("Restrained bar, grey iron", 3, 1.5 * slope),
    ):
        material = metal(
            modulus=modulus,
            poisson=0.26,
            expansion=1e-5,
            yield_strength=strength,
            hardening=slope,
            compression_ratio=ratio,
        )
        fields = [np.array(420.0), np.array(20.0)]
        solved = history(comm, mesh, material, fields, on_planes(mesh, 0, 0, 30), model="plastic", cycles=1)
        stress = solved["stress"][..., 0].mean(axis=1, dtype=float)
        hot = -modulus * (ratio * strength + slope_in_compression * strain) / (modulus + slope_in_compression)
        rows.append(Comparison(name, "stress when hot, MPa", stress[1], hot, 0.001, "closed form"))
        rows.append(
            Comparison(
                name, "residual stress, MPa", stress[2], strength * modulus / (modulus + slope), 0.001, "closed form"
            )
        )
    return rows


PROBLEMS = nafems_le11, thick_tube, free_heating, restrained_bar
