"""Small meshes whose volumes and areas are known, and ways to read them.

The pot is a cube-shaped cup of 17 hexahedra, each 100 mm across: 300 × 300 × 200 mm, less one cell in the upper layer.
"""

import itertools

import numpy as np
from geometry.designs import design

from mouldlife.geometry import tets
from mouldlife.geometry.mesher import meshfile
from mouldlife.geometry.mesher.session import session
from mouldlife.geometry.mesher.tasks import mesh

POT_VOLUME, RIM_AREA, CAVITY_AREA = 17e6, 8e4, 5e4
CUBE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]])


def grid(nx, ny, nz, keep=lambda i, j, k: True):
    """The points of a grid of unit cubes, and the cubes that are kept."""
    points = np.array(list(itertools.product(range(nx + 1), range(ny + 1), range(nz + 1))), dtype=float)
    origins = np.array([at for at in itertools.product(range(nx), range(ny), range(nz)) if keep(*at)])
    return points, (origins[:, None] + CUBE) @ [(ny + 1) * (nz + 1), nz + 1, 1]


def pot(n=1):
    """The pot's points and hexahedra, with n of them to each 100 mm."""
    points, cells = grid(3 * n, 3 * n, 2 * n, lambda i, j, k: (i // n, j // n, k // n) != (1, 1, 1))
    return points * 100 / n - [150, 150, 0], cells


def six_tetrahedra(hexahedra):
    """Kuhn's split, which conforms between the cubes of a grid."""
    paths = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
    return hexahedra[:, paths].reshape(-1, 4)


def lines(rows, first=1, separator=", "):
    """A numbered line for each row."""
    return "".join(
        separator.join(map(str, [first + i, *row])) + "\n" for i, row in enumerate(np.asarray(rows).tolist())
    )


def case_for(path, keys=(), melt=(), **others):
    return design({"shape": "mesh", "file": str(path), **dict(keys)}, melt, **others)


def meshed_from(path, keys=(), melt=(), refine=(), scale=1.0, **others):
    return mesh(case_for(path, keys, melt, **others), refine, scale)


class Loaded:
    """A file's mould as it is read, whole and before any melt is added."""

    def __init__(self, path, **keys):
        with session():
            solid, _, self.shift, self.notices = meshfile.load(case_for(path, keys).mould, symmetry=False)
        self.points, self.cells, self.named = solid.points, solid.cells, solid.named
        self.volume = tets.volumes(self.points, self.cells).sum()
        self.codes = [notice.code for notice in self.notices]

    @property
    def corners(self):
        """The cells' corners where the file puts them, sorted."""
        return sorted_rows(self.points[np.unique(self.cells[:, :4])] - self.shift)

    def area(self, role):
        return np.linalg.norm(tets.areas(self.points, self.named[role]), axis=1).sum()


def sorted_rows(points):
    return np.unique(np.round(points, 3) + 0.0, axis=0)


def written(folder, name, text, **options):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, **options)
    return path
