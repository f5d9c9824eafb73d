"""Coarse meshes of known moulds, each made once."""

import dataclasses
from functools import cache

import numpy as np
from geometry.designs import BOX, TUBE, design

from mouldlife.geometry import build_mesh

ROUNDED = {"corner_radius": 100, "cavity_corner_radius": 50}
TRAY = {"shape": "tray", "length": 900, "width": 600, "height": 200, "wall": 80, "cavity_depth": 120}
# Each is the mould, the melt, and whether only a half or a quarter is meshed.
MOULDS = {
    "square": ({**BOX, **ROUNDED}, {"fill": 320, "hot_top": 60}, True),
    "sharp": ({**BOX, "floor": 80}, {"fill": 240}, True),
    "slab": (
        {"shape": "slab", "height": 400, "inner_length": 600, "inner_width": 300, "wall": 80, **ROUNDED},
        {},
        True,
    ),
    "tray": ({**TRAY, **ROUNDED, "floor_radius": 40}, {}, True),
    "hexagon": ({**TUBE, "shape": "polygonal", "sides": 6}, {}, False),
    "pinned": ({**TUBE, "trunnions": {"level": 250, "diameter": 40, "projection": 40}}, None, True),
}


@cache
def meshed(name):
    mould, melt, symmetry = MOULDS[name]
    return build_mesh(
        design(mould, melt, mesh={"size": 90, "symmetry": symmetry, "max_copies": 4 if name == "square" else 96})
    ).mesh


def moved(mesh, motion):
    """The mesh with each point x + iy at motion(x + iy)."""
    plan = motion(mesh.points[:, 0] + 1j * mesh.points[:, 1])
    return dataclasses.replace(mesh, points=np.column_stack([plan.real, plan.imag, mesh.points[:, 2]]))
