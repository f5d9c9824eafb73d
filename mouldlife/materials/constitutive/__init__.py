"""Constitutive laws: stress from strain at the quadrature points. A new one is a class, and a line in LAWS.

They are plain NumPy, so a case can be checked against them without starting PETSc.
"""

from mouldlife.materials.constitutive.elastic import Elastic
from mouldlife.materials.constitutive.plastic import Plastic

LAWS: dict[str, type[Elastic]] = {  # by their name in `stress.model`
    "elastic": Elastic,
    "plastic": Plastic,
}
