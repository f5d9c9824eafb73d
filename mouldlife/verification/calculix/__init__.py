"""A case as CalculiX decks, for a cross-check by another solver. They are in mm, s, N, tonnes and mW."""

from collections.abc import Iterator
from pathlib import Path

from mouldlife.case import Case
from mouldlife.case.stages import Varying
from mouldlife.core.errors import InputError
from mouldlife.core.files import write_text
from mouldlife.core.notices import Notice
from mouldlife.core.options import option
from mouldlife.parallel import on_root, world
from mouldlife.pipeline.mesh_stage import MeshJob

__all__ = ["export"]

# The keys of a stage or a face that the decks can hold.
_EXPRESSIBLE = {"name", "duration", "stripped", "face"}
_EXPRESSIBLE |= {"contact", "plate_contact", "convection", "ambient", "emissivity"}


def export(case: Case, out: str | Path, *, force: bool = False) -> tuple[Notice, ...]:
    """Write CalculiX decks on the mesh and at the instants of `run`. Return warnings on what they leave out."""
    comm, folder = world(), Path(out)

    def guard() -> None:
        _refuse(case)
        for name in ("heat.inp", "stress.inp"):
            if (folder / name).exists() and not force:
                raise InputError(
                    f"{folder / name}: already exists. Choose another folder with {option('out')}, or add "
                    f"{option('force', True)}."
                )

    on_root(comm, guard)
    mesh = MeshJob(case, comm=comm).result().mesh
    from mouldlife.solver.heat.pour import Pour
    from mouldlife.solver.heat.solve import solve_heat
    from mouldlife.solver.section import heat_space
    from mouldlife.solver.space import Space
    from mouldlife.solver.stress.supports import Supports
    from mouldlife.verification.calculix.heat import heat_deck
    from mouldlife.verification.calculix.stress import stress_deck

    pour, notices = Pour.of(case), tuple(_omissions(case))
    with heat_space(comm, mesh) as space:
        heat, count = solve_heat(space, mesh, pour, (), case.solver, case.repeat), len(mesh.mould_points)
        instants, fields = heat.time, [space.gather(field)[:count] for field in heat.fields]
    with Space(comm, mesh.mould_points, mesh.mould_cells) as space:
        supports = Supports(space, mesh)
        fixed, oblique_normals = space.gather(supports.fixed), space.gather(supports.oblique_normals)

    def write() -> None:
        head = "".join(f"** Differs from the case: {notice.message}\n" for notice in notices)
        write_text(folder / "heat.inp", head + "\n".join(heat_deck(mesh, pour, instants)) + "\n")
        lines = stress_deck(mesh, case.mould.material, instants, fields, fixed, oblique_normals, case.stress)
        write_text(folder / "stress.inp", head + "\n".join(lines) + "\n")

    on_root(comm, write)
    return notices


def _refuse(case: Case) -> None:
    """Raise an InputError for the first thing in a case that the decks cannot express."""
    if case.stress.model not in ("elastic", "plastic"):
        raise InputError(f'{case.source}: stress.model: the decks have only "elastic" and "plastic". Set one of them.')
    for stage in case.stage:
        for prefix, holder in (("", stage), *((f"face.{role}.", face) for role, face in stage.face.items())):
            for key, value in holder:
                table = isinstance(value, Varying) and (value.time is None or "contact" in key)
                if table or (value and key not in _EXPRESSIBLE):
                    raise InputError(
                        f"{case.source}: stage.{stage.name}.{prefix}{key}: the decks cannot express this. "
                        "Cross-check a copy of the case with a constant coefficient in its place."
                    )


def _omissions(case: Case) -> Iterator[Notice]:
    if case.melt and case.melt.fill_time:
        yield Notice("export-fill", "the mould is filled at once; compare with melt.fill_time = 0.")
    if case.melt and case.melt.material.freezing:
        yield Notice("export-latent", "latent heat is a step in the specific heat; halve the increments to check it.")
    if case.repeat and case.repeat.periodic:
        yield Notice("export-repeat", "heat.inp holds the first pour only; compare with repeat.periodic = false.")
    if any(stage.on("cavity", "emissivity") and (stage.stripped or not case.melt) for stage in case.stage):
        yield Notice("export-cavity", "the empty cavity radiates to the ambient, and does not see itself.")
    if case.stress.gravity or case.stress.melt_pressure:
        yield Notice("export-weight", "there is no weight or melt pressure; compare with both set to false.")
    if case.stress.model == "plastic" and case.mould.material.compression_ratio != 1:
        yield Notice("export-yield", "yield is von Mises'; compare with mould.material.compression_ratio = 1.")
