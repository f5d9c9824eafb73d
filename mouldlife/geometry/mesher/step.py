"""A mould from a STEP file: its solid, its cavity and its mirror planes."""

import math
from pathlib import Path

import gmsh
import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.errors import MouldlifeError
from mouldlife.core.failures import says_out_of_memory
from mouldlife.core.notices import Notice
from mouldlife.geometry import stepfile, surface, tets
from mouldlife.geometry.checks import melt_levels
from mouldlife.geometry.design import Design
from mouldlife.geometry.families.imported import StepFile
from mouldlife.geometry.gmsh_process import reading
from mouldlife.geometry.mesher import placing, session, step_symmetry
from mouldlife.geometry.mesher.cad import Loaded, Model, radius_of
from mouldlife.geometry.mesher.solids import Solids, box, occ, tidy
from mouldlife.geometry.mirror_planes import choose_part
from mouldlife.geometry.sizes import CellCountModel, face
from mouldlife.inputs.schema import BadKey

MAX_FACES = 5000
_DROPS = (0, 1, 2, 3, 4, 6, 8, 11, 15)  # mm below the rough brim, at which the cavity is sought


def load(design: Design, mould: StepFile) -> Loaded:
    """Import the solid and stand it at the origin. Return it with its cavity, mirror planes and volumes.

    None of this depends on the size of the cells, so a failure of Gmsh is blamed on the file.
    """
    with reading(mould.file):
        try:
            return _load(design, mould)
        except (BadKey, MouldlifeError, MemoryError, OSError):
            raise
        except Exception as error:  # Gmsh raises nothing narrower, and gives empty arrays for a damaged face
            if says_out_of_memory(str(error)):
                raise
            raise faulty_solid(mould, error) from None


def faulty_solid(mould: StepFile, cause: object) -> BadKey:
    """Return the error for a solid that can be imported, but not triangulated or cut."""
    return BadKey("mould.file", f"the solid in {mould.file} is faulty ({cause}); repair it in CAD, and export it again")


def _load(design: Design, mould: StepFile) -> Loaded:
    solid, notices = _solid(mould)
    axis, quarters = placing.TURNS[mould.up]
    if quarters:
        occ.rotate(solid, 0, 0, 0, *np.eye(3)[axis], quarters * math.pi / 2)
    points, skin, samples = _skin(mould, solid)
    shift = placing.shift_for(mould, points, skin, _centroid(points[skin, 2].min()))
    points += shift
    planes = step_symmetry.planes_of(solid, points[samples], shift)
    occ.translate(solid, *shift)
    occ.synchronize()
    faces = tuple(face(occ.getMass(2, tag), radius_of(tag)) for _, tag in gmsh.model.getEntities(2))
    part = choose_part(design, planes, step_symmetry.plate_under(design, points, skin, planes))
    volumes = {"mould": _volume(solid), "cavity": 0.0}

    reach = 1.2 * np.abs(points[skin]).max()
    brim = surface.brim(points, skin)
    cavity: Solids = []
    levels, hot_face = [], 0.0
    if brim is not None:
        cavity, brim = _cavity(solid, brim, reach)
    if brim is not None and cavity:
        inner = skin[surface.cavity_faces(points, skin, brim)]
        hot_face = float(np.linalg.norm(tets.areas(points, inner), axis=1).sum())
        floor = max(float(points[inner, 2].min()), 0.0)
        corners = {round(gmsh.model.getValue(0, tag, [])[2], 6) for _, tag in gmsh.model.getEntities(0)}
        levels = [floor, *sorted(z for z in corners if floor + 1 < z < brim - 1), brim]
        volumes["cavity"] = _volume(cavity)
    if design.melt:
        if brim is not None and not cavity:
            raise faulty_solid(mould, f"its cavity, which reaches z = {brim:.0f} mm, cannot be cut out")
        if not cavity:
            raise placing.no_cavity(mould, "and export the mould alone, without its ingot")
        level = melt_levels(design.melt, levels)[1]
        volumes["melt"] = volumes["cavity"]
        if level < levels[-1]:
            poured = occ.intersect(occ.copy(cavity), box(np.full(3, -reach), np.array([reach, reach, level])))[0]
            volumes["melt"] = _volume(poured)
            occ.remove(poured, recursive=True)
    if part.plate:
        volumes["plate"] = part.plate.volume
    wall = 2 * volumes["mould"] / sum(a * b for a, b, _ in faces)
    count_model = CellCountModel.of(design, wall, part.sector.copies, volumes, (face(hot_face),), faces)
    return Loaded(
        Model(solid, cavity, levels, part),
        count_model.with_section(design, volumes, points[skin, 2].max(), part.sector.revolved),
        volumes,
        notices + placing.notices_for(shift, brim, points[skin, 2].max()),
    )


def _volume(solids: Solids) -> float:
    return float(sum(occ.getMass(*solid) for solid in solids))


def import_solids(path: Path, text: str, scaling: float) -> Solids:
    """Return the solids in the text of a STEP file, in mm times `scaling`."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    session.options({"Geometry.OCCScaling": scaling})
    with reading(path) as scratch:
        # OpenCASCADE takes neither a byte-order mark nor every kind of file name.
        copy = scratch / "mould.step"
        copy.write_text(text, encoding="utf-8")
        try:
            solids = [shape for shape in occ.importShapes(str(copy)) if shape[0] == 3]
        except Exception:  # Gmsh raises nothing narrower
            raise BadKey("mould.file", f"{path} is damaged or holds no shape; export it again") from None
    session.options({"Geometry.OCCScaling": 1})
    if not solids:
        raise BadKey("mould.file", f"{path} holds no solid; close its surfaces into a solid and export it again")
    if len(occ.getEntities(2)) > MAX_FACES:
        raise BadKey("mould.file", f"{path} has over {MAX_FACES} faces; remove lettering and small features")
    return solids


def _solid(mould: StepFile) -> tuple[Solids, list[Notice]]:
    text = stepfile.read_step(mould.file)
    stated = stepfile.stated_unit(text)
    unit = stepfile.unit_of(mould, stated)
    notices = []
    if stated and not math.isclose(unit, stated):
        message = (
            f"{mould.file.name} states a unit of {stated:g} mm, but was read in {mould.units}, as mould.units asks."
        )
        notices.append(Notice("units-overridden", message))
    solids = import_solids(mould.file, text, scaling=unit / (stated or 1))
    if len(solids) > 1:
        message = f"{mould.file.name} holds {len(solids)} solids. They were joined into one casting of one material."
        notices.append(Notice("solids-joined", message))
        solids = occ.fuse(solids[:1], solids[1:])[0]
    if len(solids) > 1:
        raise BadKey("mould.file", f"{mould.file} holds {len(solids)} separate solids; export the mould alone")
    tidy()
    return solids, notices


def _skin(mould: StepFile, solid: Solids) -> tuple[Array, Array, Array]:
    """Return a rough triangulation with its nodes on the exact faces, and a few of those nodes from each face."""
    occ.synchronize()
    size = float(np.ptp(np.reshape(occ.getBoundingBox(*solid[0]), (2, 3)), axis=0).max())
    placing.check_extent(mould, size)
    rough = {"Mesh.MeshSizeMax": size / 20, "Mesh.MeshSizeMin": size / 100, "Mesh.MeshSizeFromCurvature": 12}
    session.options(rough | {"Mesh.MeshSizeExtendFromBoundary": 0})
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOutwardOrientation(solid[0][1])
    blocks = [session.elements(2, 3, tag) for _, tag in gmsh.model.getEntities(2)]
    points, corners = session.nodes(), np.concatenate(blocks)
    gmsh.model.mesh.clear()
    session.options({"Mesh.MeshSizeMin": 0, "Mesh.MeshSizeFromCurvature": 0})
    samples = []
    for nodes in map(np.unique, blocks):
        if len(nodes):
            evenly = np.linspace(0, len(nodes) - 1, 12).astype(int)
            samples.append(nodes[evenly])
    return points, np.tile(corners, 2), np.unique(samples)


def _centroid(level: float) -> Array | None:
    """Return the centroid of the faces that lie flat at the lowest level, or None if none does."""
    flat = [entity for entity in occ.getEntities(2) if occ.getCenterOfMass(*entity)[2] < level + surface.FLAT]
    if not flat:
        return None
    centres, areas = [occ.getCenterOfMass(*entity) for entity in flat], [occ.getMass(*entity) for entity in flat]
    return np.asarray(np.average(centres, axis=0, weights=areas))


def _cavity(solid: Solids, brim: float, reach: float) -> tuple[Solids, float]:
    """Return the cavity's solids and their top level, which is the brim or as little below it as will hold a melt.

    The brim comes from a rough triangulation, which misses the lowest line of a rounded lip or of a bore in the wall.
    """
    for drop in _DROPS:
        if enclosed := _enclosed(solid, brim - drop, reach):
            return enclosed, brim - drop
    return [], brim


def _enclosed(solid: Solids, level: float, reach: float) -> Solids:
    """Return the large pieces of a block up to this level that the mould cuts off from the outside.

    There are none if the cut fails, as it may where the level just touches a curved face.
    """
    if level < 1:
        return []
    block = box(np.array([-reach, -reach, 0]), np.array([reach, reach, level]))
    try:
        pieces = occ.cut(block, solid, removeTool=False)[0]
    except Exception:  # Gmsh raises nothing narrower
        occ.remove(block, recursive=True)
        return []
    bounds = {piece: occ.getBoundingBox(*piece) for piece in pieces}
    enclosed = [piece for piece, (x, *_, top) in bounds.items() if x > -0.99 * reach and top > level - 0.01]
    # A failed cut can also give back the mould itself, with no error.
    too_tall = [piece for piece in enclosed if bounds[piece][5] > level + 0.01]
    if any(math.isclose(_volume([piece]), _volume(solid), rel_tol=1e-3) for piece in too_tall):
        enclosed = []
    largest = max((_volume([piece]) for piece in enclosed), default=0)
    enclosed = [piece for piece in enclosed if _volume([piece]) > 0.2 * largest]
    occ.remove([piece for piece in pieces if piece not in enclosed + solid], recursive=True)
    return enclosed
