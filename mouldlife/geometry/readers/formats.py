"""Reading a mesh file of any format: decks and universal files here, Gmsh's files by Gmsh, and the rest by meshio."""

import contextlib
import io
import re
import shutil
from pathlib import Path

import gmsh
import numpy as np

from mouldlife.core.errors import InputError
from mouldlife.core.notices import Notice
from mouldlife.geometry.cell_shapes import CELL_SHAPES, SHAPE_BY_NODES
from mouldlife.geometry.gmsh_process import processor_time_limit, reading
from mouldlife.geometry.readers import abaqus, detection, nastran, universal
from mouldlife.geometry.readers.includes import Deck
from mouldlife.geometry.readers.numbering import Numbering
from mouldlife.geometry.readers.source import CELLS, FACES, NODES, Source, Unreadable
from mouldlife.inputs.schema import BadKey
from mouldlife.inputs.text import read_text

_SECONDS, _SECONDS_A_BYTE = 10.0, 3e-6  # that Gmsh or meshio may take to read a file
# meshio's names of cells, with their kind and how many of their nodes are kept. Nodes within faces are not.
_MESHIO_CELLS = {
    **dict.fromkeys(("triangle", "triangle6", "triangle7"), (FACES, 3)),
    **dict.fromkeys(("quad", "quad8", "quad9"), (FACES, 4)),
    **{"tetra": (CELLS, 4), "tetra10": (CELLS, 10)},
    **{"pyramid": (CELLS, 5), "pyramid13": (CELLS, 13), "pyramid14": (CELLS, 13)},
    **{"wedge": (CELLS, 6), "wedge15": (CELLS, 15), "wedge18": (CELLS, 15)},
    **{"hexahedron": (CELLS, 8), "hexahedron20": (CELLS, 20), "hexahedron27": (CELLS, 20)},
}
_REGIONS = (
    "medit:ref",
    "gmsh:physical",
    "tetgen:ref",
    "netgen:index",
    "avsucd:material",
    "CellEntityIds",
    "cell_tags",
)


def read(path: Path, limit: int) -> Source:
    """Return the content of a mesh file, or refuse one that cannot be read or has more than `limit` bytes.

    Gmsh must have been started.
    """
    if path.suffix.lower() in detection.STEP_SUFFIXES:
        raise BadKey("mould.shape", f'{path} is a STEP file; write shape = "step"')
    with reading(path) as scratch:
        try:
            return _read(path, limit, scratch)
        except MemoryError:
            raise
        except InputError as error:
            raise BadKey("mould.file", str(error)) from None
        except Unreadable as error:
            cause = str(error)
        except PermissionError as error:
            cause = f"there is no permission to read {error.filename}; give a readable file"
        except ImportError as error:
            cause = f"its format needs the Python package {error.name}; install that, or {detection.EXPORT_AGAIN}"
        except (Exception, SystemExit) as error:  # Gmsh and meshio raise many kinds, and meshio exits
            detail = "" if isinstance(error, SystemExit) else str(error)[:200].replace(str(scratch), str(path.parent))
            cause = "it is damaged, or in a form of its format that is not supported"
            cause += f" ({detail}); {detection.EXPORT_AGAIN}" if detail else f"; {detection.EXPORT_AGAIN}"
    raise BadKey("mould.file", f"{path} cannot be read as a mesh: {cause}")


def _read(path: Path, limit: int, scratch: Path) -> Source:
    if path.stat().st_size > limit:
        raise Unreadable(f"it is larger than the limit of {limit / 1e6:g} MB; export the mould alone")
    name = detection.format_of(path)
    if name in (detection.ABAQUS, detection.NASTRAN):
        return _read_deck(Deck(path, name, limit))
    if name == detection.UNIVERSAL:
        return universal.read(read_text(path, limit))
    # An XDMF file keeps its numbers in another, so its own size says nothing.
    size = limit if name == detection.FORMATS[".xdmf"] else path.stat().st_size
    with processor_time_limit(_SECONDS + _SECONDS_A_BYTE * size):
        if name == detection.GMSH and detection.first_block(path).lstrip().startswith(b"$MeshFormat"):
            return _with_gmsh(_copy_for_gmsh(path, limit, scratch))
        return _with_meshio(path)


def _read_deck(deck: Deck) -> Source:
    text = deck.text()
    by_name: dict[str, Path] = {}
    for file in (deck.path, *deck.included):
        if not by_name.setdefault(file.name, file).samefile(file):
            raise Unreadable(
                f"{by_name[file.name]} and {file} have the same name, and a run keeps its copies of a deck's files in "
                "one folder; rename one"
            )
    try:
        source = abaqus.read(text, deck.limit) if deck.format == detection.ABAQUS else nastran.read(text)
    except Unreadable as error:
        raise Unreadable(deck.missing[0] if deck.missing else str(error)) from None
    if deck.missing and not source.whole.of(CELLS):
        raise Unreadable(deck.missing[0])
    # A file of materials or loads is often left behind, and the mesh is whole without it.
    missing = [Notice("include-missing", f"{message}. The mesh was read without it.") for message in deck.missing]
    source.notices += dict.fromkeys(deck.notices + missing)
    return source


def _copy_for_gmsh(path: Path, limit: int, scratch: Path) -> Path:
    """Return a copy in a folder of its own, since Gmsh runs any options file beside a mesh as a script."""
    copy = scratch / "mould.msh"
    with path.open("rb") as file:
        is_binary = re.match(rb"\$MeshFormat\s+[\d.]+ 1 ", file.read(64))
        file.seek(max(path.stat().st_size - 4096, 0))
        ending = file.read().replace(b"\0", b"")
    if not re.search(rb"\$End\w+[\s\x1a]*\Z", ending) and b"$EndElements" not in ending:
        raise Unreadable("it is cut short, for its last section has no $End line; copy or export it again")
    if is_binary:
        shutil.copyfile(path, copy)
    else:
        copy.write_text(read_text(path, limit).lstrip(), encoding="utf-8")
    return copy


def _with_gmsh(path: Path) -> Source:
    gmsh.merge(str(path))
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    nodes = Numbering(tags[order].astype(np.int64))
    source = Source(coordinates.reshape(-1, 3)[order])
    for dimension, tag in gmsh.model.getEntities(2) + gmsh.model.getEntities(3):
        groups = gmsh.model.getPhysicalGroupsForEntity(dimension, tag)
        names = [gmsh.model.getPhysicalName(dimension, group).strip() or str(group) for group in groups]
        for element_type in gmsh.model.mesh.getElementTypes(dimension, tag):
            kind, columns = _gmsh_columns(element_type)
            elements, element_nodes = gmsh.model.mesh.getElementsByType(element_type, tag)
            rows = nodes.find(element_nodes.reshape(len(elements), -1)[:, columns])
            for name in (None, *names):
                source.add(name, kind, rows)
    gmsh.clear()
    return source


def _gmsh_columns(element_type: int) -> tuple[str, list[int]]:
    """Return the kind of one of Gmsh's elements, and the nodes that are kept of it, in VTK's order."""
    name, dimension, order, count, reference, corners = gmsh.model.mesh.getElementProperties(element_type)
    columns = list(range(corners))
    if dimension == 2:
        return FACES, columns
    if order > 2 or corners not in [shape.corners for shape in CELL_SHAPES]:
        return name, []
    if order == 2:
        places = reference.reshape(count, 3)
        middles = places[SHAPE_BY_NODES[corners].edges].mean(axis=1)
        columns += np.linalg.norm(middles[:, None] - places, axis=2).argmin(axis=1).tolist()
    return CELLS, columns


def _with_meshio(path: Path) -> Source:
    import meshio

    # meshio 5.3 reads these two, and then fails for want of their dimension.
    meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        mesh = meshio.read(path)
    source = Source(np.asarray(mesh.points, dtype=float))
    for name, nodes in mesh.point_sets.items():
        source.add(name, NODES, np.ravel(nodes))
    for family, names in getattr(mesh, "point_tags", {}).items():  # a MED file's groups of nodes
        for name in names:
            source.add(name, NODES, np.flatnonzero(mesh.point_data.get("point_tags") == family))
    for i, block in enumerate(mesh.cells):
        if block.type in _MESHIO_CELLS:
            kind, kept = _MESHIO_CELLS[block.type]
            rows = block.data[:, :kept]
        elif block.dim == 3:
            kind, rows = block.type, np.empty((len(block), 0))
        else:
            continue
        source.add(None, kind, rows)
        for name, members in mesh.cell_sets.items():
            if i < len(members) and members[i] is not None:
                source.add(name, kind, rows[np.asarray(members[i], dtype=int)])
        for key in filter(mesh.cell_data.__contains__, _REGIONS):
            numbers = np.ravel(mesh.cell_data[key][i])
            for number in np.unique(numbers):
                for name in getattr(mesh, "cell_tags", {}).get(number) or [str(int(number))]:
                    source.add(name, kind, rows[numbers == number])
    return source
