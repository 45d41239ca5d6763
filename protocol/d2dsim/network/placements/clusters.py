"""Hotspots: a Thomas process with an exact number of users.

Centres are uniform, and each user stands a normal distance from one of them, chosen at random.
That is done on the torus that holds the region. A cluster on an edge is then cut off as it is in a
window on an endless process, and the density does not fall towards the edge.
"""

import math

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.network.placements import Placement
from d2dsim.network.region import Disk, wrapped
from d2dsim.scenario.model import Scenario

_PILOT = 256


class Model(Placement):
    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        super().__init__(scenario, rng)
        self._sigma_m = scenario.network.cluster_sigma_m
        self._box_m = self.region.width_m, self.region.height_m
        share_inside = math.pi / 4 if isinstance(self.region, Disk) else 1
        clusters = max(1, round(self.users / share_inside / scenario.network.cluster_users))
        while True:
            self._centres_m = rng.random((clusters, 2)) * self._box_m
            # A few centres may all fall in the corners around a disk, and leave it empty.
            if len(self._inside(_PILOT, rng)) >= _PILOT / 4:
                break

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        xy_m = self._inside(count, rng)
        while len(xy_m) < count:
            xy_m = np.concatenate([xy_m, self._inside(count - len(xy_m), rng)])
        return xy_m

    def _inside(self, tries: int, rng: np.random.Generator) -> Floats:
        if not self.region.width_m:
            return np.zeros((tries, 2))
        centres_m = self._centres_m[rng.integers(len(self._centres_m), size=tries)]
        xy_m = wrapped(rng.normal(centres_m, self._sigma_m), self._box_m)
        xy_m += self.region.centre_m - np.divide(self._box_m, 2)
        return xy_m[self.region.contains(xy_m)]
