"""Every place in the region is as likely as any other."""

import math

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.network.placements import Placement
from d2dsim.network.region import Disk


class Model(Placement):
    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.region.uniform(count, rng)

    def distances_m(self, rng: np.random.Generator) -> tuple[float, float]:
        if isinstance(self.region, Disk):
            return 128 * self.region.radius_m / (45 * math.pi), 2 * self.region.radius_m
        return super().distances_m(rng)
