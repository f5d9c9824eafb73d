"""The compact tension specimen. Loads are in N, lengths in mm, K in MPa √m and J in kJ/m²."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from mouldlife.core.arrays import Array
from mouldlife.core.errors import InputError
from mouldlife.core.findings import check
from mouldlife.core.options import option

# The hinge's share of the ligament. It is 0.4 in pure bending; the pull of the pins moves it away from the tip.
_ROTATION_FACTOR = 0.46


@dataclass(frozen=True)
class Compact:
    """Width W and crack length a count from the load line. `net_thickness` is between side grooves."""

    width: float
    thickness: float
    net_thickness: float | None = None

    def __post_init__(self) -> None:
        check("width", self.width, "mm", 1, 2000)
        check("thickness", self.thickness, "mm", 0.1, 2000)
        check("net_thickness", self.net, "mm", 0.1, self.thickness)

    @property
    def net(self) -> float:
        """The thickness between the side grooves, or the whole thickness if there are none."""
        return self.thickness if self.net_thickness is None else self.net_thickness

    def relative(self, crack: ArrayLike) -> Array:
        """Return a/W, or refuse one outside the range of the K solution."""
        x = np.asarray(crack, float) / self.width
        if not np.all((x >= 0.2) & (x <= 0.95)):
            raise InputError(
                f"A compact specimen {self.width:g} mm wide needs a crack of {0.2 * self.width:g} to "
                f"{0.95 * self.width:g} mm. Measure the crack from the load line, notch included, and check "
                f"{option('width')}."
            )
        return x

    def intensity(self, load: ArrayLike, crack: ArrayLike) -> Array:
        """Return the stress intensity K for these loads and crack lengths."""
        x = self.relative(crack)
        shape = (2 + x) / (1 - x) ** 1.5 * polyval(x, (0.886, 4.64, -13.32, 14.72, -5.6))
        return np.asarray(np.asarray(load) * shape / math.sqrt(1000 * self.thickness * self.net * self.width))

    def compliance(self, crack: float, modulus: float) -> float:
        """Return the opening on the load line for a unit load, in mm/N."""
        x = self.relative(crack)
        scaled = ((1 + x) / (1 - x)) ** 2 * polyval(x, (2.163, 12.219, -20.065, -0.9925, 20.609, -9.9314))
        return float(scaled / (modulus * self.thickness))

    def crack(self, compliance: float, modulus: float) -> float:
        """Return the crack length that a load-line compliance implies."""
        u = 1 / (math.sqrt(modulus * self.thickness * compliance) + 1)
        return self.width * float(polyval(u, (1.000196, -4.06319, 11.242, -106.043, 464.335, -650.677)))

    def strength_ratio(self, load: float, crack: float, yield_strength: float) -> float:
        """Return Rs: the nominal stress at the crack tip over the yield strength."""
        return 2 * load * (2 * self.width + crack) / (self.thickness * (self.width - crack) ** 2 * yield_strength)

    def plastic_j(self, work: float, crack: float) -> float:
        """Return the plastic part of J, from the plastic area under the load-line record in N mm."""
        ligament = self.width - crack
        return (2 + 0.522 * ligament / self.width) * work / (self.net * ligament)

    def hinge(self, crack: float) -> float:
        """Return the distance from the load line to the point about which the halves turn as the ligament yields."""
        return crack + _ROTATION_FACTOR * (self.width - crack)

    def plastic_ctod(self, opening: float, crack: float, offset: float = 0.0) -> float:
        """Return the plastic CTOD, from the plastic opening at a gauge `offset` in front of the load line."""
        hinge = self.hinge(crack)
        return opening * (hinge - crack) / (hinge + offset)

    def limit_load(self, crack: float, yield_strength: float) -> float:
        """Return the limit load in plane strain, by Tresca.

        Its factor beta solves 1.26 sqrt(beta² + 2 beta W/(W - a)) = 1 + beta.
        """
        ligament, k = self.width - crack, 1.26**2
        half = k * self.width / ligament - 1
        beta = (math.sqrt(half**2 + k - 1) - half) / (k - 1)
        return self.net * beta * ligament * yield_strength

    def c_star(self, load: float, crack: float, opening_rate: float, n: float) -> float:
        """Return the measured C* in kJ/(m² h), from the creep opening rate in mm/h and the creep exponent."""
        ligament = self.width - crack
        return (2 + 0.52 * ligament / self.width) * n / (n + 1) * load * opening_rate / (self.net * ligament)
