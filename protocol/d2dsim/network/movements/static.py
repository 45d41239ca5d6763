"""Users stay where they were placed."""

import numpy as np

from d2dsim.arrays import Array, Floats
from d2dsim.network.movements import Movement, Turns


class Model(Movement):
    def first(self, rng: np.random.Generator) -> Array:
        return self.placement.first(rng)

    def join(self, count: int, now_s: float, rng: np.random.Generator) -> Array:
        return self.placement.draw(count, rng)

    def advance(
        self, state: Array, now_s: float, rng: np.random.Generator, turns: Turns | None = None
    ) -> Floats:
        return state.copy()
