"""Reading mesh files: Abaqus and Nastran decks here, Gmsh and I-DEAS files by Gmsh, and the rest by meshio."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import gmsh
import numpy as np

from mouldlife.geometry.families.imported import MeshFile
from mouldlife.geometry.mesher import abaqus, nastran, session
from mouldlife.geometry.mesher.source import Source
from mouldlife.inputs.schema import BadKey
from mouldlife.inputs.text import decode, read_bytes

_WANTED = ("triangle", "triangle6", "tetra", "tetra10")
_REGIONS = (
    "medit:ref",
    "gmsh:physical",
    "tetgen:ref",
    "netgen:index",
    "avsucd:material",
    "CellEntityIds",
)


def read(mould: MeshFile) -> Source:
    """Return the content of the mould's file, or refuse one that cannot be read as a mesh."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            return _read(mould.file, read_bytes(mould.file, mould.max_bytes), Path(folder))
    except (MemoryError, BadKey):
        raise
    except (Exception, SystemExit) as error:  # readers raise many kinds, and meshio exits
        cause = "its content is not of that format" if isinstance(error, SystemExit) else str(error)[:200]
        if isinstance(error, KeyError):
            cause = f"it refers to {cause}, which it does not define"
        raise BadKey(
            "mould.file",
            f"{mould.file} cannot be read as a mesh ({cause}). Export it again as Gmsh .msh, Abaqus .inp, "
            "Nastran .bdf or VTK .vtu",
        ) from None


def _read(path: Path, raw: bytes, scratch: Path) -> Source:
    suffix = path.suffix.lower()
    if suffix in (".step", ".stp"):
        raise BadKey("mould.shape", f'{path} is a STEP file; write shape = "step"')
    if suffix == ".inp":
        return abaqus.read(decode(raw, path))
    # Gmsh runs what it does not recognise, and any options file beside it, as a script: hence the test and the copy.
    copy = scratch / f"mould{suffix}"
    if suffix == ".msh" and re.match(rb"\$MeshFormat\s+[\d.]+ 1 ", raw):
        copy.write_bytes(raw)
        return _with_gmsh(copy)
    if suffix == ".unv" or (suffix == ".msh" and b"$MeshFormat" in raw[:64].replace(b"\0", b"")):
        text = decode(raw, path).lstrip("\n")
        if not re.match(r"\$MeshFormat\s| *-1\s", text):
            raise ValueError("its first line is not of that format")
        copy.write_text(text, encoding="utf-8")
        return _with_gmsh(copy)
    if suffix in (".bdf", ".nas", ".fem") or (suffix == ".dat" and b"CTETRA" in raw):
        return nastran.read(decode(raw, path))
    return _with_meshio(path)


def _with_gmsh(path: Path) -> Source:
    gmsh.merge(str(path))
    source = Source(session.nodes())
    columns = {2: [0, 1, 2], 9: list(range(6)), 4: [0, 1, 2, 3], 11: session.TET10_TO_VTK}
    for dimension, tag in gmsh.model.getEntities(2) + gmsh.model.getEntities(3):
        groups = gmsh.model.getPhysicalGroupsForEntity(dimension, tag)
        names = [gmsh.model.getPhysicalName(dimension, group) or str(group) for group in groups]
        for kind in gmsh.model.mesh.getElementTypes(dimension, tag):
            if kind in columns:
                for name in (None, *names):
                    source.add(name, session.elements(kind, len(columns[kind]), tag)[:, columns[kind]])
            elif dimension == 3:
                source.others.add(gmsh.model.mesh.getElementProperties(kind)[0])
    gmsh.clear()
    return source


def _with_meshio(path: Path) -> Source:
    import meshio

    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        mesh = meshio.read(path)
    source = Source(np.asarray(mesh.points, dtype=float))
    for name, nodes in mesh.point_sets.items():
        source.add(name, np.reshape(nodes, (-1, 1)))
    for i, block in enumerate(mesh.cells):
        if block.type not in _WANTED:
            source.others |= {block.type} if block.dim == 3 else set()
            continue
        source.add(None, block.data)
        for name, members in mesh.cell_sets.items():
            if i < len(members) and members[i] is not None:
                source.add(name, block.data[np.asarray(members[i], dtype=int)])
        for key in mesh.cell_data.keys() & {*_REGIONS, "cell_tags"}:
            numbers = np.ravel(mesh.cell_data[key][i])
            for number in np.unique(numbers):
                for name in getattr(mesh, "cell_tags", {}).get(number) or [str(int(number))]:
                    source.add(name, block.data[numbers == number])
    return source
