"""Seeded synthetic fleets. They share no code with the product, and the background is not of its Weibull form."""

from dataclasses import dataclass

import numpy as np

WORDS = {
    "crack": ["crack", "Cracked at rim", "vertical crack", "pęknięcie"],
    "crazing": ["crazing", "fire cracks", "heat checking", "Crazed"],
    "erosion": ["erosion", "washed out", "eroded bottom"],
    "handling": ["dropped", "crane damage", "broken lug"],
}


@dataclass(frozen=True)
class Plant:
    """The median pours by each cause alone, and the standard deviations of their logarithms."""

    crack: float = 80.0
    crazing: float = 90.0
    erosion: float = 125.0
    crack_spread: float = 0.2
    crazing_spread: float = 0.15
    accidents: float = 1 / 700  # in one pour

    def lives(self, rng, count):
        """Return the pours and the cause of each of `count` moulds that are used until they fail."""
        by_cause = [
            rng.lognormal(np.log(self.crack), self.crack_spread, count),
            rng.lognormal(np.log(self.crazing), self.crazing_spread, count),
            rng.lognormal(np.log(self.erosion), 0.3, count),
            rng.exponential(1 / self.accidents, count),
        ]
        return np.min(by_cause, axis=0), np.array(list(WORDS))[np.argmin(by_cause, axis=0)]

    def book(self, rng, count=30):
        """Return the pours and causes in a scrap book. A quarter of the moulds are recent, and may be in service."""
        pours, causes = self.lives(rng, count)
        age = np.where(np.arange(count) < count // 4, rng.uniform(5, 1.2 * self.crack, count), np.inf)
        return np.maximum(np.minimum(pours, age).round(), 1), np.where(pours <= age, causes, "")

    def rows(self, rng, count=30, design=""):
        """Return the rows of a table with the columns design, pours and reason."""
        return "".join(
            f"{design},{pours:.0f},{rng.choice(WORDS[cause]) if cause else 'in service'}\n"
            for pours, cause in zip(*self.book(rng, count), strict=True)
        )

    def covered(self, rng, low, high):
        """Return the share of new moulds whose lives lie from `low` to `high`."""
        pours, _ = self.lives(rng, 20_000)
        return float(np.mean((low <= pours) & (pours <= high)))


HEADER = "design,pours,reason\n"
PLANTS = {
    "mixed": Plant(),
    "narrow": Plant(crack_spread=0.08, crazing_spread=0.08, crazing=84),
    "wide": Plant(crack_spread=0.4, crazing_spread=0.3),
    "crazing is rare": Plant(crazing=110),
    "cracks are rare": Plant(crazing=60),
    "much background": Plant(erosion=85, accidents=1 / 250),
}
