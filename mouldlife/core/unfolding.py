"""A sector's mesh and fields, mirrored out to the planes x = 0 and y = 0, or into the whole mould."""

from dataclasses import dataclass

import numpy as np

from mouldlife.core import mandel
from mouldlife.core.arrays import Array
from mouldlife.core.mesh import Contact, Mesh

# The orders of nodes that make the mirror image of a cell or of a triangle face outward again.
_MIRRORED = {10: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8], 6: [0, 2, 1, 5, 4, 3]}


@dataclass(frozen=True)
class Unfolded:
    """A quarter, a half or the whole of a mould. Each of its nodes is an image of one node of the sector."""

    mesh: Mesh
    source: Array  # (nodes,): that node
    image: Array  # (nodes, 3, 3): the matrix that takes it here

    def field(self, values: Array, nodes: Array | slice = slice(None)) -> Array:
        """Return a field at these nodes, from its values at the sector's: scalars, vectors or six-component tensors."""
        return transformed(values[self.source[nodes]], self.image[nodes])


def transformed(values: Array, image: Array) -> Array:
    """Return scalars (n,), vectors (..., n, 3) or tensors (..., n, 6) under the orthogonal matrices (n, 3, 3)."""
    if values.ndim == 1:
        return values
    if values.shape[-1] == 3:
        return np.asarray((image @ values[..., None])[..., 0])
    tensors = image @ values[..., mandel.AS_MATRIX] @ image.transpose(0, 2, 1)
    rows, columns = np.array([(0, 0), (1, 1), (2, 2), *mandel.SHEAR_AXES]).T
    return np.asarray(tensors[..., rows, columns])


def unfold(mesh: Mesh, whole: bool = False) -> Unfolded:
    """Return the `whole` mould, or else its part on the positive side of `mesh.mirrors`.

    It has one node wherever images meet.
    """
    sector, count = mesh.sector, len(mesh.points)
    mirrors = () if whole else mesh.mirrors
    if sector.copies == 2 ** len(mirrors):
        return Unfolded(mesh, np.arange(count), np.broadcast_to(np.eye(3), (count, 3, 3)))
    centres = sector.images @ mesh.points.mean(axis=0)
    parts = np.flatnonzero((centres[:, list(mirrors)] > 0).all(axis=1))
    images = sector.images[parts]

    # Numbering by the sector's node first keeps the mould's nodes first.
    keys = np.arange(count) * sector.copies + _owners(mesh)[parts]
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    number = number.reshape(keys.shape)
    part, source = np.divmod(first, count)

    def repeated(rows: Array) -> Array:
        width = rows.shape[1]
        by_part = [nodes[rows[:, _MIRRORED[width]] if k % 2 else rows] for k, nodes in zip(parts, number, strict=True)]
        return np.stack(by_part, axis=1).reshape(-1, width)

    unfolded = Mesh(
        points=transformed(mesh.points[source], images[part]),
        cells=repeated(mesh.cells),
        body=np.repeat(mesh.body, len(parts)),
        faces={role: repeated(triangles) for role, triangles in mesh.faces.items()},
        contacts=tuple(Contact(each.role, repeated(each.here), repeated(each.there)) for each in mesh.contacts),
        mirrors=mirrors,
        sharp=np.unique(number[:, mesh.sharp]),
    )
    return Unfolded(unfolded, source, images[part])


def _owners(mesh: Mesh) -> Array:
    """Return, for each image of each node, the least number of a part that has it, shaped (copies, nodes)."""
    copies = mesh.sector.copies
    parts = np.arange(copies)
    on_planes = mesh.sector.on_planes(mesh.points, mesh.tolerance)
    across_start = np.where(parts % 2, parts + 1, parts - 1) % copies
    across_end = parts ^ 1
    owners = np.repeat(parts[:, None], len(mesh.points), axis=1)
    for on_plane, neighbours in zip(on_planes, (across_start, across_end), strict=False):
        owners[:, on_plane] = np.minimum(parts, neighbours)[:, None]
    owners[:, on_planes.sum(axis=0) == 2] = 0
    return owners
