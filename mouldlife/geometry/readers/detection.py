"""Telling a mesh file's format from its name and its first block, so that a wrong file is refused unread."""

import re
from pathlib import Path

from mouldlife.geometry.readers.source import Unreadable

ABAQUS, NASTRAN, GMSH, UNIVERSAL = "Abaqus or CalculiX deck", "Nastran bulk data", "Gmsh mesh", "I-DEAS universal file"
EXPORT_AGAIN = "export it again as Gmsh .msh, Abaqus .inp, Nastran .bdf or VTK .vtu"
STEP_SUFFIXES = (".step", ".stp")
SURFACE_SUFFIXES = (".stl", ".obj", ".off", ".ply")
# Those that are not named above are read by meshio.
FORMATS = {
    ".inp": ABAQUS,
    **dict.fromkeys((".bdf", ".nas", ".fem", ".dat"), NASTRAN),
    ".msh": GMSH,
    ".unv": UNIVERSAL,
    ".vtk": "legacy VTK file",
    ".vtu": "VTK unstructured grid",
    **dict.fromkeys((".xdmf", ".xmf"), "XDMF file"),
    ".xml": "DOLFIN XML mesh",
    ".med": "MED file",
    **dict.fromkeys((".mesh", ".meshb"), "Medit mesh"),
    **dict.fromkeys((".vol", ".vol.gz"), "Netgen mesh"),
    **dict.fromkeys((".e", ".exo", ".ex2"), "Exodus file"),
    **dict.fromkeys((".ele", ".node"), "TetGen mesh"),
    **dict.fromkeys((".post", ".post.gz", ".dato", ".dato.gz"), "PERMAS file"),
    ".tec": "Tecplot file",
    ".avs": "AVS UCD file",
    ".cgns": "CGNS file",
    ".f3grid": "FLAC3D grid",
    ".h5m": "MOAB file",
    ".hmf": "HMF file",
    ".mdpa": "Kratos file",
    ".su2": "SU2 mesh",
    ".ugrid": "AFLR grid",
}
_NO_LINE_ENDS = f"it starts with one very long line, so it has lost its line ends; {EXPORT_AGAIN}"
_FLUENT = "Fluent mesh"
_BLOCK = 1 << 20
_XML = (".vtu", ".xml", ".xdmf", ".xmf")
_HDF5 = (".med", ".cgns", ".h5m", ".hmf")
_NEED_NO_LINES = (*_XML, *_HDF5, ".msh", ".vtk", ".meshb", ".e", ".exo", ".ex2", ".f3grid", ".ugrid", ".gz")
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26)])
# What the first block must hold, and the same in words.
_SIGNS = {
    ABAQUS: (rb"(?m)^[ \t]*\*", "no keyword line, such as *NODE"),
    NASTRAN: (
        rb"(?im)^[ \t]*(\$|BEGIN|CEND|INCLUDE|GRID|GRDSET|CORD\d|CTETRA|CHEXA|CPENTA|CPYRA|CTRIA|CQUAD)",
        "no card, such as GRID",
    ),
    GMSH: (rb"\A\s*\$(MeshFormat|Comments)\s", "no $MeshFormat on its first line"),
    UNIVERSAL: (rb"\A\s*-1\s", "no -1 on its first line"),
    FORMATS[".vtk"]: (rb"\A\s*# vtk", "no '# vtk DataFile' on its first line"),
    **dict.fromkeys((FORMATS[".vtu"], FORMATS[".xdmf"], FORMATS[".xml"]), (rb"\A\s*<", "no XML tag")),
}


def format_of(path: Path) -> str:
    """Return the name of the file's format, or refuse a file whose name or first block is not that of a volume mesh."""
    suffix = "".join(path.suffixes[-2:]).lower()
    suffix = suffix if suffix in FORMATS else path.suffix.lower()
    if suffix in SURFACE_SUFFIXES:
        raise Unreadable(f"a {suffix} file holds only a surface; give a volume mesh, or the solid as STEP")
    if suffix in (".gz", ".zip", ".bz2", ".xz", ".7z"):
        raise Unreadable("it is compressed; unpack it first")
    if suffix not in FORMATS:
        raise Unreadable(f"its name does not end in the suffix of a mesh format; rename it, or {EXPORT_AGAIN}")
    head = first_block(path)
    if head.lstrip().startswith(b"ISO-10303-21"):
        raise Unreadable('it is a STEP file; rename it to end in .step, and write shape = "step"')
    if not suffix.endswith(_NEED_NO_LINES):
        check_lines(head)
        if len(head) > 256 and b"\n" not in head.strip():
            raise Unreadable(_NO_LINE_ENDS)
    name = FORMATS[suffix]
    if suffix == ".msh" and head.lstrip().startswith(b"("):
        name = _FLUENT
    if suffix == ".dat" and re.search(rb"(?im)^[ \t]*(VARIABLES[ \t]*=|ZONE\s)", head):
        name = FORMATS[".tec"]
    if name in _SIGNS and not re.search(_SIGNS[name][0], head):
        raise Unreadable(f"it is no {name}, for it starts with {_SIGNS[name][1]}; {EXPORT_AGAIN}")
    return name


def first_block(path: Path) -> bytes:
    """Return the file's first megabyte, with ASCII letters and line ends as single bytes whatever the encoding."""
    with path.open("rb") as file:
        head = file.read(_BLOCK)
    head = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return head.replace(b"\r", b"\n")


def check_lines(head: bytes) -> None:
    """Refuse a first block that is not lines of text."""
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise Unreadable("it is compressed; unpack it first")
    controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
    if not head.strip() or controls > 0.04 * len(head):
        raise Unreadable(f"it does not start with text; {EXPORT_AGAIN}")
    if max(map(len, head.split(b"\n"))) > _BLOCK / 2:
        raise Unreadable(_NO_LINE_ENDS)
