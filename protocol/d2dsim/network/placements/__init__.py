"""Where in a region users stand.

A placement is a module here with a class `Model`, a `Placement`. Its name in
`scenario.network.PLACEMENTS` makes it a value of `network.placement`.
"""

from abc import ABC, abstractmethod
from importlib import import_module

import numpy as np

from d2dsim.arrays import Floats
from d2dsim.network.region import region_of, shortest
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.network import PLACEMENTS
from d2dsim.scenario.usage import use

_SAMPLE = 50_000


class Placement(ABC):
    """A distribution of positions. Whatever lasts, such as hotspots, is drawn when it is made."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.users, self.region = scenario.network.users, region_of(scenario.network)
        use(scenario.network, "density_per_km2")

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Positions for newcomers and waypoints. It changes nothing but `rng`."""

    def first(self, rng: np.random.Generator) -> Floats:
        """The positions of the users who are there from the start."""
        return self.draw(self.users, rng)

    def distances_m(self, rng: np.random.Generator) -> tuple[float, float]:
        """The mean and the greatest distance between two draws."""
        offset_m = shortest(self.draw(_SAMPLE, rng) - self.draw(_SAMPLE, rng), self.region.wrap_m)
        distance_m = np.hypot(*offset_m.T)
        return float(distance_m.mean()), float(distance_m.max())


def placement_of(scenario: Scenario, rng: np.random.Generator) -> Placement:
    """The placement that `network.placement` names."""
    name = scenario.network.placement
    module = import_module(f"{__name__}.{name if name in PLACEMENTS else 'own'}")
    return module.Model(scenario, rng)
