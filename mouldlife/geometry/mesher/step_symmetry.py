"""The mirror planes of a STEP solid, at any angle, and the plate that goes with them."""

import math

import gmsh
import numpy as np

from mouldlife.core.arrays import Array
from mouldlife.core.sector import Sector, reflection, turn
from mouldlife.geometry.design import Design
from mouldlife.geometry.mesher import placing
from mouldlife.geometry.mesher.solids import Solids, occ
from mouldlife.geometry.mirror_planes import MirrorPlanes, find_planes, has_plate_probe
from mouldlife.geometry.plate import PlateShape

TOLERANCE = 0.05  # mm: an image this close to a face lies on it
_ON_PLANE = 1e-6  # mm: a vertex that is further from a plane, but within TOLERANCE, would leave a sliver at the cut
_FIRST_SAMPLES = 8  # most planes that are not mirrors fail on these
_LARGEST_FACES = 4  # whose twins give the candidate angles


def planes_of(solid: Solids, samples: Array, shift: Array) -> MirrorPlanes:
    """Return the mirror planes through the z axis, once the solid is moved by `shift`. `samples` are moved already."""
    faces = [tag for _, tag in gmsh.model.getEntities(2)]
    boxes = np.array([gmsh.model.getBoundingBox(2, tag) for tag in faces])
    vertices = np.array([gmsh.model.getValue(0, tag, []) for _, tag in gmsh.model.getEntities(0)]) + shift
    samples = np.random.default_rng(0).permutation(samples)

    def is_mirror(angle: float) -> bool:
        half = Sector.of_planes(1, angle)
        distances = np.abs(vertices @ half.normals[0])
        if half.is_oblique and ((distances > _ON_PLANE) & (distances < TOLERANCE)).any():
            return False
        images = samples @ reflection(angle) - shift
        return all(_on_faces(batch, faces, boxes) for batch in np.split(images, [_FIRST_SAMPLES]))

    return find_planes(is_mirror, _candidate_angles(solid, faces, shift))


def _candidate_angles(solid: Solids, faces: list[int], shift: Array) -> list[float]:
    """Return the angles at which a plane could be a mirror.

    A mirror plane lies midway between the centroid of a face and that of its image, which has the same area, radius
    and height. It also holds a principal axis of inertia, which serves if each face goes all the way round.
    """
    areas = np.array([occ.getMass(2, tag) for tag in faces])
    x, y, z = (np.array([occ.getCenterOfMass(2, tag) for tag in faces]) + shift).T
    radii, angles = np.hypot(x, y), np.arctan2(y, x)
    found = []
    for face in np.argsort(-areas * (radii > 1))[:_LARGEST_FACES]:
        same_area = np.isclose(areas, areas[face], rtol=1e-3)
        twins = same_area & (np.hypot(radii - radii[face], z - z[face]) < TOLERANCE)
        found += ((angles[face] + angles[twins]) / 2).tolist()
    (xx, xy, _), (_, yy, _), _ = np.reshape(occ.getMatrixOfInertia(*solid[0]), (3, 3))
    principal = math.atan2(2 * xy, xx - yy) / 2
    return [*found, principal, principal + math.pi / 2]


def _on_faces(points: Array, faces: list[int], boxes: Array) -> bool:
    """Return whether each point lies on one of the faces, which have these bounding boxes, shaped (faces, 6)."""
    for tag, box in zip(faces, boxes, strict=True):
        found = ((points > box[:3] - TOLERANCE) & (points < box[3:] + TOLERANCE)).all(axis=1)
        if found.any():
            feet = gmsh.model.getClosestPoint(2, tag, points[found].ravel())[0].reshape(-1, 3)
            found[found] = np.linalg.norm(feet - points[found], axis=1) < TOLERANCE
        points = points[~found]
    return not len(points)


def plate_under(design: Design, points: Array, skin: Array, planes: MirrorPlanes) -> PlateShape | None:
    """Return the plate. If no mirror plane is x = 0 or y = 0, it is turned to whichever makes it the smallest."""
    if design.plate is None:
        return None
    angles = [0.0]
    if planes.count and not Sector.of_planes(planes.count, planes.angle).axes and not has_plate_probe(design):
        angles = [planes.angle + k * math.pi / planes.count for k in range(planes.count)]
    plates = []
    for angle in angles:
        in_plate_axes = Sector.of_planes(planes.count, planes.angle - angle)
        foot = placing.foot_of(points @ turn(angle), skin, in_plate_axes.axes, needed=True)
        if in_plate_axes.has_plane(math.pi / 4) and in_plate_axes.axes:  # the rough skin may miss an extreme
            foot = np.abs(foot).max() * np.sign(foot)
        plates.append(PlateShape.under(design.plate, foot, angle))
    return min(plates, key=lambda plate: plate.volume)
