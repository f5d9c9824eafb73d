"""Check values of the life method's formulas."""

import math

import numpy as np

from mouldlife.fracture import Crack, LifeSettings, Wall, grow
from mouldlife.fracture.initiation.criteria import Constants, Loop, swt
from mouldlife.fracture.intensity.handbook import corner_crack, surface_crack
from mouldlife.parallel import Comm
from mouldlife.verification.blocks import metal
from mouldlife.verification.checks import Comparison


def newman_raju(comm: Comm) -> list[Comparison]:
    corner = float(corner_crack(1.0, 0.617095 / 140)[0].uniform)
    rows = [Comparison("Corner crack, a/c = 1", "F at a/t = 0.0044", corner, 1.134011, 1e-5, "Mirek (2025)")]
    for x, known in ((0.2, (1.187592, 0.591654)), (0.6, (1.678478, 0.920283))):
        for name, tip, value in zip(("deepest", "surface"), surface_crack(0.2, x, 0.25), known, strict=True):
            quantity, source = f"F {name}, a/t = {x}", "Newman and Raju's equations"
            rows.append(Comparison("Surface crack, a/c = 0.2", quantity, float(tip.uniform), value, 1e-5, source))
    return rows


def smith_watson_topper(comm: Comm) -> list[Comparison]:
    loop = Loop(np.array(0.0039), np.array(377.970), np.array(0.0))
    cycles = float(swt(loop, Constants(*np.array([210_000, 1000, 1.1, -0.1, -0.6]))).cycles())
    return [Comparison("Smith-Watson-Topper", "cycles", cycles, 13771.4, 1e-5, "the `reliability` package's example")]


def paris(comm: Comm) -> list[Comparison]:
    stress, c, m, toughness = 100.0, 2.67e-8, 3.16, 60.0
    strengths = {"modulus": 210_000, "yield_strength": 500, "tensile_strength": 700, "elongation": 0.15}
    steel = metal(kind="steel", toughness=toughness, growth={"C": c, "m": m}, **strengths)
    wall = Wall.from_profile([0, 100], [stress, stress], thickness=100)
    cycles = grow(Crack("through", 0, 1.0), wall, steel, LifeSettings(), 0).life.total
    final = 1000 / math.pi * (toughness / stress) ** 2
    known = 2 * (1 - final ** (1 - m / 2)) / ((m - 2) * c * (stress * math.sqrt(math.pi / 1000)) ** m)
    return [Comparison("Paris growth", "cycles from 1 mm to fracture", cycles, known, 1e-6, "closed form")]


PROBLEMS = newman_raju, smith_watson_topper, paris
